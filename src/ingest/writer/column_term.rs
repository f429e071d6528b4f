//! What a column of a signal member holds, and how.

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::DataType;
use serde_json::{Value, json};

use super::grid_column::grid_type;
use crate::archive::{INTENSITY, NON_STANDARD};
use crate::codec::array::ValueType;
use crate::codec::chunk::ChunkEncoding;
use crate::codec::numpress::Numpress;
use crate::format::DataArray;

/// How the values of a chunk are stored.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Storage {
    Numbers,
    Numpress(Numpress),
    Grid,
}

/// An array's kind and unit, and how its column stores it.
#[derive(Clone)]
pub(super) struct ColumnTerm {
    accession: String,
    name: String,
    unit: Option<String>,
    pub(super) ty: ValueType,
    pub(super) storage: Storage,
}

/// A column of a batch, with a row for each chunk.
pub(super) struct EncodedColumn {
    pub(super) term: ColumnTerm,
    pub(super) lists: ArrayRef,
}

impl ColumnTerm {
    pub(super) fn of(array: &DataArray, storage: Storage) -> Self {
        let DataArray { accession, name, unit, ty, .. } = array;
        Self { accession: accession.clone(), name: name.clone(), unit: unit.clone(), ty: *ty, storage }
    }

    /// A name of letters, digits and underscores that is not `taken`.
    pub(super) fn column_name(&self, taken: &[&str]) -> String {
        let lowered = self.name.to_lowercase().replace("m/z", "mz");
        let words: Vec<&str> = lowered
            .trim_end_matches(" array")
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect();
        let stem = if words.is_empty() { "array".to_owned() } else { words.join("_") };
        let suffix = match self.storage {
            Storage::Numbers => String::new(),
            Storage::Numpress(scheme) => format!("_numpress_{}_bytes", scheme.name()),
            Storage::Grid => "_grid".to_owned(),
        };
        let mut names = std::iter::once(stem.clone())
            .chain((2..).map(|number| format!("{stem}_{number}")))
            .map(|stem| stem + &suffix);
        names.find(|name| !taken.contains(&name.as_str()) && !name.ends_with("_index")).unwrap_or_default()
    }

    pub(super) fn is_intensity(&self) -> bool {
        self.accession == INTENSITY
    }

    /// Whether both hold the same kind of array, maybe in other units.
    pub(super) fn is_twin_of(&self, other: &Self) -> bool {
        self.accession == other.accession && (self.accession != NON_STANDARD || self.name == other.name)
    }

    pub(super) fn shares_column_with(&self, other: &Self) -> bool {
        self.is_twin_of(other) && self.unit == other.unit && self.storage == other.storage
    }

    /// Makes room for the values of `other`.
    pub(super) fn widen_for(&mut self, other: &Self) {
        if self.ty != other.ty {
            self.ty = if self.ty.is_integer() && other.ty.is_integer() { ValueType::Int64 } else { ValueType::Float64 };
        }
    }

    pub(super) fn data_type(&self) -> DataType {
        match self.storage {
            Storage::Numbers => DataType::new_list(item_type(self.ty), true),
            Storage::Numpress(_) => DataType::new_list(DataType::UInt8, true),
            Storage::Grid => grid_type(),
        }
    }

    /// The accession of what was done to the values.
    pub(super) fn transform(&self) -> Option<&'static str> {
        match self.storage {
            Storage::Numbers => None,
            Storage::Numpress(scheme) => Some(scheme.accession()),
            Storage::Grid => Some(ChunkEncoding::Grid.accession()),
        }
    }

    /// An entry of the array index, for this array in the column `name`.
    pub(super) fn entry(&self, entity: &str, name: &str, format: &str, transform: Option<&str>) -> Value {
        const DIMENSIONLESS: &str = "UO:0000186";
        json!({
            "context": entity,
            "path": format!("chunk.{name}"),
            "data_type": self.ty.accession(),
            "array_type": self.accession,
            "array_name": self.name,
            "unit": self.unit.as_deref().unwrap_or(DIMENSIONLESS),
            "buffer_format": format,
            "transform": transform,
            "data_processing_id": null,
            "buffer_priority": "primary",
            "sorting_rank": null,
        })
    }
}

pub(super) fn item_type(ty: ValueType) -> DataType {
    match ty {
        ValueType::Float64 => DataType::Float64,
        ValueType::Float32 => DataType::Float32,
        ValueType::Int64 => DataType::Int64,
        ValueType::Int32 => DataType::Int32,
    }
}

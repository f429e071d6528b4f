//! One array's column of a signal member: its name, its type, and the lists of the current batch.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Float64Array, ListArray, UInt8Array};
use datafusion::arrow::buffer::{BooleanBuffer, NullBuffer, OffsetBuffer};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Field};
use parquet::basic::Encoding;
use serde_json::{Value, json};

use super::options::ArchiveSummary;
use crate::archive::{INTENSITY, NON_STANDARD};
use crate::base::error::{At, Result};
use crate::base::nulls::{NULL, is_null};
use crate::codec::array::ValueType;
use crate::codec::numpress::Numpress;
use crate::codec::shuffle;
use crate::format::DataArray;
use crate::write::settings::ZSTD_LEVEL;

/// Lists on their way into an Arrow array.
#[derive(Default)]
pub(super) struct Lists<T> {
    items: Vec<T>,
    lengths: Vec<Option<usize>>,
}

impl<T: Copy> Lists<T> {
    pub(super) fn push(&mut self, list: Option<impl AsRef<[T]>>) {
        self.items.extend_from_slice(list.as_ref().map_or(&[], AsRef::as_ref));
        self.lengths.push(list.map(|list| list.as_ref().len()));
    }

    fn finish(self, array: impl FnOnce(Vec<T>) -> Result<ArrayRef>) -> Result<ArrayRef> {
        let items = array(self.items)?;
        let offsets = OffsetBuffer::from_lengths(self.lengths.iter().map(|length| length.unwrap_or(0)));
        let nulls = self.lengths.iter().map(Option::is_some).collect();
        Ok(Arc::new(ListArray::try_new(
            Arc::new(Field::new_list_field(items.data_type().clone(), true)),
            offsets,
            items,
            Some(nulls),
        )?))
    }
}

impl Lists<u8> {
    pub(super) fn into_bytes(self) -> Result<ArrayRef> {
        self.finish(|bytes| Ok(Arc::new(UInt8Array::from(bytes))))
    }
}

/// The chunks of one array that are not yet written.
pub(super) struct ArrayColumn {
    pub(super) name: String,
    /// The array's type, name and unit, with no values.
    term: DataArray,
    pub(super) ty: ValueType,
    pub(super) scheme: Option<Numpress>,
    numbers: Lists<f64>,
    bytes: Lists<u8>,
}

impl ArrayColumn {
    /// A column that `earlier` chunks of the batch lack.
    pub(super) fn new(name: String, array: &DataArray, scheme: Option<Numpress>, earlier: usize) -> Self {
        let term = DataArray {
            accession: array.accession.clone(),
            name: array.name.clone(),
            unit: array.unit.clone(),
            ty: array.ty,
            values: Vec::new(),
        };
        let numbers = Lists { items: Vec::new(), lengths: vec![None; earlier] };
        let bytes = Lists { items: Vec::new(), lengths: vec![None; earlier] };
        Self { name, term, ty: array.ty, scheme, numbers, bytes }
    }

    /// A name of letters, digits and underscores that is not `taken`.
    pub(super) fn name_for(array: &DataArray, scheme: Option<Numpress>, taken: &[&str]) -> String {
        let lowered = array.name.to_lowercase().replace("m/z", "mz");
        let words: Vec<&str> = lowered
            .trim_end_matches(" array")
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect();
        let stem = if words.is_empty() { "array".to_owned() } else { words.join("_") };
        let suffix = scheme.map(|scheme| format!("_numpress_{}_bytes", scheme.name())).unwrap_or_default();
        let mut names = std::iter::once(stem.clone())
            .chain((2..).map(|number| format!("{stem}_{number}")))
            .map(|stem| stem + &suffix);
        names.find(|name| !taken.contains(&name.as_str()) && !name.ends_with("_index")).unwrap_or_default()
    }

    pub(super) fn is_intensity(&self) -> bool {
        self.term.accession == INTENSITY
    }

    fn has_type_of(&self, array: &DataArray) -> bool {
        self.term.accession == array.accession && (array.accession != NON_STANDARD || self.term.name == array.name)
    }

    pub(super) fn is_twin_of(&self, other: &Self) -> bool {
        self.has_type_of(&other.term)
    }

    pub(super) fn holds(&self, array: &DataArray) -> bool {
        self.has_type_of(array) && self.term.unit == array.unit
    }

    /// Widens the column until it holds the array's type and every one of its values.
    pub(super) fn admit(&mut self, array: &DataArray) {
        use ValueType::{Float32, Float64, Int32, Int64};
        let all = |fits: fn(f64) -> bool| array.values.iter().all(|&value| fits(value) || is_null(value));
        self.ty = match (self.ty, array.ty) {
            (Float32, Float32) if all(|value| f64::from(value as f32) == value || value.is_nan()) => Float32,
            (Int32, Int32) if all(|value| f64::from(value as i32) == value) => Int32,
            (Int32 | Int64, Int32 | Int64) if all(|value| value.fract() == 0.0 && value.abs() < 9e18) => Int64,
            _ => Float64,
        };
    }

    /// Adds a chunk's encoded axis, in which NaN is a null.
    pub(super) fn push_axis(&mut self, values: Option<&Vec<f64>>) {
        let from = self.numbers.items.len();
        self.numbers.push(values);
        self.numbers.items[from..].iter_mut().for_each(|value| *value = if value.is_nan() { NULL } else { *value });
    }

    /// Adds a chunk's values. Intensities become nulls where the axis is `marked` with NaN.
    pub(super) fn push(
        &mut self,
        values: Option<&[f64]>,
        marked: Option<&[f64]>,
        summary: &mut ArchiveSummary,
    ) -> Result {
        let Some(scheme) = self.scheme else {
            let from = self.numbers.items.len();
            self.numbers.push(values);
            for (at, _) in marked
                .filter(|_| self.is_intensity() && values.is_some())
                .into_iter()
                .flatten()
                .enumerate()
                .filter(|(_, mz)| mz.is_nan())
            {
                self.numbers.items[from + at] = NULL;
            }
            return Ok(());
        };
        let mut payload = Vec::new();
        let mut decoded = Vec::new();
        if let Some(values) = values {
            scheme.encode(values, &mut payload).at(format_args!("its intensities do not fit {}", scheme.name()))?;
            scheme.decode(&payload, &mut decoded)?;
            self.ty.narrow(&mut decoded);
            for (decoded, value) in decoded.iter().zip(values) {
                summary.intensity_error = summary.intensity_error.max((decoded - value).abs());
                summary.relative_intensity_error =
                    summary.relative_intensity_error.max((decoded - value).abs() / (1.0 + value));
            }
        }
        self.bytes.push(values.map(|_| payload));
        Ok(())
    }

    /// The batch's lists, which leaves the column empty.
    pub(super) fn take(&mut self) -> Result<ArrayRef> {
        let numbers = std::mem::take(&mut self.numbers);
        let bytes = std::mem::take(&mut self.bytes);
        if self.scheme.is_some() {
            return bytes.into_bytes();
        }
        let ty = match self.ty {
            ValueType::Float64 => DataType::Float64,
            ValueType::Float32 => DataType::Float32,
            ValueType::Int64 => DataType::Int64,
            ValueType::Int32 => DataType::Int32,
        };
        numbers.finish(|values| {
            let nulls = NullBuffer::new(BooleanBuffer::collect_bool(values.len(), |at| !is_null(values[at])));
            Ok(cast(&Float64Array::new(values.into(), Some(nulls).filter(|nulls| nulls.null_count() > 0)), &ty)?)
        })
    }

    /// An entry of the array index, for this array in the column `name`.
    pub(super) fn entry(&self, entity: &str, name: &str, format: &str, transform: Option<&str>) -> Value {
        const DIMENSIONLESS: &str = "UO:0000186";
        json!({
            "context": entity,
            "path": format!("chunk.{name}"),
            "data_type": self.ty.accession(),
            "array_type": self.term.accession,
            "array_name": self.term.name,
            "unit": self.term.unit.as_deref().unwrap_or(DIMENSIONLESS),
            "buffer_format": format,
            "transform": transform,
            "data_processing_id": null,
            "buffer_priority": "primary",
            "sorting_rank": null,
        })
    }
}

/// The encoding that makes a sample of a column of floats smallest. Which one wins depends on the
/// instrument: grids repeat from spectrum to spectrum, and noise does not.
pub(super) fn best_float_encoding(column: &ArrayRef) -> Option<Encoding> {
    const SAMPLE: usize = 1 << 16;
    let values = column.as_list_opt::<i32>().map_or(column, ListArray::values);
    let width = values.data_type().primitive_width().filter(|_| values.data_type().is_floating())?;
    let data = values.to_data();
    let plain = &data.buffers()[0][data.offset() * width..][..values.len().min(SAMPLE) * width];
    let mut distinct = HashSet::new();
    if plain.chunks(width).all(|value| !distinct.insert(value) || distinct.len() * 32 * width < plain.len()) {
        return Some(Encoding::RLE_DICTIONARY);
    }
    let mut split = Vec::new();
    shuffle::encode(plain, width, &mut split).ok()?;
    let size = |bytes: &[u8]| zstd::bulk::compress(bytes, ZSTD_LEVEL).map_or(usize::MAX, |packed| packed.len());
    Some(if size(plain) < size(&split) { Encoding::PLAIN } else { Encoding::BYTE_STREAM_SPLIT })
}

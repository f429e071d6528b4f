//! The columns of a question's subject that are carried into its result, as `keep` asks.

use std::collections::HashMap;

use datafusion::arrow::array::{Array, ArrayRef, UInt32Array, new_empty_array};
use datafusion::arrow::compute::{CastOptions, cast_with_options, take};
use datafusion::arrow::datatypes::DataType;
use datafusion::arrow::row::{RowConverter, SortField};

use crate::base::error::{At, Result, bad_usage};
use crate::base::names::{nearest, some_of};
use crate::scan::{Column, Role};

/// What the stored name of a kept column begins with. Its place follows.
const KEPT: &str = "kept ";

/// An array for each name in `keep`, with a row for each target or query.
#[derive(Debug, Clone, Default)]
pub(crate) struct Kept(pub(super) Vec<ArrayRef>);

impl Kept {
    /// The place of `name` among `headers`: just so, or else in any letter case.
    pub(super) fn find(name: &str, headers: &[String]) -> Result<usize> {
        let name = name.trim();
        let in_any_case = || headers.iter().position(|header| header.to_lowercase() == name.to_lowercase());
        let place = headers.iter().position(|header| header == name).or_else(in_any_case);
        place.filter(|_| !name.is_empty()).map_or_else(|| Self::unknown(name, headers), Ok)
    }

    pub(super) fn unknown<T>(name: &str, headers: &[String]) -> Result<T> {
        let headers: Vec<&str> = headers.iter().map(String::as_str).filter(|header| !header.is_empty()).collect();
        match nearest(name, headers.iter().copied()) {
            Some(meant) => bad_usage!("there is no '{name}' to keep; did you mean '{meant}'?"),
            None => bad_usage!("there is no '{name}' to keep; there are {}", some_of(headers.into_iter())),
        }
    }

    pub(super) fn types(&self) -> Vec<DataType> {
        self.0.iter().map(|array| array.data_type().clone()).collect()
    }

    /// Appends the columns `names` to a result's `columns`. A name that is taken gets `prefix`.
    pub(super) fn add_columns(columns: &mut Vec<Column>, names: &[String], types: &[DataType], prefix: &str) {
        for (place, (name, ty)) in names.iter().zip(types).enumerate() {
            let mut name = name.trim().to_owned();
            while columns.iter().any(|column| column.name().to_lowercase() == name.to_lowercase()) {
                name = format!("{prefix}_{name}");
            }
            columns
                .push(Column { stored_name: format!("{KEPT}{place}"), ..Column::new(&name, ty.clone(), Role::Stored) });
        }
    }

    /// Which array a result's `column` shows, if it is a kept one.
    pub(super) fn place_of(column: &Column) -> Option<usize> {
        column.stored_name.strip_prefix(KEPT)?.parse().ok()
    }

    /// With the `types` that a plan was made for. Its subject may have changed since, or have no rows.
    pub(super) fn with_types(self, types: &[DataType]) -> Result<Self> {
        let strictly = CastOptions { safe: false, ..CastOptions::default() };
        let fitted = |(place, ty): (usize, &DataType)| match self.0.get(place) {
            Some(array) => cast_with_options(array, ty, &strictly).at("a column to keep has changed its type"),
            None => Ok(new_empty_array(ty)),
        };
        types.iter().enumerate().map(fitted).collect::<Result<_>>().map(Self)
    }

    pub(super) fn rows(&self, rows: impl Iterator<Item = usize>) -> Result<Self> {
        if self.0.is_empty() {
            return Ok(Self::default());
        }
        let rows = UInt32Array::from_iter_values(rows.map(|row| row as u32));
        Ok(Self(self.0.iter().map(|array| take(array, &rows, None)).collect::<Result<_, _>>()?))
    }

    /// Some rows of the array at `place`.
    pub(super) fn column(&self, place: usize, rows: impl Iterator<Item = usize>) -> Result<ArrayRef> {
        let Some(array) = self.0.get(place) else { bad_usage!("a column to keep is missing") };
        Ok(take(array, &UInt32Array::from_iter_values(rows.map(|row| row as u32)), None)?)
    }

    /// For each row, a number that rows with equal values share. It is empty where nothing is kept.
    pub(super) fn groups(&self) -> Result<Vec<u32>> {
        if self.0.is_empty() {
            return Ok(Vec::new());
        }
        let converter = RowConverter::new(self.types().into_iter().map(SortField::new).collect());
        let rows = converter.at("a column cannot be kept")?.convert_columns(&self.0)?;
        let mut numbers = HashMap::new();
        let number = |row| {
            let next = numbers.len() as u32;
            *numbers.entry(row).or_insert(next)
        };
        Ok(rows.iter().map(number).collect())
    }

    pub(super) fn memory(&self) -> usize {
        self.0.iter().map(Array::get_array_memory_size).sum()
    }
}

/// On the wire it is an Arrow stream in Base64.
#[cfg(feature = "distributed")]
mod wire {
    use base64::prelude::{BASE64_STANDARD, Engine};
    use datafusion::arrow::array::RecordBatch;
    use datafusion::arrow::error::ArrowError;
    use datafusion::arrow::ipc::{reader::StreamReader, writer::StreamWriter};
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

    use super::Kept;

    fn as_stream(kept: &Kept) -> Result<Vec<u8>, ArrowError> {
        if kept.0.is_empty() {
            return Ok(Vec::new());
        }
        let batch =
            RecordBatch::try_from_iter(kept.0.iter().cloned().enumerate().map(|(at, array)| (at.to_string(), array)))?;
        let mut writer = StreamWriter::try_new(Vec::new(), batch.schema_ref())?;
        writer.write(&batch)?;
        writer.into_inner()
    }

    fn of_stream(stream: &[u8]) -> Result<Kept, ArrowError> {
        let batch = if stream.is_empty() { None } else { StreamReader::try_new(stream, None)?.next().transpose()? };
        Ok(Kept(batch.map(|batch| batch.columns().to_vec()).unwrap_or_default()))
    }

    impl Serialize for Kept {
        fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
            out.serialize_str(&BASE64_STANDARD.encode(as_stream(self).map_err(ser::Error::custom)?))
        }
    }

    impl<'de> Deserialize<'de> for Kept {
        fn deserialize<D: Deserializer<'de>>(text: D) -> Result<Self, D::Error> {
            let stream = BASE64_STANDARD.decode(String::deserialize(text)?).map_err(de::Error::custom)?;
            of_stream(&stream).map_err(de::Error::custom)
        }
    }
}

//! One array's lists of the current batch.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, Float64Array, Int32Array, ListArray, UInt8Array};
use datafusion::arrow::buffer::{BooleanBuffer, NullBuffer, OffsetBuffer};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::Field;

use super::column_term::{ColumnTerm, EncodedColumn, Storage, item_type};
use super::options::ArchiveSummary;
use crate::base::error::{At, Result};
use crate::base::nulls::{NULL, is_null};
use crate::codec::array::ValueType;
use crate::format::DataArray;

/// A sum with this has no bits for a fraction, and a small whole number in its lowest ones. Unlike a cast, which must
/// saturate, it is worked out for several values at once.
const ROUNDER: f64 = (3_u64 << 51) as f64;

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

/// The chunks of one array that are not yet in a batch.
pub(super) struct ArrayColumn {
    pub(super) term: ColumnTerm,
    numbers: Lists<f64>,
    bytes: Lists<u8>,
}

impl ArrayColumn {
    /// A column that `earlier` chunks of the batch lack.
    pub(super) fn new(term: ColumnTerm, earlier: usize) -> Self {
        let numbers = Lists { items: Vec::new(), lengths: vec![None; earlier] };
        let bytes = Lists { items: Vec::new(), lengths: vec![None; earlier] };
        Self { term, numbers, bytes }
    }

    /// Widens the column until it holds the array's type and every one of its values, and makes room for those.
    pub(super) fn admit(&mut self, array: &DataArray) {
        use ValueType::{Float32, Float64, Int32, Int64};
        let values = &array.values[..];
        self.term.ty = match (self.term.ty, array.ty) {
            (Float32, Float32) if all_fit(values, |value| (f64::from(value as f32) == value) | value.is_nan()) => {
                Float32
            }
            (Int32, Int32) if all_fit(values, is_int32) => Int32,
            (Int32 | Int64, Int32 | Int64) if all_fit(values, |value| value.fract() == 0.0 && value.abs() < 9e18) => {
                Int64
            }
            _ => Float64,
        };
        if self.term.storage == Storage::Numbers {
            self.numbers.items.reserve(values.len());
        }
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
        let Storage::Numpress(scheme) = self.term.storage else {
            let from = self.numbers.items.len();
            self.numbers.push(values);
            for (at, _) in marked
                .filter(|_| self.term.is_intensity() && values.is_some())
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
            self.term.ty.narrow(&mut decoded);
            for (decoded, value) in decoded.iter().zip(values) {
                summary.intensity_error = summary.intensity_error.max((decoded - value).abs());
                summary.relative_intensity_error =
                    summary.relative_intensity_error.max((decoded - value).abs() / (1.0 + value));
            }
        }
        self.bytes.push(values.map(|_| payload));
        Ok(())
    }

    pub(super) fn finish(self) -> Result<EncodedColumn> {
        let lists = match self.term.storage {
            Storage::Numpress(_) => self.bytes.into_bytes()?,
            _ => self.numbers.into_numbers(self.term.ty)?,
        };
        Ok(EncodedColumn { term: self.term, lists })
    }
}

/// It does not stop at the first that does not, so that several are checked at once.
fn all_fit(values: &[f64], fits: impl Fn(f64) -> bool) -> bool {
    values.iter().fold(true, |all, &value| all & (fits(value) | is_null(value)))
}

fn is_int32(value: f64) -> bool {
    (value + ROUNDER - ROUNDER == value) & (value >= i32::MIN.into()) & (value <= i32::MAX.into())
}

impl Lists<f64> {
    fn into_numbers(self, ty: ValueType) -> Result<ArrayRef> {
        self.finish(|values| {
            let has_nan = values.iter().fold(false, |any, value| any | value.is_nan());
            let valid = || NullBuffer::new(BooleanBuffer::collect_bool(values.len(), |at| !is_null(values[at])));
            let nulls = has_nan.then(valid).filter(|nulls| nulls.null_count() > 0);
            if ty == ValueType::Int32 && nulls.is_none() {
                let whole = values.iter().map(|value| (value + ROUNDER).to_bits() as i32);
                return Ok(Arc::new(Int32Array::from_iter_values(whole)));
            }
            Ok(cast(&Float64Array::new(values.into(), nulls), &item_type(ty))?)
        })
    }
}

#[cfg(test)]
mod tests {
    use datafusion::arrow::array::AsArray;

    use super::*;

    #[test]
    fn whole_numbers_keep_their_values() {
        let whole = [0, -1, 7, i32::MIN, i32::MAX];
        let mut lists = Lists::default();
        lists.push(Some(whole.map(f64::from)));
        let column = lists.into_numbers(ValueType::Int32).unwrap();
        assert_eq!(column.as_list::<i32>().values().to_data(), Int32Array::from(whole.to_vec()).to_data());
    }

    #[test]
    fn only_whole_numbers_in_range_are_int32() {
        assert!([0.0, -1.0, 7.0, i32::MIN.into(), i32::MAX.into()].into_iter().all(is_int32));
        assert!(![0.5, -1e-300, 2147483648.0, -2147483649.0, 1e300, f64::NAN, f64::INFINITY].into_iter().any(is_int32));
    }
}

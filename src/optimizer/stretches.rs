//! Finds the stretches of neighbouring rows that have equal keys.

use datafusion::arrow::array::{Array, ArrayRef, AsArray, StringArray};
use datafusion::arrow::compute::kernels::cmp::distinct;
use datafusion::arrow::datatypes::{DataType, Float64Type, Int64Type};

use crate::base::error::Result;
use crate::codec::vector::vectorized;

/// The first row of each stretch in which all `keys` stay the same. Doubles are the same if their bits are.
pub(super) fn starts(keys: &[ArrayRef], rows: usize) -> Result<Vec<usize>> {
    // A bit for each row but the last, set where the next one differs.
    let mut changes = vec![0_u64; rows.div_ceil(64)];
    for key in keys.iter().filter(|key| rows > 1 && key.logical_null_count() < rows) {
        match key.data_type() {
            DataType::Float64 if key.null_count() == 0 => {
                mark_changes(key.as_primitive::<Float64Type>().values().inner().typed_data(), &mut changes);
            }
            DataType::Int64 if key.null_count() == 0 => {
                mark_changes(key.as_primitive::<Int64Type>().values().inner().typed_data(), &mut changes);
            }
            DataType::Utf8 if key.null_count() == 0 && is_one_text(key.as_string()) => {}
            _ => {
                let differs = distinct(&key.slice(0, rows - 1), &key.slice(1, rows - 1))?;
                changes.iter_mut().zip(differs.values().bit_chunks().iter_padded()).for_each(|(all, own)| *all |= own);
            }
        }
    }
    let mut starts = Vec::new();
    starts.extend((rows > 0).then_some(0));
    for (block, mut word) in changes.into_iter().enumerate() {
        while word != 0 {
            starts.push(block * 64 + word.trailing_zeros() as usize + 1);
            word &= word - 1;
        }
    }
    Ok(starts)
}

vectorized! {
    fn mark_changes(values: &[u64], changes: &mut [u64]) {
        for ((these, next), word) in values.chunks(64).zip(values[1..].chunks(64)).zip(changes) {
            let pairs = || these.iter().zip(next);
            if pairs().fold(0, |any, (a, b)| any | (a ^ b)) != 0 {
                *word |= pairs().enumerate().fold(0, |word, (at, (a, b))| word | u64::from(a != b) << (at & 63));
            }
        }
    }
}

/// The last column that had one text throughout. A scan gives the name of a run as parts of one such array.
#[derive(Default)]
pub(super) struct OneText(Option<StringArray>);

impl OneText {
    pub(super) fn is_all_of(&mut self, column: &ArrayRef) -> bool {
        let Some(texts) = column.as_string_opt::<i32>().filter(|texts| texts.len() > 1 && texts.null_count() == 0)
        else {
            return false;
        };
        let is_part = |known: &StringArray| {
            let (whole, part) = (known.value_offsets().as_ptr_range(), texts.value_offsets().as_ptr_range());
            whole.start <= part.start
                && part.end <= whole.end
                && known.value_data().as_ptr() == texts.value_data().as_ptr()
        };
        if !self.0.as_ref().is_some_and(is_part) {
            self.0 = is_one_text(texts).then(|| texts.clone());
        }
        self.0.is_some()
    }
}

/// Texts of one length are all equal if their bytes repeat with that period.
fn is_one_text(texts: &StringArray) -> bool {
    let offsets = texts.value_offsets();
    let length = offsets[1] - offsets[0];
    let bytes = &texts.value_data()[offsets[0] as usize..offsets[texts.len()] as usize];
    has_one_step(offsets, length) && bytes[length as usize..] == bytes[..bytes.len() - length as usize]
}

vectorized! {
    fn has_one_step(offsets: &[i32], step: i32) -> bool {
        offsets.iter().zip(&offsets[1..]).fold(0, |any, (a, b)| any | ((b - a) ^ step)) == 0
    }
}

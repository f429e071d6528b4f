//! Keys such as `floor(mz * 100)` are whole numbers that lie close together, so an array finds their groups with no hashing.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Float64Array, RecordBatch, UInt32Array};
use datafusion::arrow::compute::take;
use datafusion::arrow::datatypes::{DataType, Float64Type, Int64Type};
use datafusion::functions::math::floor::FloorFunc;
use datafusion::physical_expr::{PhysicalExpr, ScalarFunctionExpr};
use datafusion::physical_plan::aggregates::group_values::GroupValues;

use crate::base::error::Result;
use crate::codec::vector::vectorized;

/// Keys from 0 up to this have a slot, which is enough for bins of a thousandth of a thomson.
const SLOTS: u32 = 1 << 22;
/// In a slot whose key has not been seen.
const UNKNOWN: u32 = u32::MAX;

/// The values of a key. DataFusion's `floor` calls the C library for each, which takes ten times as long.
pub(super) fn evaluate_key(key: &Arc<dyn PhysicalExpr>, batch: &RecordBatch) -> Result<ArrayRef> {
    let rows = batch.num_rows();
    let floor = ScalarFunctionExpr::try_downcast_func::<FloorFunc>(key.as_ref()).map(ScalarFunctionExpr::args);
    match floor {
        Some([argument]) if argument.data_type(batch.schema_ref())? == DataType::Float64 => {
            let values = argument.evaluate(batch)?.into_array(rows)?;
            let values = values.as_primitive::<Float64Type>();
            Ok(Arc::new(Float64Array::new(floors(values.values()).into(), values.nulls().cloned())))
        }
        _ => Ok(key.evaluate(batch)?.into_array(rows)?),
    }
}

vectorized! {
    fn floors(values: &[f64]) -> Vec<f64> {
        let mut floors = values.to_vec();
        for value in &mut floors {
            *value = value.floor();
        }
        floors
    }
}

/// Remembers what a hash table has said of small whole numbers.
#[derive(Default)]
pub(super) struct Bins {
    /// By key.
    groups: Vec<u32>,
    /// For each row of the last batch, its key if that has a slot, and else [`SLOTS`].
    slots: Vec<u32>,
}

impl Bins {
    pub(super) fn memory(&self) -> usize {
        size_of::<u32>() * self.groups.capacity()
    }

    /// As [`GroupValues::intern`] on `table`, which is always the same.
    pub(super) fn intern(&mut self, key: &ArrayRef, table: &mut dyn GroupValues, places: &mut Vec<usize>) -> Result {
        self.slots.clear();
        match key.data_type() {
            DataType::Float64 if key.null_count() == 0 => {
                self.slots.resize(key.len(), 0);
                find_slots(key.as_primitive::<Float64Type>().values(), &mut self.slots);
            }
            DataType::Int64 if key.null_count() == 0 => {
                let keys = key.as_primitive::<Int64Type>().values().iter();
                self.slots.extend(keys.map(|&key| (key as u64).min(SLOTS.into()) as u32));
            }
            _ => return Ok(table.intern(std::slice::from_ref(key), places)?),
        }
        places.clear();
        places.extend(
            self.slots.iter().map(|&slot| self.groups.get(slot as usize).map_or(UNKNOWN, |&group| group) as usize),
        );
        if !places.contains(&(UNKNOWN as usize)) {
            return Ok(());
        }
        let unknown = (0..places.len() as u32).filter(|&row| places[row as usize] == UNKNOWN as usize);
        let unknown = UInt32Array::from_iter_values(unknown);
        let mut found = Vec::new();
        table.intern(&[take(key, &unknown, None)?], &mut found)?;
        for (&row, group) in unknown.values().iter().zip(found) {
            places[row as usize] = group;
            let slot = self.slots[row as usize];
            if slot < SLOTS {
                self.groups.resize(self.groups.len().max(slot as usize + 1), UNKNOWN);
                self.groups[slot as usize] = group as u32;
            }
        }
        Ok(())
    }
}

vectorized! {
    fn find_slots(keys: &[f64], slots: &mut [u32]) {
        // The sum of this and a small whole number has that number as its low bits.
        const SHIFT: f64 = (1_u64 << 52) as f64;
        for (slot, &key) in slots.iter_mut().zip(keys) {
            let low = (key + SHIFT).to_bits() as u32 & (SLOTS - 1);
            *slot = if f64::from(low as i32).to_bits() == key.to_bits() { low } else { SLOTS };
        }
    }
}

//! `count`, `sum`, `min`, `max` and `avg` of stretches of rows, as the states that DataFusion's own merge.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Int64Array, PrimitiveArray, UInt64Array};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::datatypes::{ArrowPrimitiveType, DataType, Float64Type, Int64Type};
use datafusion::arrow::util::bit_iterator::BitIndexIterator;
use datafusion::functions_aggregate::average::Avg;
use datafusion::functions_aggregate::count::Count;
use datafusion::functions_aggregate::min_max::{Max, Min};
use datafusion::functions_aggregate::sum::Sum;
use datafusion::physical_expr::aggregate::AggregateFunctionExpr;

use crate::codec::vector::{has_nan, vectorized};
use crate::optimizer::guard::original;

/// An aggregate that can be reduced.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reducer {
    Count,
    Sum,
    Min,
    Max,
    Avg,
}

impl Reducer {
    /// `None` for any other aggregate, or one whose state is not as expected.
    pub(crate) fn of(aggregate: &AggregateFunctionExpr) -> Option<Self> {
        use DataType::{Float64, Int64, UInt64};
        if aggregate.is_distinct() || !aggregate.order_bys().is_empty() || aggregate.expressions().len() != 1 {
            return None;
        }
        let function = original(aggregate.fun()).inner();
        let state = aggregate.state_fields().ok()?;
        let reducer = match state.iter().map(|field| field.data_type()).collect::<Vec<_>>()[..] {
            [Int64] if function.is::<Count>() => Self::Count,
            [Float64 | Int64] if function.is::<Sum>() => Self::Sum,
            [Float64 | Int64] if function.is::<Min>() => Self::Min,
            [Float64 | Int64] if function.is::<Max>() => Self::Max,
            [UInt64, Float64] if function.is::<Avg>() => Self::Avg,
            _ => return None,
        };
        aggregate.groups_accumulator_supported().then_some(reducer)
    }

    /// Whether each of `values` must stay a stretch of its own. The comparisons here pass over NaN, which has its
    /// place in the order of `min` and `max`.
    pub(super) fn needs_each_row(self, values: &ArrayRef) -> bool {
        matches!(self, Self::Min | Self::Max)
            && values.as_primitive_opt::<Float64Type>().is_some_and(|values| has_nan(values.values()))
    }

    /// The state of each of `stretches`. Only the values that are `valid` count.
    pub(super) fn states(
        self,
        values: &ArrayRef,
        valid: Option<&NullBuffer>,
        stretches: &[Range<usize>],
    ) -> Vec<ArrayRef> {
        let counts = stretches.iter().map(|rows| {
            valid.map_or(rows.len(), |valid| {
                valid.buffer().count_set_bits_offset(valid.offset() + rows.start, rows.len())
            })
        });
        let floats = |whole, step| reduce(values.as_primitive::<Float64Type>(), valid, stretches, whole, step);
        let integers = |step: fn(i64, i64) -> i64| {
            let whole = |values: &[i64]| values[1..].iter().copied().fold(values[0], step);
            reduce(values.as_primitive::<Int64Type>(), valid, stretches, whole, step)
        };
        let add: fn(f64, f64) -> f64 = |a, b| a + b;
        let sum: fn(&[f64]) -> f64 = sum;
        match (self, values.data_type()) {
            (Self::Count, _) => vec![Arc::new(Int64Array::from_iter_values(counts.map(|count| count as i64)))],
            (Self::Avg, _) => {
                let counts: UInt64Array = counts.map(|count| (count > 0).then_some(count as u64)).collect();
                vec![Arc::new(counts), floats(sum, add)]
            }
            (Self::Sum, DataType::Int64) => vec![integers(i64::wrapping_add)],
            (Self::Min, DataType::Int64) => vec![integers(i64::min)],
            (Self::Max, DataType::Int64) => vec![integers(i64::max)],
            (Self::Sum, _) => vec![floats(sum, add)],
            (Self::Min, _) => vec![floats(least, lesser)],
            (Self::Max, _) => vec![floats(greatest, greater)],
        }
    }
}

/// `whole` reduces a stretch that has no NULL, and `step` adds one value.
fn reduce<T: ArrowPrimitiveType>(
    values: &PrimitiveArray<T>,
    valid: Option<&NullBuffer>,
    stretches: &[Range<usize>],
    whole: impl Fn(&[T::Native]) -> T::Native,
    step: impl Fn(T::Native, T::Native) -> T::Native,
) -> ArrayRef {
    let values = values.values();
    let Some(valid) = valid else {
        return Arc::new(PrimitiveArray::<T>::from_iter_values(
            stretches.iter().map(|rows| whole(&values[rows.clone()])),
        ));
    };
    let of_valid = |rows: &Range<usize>| {
        let places = BitIndexIterator::new(valid.validity(), valid.offset() + rows.start, rows.len());
        places.map(|at| values[rows.start + at]).reduce(&step)
    };
    Arc::new(stretches.iter().map(of_valid).collect::<PrimitiveArray<T>>())
}

/// Folds in sixteen lanes, which vector instructions take side by side. `values` is not empty.
#[inline(always)]
fn fold(values: &[f64], step: impl Fn(f64, f64) -> f64) -> f64 {
    let (blocks, rest) = values.as_chunks::<16>();
    let Some((&(mut lanes), blocks)) = blocks.split_first() else {
        return rest[1..].iter().copied().fold(rest[0], step);
    };
    for block in blocks {
        lanes = std::array::from_fn(|lane| step(lanes[lane], block[lane]));
    }
    lanes[1..].iter().chain(rest).copied().fold(lanes[0], step)
}

#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

vectorized! {
    fn sum(values: &[f64]) -> f64 {
        fold(values, |a, b| a + b)
    }
}

vectorized! {
    fn least(values: &[f64]) -> f64 {
        fold(values, lesser)
    }
}

vectorized! {
    fn greatest(values: &[f64]) -> f64 {
        fold(values, greater)
    }
}

//! `min` and `max` of floating-point numbers with `GROUP BY`, in the order that `ORDER BY` and the same functions
//! without groups use.
//!
//! DataFusion's own start from the largest finite number, which hides an infinity, and start anew after each NaN.

use datafusion::arrow::array::ArrowNativeTypeOp;
use datafusion::arrow::datatypes::{ArrowPrimitiveType, DataType, Float16Type, Float32Type, Float64Type};
use datafusion::logical_expr::GroupsAccumulator;
use datafusion_functions_aggregate_common::aggregate::groups_accumulator::prim_op::PrimitiveGroupsAccumulator;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Extreme {
    Least,
    Greatest,
}

impl Extreme {
    /// `None` for the types that DataFusion gets right.
    pub(super) fn by_group(self, ty: &DataType) -> Option<Box<dyn GroupsAccumulator>> {
        match ty {
            DataType::Float16 => Some(self.accumulator::<Float16Type>()),
            DataType::Float32 => Some(self.accumulator::<Float32Type>()),
            DataType::Float64 => Some(self.accumulator::<Float64Type>()),
            _ => None,
        }
    }

    fn accumulator<T: ArrowPrimitiveType + Send>(self) -> Box<dyn GroupsAccumulator> {
        match self {
            Self::Least => keeping::<T>(T::Native::MAX_TOTAL_ORDER, T::Native::is_lt),
            Self::Greatest => keeping::<T>(T::Native::MIN_TOTAL_ORDER, T::Native::is_gt),
        }
    }
}

fn keeping<T: ArrowPrimitiveType + Send>(
    start: T::Native,
    beats: impl Fn(T::Native, T::Native) -> bool + Send + Sync + 'static,
) -> Box<dyn GroupsAccumulator> {
    let keep_best = move |best: &mut T::Native, value: T::Native| {
        if beats(value, *best) {
            *best = value;
        }
    };
    Box::new(PrimitiveGroupsAccumulator::<T, _>::new(&T::DATA_TYPE, keep_best).with_starting_value(start))
}

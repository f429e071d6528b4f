//! One of DataFusion's aggregate functions, with one of its accumulators replaced.

use std::sync::{Arc, LazyLock};

use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::functions_aggregate::all_default_aggregate_functions;
use datafusion::logical_expr::expr::AggregateFunction;
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::AggregateOrderSensitivity;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, Documentation, Expr, GroupsAccumulator, Operator, ReversedUDAF,
    SetMonotonicity, Signature, StatisticsArgs,
};

use super::extremes::Extreme;
use super::moving::{ByState, MovingFrame, Total};

/// The functions that are worked out from means and from sums of squares and products.
pub(super) const MOMENTS: [&str; 16] = [
    "corr",
    "covar_pop",
    "covar_samp",
    "regr_avgx",
    "regr_avgy",
    "regr_count",
    "regr_intercept",
    "regr_r2",
    "regr_slope",
    "regr_sxx",
    "regr_sxy",
    "regr_syy",
    "stddev",
    "stddev_pop",
    "var",
    "var_pop",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Mend {
    Grouped(Extreme),
    MovingTotal(Total),
    MovingState,
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Mended {
    original: AggregateUDF,
    mend: Mend,
}

/// What is to take the place of `function`, if anything.
pub(super) fn mended(function: &AggregateUDF) -> Option<Arc<AggregateUDF>> {
    let mend = match function.name() {
        "min" => Mend::Grouped(Extreme::Least),
        "max" => Mend::Grouped(Extreme::Greatest),
        "sum" => Mend::MovingTotal(Total::Sum),
        "avg" => Mend::MovingTotal(Total::Mean),
        name if MOMENTS.contains(&name) => Mend::MovingState,
        // Its own gives 0 for a frame of NULLs.
        "bit_xor" => Mend::MovingState,
        _ => return None,
    };
    let is_original = !function.inner().is::<Mended>() && is_built_in(function);
    is_original.then(|| Arc::new(AggregateUDF::new_from_impl(Mended { original: function.clone(), mend })))
}

/// `function` as it was before any mending.
pub(crate) fn original(function: &AggregateUDF) -> &AggregateUDF {
    function.inner().downcast_ref::<Mended>().map_or(function, |mended| &mended.original)
}

/// Whether `function` is DataFusion's, mended or not, and not one that a host has given the same name.
pub(super) fn is_built_in(function: &AggregateUDF) -> bool {
    static BUILT_IN: LazyLock<Vec<Arc<AggregateUDF>>> = LazyLock::new(all_default_aggregate_functions);
    BUILT_IN.iter().any(|known| **known == *original(function))
}

impl Mended {
    fn inner(&self) -> &Arc<dyn AggregateUDFImpl> {
        self.original.inner()
    }
}

impl AggregateUDFImpl for Mended {
    fn create_groups_accumulator(&self, call: AccumulatorArgs) -> Result<Box<dyn GroupsAccumulator>> {
        if let Mend::Grouped(extreme) = self.mend
            && let Some(accumulator) = extreme.by_group(call.return_type())
        {
            return Ok(accumulator);
        }
        self.inner().create_groups_accumulator(call)
    }

    fn create_sliding_accumulator(&self, call: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        match self.mend {
            _ if call.is_distinct => self.inner().create_sliding_accumulator(call),
            // Whole numbers and decimals subtract exactly.
            Mend::MovingTotal(total) if *call.return_type() == DataType::Float64 => {
                Ok(Box::new(MovingFrame::new(total)))
            }
            Mend::MovingState => Ok(Box::new(MovingFrame::new(ByState::new(Arc::clone(self.inner()), &call)))),
            _ => self.inner().create_sliding_accumulator(call),
        }
    }

    // The rest is as in the original.

    fn name(&self) -> &str {
        self.inner().name()
    }

    fn aliases(&self) -> &[String] {
        self.inner().aliases()
    }

    fn signature(&self) -> &Signature {
        self.inner().signature()
    }

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        self.inner().coerce_types(types)
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        self.inner().return_type(types)
    }

    fn is_nullable(&self) -> bool {
        self.inner().is_nullable()
    }

    fn default_value(&self, ty: &DataType) -> Result<ScalarValue> {
        self.inner().default_value(ty)
    }

    fn accumulator(&self, call: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        self.inner().accumulator(call)
    }

    fn state_fields(&self, call: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        self.inner().state_fields(call)
    }

    fn groups_accumulator_supported(&self, call: AccumulatorArgs) -> bool {
        self.inner().groups_accumulator_supported(call)
    }

    fn order_sensitivity(&self) -> AggregateOrderSensitivity {
        self.inner().order_sensitivity()
    }

    fn reverse_expr(&self) -> ReversedUDAF {
        self.inner().reverse_expr()
    }

    fn simplify_expr_op_literal(
        &self,
        call: &AggregateFunction,
        argument: &Expr,
        op: Operator,
        literal: &Expr,
        argument_is_left: bool,
    ) -> Result<Option<Expr>> {
        self.inner().simplify_expr_op_literal(call, argument, op, literal, argument_is_left)
    }

    fn is_descending(&self) -> Option<bool> {
        self.inner().is_descending()
    }

    fn value_from_stats(&self, statistics: &StatisticsArgs) -> Option<ScalarValue> {
        self.inner().value_from_stats(statistics)
    }

    fn set_monotonicity(&self, ty: &DataType) -> SetMonotonicity {
        self.inner().set_monotonicity(ty)
    }

    fn documentation(&self) -> Option<&Documentation> {
        self.inner().documentation()
    }
}

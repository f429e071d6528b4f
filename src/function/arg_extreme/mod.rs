//! `arg_max`, `arg_min` and their kin, as DuckDB has them: a value from the row where another is highest or lowest.

mod best_rows;

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::{ScalarValue, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::utils::format_state_name;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, GroupsAccumulator, Signature, TypeSignature, Volatility,
};
use datafusion::physical_expr::expressions::Literal;

use best_rows::{BestRows, Ranking};

/// Each name, whether it looks for the highest, and whether a row counts whose value is NULL.
const FUNCTIONS: [(&str, bool, bool); 8] = [
    ("arg_max", true, false),
    ("argmax", true, false),
    ("max_by", true, false),
    ("arg_max_null", true, true),
    ("arg_min", false, false),
    ("argmin", false, false),
    ("min_by", false, false),
    ("arg_min_null", false, true),
];

pub(super) fn functions() -> impl Iterator<Item = Arc<AggregateUDF>> {
    let signature = Signature::one_of(vec![TypeSignature::Any(2), TypeSignature::Any(3)], Volatility::Immutable);
    FUNCTIONS.into_iter().map(move |(name, takes_highest, takes_nulls)| {
        Arc::new(
            ArgExtreme { name, ranking: Ranking { takes_highest, takes_nulls }, signature: signature.clone() }.into(),
        )
    })
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct ArgExtreme {
    name: &'static str,
    ranking: Ranking,
    signature: Signature,
}

impl ArgExtreme {
    fn best_rows(&self, args: &AccumulatorArgs) -> Result<BestRows> {
        if args.is_distinct {
            return plan_err!("{} takes no DISTINCT", self.name);
        }
        let count = |count: &Literal| match count.value().cast_to(&DataType::UInt32) {
            Ok(ScalarValue::UInt32(Some(count @ 1..))) => Some(count as usize),
            _ => None,
        };
        let listed = match args.exprs.get(2).map(|given| given.downcast_ref().and_then(count)) {
            Some(None) => return plan_err!("the third argument of {} is a constant number of rows, from 1", self.name),
            listed => listed.flatten(),
        };
        let [value, measure] = [0, 1].map(|at| args.expr_fields[at].data_type().clone());
        BestRows::new(self.ranking, value, measure, listed)
    }
}

impl AggregateUDFImpl for ArgExtreme {
    fn name(&self) -> &str {
        self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        Ok(if types.len() > 2 { DataType::new_list(types[0].clone(), true) } else { types[0].clone() })
    }

    fn state_fields(&self, args: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        Ok(vec![Arc::new(Field::new(format_state_name(args.name, "rows"), DataType::LargeBinary, true))])
    }

    fn accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(Box::new(self.best_rows(&args)?.for_one_group()))
    }

    fn create_sliding_accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(Box::new(self.best_rows(&args)?.for_moving_frame()))
    }

    fn groups_accumulator_supported(&self, _: AccumulatorArgs) -> bool {
        true
    }

    fn create_groups_accumulator(&self, args: AccumulatorArgs) -> Result<Box<dyn GroupsAccumulator>> {
        Ok(Box::new(self.best_rows(&args)?))
    }
}

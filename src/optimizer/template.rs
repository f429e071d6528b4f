//! Our operators keep the one of DataFusion that they stand for, over an empty input. It describes their work, gives
//! their schema, and can be sent to a cluster.

use std::sync::Arc;

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::error::Result;
use datafusion::physical_expr::{EquivalenceProperties, Partitioning};
use datafusion::physical_plan::aggregates::{AggregateExec, AggregateMode};
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::{ExecutionPlan, ExecutionPlanProperties, PlanProperties};

/// The work of `aggregate`, which takes rows and not states, in another `mode`.
pub(super) fn over_nothing(aggregate: &AggregateExec, mode: AggregateMode) -> Result<AggregateExec> {
    AggregateExec::try_new(
        mode,
        aggregate.group_expr().clone(),
        aggregate.aggr_expr().to_vec(),
        aggregate.filter_expr().to_vec(),
        Arc::new(EmptyExec::new(aggregate.input().schema())),
        aggregate.input_schema(),
    )
}

/// As many partitions as `input`, and no promise about their order or content.
pub(super) fn properties_over(schema: SchemaRef, input: &Arc<dyn ExecutionPlan>) -> Arc<PlanProperties> {
    Arc::new(PlanProperties::new(
        EquivalenceProperties::new(schema),
        Partitioning::UnknownPartitioning(input.output_partitioning().partition_count()),
        EmissionType::Both,
        Boundedness::Bounded,
    ))
}

pub(super) fn keys_and_aggregates(aggregate: &AggregateExec) -> String {
    let keys: Vec<String> = aggregate.group_expr().input_exprs().iter().map(ToString::to_string).collect();
    let functions: Vec<&str> = aggregate.aggr_expr().iter().map(|function| function.name()).collect();
    format!("gby=[{}], aggr=[{}]", keys.join(", "), functions.join(", "))
}

//! Unions that have the same operators on the scheduler and in every task. Ballista matches
//! metrics to operators by position, and loses the report of a task whose count differs.

use std::sync::Arc;

use datafusion::arrow::array::{RecordBatch, RecordBatchOptions, new_null_array};
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::error::Result;
use datafusion::physical_expr::expressions::{CastExpr, TryCastExpr};
use datafusion::physical_expr::projection::ProjectionExpr;
use datafusion::physical_plan::ExecutionPlanProperties;
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::placeholder_row::PlaceholderRowExec;
use datafusion::physical_plan::projection::ProjectionExec;

use crate::Plan;

pub fn steady(plan: Plan) -> Result<Plan> {
    let steady = |plan: Plan| match plan.downcast_ref::<ProjectionExec>() {
        Some(projection) => keep_nullable(projection).map(Transformed::yes),
        None if plan.is::<PlaceholderRowExec>() => table(&plan, 1).map(Transformed::yes),
        None if plan.is::<EmptyExec>() => table(&plan, 0).map(Transformed::yes),
        None => Ok(Transformed::no(plan)),
    };
    plan.transform_up(steady).data()
}

/// Ballista swaps a leaf of constant rows for a table, but only in the tasks that do not read it.
fn table(leaf: &Plan, rows: usize) -> Result<Plan> {
    let columns = leaf.schema().fields().iter().map(|field| new_null_array(field.data_type(), rows)).collect();
    let batch = RecordBatch::try_new_with_options(
        leaf.schema(),
        columns,
        &RecordBatchOptions::new().with_row_count(Some(rows)),
    )?;
    let partitions = vec![vec![batch]; leaf.output_partitioning().partition_count()];
    Ok(MemorySourceConfig::try_new_exec(&partitions, leaf.schema(), None)?)
}

/// A union makes a branch's column nullable with a cast to its own type. That is lost in encoding,
/// so each decoding would add another projection. A `TRY_CAST` stays nullable.
fn keep_nullable(projection: &ProjectionExec) -> Result<Plan> {
    let input = projection.input().schema();
    let output = projection.projection_expr().project_schema(&projection.input().schema())?;
    let mut exprs: Vec<ProjectionExpr> = projection.expr().to_vec();
    for (column, field) in exprs.iter_mut().zip(output.fields()).filter(|(_, field)| field.is_nullable()) {
        if let Some(cast) = column.expr.downcast_ref::<CastExpr>()
            && cast.expr().data_type(&input)? == *field.data_type()
        {
            column.expr = Arc::new(TryCastExpr::new(Arc::clone(cast.expr()), field.data_type().clone()));
        }
    }
    Ok(Arc::new(ProjectionExec::try_new(exprs, Arc::clone(projection.input()))?))
}

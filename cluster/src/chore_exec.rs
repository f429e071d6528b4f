//! The operator that carries out the library's chores, which write indexes and archives.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, LargeStringArray, RecordBatch, UInt64Array};
use datafusion::arrow::datatypes::UInt64Type;
use datafusion::common::internal_err;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::metrics::MetricsSet;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties};
use datafusion_mzpeak::write::carry_out;
use futures::TryStreamExt;

use crate::Plan;

/// Rows of the number of a chore, and its text or that of its outcome.
pub fn as_batch(rows: &[(u64, String)]) -> Result<RecordBatch> {
    let numbers: ArrayRef = Arc::new(UInt64Array::from_iter_values(rows.iter().map(|(number, _)| *number)));
    let texts = Arc::new(LargeStringArray::from_iter_values(rows.iter().map(|(_, text)| text)));
    Ok(RecordBatch::try_from_iter([("number", numbers), ("text", texts)])?)
}

pub fn rows_of(batch: &RecordBatch) -> Vec<(u64, String)> {
    let numbers = batch.column(0).as_primitive::<UInt64Type>().values().iter().copied();
    numbers.zip(batch.column(1).as_string::<i64>().iter().map(|text| text.unwrap_or_default().to_owned())).collect()
}

/// Gives the outcome of each chore of its input.
#[derive(Debug)]
pub struct ChoreExec(pub Plan);

impl DisplayAs for ChoreExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl ExecutionPlan for ChoreExec {
    fn name(&self) -> &'static str {
        "ChoreExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        self.0.properties()
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false]
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.0]
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> Result<Plan> {
        let Ok([chores]) = <[Plan; 1]>::try_from(children) else { return internal_err!("chores have one input") };
        Ok(Arc::new(Self(chores)))
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let chores = self.0.execute(partition, Arc::clone(&context))?;
        // A partition has one of the executor's threads.
        let config = context.session_config().clone().with_target_partitions(1);
        let task = Arc::new(TaskContext::default().with_session_config(config).with_runtime(context.runtime_env()));
        let work = move |batch: RecordBatch| {
            let task = Arc::clone(&task);
            async move {
                let mut outcomes = Vec::new();
                for (number, chore) in rows_of(&batch) {
                    outcomes.push((number, carry_out(Arc::clone(&task), &chore).await?));
                }
                as_batch(&outcomes)
            }
        };
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), chores.and_then(work))))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(MetricsSet::new())
    }
}

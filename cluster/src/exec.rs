//! The operator that runs its input on the cluster.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::arrow::array::{RecordBatch, StringArray};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::internal_err;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties, collect};
use datafusion_mzpeak::distributed::{detach, has_scans};
use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt, TryStreamExt, stream};

use crate::address::SchedulerAddress;
use crate::job::Job;
use crate::{Plan, joins, report, unions};

#[derive(Debug)]
pub struct ClusterExec {
    scheduler: SchedulerAddress,
    input: Plan,
    /// Whether to give the stages with their metrics in place of the rows.
    analyzes: bool,
    properties: Arc<PlanProperties>,
}

impl ClusterExec {
    pub fn rows(scheduler: &SchedulerAddress, input: Plan) -> Plan {
        Self::with(scheduler, input.schema(), input, false)
    }

    pub fn analysis(&self, schema: SchemaRef) -> Plan {
        Self::with(&self.scheduler, schema, Arc::clone(&self.input), true)
    }

    fn with(scheduler: &SchedulerAddress, schema: SchemaRef, input: Plan, analyzes: bool) -> Plan {
        let properties = PlanProperties::new(
            EquivalenceProperties::new(schema),
            Partitioning::UnknownPartitioning(1),
            EmissionType::Final,
            Boundedness::Bounded,
        );
        Arc::new(Self { scheduler: scheduler.clone(), input, analyzes, properties: Arc::new(properties) })
    }
}

/// One query, which is several jobs if the targets of a window join come from archives too.
struct Query {
    scheduler: SchedulerAddress,
    context: Arc<TaskContext>,
    /// The stages of each job that is done.
    reports: Mutex<Vec<String>>,
}

impl Query {
    async fn run(&self, plan: Plan) -> Result<Job> {
        let plan = joins::seal(unions::steady(detach(plan, &|part| self.collect(part)).await?)?)?;
        let mut job = Job::run(&self.scheduler, plan, self.context.session_config()).await?;
        let report = job.stages().await.and_then(|stages| Ok(report::describe(stages)?)).unwrap_or_else(|error| {
            log::warn!(target: "datafusion_mzpeak", "any warnings of the executors are in their logs alone: {error}");
            error.to_string()
        });
        self.reports.lock().unwrap_or_else(PoisonError::into_inner).push(report);
        Ok(job)
    }

    fn collect(&self, plan: Plan) -> BoxFuture<'_, Result<Vec<RecordBatch>>> {
        async move {
            match has_scans(&plan) {
                true => self.run(plan).await?.into_batches().try_collect().await,
                false => collect(plan, Arc::clone(&self.context)).await,
            }
        }
        .boxed()
    }

    fn into_analysis(self, schema: SchemaRef) -> Result<RecordBatch> {
        let reports = self.reports.into_inner().unwrap_or_else(PoisonError::into_inner);
        let kinds = StringArray::from(vec!["Plan with Metrics"; reports.len()]);
        Ok(RecordBatch::try_new(schema, vec![Arc::new(kinds), Arc::new(StringArray::from(reports))])?)
    }
}

impl DisplayAs for ClusterExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "ClusterExec: scheduler={}", self.scheduler)
    }
}

impl ExecutionPlan for ClusterExec {
    fn name(&self) -> &'static str {
        "ClusterExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.input]
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> Result<Plan> {
        let Ok([input]) = <[Plan; 1]>::try_from(children) else { return internal_err!("a cluster runs one plan") };
        Ok(Self::with(&self.scheduler, self.schema(), input, self.analyzes))
    }

    fn execute(&self, _: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let query = Query { scheduler: self.scheduler.clone(), context, reports: Mutex::default() };
        let (plan, analyzes, schema) = (Arc::clone(&self.input), self.analyzes, self.schema());
        let start = async move {
            let job = query.run(plan).await?;
            if analyzes {
                return Ok(stream::iter([query.into_analysis(schema)]).boxed());
            }
            Result::<_>::Ok(job.into_batches())
        };
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), stream::once(start).try_flatten())))
    }
}

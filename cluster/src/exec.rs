//! The operator that runs its input on the cluster.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::arrow::array::RecordBatch;

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, Partitioning, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, PlanProperties, collect,
};
use datafusion_mzpeak::distributed::{detach, has_scans};
use datafusion_mzpeak::engine::StatementContext;
use futures::future::BoxFuture;
use futures::{FutureExt, TryStreamExt, stream};

use crate::address::SchedulerAddress;
use crate::job::Job;
use crate::{Plan, joins, report, unions};

#[derive(Debug, Clone)]
pub struct ClusterExec {
    scheduler: SchedulerAddress,
    input: Plan,
    /// For `EXPLAIN ANALYZE`: the stages that ran are shown in place of the input.
    is_reporting: bool,
    reports: Reports,
    properties: Arc<PlanProperties>,
}

/// The stages of each job that is done.
type Reports = Arc<Mutex<Vec<String>>>;

impl ClusterExec {
    pub fn above(input: Plan, scheduler: &SchedulerAddress) -> Plan {
        let order = match input.output_partitioning().partition_count() {
            1 => input.equivalence_properties().clone(),
            _ => EquivalenceProperties::new(input.schema()),
        };
        let properties = Arc::new(PlanProperties::new(
            order,
            Partitioning::UnknownPartitioning(1),
            EmissionType::Final,
            Boundedness::Bounded,
        ));
        Arc::new(Self { scheduler: scheduler.clone(), input, is_reporting: false, reports: Arc::default(), properties })
    }

    pub fn reporting(&self) -> Plan {
        Arc::new(Self { is_reporting: true, ..self.clone() })
    }
}

/// One query, which is several jobs if the targets of a window join come from archives too.
pub struct Query {
    scheduler: SchedulerAddress,
    context: Arc<TaskContext>,
    reports: Reports,
}

impl Query {
    pub fn new(scheduler: SchedulerAddress, context: Arc<TaskContext>) -> Self {
        Self { scheduler, context, reports: Arc::default() }
    }

    pub async fn run(&self, plan: Plan) -> Result<Job> {
        let plan = joins::seal(unions::steady(detach(plan, &self.context, &|part| self.collect(part)).await?)?)?;
        let statement = StatementContext::of(self.context.session_config().options());
        statement.progress().set(|| "running on the cluster".to_owned());
        let mut job = Job::run(&self.scheduler, plan, self.context.session_config()).await?;
        let report = job.stages().await.and_then(|stages| Ok(report::describe(stages, &statement)?));
        let report = report.unwrap_or_else(|error| {
            statement.warn(format!("any warnings of the executors are in their logs alone: {error}"));
            error.to_string()
        });
        self.reports.lock().unwrap_or_else(PoisonError::into_inner).push(report);
        Ok(job)
    }

    fn collect(&self, plan: Plan) -> BoxFuture<'_, Result<Vec<RecordBatch>>> {
        async move {
            match has_scans(&plan) {
                true => self.run(plan).await?.into_batches().try_collect().await,
                false => collect(joins::guard_all(plan)?, Arc::clone(&self.context)).await,
            }
        }
        .boxed()
    }
}

impl DisplayAs for ClusterExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "ClusterExec: scheduler={}", self.scheduler)?;
        let reports = self.reports.lock().unwrap_or_else(PoisonError::into_inner);
        reports.iter().filter(|_| self.is_reporting).try_for_each(|report| write!(f, "\n{}", report.trim_end()))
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
        if self.is_reporting { Vec::new() } else { vec![&self.input] }
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, children: Vec<Plan>) -> Result<Plan> {
        Ok(children.into_iter().next().map_or(self.clone(), |input| Self::above(input, &self.scheduler)))
    }

    fn execute(&self, _: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let query = Query { scheduler: self.scheduler.clone(), context, reports: Arc::clone(&self.reports) };
        let plan = Arc::clone(&self.input);
        let start = async move { query.run(plan).await.map(Job::into_batches) };
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), stream::once(start).try_flatten())))
    }
}

//! Ballista's own running of tasks, with a line in the log for each, and with errors that reach
//! the user as `mzpeak-sql` words them.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Instant;

use async_trait::async_trait;
use ballista_core::JobId;
use ballista_core::error::BallistaError;
use ballista_core::serde::protobuf::{RuntimeStatsReport, ShuffleWritePartition, TaskColumnStats, WindowStateReport};
use ballista_executor::execution_engine::{DefaultExecutionEngine, ExecutionEngine, QueryStageExecutor};
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::TaskContext;
use datafusion::physical_plan::metrics::MetricsSet;
use datafusion::prelude::SessionConfig;
use datafusion_mzpeak::engine::StatementContext;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use crate::codec::VERSION;
use crate::connections::Connections;
use crate::{Plan, joins, warnings};

/// Ballista passes an error on as nested debug output. A message between these marks, with these
/// characters escaped, comes through that unchanged.
const MARKS: [&str; 2] = ["<mzpeak>", "</mzpeak>"];
const ESCAPED: &AsciiSet = &CONTROLS.add(b'"').add(b'\'').add(b'\\').add(b'%').add(b'<');

/// All that Ballista says where an executor cannot decode a task.
const REJECTED: &str = "rejected by executor";

/// The task's own words within the reason that a job failed, or else all of that.
pub fn plain_reason(reason: &str) -> String {
    match reason.split_once(MARKS[0]).and_then(|(_, rest)| rest.split_once(MARKS[1])) {
        Some((message, _)) => percent_decode_str(message).decode_utf8_lossy().into_owned(),
        None if reason.contains(REJECTED) => format!(
            "an executor refused the plan, and its log says why; most likely it is not of version {VERSION}, \
             as all of a cluster must be"
        ),
        None => format!("the cluster failed: {}", reason.trim()),
    }
}

/// What went wrong, unless Ballista acts on the error's type: lost shuffle data and I/O are tried again.
fn final_message(error: &DataFusionError) -> Option<String> {
    match error.find_root() {
        DataFusionError::IoError(_) => None,
        DataFusionError::External(cause) => match cause.downcast_ref::<BallistaError>() {
            Some(BallistaError::DataFusionError(inner)) => final_message(inner),
            Some(BallistaError::FetchFailed(..) | BallistaError::IoError(_) | BallistaError::Cancelled) => None,
            _ => Some(cause.to_string()),
        },
        other => Some(other.strip_backtrace()),
    }
}

fn mark(error: DataFusionError) -> DataFusionError {
    let Some(message) = final_message(&error) else { return error };
    DataFusionError::Execution(format!("{}{}{}", MARKS[0], utf8_percent_encode(&message, ESCAPED), MARKS[1]))
}

pub struct Engine(DefaultExecutionEngine);

impl Default for Engine {
    fn default() -> Self {
        Self(DefaultExecutionEngine::with_client_pool(Arc::new(Connections::default())))
    }
}

impl ExecutionEngine for Engine {
    fn create_query_stage_exec(
        &self,
        job: JobId,
        stage: usize,
        task: usize,
        partitions: Vec<usize>,
        plan: Plan,
        work_dir: &str,
        config: &SessionConfig,
    ) -> Result<Arc<dyn QueryStageExecutor>> {
        let name = format!("job {job}, stage {stage}, task {task}");
        let plan = joins::guard_all(joins::prune_within_task(plan, config.options())?)?;
        // Ballista names a task's files by its number, which starts again when a stage is rolled back,
        // while a cancelled task goes on writing. And it takes any file of the right name in its own
        // folder for the one that it wants. So the number must be new in the whole cluster.
        let number = RandomState::new().hash_one(&name) as usize;
        let inner = self.0.create_query_stage_exec(job, stage, number, partitions, plan, work_dir, config)?;
        Ok(Arc::new(Task { name, inner, statement: StatementContext::of(config.options()) }))
    }
}

#[derive(Debug)]
struct Task {
    name: String,
    inner: Arc<dyn QueryStageExecutor>,
    statement: StatementContext,
}

impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.inner, f)
    }
}

#[async_trait]
impl QueryStageExecutor for Task {
    async fn execute_query_stage(&self, task: usize, context: Arc<TaskContext>) -> Result<Vec<ShuffleWritePartition>> {
        let began = Instant::now();
        let written = self.inner.execute_query_stage(task, context).await;
        let written = written.inspect_err(|error| log::warn!("{} failed: {error}", self.name)).map_err(mark)?;
        let metrics = self.collect_plan_metrics();
        let runs = metrics.iter().filter_map(|set| set.sum_by_name("runs_read")).map(|runs| runs.as_usize());
        let rows: u64 = written.iter().map(|partition| partition.num_rows).sum();
        log::info!("{} read {} runs and gave {rows} rows in {:.0?}", self.name, runs.sum::<usize>(), began.elapsed());
        Ok(written)
    }

    fn collect_plan_metrics(&self) -> Vec<MetricsSet> {
        let mut metrics = self.inner.collect_plan_metrics();
        // The scheduler counts on one set for each operator.
        if let Some(first) = metrics.first_mut() {
            warnings::add_as_metrics(&self.statement, first);
        }
        metrics
    }

    fn collect_runtime_stats_reports(&self) -> Vec<RuntimeStatsReport> {
        self.inner.collect_runtime_stats_reports()
    }

    fn collect_window_state_reports(&self) -> Result<Vec<WindowStateReport>> {
        self.inner.collect_window_state_reports()
    }

    fn collect_column_stats(&self) -> Vec<TaskColumnStats> {
        self.inner.collect_column_stats()
    }
}

//! Ballista's round-robin policy, with two guards for what it gets wrong when it rolls a stage back
//! after losing an executor.
//!
//! It never gives back the threads of that stage's tasks, so here they are counted afresh. And the
//! next stage keeps the output of the attempt that was rolled back beside that of the new one, so
//! rows would count twice. Such a job is failed before it reads them, and its client starts it again.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use async_trait::async_trait;
use ballista_core::JobId;
use ballista_core::error::BallistaError;
use ballista_core::serde::protobuf::{AvailableVcores, job_status, task_status};
use ballista_core::serde::scheduler::ExecutorData;
use ballista_scheduler::cluster::memory::InMemoryClusterState;
use ballista_scheduler::cluster::{BoundTask, ClusterState, DistributionPolicy};
use ballista_scheduler::config::TaskDistributionPolicy;
use ballista_scheduler::state::execution_stage::{ExecutionStage, StageOutput};
use ballista_scheduler::state::task_manager::JobInfoCache;
use datafusion::error::Result;

/// Why a job fails that is sure to work if it is submitted again.
pub const START_AGAIN: &str = "an executor was lost during a shuffle";

/// Whether `input` is each file that the successful tasks of `stage` wrote, once.
fn is_output_of(input: &StageOutput, stage: Option<&ExecutionStage>) -> bool {
    let Some(ExecutionStage::Successful(stage)) = stage else { return false };
    let mut written = Vec::new();
    for task in &stage.task_infos {
        if let task_status::Status::Successful(task) = &task.task_status {
            written.extend(task.partitions.iter().map(|file| (&task.executor_id, file.file_id, file.partition_id)));
        }
    }
    let read = input.partition_locations.values().flatten();
    let mut read: Vec<_> =
        read.map(|file| (&file.executor_meta.id, file.file_id, file.partition_id.partition_id as u64)).collect();
    written.sort_unstable();
    read.sort_unstable();
    written == read
}

/// Fails the jobs of `tasks` whose stages would not read just what was written, and drops their tasks.
async fn keep_sound(mut tasks: Vec<BoundTask>, jobs: &HashMap<JobId, JobInfoCache>) -> Vec<BoundTask> {
    let stages: HashSet<_> = tasks.iter().map(|(_, task)| (task.key.job_id.clone(), task.key.stage_id)).collect();
    for (id, stage) in stages {
        let Some(job) = jobs.get(&id) else { continue };
        let mut graph = job.execution_graph.write().await;
        let Some(ExecutionStage::Running(stage)) = graph.stages().get(&stage) else { continue };
        if !stage.inputs.iter().all(|(from, input)| is_output_of(input, graph.stages().get(from))) {
            log::warn!("job {id} must start again: {START_AGAIN}");
            graph.fail_job(START_AGAIN.to_owned());
            tasks.retain(|(_, task)| task.key.job_id != id);
        }
    }
    tasks
}

pub struct Checked(pub Arc<dyn ClusterState>);

impl std::fmt::Debug for Checked {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

#[async_trait]
impl DistributionPolicy for Checked {
    async fn bind_tasks(
        &self,
        budgets: Vec<&mut AvailableVcores>,
        jobs: Arc<HashMap<JobId, JobInfoCache>>,
    ) -> Result<Vec<BoundTask>> {
        let mut busy = HashMap::<String, u32>::new();
        let mut live = HashMap::new();
        for (id, job) in jobs.iter() {
            let graph = job.execution_graph.read().await;
            if matches!(graph.status().status, Some(job_status::Status::Failed(_))) {
                continue;
            }
            live.insert(id.clone(), job.clone());
            for task in graph.running_tasks() {
                *busy.entry(task.executor_id).or_default() +=
                    graph.task_vcores(task.stage_id, task.task_id).unwrap_or(1);
            }
        }
        let recounted = InMemoryClusterState::default();
        for budget in budgets {
            let Ok(executor) = self.0.get_executor_metadata(&budget.executor_id).await else { continue };
            let total_vcores = executor.specification.vcores;
            let available_vcores = total_vcores.saturating_sub(busy.get(&executor.id).copied().unwrap_or(0));
            // An executor whose running total is 0 would not be offered here.
            budget.vcores = total_vcores;
            let slots = ExecutorData { executor_id: executor.id.clone(), total_vcores, available_vcores };
            recounted.register_executor(executor, slots).await.map_err(BallistaError::into_datafusion)?;
        }
        let bound = recounted.bind_schedulable_tasks(TaskDistributionPolicy::RoundRobin, Arc::new(live), None).await;
        Ok(keep_sound(bound.map_err(BallistaError::into_datafusion)?, &jobs).await)
    }

    fn name(&self) -> &str {
        "checked round robin"
    }
}

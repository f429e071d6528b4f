//! Submits the chores of `index` and `convert` as a job, with a partition for each.

use std::collections::BTreeMap;
use std::sync::Arc;

use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::execution::TaskContext;
use datafusion_mzpeak::distributed::Executors;
use datafusion_mzpeak::engine::StatementContext;
use datafusion_mzpeak::{Error, Result};
use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt};

use crate::address::SchedulerAddress;
use crate::chore_exec::{ChoreExec, as_batch, rows_of};
use crate::exec::Query;

/// How often chores are submitted whose outcomes were lost with their executor.
const TRIES: usize = 3;

pub struct Chores(pub SchedulerAddress);

impl Chores {
    async fn outcomes(&self, task: Arc<TaskContext>, chores: Vec<String>) -> Result<Vec<String>> {
        let statement = StatementContext::of(task.session_config().options());
        let query = Query::new(self.0.clone(), task);
        let mut open: BTreeMap<u64, String> = (0..).zip(chores).collect();
        let mut outcomes = BTreeMap::new();
        let mut tries = 0;
        while !open.is_empty() {
            tries += 1;
            let partitions = open.clone().into_iter().map(|chore| Ok(vec![as_batch(&[chore])?]));
            let partitions = partitions.collect::<Result<Vec<_>>>()?;
            let table = MemorySourceConfig::try_new_exec(&partitions, partitions[0][0].schema(), None)?;
            let mut batches = query.run(Arc::new(ChoreExec(table))).await?.into_batches();
            let missing = open.len();
            while let Some(batch) = batches.next().await {
                match batch {
                    Ok(batch) => {
                        outcomes.extend(rows_of(&batch).into_iter().filter(|(number, _)| open.remove(number).is_some()))
                    }
                    Err(fault) if tries >= TRIES => return Err(fault.into()),
                    Err(_) => statement.warn("an executor was lost after it had done some work, so that is done again"),
                }
            }
            if tries >= TRIES && !open.is_empty() {
                return Err(Error::Store(format!("the cluster has not done {} of {missing} tasks", open.len())));
            }
        }
        Ok(outcomes.into_values().collect())
    }
}

impl Executors for Chores {
    fn run(&self, task: Arc<TaskContext>, chores: Vec<String>) -> BoxFuture<'_, Result<Vec<String>>> {
        self.outcomes(task, chores).boxed()
    }
}

//! Writes an index for each of some runs, here or on a cluster.

use datafusion::prelude::SessionContext;

use super::mz_index::{IndexSummary, build};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::session::registered_io;
use crate::study::{Listing, Sources, Study};

/// Writes `NAME.mzindex` beside each archive of `sources`, in place of any that is there.
pub async fn build_indexes(
    ctx: &SessionContext,
    sources: &Sources,
    progress: &Progress,
    mut done: impl FnMut(IndexSummary) + Send,
) -> Result {
    let io = registered_io(ctx)?.with_storage(sources.storage.clone());
    let listing = Listing::of(&io, sources).await?.only_archives("an index")?;
    let (task, runs) = (ctx.task_ctx(), Study::of_listing(&io, listing).await?.runs);
    #[cfg(feature = "distributed")]
    if let Some(cluster) = crate::distributed::Cluster::of(&task) {
        return elsewhere::build_on(&cluster, &task, &runs).await.map(|indexes| indexes.into_iter().for_each(done));
    }
    for run in runs {
        done(build(task.clone(), &io, run, progress).await?);
    }
    Ok(())
}

#[cfg(feature = "distributed")]
pub(super) use elsewhere::RunIndexes;

#[cfg(feature = "distributed")]
mod elsewhere {
    use std::sync::Arc;

    use datafusion::execution::TaskContext;
    use serde::{Deserialize, Serialize};

    use super::{IndexSummary, Result, build};
    use crate::distributed::{Chore, Cluster, SentRun};
    use crate::index::MzIndex;
    use crate::store::Io;
    use crate::study::Run;

    /// A chore is what is done again after a failure.
    const MOST_BYTES: u64 = 1 << 30;

    /// Runs to index, one after the other.
    #[derive(Serialize, Deserialize)]
    pub(in crate::write) struct RunIndexes(Vec<SentRun>);

    impl Chore for RunIndexes {
        const NAME: &'static str = "index runs";
        /// The points and the bytes of each index.
        type Outcome = Vec<(u64, u64)>;

        async fn carry_out(self, task: Arc<TaskContext>) -> Result<Self::Outcome> {
            let io = Io::of_task(&task);
            let mut sizes = Vec::new();
            for run in self.0 {
                let index = build(Arc::clone(&task), &io, run.unopened(&io)?, io.statement.progress()).await?;
                sizes.push((index.points, index.bytes));
            }
            Ok(sizes)
        }
    }

    pub(super) async fn build_on(
        cluster: &Cluster,
        task: &Arc<TaskContext>,
        runs: &[Run],
    ) -> Result<Vec<IndexSummary>> {
        let portions = cluster.portions(runs, MOST_BYTES, |run| run.archive.shape.size());
        let chore = |runs: &[Run]| runs.iter().map(SentRun::of).collect::<Result<_>>().map(RunIndexes);
        let chores: Vec<RunIndexes> = portions.into_iter().map(chore).collect::<Result<_>>()?;
        let summary = |(run, (points, bytes)): (&Run, _)| IndexSummary {
            location: MzIndex::location_for(&run.archive.location),
            points,
            bytes,
            archive_bytes: run.archive.shape.size(),
        };
        Ok(runs.iter().zip(cluster.run(task, &chores).await?.concat()).map(summary).collect())
    }
}

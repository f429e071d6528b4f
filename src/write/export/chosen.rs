//! Which spectra of which runs are to be written.

use std::sync::Arc;

use datafusion::execution::TaskContext;
use datafusion::prelude::SessionContext;

use super::hits::Hits;
use super::stored_run::StoredRun;
use crate::archive::{Entity, SpectrumCatalog};
use crate::by_run::session_runs;
use crate::error::{Result, bad_usage};
use crate::store::Io;
use crate::study::Run;

/// Spectra that are about to be written.
pub(crate) struct Export {
    task: Arc<TaskContext>,
    pub(super) io: Io,
    /// Each with the ascending indexes of its spectra.
    pub(super) runs: Vec<(Run, Vec<i64>)>,
    /// Whether this is one run with all that it has, in which titles stay as they are.
    pub(super) is_whole_run: bool,
}

impl Export {
    pub(crate) async fn of_hits(ctx: &SessionContext, hits: &mut Hits) -> Result<Self> {
        let (io, known) = session_runs(&ctx.state(), "writing spectra", "points", &[], &[]).await?;
        let mut runs = Vec::new();
        for run in known {
            let Some(indexes) = hits.by_run.remove(&run.name) else { continue };
            let catalog = SpectrumCatalog::load(&io, &run.archive, Entity::Spectrum).await?;
            if let Some(index) = indexes.iter().find(|&&index| catalog.position(index).is_none()) {
                bad_usage!("the result names spectrum {index} of the run '{}', which has no such spectrum", run.name);
            }
            runs.push((run, indexes.into_iter().collect()));
        }
        if let Some(name) = hits.by_run.keys().next() {
            bad_usage!("the result names the run '{name:.200}', which is not among the sources");
        }
        runs.sort_by(|a: &(Run, Vec<i64>), b| a.0.name.cmp(&b.0.name));
        Ok(Self { task: ctx.task_ctx(), io, runs, is_whole_run: false })
    }

    pub(crate) async fn of_run(task: Arc<TaskContext>, io: &Io, run: Run) -> Result<Self> {
        let indexes = SpectrumCatalog::load(io, &run.archive, Entity::Spectrum).await?.indexes.to_vec();
        Ok(Self { task, io: io.clone(), runs: vec![(run, indexes)], is_whole_run: true })
    }

    pub(super) async fn open(&self, run: &Run, entity: Entity) -> Result<StoredRun> {
        StoredRun::open(Arc::clone(&self.task), &self.io, run, entity).await
    }
}

//! Which spectra of which runs are to be written.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::execution::TaskContext;
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::SessionContext;

use super::hits::Hits;
use crate::archive::{Entity, SpectrumCatalog};
use crate::base::error::{Result, bad_usage};
use crate::base::statement::StatementContext;
use crate::question::records::StoredRun;
use crate::session::inputs::Origins;
use crate::store::Io;
use crate::study::Run;

/// Some spectra of one run.
pub(super) struct ChosenRun {
    /// Has the storage options of the table that the run belongs to.
    pub(super) io: Io,
    pub(super) run: Run,
    /// Ascending.
    pub(super) indexes: Vec<i64>,
    /// What the result calls those of them that it has a name for.
    pub(super) names: HashMap<i64, String>,
}

/// Spectra that are about to be written.
pub(crate) struct Export {
    task: Arc<TaskContext>,
    pub(super) runs: Vec<ChosenRun>,
    /// Whether this is one run with all that it has, in which titles stay as they are.
    pub(super) is_whole_run: bool,
}

impl Export {
    /// `hits` are from the rows of `plan`.
    pub(crate) async fn of_hits(ctx: &SessionContext, plan: &LogicalPlan, hits: &mut Hits) -> Result<Self> {
        let origins = Origins::of(&ctx.state(), plan, hits.columns).await?;
        let mut runs = Vec::new();
        for (name, spectra) in std::mem::take(&mut hits.by_run) {
            let (io, run) = origins.find(&name)?;
            let catalog = SpectrumCatalog::load(&io, &run.archive, Entity::Spectrum).await?;
            if let Some(index) = spectra.keys().find(|&&index| catalog.position(index).is_none()) {
                bad_usage!("the result names spectrum {index} of the run '{name}', which has no such spectrum");
            }
            let indexes = spectra.keys().copied().collect();
            let named = spectra.into_iter().filter(|(_, names)| !names.is_empty());
            let names = named.map(|(index, names)| (index, Vec::from_iter(names).join("; "))).collect();
            runs.push(ChosenRun { io, run, indexes, names });
        }
        Ok(Self { task: ctx.task_ctx(), runs, is_whole_run: false })
    }

    pub(crate) async fn of_run(task: Arc<TaskContext>, io: &Io, run: Run) -> Result<Self> {
        let indexes = SpectrumCatalog::load(io, &run.archive, Entity::Spectrum).await?.indexes.to_vec();
        Ok(Self {
            task,
            runs: vec![ChosenRun { io: io.clone(), run, indexes, names: HashMap::new() }],
            is_whole_run: true,
        })
    }

    pub(super) fn statement(&self) -> StatementContext {
        StatementContext::of(self.task.session_config().options())
    }

    /// The same spectra, with each run by itself.
    pub(super) fn into_runs(self) -> Vec<Self> {
        let alone = |run| Self { task: Arc::clone(&self.task), runs: vec![run], is_whole_run: self.is_whole_run };
        self.runs.into_iter().map(alone).collect()
    }

    pub(super) async fn open(&self, chosen: &ChosenRun, entity: Entity) -> Result<StoredRun> {
        StoredRun::open(Arc::clone(&self.task), &chosen.io, &chosen.run, entity).await
    }
}

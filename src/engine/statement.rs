//! One statement of a session, from its planning to its last row.

use std::sync::Arc;

use datafusion::execution::SessionState;
use datafusion::prelude::SessionContext;

use super::builder::Engine;
use super::progress::RunningPlan;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::statement::StatementContext;
use crate::session::has_opened_archives;
use crate::store::{Io, Location};
use crate::study::Snapshot;
use crate::table::StatementCatalogs;

/// One query or question. It sees one snapshot of its sources, and has its own warnings, progress and cancellation.
/// Copies share all, so another task can watch or cancel it.
#[derive(Clone)]
pub struct Statement {
    pub(super) engine: Engine,
    pub(super) context: StatementContext,
    /// The session as it was when the statement began, with the same tables.
    ctx: SessionContext,
}

impl Engine {
    /// Begins a statement.
    pub fn statement(&self) -> Statement {
        Statement::new(self, self.ctx.state())
    }
}

impl Statement {
    fn new(engine: &Engine, mut state: SessionState) -> Self {
        let context = StatementContext::new(engine.spelling);
        context.attach_to(state.config_mut().options_mut());
        let of_session = Arc::clone(engine.ctx.state_ref().read().catalog_list());
        let io = Io::new(state.config(), state.runtime_env());
        state.register_catalog_list(Arc::new(StatementCatalogs { of_session, io }));
        Self { engine: engine.clone(), context, ctx: SessionContext::new_with_state(state) }
    }

    /// A new one with the same settings, which protects what this one has read.
    pub(super) fn again(&self) -> Self {
        let again = Self::new(&self.engine, self.ctx.state());
        self.inputs().iter().for_each(|input| again.note_input(input));
        again
    }

    /// The session within this statement. Any function of this crate that is given it warns here, and sees this
    /// statement's snapshot.
    pub fn session(&self) -> &SessionContext {
        &self.ctx
    }

    pub(super) fn io(&self) -> Io {
        Io::of_session(&self.ctx)
    }

    /// All so far, each once and in their order.
    pub fn warnings(&self) -> Vec<String> {
        self.context.warnings()
    }

    /// Those that this has not given yet.
    pub fn take_warnings(&self) -> Vec<String> {
        self.context.take_warnings()
    }

    /// Gives `listener` each warning as it arises. Only the first listener counts.
    pub fn on_warning(&self, listener: impl Fn(&str) + Send + Sync + 'static) {
        self.context.on_warning(listener);
    }

    /// What it has done on the way, such as converting a run into the cache, and has not told yet.
    pub fn take_notices(&self) -> Vec<String> {
        self.context.take_notices()
    }

    /// Gives `listener` each such notice as it arises. Only the first listener counts.
    pub fn on_notice(&self, listener: impl Fn(&str) + Send + Sync + 'static) {
        self.context.on_notice(listener);
    }

    /// A line that sums up its result, once all rows have been read. For `quantify` it counts the flags.
    pub fn summary(&self) -> Option<String> {
        self.context.summary()
    }

    /// What it is busy with, or how far it has come.
    pub fn progress(&self) -> String {
        let line = self.context.progress().get();
        if line.is_empty() { self.context.part::<RunningPlan>().describe() } else { line }
    }

    /// For long work that reports its own progress, such as a conversion.
    pub fn progress_line(&self) -> &Progress {
        self.context.progress()
    }

    /// Ends its planning and the reading of its rows with [`Error::Cancelled`](crate::Error::Cancelled), now and later.
    pub fn cancel(&self) {
        self.context.cancel();
    }

    /// Runs `work` unless the statement is cancelled, while its progress says `what`.
    pub(super) fn doing<T>(
        &self,
        what: &str,
        work: impl Future<Output = Result<T>>,
    ) -> impl Future<Output = Result<T>> {
        self.context.progress().set(|| what.to_owned());
        // Planning is a large future, and each one around it would hold it twice.
        self.context.unless_cancelled(Box::pin(work))
    }

    /// The files and objects that it has tried to read. Its result is never written over them.
    pub fn inputs(&self) -> Vec<Location> {
        self.io().opened().all()
    }

    /// Adds to those a file that was read for it, such as its script.
    pub fn note_input(&self, input: &Location) {
        self.io().opened().note(input);
    }

    /// Opens the session's sources if no statement has looked for any archive, so that a wrong one never passes
    /// unnoticed.
    pub async fn check_sources(&self) -> Result {
        if let Some(sources) = self.engine.sources.as_ref().filter(|_| !has_opened_archives(&self.ctx)) {
            self.doing("opening sources", Snapshot::of(&self.io(), sources)).await?;
        }
        Ok(())
    }
}

impl std::fmt::Debug for Statement {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Statement").finish_non_exhaustive()
    }
}

//! What belongs to one statement, from its planning to its last row.
//!
//! It travels among a session's settings, which DataFusion hands to tables, rules, functions and operators alike. Where
//! those have none, as in a host's own `SessionContext::sql`, warnings go to the `log` crate.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use datafusion::common::config::{ConfigEntry, ConfigExtension, ConfigOptions, ExtensionOptions};
use datafusion::common::config_err;
use tokio::sync::watch;

use super::error::{Error, Result};
use super::progress::Progress;
use super::spelling::Spelling;
use super::warnings::Warnings;

/// The warnings, progress and cancellation of one statement, and what the layers above keep for it. Copies share all.
#[derive(Clone)]
pub struct StatementContext(Arc<State>);

struct State {
    spelling: Spelling,
    is_attended: bool,
    warnings: Warnings,
    notices: Warnings,
    summary: Mutex<Option<String>>,
    progress: Progress,
    is_cancelled: watch::Sender<bool>,
    parts: Mutex<HashMap<TypeId, Arc<dyn Any + Send + Sync>>>,
}

impl StatementContext {
    /// For a statement whose warnings someone will ask for.
    pub fn new(spelling: Spelling) -> Self {
        Self::with(spelling, true)
    }

    /// For work that a host has begun by itself.
    pub(crate) fn unattended() -> Self {
        let context = Self::with(Spelling::default(), false);
        context.on_warning(|warning| log::warn!("{warning}"));
        context.on_notice(|notice| log::info!("{notice}"));
        context
    }

    fn with(spelling: Spelling, is_attended: bool) -> Self {
        Self(Arc::new(State {
            spelling,
            is_attended,
            warnings: Warnings::default(),
            notices: Warnings::default(),
            summary: Mutex::default(),
            progress: Progress::default(),
            is_cancelled: watch::Sender::new(false),
            parts: Mutex::default(),
        }))
    }

    /// For a step that warns as part of this statement, and keeps all else to itself.
    pub(crate) fn step(&self) -> Self {
        let (warned, notified, step) = (self.clone(), self.clone(), Self::new(self.spelling()));
        step.on_warning(move |warning| warned.warn(warning));
        step.on_notice(move |notice| notified.notify(notice));
        step
    }

    /// The one among `settings`, or else a new one that logs its warnings.
    pub fn of(settings: &ConfigOptions) -> Self {
        settings.extensions.get::<Self>().cloned().unwrap_or_else(Self::unattended)
    }

    pub(crate) fn is_among(settings: &ConfigOptions) -> bool {
        settings.extensions.get::<Self>().is_some()
    }

    /// Makes all that is done with `settings` part of this statement.
    pub fn attach_to(&self, settings: &mut ConfigOptions) {
        settings.extensions.insert(self.clone());
    }

    /// Whether it spans a whole statement. One that is not stands for a single step of a host's.
    pub(crate) fn is_attended(&self) -> bool {
        self.0.is_attended
    }

    pub(crate) fn spelling(&self) -> Spelling {
        self.0.spelling
    }

    /// Adds a warning, unless it has been given already.
    pub fn warn(&self, warning: impl Into<String>) {
        self.0.warnings.add(warning.into());
    }

    /// All so far, in their order.
    pub fn warnings(&self) -> Vec<String> {
        self.0.warnings.all()
    }

    pub(crate) fn take_warnings(&self) -> Vec<String> {
        self.0.warnings.take_new()
    }

    /// Gives `listener` each warning as it arises. There is one listener, which is the first.
    pub fn on_warning(&self, listener: impl Fn(&str) + Send + Sync + 'static) {
        self.0.warnings.listen(Box::new(listener));
    }

    /// Tells of something that was done on the way and has no bearing on the result, such as a conversion.
    pub(crate) fn notify(&self, notice: impl Into<String>) {
        self.0.notices.add(notice.into());
    }

    pub(crate) fn take_notices(&self) -> Vec<String> {
        self.0.notices.take_new()
    }

    pub(crate) fn on_notice(&self, listener: impl Fn(&str) + Send + Sync + 'static) {
        self.0.notices.listen(Box::new(listener));
    }

    /// Sets the line that sums up its result, such as the counts of the flags of `quantify`.
    pub fn sum_up(&self, summary: impl Into<String>) {
        *self.0.summary.lock().unwrap_or_else(PoisonError::into_inner) = Some(summary.into());
    }

    /// That line, once all rows have been read.
    pub fn summary(&self) -> Option<String> {
        self.0.summary.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// What the statement is busy with.
    pub fn progress(&self) -> &Progress {
        &self.0.progress
    }

    pub(crate) fn cancel(&self) {
        self.0.is_cancelled.send_replace(true);
    }

    #[cfg(feature = "server")]
    pub(crate) fn is_cancelled(&self) -> bool {
        *self.0.is_cancelled.borrow()
    }

    /// Runs `work`, or drops it as soon as the statement is cancelled.
    pub(crate) async fn unless_cancelled<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let mut is_cancelled = self.0.is_cancelled.subscribe();
        tokio::select! {
            biased;
            _ = is_cancelled.wait_for(|is_cancelled| *is_cancelled) => Err(Error::Cancelled),
            outcome = work => outcome,
        }
    }

    /// The statement's one `T`, such as its snapshots of studies. It must not hold this context, or neither is freed.
    pub(crate) fn part<T: Any + Default + Send + Sync>(&self) -> Arc<T> {
        let mut parts = self.0.parts.lock().unwrap_or_else(PoisonError::into_inner);
        let part = parts.entry(TypeId::of::<T>()).or_insert_with(|| Arc::new(T::default()));
        Arc::clone(part).downcast().unwrap_or_default()
    }
}

impl fmt::Debug for StatementContext {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("StatementContext")
    }
}

impl ConfigExtension for StatementContext {
    const PREFIX: &'static str = "mzpeak_statement";
}

/// It has no entries, so it is neither shown nor sent to a cluster.
impl ExtensionOptions for StatementContext {
    fn as_any(&self) -> &dyn Any {
        self
    }

    fn as_any_mut(&mut self) -> &mut dyn Any {
        self
    }

    fn cloned(&self) -> Box<dyn ExtensionOptions> {
        Box::new(self.clone())
    }

    fn set(&mut self, key: &str, _: &str) -> datafusion::error::Result<()> {
        config_err!("there is no setting {key}")
    }

    fn entries(&self) -> Vec<ConfigEntry> {
        Vec::new()
    }
}

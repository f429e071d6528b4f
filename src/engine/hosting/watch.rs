//! Keeps the listing fresh while it is in use, and lists nothing while it is not.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::Instant;

use super::listing::{Listing, Offer};
use crate::base::error::Result;
use crate::engine::Engine;
use crate::study::spawned;

/// How long queries wait for a listing, which may have runs to convert, before they go on with the last.
const PATIENCE: Duration = Duration::from_secs(5);

/// Takes a line for the operator.
pub(super) type Log = Arc<dyn Fn(&str) + Send + Sync>;

pub(super) struct Watch {
    engine: Engine,
    pub(super) offer: Offer,
    /// The age that a listing may have when a query begins.
    most_age: Duration,
    log: Log,
    state: watch::Sender<State>,
}

#[derive(Clone)]
struct State {
    listing: Arc<Listing>,
    /// When the look that gave it began.
    listed: Instant,
    /// When the last look that has ended began, and why it failed.
    looked: Instant,
    fault: Option<String>,
    /// When the look that is under way began.
    looking: Option<Instant>,
    /// When a query last met a file that had changed.
    outdated: Option<Instant>,
    looks: u64,
}

impl Watch {
    /// Fails if anything of `offer` cannot be read.
    pub(super) async fn begin(engine: Engine, offer: Offer, most_age: Duration, log: Log) -> Result<Arc<Self>> {
        let listed = Instant::now();
        let listing = take_listing(&engine, &offer, &log, None).await?;
        let state = State { listing, listed, looked: listed, fault: None, looking: None, outdated: None, looks: 1 };
        Ok(Arc::new(Self { engine, offer, most_age, log, state: watch::Sender::new(state) }))
    }

    /// The listing for a query that begins now, with a warning if it is older than it should be.
    pub(super) async fn current(self: &Arc<Self>) -> (Arc<Listing>, Option<String>) {
        let arrival = Instant::now();
        let mut changes = self.state.subscribe();
        let outdated = changes.borrow().outdated;
        loop {
            let state = changes.borrow_and_update().clone();
            let age = arrival.saturating_duration_since(state.looked);
            let is_fresh = age <= self.most_age && outdated.is_none_or(|since| state.looked >= since);
            // From half the age on, so that a steady stream of queries never waits.
            if !is_fresh || age > self.most_age / 2 {
                self.look();
            }
            let warning = |cause: &str| {
                format!("the runs are those of {} seconds ago, since {cause}", state.listed.elapsed().as_secs())
            };
            if is_fresh {
                let warning = state.fault.as_ref().map(|fault| warning(&format!("listing them fails now: {fault}")));
                return (state.listing, warning);
            }
            let deadline = state.looking.unwrap_or_else(Instant::now) + PATIENCE;
            if tokio::time::timeout_at(deadline, changes.changed()).await.is_err() {
                let warning = warning("they are still being listed or converted");
                return (state.listing, Some(warning));
            }
        }
    }

    /// Makes the next query wait for a new listing.
    pub(super) fn outdate(&self) {
        self.state.send_modify(|state| state.outdated = Some(Instant::now()));
    }

    /// The runs in the listing, and how often the sources have been listed.
    pub(super) fn counts(&self) -> (usize, u64) {
        let state = self.state.borrow();
        (state.listing.snapshot.study.runs.len(), state.looks)
    }

    /// Begins a listing, unless one is under way. It goes on when the query that needed it has left.
    fn look(self: &Arc<Self>) {
        let began = Instant::now();
        let claim = |state: &mut State| state.looking.is_none().then(|| state.looking = Some(began)).is_some();
        if !self.state.send_if_modified(claim) {
            return;
        }
        let (watch, looker) = (Arc::clone(self), Arc::clone(self));
        let earlier = Arc::clone(&self.state.borrow().listing);
        let taking =
            spawned(async move { take_listing(&looker.engine, &looker.offer, &looker.log, Some(&earlier)).await });
        tokio::spawn(async move { watch.publish(began, taking.await) });
    }

    fn publish(&self, began: Instant, taken: Result<Arc<Listing>>) {
        let fault = taken.as_ref().err().map(ToString::to_string);
        if let Some(fault) = fault.as_ref().filter(|_| self.state.borrow().fault != fault) {
            (self.log)(&format!("warning: listing the sources fails: {fault}"));
        }
        self.state.send_modify(|state| {
            (state.looked, state.fault, state.looking, state.looks) = (began, fault, None, state.looks + 1);
            if let Ok(listing) = taken {
                (state.listing, state.listed) = (listing, began);
            }
        });
    }
}

/// Tells the operator of conversions, and of the warnings that are new.
async fn take_listing(engine: &Engine, offer: &Offer, log: &Log, earlier: Option<&Listing>) -> Result<Arc<Listing>> {
    let (statement, notices) = (engine.statement(), Arc::clone(log));
    statement.on_notice(move |notice| notices(notice));
    let listing = Listing::take(&statement, offer, earlier).await?;
    let is_new = |warning: &&String| earlier.is_none_or(|earlier| !earlier.warnings.contains(warning));
    listing.warnings.iter().filter(is_new).for_each(|warning| log(&format!("warning: {warning}")));
    Ok(Arc::new(listing))
}

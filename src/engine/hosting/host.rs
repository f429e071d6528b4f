//! The session that is served, and what it gives each request.

use std::sync::Arc;
use std::time::Duration;

use datafusion::common::TableReference;

use super::guest::Guest;
use super::listing::Offer;
use super::policy::Policy;
use super::template::Templates;
use super::watch::{Log, Watch};
use crate::base::error::{Result, bad_usage};
use crate::engine::Engine;
use crate::store::Location;

pub(crate) struct HostOptions {
    /// Names of tables, and the files that hold them.
    pub(crate) table_files: Vec<(String, String)>,
    /// The age that a listing may have when a query begins.
    pub(crate) refresh: Duration,
    /// The bytes of one guest's memory, of its own tables, and of the temporary files of all guests.
    pub(crate) memory_limit: usize,
    pub(crate) table_limit: usize,
    pub(crate) spill_limit: usize,
    pub(crate) log: Log,
}

pub(crate) struct Host {
    watch: Arc<Watch>,
    templates: Arc<Templates>,
    table_limit: usize,
}

impl Host {
    /// Guests get the sources, functions and settings of `engine`, and none of its other tables.
    pub(crate) async fn open(engine: &Engine, options: HostOptions) -> Result<Self> {
        let Some(sources) = engine.sources.as_deref().cloned() else {
            bad_usage!("a server needs at least one source");
        };
        let located = |(name, file): (String, String)| Ok((name, Location::parse(&file)?));
        let table_files = options.table_files.into_iter().map(located).collect::<Result<_>>()?;
        let policy = Policy::new(&sources);
        let templates = Templates::new(engine.ctx.state(), policy, options.memory_limit, options.spill_limit)?;
        let watch = Watch::begin(engine.clone(), Offer { sources, table_files }, options.refresh, options.log).await?;
        let host = Self { watch, templates: Arc::new(templates), table_limit: options.table_limit };
        // A table's name is refused here, and not at each request.
        host.guest().await?;
        Ok(host)
    }

    /// A session for one request.
    pub(crate) async fn guest(&self) -> Result<Guest> {
        let (listing, warning) = self.watch.current().await;
        let guest = Guest::new(&self.templates, &self.watch.offer.sources, listing, self.table_limit)?;
        warning.into_iter().for_each(|warning| guest.statement().context.warn(warning));
        Ok(guest)
    }

    /// As SQL knows them, which lowers a name that is not quoted.
    pub(crate) fn names_of_table_files(&self) -> Vec<String> {
        self.watch
            .offer
            .table_files
            .iter()
            .map(|(name, _)| TableReference::parse_str(name).table().to_owned())
            .collect()
    }

    /// Makes the next guest wait for a new listing.
    pub(crate) fn outdate(&self) {
        self.watch.outdate();
    }

    /// The runs that are served, and how often the sources have been listed.
    pub(crate) fn counts(&self) -> (usize, u64) {
        self.watch.counts()
    }
}

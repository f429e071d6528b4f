//! Adds the extension, sources and small tables to a session.

pub(crate) mod inputs;
mod planner;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use datafusion::catalog::TableProvider;
use datafusion::common::TableReference;
use datafusion::datasource::MemTable;
use datafusion::prelude::SessionContext;

use self::planner::OneSnapshot;
use crate::base::error::{At, Result};
use crate::base::settings::MzPeakOptions;
use crate::format::sheet::read_table;
use crate::question::massql::MassQlFunction;
use crate::question::trace::{Integration, Output, TargetsFunction, TraceFunction};
use crate::session::inputs::{Inputs, ProtectInputs};
use crate::store::{Io, Location, Shared, StorageOptions, read_whole};
use crate::study::{Sources, Study};
use crate::table::{Factory, History, MzPeakTable, NotingFactory, ReadMzPeak, SourceSchema, Table};
use crate::{function, optimizer};

/// Adds the functions, `read_mzpeak`, `xic`, `quantify`, `targets`, `massql`, `STORED AS MZPEAK` and the `mzpeak.*` settings to a session.
/// Calling it again changes nothing.
pub fn register(ctx: &SessionContext) -> Result {
    {
        let state = ctx.state_ref();
        let mut state = state.write();
        if state.config().get_extension::<Shared>().is_some() {
            return Ok(());
        }
        let config = state.config_mut();
        config.set_extension(Arc::new(Shared::default()));
        config.set_extension(Arc::new(History::default()));
        let options = MzPeakOptions::of(config.options());
        config.options_mut().extensions.insert(options);
        for factory in state.table_factories_mut().values_mut() {
            *factory = Arc::new(NotingFactory(Arc::clone(factory)));
        }
        state.table_factories_mut().insert("MZPEAK".to_owned(), Arc::new(Factory));
        function::register(&mut *state)?;
        optimizer::register(&mut state)?;
        OneSnapshot::install(&mut state);
        let protection = ProtectInputs(Inputs::of_session(&state));
        state.add_analyzer_rule(Arc::new(protection));
    }
    ctx.register_udtf("read_mzpeak", Arc::new(ReadMzPeak));
    ctx.register_udtf("massql", Arc::new(MassQlFunction));
    ctx.register_udtf("targets", Arc::new(TargetsFunction));
    for output in [Output::Scans { hides_channels: false }, Output::Peaks(Integration::Peak)] {
        ctx.register_udtf(output.function(), Arc::new(TraceFunction(output)));
    }
    Ok(())
}

/// Makes `sources` the session's tables `points`, `spectra` and so on, in place of any earlier
/// ones, and checks that they open. It calls [`register`].
///
/// Each query looks at the sources afresh, so it sees runs that were added or replaced since.
pub async fn register_sources(ctx: &SessionContext, sources: impl IntoIterator<Item = impl AsRef<str>>) -> Result {
    let sources = Sources::new(sources)?;
    register(ctx)?;
    Study::open(&Io::of_session(ctx), &sources).await?;
    register_sources_lazily(ctx, sources)
}

/// As [`register_sources`], but nothing is read before a query uses one of the tables.
pub fn register_sources_lazily(ctx: &SessionContext, sources: Sources) -> Result {
    register(ctx)?;
    SourceSchema::install(ctx, sources)
}

/// Adds storage options for all of the session's remote stores. It calls [`register`].
pub fn set_storage_options(ctx: &SessionContext, options: &StorageOptions) -> Result {
    register(ctx)?;
    Shared::of_session(ctx).clients.add_options(options);
    Ok(())
}

/// The files and objects that the session has tried to read so far, outside the statements of an [`Engine`](crate::engine::Engine).
pub fn opened_locations(ctx: &SessionContext) -> Vec<Location> {
    Io::of_session(ctx).opened().all()
}

/// Whether the session has looked for any archive so far.
pub fn has_opened_archives(ctx: &SessionContext) -> bool {
    Shared::of_session(ctx).has_searched.load(Ordering::Relaxed)
}

/// What a read needs from `ctx`, which is registered first.
pub(crate) fn registered_io(ctx: &SessionContext) -> Result<Io> {
    register(ctx)?;
    Ok(Io::of_session(ctx))
}

impl MzPeakTable {
    /// Opens `table` over `sources`, to be registered under any name.
    pub async fn open(ctx: &SessionContext, sources: Sources, table: Table) -> Result<Self> {
        Ok(Self::for_one_query(registered_io(ctx)?, sources, table).await?.for_later())
    }
}

/// Reads a CSV, TSV, workbook, JSON or Parquet file into memory as the table `name`.
///
/// Text files may be in UTF-8, UTF-16 or Windows-1252, with a title above the header and with
/// decimal commas. A column is numeric if all of its cells are; `run` is always text.
pub async fn register_table_file(ctx: &SessionContext, name: &str, file: &str) -> Result {
    let location = Location::parse(file)?;
    let io = registered_io(ctx)?;
    let bytes = read_whole(&io, &location).await.at(&location)?;
    let batch = read_table(bytes, &location, &io.statement).at(&location)?;
    let table: Arc<dyn TableProvider> = Arc::new(MemTable::try_new(batch.schema(), vec![vec![batch]])?);
    History::of(&ctx.copied_config()).note_file_of(&table, location);
    ctx.register_table(TableReference::parse_str(name), table)?;
    Ok(())
}

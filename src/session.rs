//! Adds the extension, sources and small tables to a session.

pub(crate) mod inputs;
mod pivot;
mod planner;
mod table_files;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use datafusion::catalog::TableFunctionImpl;
use datafusion::common::TableReference;
use datafusion::execution::SessionState;
use datafusion::prelude::SessionContext;

use self::pivot::PivotPlanner;
use self::planner::OneSnapshot;
#[cfg(feature = "server")]
pub(crate) use self::table_files::read_table_file;
use self::table_files::{FilePlanner, ReadFunction, ReadOptions};
use crate::base::error::{Result, bad_usage};
use crate::base::settings::MzPeakOptions;
use crate::question::massql::MassQlFunction;
use crate::question::search::SearchFunction;
use crate::question::sql::NamedArguments;
use crate::question::trace::{ListFunction, QuantifyFunction, XicFunction};
use crate::session::inputs::{Inputs, ProtectInputs};
use crate::store::{Io, Location, Shared, StorageOptions};
use crate::study::{Sources, Study};
use crate::table::{Factory, History, MzPeakTable, NotingFactory, ReadMzPeak, SourceSchema, Table};
use crate::{function, optimizer};

/// Adds the functions, `read_mzpeak`, the questions as table functions, `STORED AS MZPEAK` and the `mzpeak.*` settings
/// to a session. It also guards all of the session's queries against faults of DataFusion that give wrong rows.
/// Calling it again changes nothing.
pub fn register(ctx: &SessionContext) -> Result {
    install(ctx, true).map(drop)
}

/// As [`register`], but the session keeps DataFusion's own rules and aggregates, and with them its known wrong answers,
/// for our tables too. The manual's page on Rust names those.
///
/// It must come before anything else of this crate is done with the session. A later [`register`] changes nothing.
pub fn register_without_guards(ctx: &SessionContext) -> Result {
    if install(ctx, false)? {
        bad_usage!("the session has the guards already; call register_without_guards before anything else");
    }
    Ok(())
}

/// Whether a session has the guards.
struct HasGuards(bool);

/// Returns whether the session has the guards, which only the first call decides.
fn install(ctx: &SessionContext, guards: bool) -> Result<bool> {
    let state = ctx.state_ref();
    let mut state = state.write();
    if let Some(earlier) = state.config().get_extension::<HasGuards>() {
        return Ok(earlier.0);
    }
    let config = state.config_mut();
    config.set_extension(Arc::new(HasGuards(guards)));
    config.set_extension(Arc::new(Shared::default()));
    config.set_extension(Arc::new(History::default()));
    let options = MzPeakOptions::of(config.options());
    config.options_mut().extensions.insert(options);
    for factory in state.table_factories_mut().values_mut() {
        *factory = Arc::new(NotingFactory(Arc::clone(factory)));
    }
    state.table_factories_mut().insert("MZPEAK".to_owned(), Arc::new(Factory));
    function::register(&mut *state)?;
    let planner = Arc::new(OneSnapshot(Arc::clone(state.query_planner())));
    *state = optimizer::with_rules(&mut state, guards)?.with_query_planner(planner).build();
    let protection = ProtectInputs(Inputs::of_session(&state));
    state.add_analyzer_rule(Arc::new(protection));
    state.register_udtf("read_mzpeak", Arc::new(ReadMzPeak));
    add_table_functions(&mut state)?;
    state.register_relation_planner(Arc::new(PivotPlanner))?;
    Ok(guards)
}

fn add_table_functions(state: &mut SessionState) -> Result {
    let mut functions: Vec<(_, Arc<dyn TableFunctionImpl>)> = vec![
        ("massql", Arc::new(MassQlFunction)),
        ("quantify", Arc::new(QuantifyFunction)),
        ("targets", Arc::new(ListFunction::Targets)),
        ("xic", Arc::new(XicFunction)),
    ];
    // A host may well have functions of such common names.
    let is_free = |name: &str| !state.table_functions().contains_key(name);
    if is_free("target_columns") {
        functions.push(("target_columns", Arc::new(ListFunction::Columns)));
    }
    if is_free("search") {
        functions.push(("search", Arc::new(SearchFunction)));
    }
    for name in table_files::FUNCTIONS.into_iter().filter(|name| is_free(name)) {
        functions.push((name, Arc::new(ReadFunction(name))));
    }
    if is_free(table_files::FUNCTIONS[0]) {
        state.register_relation_planner(Arc::new(FilePlanner))?;
    }
    state.register_relation_planner(Arc::new(NamedArguments(functions.iter().map(|(name, _)| *name).collect())))?;
    for (name, function) in functions {
        state.register_udtf(name, function);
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

/// Reads a CSV, TSV, workbook, JSON or Parquet file, or a peak list such as MGF, into memory as the table `name`.
///
/// Text files may be in UTF-8, UTF-16 or Windows-1252, with a title above the header and with
/// decimal commas. A column is numeric if all of its cells are; `run` is always text.
pub async fn register_table_file(ctx: &SessionContext, name: &str, file: &str) -> Result {
    let location = Location::parse(file)?;
    let io = registered_io(ctx)?;
    let table = table_files::load(&io, std::slice::from_ref(&location), &ReadOptions::default()).await?;
    History::of(&ctx.copied_config()).note_file_of(&table, location);
    ctx.register_table(TableReference::parse_str(name), table)?;
    Ok(())
}

//! A call of `search`, and its table function.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::catalog::{TableFunctionArgs, TableFunctionImpl, TableProvider};
use datafusion::error::Result as EngineResult;
use datafusion::execution::SessionState;
use futures::future::BoxFuture;

use super::hits::{HIT_COLUMNS, NETWORK_COLUMNS, columns};
use super::library_fields::type_of_field;
use super::network::own_spectra;
use super::options::SearchOptions;
use super::queries::Queries;
use super::query_file::read_query_file;
use super::query_table::read_query_batches;
use super::question::Search;
use super::rank::RankHits;
use crate::base::error::{At, Result, bad_usage};
use crate::question::sql::Arguments;
use crate::question::subject::Named;
use crate::question::{Call, Kept, Prepared, QuestionTable, SessionSources, state_of};
use crate::scan::Column;
use crate::store::Io;

/// Where the query spectra come from.
#[derive(Debug, Clone)]
enum Spectra {
    Given(Arc<Queries>),
    /// A table or a file, which each query reads afresh.
    Named(String),
    /// Those of the runs that are searched.
    Own,
}

/// The spectra that are like some others.
#[derive(Debug, Clone)]
pub(crate) struct SearchCall {
    spectra: Spectra,
    pub(crate) options: SearchOptions,
    kept_types: Vec<DataType>,
    columns: Vec<Column>,
}

fn place_of(name: &str) -> String {
    format!("the query spectra in '{name}'")
}

impl SearchCall {
    /// Of [searchable](Queries::searchable) spectra.
    pub(crate) fn of_queries(queries: Queries, options: &SearchOptions) -> Result<Self> {
        let kept_types = queries.kept.types();
        Self::new(Spectra::Given(Arc::new(queries)), options, kept_types)
    }

    /// Of the spectra in a table or a file, neither of which is read for this.
    pub(crate) async fn of_name(state: &SessionState, name: &str, options: &SearchOptions) -> Result<Self> {
        let kept_types = match Named::find(state, name).await.at(place_of(name))? {
            Named::File(_) => options.keep.iter().map(|field| type_of_field(field)).collect(),
            Named::Table(table) => table.types_of(&options.keep).at(place_of(name))?,
        };
        Self::new(Spectra::Named(name.to_owned()), options, kept_types)
    }

    /// Of the runs' own spectra, for `options` that ask for a network.
    pub(crate) fn of_network(options: &SearchOptions) -> Result<Self> {
        Self::new(Spectra::Own, options, NETWORK_COLUMNS.map(|(_, ty)| ty).into())
    }

    fn new(spectra: Spectra, options: &SearchOptions, kept_types: Vec<DataType>) -> Result<Self> {
        options.check()?;
        if options.network && !matches!(spectra, Spectra::Own) {
            bad_usage!("a network compares the spectra of the runs with each other, so it takes no query spectra");
        }
        Ok(Self { spectra, columns: columns(options, &kept_types), options: options.clone(), kept_types })
    }

    /// The same call, of the spectra as they are now, and with hidden copies of its own columns at its end.
    pub(crate) async fn for_plot(&self, state: &SessionState) -> Result<(Self, Arc<Queries>)> {
        let queries = self.queries(state).await?;
        let mut call = Self { spectra: Spectra::Given(Arc::clone(&queries)), ..self.clone() };
        call.columns.extend(self.columns.iter().take(HIT_COLUMNS).map(crate::question::hidden_copy));
        Ok((call, queries))
    }

    async fn queries(&self, state: &SessionState) -> Result<Arc<Queries>> {
        let name = match &self.spectra {
            Spectra::Given(queries) => return Ok(Arc::clone(queries)),
            Spectra::Named(name) => name,
            Spectra::Own => return self.own_queries(state).await,
        };
        let io = Io::new(state.config(), state.runtime_env());
        let mut queries = match Named::find(state, name).await.at(place_of(name))? {
            Named::File(file) if file.sent.is_some() => {
                bad_usage!("{name}: send spectra as a table, under a name without a dot")
            }
            Named::File(file) => read_query_file(state.task_ctx(), &io, &file.location, &self.options).await?,
            Named::Table(table) => {
                // A query is known by its place, which more partitions would leave to chance.
                let mut state = state.clone();
                state.config_mut().options_mut().execution.target_partitions = 1;
                let batches = table.rows(&state, "query spectra").await.at(place_of(name))?;
                read_query_batches(&batches, &self.options, &io.statement).at(place_of(name))?
            }
        };
        if !queries.spectra.is_empty() {
            queries = queries.searchable(&self.options, &io.statement).at(place_of(name))?;
        }
        queries.kept = Kept::with_types(queries.kept, &self.kept_types)?;
        Ok(Arc::new(queries))
    }

    async fn own_queries(&self, state: &SessionState) -> Result<Arc<Queries>> {
        let sources = SessionSources::required(state, self.signal(), self.name()).await?;
        let (io, runs) = sources.open(self.signal()).await?.current_runs(state).await?;
        let statement = io.statement.clone();
        let queries = own_spectra(state.task_ctx(), io, runs, &self.options).await?;
        Ok(Arc::new(if queries.spectra.is_empty() {
            queries
        } else {
            queries.searchable(&self.options, &statement)?
        }))
    }
}

impl Call for SearchCall {
    fn name(&self) -> &'static str {
        "search"
    }

    fn columns(&self) -> &[Column] {
        &self.columns
    }

    fn named_inputs(&self) -> Vec<&str> {
        if let Spectra::Named(name) = &self.spectra { vec![name] } else { Vec::new() }
    }

    fn prepare<'a>(
        &'a self,
        state: &'a SessionState,
        _: &'a SessionSources,
        _: &'a [Column],
    ) -> BoxFuture<'a, Result<Prepared>> {
        Box::pin(async move {
            let question = Arc::new(Search::new(self.queries(state).await?, self.options.clone()));
            Ok(Prepared { question, across_runs: vec![Arc::new(RankHits(self.options.top))] })
        })
    }
}

/// `search('spectra' [, name => value]...)`.
#[derive(Debug)]
pub(crate) struct SearchFunction;

impl TableFunctionImpl for SearchFunction {
    fn call_with_args(&self, args: TableFunctionArgs) -> EngineResult<Arc<dyn TableProvider>> {
        let arguments = Arguments::new("search", "spectra", args.exprs())?;
        let options: SearchOptions = arguments.options(&[])?;
        if options.network && arguments.subject.is_none() {
            return Ok(Arc::new(QuestionTable(Arc::new(SearchCall::of_network(&options)?))));
        }
        let Some(name) = arguments.lone_text() else {
            bad_usage!(
                "search takes the name of a table or a file of spectra, and then options by name, as in \
                 search('library.msp', top => 5)"
            );
        };
        let call = if options.keep.is_empty() {
            SearchCall::new(Spectra::Named(name.to_owned()), &options, Vec::new())?
        } else {
            // DataFusion calls table functions synchronously.
            let state = state_of(args.session(), "search")?;
            Io::new(state.config(), state.runtime_env()).block_on(|_| SearchCall::of_name(state, name, &options))?
        };
        Ok(Arc::new(QuestionTable(Arc::new(call))))
    }
}

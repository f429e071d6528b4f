//! Follows the columns `run` and `spectrum_index` of a result back to the archives that they were read from.

use std::collections::BTreeMap;
use std::sync::Arc;

use datafusion::catalog::TableProvider;
use datafusion::datasource::{MemTable, source_as_provider};
use datafusion::execution::SessionState;
use datafusion::logical_expr::{Distinct, Expr, LogicalPlan};

use super::tables::tables_in;
use crate::base::error::{Result, bad_usage};
use crate::base::statement::StatementContext;
use crate::question::{QuestionTable, SessionSources};
use crate::store::Io;
use crate::study::{Run, Snapshot, Sources};
use crate::table::{History, MzPeakTable};

type Table = Arc<dyn TableProvider>;

/// The archives that the rows of a result may have come from.
pub(crate) struct Origins {
    /// By the name of the run. Each comes with what reads it.
    runs: BTreeMap<String, Vec<(Io, Run)>>,
    /// Several tables may stand for the same sources, which are listed only once.
    opened: Vec<Sources>,
}

impl Origins {
    /// `columns` are the places of `run` and `spectrum_index` in the result of `plan`.
    pub(crate) async fn of(state: &SessionState, plan: &LogicalPlan, [run, index]: [usize; 2]) -> Result<Self> {
        let history = History::of(state.config());
        let is_of_archives = |table: &Table| table.is::<MzPeakTable>() || is_question(table);
        let feeders = [index, run].map(|column| feeders(plan, column));
        let certain = feeders.iter().find(|tables| !tables.is_empty() && tables.iter().all(is_of_archives));
        // Rows from a list name the session's runs, or those of any archives that the list was joined with.
        let tables = certain.cloned().unwrap_or_else(|| tables_in(plan));
        let mut sources: Vec<Sources> = tables.iter().filter_map(sources_of).collect();
        if certain.is_none() || tables.iter().any(is_question) {
            sources.extend(SessionSources::of(state, crate::table::Table::POINTS).await?.map(|own| own.sources));
        }
        if sources.is_empty() && history.scanned_sources().is_empty() {
            bad_usage!("writing spectra reads the session's sources, and it has none; name archives, or register them");
        }
        let mut origins = Self { runs: BTreeMap::new(), opened: Vec::new() };
        for sources in &sources {
            origins.add(state, sources).await?;
        }
        let is_copy = |table: &Table| table.is::<MemTable>() && history.files_of(table).is_empty();
        if certain.is_none() && feeders.iter().flatten().any(is_copy) {
            if history.has_forgotten_sources() {
                StatementContext::of(state.config_options()).warn(
                    "the rows come from a table in memory, and are taken to name runs that the session has read of late",
                );
            }
            for sources in history.scanned_sources() {
                // What is gone since then can no longer be mistaken for anything.
                let _ = origins.add(state, &sources).await;
            }
        }
        Ok(origins)
    }

    async fn add(&mut self, state: &SessionState, sources: &Sources) -> Result {
        if self.opened.iter().any(|other| other.locations == sources.locations && other.storage == sources.storage) {
            return Ok(());
        }
        let io = Io::new(state.config(), state.runtime_env()).with_storage(sources.storage.clone());
        for run in Snapshot::of(&io, sources).await?.study.runs.iter().cloned() {
            let namesakes = self.runs.entry(run.name.clone()).or_default();
            let location = &run.archive.location;
            if !namesakes.iter().any(|(_, other)| super::protection::is_same_file(&other.archive.location, location)) {
                namesakes.push((io.clone(), run));
            }
        }
        self.opened.push(sources.clone());
        Ok(())
    }

    /// The one archive that rows with this `run` can mean.
    pub(crate) fn find(&self, name: &str) -> Result<(Io, Run)> {
        match self.runs.get(name).map_or(&[][..], Vec::as_slice) {
            [only] => Ok(only.clone()),
            [] => bad_usage!("the result names the run '{name:.200}', which is not among the sources"),
            [(_, one), (_, other), ..] => bad_usage!(
                "the result names the run '{name}', which may be {} or {}; select run and spectrum_index straight from \
                 one table of archives, or read both through one read_mzpeak([...]), which names them apart",
                one.archive.location,
                other.archive.location
            ),
        }
    }
}

/// A question is put to the session's sources.
fn is_question(table: &Table) -> bool {
    table.is::<QuestionTable>()
}

fn sources_of(table: &Table) -> Option<Sources> {
    table.downcast_ref::<MzPeakTable>().map(|archives| archives.sources().clone())
}

/// The tables whose values may end up in one column of `plan`.
fn feeders(plan: &LogicalPlan, column: usize) -> Vec<Table> {
    let of_expression = |expr: &Expr, input: &LogicalPlan| {
        let columns = expr.column_refs().into_iter().filter_map(|column| input.schema().maybe_index_of_column(column));
        columns.flat_map(|column| feeders(input, column)).collect()
    };
    match plan {
        LogicalPlan::TableScan(scan) if scan.source.get_logical_plan().is_none() => {
            Vec::from_iter(source_as_provider(&scan.source))
        }
        LogicalPlan::Projection(projection) => of_expression(&projection.expr[column], &projection.input),
        LogicalPlan::Distinct(Distinct::On(distinct)) => of_expression(&distinct.select_expr[column], &distinct.input),
        LogicalPlan::SubqueryAlias(_) | LogicalPlan::Union(_) => {
            plan.inputs().into_iter().flat_map(|input| feeders(input, column)).collect()
        }
        // Other steps hand a column on under its name, or else make it of anything that they read.
        _ => {
            let name = plan.schema().qualified_field(column).into();
            let handed_on = |input: &LogicalPlan| Some(feeders(input, input.schema().maybe_index_of_column(&name)?));
            let is_recursive = matches!(plan, LogicalPlan::RecursiveQuery(_));
            plan.inputs().into_iter().find_map(handed_on).filter(|_| !is_recursive).unwrap_or_else(|| tables_in(plan))
        }
    }
}

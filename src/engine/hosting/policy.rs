//! What a guest may run. Whatever is not listed here is refused.

use datafusion::catalog::TableProvider;
use datafusion::catalog::cte_worktable::CteWorkTable;
use datafusion::catalog::streaming::StreamingTable;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::datasource::{MemTable, source_as_provider};
use datafusion::error::Result as EngineResult;
use datafusion::functions_table::generate_series::GenerateSeriesTable;
use datafusion::logical_expr::{DdlStatement, LogicalPlan, Statement, TableScan};
use datafusion::optimizer::AnalyzerRule;

use crate::base::error::{Error, Result};
use crate::question::QuestionTable;
use crate::question::trace::TargetsTable;
use crate::study::Sources;
use crate::table::MzPeakTable;

/// The settings that only choose between ways to the same files.
const SWITCHES: [&str; 7] = [
    "mzpeak.pruning",
    "mzpeak.intensity_pruning",
    "mzpeak.window_join",
    "mzpeak.reduce",
    "mzpeak.by_spectrum",
    "mzpeak.page_reader",
    "mzpeak.many_chunks",
];

#[derive(Debug)]
pub(super) struct Policy {
    /// The identity of the sources that are served.
    sources: Vec<String>,
}

fn refused(what: &str) -> Error {
    Error::Forbidden(format!(
        "{what} is not allowed on a server; it takes a query, and before that CREATE VIEW, CREATE TABLE AS and SET for \
         that request alone"
    ))
}

impl Policy {
    pub(super) fn new(sources: &Sources) -> Self {
        Self { sources: sources.identity() }
    }

    /// Admits a query, or what defines something for the guest's own query.
    pub(super) fn check_statement(&self, plan: &LogicalPlan) -> Result {
        match plan {
            LogicalPlan::Ddl(DdlStatement::CreateView(view)) => self.check_query(&view.input),
            LogicalPlan::Ddl(DdlStatement::CreateMemoryTable(table)) => self.check_query(&table.input),
            LogicalPlan::Statement(Statement::SetVariable(set)) if SWITCHES.contains(&&*set.variable) => Ok(()),
            LogicalPlan::Statement(Statement::SetVariable(set)) => Err(Error::Forbidden(format!(
                "a server's clients cannot set {:.60}, but only {}",
                set.variable,
                SWITCHES.join(", ")
            ))),
            query => self.check_query(query),
        }
    }

    fn check_query(&self, plan: &LogicalPlan) -> Result {
        let mut plans = vec![plan.clone()];
        while let Some(plan) = plans.pop() {
            plan.apply_with_subqueries(|step| {
                match step {
                    LogicalPlan::TableScan(scan) => plans.extend(self.check_scan(scan)?),
                    other => check_step(other)?,
                }
                Ok(TreeNodeRecursion::Continue)
            })?;
        }
        Ok(())
    }

    /// Gives the plan of a view, which is still to be checked.
    fn check_scan(&self, scan: &TableScan) -> Result<Option<LogicalPlan>> {
        match (scan.source.get_logical_plan(), source_as_provider(&scan.source)) {
            (Some(view), _) => Ok(Some(view.into_owned())),
            (None, Ok(table)) if self.admits(&*table, scan) => Ok(None),
            _ => Err(Error::Forbidden(format!("{:.200} is none of the tables that are served", scan.table_name))),
        }
    }

    fn admits(&self, table: &dyn TableProvider, scan: &TableScan) -> bool {
        let is_served = |table: &MzPeakTable| table.sources().identity() == self.sources;
        let is_of_catalog = table.is::<StreamingTable>() && scan.table_name.schema() == Some("information_schema");
        table.downcast_ref().is_some_and(is_served)
            || table.is::<QuestionTable>()
            || table.is::<TargetsTable>()
            || table.is::<MemTable>()
            || table.is::<CteWorkTable>()
            || table.is::<GenerateSeriesTable>()
            || is_of_catalog
    }
}

/// It has no catch-all arm, so a new kind of step does not compile until it is judged.
fn check_step(step: &LogicalPlan) -> Result {
    use LogicalPlan as P;
    match step {
        P::Projection(_) | P::Filter(_) | P::Window(_) | P::Aggregate(_) | P::Sort(_) | P::Join(_) => Ok(()),
        P::Repartition(_) | P::Union(_) | P::EmptyRelation(_) | P::Subquery(_) | P::SubqueryAlias(_) => Ok(()),
        P::Limit(_) | P::Values(_) | P::Distinct(_) | P::Unnest(_) | P::RecursiveQuery(_) => Ok(()),
        P::Explain(_) | P::Analyze(_) | P::DescribeTable(_) => Ok(()),
        P::Copy(_) => Err(refused("COPY")),
        P::Dml(_) => Err(refused("changing a table")),
        P::Ddl(_) => Err(refused("this CREATE or DROP")),
        P::Statement(_) | P::Extension(_) | P::TableScan(_) => Err(refused("this statement")),
    }
}

impl AnalyzerRule for Policy {
    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> EngineResult<LogicalPlan> {
        self.check_query(&plan)?;
        Ok(plan)
    }

    fn name(&self) -> &'static str {
        "mzpeak_policy"
    }
}

//! Rewrites what DataFusion cannot plan, or plans wrongly, where that takes knowledge of the tables.

use std::ops::ControlFlow;

use datafusion::common::config::ConfigOptions;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    OrderBy, PivotValueSource, Query, SetExpr, TableFactor, VisitMut, VisitorMut, With,
};

use super::inquiry::{Completing, Findings, Incomplete, Scope, flow, query_over};
use super::mending::visit_statement;
use super::{repeated_names, using};

/// How much is rewritten.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    /// Leaves alone what DataFusion either gets right or refuses, so that such columns keep their names.
    Least,
    /// For a statement whose names DataFusion has not found, or has found ambiguous.
    All,
}

/// `statement` as it is to be planned.
pub(crate) fn complete(
    mut statement: Statement,
    findings: &Findings,
    effort: Effort,
    options: &ConfigOptions,
) -> Result<Statement, Incomplete> {
    let lowers_names = options.sql_parser.enable_ident_normalization;
    let scope = Scope { findings, named_queries: Vec::new(), is_recursive: false, lowers_names };
    match visit_statement(&mut statement, &mut Completer { scope, effort, open_queries: Vec::new() }) {
        ControlFlow::Continue(()) => Ok(statement),
        ControlFlow::Break(reason) => Err(reason),
    }
}

struct Completer<'a> {
    scope: Scope<'a>,
    effort: Effort,
    /// For each query that is being visited, its `WITH` without the named queries, and where those begin in the scope.
    open_queries: Vec<(Option<With>, usize)>,
}

impl VisitorMut for Completer<'_> {
    type Break = Incomplete;

    /// Each named query comes into scope once it is complete.
    fn pre_visit_query(&mut self, query: &mut Query) -> ControlFlow<Incomplete> {
        let first = self.scope.named_queries.len();
        let mut with = query.with.take();
        if let Some(with) = &mut with {
            self.scope.is_recursive |= with.recursive;
            for mut named in with.cte_tables.drain(..) {
                named.visit(self)?;
                self.scope.named_queries.push(named);
            }
        }
        self.open_queries.push((with, first));
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, query: &mut Query) -> ControlFlow<Incomplete> {
        flow(self.complete_selects(&mut query.body, query.order_by.as_mut()))?;
        if let Some((Some(with), first)) = self.open_queries.pop() {
            query.with = Some(With { cte_tables: self.scope.named_queries.split_off(first), ..with });
        }
        ControlFlow::Continue(())
    }

    fn post_visit_table_factor(&mut self, table: &mut TableFactor) -> ControlFlow<Incomplete> {
        flow(self.list_pivot_values(table))
    }
}

fn with_commas(parts: &[impl ToString]) -> String {
    parts.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}

impl Completer<'_> {
    fn complete_selects(&self, body: &mut SetExpr, order: Option<&mut OrderBy>) -> Completing {
        match body {
            SetExpr::Select(select) => {
                using::spell_out(select, order, self.effort == Effort::All, &self.scope)?;
                if self.effort == Effort::All {
                    repeated_names::number(select, &self.scope)?;
                }
                Ok(())
            }
            SetExpr::SetOperation { left, right, .. } => {
                self.complete_selects(left, None)?;
                self.complete_selects(right, None)
            }
            _ => Ok(()),
        }
    }

    fn list_pivot_values(&self, table: &mut TableFactor) -> Completing {
        let TableFactor::Pivot { table, value_column, value_source, .. } = table else { return Ok(()) };
        let query = match value_source {
            PivotValueSource::List(_) => return Ok(()),
            PivotValueSource::Subquery(query) => query.clone(),
            PivotValueSource::Any(order) => {
                let columns = with_commas(value_column);
                let known: Vec<String> = value_column.iter().map(|column| format!("({column}) IS NOT NULL")).collect();
                let known = known.join(" AND ");
                let order = if order.is_empty() { columns.clone() } else { with_commas(order) };
                query_over(
                    table,
                    &format!("SELECT {columns} FROM t WHERE {known} GROUP BY {columns} ORDER BY {order}"),
                )?
            }
        };
        *value_source = PivotValueSource::List(self.scope.rows_of(query)?);
        Ok(())
    }
}

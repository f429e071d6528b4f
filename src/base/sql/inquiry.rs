//! What has to be asked of a session before a statement can be completed: the columns of its tables, and the values that
//! a `PIVOT` makes columns of.

use std::collections::HashMap;
use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::helpers::attached_token::AttachedToken;
use datafusion::sql::sqlparser::ast::{Cte, Expr, ExprWithAlias, Ident, ObjectName, Query, SetExpr, TableFactor, With};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::parser::Parser;

use crate::base::error::{Error, Result};

/// A query that is to be planned or run.
pub(crate) enum Inquiry {
    Columns(Box<Query>),
    Rows(Box<Query>),
}

/// Why a statement is not complete yet.
pub(crate) enum Incomplete {
    Needs(Inquiry),
    Fails(Error),
}

impl From<Error> for Incomplete {
    fn from(error: Error) -> Self {
        Self::Fails(error)
    }
}

pub(super) type Completing<T = ()> = Result<T, Incomplete>;

/// For a visitor.
pub(super) fn flow(outcome: Completing) -> ControlFlow<Incomplete> {
    outcome.map_or_else(ControlFlow::Break, ControlFlow::Continue)
}

/// The answers so far, by the text of their queries.
#[derive(Default)]
pub(crate) struct Findings {
    pub(crate) columns: HashMap<String, Result<Vec<String>>>,
    /// Each row as a constant, under the name of its column.
    pub(crate) rows: HashMap<String, Vec<ExprWithAlias>>,
}

/// The findings, as one place of a statement sees them.
pub(super) struct Scope<'a> {
    pub(super) findings: &'a Findings,
    /// The `WITH` clauses around it, as far as they have been read.
    pub(super) named_queries: Vec<Cte>,
    pub(super) is_recursive: bool,
    /// Whether names that are not quoted stand for their lower case.
    pub(super) lowers_names: bool,
}

impl Scope<'_> {
    pub(super) fn name(&self, ident: &Ident) -> String {
        if ident.quote_style.is_none() && self.lowers_names {
            ident.value.to_ascii_lowercase()
        } else {
            ident.value.clone()
        }
    }

    /// That of `run` in `points.run`.
    pub(super) fn last_name(&self, path: &ObjectName) -> Option<String> {
        Some(self.name(path.0.last()?.as_ident()?))
    }

    pub(super) fn columns_of(&self, table: &TableFactor) -> Completing<&[String]> {
        let mut query = query_over(table, "SELECT * FROM t")?;
        self.enclose(&mut query);
        match self.findings.columns.get(&query.to_string()) {
            Some(Ok(columns)) => Ok(columns),
            Some(Err(error)) => Err(error.clone().into()),
            None => Err(Incomplete::Needs(Inquiry::Columns(query))),
        }
    }

    pub(super) fn rows_of(&self, mut query: Box<Query>) -> Completing<Vec<ExprWithAlias>> {
        self.enclose(&mut query);
        self.findings.rows.get(&query.to_string()).cloned().ok_or(Incomplete::Needs(Inquiry::Rows(query)))
    }

    fn enclose(&self, query: &mut Query) {
        let own = query.with.take();
        let recursive = self.is_recursive || own.as_ref().is_some_and(|own| own.recursive);
        let cte_tables: Vec<Cte> =
            self.named_queries.iter().cloned().chain(own.into_iter().flat_map(|own| own.cte_tables)).collect();
        query.with =
            (!cte_tables.is_empty()).then(|| With { with_token: AttachedToken::empty(), recursive, cte_tables });
    }
}

/// `sql`, with `table` in the place of its only one.
pub(super) fn query_over(table: &TableFactor, sql: &str) -> Result<Box<Query>> {
    let parsed = Parser::new(&GenericDialect).try_with_sql(sql).and_then(|mut parser| parser.parse_query());
    let mut query = parsed.map_err(datafusion::error::DataFusionError::from)?;
    if let SetExpr::Select(select) = &mut *query.body {
        select.from[0].relation = table.clone();
    }
    Ok(query)
}

pub(crate) fn quoted(name: &str) -> Ident {
    Ident::with_quote('"', name)
}

pub(super) fn qualified(table: &str, column: &str) -> Expr {
    Expr::CompoundIdentifier(vec![quoted(table), quoted(column)])
}

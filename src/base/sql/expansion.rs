//! Refuses SQL whose `WITH` clauses and views would be expanded into too large a plan.
//!
//! DataFusion copies such a query wherever it is named. Forty that each name the one before twice would take all memory.

use std::collections::HashMap;
use std::ops::ControlFlow;

use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{ObjectName, Query, Statement as Sql, VisitorMut};

use super::mending::visit_statement;
use crate::base::error::{Result, bad_usage};

const MOST_TABLES: usize = 100_000;

pub(super) fn check_expansion(script: &mut [Statement]) -> Result {
    let mut counter = TableCounter::default();
    if script.iter_mut().any(|statement| visit_statement(statement, &mut counter).is_break()) {
        bad_usage!(
            "with its WITH clauses and views written out, the query reads more than {MOST_TABLES} tables; keep some \
             results with CREATE TABLE AS"
        );
    }
    Ok(())
}

#[derive(Default)]
struct TableCounter {
    /// How many tables each view of the script stands for.
    views: HashMap<String, usize>,
    /// The queries that are being visited, the innermost last.
    open: Vec<OpenQuery>,
    /// Of the last query that was a whole statement's.
    last_count: usize,
}

struct OpenQuery {
    /// The names of its `WITH` clauses that are yet to be visited, the next last. They come before its body.
    clauses: Vec<String>,
    /// How many tables each of the others stands for.
    named: HashMap<String, usize>,
    tables: usize,
}

fn last_part(name: &ObjectName) -> String {
    name.0.last().and_then(|part| part.as_ident()).map(|own| own.value.to_lowercase()).unwrap_or_default()
}

impl VisitorMut for TableCounter {
    type Break = ();

    fn pre_visit_query(&mut self, query: &mut Query) -> ControlFlow<()> {
        let clauses = query.with.iter().flat_map(|with| with.cte_tables.iter().rev());
        let clauses = clauses.map(|clause| clause.alias.name.value.to_lowercase()).collect();
        self.open.push(OpenQuery { clauses, named: HashMap::new(), tables: 0 });
        ControlFlow::Continue(())
    }

    fn pre_visit_relation(&mut self, name: &mut ObjectName) -> ControlFlow<()> {
        let name = last_part(name);
        let of_clause = self.open.iter().rev().find_map(|query| query.named.get(&name));
        let tables = of_clause.or(self.views.get(&name)).copied().unwrap_or(1);
        if let Some(query) = self.open.last_mut() {
            query.tables += tables;
        }
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, _: &mut Query) -> ControlFlow<()> {
        let tables = self.open.pop().map_or(1, |query| query.tables.max(1));
        match self.open.last_mut() {
            None => self.last_count = tables,
            Some(outer) => match outer.clauses.pop() {
                Some(name) => drop(outer.named.insert(name, tables)),
                None => outer.tables += tables,
            },
        }
        if tables > MOST_TABLES { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn post_visit_statement(&mut self, statement: &mut Sql) -> ControlFlow<()> {
        if let Sql::CreateView(view) = statement {
            self.views.insert(last_part(&view.name), self.last_count);
        }
        ControlFlow::Continue(())
    }
}

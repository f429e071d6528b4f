//! Gives the columns of `USING` their tables, wherever a query names them without.

use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{Expr, Query, Select, SelectItem, TableFactor, VisitMut, VisitorMut};

use super::inquiry::{Completing, Incomplete, Scope, flow};
use super::joined_tables::{JoinedTables, tables_in};

/// Puts its value in the place of each shared column that `part` names without a table, but for the `hidden` ones.
pub(super) fn qualify(part: &mut impl VisitMut, tables: &JoinedTables, hidden: &[String], scope: &Scope) -> Completing {
    let mut qualifier = Qualifier { tables, hidden, scope, open_queries: 0, open_selects: Vec::new() };
    part.visit(&mut qualifier).break_value().map_or(Ok(()), Err)
}

struct Qualifier<'a> {
    tables: &'a JoinedTables,
    hidden: &'a [String],
    scope: &'a Scope<'a>,
    /// The subqueries around the place that is being visited.
    open_queries: usize,
    open_selects: Vec<InnerNames>,
}

/// What a name in a subquery may mean before it means a column of the outer query.
struct InnerNames {
    tables: Vec<TableFactor>,
    aliases: Vec<String>,
}

impl Qualifier<'_> {
    /// In doubt it does, and DataFusion has the last word.
    fn means_inner_column(&self, name: &String) -> Completing<bool> {
        if self.open_queries != self.open_selects.len() {
            return Ok(true);
        }
        for inner in &self.open_selects {
            for table in &inner.tables {
                match self.scope.columns_of(table) {
                    Ok(columns) if !columns.contains(name) => {}
                    Ok(_) | Err(Incomplete::Fails(_)) => return Ok(true),
                    Err(needs) => return Err(needs),
                }
            }
        }
        Ok(self.open_selects.iter().any(|inner| inner.aliases.contains(name)))
    }

    fn replace(&self, expr: &mut Expr) -> Completing {
        if let Expr::Identifier(name) = &*expr
            && let Some(shared) = self.tables.shared_column(&self.scope.name(name))
            && !self.hidden.contains(&shared.name)
            && !self.means_inner_column(&shared.name)?
        {
            *expr = shared.value();
        }
        Ok(())
    }
}

impl VisitorMut for Qualifier<'_> {
    type Break = Incomplete;

    /// One with a `WITH` counts twice, and so is left alone: the scope does not know its tables.
    fn pre_visit_query(&mut self, query: &mut Query) -> ControlFlow<Incomplete> {
        self.open_queries += 1 + usize::from(query.with.is_some());
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, query: &mut Query) -> ControlFlow<Incomplete> {
        self.open_queries -= 1 + usize::from(query.with.is_some());
        ControlFlow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &mut Select) -> ControlFlow<Incomplete> {
        let alias = |item: &SelectItem| match item {
            SelectItem::ExprWithAlias { alias, .. } => Some(self.scope.name(alias)),
            _ => None,
        };
        let tables = select.from.iter().flat_map(tables_in).cloned().collect();
        self.open_selects.push(InnerNames { tables, aliases: select.projection.iter().filter_map(alias).collect() });
        ControlFlow::Continue(())
    }

    fn post_visit_select(&mut self, _: &mut Select) -> ControlFlow<Incomplete> {
        self.open_selects.pop();
        ControlFlow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<Incomplete> {
        flow(self.replace(expr))
    }
}

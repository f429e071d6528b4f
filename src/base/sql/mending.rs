//! Mends the parts of a parsed statement that DataFusion would misread.

use std::ops::ControlFlow;

use datafusion::sql::parser::{CopyToSource, Statement};
use datafusion::sql::sqlparser::ast::{Expr, Select, SelectFlavor, SelectItem, VisitMut, VisitorMut};

use super::precedence;

pub(super) fn mend_statement(statement: &mut Statement) {
    match statement {
        Statement::Statement(sql) => mend(sql),
        Statement::Explain(explain) => mend_statement(&mut explain.statement),
        Statement::CopyTo(copy) => {
            if let CopyToSource::Query(query) = &mut copy.source {
                mend(query);
            }
        }
        _ => {}
    }
}

pub(super) fn mend(tree: &mut impl VisitMut) {
    let _ = tree.visit(&mut Mender);
}

struct Mender;

impl VisitorMut for Mender {
    type Break = ();

    /// A query that is only a `FROM` would give rows with no columns.
    fn pre_visit_select(&mut self, select: &mut Select) -> ControlFlow<()> {
        if select.flavor == SelectFlavor::FromFirstNoSelect {
            select.flavor = SelectFlavor::Standard;
            select.projection = vec![SelectItem::Wildcard(Default::default())];
        }
        ControlFlow::Continue(())
    }

    fn post_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<()> {
        precedence::sink(expr);
        ControlFlow::Continue(())
    }
}

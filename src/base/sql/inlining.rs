//! Puts the values of `$parameters` into a parsed statement.
//!
//! DataFusion plans first and binds later. So `unnest($list)` and `sum($x)` fail for want of a type, and
//! `VALUES (1), ($x)` cuts 1.5 to a whole number.

use std::collections::HashMap;
use std::convert::Infallible;
use std::ops::ControlFlow;

use datafusion::common::ScalarValue;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{Array, Expr, Query, SetExpr, Statement as Sql, Value, VisitMut, VisitorMut};

use super::mending::visit_statement;

/// By their names, without the `$`.
type Values = HashMap<String, ScalarValue>;

/// Does so for the fractions in `VALUES`, which changes the name of no column.
pub(crate) fn inline_fractions_in_rows(statement: &mut Statement, values: &Values) {
    let mut fractions = values.clone();
    fractions.retain(|_, value| value.data_type().is_floating());
    if !fractions.is_empty() && !is_prepare(statement) {
        let ControlFlow::Continue(()) = visit_statement(statement, &mut InRows(Inliner::new(&fractions)));
    }
}

/// Does so for all that SQL has a constant for. Tells whether there was any.
pub(crate) fn inline_all(statement: &mut Statement, values: &Values) -> bool {
    let mut inliner = Inliner::new(values);
    if !is_prepare(statement) {
        let ControlFlow::Continue(()) = visit_statement(statement, &mut inliner);
    }
    inliner.has_inlined
}

/// Its parameters are those of a later `EXECUTE`.
fn is_prepare(statement: &Statement) -> bool {
    matches!(statement, Statement::Statement(sql) if matches!(**sql, Sql::Prepare { .. }))
}

struct Inliner<'a> {
    values: &'a Values,
    has_inlined: bool,
}

impl<'a> Inliner<'a> {
    fn new(values: &'a Values) -> Self {
        Self { values, has_inlined: false }
    }
}

impl VisitorMut for Inliner<'_> {
    type Break = Infallible;

    fn post_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<Infallible> {
        if let Expr::Value(value) = expr
            && let Value::Placeholder(name) = &value.value
            && let Some(constant) = self.values.get(name.trim_start_matches('$')).and_then(constant_of)
        {
            (*expr, self.has_inlined) = (constant, true);
        }
        ControlFlow::Continue(())
    }
}

struct InRows<'a>(Inliner<'a>);

impl VisitorMut for InRows<'_> {
    type Break = Infallible;

    fn pre_visit_query(&mut self, query: &mut Query) -> ControlFlow<Infallible> {
        let mut bodies = vec![&mut *query.body];
        while let Some(body) = bodies.pop() {
            match body {
                SetExpr::Values(rows) => rows.visit(&mut self.0)?,
                SetExpr::SetOperation { left, right, .. } => bodies.extend([&mut **left, &mut **right]),
                _ => {}
            }
        }
        ControlFlow::Continue(())
    }
}

/// Text is a node of the tree here, and is never parsed.
fn constant_of(value: &ScalarValue) -> Option<Expr> {
    let number = |text: String| Value::Number(text, false);
    let constant = match value {
        _ if value.is_null() => Value::Null,
        ScalarValue::Boolean(flag) => Value::Boolean((*flag)?),
        ScalarValue::Float32(Some(float)) if float.is_finite() => number(format!("{:?}", f64::from(*float))),
        ScalarValue::Float64(Some(float)) if float.is_finite() => number(format!("{float:?}")),
        _ if value.data_type().is_integer() => number(value.to_string()),
        ScalarValue::List(list) => {
            let items = list.value(0);
            let item = |at| constant_of(&ScalarValue::try_from_array(&items, at).ok()?);
            return Some(Expr::Array(Array { elem: (0..items.len()).map(item).collect::<Option<_>>()?, named: false }));
        }
        _ => Value::SingleQuotedString(value.try_as_str()??.to_owned()),
    };
    Some(Expr::value(constant))
}

//! Gives `IS [NOT] DISTINCT FROM` its place among the operators.
//!
//! The parser takes all that follows for its right operand, so that `a IS DISTINCT FROM b AND c` compares `a` with
//! `b AND c`. Parentheses are nodes of the tree. So a loose operator right below a tighter one can only come from this.

use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr, UnaryOperator, Value};

/// How tightly an operator holds its operands.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Or,
    And,
    Not,
    Is,
    Tighter,
}

/// Moves the operator of `expr` below the looser ones that its last operand begins with.
pub(super) fn sink(expr: &mut Expr) {
    let Some((binding, last)) = last_operand(expr) else { return };
    let mut looser = take(last);
    let Some(first) = looser_operand(&mut looser, binding) else {
        *last = looser;
        return;
    };
    *last = take(first);
    *first = take(expr);
    sink(first);
    *expr = looser;
}

fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, Expr::value(Value::Null))
}

fn binding_of(op: &BinaryOperator) -> Binding {
    match op {
        BinaryOperator::Or => Binding::Or,
        BinaryOperator::And => Binding::And,
        _ => Binding::Tighter,
    }
}

/// The operand that the text of `expr` ends in.
fn last_operand(expr: &mut Expr) -> Option<(Binding, &mut Expr)> {
    match expr {
        Expr::BinaryOp { op, right, .. } => Some((binding_of(op), right)),
        Expr::UnaryOp { op: UnaryOperator::Not, expr } => Some((Binding::Not, expr)),
        Expr::IsDistinctFrom(_, right) | Expr::IsNotDistinctFrom(_, right) => Some((Binding::Is, right)),
        _ => None,
    }
}

/// The operand that the text of `expr` begins with, if an operator of `binding` before it has the better claim to it.
fn looser_operand(expr: &mut Expr, binding: Binding) -> Option<&mut Expr> {
    let (own, first) = match expr {
        Expr::BinaryOp { left, op: op @ (BinaryOperator::And | BinaryOperator::Or), .. } => (binding_of(op), left),
        Expr::IsDistinctFrom(first, _)
        | Expr::IsNotDistinctFrom(first, _)
        | Expr::IsNull(first)
        | Expr::IsNotNull(first)
        | Expr::IsTrue(first)
        | Expr::IsNotTrue(first)
        | Expr::IsFalse(first)
        | Expr::IsNotFalse(first)
        | Expr::IsUnknown(first)
        | Expr::IsNotUnknown(first) => (Binding::Is, first),
        _ => return None,
    };
    (own <= binding).then_some(first)
}

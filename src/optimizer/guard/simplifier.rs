//! Hides from DataFusion's simplifier the expressions that it would rewrite wrongly.
//!
//! - It joins two `IN` lists as sets, as if neither the operand nor an item could be NULL, and as if
//!   items that differ in writing differed in value (apache/datafusion#24952, #24258 and #26083).
//! - It takes a minus sign for a bitwise NOT (#24668), and `x ^ x` for 0 also where `x` is NULL.
//! - It takes `x ~ '.*'` for false where `x` is NULL.
//! - It compares the operand of a cast in place of its result, also where the cast rounds or gives NULL (#24702).

use datafusion::arrow::datatypes::DataType;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::error::Result;
use datafusion::functions::core::expr_fn::nullif;
use datafusion::logical_expr::expr::InList;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{BinaryExpr, Expr, ExprSchemable, LogicalPlan, Operator, binary_expr, lit, try_cast};
use datafusion::optimizer::AnalyzerRule;

use super::rewrite::{rewrite_expressions, rewrite_steps};

/// The rule. It comes after types are coerced.
#[derive(Debug)]
pub(super) struct HideFromSimplifier;

impl AnalyzerRule for HideFromSimplifier {
    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        rewrite_steps(plan, rewrite_node)
    }

    fn name(&self) -> &'static str {
        "mzpeak_hide_from_simplifier"
    }
}

/// The value of `expr`, in a form that the simplifier does not look through and that may be NULL.
pub(super) fn opaque(expr: Expr, schema: &DFSchema) -> Result<Expr> {
    let ty = expr.get_type(schema)?;
    Ok(if ty.is_nested() { try_cast(expr, ty) } else { nullif(expr, lit(ScalarValue::try_from(&ty)?)) })
}

fn rewrite_node(node: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let schema = merge_schema(&node.inputs());
    let is_condition = matches!(node, LogicalPlan::Filter(_) | LogicalPlan::Join(_));
    if node.inputs().is_empty() {
        return Ok(Transformed::no(node));
    }
    let is_at_risk = |part: &Expr| may_be_rewritten(part, &schema);
    rewrite_expressions(node, is_at_risk, |expr| {
        let expr = if is_condition { in_condition(expr, false, &schema)? } else { in_value(expr, &schema)? };
        Ok(Transformed::yes(expr))
    })
}

fn may_be_rewritten(expr: &Expr, schema: &DFSchema) -> bool {
    let is_pattern = matches!(expr, Expr::BinaryExpr(BinaryExpr { op: Operator::RegexMatch, .. }));
    is_pattern || is_list(expr) || is_bitwise(expr) || is_lossy_cast(expr, schema)
}

/// A cast between exact types that may change a value. One that may only fail is left in view, so that it prunes.
fn is_lossy_cast(expr: &Expr, schema: &DFSchema) -> bool {
    let (operand, to, may_give_null) = match expr {
        Expr::Cast(cast) => (&cast.expr, cast.field.data_type(), false),
        Expr::TryCast(cast) => (&cast.expr, cast.field.data_type(), true),
        _ => return false,
    };
    let Ok(from) = operand.get_type(schema) else { return false };
    if from == *to || from.is_floating() || to.is_floating() || to.is_nested() || operand.as_literal().is_some() {
        return false;
    }
    let changes_zone = matches!((&from, to), (DataType::Timestamp(_, None), DataType::Timestamp(_, Some(_))));
    may_give_null || changes_zone || decimal_places(to) < decimal_places(&from)
}

fn decimal_places(ty: &DataType) -> i8 {
    use DataType::{Decimal32, Decimal64, Decimal128, Decimal256};
    match ty {
        Decimal32(_, places) | Decimal64(_, places) | Decimal128(_, places) | Decimal256(_, places) => *places,
        _ => 0,
    }
}

/// An `IN` list, or an `OR` of equalities that the simplifier may turn into one.
fn is_list(expr: &Expr) -> bool {
    let is_equality = |expr: &Expr| matches!(expr, Expr::BinaryExpr(BinaryExpr { op: Operator::Eq, .. }));
    match expr {
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::Or, right }) => is_equality(left) && is_equality(right),
        other => matches!(other, Expr::InList(_)),
    }
}

fn is_bitwise(expr: &Expr) -> bool {
    use Operator::{BitwiseAnd, BitwiseOr, BitwiseXor};
    matches!(expr, Expr::BinaryExpr(BinaryExpr { op: BitwiseAnd | BitwiseOr | BitwiseXor, .. }))
}

fn has_only_constants(test: &InList) -> bool {
    let is_unknown = |part: &Expr| match part {
        Expr::Literal(value, _) => Ok(value.is_null()),
        other => Ok(!matches!(other, Expr::Cast(_) | Expr::Negative(_))),
    };
    test.list.iter().all(|item| !item.exists(is_unknown).unwrap_or(true))
}

/// Where NULL counts as false, the usual lists are safe. They stay in view, so that they prune.
fn in_condition(expr: Expr, is_below_or: bool, schema: &DFSchema) -> Result<Expr> {
    match expr {
        Expr::BinaryExpr(BinaryExpr { left, op: op @ (Operator::And | Operator::Or), right }) => {
            let is_below_or = is_below_or || op == Operator::Or;
            Ok(binary_expr(in_condition(*left, is_below_or, schema)?, op, in_condition(*right, is_below_or, schema)?))
        }
        Expr::InList(mut test) if has_only_constants(&test) && !(test.negated && is_below_or) => {
            *test.expr = in_value(*test.expr, schema)?;
            Ok(Expr::InList(test))
        }
        other => in_value(other, schema),
    }
}

fn in_value(expr: Expr, schema: &DFSchema) -> Result<Expr> {
    expr.transform_up(|part| hide(part, schema).map(Transformed::yes)).data()
}

fn hide(expr: Expr, schema: &DFSchema) -> Result<Expr> {
    let hide_minus = |operand: Expr| match operand {
        Expr::Negative(_) => opaque(operand, schema),
        other => Ok(other),
    };
    match expr {
        _ if is_list(&expr) || is_lossy_cast(&expr, schema) => opaque(expr, schema),
        Expr::Negative(operand) if is_bitwise(&operand) => Ok(Expr::Negative(Box::new(opaque(*operand, schema)?))),
        Expr::BinaryExpr(BinaryExpr { left, op: op @ Operator::BitwiseXor, right }) => {
            Ok(binary_expr(opaque(*left, schema)?, op, hide_minus(*right)?))
        }
        Expr::BinaryExpr(BinaryExpr { left, op: op @ (Operator::BitwiseAnd | Operator::BitwiseOr), right }) => {
            Ok(binary_expr(hide_minus(*left)?, op, hide_minus(*right)?))
        }
        Expr::BinaryExpr(BinaryExpr { left, op: op @ Operator::RegexMatch, right }) if matches_anything(&right) => {
            Ok(binary_expr(*left, op, lit("(?:.*)").cast_to(&right.get_type(schema)?, schema)?))
        }
        other => Ok(other),
    }
}

fn matches_anything(pattern: &Expr) -> bool {
    match pattern {
        Expr::Cast(cast) => matches_anything(&cast.expr),
        other => other.as_literal().and_then(ScalarValue::try_as_str) == Some(Some(".*")),
    }
}

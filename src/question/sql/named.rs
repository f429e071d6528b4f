//! Lets the table functions of questions take `name => value` and `$parameters`, which DataFusion keeps from them.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, ScalarValue, TableReference, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::planner::{PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning};
use datafusion::logical_expr::{Expr, LogicalPlanBuilder, lit};
use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr as Sql, FunctionArg, FunctionArgExpr, Ident, TableFactor};

use super::arguments::Arguments;
use crate::base::statement::StatementContext;

/// The values of a statement's `$parameters`, by their names. The columns of a question may depend on them.
#[derive(Default)]
pub(crate) struct BoundParameters(Mutex<HashMap<String, ScalarValue>>);

impl BoundParameters {
    pub(crate) fn set(&self, values: HashMap<String, ScalarValue>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = values;
    }

    fn get(&self, name: &str) -> Option<ScalarValue> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).get(name.trim_start_matches('$')).cloned()
    }
}

/// Plans calls of these functions. A named argument reaches the function as two, of which the first is its name.
#[derive(Debug)]
pub(crate) struct NamedArguments(pub(crate) Vec<&'static str>);

impl RelationPlanner for NamedArguments {
    fn plan_relation(
        &self,
        relation: TableFactor,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<RelationPlanning> {
        let (name, arguments, alias) = match &relation {
            TableFactor::Table { name, args: Some(args), alias, .. } => (name, &args.args, alias),
            TableFactor::Function { name, args, alias, .. } => (name, args, alias),
            _ => return Ok(RelationPlanning::Original(Box::new(relation))),
        };
        let name = if let [name] = &name.0[..] { name.as_ident().cloned() } else { None };
        let name = name.map(|name| context.normalize_ident(name));
        let Some(function) = self.0.iter().find(|function| name.as_deref() == Some(function)) else {
            return Ok(RelationPlanning::Original(Box::new(relation)));
        };
        let mut exprs = Vec::new();
        for argument in arguments {
            let (name, value) = name_and_value(argument)?;
            if let (Some(name), Sql::Identifier(word)) = (name, value) {
                return plan_err!("{name} must be a constant, so write {word} as text: '{}'", word.value);
            }
            exprs.extend(name.map(|name| Arguments::name(context.normalize_ident(name.clone()))));
            exprs.push(planned(value, context)?);
        }
        let source = context.context_provider().get_table_function_source(function, exprs)?;
        let scan = LogicalPlanBuilder::scan(TableReference::bare(format!("{function}()")), source, None)?.build()?;
        Ok(RelationPlanning::Planned(Box::new(PlannedRelation::new(scan, alias.clone()))))
    }
}

fn name_and_value(argument: &FunctionArg) -> Result<(Option<&Ident>, &Sql)> {
    use FunctionArgExpr::Expr as Plain;
    Ok(match argument {
        FunctionArg::Named { name, arg: Plain(value), .. }
        | FunctionArg::ExprNamed { name: Sql::Identifier(name), arg: Plain(value), .. } => (Some(name), value),
        FunctionArg::Unnamed(Plain(value)) => match value {
            Sql::BinaryOp { left, op: BinaryOperator::Eq, right } => match &**left {
                Sql::Identifier(name) => (Some(name), right),
                _ => (None, value),
            },
            _ => (None, value),
        },
        _ => return plan_err!("{argument} is no argument of a question; write a value, or name => value"),
    })
}

/// With its parameters bound.
fn planned(value: &Sql, context: &mut dyn RelationPlannerContext) -> Result<Expr> {
    let statement = StatementContext::of(context.context_provider().options());
    let parameters = statement.part::<BoundParameters>();
    let bind = |expr: Expr| {
        let Expr::Placeholder(parameter) = &expr else { return Ok(Transformed::no(expr)) };
        match parameters.get(&parameter.id) {
            Some(value) => Ok(Transformed::yes(lit(value))),
            None => plan_err!("{} has no value, and a question needs its arguments when it is planned", parameter.id),
        }
    };
    Ok(context.sql_expr_to_logical_expr(value.clone(), &DFSchema::empty())?.transform(bind)?.data)
}

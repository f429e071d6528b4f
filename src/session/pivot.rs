//! Plans `t PIVOT (aggregates FOR column IN (values))` as one aggregate, with a filtered call for each value.

use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{Column, DFSchema, plan_err};
use datafusion::error::Result;
use datafusion::functions::core::expr_fn::coalesce;
use datafusion::logical_expr::planner::{PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning};
use datafusion::logical_expr::utils::{conjunction, find_aggregate_exprs};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, Operator, binary_expr, lit};
use datafusion::sql::sqlparser::ast::{
    Expr as Sql, ExprWithAlias, FunctionArg, FunctionArgExpr, FunctionArguments, PivotValueSource, TableFactor,
};

use crate::base::sql::PIVOT_GROUPS;

#[derive(Debug)]
pub(super) struct PivotPlanner;

impl RelationPlanner for PivotPlanner {
    fn plan_relation(&self, table: TableFactor, context: &mut dyn RelationPlannerContext) -> Result<RelationPlanning> {
        let TableFactor::Pivot { table, aggregate_functions, value_column, value_source, default_on_null, alias } =
            table
        else {
            return Ok(RelationPlanning::Original(Box::new(table)));
        };
        let PivotValueSource::List(values) = value_source else {
            return plan_err!("here PIVOT needs its values written out, as in IN (1, 2)");
        };
        let input = context.plan(*table)?;
        let mut pivot = Pivot::new(&aggregate_functions, &value_column, input.schema(), context)?;
        pivot.default = default_on_null.map(|value| context.sql_to_expr(value, &DFSchema::empty())).transpose()?;
        let mut cells = Vec::new();
        for value in values {
            cells.extend(pivot.cells(value, context)?);
        }
        Ok(RelationPlanning::Planned(Box::new(PlannedRelation::new(pivot.plan(input, cells)?, alias))))
    }
}

struct Pivot {
    /// Whose values become columns.
    columns: Vec<Expr>,
    /// Each with what it adds to the names of its columns.
    aggregates: Vec<(Expr, Option<String>)>,
    groups: Vec<Expr>,
    default: Option<Expr>,
}

impl Pivot {
    fn new(
        calls: &[ExprWithAlias],
        columns: &[Sql],
        input: &DFSchema,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<Self> {
        let stated_groups = calls.iter().find_map(|call| groups_in(&call.expr));
        let calls: Vec<_> = calls.iter().filter(|call| groups_in(&call.expr).is_none()).collect();
        let mut aggregates = Vec::new();
        for call in &calls {
            let expr = context.sql_to_expr(call.expr.clone(), input)?;
            if find_aggregate_exprs([&expr]).is_empty() {
                return plan_err!("PIVOT takes aggregates such as sum(x), and {} is none", call.expr);
            }
            let alias = call.alias.clone().map(|alias| context.normalize_ident(alias));
            aggregates.push((expr, alias.or_else(|| (calls.len() > 1).then(|| call.expr.to_string()))));
        }
        let mut plan_all =
            |all: &[Sql]| all.iter().map(|sql| context.sql_to_expr(sql.clone(), input)).collect::<Result<Vec<_>>>();
        let columns = plan_all(columns)?;
        let used = columns.iter().chain(aggregates.iter().map(|(expr, _)| expr)).flat_map(Expr::column_refs);
        let used: Vec<usize> = used.filter_map(|column| input.maybe_index_of_column(column)).collect();
        let others = input.columns().into_iter().enumerate().filter(|(at, _)| !used.contains(at));
        let groups = match stated_groups {
            Some(groups) => plan_all(&groups)?,
            None => others.map(|(_, column)| Expr::Column(column)).collect(),
        };
        Ok(Self { columns, aggregates, groups, default: None })
    }

    /// The columns of one value, each with its name.
    fn cells(&self, value: ExprWithAlias, context: &mut dyn RelationPlannerContext) -> Result<Vec<(Expr, String)>> {
        let parts = match value.expr {
            Sql::Tuple(parts) => parts,
            Sql::Nested(only) => vec![*only],
            only => vec![only],
        };
        if parts.len() != self.columns.len() {
            return plan_err!("PIVOT is on {} columns, and one of its values has {}", self.columns.len(), parts.len());
        }
        let name = match value.alias {
            Some(alias) => context.normalize_ident(alias),
            None => parts.iter().map(text_of).collect::<Vec<_>>().join("_"),
        };
        let mut matches = Vec::new();
        for (column, part) in self.columns.iter().zip(parts) {
            // DuckDB reads a bare word here as text.
            let constant = match part {
                Sql::Identifier(word) => lit(word.value),
                part => context.sql_to_expr(part, &DFSchema::empty())?,
            };
            matches.push(binary_expr(column.clone(), Operator::IsNotDistinctFrom, constant));
        }
        let mut cells = Vec::new();
        for (aggregate, suffix) in &self.aggregates {
            let cell = filtered(aggregate.clone(), &matches)?;
            let cell = self.default.iter().fold(cell, |cell, default| coalesce(vec![cell, default.clone()]));
            cells.push((cell, suffix.as_ref().map_or_else(|| name.clone(), |suffix| format!("{name}_{suffix}"))));
        }
        Ok(cells)
    }

    fn plan(self, input: LogicalPlan, cells: Vec<(Expr, String)>) -> Result<LogicalPlan> {
        let calls = find_aggregate_exprs(cells.iter().map(|(cell, _)| cell));
        let groups = self.groups.len();
        let grouped = LogicalPlanBuilder::from(input).aggregate(self.groups, calls)?;
        let keys: Vec<Column> = grouped.schema().columns().into_iter().take(groups).collect();
        let mut names: Vec<String> = keys.iter().map(|key| key.name.clone()).collect();
        let mut columns: Vec<Expr> = keys.into_iter().map(Expr::Column).collect();
        for (cell, name) in cells {
            if names.contains(&name) {
                return plan_err!("PIVOT would have two columns named {name}; give one of the values a name with AS");
            }
            columns.push(cell.alias(&name));
            names.push(name);
        }
        grouped.project(columns)?.build()
    }
}

/// `expr` with its aggregates on the rows that meet `conditions`.
fn filtered(expr: Expr, conditions: &[Expr]) -> Result<Expr> {
    let filter = |mut part: Expr| {
        let Expr::AggregateFunction(call) = &mut part else { return Ok(Transformed::no(part)) };
        let own = call.params.filter.take().map(|own| *own);
        call.params.filter = conjunction(conditions.iter().cloned().chain(own)).map(Box::new);
        Ok(Transformed::yes(part))
    };
    expr.unalias_nested().data.transform_up(filter).data()
}

fn text_of(constant: &Sql) -> String {
    match constant {
        Sql::Value(value) => value.value.clone().into_string().unwrap_or_else(|| value.to_string()),
        Sql::Identifier(word) => word.value.clone(),
        other => other.to_string(),
    }
}

/// The arguments of `call`, if it names the groups.
fn groups_in(call: &Sql) -> Option<Vec<Sql>> {
    let Sql::Function(function) = call else { return None };
    let FunctionArguments::List(list) = &function.args else { return None };
    let group = |argument: &FunctionArg| match argument {
        FunctionArg::Unnamed(FunctionArgExpr::Expr(group)) => Some(group.clone()),
        _ => None,
    };
    list.args.iter().map(group).collect::<Option<_>>().filter(|_| function.name.to_string() == PIVOT_GROUPS)
}

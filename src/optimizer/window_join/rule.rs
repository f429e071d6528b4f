//! Recognizes joins on windows. Any other shape keeps DataFusion's own plan.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{JoinSide, JoinType, NullEquality};
use datafusion::error::Result;
use datafusion::logical_expr::Operator;
use datafusion::physical_expr::expressions::{BinaryExpr, Column};
use datafusion::physical_expr::utils::collect_columns;
use datafusion::physical_expr::{PhysicalExpr, ScalarFunctionExpr, split_conjunction};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::joins::utils::{ColumnIndex, JoinFilter, build_join_schema};
use datafusion::physical_plan::joins::{HashJoinExec, NestedLoopJoinExec};

use super::exec::{Bound, Keeps, WindowJoin, WindowJoinExec};
use super::trace;
use crate::archive::Attribute;
use crate::options::MzPeakOptions;
use crate::scan::{Role, WindowSlot};

type Plan = Arc<dyn ExecutionPlan>;
type Expr = Arc<dyn PhysicalExpr>;

#[derive(Debug)]
pub(crate) struct WindowJoinRule;

impl PhysicalOptimizerRule for WindowJoinRule {
    fn optimize(&self, plan: Plan, config: &ConfigOptions) -> Result<Plan> {
        let options = MzPeakOptions::of(config);
        let rewrite = |plan: Plan| {
            let join = Join::of(&plan).filter(|_| options.window_join);
            let found = join.and_then(|join| {
                [JoinSide::Right, JoinSide::Left].into_iter().find_map(|side| join.as_window_join(side, &options))
            });
            Ok(found.transpose()?.map_or(Transformed::no(plan), Transformed::yes))
        };
        plan.transform_up(rewrite).data()
    }

    fn name(&self) -> &'static str {
        "mzpeak_window_join"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

/// A nested-loop or hash join, alike.
struct Join<'a> {
    plan: &'a Plan,
    ty: JoinType,
    keys: &'a [(Expr, Expr)],
    filter: &'a JoinFilter,
    projection: Option<&'a [usize]>,
}

impl<'a> Join<'a> {
    fn of(plan: &'a Plan) -> Option<Self> {
        if let Some(join) = plan.downcast_ref::<NestedLoopJoinExec>() {
            return Some(Self {
                plan,
                ty: *join.join_type(),
                keys: &[],
                filter: join.filter()?,
                projection: join.projection().as_deref(),
            });
        }
        let join = plan
            .downcast_ref::<HashJoinExec>()
            .filter(|join| !join.null_aware && join.null_equality() == NullEquality::NullEqualsNothing)?;
        Some(Self {
            plan,
            ty: *join.join_type(),
            keys: join.on(),
            filter: join.filter()?,
            projection: join.projection.as_deref(),
        })
    }

    fn input(&self, side: JoinSide) -> &'a Plan {
        self.plan.children()[usize::from(side == JoinSide::Right)]
    }

    /// The join with its points on `side`, if it has that shape.
    fn as_window_join(&self, side: JoinSide, options: &MzPeakOptions) -> Option<Result<Plan>> {
        // Seen with the targets on the left.
        let keeps = match if side == JoinSide::Right { self.ty } else { self.ty.swap() } {
            JoinType::Inner => Keeps::Pairs,
            JoinType::Left => Keeps::PairsAndLoneTargets,
            JoinType::LeftSemi => Keeps::MatchedTargets,
            JoinType::LeftAnti => Keeps::LoneTargets,
            JoinType::RightSemi => Keeps::MatchedPoints,
            _ => return None,
        };
        let (points, sources) = (self.input(side), self.filter.column_indices());
        // A key with few values barely narrows a hash join. One such as the spectrum does, and is left to it.
        let is_coarse = |(left, right): &(Expr, Expr)| {
            let role = |column: &Column| trace::role(points, column.index());
            collect_columns(if side == JoinSide::Left { left } else { right }).iter().all(|column| {
                matches!(
                    role(column),
                    Some(Role::Run | Role::Folder | Role::Attribute(Attribute::MsLevel | Attribute::Polarity))
                )
            })
        };
        if !self.keys.iter().all(is_coarse) {
            return None;
        }
        let (value, role, bounds) =
            sources.iter().enumerate().filter(|(_, source)| source.side == side).find_map(|(at, source)| {
                let role = trace::role(points, source.index)
                    .filter(|role| matches!(role, Role::Axis | Role::Attribute(Attribute::PrecursorMz)))?;
                let is_of_targets =
                    |expr: &Expr| collect_columns(expr).iter().all(|column| sources[column.index()].side != side);
                let bounds: Vec<Bound> = split_conjunction(self.filter.expression())
                    .into_iter()
                    .filter_map(|part| bound(part, at, &is_of_targets))
                    .collect();
                let is_closed = !bounds.iter().all(|bound| matches!(bound, Bound::Low(_)))
                    && !bounds.iter().all(|bound| matches!(bound, Bound::High(_)));
                (is_closed && self.filter.schema().field(at).data_type() == &DataType::Float64).then_some((
                    source.index,
                    role,
                    bounds,
                ))
            })?;
        let build = || {
            let slot = WindowSlot::default();
            let points = if role == Role::Axis && options.pruning {
                trace::hand_down(points, value, &slot)?
            } else {
                Arc::clone(points)
            };
            let (_, all) = build_join_schema(
                &self.input(JoinSide::Left).schema(),
                &self.input(JoinSide::Right).schema(),
                &self.ty,
            );
            let output =
                self.projection.map_or_else(|| all.clone(), |kept| kept.iter().map(|&at| all[at].clone()).collect());
            let parts = split_conjunction(self.filter.expression());
            let is_inclusive = |part: &&Expr| {
                part.downcast_ref::<BinaryExpr>()
                    .is_some_and(|part| matches!(part.op(), Operator::LtEq | Operator::GtEq))
            };
            let is_only_bounds = self.keys.is_empty()
                && parts.len() == bounds.len()
                && parts.iter().all(is_inclusive)
                && !bounds.iter().any(|bound| matches!(bound, Bound::Around { .. }));
            let join = WindowJoin {
                keeps,
                points_side: side,
                value,
                bounds,
                is_only_bounds,
                filter: self.filter_with_keys()?,
                output,
                schema: self.plan.schema(),
                slot,
            };
            Ok(Arc::new(WindowJoinExec::new(Arc::new(join), Arc::clone(self.input(side.negate())), points)) as Plan)
        };
        Some(build())
    }

    /// The whole condition of the join, over columns that may all be NULL.
    fn filter_with_keys(&self) -> Result<JoinFilter> {
        let mut fields: Vec<Field> =
            self.filter.schema().fields().iter().map(|field| field.as_ref().clone().with_nullable(true)).collect();
        let (mut sources, mut condition) =
            (self.filter.column_indices().to_vec(), Arc::clone(self.filter.expression()));
        let mut adopt = |key: &Expr, side: JoinSide| {
            let adopt_column = |expr: Expr| {
                let Some(column) = expr.downcast_ref::<Column>() else { return Ok(Transformed::no(expr)) };
                fields.push(self.input(side).schema().field(column.index()).clone().with_nullable(true));
                sources.push(ColumnIndex { index: column.index(), side });
                Ok(Transformed::yes(Arc::new(Column::new(column.name(), fields.len() - 1)) as Expr))
            };
            Arc::clone(key).transform_up(adopt_column).data()
        };
        for (left, right) in self.keys {
            let equal = BinaryExpr::new(adopt(left, JoinSide::Left)?, Operator::Eq, adopt(right, JoinSide::Right)?);
            condition = Arc::new(BinaryExpr::new(Arc::new(equal), Operator::And, condition));
        }
        Ok(JoinFilter::new(condition, sources, Arc::new(Schema::new(fields))))
    }
}

/// How one part of the condition bounds the column `value` by the targets, if it does.
fn bound(part: &Expr, value: usize, is_of_targets: &dyn Fn(&Expr) -> bool) -> Option<Bound> {
    let is_value = |expr: &Expr| expr.downcast_ref::<Column>().is_some_and(|column| column.index() == value);
    let comparison = part.downcast_ref::<BinaryExpr>()?;
    let (small, large) = match comparison.op() {
        Operator::Lt | Operator::LtEq => (comparison.left(), comparison.right()),
        Operator::Gt | Operator::GtEq => (comparison.right(), comparison.left()),
        _ => return None,
    };
    if is_value(large) && is_of_targets(small) {
        return Some(Bound::Low(Arc::clone(small)));
    }
    if !is_of_targets(large) {
        return None;
    }
    if is_value(small) {
        return Some(Bound::High(Arc::clone(large)));
    }
    let [difference] = small.downcast_ref::<ScalarFunctionExpr>().filter(|function| function.name() == "abs")?.args()
    else {
        return None;
    };
    let difference =
        difference.downcast_ref::<BinaryExpr>().filter(|difference| *difference.op() == Operator::Minus)?;
    let sides = [(difference.left(), difference.right()), (difference.right(), difference.left())];
    let (_, centre) = sides.into_iter().find(|(point, centre)| is_value(point) && is_of_targets(centre))?;
    Some(Bound::Around { centre: Arc::clone(centre), tolerance: Arc::clone(large) })
}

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

use super::exec::WindowJoinExec;
use super::join::{KeptRows, WindowBound, WindowJoin};
use super::trace;
use crate::archive::Attribute;
use crate::base::settings::MzPeakOptions;
use crate::scan::{JoinWindows, Role};

type Plan = Arc<dyn ExecutionPlan>;
type Expr = Arc<dyn PhysicalExpr>;

/// Replaces each join on windows by a [`WindowJoinExec`].
#[derive(Debug)]
pub(crate) struct WindowJoinRule;

impl PhysicalOptimizerRule for WindowJoinRule {
    fn optimize(&self, plan: Plan, config: &ConfigOptions) -> Result<Plan> {
        let options = MzPeakOptions::of(config);
        if !options.window_join {
            return Ok(plan);
        }
        let rewrite = |plan: Plan| {
            let Some(join) = Join::of(&plan) else { return Ok(Transformed::no(plan)) };
            for points_side in [JoinSide::Right, JoinSide::Left] {
                if let Some(kept) = join.kept_rows(points_side)
                    && join.has_only_coarse_keys(points_side)
                    && let Some(column) = join.bounded_column(points_side)
                {
                    return join.as_window_join(points_side, kept, column, options.pruning).map(Transformed::yes);
                }
            }
            Ok(Transformed::no(plan))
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

/// A column of the points that the targets bound on both sides.
struct BoundedColumn {
    index: usize,
    role: Role,
    bounds: Vec<WindowBound>,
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

    /// What the join gives, seen with the targets on the left, if a window join can give that.
    fn kept_rows(&self, points_side: JoinSide) -> Option<KeptRows> {
        match if points_side == JoinSide::Right { self.ty } else { self.ty.swap() } {
            JoinType::Inner => Some(KeptRows::Pairs),
            JoinType::Left => Some(KeptRows::PairsAndLoneTargets),
            JoinType::LeftSemi => Some(KeptRows::MatchedTargets),
            JoinType::LeftAnti => Some(KeptRows::LoneTargets),
            JoinType::RightSemi => Some(KeptRows::MatchedPoints),
            _ => None,
        }
    }

    /// A key with few values barely narrows a hash join. One such as the spectrum does, and is left to it.
    fn has_only_coarse_keys(&self, points_side: JoinSide) -> bool {
        let is_coarse = |column: &Column| {
            matches!(
                trace::role(self.input(points_side), column.index()),
                Some(Role::Run | Role::Folder | Role::Attribute(Attribute::MsLevel | Attribute::Polarity))
            )
        };
        let mut keys = self.keys.iter().map(|(left, right)| if points_side == JoinSide::Left { left } else { right });
        keys.all(|key| collect_columns(key).iter().all(is_coarse))
    }

    /// The first m/z column of the points that the condition confines to a window.
    fn bounded_column(&self, points_side: JoinSide) -> Option<BoundedColumn> {
        let sources = self.filter.column_indices();
        let is_of_targets =
            |expr: &Expr| collect_columns(expr).iter().all(|column| sources[column.index()].side != points_side);
        for (at, source) in sources.iter().enumerate() {
            if source.side != points_side || self.filter.schema().field(at).data_type() != &DataType::Float64 {
                continue;
            }
            let Some(role @ (Role::Axis | Role::Attribute(Attribute::PrecursorMz))) =
                trace::role(self.input(points_side), source.index)
            else {
                continue;
            };
            let parts = split_conjunction(self.filter.expression());
            let bounds: Vec<WindowBound> =
                parts.into_iter().filter_map(|part| bound(part, at, &is_of_targets)).collect();
            let has_low = bounds.iter().any(|bound| !matches!(bound, WindowBound::High(_)));
            let has_high = bounds.iter().any(|bound| !matches!(bound, WindowBound::Low(_)));
            if has_low && has_high {
                return Some(BoundedColumn { index: source.index, role, bounds });
            }
        }
        None
    }

    /// Whether the condition is nothing but `bounds`, and they include their ends.
    fn is_only(&self, bounds: &[WindowBound]) -> bool {
        let parts = split_conjunction(self.filter.expression());
        let is_inclusive = |part: &&Expr| {
            part.downcast_ref::<BinaryExpr>().is_some_and(|part| matches!(part.op(), Operator::LtEq | Operator::GtEq))
        };
        self.keys.is_empty()
            && parts.len() == bounds.len()
            && parts.iter().all(is_inclusive)
            && !bounds.iter().any(|bound| matches!(bound, WindowBound::Around { .. }))
    }

    fn output_columns(&self) -> Vec<ColumnIndex> {
        let left = self.input(JoinSide::Left).schema();
        let right = self.input(JoinSide::Right).schema();
        let (_, all) = build_join_schema(&left, &right, &self.ty);
        match self.projection {
            Some(kept) => kept.iter().map(|&at| all[at].clone()).collect(),
            None => all,
        }
    }

    fn as_window_join(
        &self,
        points_side: JoinSide,
        keeps: KeptRows,
        column: BoundedColumn,
        prunes: bool,
    ) -> Result<Plan> {
        let scan_windows = JoinWindows::default();
        let mut points = Arc::clone(self.input(points_side));
        if prunes && column.role == Role::Axis {
            points = trace::hand_down(&points, column.index, &scan_windows)?;
        }
        let join = WindowJoin {
            keeps,
            points_side,
            value: column.index,
            is_only_bounds: self.is_only(&column.bounds),
            bounds: column.bounds,
            filter: self.filter_with_keys()?,
            output: self.output_columns(),
            schema: self.plan.schema(),
            scan_windows,
        };
        let targets = Arc::clone(self.input(points_side.negate()));
        Ok(Arc::new(WindowJoinExec::new(Arc::new(join), targets, points)))
    }

    /// The whole condition of the join, over columns that may all be NULL.
    fn filter_with_keys(&self) -> Result<JoinFilter> {
        let mut fields: Vec<Field> =
            self.filter.schema().fields().iter().map(|field| field.as_ref().clone().with_nullable(true)).collect();
        let mut sources = self.filter.column_indices().to_vec();
        let mut condition = Arc::clone(self.filter.expression());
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
fn bound(part: &Expr, value: usize, is_of_targets: &dyn Fn(&Expr) -> bool) -> Option<WindowBound> {
    let is_value = |expr: &Expr| expr.downcast_ref::<Column>().is_some_and(|column| column.index() == value);
    let comparison = part.downcast_ref::<BinaryExpr>()?;
    let (small, large) = match comparison.op() {
        Operator::Lt | Operator::LtEq => (comparison.left(), comparison.right()),
        Operator::Gt | Operator::GtEq => (comparison.right(), comparison.left()),
        _ => return None,
    };
    if is_value(large) && is_of_targets(small) {
        return Some(WindowBound::Low(Arc::clone(small)));
    }
    if !is_of_targets(large) {
        return None;
    }
    if is_value(small) {
        return Some(WindowBound::High(Arc::clone(large)));
    }
    let [difference] = small.downcast_ref::<ScalarFunctionExpr>().filter(|function| function.name() == "abs")?.args()
    else {
        return None;
    };
    let difference =
        difference.downcast_ref::<BinaryExpr>().filter(|difference| *difference.op() == Operator::Minus)?;
    let sides = [(difference.left(), difference.right()), (difference.right(), difference.left())];
    let (_, centre) = sides.into_iter().find(|(point, centre)| is_value(point) && is_of_targets(centre))?;
    Some(WindowBound::Around { centre: Arc::clone(centre), tolerance: Arc::clone(large) })
}

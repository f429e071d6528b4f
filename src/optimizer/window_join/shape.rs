//! DataFusion's nested-loop and hash joins, seen alike.

use std::sync::Arc;

use datafusion::arrow::datatypes::{Field, Schema};
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{JoinSide, JoinType, NullEquality};
use datafusion::error::Result;
use datafusion::logical_expr::Operator;
use datafusion::physical_expr::expressions::{BinaryExpr, Column};
use datafusion::physical_expr::{PhysicalExpr, conjunction_opt};
use datafusion::physical_plan::joins::utils::{ColumnIndex, JoinFilter, build_join_schema};
use datafusion::physical_plan::joins::{HashJoinExec, NestedLoopJoinExec};
use datafusion::physical_plan::{ExecutionPlan, ExecutionPlanProperties};

use super::join::{JoinKey, KeptRows};

type Plan = Arc<dyn ExecutionPlan>;
type Expr = Arc<dyn PhysicalExpr>;

/// A join of two inputs that end.
pub(super) struct PlainJoin<'a> {
    pub(super) plan: &'a Plan,
    ty: JoinType,
    keys: &'a [(Expr, Expr)],
    filter: Option<&'a JoinFilter>,
    projection: Option<&'a [usize]>,
}

impl<'a> PlainJoin<'a> {
    pub(super) fn of(plan: &'a Plan) -> Option<Self> {
        if plan.fetch().is_some() || plan.children().iter().any(|input| input.boundedness().is_unbounded()) {
            return None;
        }
        if let Some(join) = plan.downcast_ref::<NestedLoopJoinExec>() {
            let projection = join.projection().as_deref();
            return Some(Self { plan, ty: *join.join_type(), keys: &[], filter: join.filter(), projection });
        }
        let join = plan
            .downcast_ref::<HashJoinExec>()
            .filter(|join| !join.null_aware && join.null_equality() == NullEquality::NullEqualsNothing)?;
        let projection = join.projection.as_deref();
        Some(Self { plan, ty: *join.join_type(), keys: join.on(), filter: join.filter(), projection })
    }

    pub(super) fn input(&self, side: JoinSide) -> &'a Plan {
        self.plan.children()[usize::from(side == JoinSide::Right)]
    }

    /// What the join gives, if a window join can give that.
    pub(super) fn kept_rows(&self, points_side: JoinSide) -> Option<KeptRows> {
        match if points_side == JoinSide::Right { self.ty } else { self.ty.swap() } {
            JoinType::Inner => Some(KeptRows::Pairs),
            JoinType::Left => Some(KeptRows::PairsAndLoneTargets),
            JoinType::Right => Some(KeptRows::PairsAndLonePoints),
            JoinType::LeftSemi => Some(KeptRows::MatchedTargets),
            JoinType::LeftAnti => Some(KeptRows::LoneTargets),
            JoinType::RightSemi => Some(KeptRows::MatchedPoints),
            JoinType::RightAnti => Some(KeptRows::LonePoints),
            JoinType::Full | JoinType::LeftMark | JoinType::RightMark => None,
        }
    }

    pub(super) fn keys(&self, points_side: JoinSide) -> impl Iterator<Item = JoinKey> {
        self.keys.iter().cloned().map(move |(left, right)| match points_side {
            JoinSide::Left => JoinKey { of_targets: right, of_points: left },
            _ => JoinKey { of_targets: left, of_points: right },
        })
    }

    pub(super) fn output_columns(&self) -> Vec<ColumnIndex> {
        let left = self.input(JoinSide::Left).schema();
        let right = self.input(JoinSide::Right).schema();
        let (_, all) = build_join_schema(&left, &right, &self.ty);
        match self.projection {
            Some(kept) => kept.iter().map(|&at| all[at].clone()).collect(),
            None => all,
        }
    }

    /// The join's filter and `keys` as one condition, over columns that may all be NULL.
    pub(super) fn filter_with(&self, keys: &[JoinKey], points_side: JoinSide) -> Result<Option<JoinFilter>> {
        let fields = self.filter.iter().flat_map(|filter| filter.schema().fields());
        let mut fields: Vec<Field> = fields.map(|field| field.as_ref().clone().with_nullable(true)).collect();
        let mut sources = self.filter.map_or_else(Vec::new, |filter| filter.column_indices().to_vec());
        let mut adopt = |key: &Expr, side: JoinSide| {
            let adopt_column = |expr: Expr| {
                let Some(column) = expr.downcast_ref::<Column>() else { return Ok(Transformed::no(expr)) };
                fields.push(self.input(side).schema().field(column.index()).clone().with_nullable(true));
                sources.push(ColumnIndex { index: column.index(), side });
                Ok(Transformed::yes(Arc::new(Column::new(column.name(), fields.len() - 1)) as Expr))
            };
            Arc::clone(key).transform_up(adopt_column).data()
        };
        let mut parts: Vec<Expr> = Vec::new();
        for key in keys {
            let of_targets = adopt(&key.of_targets, points_side.negate())?;
            parts.push(Arc::new(BinaryExpr::new(of_targets, Operator::Eq, adopt(&key.of_points, points_side)?)));
        }
        parts.extend(self.filter.map(|filter| Arc::clone(filter.expression())));
        Ok(conjunction_opt(parts).map(|condition| JoinFilter::new(condition, sources, Arc::new(Schema::new(fields)))))
    }
}

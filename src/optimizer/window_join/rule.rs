//! Recognizes the joins that are a search, and chooses their sides. Any other keeps DataFusion's own plan.

use std::sync::Arc;

use datafusion::common::JoinSide;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::utils::collect_columns;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::joins::utils::JoinFilter;
use datafusion::physical_plan::statistics::{StatisticsArgs, StatisticsContext};

use super::bounds::{bounds_in, confined_values};
use super::calls::calls_of_side;
use super::exec::WindowJoinExec;
use super::join::{JoinKey, ScanHints, SpectrumHint, WindowJoin};
use super::keys::can_look_up;
use super::shape::PlainJoin;
use super::trace;
use crate::archive::Attribute;
use crate::base::settings::MzPeakOptions;
use crate::scan::{HandedDown, Role};

type Plan = Arc<dyn ExecutionPlan>;
type Expr = Arc<dyn PhysicalExpr>;

/// Replaces each such join by a [`WindowJoinExec`].
#[derive(Debug)]
pub(crate) struct WindowJoinRule {
    /// When false, a join that reads no archive is left to DataFusion.
    pub(crate) takes_any_tables: bool,
}

impl PhysicalOptimizerRule for WindowJoinRule {
    fn optimize(&self, plan: Plan, config: &ConfigOptions) -> Result<Plan> {
        let options = MzPeakOptions::of(config);
        if !options.window_join {
            return Ok(plan);
        }
        let rewrite = |plan: Plan| {
            let is_ours = |_: &PlainJoin| self.takes_any_tables || trace::reads_archives(&plan);
            let Some(join) = PlainJoin::of(&plan).filter(is_ours) else { return Ok(Transformed::no(plan)) };
            let ways = [Way::new(&join, JoinSide::Left)?, Way::new(&join, JoinSide::Right)?];
            match ways.into_iter().flatten().max_by_key(Way::merit) {
                Some(way) => way.into_plan(options.pruning).map(Transformed::yes),
                None => Ok(Transformed::no(plan)),
            }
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

/// A join with one of its sides taken for the points.
struct Way {
    join: WindowJoin,
    targets: Plan,
    points: Plan,
    /// The column of the points that the windows bound, if it is the axis of a scan.
    axis: Option<usize>,
    collects_smaller_side: bool,
}

impl Way {
    fn new(plain: &PlainJoin, points_side: JoinSide) -> Result<Option<Self>> {
        let Some(keeps) = plain.kept_rows(points_side) else { return Ok(None) };
        let points = Arc::clone(plain.input(points_side));
        let targets = Arc::clone(plain.input(points_side.negate()));
        let is_looked_up = |key: &JoinKey| {
            let types = [key.of_points.data_type(&points.schema()), key.of_targets.data_type(&targets.schema())];
            matches!(types, [Ok(one), Ok(other)] if one == other && can_look_up(&one))
        };
        let (keys, filtered_keys): (Vec<_>, Vec<_>) = plain.keys(points_side).partition(is_looked_up);
        if !filtered_keys.iter().all(|key| is_coarse(&points, &key.of_points)) {
            return Ok(None);
        }
        let filter = plain.filter_with(&filtered_keys, points_side)?;
        let (value, axis) = filter.as_ref().and_then(|filter| bounded_value(filter, &points, points_side)).unzip();
        if value.is_none() && keys.is_empty() {
            return Ok(None);
        }
        let join = WindowJoin {
            keeps,
            points_side,
            keys,
            filter,
            value,
            output: plain.output_columns(),
            schema: plain.plan.schema(),
            is_shuffled: false,
            hints: ScanHints::default(),
        };
        let mut way = Self { join, targets, points, axis: axis.flatten(), collects_smaller_side: false };
        if !way.saves_work() {
            return Ok(None);
        }
        let [of_targets, of_points] = [&way.targets, &way.points].map(estimated_rows);
        way.collects_smaller_side =
            of_targets < of_points || (of_targets == of_points && points_side == JoinSide::Right);
        Ok(Some(way).filter(Self::is_worth_its_memory))
    }

    /// Whether it has a window to search, spectra to hand down, or calls to work out once.
    fn saves_work(&self) -> bool {
        let has_calls = |filter: &JoinFilter| {
            [JoinSide::Left, JoinSide::Right].into_iter().any(|side| !calls_of_side(filter, side).is_empty())
        };
        self.join.value.is_some() || self.key_for(Role::Index).is_some() || self.join.filter.iter().any(has_calls)
    }

    /// A window may be worth collecting the larger side, unless that has points.
    fn is_worth_its_memory(&self) -> bool {
        let searches_metadata = self.join.value.is_some() && !trace::reads_signal(&self.targets);
        self.collects_smaller_side || self.axis.is_some() || searches_metadata
    }

    fn merit(&self) -> [bool; 3] {
        [self.axis.is_some(), self.join.value.is_some(), self.collects_smaller_side]
    }

    /// The key that is a scan's column of this `role`, and that column among those of the points.
    fn key_for(&self, role: Role) -> Option<(usize, usize)> {
        let columns = self.join.keys.iter().map(|key| trace::copied_column(&key.of_points, &self.points));
        let mut known = columns.enumerate().filter_map(|(key, column)| Some((key, column?)));
        known.find(|&(_, column)| trace::role(&self.points, column) == Some(role))
    }

    fn into_plan(mut self, prunes: bool) -> Result<Plan> {
        if prunes && !self.join.keeps.has_lone_points() {
            self.hand_down()?;
        }
        Ok(Arc::new(WindowJoinExec::new(Arc::new(self.join), self.targets, self.points)))
    }

    fn hand_down(&mut self) -> Result<()> {
        if let Some(axis) = self.axis {
            let windows = HandedDown::default();
            self.points = trace::with_scan(&self.points, &[axis], &|scan| scan.joined.windows.push(windows.clone()))?;
            self.join.hints.windows = Some(windows);
        }
        let (run, run_column) = self.key_for(Role::Run).unzip();
        let (index, index_column) = self.key_for(Role::Index).unzip();
        let columns: Vec<usize> = run_column.into_iter().chain(index_column).collect();
        if !columns.is_empty() {
            let spectra = HandedDown::default();
            self.points = trace::with_scan(&self.points, &columns, &|scan| scan.joined.spectra.push(spectra.clone()))?;
            self.join.hints.spectra = Some(SpectrumHint { run, index, spectra });
        }
        Ok(())
    }
}

/// A key with few values barely narrows a join, so it may as well be a part of the filter.
fn is_coarse(points: &Plan, key: &Expr) -> bool {
    collect_columns(key).iter().all(|column| {
        let role = trace::role(points, column.index());
        matches!(role, Some(Role::Run | Role::Folder | Role::Attribute(Attribute::MsLevel | Attribute::Polarity)))
    })
}

/// What `filter` confines to a window, and its column if that is an axis. m/z tells most apart, so it goes first.
fn bounded_value(filter: &JoinFilter, points: &Plan, points_side: JoinSide) -> Option<(Expr, Option<usize>)> {
    let column_of = |value: &Expr| value.downcast_ref::<Column>().map(|own| &filter.column_indices()[own.index()]);
    let axis = |value: &Expr| {
        column_of(value).map(|source| source.index).filter(|&column| trace::role(points, column) == Some(Role::Axis))
    };
    let is_named_mz = |value: &Expr| collect_columns(value).iter().any(|column| column.name().ends_with("mz"));
    let bounds = bounds_in(filter, points_side);
    let value = confined_values(&bounds).min_by_key(|value| (axis(value).is_none(), !is_named_mz(value)))?;
    Some((Arc::clone(value), axis(value)))
}

fn estimated_rows(plan: &Plan) -> usize {
    let statistics = StatisticsContext::new().compute(plan.as_ref(), &StatisticsArgs::new()).ok();
    let rows = statistics.and_then(|statistics| statistics.num_rows.get_value().copied());
    rows.unwrap_or(if trace::reads_signal(plan) { usize::MAX } else { 0 })
}

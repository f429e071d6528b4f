//! Reads the comparisons in a join's filter as bounds that the targets put on a value of the points.
//!
//! A comparison counts if it adds and subtracts one term of the points and any of the targets, perhaps within `abs`.

use std::sync::Arc;

use datafusion::arrow::array::Array;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::JoinSide;
use datafusion::logical_expr::Operator;
use datafusion::physical_expr::expressions::{BinaryExpr, CastExpr, lit};
use datafusion::physical_expr::{PhysicalExpr, ScalarFunctionExpr, split_conjunction};
use datafusion::physical_plan::joins::utils::JoinFilter;

use super::condition::{SideRows, is_of_side};
use crate::archive::floats;
use crate::base::error::Result;
use crate::scan::Window;

type Expr = Arc<dyn PhysicalExpr>;

/// How an expression enters a sum.
#[derive(Debug, Clone)]
struct Term {
    expr: Expr,
    is_negated: bool,
    /// Whether its size counts, whatever its own sign.
    is_absolute: bool,
}

/// That `value` is at most, or at least, a sum of terms of the targets.
#[derive(Debug, Clone)]
pub(super) struct Bound {
    pub(super) value: Expr,
    is_upper: bool,
    limit: Vec<Term>,
    /// By how much of the terms' sizes the filter's own arithmetic may differ from that sum.
    rounding: f64,
    /// Whether the comparison is nothing but this bound, with its end included.
    is_whole: bool,
}

/// All bounds in `filter`.
pub(super) fn bounds_in(filter: &JoinFilter, points_side: JoinSide) -> Vec<Bound> {
    let reader = Reader { filter, points_side };
    split_conjunction(filter.expression()).into_iter().flat_map(|part| reader.bounds(part)).collect()
}

/// The values that `bounds` confine on both sides.
pub(super) fn confined_values(bounds: &[Bound]) -> impl Iterator<Item = &Expr> {
    let has_upper = |value: &Expr| bounds.iter().any(|bound| bound.is_upper && bound.value.eq(value));
    bounds.iter().filter(|bound| !bound.is_upper).map(|bound| &bound.value).filter(move |value| has_upper(value))
}

/// For each target, a window that holds every value that can match it.
pub(super) struct TargetWindows {
    pub(super) windows: Vec<Window>,
    /// Whether every number in a window passes the whole filter.
    pub(super) are_exact: bool,
}

impl TargetWindows {
    pub(super) fn new(filter: &JoinFilter, value: &Expr, targets: SideRows) -> Self {
        let mut bounds = bounds_in(filter, targets.side.negate());
        bounds.retain(|bound| bound.value.eq(value));
        let mut windows = vec![Window::ALL; targets.count];
        let mut are_exact = bounds.len() == 2 && split_conjunction(filter.expression()).len() == 2;
        for bound in &bounds {
            // A bound that fails is left to the filter, which may never see its row.
            are_exact &= bound.narrow(filter, targets, &mut windows).is_ok() && bound.is_whole;
        }
        // NaN leaves a window open, and SQL has its own order for that and for the two zeros.
        let is_plain =
            |window: &Window| window.low > window.high || (window.low.is_normal() && window.high.is_normal());
        Self { are_exact: are_exact && windows.iter().all(is_plain), windows }
    }
}

impl Bound {
    fn narrow(&self, filter: &JoinFilter, targets: SideRows, windows: &mut [Window]) -> Result {
        /// So many rows are summed at once, in the processor's cache.
        const STEP: usize = 4096;
        let outward = if self.is_upper { self.rounding } else { -self.rounding };
        for (step, windows) in windows.chunks_mut(STEP).enumerate() {
            let columns: Vec<_> = targets.columns.iter().map(|all| all.slice(step * STEP, windows.len())).collect();
            let rows = SideRows { columns: &columns, count: windows.len(), ..targets };
            let mut limits = vec![0.0; windows.len()];
            for term in &self.limit {
                let values = floats(&rows.evaluate(filter, &term.expr)?)?;
                for (limit, &value) in limits.iter_mut().zip(values.values()) {
                    let value = if term.is_absolute { value.abs() } else { value };
                    *limit += if term.is_negated { -value } else { value } + outward * value.abs();
                }
                for row in (0..values.len()).filter(|&row| values.null_count() > 0 && values.is_null(row)) {
                    windows[row] = Window::EMPTY;
                }
            }
            // An infinite term, or NaN, leaves the row to the filter.
            for (window, limit) in windows.iter_mut().zip(limits).filter(|(_, limit)| limit.is_finite()) {
                if self.is_upper {
                    window.high = window.high.min(limit);
                } else {
                    window.low = window.low.max(limit);
                }
            }
        }
        Ok(())
    }
}

struct Reader<'a> {
    filter: &'a JoinFilter,
    points_side: JoinSide,
}

/// Terms whose sum is at most zero.
#[derive(Default)]
struct Sum {
    of_points: Vec<Term>,
    of_targets: Vec<Term>,
    has_singles: bool,
}

impl Reader<'_> {
    fn bounds(&self, part: &Expr) -> Vec<Bound> {
        let Some(comparison) = part.downcast_ref::<BinaryExpr>() else { return Vec::new() };
        let (small, large) = match comparison.op() {
            Operator::Lt | Operator::LtEq => (comparison.left(), comparison.right()),
            Operator::Gt | Operator::GtEq => (comparison.right(), comparison.left()),
            _ => return Vec::new(),
        };
        let small = self.without_widening(small);
        let Some([inner]) = arguments_of("abs", small).filter(|_| !self.is_of_one_side(small)) else {
            let includes_end = matches!(comparison.op(), Operator::LtEq | Operator::GtEq);
            let is_whole = includes_end && self.ty(small) == DataType::Float64;
            return self.bound([(small, false), (large, true)], is_whole).into_iter().collect();
        };
        if let Some([observed, expected]) = arguments_of("ppm_error", inner) {
            return self.around_in_ppm(observed, expected, large);
        }
        [false, true].into_iter().filter_map(|sign| self.bound([(inner, sign), (large, true)], false)).collect()
    }

    /// `abs(ppm_error(observed, expected)) <= ppm`
    fn around_in_ppm(&self, observed: &Expr, expected: &Expr, ppm: &Expr) -> Vec<Bound> {
        let is_of_targets = |part| is_of_side(self.filter, part, self.points_side.negate());
        let are_doubles = [observed, expected, ppm].into_iter().all(|part| self.ty(part) == DataType::Float64);
        if !(are_doubles && is_of_targets(expected) && is_of_targets(ppm) && self.is_of_points(observed)) {
            return Vec::new();
        }
        let times = |a: Expr, b: Expr| Arc::new(BinaryExpr::new(a, Operator::Multiply, b)) as Expr;
        let reach = times(Arc::clone(expected), times(Arc::clone(ppm), lit(1e-6)));
        let bound = |is_upper: bool| Bound {
            value: Arc::clone(observed),
            is_upper,
            limit: vec![
                Term { expr: Arc::clone(expected), is_negated: false, is_absolute: false },
                Term { expr: Arc::clone(&reach), is_negated: !is_upper, is_absolute: true },
            ],
            rounding: 16.0 * f64::EPSILON,
            is_whole: false,
        };
        vec![bound(false), bound(true)]
    }

    /// From `sides`, each with whether it is negated, whose sum is at most zero.
    fn bound(&self, sides: [(&Expr, bool); 2], is_whole: bool) -> Option<Bound> {
        let mut sum = Sum::default();
        for (side, is_negated) in sides {
            self.add(side, is_negated, &mut sum)?;
        }
        let [value] = <[Term; 1]>::try_from(sum.of_points).ok()?;
        let is_upper = !value.is_negated;
        let mut limit = sum.of_targets;
        limit.iter_mut().for_each(|term| term.is_negated ^= is_upper);
        let epsilon = if sum.has_singles { f32::EPSILON.into() } else { f64::EPSILON };
        let rounding = if limit.len() == 1 { 0.0 } else { 4.0 * limit.len() as f64 * epsilon };
        let is_whole = is_whole && limit.len() == 1;
        (!limit.is_empty()).then_some(Bound { value: value.expr, is_upper, limit, rounding, is_whole })
    }

    fn add(&self, part: &Expr, is_negated: bool, sum: &mut Sum) -> Option<()> {
        let ty = self.ty(part);
        let term = || Term { expr: Arc::clone(part), is_negated, is_absolute: false };
        if !(ty.is_integer() || matches!(ty, DataType::Float64 | DataType::Float32)) {
            return None;
        }
        sum.has_singles |= ty == DataType::Float32;
        if is_of_side(self.filter, part, self.points_side.negate()) {
            sum.of_targets.push(term());
            return Some(());
        }
        let part = self.without_widening(part);
        // Narrow and unsigned integers wrap round at values that tables do have.
        let is_exact = matches!(self.ty(part), DataType::Float64 | DataType::Float32 | DataType::Int64);
        let operation = part.downcast_ref::<BinaryExpr>().filter(|_| is_exact);
        let operation = operation.filter(|operation| matches!(operation.op(), Operator::Plus | Operator::Minus));
        // In `p.mz - 0.01` the value is `p.mz`, so that `p.mz + 0.01` bounds the same one.
        let is_shift = |operation: &&BinaryExpr| {
            !self.is_of_points(part) || !self.is_of_points(operation.left()) || !self.is_of_points(operation.right())
        };
        match operation.filter(is_shift) {
            Some(operation) => {
                self.add(operation.left(), is_negated, sum)?;
                self.add(operation.right(), is_negated ^ (*operation.op() == Operator::Minus), sum)
            }
            None => self.is_of_points(part).then(|| sum.of_points.push(term())),
        }
    }

    /// `part` without a cast to DOUBLE of a number that depends on both sides.
    fn without_widening<'e>(&self, part: &'e Expr) -> &'e Expr {
        let cast = part.downcast_ref::<CastExpr>().filter(|cast| *cast.cast_type() == DataType::Float64);
        let is_number = |inner: &&Expr| matches!(self.ty(inner), DataType::Float32 | DataType::Int64);
        cast.map(CastExpr::expr).filter(is_number).filter(|inner| !self.is_of_one_side(inner)).unwrap_or(part)
    }

    /// A constant is not.
    fn is_of_points(&self, part: &Expr) -> bool {
        is_of_side(self.filter, part, self.points_side) && !is_of_side(self.filter, part, self.points_side.negate())
    }

    fn is_of_one_side(&self, part: &Expr) -> bool {
        [JoinSide::Left, JoinSide::Right].into_iter().any(|side| is_of_side(self.filter, part, side))
    }

    fn ty(&self, part: &Expr) -> DataType {
        part.data_type(self.filter.schema()).unwrap_or(DataType::Null)
    }
}

fn arguments_of<'e>(function: &str, part: &'e Expr) -> Option<&'e [Expr]> {
    part.downcast_ref::<ScalarFunctionExpr>().filter(|call| call.name() == function).map(ScalarFunctionExpr::args)
}

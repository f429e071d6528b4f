//! The intensities that a query can use. This only prunes: whoever asked for them still applies the exact condition.

use std::sync::Arc;

use datafusion::common::ScalarValue;
use datafusion::logical_expr::Operator;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::{BinaryExpr, Column, IsNullExpr, Literal};
use datafusion::physical_expr_common::physical_expr::snapshot_physical_expr;

use super::windows::{Window, Windows};
use crate::archive::Bounds;
use crate::base::error::Result;
use crate::base::nulls::is_null;

pub(crate) const INTENSITY: &str = "intensity";

/// A range of intensities, and perhaps NULL. NaN is never left out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct IntensityRange {
    pub(crate) window: Window,
    pub(crate) has_null: bool,
}

impl IntensityRange {
    pub(crate) const ALL: Self = Self { window: Window::ALL, has_null: true };

    /// What comparisons that leave `windows` allow. NULL passes no comparison.
    pub(crate) fn of_comparisons(windows: &Windows) -> Self {
        if windows.is_all() {
            return Self::ALL;
        }
        let Window { low, high } = windows.hull().unwrap_or(Window::EMPTY);
        // In SQL, -0 is below 0.
        let high = if high == 0_f64.next_down() { 0.0 } else { high };
        Self { window: Window { low, high }, has_null: false }
    }

    /// Narrowed by what dynamic filters say by now.
    pub(crate) fn narrowed(self, dynamic: &[Arc<dyn PhysicalExpr>]) -> Result<Self> {
        dynamic
            .iter()
            .try_fold(self, |range, filter| Ok(range.and(Self::of(&snapshot_physical_expr(Arc::clone(filter))?))))
    }

    fn of(condition: &Arc<dyn PhysicalExpr>) -> Self {
        let is_intensity = |expr: &Arc<dyn PhysicalExpr>| {
            expr.downcast_ref::<Column>().is_some_and(|column| column.name() == INTENSITY)
        };
        if condition.downcast_ref::<IsNullExpr>().is_some_and(|test| is_intensity(test.arg())) {
            return Self { window: Window::EMPTY, has_null: true };
        }
        let Some(binary) = condition.downcast_ref::<BinaryExpr>() else { return Self::ALL };
        let bound = match binary.right().downcast_ref::<Literal>().map(Literal::value) {
            Some(&ScalarValue::Float64(Some(bound))) if is_intensity(binary.left()) && !bound.is_nan() => Some(bound),
            _ => None,
        };
        let between = |low: f64, high: f64| Self { window: Window { low, high }, has_null: false };
        match (binary.op(), bound) {
            (Operator::And, _) => Self::of(binary.left()).and(Self::of(binary.right())),
            (Operator::Or, _) => Self::of(binary.left()).or(Self::of(binary.right())),
            (Operator::Gt | Operator::GtEq, Some(bound)) => between(bound, f64::INFINITY),
            (Operator::Lt | Operator::LtEq, Some(bound)) => between(f64::NEG_INFINITY, bound),
            (Operator::Eq, Some(bound)) => between(bound, bound),
            _ => Self::ALL,
        }
    }

    fn and(self, other: Self) -> Self {
        let window =
            Window { low: self.window.low.max(other.window.low), high: self.window.high.min(other.window.high) };
        Self { window, has_null: self.has_null && other.has_null }
    }

    fn or(self, other: Self) -> Self {
        let window =
            Window { low: self.window.low.min(other.window.low), high: self.window.high.max(other.window.high) };
        Self { window, has_null: self.has_null || other.has_null }
    }

    pub(crate) fn is_all(self) -> bool {
        self == Self::ALL
    }

    #[inline(always)]
    pub(crate) fn admits(self, intensity: f64) -> bool {
        !((intensity < self.window.low) | (intensity > self.window.high)) & (self.has_null | !is_null(intensity))
    }

    pub(crate) fn overlaps(self, bounds: Bounds) -> bool {
        self.window.low <= bounds.high && bounds.low <= self.window.high
    }
}

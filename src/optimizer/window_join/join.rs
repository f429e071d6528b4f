//! A window join as plain data.

use crate::archive::floats;
use crate::base::error::Result;
use crate::scan::{JoinWindows, Window, around};
use datafusion::arrow::array::{Array, RecordBatch, new_null_array};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::JoinSide;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::joins::utils::{ColumnIndex, JoinFilter};
use std::sync::Arc;

/// Which rows a join gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum KeptRows {
    Pairs,
    PairsAndLoneTargets,
    MatchedTargets,
    LoneTargets,
    MatchedPoints,
}

/// A limit on the points' value, as an expression on the targets' columns in the join's filter.
#[derive(Debug, Clone)]
pub(crate) enum WindowBound {
    Low(Arc<dyn PhysicalExpr>),
    High(Arc<dyn PhysicalExpr>),
    Around { centre: Arc<dyn PhysicalExpr>, tolerance: Arc<dyn PhysicalExpr> },
}

/// Which rows pair up, and what the join gives of them.
#[derive(Debug, Clone)]
pub(crate) struct WindowJoin {
    pub(crate) keeps: KeptRows,
    /// The side that the points had in the join that this one replaces.
    pub(crate) points_side: JoinSide,
    /// The column of the points that the windows bound.
    pub(crate) value: usize,
    pub(crate) bounds: Vec<WindowBound>,
    /// Whether the condition is nothing but bounds that include their ends.
    pub(crate) is_only_bounds: bool,
    /// The whole condition. Windows only propose pairs; this decides.
    pub(crate) filter: JoinFilter,
    pub(crate) output: Vec<ColumnIndex>,
    pub(crate) schema: SchemaRef,
    /// Where the scan of the points looks for the windows.
    pub(crate) scan_windows: JoinWindows,
}

impl WindowJoin {
    /// For each target, a window that holds every value that can match it.
    pub(crate) fn windows(&self, targets: &RecordBatch) -> Result<Vec<Window>> {
        let rows = targets.num_rows();
        let sources = self.filter.column_indices().iter().zip(self.filter.schema().fields());
        let columns = sources.map(|(source, field)| match source.side == self.points_side {
            true => new_null_array(field.data_type(), rows),
            false => Arc::clone(targets.column(source.index)),
        });
        let batch = RecordBatch::try_new(Arc::clone(self.filter.schema()), columns.collect())?;
        let evaluate = |expr: &Arc<dyn PhysicalExpr>| floats(&expr.evaluate(&batch)?.into_array(rows)?);
        let mut windows = vec![Window::ALL; rows];
        for bound in &self.bounds {
            let (first, second) = match bound {
                WindowBound::Low(limit) | WindowBound::High(limit) => {
                    evaluate(limit).map(|limit| (limit.clone(), limit))?
                }
                WindowBound::Around { centre, tolerance } => (evaluate(centre)?, evaluate(tolerance)?),
            };
            for (row, window) in windows.iter_mut().enumerate() {
                let limit = match bound {
                    _ if first.is_null(row) || second.is_null(row) => {
                        Window { low: f64::INFINITY, high: f64::NEG_INFINITY }
                    }
                    WindowBound::Low(_) => Window { low: first.value(row), ..Window::ALL },
                    WindowBound::High(_) => Window { high: first.value(row), ..Window::ALL },
                    WindowBound::Around { .. } => around(first.value(row), second.value(row)),
                };
                // `max` and `min` pass over a NaN, which leaves it to the filter.
                *window = Window { low: window.low.max(limit.low), high: window.high.min(limit.high) };
            }
        }
        Ok(windows)
    }
}

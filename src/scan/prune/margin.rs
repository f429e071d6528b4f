//! How far a decoded coordinate may lie outside stored bounds.
//!
//! Bounds cover only the real values before encoding. Rounding moves those a little, and a
//! restored flank lies one step further out. Pruning widens by both and filters after decoding.

use crate::archive::{Form, Layout, Pages, SpacingModels};
use crate::codec::array::Precision;
use crate::codec::fill::polynomial;
use crate::scan::filter::Window;

/// The margin for flanks where no neighbouring chunk limits them: the larger of this many units
/// of the axis, this share of the coordinate, and the largest step of any spacing model.
const FLANK: f64 = 10.0;
const FLANK_SHARE: f64 = 1e-3;
/// What Numpress or a grid may move a value by.
const LOSSY: f64 = 0.01;

/// By how much the stored bounds of one member are widened.
#[derive(Debug, Clone)]
pub(crate) struct PruningMargin {
    has_flanks: bool,
    steepest: Vec<f64>,
    rounding: f64,
    rounding_share: f64,
    /// Turns stored coordinates into the table's unit.
    divisor: f64,
}

impl PruningMargin {
    /// Flanks have zero intensity, so a query that `excludes_zeros` needs no room for them.
    pub(crate) fn new(layout: &Layout, pages: &Pages, models: &SpacingModels, excludes_zeros: bool) -> Self {
        let any = |test: &dyn Fn(Form) -> bool| layout.axis.stored.iter().any(|stored| test(stored.form));
        let lossy = any(&|form| !matches!(form, Form::Plain(..)));
        let nulls = any(&|form| matches!(form, Form::Plain(leaf, _) if pages.leaves[leaf].may_have_null_items));
        let single = any(&|form| matches!(form, Form::Plain(_, Precision::Single)));
        Self {
            // Numpress chunks hold their flanks as values, and still leave them out of the bounds.
            has_flanks: (lossy || nulls) && !excludes_zeros,
            steepest: models.steepest.clone(),
            rounding: if lossy { LOSSY } else { 0.0 },
            rounding_share: match (layout.chunks, single) {
                (None, _) => 0.0,
                (_, true) => 1e-3,
                (_, false) => 1e-9,
            },
            divisor: layout.axis.stored.first().map_or(1.0, |stored| stored.divisor),
        }
    }

    pub(crate) fn without_flanks(&self) -> Self {
        Self { has_flanks: false, steepest: Vec::new(), ..*self }
    }

    /// How far beyond `edge` a point may lie, when the next chunk on that side is `gap` away.
    #[inline]
    fn beyond(&self, edge: f64, gap: f64) -> f64 {
        let rounding = self.rounding + self.rounding_share * edge.abs();
        if !self.has_flanks {
            return rounding;
        }
        rounding + FLANK.max(FLANK_SHARE * edge.abs()).min(gap).max(polynomial(&self.steepest, edge.abs()))
    }

    /// Where the points of a chunk may lie, given the stored gaps to its neighbours.
    #[inline]
    pub(crate) fn of_chunk(&self, bounds: Window, gap_below: f64, gap_above: f64) -> Window {
        let open = |edge: f64, infinity: f64| if edge.is_nan() { infinity } else { edge / self.divisor };
        Window {
            low: open(bounds.low - self.beyond(bounds.low, gap_below), f64::NEG_INFINITY),
            high: open(bounds.high + self.beyond(bounds.high, gap_above), f64::INFINITY),
        }
    }

    /// Where the points under a page's or row group's statistics may lie.
    pub(crate) fn of_statistics(&self, bounds: Window) -> Window {
        self.of_chunk(bounds, f64::INFINITY, f64::INFINITY)
    }

    /// The stored coordinates from which a point could reach into `window`, generously.
    pub(crate) fn sources_of(&self, window: Window) -> Window {
        let low = window.low * self.divisor;
        let high = window.high * self.divisor;
        let slack =
            |edge: f64| if edge.is_finite() { 2.0 * self.beyond(edge, f64::INFINITY) + 1e-9 * edge.abs() } else { 0.0 };
        let slack = slack(low).max(slack(high));
        if slack.is_finite() { Window { low: low - slack, high: high + slack } } else { Window::ALL }
    }
}

/// The stored bounds of a chunk. Writers store the end of a one-point chunk as 0; any other end
/// below the start shows that the chunk is not sorted, and bounds nothing.
#[inline]
pub(crate) fn chunk_bounds(start: f64, end: f64) -> Window {
    if end >= start {
        Window { low: start, high: end }
    } else if end == 0.0 && !start.is_nan() {
        Window { low: start, high: start }
    } else {
        Window::ALL
    }
}

/// The end of a chunk as the `chunks` table shows it: never below its start.
#[inline]
pub(crate) fn repaired_end(start: f64, end: f64) -> f64 {
    if end < start { start } else { end }
}

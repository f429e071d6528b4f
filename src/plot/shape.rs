//! Works out from its columns what kind of plot a result is.

use datafusion::arrow::datatypes::DataType;

use super::canvas::ends;
use super::rows::{AXES, PlottedRows, is_text};

/// Up to so many spectra are drawn over each other, and more as a map.
const MOST_OVERLAID: usize = 10;

/// A kind of plot, with the columns that it shows.
pub enum Shape {
    Lines { x: usize, y: usize },
    HeatMap { x: usize, y: usize, value: usize, is_image: bool },
}

impl Shape {
    /// The result has at least two numeric columns.
    pub fn of(rows: &PlottedRows) -> Self {
        let numeric = rows.of_type(DataType::is_numeric);
        let number_named = |name: &str| rows.named(name).filter(|at| numeric.contains(at));
        let value = number_named("intensity").unwrap_or(numeric[numeric.len() - 1]);
        let axis_named = |name: &str| number_named(name).filter(|&at| at != value);
        for names in [["x", "y"], ["position_x", "position_y"]] {
            if let [Some(x), Some(y)] = names.map(axis_named) {
                return Self::HeatMap { x, y, value, is_image: true };
            }
        }
        let known: Vec<usize> = AXES.iter().filter_map(|(name, _)| axis_named(name)).collect();
        let others: Vec<usize> = numeric.iter().copied().filter(|&at| at != value).collect();
        match (&known[..], &others[..]) {
            (&[x, y, ..], _) if is_map(rows, x, y) => Self::HeatMap { x, y, value, is_image: false },
            (&[] | &[_], &[x, y]) if is_grid(rows, x, y) => Self::HeatMap { x, y, value, is_image: false },
            _ => {
                let x = known.iter().copied().rev().max_by_key(|&at| rows.distinct(at));
                Self::Lines { x: x.unwrap_or(others[0]), y: value }
            }
        }
    }
}

/// Whether there are many values of the axis `y` at each of many values of the axis `x`.
fn is_map(rows: &PlottedRows, x: usize, y: usize) -> bool {
    let is_narrow = rows.name(y) == "mz" && ends(rows.sample(y)).is_none_or(|(low, high)| high - low < 1.0);
    let fewest = if rows.named("spectrum_index").is_some() { MOST_OVERLAID + 1 } else { 2 };
    !is_narrow && rows.distinct(x) >= fewest && rows.distinct(y) > 1 && repeats_within_series(rows, x)
}

/// Whether two columns of any name, such as `floor(time)` and `floor(mz)`, are the bins of a map.
fn is_grid(rows: &PlottedRows, x: usize, y: usize) -> bool {
    const FEWEST_BINS: usize = 4;
    let is_binned = |at: usize| {
        !rows.name(at).ends_with("_index") && rows.distinct(at) >= FEWEST_BINS && repeats_within_series(rows, at)
    };
    is_binned(x) && is_binned(y)
}

/// Whether a series has each value of `column` about twice or more. A chromatogram has each time once.
fn repeats_within_series(rows: &PlottedRows, column: usize) -> bool {
    if rows.of_type(is_text).is_empty() {
        return 3 * rows.distinct(column) <= 2 * rows.sample(column).count();
    }
    let mut distinct = 0;
    for mut series in rows.series([column], None).unwrap_or_default() {
        series.rows.sort_by(|a, b| a[0].total_cmp(&b[0]));
        series.rows.dedup();
        distinct += series.rows.len();
    }
    3 * distinct <= 2 * rows.count
}

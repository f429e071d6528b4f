//! Functions on the two lists of a trace.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array};
use datafusion::arrow::datatypes::DataType::Float64;

use super::arguments::Accepts::{Integer, Numbers};
use super::arguments::{Arguments, NumberLists};
use super::definition::{Definition, Returns};
use crate::base::error::{Result, bad_usage};
use crate::method::peak::TracePeaks;
use crate::method::thin::thin;

const AXES: [&str; 2] = ["x", "y"];
const OF_PEAK: [&str; 4] = ["apex_time", "height", "start_time", "end_time"];

pub(super) const FUNCTIONS: &[Definition] = &[
    Definition {
        name: "trace_peaks",
        parameters: &[Numbers.named("time"), Numbers.named("intensity")],
        returns: Returns::Records(&[
            (OF_PEAK[0], &Float64),
            (OF_PEAK[1], &Float64),
            (OF_PEAK[2], &Float64),
            (OF_PEAK[3], &Float64),
        ]),
        about: "All peaks of one trace that stand out from its noise, as [`quantify` finds them](quantify.md#how-a-peak-is-chosen) \
                before it chooses. It is a list of structs with `apex_time`, `height`, `start_time` and `end_time`. The \
                points may be in any order, and those of one time are summed.",
        example: ["trace_peaks([1, 2, 3, 4, 5, 6, 7], [0, 0, 40, 90, 40, 0, 0])[1]['apex_time']", "4.0"],
        run: peaks_of_each,
    },
    Definition {
        name: "thin",
        parameters: &[Numbers.named("x"), Numbers.named("y"), Integer.named("columns")],
        returns: Returns::Lists(AXES),
        about: "The points of a trace or a spectrum that it takes to draw it so many pixels wide, as a struct of the lists \
                `x` and `y`, in the order of `x`. Each column keeps its first, lowest, highest and last point, so no apex \
                is lost. Points that are NULL or not finite are left out.",
        example: ["thin([1, 2, 3, 4, 5, 6], [2, 1, 3, 9, 4, 5], 1)['x']", "[1.0, 2.0, 4.0, 6.0]"],
        run: thin_each,
    },
];

/// The finite ones, in the order of the first list.
fn points_in([x, y]: &[NumberLists; 2], row: usize) -> Result<Vec<(f64, f64)>> {
    let (x, y) = (x.items(row), y.items(row));
    if x.len() != y.len() {
        bad_usage!("its lists have {} and {} values", x.len(), y.len());
    }
    let mut points: Vec<(f64, f64)> = x.zip(y).filter_map(|(x, y)| x.zip(y)).collect();
    points.retain(|(x, y)| x.is_finite() && y.is_finite());
    points.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    Ok(points)
}

fn columns_of<const N: usize>(rows: &[[f64; N]]) -> [ArrayRef; N] {
    std::array::from_fn(|at| Arc::new(Float64Array::from_iter_values(rows.iter().map(|row| row[at]))) as ArrayRef)
}

fn peaks_of_each(args: &Arguments) -> Result<ArrayRef> {
    let lists = [args.numbers(0)?, args.numbers(1)?];
    let mut found = Vec::new();
    let rows = args.each_row(|row| {
        let points = points_in(&lists, row)?;
        let summed = |scans: &[(f64, f64)]| (scans[0].0, scans.iter().map(|scan| scan.1).sum::<f64>());
        let (times, raw): (Vec<f64>, Vec<f64>) = points.chunk_by(|a, b| a.0 == b.0).map(summed).unzip();
        let peaks = TracePeaks::of(&raw);
        for peak in peaks.found() {
            let apex = peaks.apex_in(&raw, &peak.scans, peak.scans.clone()).unwrap_or(peak.apex);
            found.push([times[apex], raw[apex], times[peak.scans.start], times[peak.scans.end - 1]]);
        }
        Ok(Some(found.len()))
    })?;
    rows.of_records(OF_PEAK, columns_of(&found))
}

fn thin_each(args: &Arguments) -> Result<ArrayRef> {
    let lists = [args.numbers(0)?, args.numbers(1)?];
    let mut kept = Vec::new();
    let rows = args.each_row(|row| {
        let (points, columns) = (points_in(&lists, row)?, args.integer(2, row));
        if columns < 1 {
            bad_usage!("there must be 1 column or more, not {columns}");
        }
        if let Some((first, last)) = points.first().zip(points.last()) {
            // A little less, so that the last point is within the last column.
            let thinned = thin(&points, &(first.0..last.0), columns as f64 * (1.0 - 1e-12));
            kept.extend(thinned.into_iter().map(<[f64; 2]>::from));
        }
        Ok(Some(kept.len()))
    })?;
    rows.of_lists(AXES, columns_of(&kept))
}

//! As many points of a line as a screen can show.

use std::ops::Range;

/// Of the points in each of `columns` keeps the first, the lowest, the highest and the last, so that every apex stays
/// where it is. `points` are in the order of x.
pub(crate) fn thin(points: &[(f64, f64)], x: &Range<f64>, columns: f64) -> Vec<(f64, f64)> {
    let column = |value: f64| ((value - x.start) / (x.end - x.start) * columns) as i64;
    let mut kept = Vec::new();
    for part in points.chunk_by(|a, b| column(a.0) == column(b.0)) {
        let by_height = |&a: &usize, &b: &usize| part[a].1.total_cmp(&part[b].1);
        let mut places: Vec<usize> =
            [Some(0), (0..part.len()).min_by(by_height), (0..part.len()).max_by(by_height), Some(part.len() - 1)]
                .into_iter()
                .flatten()
                .collect();
        places.sort_unstable();
        places.dedup();
        kept.extend(places.into_iter().map(|at| part[at]));
    }
    kept
}

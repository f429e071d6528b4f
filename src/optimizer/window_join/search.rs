//! Finds the targets of a group whose windows hold a value.

use std::ops::Range;

use datafusion::common::HashMap;

use super::keys::KeyStretch;
use crate::scan::{OverlappingWindows, Window};

/// Up to so many windows are walked through; more get a table of their own.
const MOST_WALKED: usize = 128;

/// The rows of the targets, group by group.
#[derive(Debug)]
pub(super) struct TargetSearch {
    /// Within a group, by the low ends of their windows.
    rows: Vec<u32>,
    /// Where each group begins in `rows`, and then their number.
    starts: Vec<u32>,
    /// By row. A join with no window has none.
    windows: Vec<Window>,
    large_groups: HashMap<u32, OverlappingWindows<u32>>,
}

/// Pairs of a target and a point, in the order of the points.
#[derive(Default)]
pub(super) struct Pairs {
    pub(super) targets: Vec<u32>,
    pub(super) points: Vec<u32>,
}

impl Pairs {
    fn push(&mut self, target: u32, point: usize) {
        self.targets.push(target);
        self.points.push(point as u32);
    }
}

impl TargetSearch {
    /// `stretches` cover all targets.
    pub(super) fn new(stretches: &[KeyStretch], groups: usize, windows: Vec<Window>) -> Self {
        let begins = std::iter::once(0).chain(stretches.iter().map(|stretch| stretch.end));
        let members = begins.zip(stretches).filter_map(|(begin, own)| Some((own.group? as usize, begin..own.end)));
        let mut starts = vec![0; groups + 1];
        members.clone().for_each(|(group, rows)| starts[group + 1] += rows.len() as u32);
        (0..groups).for_each(|group| starts[group + 1] += starts[group]);
        let mut rows = vec![0; starts[groups] as usize];
        let mut next = starts.clone();
        for (group, own) in members {
            for row in own {
                rows[next[group] as usize] = row;
                next[group] += 1;
            }
        }
        let mut large_groups = HashMap::new();
        for group in (0..groups).filter(|_| !windows.is_empty()) {
            let rows = &mut rows[starts[group] as usize..starts[group + 1] as usize];
            if rows.len() > MOST_WALKED {
                let table = OverlappingWindows::new(rows.iter().map(|&row| (windows[row as usize], row)));
                large_groups.insert(group as u32, table);
            } else {
                rows.sort_by(|&a, &b| windows[a as usize].low.total_cmp(&windows[b as usize].low));
            }
        }
        Self { rows, starts, windows, large_groups }
    }

    /// Adds the pairs that `points` may have with the targets of `group`, until there are `enough`, and returns the
    /// first point that is still to do. A point with no `values`, or NaN, is paired with the whole group.
    pub(super) fn propose(
        &self,
        group: u32,
        points: Range<usize>,
        values: Option<&[f64]>,
        enough: usize,
        pairs: &mut Pairs,
    ) -> usize {
        let rows = &self.rows[self.starts[group as usize] as usize..self.starts[group as usize + 1] as usize];
        if let (None, &[only]) = (values, rows) {
            pairs.points.extend(points.start as u32..points.end as u32);
            pairs.targets.resize(pairs.points.len(), only);
            return points.end;
        }
        let table = if rows.len() > MOST_WALKED { self.large_groups.get(&group) } else { None };
        // Values mostly ascend, and the windows before this one end below the last.
        let mut first = 0;
        let mut last = f64::NEG_INFINITY;
        for point in points.clone() {
            if pairs.points.len() >= enough {
                return point;
            }
            let value = values.map_or(f64::NAN, |values| values[point]);
            if value.is_nan() {
                rows.iter().for_each(|&row| pairs.push(row, point));
            } else if let Some(table) = table {
                table.each_holding(value, |&row| pairs.push(row, point));
            } else {
                let window = |row: u32| self.windows[row as usize];
                first = if value < last { 0 } else { first };
                first += rows[first..].iter().take_while(|&&row| window(row).high < value).count();
                last = value;
                let begun = rows[first..].iter().take_while(|&&row| window(row).low <= value);
                begun.filter(|&&row| value <= window(row).high).for_each(|&row| pairs.push(row, point));
            }
        }
        points.end
    }
}

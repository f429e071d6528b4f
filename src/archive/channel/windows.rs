//! Tells which m/z windows are the same but for a wobble.

use std::collections::BTreeMap;
use std::fmt;

use crate::archive::isolation::Isolation;

/// A scan range up to this width is selected ion monitoring (SIM).
const NARROW: f64 = 100.0;

/// A range that was scanned or isolated. Both ends are equal where only a precursor's m/z is known.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct MzRange {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl MzRange {
    pub(super) fn new(low: f64, high: f64) -> Option<Self> {
        (low <= high && high > 0.0 && (high - low).is_finite()).then_some(Self { low, high })
    }

    pub(super) fn of_isolation(window: Isolation) -> Option<Self> {
        Self::new(window.lower, window.upper).or(Self::new(window.target, window.target))
    }

    pub(crate) fn width(self) -> f64 {
        self.high - self.low
    }

    pub(super) fn is_narrow(self) -> bool {
        self.width() <= NARROW
    }

    /// How far an end may move: a twentieth of the width, from 0.1 to 0.5 Th.
    pub(super) fn wobble(self) -> f64 {
        (self.width() / 20.0).clamp(0.1, 0.5)
    }

    fn overlap(self, other: Self) -> f64 {
        self.high.min(other.high) - self.low.max(other.low)
    }

    pub(super) fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }
}

impl fmt::Display for MzRange {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let scale = if self.is_narrow() { 10.0 } else { 1.0 };
        let [low, high] = [self.low, self.high].map(|mz| (mz * scale).round() / scale);
        if low == high { write!(f, "{low}") } else { write!(f, "{low}-{high}") }
    }
}

/// Windows that count as one.
#[derive(Debug, Clone, Copy)]
pub(super) struct Group {
    /// The one that it is named after.
    pub(super) typical: MzRange,
    pub(super) hull: MzRange,
    count: usize,
    /// Whether they are what single spectra observed, and not what was set.
    pub(super) is_observed: bool,
}

/// The groups of a list of windows.
#[derive(Debug, Default)]
pub(super) struct Groups {
    pub(super) list: Vec<Group>,
    /// For each window, its place in `list`.
    pub(super) of_window: Vec<usize>,
}

impl Groups {
    /// A group for each of the `keys` of `windows`. One of observed ranges is named after its hull.
    pub(super) fn by_keys(windows: &[MzRange], keys: &[usize], is_observed: impl Fn(usize) -> bool) -> Self {
        let mut by_key: BTreeMap<usize, Group> = BTreeMap::new();
        for (&window, &key) in windows.iter().zip(keys) {
            let new = Group { typical: window, hull: window, count: 0, is_observed: is_observed(key) };
            let group = by_key.entry(key).or_insert(new);
            group.hull = group.hull.union(window);
            group.count += 1;
            if group.is_observed {
                group.typical = group.hull;
            } else if window.low < group.typical.low {
                group.typical = window;
            }
        }
        let places: BTreeMap<usize, usize> = by_key.keys().copied().zip(0..).collect();
        Self { list: by_key.into_values().collect(), of_window: keys.iter().map(|key| places[key]).collect() }
    }

    pub(super) fn most_common(&self) -> Option<usize> {
        (0..self.list.len()).rev().max_by_key(|&at| self.list[at].count)
    }
}

/// Groups the windows whose ends both agree within a wobble.
pub(super) fn group_isolated(windows: &[MzRange]) -> Groups {
    /// Of the groups that begin at about the same m/z, only so many are tried, so that grouping stays linear.
    const MOST_TRIED: usize = 64;
    let mut order: Vec<usize> = (0..windows.len()).collect();
    order.sort_by(|&a, &b| windows[a].low.total_cmp(&windows[b].low));
    let mut groups = Groups { list: Vec::new(), of_window: vec![0; windows.len()] };
    for at in order {
        let window = windows[at];
        let recent = groups.list.iter().enumerate().rev().take(MOST_TRIED);
        let same = recent
            .take_while(|(_, group)| window.low - group.typical.low <= window.wobble())
            .find(|(_, group)| (window.high - group.typical.high).abs() <= window.wobble());
        let place = same.map_or(groups.list.len(), |(place, _)| place);
        if place == groups.list.len() {
            groups.list.push(Group { typical: window, hull: window, count: 0, is_observed: false });
        }
        let group = &mut groups.list[place];
        group.hull = group.hull.union(window);
        group.count += 1;
        groups.of_window[at] = place;
    }
    groups
}

/// Joins the full scans whose ranges are nearly equal.
pub(super) fn join_full_scans(exact: &Groups) -> Groups {
    // The first of a group is the one that others join, so the wide and common ones come first.
    let mut order: Vec<usize> = (0..exact.list.len()).collect();
    order.sort_by_key(|&at| (exact.list[at].typical.is_narrow(), std::cmp::Reverse(exact.list[at].count)));
    let mut list: Vec<Group> = Vec::new();
    let mut new_place = vec![0; exact.list.len()];
    for at in order {
        let group = exact.list[at];
        let mut full_scans = list.iter().take_while(|known| !known.typical.is_narrow());
        match full_scans.position(|known| belongs_to_full_scan(&group, known)) {
            Some(place) => {
                list[place].hull = list[place].hull.union(group.hull);
                list[place].count += group.count;
                new_place[at] = place;
            }
            None => {
                new_place[at] = list.len();
                list.push(group);
            }
        }
    }
    Groups { list, of_window: exact.of_window.iter().map(|&at| new_place[at]).collect() }
}

fn belongs_to_full_scan(group: &Group, full: &Group) -> bool {
    let overlap = group.typical.overlap(full.hull);
    let is_mostly_within = overlap >= group.typical.width().min(full.hull.width()) / 2.0;
    if group.typical.is_narrow() {
        return false;
    }
    let is_nearly_equal = overlap >= 0.9 * group.typical.union(full.hull).width();
    is_nearly_equal || (is_mostly_within && group.count == 1)
}

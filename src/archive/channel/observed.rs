//! Tells the scan ranges that a method set from those that single spectra happened to observe, which some converters
//! store in their place.
//!
//! A set range recurs to the digit, or at a regular place in the cycle. An observed one does neither.

use std::collections::{HashMap, HashSet};

use super::windows::{Groups, MzRange, group_isolated, join_full_scans};

/// A method has no more ranges than this over one m/z, and no more kinds of survey scan that differ only in range.
const MOST_SET_RANGES: usize = 8;
/// Fewer scans than this show no pattern.
const FEWEST_SCANS: usize = 4;

/// The groups of the scan ranges of one mode, which are in the order of their spectra.
pub(super) fn group_scanned(windows: &[MzRange]) -> Groups {
    let exact = group_isolated(windows);
    let mut members = vec![Vec::new(); exact.list.len()];
    exact.of_window.iter().enumerate().for_each(|(at, &group)| members[group].push(at));
    let is_observed = observed_groups(windows, &exact, &members);
    let pool: Vec<usize> = (0..windows.len()).filter(|&at| is_observed[exact.of_window[at]]).collect();
    let pooled: Vec<MzRange> = pool.iter().map(|&at| windows[at]).collect();
    let mut keys = exact.of_window.clone();
    for (&at, kind) in pool.iter().zip(kinds_of_observed(&pooled)) {
        keys[at] = exact.list.len() + kind;
    }
    join_full_scans(&Groups::by_keys(windows, &keys, |key| key >= exact.list.len()))
}

/// For each group, whether its ranges are observed ones. `members` are the places of each group's windows.
fn observed_groups(windows: &[MzRange], groups: &Groups, members: &[Vec<usize>]) -> Vec<bool> {
    let typical = |group: &usize| groups.list[*group].typical;
    let all: Vec<usize> = (0..members.len()).collect();
    let longest_cycle = if depth(all.iter().map(typical)) > MOST_SET_RANGES { MOST_SET_RANGES } else { usize::MAX };
    let mut open: Vec<usize> = all.into_iter().filter(|&group| !is_cyclic(&members[group], longest_cycle)).collect();
    // Data-dependent SIM puts windows of one width anywhere.
    if let Some(width) = common_width(open.iter().map(typical)) {
        open.retain(|group| hundredths(typical(group).width()) != width);
    }
    let is_steady = |group: &usize| {
        let recurs = members[*group].len() > 2 && members[*group].iter().all(|&at| windows[at] == typical(group));
        recurs || members[*group].iter().all(|&at| is_round(windows[at]))
    };
    let scans = |groups: &[usize]| groups.iter().map(|&group| members[group].len()).sum::<usize>();
    let wavering: Vec<usize> = open.iter().copied().filter(|group| !is_steady(group)).collect();
    let observed = if scans(&wavering) >= FEWEST_SCANS && 4 * scans(&wavering) >= scans(&open) && wavering.len() > 1 {
        // An observed range of few digits recurs too, but is not round.
        open.retain(|group| !(is_steady(group) && is_round(typical(group)) && members[*group].len() > 2));
        open
    } else if depth(open.iter().map(typical)) > MOST_SET_RANGES {
        open
    } else {
        Vec::new()
    };
    let mut is_observed = vec![false; members.len()];
    observed.into_iter().for_each(|group| is_observed[group] = true);
    is_observed
}

fn hundredths(mz: f64) -> i64 {
    (mz * 100.0).round() as i64
}

fn is_round(window: MzRange) -> bool {
    [window.low, window.high].iter().all(|end| (end * 2.0).fract() == 0.0)
}

/// Whether nearly all of `places` are one stride apart, with other scans between them.
fn is_cyclic(places: &[usize], longest: usize) -> bool {
    let strides = places.windows(2).map(|pair| (pair[1] - pair[0]) as i64);
    let is_usual = |&(stride, count): &(i64, usize)| {
        stride > 1 && stride as usize <= longest && 5 * count >= 4 * (places.len() - 1)
    };
    places.len() > FEWEST_SCANS && commonest(strides).is_some_and(|usual| is_usual(&usual))
}

/// The width, in hundredths, that nearly all narrow ranges have.
fn common_width(windows: impl Iterator<Item = MzRange>) -> Option<i64> {
    let widths: Vec<i64> =
        windows.filter(|window| window.is_narrow()).map(|window| hundredths(window.width())).collect();
    let (width, count) = commonest(widths.iter().copied())?;
    (width > 0 && count > 1 && 5 * count >= 4 * widths.len()).then_some(width)
}

/// A value and its count.
fn commonest(values: impl Iterator<Item = i64>) -> Option<(i64, usize)> {
    let mut counts = HashMap::new();
    values.for_each(|value| *counts.entry(value).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(value, count)| (count, value))
}

/// The most `windows` that hold one m/z.
fn depth(windows: impl Iterator<Item = MzRange>) -> usize {
    let mut ends: Vec<(f64, i64)> = windows.flat_map(|window| [(window.low, 1), (window.high, -1)]).collect();
    ends.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
    let mut open = 0;
    ends.iter().fold(0, |most, (_, step)| {
        open += step;
        most.max(open)
    }) as usize
}

/// Numbers observed ranges by the kind of scan that they are of. They are of one kind, unless they show a cycle or
/// take turns in parts of the m/z axis that do not meet.
fn kinds_of_observed(windows: &[MzRange]) -> Vec<usize> {
    let parts = parts_of_axis(windows);
    let mut turns: HashMap<usize, (usize, usize)> = HashMap::new();
    for stretch in parts.chunk_by(|a, b| a == b) {
        let (stretches, scans) = turns.entry(stretch[0]).or_default();
        (*stretches, *scans) = (*stretches + 1, *scans + stretch.len());
    }
    let takes_turns = |(stretches, scans): &(usize, usize)| *stretches >= 2 * FEWEST_SCANS && 2 * stretches > *scans;
    let apart: HashSet<usize> = turns.iter().filter(|(_, turns)| takes_turns(turns)).map(|(part, _)| *part).collect();
    if apart.len() > 1 {
        return parts.into_iter().map(|part| if apart.contains(&part) { part + 1 } else { 0 }).collect();
    }
    let cycle = (2..=MOST_SET_RANGES).find_map(|length| narrow_places_in_cycle(windows, length));
    (0..windows.len()).map(|at| cycle.as_ref().map_or(0, |kinds| kinds[at % kinds.len()])).collect()
}

/// Numbers ranges so that those that are joined by overlaps have one number.
fn parts_of_axis(windows: &[MzRange]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..windows.len()).collect();
    order.sort_by(|&a, &b| windows[a].low.total_cmp(&windows[b].low));
    let mut parts = vec![0; windows.len()];
    let (mut part, mut reach) = (0, f64::INFINITY);
    for (rank, at) in order.into_iter().enumerate() {
        let begins_part = rank == 0 || windows[at].low > reach + windows[at].wobble();
        part += usize::from(begins_part);
        reach = if begins_part { windows[at].high } else { reach.max(windows[at].high) };
        parts[at] = part;
    }
    parts
}

/// The kind of each place in a cycle of this `length`, if some place only ever sees a small part of what others do.
fn narrow_places_in_cycle(windows: &[MzRange], length: usize) -> Option<Vec<usize>> {
    if windows.len() < 2 * FEWEST_SCANS * length {
        return None;
    }
    let of_place = |place: usize| windows.iter().copied().skip(place).step_by(length);
    let hulls: Vec<MzRange> = (0..length).filter_map(|place| of_place(place).reduce(MzRange::union)).collect();
    let mut widths: Vec<f64> = windows.iter().map(|window| window.width()).collect();
    widths.sort_by(f64::total_cmp);
    // Of a full scan, even if it has one place in the cycle.
    let usual = widths[widths.len() - widths.len() / length / 2];
    let kind =
        |place: usize| if hulls[place].is_narrow() && hulls[place].width() < usual / 2.0 { place + 1 } else { 0 };
    let kinds: Vec<usize> = (0..length).map(kind).collect();
    kinds.iter().any(|&kind| kind > 0).then_some(kinds)
}

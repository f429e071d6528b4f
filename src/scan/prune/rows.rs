//! Sets of rows, as ranges that ascend and do not touch.

use std::ops::Range;

/// Rows of a member, counted through all its row groups.
pub(crate) type RowRanges = Vec<Range<u64>>;

/// Adds `rows`, which begin at or after the last ones.
pub(crate) fn push(set: &mut RowRanges, rows: Range<u64>) {
    match set.last_mut() {
        Some(last) if rows.start <= last.end => last.end = last.end.max(rows.end),
        _ if rows.is_empty() => {}
        _ => set.push(rows),
    }
}

pub(crate) fn collect(ranges: impl IntoIterator<Item = Range<u64>>) -> RowRanges {
    let mut set = RowRanges::new();
    ranges.into_iter().for_each(|rows| push(&mut set, rows));
    set
}

/// The parts of `set` that lie in `rows`.
pub(crate) fn clip(set: &[Range<u64>], rows: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let after = set[set.partition_point(|kept| kept.end <= rows.start)..].iter();
    after
        .take_while(move |kept| kept.start < rows.end)
        .map(move |kept| kept.start.max(rows.start)..kept.end.min(rows.end))
}

pub(crate) fn overlaps(set: &[Range<u64>], rows: Range<u64>) -> bool {
    clip(set, rows).next().is_some()
}

pub(crate) fn intersect(a: &[Range<u64>], b: &[Range<u64>]) -> RowRanges {
    collect(a.iter().flat_map(|rows| clip(b, rows.clone())))
}

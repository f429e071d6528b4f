//! Which points of an ANDI-MS file belong to which scan.

use std::ops::Range;

use crate::base::error::{Result, bad_content};
use crate::format::run_output::Warnings;

/// The points of each scan, of `total` in all. A scan runs from its start to the next, since `counts` can be stale.
pub(super) fn point_ranges(
    starts: &[f64],
    counts: Option<&[f64]>,
    total: u64,
    warnings: &mut Warnings,
) -> Result<Vec<Range<u64>>> {
    let counts_from_one =
        starts.first() == Some(&1.0) && counts.is_some_and(|counts| counts.iter().sum::<f64>() == total as f64);
    if counts_from_one {
        warnings.add("its scan_index is taken to count from 1, as its point_count shows");
    }
    let mut ranges = vec![0..0; starts.len()];
    let first_inside = starts.iter().position(|start| *start > 0.0).unwrap_or(starts.len());
    let mut end = total;
    for (scan, start) in starts.iter().enumerate().rev() {
        let is_said_empty = counts.and_then(|counts| counts.get(scan)) == Some(&0.0);
        // A scan that is missing has a negative start, and an empty one may have zero.
        if start.is_nan() || *start < 0.0 || (*start == 0.0 && is_said_empty && scan > first_inside) {
            continue;
        }
        let start = (*start as u64).saturating_sub(counts_from_one.into());
        if start > total {
            bad_content!("it is cut short or damaged: scan {scan} begins at point {start}, and there are {total}");
        }
        if start > end {
            bad_content!("it is damaged: its scan_index falls from {start} to {end} after scan {scan}");
        }
        ranges[scan] = start..end;
        end = start;
    }
    if end > 0 {
        warnings.lose(format_args!("the first {end} points, which are in no scan"));
    }
    let differs = |(range, count): &(&Range<u64>, &f64)| (range.end - range.start) as f64 != count.max(0.0);
    let stale = ranges.iter().zip(counts.unwrap_or_default()).filter(differs).count();
    if stale > 0 {
        warnings.add(format!("its point_count and scan_index disagree on {stale} scans; scan_index is believed"));
    }
    Ok(ranges)
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::plain(&[0.0, 2.0, 2.0], &[2.0, 0.0, 3.0], [0..2, 2..2, 2..5], "")]
    #[case::stale_counts(&[0.0, 2.0, 3.0], &[9.0, 9.0, 2.0], [0..2, 2..3, 3..5], "disagree on 2 scans")]
    #[case::missing_scan(&[0.0, -1.0, 2.0], &[2.0, -9999.0, 3.0], [0..2, 0..0, 2..5], "")]
    #[case::empty_scan_at_zero(&[0.0, 2.0, 0.0], &[2.0, 3.0, 0.0], [0..2, 2..5, 0..0], "")]
    #[case::counted_from_one(&[1.0, 3.0, 4.0], &[2.0, 1.0, 2.0], [0..2, 2..3, 3..5], "count from 1")]
    fn every_point_is_in_one_scan(
        #[case] starts: &[f64],
        #[case] counts: &[f64],
        #[case] expected: [Range<u64>; 3],
        #[case] warning: &str,
    ) {
        let mut warnings = Warnings::default();
        assert_eq!(point_ranges(starts, Some(counts), 5, &mut warnings).unwrap(), expected);
        let said = warnings.into_lines().concat();
        assert!(said.contains(warning) && said.is_empty() == warning.is_empty(), "{said}");
    }
}

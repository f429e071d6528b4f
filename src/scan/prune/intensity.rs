//! Prunes pages by the statistics of their intensities.

use std::ops::Range;

use super::rows::{self, RowRanges};
use crate::archive::{Leaf, Page};
use crate::scan::filter::IntensityRange;
use crate::scan::page::PagedMember;

/// The column whose statistics bound a member's intensities.
#[derive(Debug, Clone, Copy)]
pub(crate) struct IntensityStatistics {
    leaf: usize,
    /// Statistics leave out the nulls that stand for zeros.
    has_flanks: bool,
    /// Whether some point may have no intensity at all.
    has_nulls: bool,
}

impl IntensityStatistics {
    /// `None` where statistics do not bound the intensities, as those of Numpress bytes.
    pub(super) fn of(member: &PagedMember) -> Option<Self> {
        let leaf = member.signal.bounded_intensity_leaf()?;
        let has_flanks = member.pages.leaves[leaf].may_have_nulls;
        Some(Self { leaf, has_flanks, has_nulls: has_flanks && !member.signal.has_intensity_for_each_point() })
    }

    fn column(self, member: &PagedMember) -> &Leaf {
        &member.pages.leaves[self.leaf]
    }

    fn may_pass(self, page: &Page, range: IntensityRange) -> bool {
        range.overlaps(page.bounds) || (self.has_flanks && range.admits(0.0)) || (self.has_nulls && range.has_null)
    }

    pub(super) fn rows_within(self, member: &PagedMember, range: IntensityRange) -> RowRanges {
        let pages = self.column(member).pages.iter();
        rows::collect(pages.filter(|page| self.may_pass(page, range)).map(|page| page.rows.clone()))
    }

    /// Whether any of `rows` may pass, and up to which row that answer holds for rows that follow them.
    pub(crate) fn may_hold(self, member: &PagedMember, rows: &Range<u64>, range: IntensityRange) -> (bool, u64) {
        let column = self.column(member);
        let pages = &column.pages[column.covering(rows)];
        let end = if let [only] = pages { only.rows.end } else { rows.end };
        (pages.iter().any(|page| self.may_pass(page, range)), end)
    }

    pub(super) fn are_all_present_and_not_negative(self, member: &PagedMember) -> bool {
        !self.has_nulls && self.column(member).pages.iter().all(|page| page.bounds.low >= 0.0)
    }
}

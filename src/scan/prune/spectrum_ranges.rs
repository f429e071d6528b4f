//! Cuts a run into ranges of spectra, for a scan that must give each spectrum whole and in one stretch.

use std::sync::Arc;

use super::candidates::{bytes_per_piece, expected_bytes};
use super::member::{MemberScan, rows_where};
use super::rows::{self, RowRanges};
use super::run::RunScan;
use crate::scan::filter::Window;
use crate::scan::shares::PartitionShare;

/// The spectra of a run whose indexes lie in a window, in whichever member and rows they are.
pub(crate) struct SpectrumRange {
    pub(crate) run: Arc<RunScan>,
    pub(crate) members: Vec<Arc<MemberScan>>,
    pub(crate) indexes: Window,
}

impl SpectrumRange {
    /// One partition's share. The ranges of all shares together hold every index once.
    pub(crate) fn of_share(run: &Arc<RunScan>, members: &[Arc<MemberScan>], share: PartitionShare) -> Vec<Self> {
        let bytes: f64 = members.iter().map(|scan| expected_bytes(scan)).sum();
        let parts = ((bytes / run.spec.least_share.max(1) as f64) as usize).clamp(1, share.parts);
        let piece_bytes = members.first().map_or(1, |scan| bytes_per_piece(scan)) as f64;
        let pieces = ((bytes / piece_bytes).ceil() as usize).clamp(1, 1 << 16).next_multiple_of(parts);

        let known = known_indexes(run, members);
        let mut starts: Vec<f64> =
            (1..pieces).filter_map(|piece| known.get(known.len() * piece / pieces).copied()).collect();
        starts.dedup();
        let mut ranges = Vec::new();
        for piece in (0..=starts.len()).filter(|piece| piece * parts / (starts.len() + 1) == share.part) {
            let low = piece.checked_sub(1).map_or(f64::NEG_INFINITY, |before| starts[before]);
            let high = starts.get(piece).map_or(f64::INFINITY, |next| next.next_down());
            ranges.push(Self { run: Arc::clone(run), members: members.to_vec(), indexes: Window { low, high } });
        }
        ranges
    }

    /// The rows of a member that statistics leave for these spectra.
    pub(crate) fn candidates(&self, scan: &MemberScan) -> RowRanges {
        let index = &scan.member.pages.leaves[scan.layout().index];
        let held = rows_where(index, |bounds| self.indexes.low <= bounds.high && bounds.low <= self.indexes.high);
        rows::intersect(&held, &scan.candidates)
    }
}

/// Ascending indexes to cut at: those of the wanted spectra, or without metadata the first of each page.
fn known_indexes(run: &RunScan, members: &[Arc<MemberScan>]) -> Vec<f64> {
    let described = run.known_spectra();
    if !described.is_empty() {
        return described.iter().map(|&index| index as f64).collect();
    }
    let pages = members.iter().flat_map(|scan| &scan.member.pages.leaves[scan.layout().index].pages);
    let mut firsts: Vec<f64> = pages.map(|page| page.bounds.low).filter(|low| low.is_finite()).collect();
    firsts.sort_by(f64::total_cmp);
    firsts
}

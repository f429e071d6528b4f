//! Cuts the rows that statistics leave into pieces of work for the partitions.

use std::sync::Arc;

use super::member::MemberScan;
use super::rows::{self, RowRanges};
use crate::archive::{Leaf, Page};
use crate::scan::shares::PartitionShare;

/// The most stored bytes, and the most chunks, that are chosen from in one step.
const MOST_BYTES: u64 = 64 << 20;
const MOST_CHUNKS: u64 = 1 << 18;

/// Rows of a member that statistics have left, and from which chunks are still to be chosen.
pub(crate) struct CandidateRows {
    pub(crate) scan: Arc<MemberScan>,
    pub(crate) rows: RowRanges,
}

impl CandidateRows {
    /// One partition's share of each of a run's members.
    pub(crate) fn of_share(members: &[Arc<MemberScan>], share: PartitionShare) -> Vec<Self> {
        let mut all = Vec::new();
        for scan in members {
            all.extend(cut_share(scan, share).into_iter().map(|rows| Self { scan: Arc::clone(scan), rows }));
        }
        all
    }
}

fn page_size(page: &Page) -> u64 {
    page.bytes.end - page.bytes.start
}

fn column_size(column: &Leaf) -> u64 {
    column.pages.iter().map(page_size).sum()
}

/// Short pieces even out the partitions, and long ones save requests.
pub(super) fn bytes_per_piece(scan: &MemberScan) -> u64 {
    let spec = &scan.run.spec;
    let factor = if spec.is_limited {
        4
    } else if scan.member.signal.member.region.is_local() {
        16
    } else {
        64
    };
    spec.least_share.max(1).saturating_mul(factor).min(MOST_BYTES)
}

/// The largest of the columns that are read.
fn largest_column(scan: &MemberScan) -> &Leaf {
    let leaves = &scan.member.pages.leaves;
    let read = scan.columns.data.iter().map(|&leaf| &leaves[leaf]);
    read.max_by_key(|column| column_size(column)).unwrap_or(&leaves[scan.layout().index])
}

fn candidate_pages(scan: &MemberScan) -> impl Iterator<Item = &Page> + Clone {
    largest_column(scan).pages.iter().filter(|page| rows::overlaps(&scan.candidates, page.rows.clone()))
}

/// About how many stored bytes the scan of a member will read.
pub(super) fn expected_bytes(scan: &MemberScan) -> f64 {
    let largest = column_size(largest_column(scan));
    let read = scan.columns.data.iter().map(|&leaf| column_size(&scan.member.pages.leaves[leaf]));
    let all_bytes = read.sum::<u64>().max(largest) as f64;
    let candidate_bytes = candidate_pages(scan).map(page_size).sum::<u64>().max(1) as f64;
    // Pages of the index hold many spectra, so far less may be read than the candidates hold.
    (all_bytes * candidate_bytes / largest.max(1) as f64).min(all_bytes * scan.run.density())
}

/// Shares are contiguous and cut where the largest column's pages end, so that nearly no page is
/// decompressed twice.
fn cut_share(scan: &MemberScan, share: PartitionShare) -> Vec<RowRanges> {
    let pages = candidate_pages(scan);
    let candidate_bytes = pages.clone().map(page_size).sum::<u64>().max(1) as f64;
    let expected_bytes = expected_bytes(scan);
    let parts = ((expected_bytes / scan.run.spec.least_share.max(1) as f64) as usize).clamp(1, share.parts);
    let most_bytes = bytes_per_piece(scan) as f64;
    let most_rows = if scan.layout().chunks.is_some() { MOST_CHUNKS } else { u64::MAX };

    let mut pieces: Vec<RowRanges> = Vec::new();
    let mut weight_before = 0.0;
    let mut piece_bytes = f64::INFINITY;
    let mut piece_rows = 0;
    for page in pages {
        let weight = page_size(page) as f64 / candidate_bytes;
        let part = (((weight_before + weight / 2.0) * parts as f64) as usize).min(parts - 1);
        weight_before += weight;
        if part != share.part {
            continue;
        }
        if piece_bytes >= most_bytes || piece_rows >= most_rows {
            pieces.push(RowRanges::new());
            piece_bytes = 0.0;
            piece_rows = 0;
        }
        piece_bytes += weight * expected_bytes;
        piece_rows += page.rows.end - page.rows.start;
        if let Some(piece) = pieces.last_mut() {
            rows::clip(&scan.candidates, page.rows.clone()).for_each(|kept| rows::push(piece, kept));
        }
    }
    pieces
}

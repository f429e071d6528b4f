//! Groups chosen chunks into rounds of requests.

use std::ops::Range;
use std::sync::Arc;

use crate::base::error::{At, Result};
use crate::scan::prune::{ChunkRows, MemberScan, rows_of};
use crate::store::{Fetched, Io};

/// About how many bytes of pages one round of requests brings.
const MOST_BYTES: u64 = 4 << 20;

/// Chosen chunks whose pages are fetched together.
pub(crate) struct FetchBatch {
    pub(crate) scan: Arc<MemberScan>,
    pub(crate) chunks: Vec<ChunkRows>,
    /// The bytes that only this batch needs.
    fresh: Vec<Range<u64>>,
    /// The bytes that the batch before it has fetched.
    pub(crate) shared: Vec<Range<u64>>,
}

impl FetchBatch {
    pub(crate) fn all(scan: &Arc<MemberScan>, chosen: Vec<ChunkRows>) -> Vec<Self> {
        let mut batches = Vec::new();
        let mut previous = Vec::new();
        for chunks in cut(scan, chosen) {
            let wanted = scan.member.bytes_of(&scan.columns.data, &rows_of(&chunks));
            let (shared, fresh) = wanted.iter().cloned().partition(|bytes| previous.contains(bytes));
            batches.push(Self { scan: Arc::clone(scan), chunks, fresh, shared });
            previous = wanted;
        }
        batches
    }

    pub(crate) async fn read(&self, io: &Io) -> Result<Fetched> {
        self.scan.member.signal.member.region.fetch(io, self.fresh.clone()).await.at(self.scan.place())
    }

    /// The bytes that fetching brings into memory.
    pub(crate) fn memory(&self) -> usize {
        if self.scan.member.signal.member.region.is_local() {
            return 0;
        }
        self.fresh.iter().map(|bytes| (bytes.end - bytes.start) as usize).sum()
    }
}

fn bytes_per_batch(scan: &MemberScan) -> u64 {
    let spec = &scan.run.spec;
    let most = spec.least_share.saturating_mul(if spec.is_limited { 1 } else { 4 }).min(MOST_BYTES);
    // A local file is read as it is decoded, so its batches cost no memory.
    if scan.member.signal.member.region.is_local() { 8 * most } else { most }
}

/// Cuts before a chunk that needs a new page, once enough bytes have come together.
fn cut(scan: &MemberScan, chosen: Vec<ChunkRows>) -> Vec<Vec<ChunkRows>> {
    let most = bytes_per_batch(scan);
    let mut batches: Vec<Vec<ChunkRows>> = Vec::new();
    let mut bytes = 0;
    // For each column, the row at which its pages so far end.
    let mut covered = vec![0; scan.columns.data.len()];
    for chunk in chosen {
        let mut added = 0;
        for (&leaf, covered) in scan.columns.data.iter().zip(&mut covered) {
            if *covered >= chunk.rows.end {
                continue;
            }
            let leaf = &scan.member.pages.leaves[leaf];
            for page in &leaf.pages[leaf.covering(&(chunk.rows.start.max(*covered)..chunk.rows.end))] {
                added += page.bytes.end - page.bytes.start;
                *covered = page.rows.end;
            }
        }
        match batches.last_mut() {
            Some(last) if added == 0 || bytes < most => {
                last.push(chunk);
                bytes += added;
            }
            _ => {
                batches.push(vec![chunk]);
                bytes = added;
            }
        }
    }
    batches
}

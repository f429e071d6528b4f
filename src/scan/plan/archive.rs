//! Reads a run's points from its archive, through the stages `prune`, `fetch` and `decode`.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::RecordBatch;

use super::steps::{FetchedInput, RunPlan, ScanTask, Selection};
use crate::base::error::Result;
use crate::scan::decode::Decoder;
use crate::scan::fetch::FetchBatch;
use crate::scan::filter::Windows;
use crate::scan::prune::{CandidateRows, MemberScan, RunScan, choose, prune_members};
use crate::scan::shares::PartitionShare;
use crate::store::{Fetched, Io};

/// The members of an archive, pruned by their statistics.
pub(super) struct ArchivePlan(Vec<Arc<MemberScan>>);

impl ArchivePlan {
    pub(super) async fn new(io: &Io, run: &Arc<RunScan>, windows: &Arc<Windows>) -> Result<Arc<Self>> {
        Ok(Arc::new(Self(prune_members(io, run, windows).await?)))
    }
}

impl RunPlan for ArchivePlan {
    fn tasks(self: Arc<Self>, share: PartitionShare) -> Vec<Box<dyn ScanTask>> {
        CandidateRows::of_share(&self.0, share).into_iter().map(|rows| Box::new(rows) as _).collect()
    }
}

#[async_trait]
impl ScanTask for CandidateRows {
    async fn select(self: Box<Self>, io: Io) -> Result<Vec<Box<dyn Selection>>> {
        let chunks = choose(&io, &self.scan, &self.rows).await?;
        Ok(FetchBatch::all(&self.scan, chunks).into_iter().map(|batch| Box::new(batch) as _).collect())
    }
}

#[async_trait]
impl Selection for FetchBatch {
    async fn fetch(self: Box<Self>, io: &Io) -> Result<Box<dyn FetchedInput>> {
        let fetched = self.read(io).await?;
        Ok(Box::new(FetchedPages(Some((*self, fetched)))))
    }
}

/// A batch with its pages, until the decoder takes them.
struct FetchedPages(Option<(FetchBatch, Fetched)>);

#[async_trait]
impl FetchedInput for FetchedPages {
    async fn next_batch(&mut self, decoder: &mut Decoder) -> Result<Option<RecordBatch>> {
        if let Some((batch, fetched)) = self.0.take()
            && let Some(earlier_rows) = decoder.begin(batch, fetched)?
        {
            return Ok(Some(earlier_rows));
        }
        decoder.next_batch().await
    }
}

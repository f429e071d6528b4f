//! Reads a run's points from its archive so that each spectrum comes whole, in one stretch of one partition.

use std::collections::HashSet;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::RecordBatch;

use super::steps::{FetchedInput, RunPlan, ScanTask, Selection};
use crate::base::error::Result;
use crate::scan::columns::View;
use crate::scan::decode::{Decoder, PointBatch};
use crate::scan::fetch::FetchBatch;
use crate::scan::filter::Windows;
use crate::scan::prune::{MemberScan, RunScan, SpectrumRange, choose_whole, prune_members};
use crate::scan::shares::PartitionShare;
use crate::store::Io;

/// The members of an archive, pruned by their statistics.
pub(super) struct BySpectrumPlan {
    run: Arc<RunScan>,
    members: Vec<Arc<MemberScan>>,
}

impl BySpectrumPlan {
    pub(super) async fn new(io: &Io, run: Arc<RunScan>, windows: &Arc<Windows>) -> Result<Arc<Self>> {
        Ok(Arc::new(Self { members: prune_members(io, &run, windows).await?, run }))
    }
}

impl RunPlan for BySpectrumPlan {
    fn tasks(self: Arc<Self>, share: PartitionShare) -> Vec<Box<dyn ScanTask>> {
        SpectrumRange::of_share(&self.run, &self.members, share).into_iter().map(|range| Box::new(range) as _).collect()
    }
}

#[async_trait]
impl ScanTask for SpectrumRange {
    async fn select(self: Box<Self>, io: Io) -> Result<Vec<Box<dyn Selection>>> {
        let mut selections: Vec<Box<dyn Selection>> = Vec::new();
        let mut stored = HashSet::new();
        for scan in &self.members {
            let chunks = choose_whole(&io, scan, &self.candidates(scan), self.indexes).await?;
            stored.extend(chunks.chunk_by(|a, b| a.spectrum == b.spectrum).map(|same| same[0].spectrum));
            selections.extend(FetchBatch::all(scan, chunks).into_iter().map(|batch| Box::new(batch) as _));
        }
        if self.run.spec.view == View::Arrays {
            let mut empty = PointBatch::new(&self.run.spec);
            for &index in self.run.spectrum_columns.described() {
                let is_in_range = (self.indexes.low..=self.indexes.high).contains(&(index as f64));
                if is_in_range && !stored.contains(&index) && self.run.includes(index)? {
                    empty.push(index, 0);
                }
            }
            if !empty.is_empty() {
                selections.push(Box::new(EmptySpectra(Some(empty.finish(&self.run)?))));
            }
        }
        Ok(selections)
    }
}

/// The rows of `spectrum_arrays` for spectra that have no stored points.
struct EmptySpectra(Option<RecordBatch>);

#[async_trait]
impl Selection for EmptySpectra {
    async fn fetch(self: Box<Self>, _: &Io) -> Result<Box<dyn FetchedInput>> {
        Ok(self)
    }
}

#[async_trait]
impl FetchedInput for EmptySpectra {
    async fn next_batch(&mut self, _: &mut Decoder) -> Result<Option<RecordBatch>> {
        Ok(self.0.take())
    }
}

//! Reads the metadata of many runs at once from their study index, where that costs less than opening each.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanArray, RecordBatch, UInt32Array, new_null_array};
use datafusion::arrow::compute::kernels::zip::zip;
use datafusion::arrow::compute::{filter_record_batch, is_not_null};
use datafusion::arrow::datatypes::{DataType, Int32Type};
use futures::{StreamExt, TryStreamExt, stream};

use super::run::{Run, SegmentRuns, by_segment};
use crate::archive::{Attribute, Channels, Pairing, conform};
use crate::base::error::{At, Result, bad_content};
use crate::index::CheckedFile;
use crate::index::IndexKind;
use crate::index::study::{ColumnNames, Content, Part, PartFile};
use crate::store::Io;

/// The most bytes of one look-up by precursor, all of which are held at once.
const MOST_LOOKED_UP: u64 = 64 << 20;

/// What opening a run costs, as so many bytes read.
pub(crate) fn opening_cost(run: &Run) -> u64 {
    if run.archive.is_local() { 128 << 10 } else { 1 << 20 }
}

/// What is wanted of the catalogs.
pub(crate) struct BlockSearch<'a> {
    pub(crate) content: Content,
    /// By their names in the archives.
    pub(crate) columns: &'a [&'a str],
    /// If only spectra with certain precursors are wanted: whether any from one m/z to another is.
    pub(crate) precursors: Option<&'a (dyn Fn(f64, f64) -> bool + Sync)>,
    /// About how many bytes the same takes from a run's archive.
    pub(crate) archive_bytes: &'a (dyn Fn(&Run) -> u64 + Sync),
}

/// Row groups and columns of one part.
#[derive(Debug, Clone)]
struct Piece {
    file: CheckedFile,
    names: Arc<ColumnNames>,
    groups: Vec<usize>,
    leaves: Vec<usize>,
}

/// All wanted rows of some runs, among others. If it cannot be read, their archives can stand in.
#[derive(Debug, Clone)]
pub(crate) struct Block {
    pub(crate) runs: Vec<Run>,
    /// The id of each, ascending.
    ids: Vec<u32>,
    pieces: Vec<Piece>,
}

impl BlockSearch<'_> {
    /// The blocks that are worth reading, and the runs that they leave to their archives.
    pub(crate) async fn plan(&self, io: &Io, runs: &[Run]) -> (Vec<Block>, Vec<Run>) {
        let mut blocks = Vec::new();
        let mut is_left = vec![true; runs.len()];
        let reads_channels = self.content == Content::Channels || self.columns.contains(&Channels::STORED_NAME);
        for segment in by_segment(runs).into_iter().filter(|own| !reads_channels || own.segment.has_current_channels())
        {
            let planned = IndexKind::OfStudy.or_fall_back(io, self.in_segment(io, &segment).await);
            for (members, pieces) in planned.unwrap_or_default() {
                let own: Vec<Run> = members.iter().map(|&(_, place)| runs[place].clone()).collect();
                let from_archives: u64 = own.iter().map(|run| opening_cost(run) + (self.archive_bytes)(run)).sum();
                if pieces.iter().map(Piece::bytes).sum::<u64>() < from_archives {
                    members.iter().for_each(|&(_, place)| is_left[place] = false);
                    blocks.push(Block { runs: own, ids: members.iter().map(|&(id, _)| id).collect(), pieces });
                }
            }
        }
        (blocks, runs.iter().zip(is_left).filter(|(_, is_left)| *is_left).map(|(run, _)| run.clone()).collect())
    }

    /// The runs of `segment` in sets, each with the pieces that hold its rows.
    async fn in_segment(&self, io: &Io, segment: &SegmentRuns<'_>) -> Result<Vec<(Vec<(u32, usize)>, Vec<Piece>)>> {
        if let Some(pieces) = self.by_precursor(io, segment).await? {
            return Ok(vec![(segment.runs.clone(), pieces)]);
        }
        let has_runs = |part: &Part| !segment.between(part.runs.start, part.runs.end.saturating_sub(1)).is_empty();
        let parts = segment.segment.parts.iter().filter(|part| part.content == self.content && has_runs(part));
        let mut sets = Vec::new();
        let mut without_rows = Vec::new();
        let mut next = 0;
        for piece in self.open(io, segment, parts.collect()).await? {
            for (group, ids) in piece.file.bounds(0)?.into_iter().enumerate() {
                without_rows
                    .extend(segment.between(next, ids.low as u32).iter().filter(|(id, _)| *id < ids.low as u32));
                next = ids.high as u32 + 1;
                let members = segment.between(ids.low as u32, ids.high as u32);
                if !members.is_empty() {
                    sets.push((members.to_vec(), vec![Piece { groups: vec![group], ..piece.clone() }]));
                }
            }
        }
        without_rows.extend(segment.between(next, u32::MAX));
        sets.push((without_rows, Vec::new()));
        Ok(sets)
    }

    /// `None` unless the search is for so few precursors that it is a look-up.
    async fn by_precursor(&self, io: &Io, segment: &SegmentRuns<'_>) -> Result<Option<Vec<Piece>>> {
        let Some(is_wanted) = self.precursors else { return Ok(None) };
        let parts = segment.segment.parts.iter().filter(|part| part.content == Content::SpectraByPrecursor);
        let parts: Vec<&Part> = parts.filter(|part| part.mz.is_none_or(|mz| is_wanted(mz.low, mz.high))).collect();
        if parts.iter().map(|part| part.footer_bytes).sum::<u64>() > MOST_LOOKED_UP / 8 {
            return Ok(None);
        }
        let mut pieces = self.open(io, segment, parts).await?;
        for piece in &mut pieces {
            let key = piece.names.holding(Attribute::PrecursorMz.name()).next();
            let Some(&leaf) = piece.file.leaves(|name| Some(name) == key).first() else {
                bad_content!("{}: it is damaged: it has no precursors", piece.file.location);
            };
            let bounds = piece.file.bounds(leaf)?;
            piece.groups = (0..bounds.len()).filter(|&at| is_wanted(bounds[at].low, bounds[at].high)).collect();
        }
        Ok((pieces.iter().map(Piece::bytes).sum::<u64>() <= MOST_LOOKED_UP).then_some(pieces))
    }

    /// A piece of each part, with no row groups yet.
    async fn open(&self, io: &Io, segment: &SegmentRuns<'_>, parts: Vec<&Part>) -> Result<Vec<Piece>> {
        let files: Vec<_> = parts.into_iter().map(|part| segment.index.file_of(part)).collect();
        let open = |part: PartFile| async move {
            let file = part.open(io).await?;
            let names = Arc::new(ColumnNames::of_file(&file)?);
            let wanted: Vec<&str> = self.columns.iter().flat_map(|name| names.holding(name)).collect();
            let mut leaves = file.leaves(|name| wanted.contains(&name));
            leaves.insert(0, 0);
            Ok::<_, crate::Error>(Piece { file, names, groups: Vec::new(), leaves })
        };
        stream::iter(files).map(open).buffered(io.concurrency()).try_collect().await
    }
}

impl Piece {
    fn bytes(&self) -> u64 {
        self.groups.iter().map(|&group| self.file.size_of(group, &self.leaves)).sum()
    }
}

impl Block {
    /// Fetches and checks all of it. What is returned decodes it, `rows` at a time.
    pub(crate) async fn read(&self, io: &Io, rows: usize) -> Result<impl Iterator<Item = Result<BlockRows>> + use<>> {
        let ids: Arc<[u32]> = self.ids.as_slice().into();
        let mut readers = Vec::new();
        for Piece { file, names, groups, leaves } in self.pieces.iter().filter(|piece| !piece.groups.is_empty()) {
            let mut reader = file.reader(file.fetch(io, groups, leaves).await?, groups, leaves, rows)?;
            let ids = Arc::clone(&ids);
            let names = Arc::clone(names);
            let location = file.location.clone();
            let batches = std::iter::from_fn(move || reader.next_batch().transpose());
            readers.push(
                batches.map(move |batch| batch.and_then(|batch| BlockRows::new(&batch, &ids, &names)).at(&location)),
            );
        }
        Ok(readers.into_iter().flatten())
    }
}

/// Some rows of a block.
pub(crate) struct BlockRows {
    /// For each row, the place of its run in the block.
    pub(crate) runs: UInt32Array,
    batch: RecordBatch,
    names: Arc<ColumnNames>,
}

impl BlockRows {
    /// Keeps the rows of the runs `ids`.
    fn new(batch: &RecordBatch, ids: &[u32], names: &Arc<ColumnNames>) -> Result<Self> {
        let Some(of_rows) = batch.column(0).as_primitive_opt::<Int32Type>() else { bad_content!("it has no run ids") };
        let mut runs = Vec::with_capacity(batch.num_rows());
        let mut is_kept = Vec::with_capacity(batch.num_rows());
        for same in of_rows.values().chunk_by(|a, b| a == b) {
            let place = ids.binary_search(&(same[0] as u32));
            is_kept.extend(std::iter::repeat_n(place.is_ok(), same.len()));
            if let Ok(place) = place {
                runs.extend(std::iter::repeat_n(place as u32, same.len()));
            }
        }
        let batch = filter_record_batch(batch, &BooleanArray::from(is_kept))?;
        Ok(Self { runs: runs.into(), batch, names: Arc::clone(names) })
    }

    /// The archives' column `name` as type `ty`, whichever types the runs store it as.
    pub(crate) fn column(&self, name: &str, ty: &DataType) -> Result<ArrayRef> {
        let mut merged: Option<ArrayRef> = None;
        for stored in self.names.holding(name).filter_map(|own| self.batch.column_by_name(own)) {
            let values = conform(stored, ty, Pairing::ByName)?;
            merged = Some(match merged {
                Some(earlier) if values.null_count() == values.len() => earlier,
                Some(earlier) if earlier.null_count() < earlier.len() => {
                    zip(&is_not_null(&values)?, &values, &earlier)?
                }
                _ => values,
            });
        }
        Ok(merged.unwrap_or_else(|| new_null_array(ty, self.runs.len())))
    }
}

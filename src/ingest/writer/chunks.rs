//! Sorts, cuts and encodes the arrays of some records, as a batch of chunks. Any thread can do that by itself.

use std::ops::Range;

use super::chunker::Chunker;
use super::column::{ArrayColumn, Lists};
use super::column_term::{ColumnTerm, EncodedColumn, Storage};
use super::grid_column::{self, GridColumn};
use super::options::{ArchiveSummary, IntensityEncoding, MzEncoding, WriteOptions};
use super::{spacing, zeros};
use crate::archive::{Entity, INTENSITY};
use crate::base::error::{Result, bad_content};
use crate::base::limits;
use crate::base::nulls::is_null;
use crate::codec::array::{Precision, ValueType};
use crate::codec::chunk::{self, ChunkEncoding};
use crate::codec::numpress::Numpress;
use crate::format::{DataArray, GridArray};

/// What was stored of one record's points.
#[derive(Debug, Default)]
pub(crate) struct StoredSignal {
    pub(crate) points: usize,
    /// For a spectrum with marked zeros.
    pub(crate) spacing_model: Option<Vec<f64>>,
}

/// Whose a chunk is, and what it spans.
pub(super) struct ChunkKey {
    pub(super) index: u64,
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) encoding: ChunkEncoding,
}

/// What a member's footer says of its points.
#[derive(Default)]
pub(super) struct PointFacts {
    pub(super) points: u64,
    pub(super) has_nan_intensity: bool,
    pub(super) has_point_at_zero: bool,
}

/// Chunks that are ready for a member.
pub(super) struct ChunkBatch {
    pub(super) keys: Vec<ChunkKey>,
    pub(super) axis: EncodedColumn,
    /// The columns after the chunks' encoding. The axis may have one there too.
    pub(super) others: Vec<EncodedColumn>,
    pub(super) facts: PointFacts,
}

/// Builds one batch of the data arrays or the peaks of one kind of record.
pub(super) struct ChunkBuilder {
    entity: Entity,
    options: WriteOptions,
    chunker: Chunker,
    keys: Vec<ChunkKey>,
    axis: ArrayColumn,
    axis_bytes: Lists<u8>,
    arrays: Vec<ArrayColumn>,
    /// Either all records of a batch have these arrays on grids, or there are none.
    grids: Vec<(ColumnTerm, GridColumn)>,
    pub(super) facts: PointFacts,
}

impl ChunkBuilder {
    pub(super) fn new(entity: Entity, options: &WriteOptions) -> Self {
        let options = options.for_entity(entity);
        let ty = if options.mz == MzEncoding::Numpress { ValueType::Float64 } else { ValueType::Float32 };
        let axis = DataArray { ty, ..DataArray::axis(entity, Vec::new()) };
        Self {
            entity,
            options,
            chunker: Chunker::default(),
            keys: Vec::new(),
            axis: ArrayColumn::new(ColumnTerm::of(&axis, Storage::Numbers), 0),
            axis_bytes: Lists::default(),
            arrays: Vec::new(),
            grids: Vec::new(),
            facts: PointFacts::default(),
        }
    }

    /// The batch that gives a member with no points its columns.
    pub(super) fn empty_batch(entity: Entity, options: &WriteOptions) -> Result<ChunkBatch> {
        let mut builder = Self::new(entity, options);
        builder.axis.term.ty = ValueType::Float64;
        builder.column_for(&DataArray::intensity(Vec::new()));
        builder.finish()
    }

    pub(super) fn is_on_grids(&self) -> bool {
        !self.grids.is_empty()
    }

    /// Adds the points of one record, axis first.
    pub(super) fn add(
        &mut self,
        index: i64,
        mut arrays: Vec<DataArray>,
        is_profile: bool,
        summary: &mut ArchiveSummary,
    ) -> Result<StoredSignal> {
        if let Some(value) = arrays[0].values.iter().find(|value| !value.is_finite()) {
            bad_content!("its {} array holds {value}", self.entity.axis().0);
        }
        summary.point_order.see(&arrays);
        if !arrays[0].values.is_sorted() {
            let mut order: Vec<usize> = (0..arrays[0].values.len()).collect();
            order.sort_by(|&a, &b| arrays[0].values[a].total_cmp(&arrays[0].values[b]));
            pick(&mut arrays, &order);
            summary.sorted += 1;
        }
        let intensity = arrays
            .iter()
            .position(|array| array.accession == INTENSITY)
            .filter(|_| is_profile && self.options.strip_zeros);
        if let Some(intensity) = intensity {
            let kept = zeros::worth_keeping(&arrays[intensity].values);
            summary.stripped_zeros += (arrays[0].values.len() - kept.len()) as u64;
            pick(&mut arrays, &kept);
        }
        let axis = &arrays[0];
        let others = &arrays[1..];
        let marked = intensity.map(|intensity| zeros::mark(&axis.values, &arrays[intensity].values));
        let model =
            intensity.map(|intensity| spacing::fit(&axis.values, &arrays[intensity].values)).unwrap_or_default();
        let mut has_marks = false;
        self.axis.admit(axis);
        let precision = if self.axis.term.ty == ValueType::Float32 { Precision::Single } else { Precision::Double };
        let columns: Vec<usize> = others.iter().map(|array| self.column_for(array)).collect();
        let mut cuts = Vec::new();
        chunk::split(marked.as_ref().unwrap_or(&axis.values), self.options.chunk_width, &mut cuts)?;
        for cut in widened(cuts, self.options.fewest_chunk_points()) {
            let marked = marked.as_ref().map(|marked| &marked[cut.clone()]);
            let encoded = self.chunker.encode(self.options.mz, &axis.values[cut.clone()], marked, &model, precision);
            let (start, end, encoding) = (encoded.start, encoded.end, encoded.encoding);
            self.facts.has_point_at_zero |= self.entity == Entity::Spectrum && cut.len() == 1 && start == 0.0;
            has_marks |= encoded.is_marked;
            self.keys.push(ChunkKey { index: index as u64, start, end, encoding });
            self.axis.push_axis((encoding != ChunkEncoding::NumpressLinear).then_some(&self.chunker.values));
            self.axis_bytes.push((encoding == ChunkEncoding::NumpressLinear).then_some(&self.chunker.bytes));
            summary.mz_error = summary.mz_error.max(encoded.error);
            self.push_others(others, &columns, cut, marked.filter(|_| encoded.is_marked), summary)?;
        }
        Ok(StoredSignal { points: axis.values.len(), spacing_model: has_marks.then_some(model) })
    }

    /// Adds the points of a record whose axis, which ascends, is the first of `grids`.
    pub(super) fn add_on_grids(
        &mut self,
        index: i64,
        grids: &[GridArray],
        others: &[DataArray],
        summary: &mut ArchiveSummary,
    ) -> Result<StoredSignal> {
        if self.grids.is_empty() {
            self.grids
                .extend(grids.iter().map(|array| (ColumnTerm::of(&array.term, Storage::Grid), GridColumn::new())));
        }
        self.axis.term.ty = ValueType::Float64;
        let (axis, grid) = (&grids[0].indices, grids[0].grid()?);
        let columns: Vec<usize> = others.iter().map(|array| self.column_for(array)).collect();
        let cuts = grid_column::split(grid, axis, self.options.chunk_width);
        for cut in widened(cuts, self.options.fewest_chunk_points()) {
            let [start, end] = [cut.start, cut.end - 1].map(|at| grid.value(axis[at].into()));
            self.keys.push(ChunkKey { index: index as u64, start, end, encoding: ChunkEncoding::Grid });
            self.axis.push_axis(None);
            for (at, (array, (_, column))) in grids.iter().zip(&mut self.grids).enumerate() {
                column.push(array, cut.clone(), at == 0);
            }
            self.push_others(others, &columns, cut, None, summary)?;
        }
        Ok(StoredSignal { points: axis.len(), spacing_model: None })
    }

    /// Adds a chunk to each column beside the axis. `columns` are those of `arrays`.
    fn push_others(
        &mut self,
        arrays: &[DataArray],
        columns: &[usize],
        cut: Range<usize>,
        marked: Option<&[f64]>,
        summary: &mut ArchiveSummary,
    ) -> Result {
        limits::CHUNK_POINTS.check(cut.len() as u64)?;
        for (at, column) in self.arrays.iter_mut().enumerate() {
            let values = columns.iter().position(|&own| own == at).map(|array| &arrays[array].values[cut.clone()]);
            column.push(values, marked, summary)?;
        }
        self.facts.points += cut.len() as u64;
        summary.points += cut.len() as u64;
        Ok(())
    }

    fn column_for(&mut self, array: &DataArray) -> usize {
        let is_intensity = array.accession == INTENSITY;
        let storage = match self.options.intensity {
            IntensityEncoding::Slof if is_intensity => Storage::Numpress(Numpress::Slof),
            IntensityEncoding::Pic if is_intensity => Storage::Numpress(Numpress::Pic),
            _ => Storage::Numbers,
        };
        let term = ColumnTerm::of(array, storage);
        let at = self.arrays.iter().position(|column| column.term.shares_column_with(&term)).unwrap_or_else(|| {
            self.arrays.push(ArrayColumn::new(term, self.keys.len()));
            self.arrays.len() - 1
        });
        self.arrays[at].admit(array);
        self.facts.has_nan_intensity |=
            is_intensity && array.values.iter().fold(false, |any, &value| any | (value.is_nan() & !is_null(value)));
        at
    }

    pub(super) fn finish(self) -> Result<ChunkBatch> {
        let mut others = Vec::new();
        if self.options.mz == MzEncoding::Numpress {
            let mut term = self.axis.term.clone();
            term.storage = Storage::Numpress(Numpress::Linear);
            others.push(EncodedColumn { term, lists: self.axis_bytes.into_bytes()? });
        }
        for column in self.arrays {
            others.push(column.finish()?);
        }
        for (term, column) in self.grids {
            others.push(EncodedColumn { term, lists: column.finish()? });
        }
        Ok(ChunkBatch { keys: self.keys, axis: self.axis.finish()?, others, facts: self.facts })
    }
}

/// Joins each of `cuts` with those after it until it has the `fewest` points. A short last one joins the one before.
fn widened(mut cuts: Vec<Range<usize>>, fewest: usize) -> Vec<Range<usize>> {
    let total = cuts.last().map_or(0, |last| last.end);
    cuts.dedup_by(|next, kept| {
        let joins = kept.len() < fewest || total - next.start < fewest;
        if joins {
            kept.end = next.end;
        }
        joins
    });
    cuts
}

fn pick(arrays: &mut [DataArray], places: &[usize]) {
    for array in arrays {
        array.values = places.iter().map(|&at| array.values[at]).collect();
    }
}

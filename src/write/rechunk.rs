//! Copies an archive into a writer, to re-chunk or re-encode it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, AsArray, Float64Builder, Int64Array, ListBuilder, RecordBatch, StringArray, new_null_array,
};
use datafusion::arrow::datatypes::{DataType, Float64Type, Int64Type};
use datafusion::execution::TaskContext;
use futures::TryStreamExt;

use crate::archive::{
    Attribute, Entity, Kind, Pairing, Signal, SpectrumCatalog, conform, isolation_windows, with_true_offsets,
};
use crate::base::error::{At, Result};
use crate::base::progress::Progress;
use crate::format::terms::CENTROID;
use crate::ingest::writer::{ANY_CHROMATOGRAM, ArchiveWriter, StoredSignal};
use crate::question::records::{StoredRecord, StoredRecords};
use crate::scan::{self, ScanSpec, View};
use crate::store::Io;
use crate::study::Run;

/// One archive on its way into a writer.
pub(super) struct Rechunk<'a> {
    task: Arc<TaskContext>,
    io: &'a Io,
    run: &'a Run,
    writer: &'a mut ArchiveWriter,
    progress: &'a Progress,
    /// What went into each member, for each record.
    stored: HashMap<(Entity, Kind, i64), StoredSignal>,
    lost: Vec<String>,
}

impl<'a> Rechunk<'a> {
    pub(super) fn new(
        task: Arc<TaskContext>,
        io: &'a Io,
        run: &'a Run,
        writer: &'a mut ArchiveWriter,
        progress: &'a Progress,
    ) -> Self {
        Self { task, io, run, writer, progress, stored: HashMap::new(), lost: Vec::new() }
    }

    /// Returns what could not be carried over.
    pub(super) async fn copy(mut self) -> Result<Vec<String>> {
        let others = self.run.archive.other_members(self.io).await?;
        self.lost.extend(others.iter().map(|name| format!("the member {name}")));
        self.writer.describe(self.run.archive.description(self.io).await?);
        for entity in Entity::ALL {
            self.copy_signal(entity).await?;
            for kind in Kind::ALL.into_iter().filter(|kind| !kind.is_signal()) {
                self.copy_facet(entity, kind).await?;
            }
        }
        Ok(self.lost.into_iter().map(|what| format!("not carried over: {what}")).collect())
    }

    async fn records(&mut self, entity: Entity, kind: Kind) -> Result<Option<StoredRecords>> {
        let Some(signal) = self.run.archive.signal(self.io, entity, kind).await? else { return Ok(None) };
        self.lost.extend(losses(&signal));
        StoredRecords::new(Arc::clone(&self.task), self.io, self.run, entity, kind, &signal.layout).map(Some)
    }

    /// Goes through both members in the order of their indexes, since centroids among the data arrays
    /// join the peaks.
    async fn copy_signal(&mut self, entity: Entity) -> Result {
        let mut arrays = self.records(entity, Kind::DataArrays).await?;
        let mut peaks = self.records(entity, Kind::Peaks).await?;
        let catalog = SpectrumCatalog::load(self.io, &self.run.archive, entity).await?;
        let centroids = catalog.attribute(self.io, Attribute::IsCentroid).await?;
        let has_both = in_both_members(&self.task, self.io, self.run, entity).await?;
        let mut next_peaks = next_of(&mut peaks).await?;
        while let Some(mut record) = next_of(&mut arrays).await? {
            while let Some(earlier) = next_peaks.take_if(|peaks| peaks.index <= record.index) {
                self.write(entity, Kind::Peaks, earlier, false)?;
                next_peaks = next_of(&mut peaks).await?;
            }
            let stated = catalog.position(record.index).map(|at| centroids[at]).filter(|flag| !flag.is_nan());
            let mut is_centroid = stated == Some(1.0);
            if entity == Entity::Spectrum && self.writer.options().centroid {
                // Peaks that are stored beside a profile are mostly the instrument's own, and better than ours.
                if has_both.contains(&record.index) {
                    self.writer.count_dropped_profile();
                    continue;
                }
                let picked = self.writer.centroids_of(record.arrays, stated.map(|_| is_centroid));
                record.arrays = picked.at(format_args!("{}: spectrum {}", self.run.archive.location, record.index))?;
                is_centroid = true;
            }
            let moves = entity == Entity::Spectrum && is_centroid && !has_both.contains(&record.index);
            self.write(entity, if moves { Kind::Peaks } else { Kind::DataArrays }, record, !is_centroid)?;
        }
        while let Some(record) = next_peaks {
            self.write(entity, Kind::Peaks, record, false)?;
            next_peaks = next_of(&mut peaks).await?;
        }
        Ok(())
    }

    fn write(&mut self, entity: Entity, kind: Kind, record: StoredRecord, is_profile: bool) -> Result {
        let place = || format!("{}: {} {}", self.run.archive.location, entity.name(), record.index);
        let written = self.writer.write_signal(entity, kind, record.index, record.arrays, is_profile);
        let written = written.map_err(|error| error.at(place()))?;
        let stored = self.stored.entry((entity, kind, record.index)).or_default();
        stored.points += written.points;
        stored.spacing_model = written.spacing_model.or(stored.spacing_model.take());
        self.progress.set(place);
        Ok(())
    }

    async fn copy_facet(&mut self, entity: Entity, kind: Kind) -> Result {
        let Some(facet) = self.run.archive.facet(self.io, entity, kind).await? else { return Ok(()) };
        let names: Vec<&str> = facet.fields().map(|field| field.name().as_str()).collect();
        let mut reader = facet.read(self.io, &names, 1024).await?;
        let mut terms = Some(facet.terms());
        while let Some(batch) = reader.next_batch()? {
            if let Some(terms) = terms.take() {
                self.writer.describe_columns(entity, kind, terms);
            }
            let batch = self.mended(entity, kind, &batch, facet.is_packed());
            self.writer.write_facet(entity, kind, &batch.at(&facet.member.place)?).at(&facet.member.place)?;
        }
        Ok(())
    }

    /// The rows as they are true of the new archive.
    fn mended(&self, entity: Entity, kind: Kind, batch: &RecordBatch, is_packed: bool) -> Result<RecordBatch> {
        let mut changed: Vec<(&str, ArrayRef)> = Vec::new();
        if let Some(windows) = batch.column_by_name("isolation_window") {
            changed.push(("isolation_window", with_true_offsets(windows, &isolation_windows(batch, is_packed)?)?));
        }
        if kind == Kind::Metadata {
            changed.push(("number_of_data_points", self.counts(entity, Kind::DataArrays, batch)));
            if entity == Entity::Spectrum {
                changed.push(("number_of_peaks", self.counts(entity, Kind::Peaks, batch)));
                changed.push(("mz_delta_model", self.spacing_models(batch)?));
                if self.writer.options().centroid {
                    let all = std::iter::repeat_n(CENTROID, batch.num_rows());
                    changed.push(("spectrum_representation", Arc::new(StringArray::from_iter_values(all))));
                }
            } else if entity == Entity::Chromatogram {
                changed.push(("chromatogram_type", chromatogram_types(batch)?));
            }
        }
        let key = if kind == Kind::Metadata { "index" } else { "source_index" };
        let mut columns = vec![(key, Arc::clone(batch.column(0)))];
        for (field, column) in batch.schema_ref().fields().iter().zip(batch.columns()).skip(1) {
            match changed.iter().position(|(name, _)| name == field.name()) {
                Some(at) => columns.push(changed.remove(at)),
                None => columns.push((field.name(), Arc::clone(column))),
            }
        }
        columns.extend(changed);
        Ok(RecordBatch::try_from_iter_with_nullable(columns.into_iter().map(|(name, column)| (name, column, true)))?)
    }

    fn stored_for(
        &self,
        entity: Entity,
        kind: Kind,
        batch: &RecordBatch,
    ) -> impl Iterator<Item = Option<&StoredSignal>> {
        let indexes = batch.column(0).as_primitive::<Int64Type>().values();
        indexes.iter().map(move |&index| self.stored.get(&(entity, kind, index)))
    }

    fn counts(&self, entity: Entity, kind: Kind, batch: &RecordBatch) -> ArrayRef {
        Arc::new(self.stored_for(entity, kind, batch).map(|stored| Some(stored?.points as i64)).collect::<Int64Array>())
    }

    /// The new model of each spectrum that has marked zeros, and else the one that it had.
    fn spacing_models(&self, batch: &RecordBatch) -> Result<ArrayRef> {
        let old = column_as(batch, "mz_delta_model", &DataType::new_list(DataType::Float64, true))?;
        let mut models = ListBuilder::new(Float64Builder::new());
        for (stored, old) in self.stored_for(Entity::Spectrum, Kind::DataArrays, batch).zip(old.as_list::<i32>().iter())
        {
            match stored.and_then(|stored| stored.spacing_model.as_ref()) {
                Some(new) => models.append_value(new.iter().copied().map(Some)),
                None => models.append_option(old.as_ref().map(|old| old.as_primitive::<Float64Type>())),
            }
        }
        Ok(Arc::new(models.finish()))
    }
}

/// The records that have peaks already, if there are data arrays beside them. Stored counts lie,
/// and the peaks may be in any order, so only reading them tells.
async fn in_both_members(task: &Arc<TaskContext>, io: &Io, run: &Run, entity: Entity) -> Result<HashSet<i64>> {
    let mut indexes = HashSet::new();
    let arrays = run.archive.signal(io, entity, Kind::DataArrays).await?;
    if arrays.is_none_or(|arrays| arrays.member.rows() == 0) {
        return Ok(indexes);
    }
    let index = scan::all_columns(entity, [])[..1].to_vec();
    let spec = ScanSpec::new(View::Member(entity, Kind::Peaks), vec![run.clone()], index, 1, 1 << 20);
    let mut batches = scan::read(Arc::clone(task), io, spec)?;
    while let Some(batch) = batches.try_next().await? {
        let rows = batch.column(0).as_primitive::<Int64Type>().values();
        indexes.extend(rows.chunk_by(|a, b| a == b).map(|same| same[0]));
    }
    Ok(indexes)
}

async fn next_of(records: &mut Option<StoredRecords>) -> Result<Option<StoredRecord>> {
    match records {
        Some(records) => records.next().await,
        None => Ok(None),
    }
}

/// A column in the type `ty`, all NULL if `batch` lacks it.
fn column_as(batch: &RecordBatch, name: &str, ty: &DataType) -> Result<ArrayRef> {
    match batch.column_by_name(name) {
        Some(column) => conform(column, ty, Pairing::ByName),
        None => Ok(new_null_array(ty, batch.num_rows())),
    }
}

fn chromatogram_types(batch: &RecordBatch) -> Result<ArrayRef> {
    let stored = column_as(batch, "chromatogram_type", &DataType::Utf8)?;
    let types = stored.as_string::<i32>().iter().map(|term| term.unwrap_or(ANY_CHROMATOGRAM));
    Ok(Arc::new(StringArray::from_iter_values(types)))
}

/// What of a signal member cannot be carried over.
fn losses(signal: &Signal) -> Vec<String> {
    let layout = &signal.layout;
    let mut lost = Vec::new();
    if signal.member.rows() == 0 {
        return lost;
    }
    for array in layout.arrays.iter().filter(|array| array.stored.len() > 1) {
        let count = array.stored.len();
        lost.push(format!("the separate types and units of the {count} columns of {}, which became one", array.name));
    }
    let value_columns = layout.columns.len().saturating_sub(layout.chunks.map_or(0, |_| 3));
    if value_columns > layout.arrays.iter().chain([&layout.axis]).map(|array| array.stored.len()).sum() {
        lost.push(format!("columns of {} that hold no numeric array", signal.member.place));
    }
    lost
}

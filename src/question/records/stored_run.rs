//! Reads chosen spectra or chromatograms of an archive whole, with their metadata.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::AsArray;
use datafusion::arrow::datatypes::{Float64Type, Int64Type};
use datafusion::execution::TaskContext;
use futures::StreamExt;
use futures::stream::{self, BoxStream};

use super::metadata::Metadata;
use super::stored_records::StoredRecords;
use crate::archive::{Attribute, Entity, INTENSITY, Kind, NON_STANDARD, SpectrumCatalog};
use crate::base::error::{At, Result};
use crate::codec::array::ValueType;
use crate::format::{DataArray, Summary, TermRecord};
use crate::question::by_run::Reader;
use crate::scan::{ScanMetrics, View, all_columns};
use crate::store::Io;
use crate::study::{Run, spawned};
use crate::table::auxiliary_arrays;

/// About how many stored bytes of records are in memory at once.
const PORTION_BYTES: u64 = 8 << 20;
const MOST_PORTION_RECORDS: u64 = 8192;

const SUMMARIZED: [Attribute; 7] = [
    Attribute::ScanNumber,
    Attribute::MsLevel,
    Attribute::Time,
    Attribute::Polarity,
    Attribute::IsCentroid,
    Attribute::PrecursorMz,
    Attribute::PrecursorCharge,
];

type ArraysByIndex = HashMap<i64, Vec<DataArray>>;

/// One kind of record in one archive.
pub(crate) struct StoredRun {
    reader: Reader,
    run: Run,
    entity: Entity,
    catalog: SpectrumCatalog,
    /// The values of [`SUMMARIZED`].
    attributes: Vec<Arc<Vec<f64>>>,
    metadata: Metadata,
}

impl StoredRun {
    pub(crate) async fn open(task: Arc<TaskContext>, io: &Io, run: &Run, entity: Entity) -> Result<Self> {
        Self::with_metadata(task, io, run, entity, Metadata::read(io, run, entity).await?).await
    }

    /// For spectra that need no more than their own terms and their summaries.
    pub(crate) async fn open_briefly(task: Arc<TaskContext>, io: &Io, run: &Run) -> Result<Self> {
        let metadata = Metadata::of_records_alone(io, run, Entity::Spectrum).await?;
        Self::with_metadata(task, io, run, Entity::Spectrum, metadata).await
    }

    /// For spectra that need no more than their summaries, which the session's cache keeps.
    #[cfg(feature = "server")]
    pub(crate) async fn open_bare(task: Arc<TaskContext>, io: &Io, run: &Run) -> Result<Self> {
        Self::with_metadata(task, io, run, Entity::Spectrum, Metadata::none(Entity::Spectrum)).await
    }

    async fn with_metadata(
        task: Arc<TaskContext>,
        io: &Io,
        run: &Run,
        entity: Entity,
        metadata: Metadata,
    ) -> Result<Self> {
        let catalog = SpectrumCatalog::load(io, &run.archive, entity).await?;
        let attributes =
            futures::future::try_join_all(SUMMARIZED.map(|attribute| catalog.attribute(io, attribute))).await?;
        let reader = Reader { task, io: io.clone(), metrics: ScanMetrics::new(Arc::clone(&io.traffic)), partitions: 1 };
        Ok(Self { reader, run: run.clone(), entity, catalog, attributes, metadata })
    }

    pub(crate) fn indexes(&self) -> &[i64] {
        &self.catalog.indexes
    }

    pub(crate) fn id_of(&self, index: i64) -> &str {
        self.metadata.records.id_of(index).unwrap_or_default()
    }

    /// The indexes of all but the survey scans.
    pub(crate) fn fragment_spectra(&self) -> Vec<i64> {
        let is_survey = |summary: Summary| summary.ms_level == Some(1) && summary.precursor_mz.is_none();
        self.indexes().iter().copied().filter(|&index| !is_survey(self.summary(index))).collect()
    }

    /// Gives the records `indexes` as [`each_record`](Self::each_record) does, some at a time and made on all cores. They
    /// have their centroids if they have any, and no auxiliary arrays.
    pub(crate) fn records(self: Arc<Self>, indexes: &[i64]) -> BoxStream<'static, Result<Vec<TermRecord>>> {
        let read = |portion: &[i64]| {
            let (run, portion) = (Arc::clone(&self), portion.to_vec());
            spawned(async move { run.portion(&portion, true, &mut ArraysByIndex::new()).await })
        };
        let tasks: Vec<_> = indexes.chunks(self.portion_size()).map(read).collect();
        stream::iter(tasks).buffered(self.reader.io.threads + 1).boxed()
    }

    /// One record, as [`records`](Self::records) gives it.
    #[cfg(feature = "server")]
    pub(crate) async fn record(&self, index: i64) -> Result<TermRecord> {
        Ok(self.portion(&[index], true, &mut ArraysByIndex::new()).await?.pop().unwrap_or_default())
    }

    fn portion_size(&self) -> usize {
        let bytes_of_record = View::Points(self.entity).stored_size(&self.run) / self.indexes().len().max(1) as u64;
        (PORTION_BYTES / bytes_of_record.max(1)).clamp(1, MOST_PORTION_RECORDS) as usize
    }

    fn summary(&self, index: i64) -> Summary {
        let position = self.catalog.position(index);
        let [number, level, time, polarity, is_centroid, precursor_mz, charge] = std::array::from_fn(|at| {
            position.map(|position| self.attributes[at][position]).filter(|value| value.is_finite())
        });
        Summary {
            scan_number: number.unwrap_or_default() as i64,
            ms_level: level.map(|level| level as u8).filter(|&level| level > 0),
            time,
            polarity: polarity.map(|sign| sign as i8),
            is_centroid: is_centroid.map(|flag| flag == 1.0),
            precursor_mz,
            charge: charge.map(|charge| charge as i32),
        }
    }

    /// Visits the records `indexes`, which ascend. A spectrum that has both a profile and centroids comes as one of them.
    pub(crate) async fn each_record(
        &self,
        indexes: &[i64],
        prefers_peaks: bool,
        mut visit: impl FnMut(TermRecord) -> Result,
    ) -> Result {
        let mut auxiliary = self.auxiliary(indexes).await?;
        for portion in indexes.chunks(self.portion_size()) {
            self.portion(portion, prefers_peaks, &mut auxiliary).await?.into_iter().try_for_each(&mut visit)?;
            tokio::task::yield_now().await;
        }
        Ok(())
    }

    async fn portion(
        &self,
        indexes: &[i64],
        prefers_peaks: bool,
        auxiliary: &mut ArraysByIndex,
    ) -> Result<Vec<TermRecord>> {
        let kinds = if prefers_peaks { [Kind::Peaks, Kind::DataArrays] } else { [Kind::DataArrays, Kind::Peaks] };
        let mut preferred = self.arrays(kinds[0], indexes.to_vec()).await?;
        let missing = indexes.iter().copied().filter(|index| !preferred.contains_key(index));
        let mut others = self.arrays(kinds[1], missing.collect()).await?;
        let mut records = Vec::with_capacity(indexes.len());
        for &index in indexes {
            let mut summary = self.summary(index);
            let found = preferred.remove(&index).map(|arrays| (kinds[0], arrays));
            let (kind, mut arrays) = found.unwrap_or_else(|| (kinds[1], others.remove(&index).unwrap_or_default()));
            if kind == Kind::Peaks && !arrays.is_empty() {
                summary.is_centroid = Some(true);
            }
            self.complete(&mut arrays);
            arrays.extend(auxiliary.remove(&index).unwrap_or_default());
            records.push(TermRecord { arrays, ..self.metadata.record(index, summary) });
        }
        Ok(records)
    }

    /// Other formats want an axis and a second array, even of a record that has no points.
    fn complete(&self, arrays: &mut Vec<DataArray>) {
        if arrays.is_empty() {
            arrays.push(DataArray::axis(self.entity, Vec::new()));
        }
        if let [axis] = &arrays[..] {
            arrays.push(DataArray::intensity(vec![0.0; axis.values.len()]));
        }
        arrays[1..].sort_by_key(|array| array.accession != INTENSITY);
    }

    async fn arrays(&self, kind: Kind, indexes: Vec<i64>) -> Result<ArraysByIndex> {
        let mut found = ArraysByIndex::new();
        let signal = self.run.archive.signal(&self.reader.io, self.entity, kind).await?;
        let Some(signal) = signal.filter(|_| !indexes.is_empty()) else { return Ok(found) };
        let columns = all_columns(self.entity, [&*signal.layout]);
        let scan = self.reader.scan(&self.run, View::Member(self.entity, kind), columns, indexes.clone(), |_| {})?;
        let mut records = StoredRecords::of(scan.merged(&self.reader.task), self.entity, &signal.layout);
        while let Some(part) = records.next_with_all_arrays().await? {
            // The points of one record need not be stored in one stretch.
            if let Some(begun) = found.get_mut(&part.index) {
                begun.iter_mut().zip(part.arrays).for_each(|(begun, more)| begun.values.extend(more.values));
            } else if indexes.binary_search(&part.index).is_ok() {
                found.insert(part.index, part.arrays);
            }
        }
        found.values_mut().for_each(|arrays| arrays.retain(DataArray::has_values));
        Ok(found)
    }

    async fn auxiliary(&self, indexes: &[i64]) -> Result<ArraysByIndex> {
        let mut found = ArraysByIndex::new();
        for batch in auxiliary_arrays(&self.reader.io, &self.run, true).await? {
            let batch = batch?;
            let text =
                |name: &str, row| Some(batch[name].as_string::<i32>().value(row)).filter(|text| !text.is_empty());
            let owners = batch["entity_index"].as_primitive::<Int64Type>().values();
            for (row, values) in batch["values"].as_list::<i32>().iter().enumerate() {
                let is_wanted =
                    text("entity_type", row) == Some(self.entity.name()) && indexes.binary_search(&owners[row]).is_ok();
                let Some(values) = values.filter(|_| is_wanted) else { continue };
                let values = values.as_primitive::<Float64Type>().values().to_vec();
                let (accession, name) =
                    (text("accession", row).unwrap_or(NON_STANDARD), text("name", row).unwrap_or_default());
                let ty = ValueType::parse(text("data_type", row).unwrap_or_default()).at(&self.run.archive.location)?;
                found
                    .entry(owners[row])
                    .or_default()
                    .push(DataArray { ty, ..DataArray::new(accession, name, text("unit", row), values) });
            }
        }
        Ok(found)
    }
}

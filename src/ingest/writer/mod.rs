//! A streaming writer of archives in the split generation of the format.
//!
//! Points are encoded in parcels, and row groups on the workers. Members grow in nameless temporary files, and go into
//! the ZIP when the last record is in. The first to grow large can be written in its place at once.

mod cells;
mod centroids;
mod chunker;
mod chunks;
mod column;
mod column_term;
mod container;
mod description;
mod encodings;
mod facets;
mod grid_column;
mod member;
mod member_bytes;
mod options;
mod parcel;
mod promotion;
mod receipt;
mod row_schema;
mod row_types;
mod rows;
mod signal;
mod spacing;
mod zeros;

use std::collections::{BTreeMap, HashMap};
use std::io::{Seek, Write};
use std::path::Path;

use datafusion::arrow::array::RecordBatch;
use serde_json::{Map, Value};

pub(crate) use self::chunks::StoredSignal;
use self::container::FinishedMember;
use self::facets::FacetWriter;
use self::member::Workshop;
use self::member_bytes::MemberBytes;
pub(crate) use self::member_bytes::OutputFile;
pub use self::options::{ArchiveSummary, IntensityEncoding, MzEncoding, WriteOptions};
pub(super) use self::parcel::{Parcel, ParcelBuilder, Refusal};
pub(crate) use self::receipt::Receipt;
pub(crate) use self::rows::ANY_CHROMATOGRAM;
use self::rows::{FacetBatches, Rows};
use self::signal::SignalWriter;
use crate::archive::{ColumnTerm, Entity, Kind};
use crate::base::error::{At, Error, Result};
use crate::base::workers::{InOrder, Workers};
use crate::format::{DataArray, Item, Record};

/// Records are encoded in parcels of about this weight.
pub(super) const PARCEL_WEIGHT: usize = 1 << 17;

/// Writes spectra and chromatograms, in bounded memory.
pub struct ArchiveWriter {
    options: WriteOptions,
    workshop: Workshop,
    /// Until a member has taken its place there.
    output: Option<OutputFile>,
    /// The latest of the records that were given one by one.
    parcel: ParcelBuilder,
    signals: Vec<((Entity, Kind), SignalWriter)>,
    facets: Vec<((Entity, Kind), FacetWriter)>,
    rows: HashMap<Entity, Rows>,
    row_batches: InOrder<FacetBatches>,
    description: Map<String, Value>,
    summary: ArchiveSummary,
}

/// The writer of one member, begun if need be.
fn member_of<T>(members: &mut Vec<((Entity, Kind), T)>, key: (Entity, Kind), begin: impl FnOnce() -> T) -> &mut T {
    let at = members.iter().position(|(known, _)| *known == key).unwrap_or_else(|| {
        members.push((key, begin()));
        members.len() - 1
    });
    &mut members[at].1
}

impl ArchiveWriter {
    /// A writer whose temporary files, as large as the archive together, lie in `scratch`.
    pub fn new(options: WriteOptions, scratch: &Path) -> Result<Self> {
        Self::with_workers(options, scratch, Workers::new(1), None)
    }

    /// `output` must be the file that [`finish`](Self::finish) is given, by a handle of its own.
    pub(crate) fn with_workers(
        options: WriteOptions,
        scratch: &Path,
        workers: Workers,
        output: Option<OutputFile>,
    ) -> Result<Self> {
        options.check()?;
        let mut writer = Self {
            output,
            parcel: ParcelBuilder::new(&options),
            signals: Vec::new(),
            facets: Vec::new(),
            rows: HashMap::from([(Entity::Spectrum, Rows::new(Entity::Spectrum))]),
            row_batches: InOrder::new(workers.threads().min(8)),
            description: Map::new(),
            summary: ArchiveSummary::default(),
            options,
            workshop: Workshop { scratch: scratch.to_owned(), workers },
        };
        // Some readers expect this member, and the table of spectra, in every archive.
        let signal = SignalWriter::new(Entity::Spectrum, &writer.options, &writer.workshop);
        writer.signals.push(((Entity::Spectrum, Kind::DataArrays), signal));
        Ok(writer)
    }

    pub(crate) fn options(&self) -> &WriteOptions {
        &self.options
    }

    /// Sets the file-level metadata: `run`, `software_list` and the others of the specification.
    /// What the specification requires and this lacks is filled in.
    pub fn describe(&mut self, description: Map<String, Value>) {
        self.description = description;
    }

    /// Adds `receipt` to the description, or takes out one that is there.
    pub(crate) fn keep_receipt(&mut self, receipt: Option<Receipt>) {
        Receipt::replace(&mut self.description, receipt);
    }

    /// Adds a mass spectrum, or a wavelength spectrum if its type or its axis says that it is one.
    pub fn write_spectrum(&mut self, record: Record) -> Result {
        self.write_item(Item::Spectrum(record))
    }

    /// Adds a chromatogram, whose time array is in minutes.
    pub fn write_chromatogram(&mut self, record: Record) -> Result {
        self.write_item(Item::Chromatogram(record))
    }

    fn write_item(&mut self, item: Item) -> Result {
        self.parcel.add(item).map_err(|refusal| self.explain(*refusal))?;
        if self.parcel.weight() >= PARCEL_WEIGHT { self.end_parcel() } else { Ok(()) }
    }

    /// Adds the points of one record, axis first, whose rows come as batches.
    pub(crate) fn write_signal(
        &mut self,
        entity: Entity,
        kind: Kind,
        index: i64,
        arrays: Vec<DataArray>,
        is_profile: bool,
    ) -> Result<StoredSignal> {
        let stored = self.parcel.add_points((entity, kind), index, arrays, is_profile)?;
        if self.parcel.weight() >= PARCEL_WEIGHT {
            self.end_parcel()?;
        }
        Ok(stored)
    }

    /// The centroids of a spectrum's `arrays`, axis first, which are counted in the summary.
    pub(crate) fn centroids_of(&mut self, arrays: Vec<DataArray>, is_centroid: Option<bool>) -> Result<Vec<DataArray>> {
        centroids::replace_profile(arrays, is_centroid, self.parcel.summary())
    }

    /// Counts a profile that is left out for the centroids that were stored beside it.
    pub(crate) fn count_dropped_profile(&mut self) {
        self.parcel.summary().centroided += 1;
    }

    fn end_parcel(&mut self) -> Result {
        let parcel = std::mem::replace(&mut self.parcel, ParcelBuilder::new(&self.options));
        self.write_parcel(parcel.finish()?)
    }

    /// How many records of `entity` have been added in parcels.
    pub(super) fn count(&self, entity: Entity) -> i64 {
        self.rows.get(&entity).map_or(0, Rows::count)
    }

    /// The error for a record that would have been the next.
    pub(super) fn explain(&self, refusal: Refusal) -> Error {
        let index = self.count(refusal.entity) + self.parcel.count(refusal.entity);
        refusal.at_index(index)
    }

    pub(super) fn write_parcel(&mut self, parcel: Parcel) -> Result {
        self.summary.absorb(&parcel.summary);
        for ((entity, kind), batch) in parcel.batches {
            let first_index = self.count(entity) as u64;
            let begin = || SignalWriter::new(entity, &self.options, &self.workshop);
            let signal = member_of(&mut self.signals, (entity, kind), begin);
            signal.push(batch, first_index)?;
            if let Some(output) = self.output.take_if(|_| signal.file.has_full_group()) {
                signal.file.place_in(MemberBytes::in_place(output, container::start_of_first(entity, kind))?);
            }
            signal.file.advance()?;
        }
        for encoded in parcel.records {
            let rows = self.rows.entry(encoded.entity).or_insert_with(|| Rows::new(encoded.entity));
            rows.push(encoded)?;
            if rows.is_full() {
                self.row_batches.push(self.workshop.workers.spawn(rows.take()));
            }
            while let Some(batches) = self.row_batches.next_due()? {
                self.write_facets(batches)?;
            }
        }
        Ok(())
    }

    fn write_facets(&mut self, rows: FacetBatches) -> Result {
        rows.batches.iter().try_for_each(|(kind, batch)| self.write_facet(rows.entity, *kind, batch))
    }

    /// Adds rows of metadata under plain names, with the key first.
    pub(crate) fn write_facet(&mut self, entity: Entity, kind: Kind, batch: &RecordBatch) -> Result {
        if kind == Kind::Metadata {
            *(if entity == Entity::Chromatogram {
                &mut self.summary.chromatograms
            } else {
                &mut self.summary.spectra
            }) += batch.num_rows() as u64;
        }
        self.facet(entity, kind).write(batch)
    }

    /// Says what the columns of a facet hold, by their paths of plain names.
    pub(crate) fn describe_columns(&mut self, entity: Entity, kind: Kind, terms: BTreeMap<String, ColumnTerm>) {
        self.facet(entity, kind).terms = terms;
    }

    fn facet(&mut self, entity: Entity, kind: Kind) -> &mut FacetWriter {
        member_of(&mut self.facets, (entity, kind), || FacetWriter::new(entity, &self.workshop))
    }

    /// Writes the last rows of `entity`, and what only all of its records together could tell.
    fn finish_rows(&mut self, entity: Entity) -> Result {
        // Rows that came as batches leave no need for an empty table of our own.
        let has_batches = self.facets.iter().any(|(key, _)| *key == (entity, Kind::Metadata));
        if has_batches && self.rows.get(&entity).is_none_or(|rows| rows.count() == 0) {
            return Ok(());
        }
        let Some(mut rows) = self.rows.remove(&entity) else { return Ok(()) };
        self.write_facets(rows.take()()?)?;
        for ((_, kind), facet) in self.facets.iter_mut().filter(|((own, _), _)| *own == entity) {
            facet.terms = rows.units.terms();
            let parents = rows.later_parents(*kind);
            if !parents.is_empty() {
                facet.set_parents(&parents)?;
            }
            facet.file.end_group()?;
        }
        Ok(())
    }

    /// Writes the ZIP.
    pub fn finish(mut self, out: impl Write + Seek) -> Result<ArchiveSummary> {
        self.end_parcel()?;
        self.signals.iter_mut().try_for_each(|(_, signal)| signal.end())?;
        while let Some(batches) = self.row_batches.next()? {
            self.write_facets(batches)?;
        }
        for entity in Entity::ALL {
            self.finish_rows(entity)?;
        }
        let mut mappings = self.facets.iter().flat_map(|(_, facet)| facet.mapping());
        let is_imaging = mappings.any(|entry| entry["accession"].as_str().is_some_and(|term| term.starts_with("IMS:")));
        let description = description::complete(self.description, &self.options, &self.summary, is_imaging);
        let mut members = Vec::new();
        for ((entity, kind), signal) in self.signals {
            members.push(FinishedMember { entity, kind, bytes: signal.finish()?, column_mapping: Vec::new() });
        }
        members.sort_by_key(|member| !member.bytes.is_in_place());
        // The spectra's own table comes last, where the first read of a remote archive may find it.
        self.facets.sort_by_key(|(key, _)| *key == (Entity::Spectrum, Kind::Metadata));
        for ((entity, kind), facet) in self.facets {
            let mut footer = Vec::new();
            if kind == Kind::Metadata {
                footer.push((format!("{}_count", entity.name()), facet.count().to_string()));
                let documents = description.iter().filter(|(_, value)| !value.is_string());
                footer.extend(documents.map(|(key, value)| (key.clone(), value.to_string())));
            }
            let column_mapping = facet.mapping();
            members.push(FinishedMember { entity, kind, bytes: facet.finish(footer)?, column_mapping });
        }
        container::write(out, members, &description).at("it cannot be written")?;
        Ok(self.summary)
    }
}

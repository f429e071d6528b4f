//! A streaming writer of archives in the split generation of the format.
//!
//! Members grow in nameless temporary files, and go into the ZIP when the last record is in.

mod chunker;
mod column;
mod container;
mod description;
mod facets;
mod member;
mod options;
mod promotion;
mod row_schema;
mod rows;
mod signal;
mod spacing;
mod zeros;

use std::collections::{BTreeMap, HashMap};
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};

use datafusion::arrow::array::RecordBatch;
use serde_json::{Map, Value};

use self::container::FinishedMember;
use self::facets::FacetWriter;
pub use self::options::{ArchiveSummary, IntensityEncoding, MzEncoding, WriteOptions};
pub(super) use self::rows::ANY_CHROMATOGRAM;
use self::rows::Rows;
use self::signal::SignalWriter;
pub(super) use self::signal::StoredSignal;
use crate::archive::{ColumnTerm, Entity, INTENSITY, Kind};
use crate::base::error::{At, Result, bad_content, bad_usage};
use crate::format::terms::LIGHT_SPECTRA;
use crate::format::{DataArray, Record};

/// Writes spectra and chromatograms, in bounded memory.
pub struct ArchiveWriter {
    options: WriteOptions,
    scratch: PathBuf,
    signals: Vec<((Entity, Kind), SignalWriter)>,
    facets: Vec<((Entity, Kind), FacetWriter)>,
    rows: HashMap<Entity, Rows>,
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
        if !(options.chunk_width > 0.0 && options.chunk_width.is_finite()) {
            bad_usage!("the chunk width must be a positive number, not {}", options.chunk_width);
        }
        if options.page_bytes > 64 << 20 {
            bad_usage!("a page may be at most 64 MiB");
        }
        let (signals, facets, rows, description, summary) = Default::default();
        let mut writer = Self { options, scratch: scratch.to_owned(), signals, facets, rows, description, summary };
        // Some readers expect these two members in every archive.
        writer.signal(Entity::Spectrum, Kind::DataArrays);
        writer.rows.insert(Entity::Spectrum, Rows::new(Entity::Spectrum));
        Ok(writer)
    }

    /// Sets the file-level metadata: `run`, `software_list` and the others of the specification.
    /// What the specification requires and this lacks is filled in.
    pub fn describe(&mut self, description: Map<String, Value>) {
        self.description = description;
    }

    /// Adds a mass spectrum, or a wavelength spectrum if its type or its axis says that it is one.
    pub fn write_spectrum(&mut self, mut record: Record) -> Result {
        let axis_of = |entity: Entity| record.arrays.iter().position(|array| array.accession == entity.axis().1);
        let is_of_light = record.parameters.iter().any(|term| LIGHT_SPECTRA.iter().any(|kind| term.is(kind)));
        match (axis_of(Entity::WavelengthSpectrum), axis_of(Entity::Spectrum)) {
            (Some(_), None) => {}
            _ if !is_of_light => return self.write_record(Entity::Spectrum, record),
            // Some writers know no other axis than m/z.
            (None, Some(at)) => {
                let array = &mut record.arrays[at];
                let values = std::mem::take(&mut array.values);
                *array = DataArray { ty: array.ty, ..DataArray::axis(Entity::WavelengthSpectrum, values) };
            }
            _ => {}
        }
        self.write_record(Entity::WavelengthSpectrum, record)
    }

    /// Adds a chromatogram, whose time array is in minutes.
    pub fn write_chromatogram(&mut self, record: Record) -> Result {
        self.write_record(Entity::Chromatogram, record)
    }

    fn write_record(&mut self, entity: Entity, mut record: Record) -> Result {
        let index = self.rows.entry(entity).or_insert_with(|| Rows::new(entity)).count();
        let kind =
            if entity == Entity::Spectrum && record.is_centroid == Some(true) { Kind::Peaks } else { Kind::DataArrays };
        let place = || format!("{} {index} ('{}')", entity.name().replace('_', " "), record.id);
        let (arrays, auxiliary) =
            align(entity, std::mem::take(&mut record.arrays)).map_err(|error| error.at(place()))?;
        let signal = self
            .write_signal(entity, kind, index, arrays, kind == Kind::DataArrays)
            .map_err(|error| error.at(place()))?;
        let rows = self.rows.entry(entity).or_insert_with(|| Rows::new(entity));
        rows.push(record, kind, signal, &auxiliary)?;
        if rows.is_full() { self.flush_rows(entity) } else { Ok(()) }
    }

    fn flush_rows(&mut self, entity: Entity) -> Result {
        for (kind, batch) in self.rows.get_mut(&entity).map(Rows::take).transpose()?.unwrap_or_default() {
            self.write_facet(entity, kind, &batch)?;
        }
        Ok(())
    }

    fn signal(&mut self, entity: Entity, kind: Kind) -> &mut SignalWriter {
        member_of(&mut self.signals, (entity, kind), || SignalWriter::new(entity, &self.options, &self.scratch))
    }

    /// Adds the points of one record, axis first.
    pub(super) fn write_signal(
        &mut self,
        entity: Entity,
        kind: Kind,
        index: i64,
        arrays: Vec<DataArray>,
        is_profile: bool,
    ) -> Result<StoredSignal> {
        if arrays.first().is_none_or(|axis| axis.values.is_empty()) {
            return Ok(StoredSignal::default());
        }
        let mut summary = std::mem::take(&mut self.summary);
        let stored = self.signal(entity, kind).write(index, arrays, is_profile, &mut summary);
        self.summary = summary;
        stored
    }

    /// Adds rows of metadata under plain names, with the key first.
    pub(super) fn write_facet(&mut self, entity: Entity, kind: Kind, batch: &RecordBatch) -> Result {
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
    pub(super) fn describe_columns(&mut self, entity: Entity, kind: Kind, terms: BTreeMap<String, ColumnTerm>) {
        self.facet(entity, kind).terms = terms;
    }

    fn facet(&mut self, entity: Entity, kind: Kind) -> &mut FacetWriter {
        member_of(&mut self.facets, (entity, kind), || FacetWriter::new(entity, &self.scratch))
    }

    /// Writes the last rows of `entity`, and what only all of its records together could tell.
    fn finish_rows(&mut self, entity: Entity) -> Result {
        // Rows that came as batches leave no need for an empty table of our own.
        let has_batches = self.facets.iter().any(|(key, _)| *key == (entity, Kind::Metadata));
        if has_batches && self.rows.get(&entity).is_none_or(|rows| rows.count() == 0) {
            return Ok(());
        }
        self.flush_rows(entity)?;
        let Some(rows) = self.rows.get(&entity) else { return Ok(()) };
        for ((_, kind), facet) in self.facets.iter_mut().filter(|((own, _), _)| *own == entity) {
            facet.terms = rows.units.terms();
            let parents = rows.later_parents(*kind);
            if !parents.is_empty() {
                facet.set_parents(&parents)?;
            }
        }
        Ok(())
    }

    /// Writes the ZIP.
    pub fn finish(mut self, out: impl Write + Seek) -> Result<ArchiveSummary> {
        for entity in Entity::ALL {
            self.finish_rows(entity)?;
        }
        let mut mappings = self.facets.iter().flat_map(|(_, facet)| facet.mapping());
        let is_imaging = mappings.any(|entry| entry["accession"].as_str().is_some_and(|term| term.starts_with("IMS:")));
        let description = description::complete(self.description, &self.options, &self.summary, is_imaging);
        let mut members = Vec::new();
        for ((entity, kind), signal) in self.signals {
            members.push(FinishedMember { entity, kind, file: signal.finish()?, column_mapping: Vec::new() });
        }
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
            members.push(FinishedMember { entity, kind, file: facet.finish(footer)?, column_mapping });
        }
        container::write(out, members, &description).at("it cannot be written")?;
        Ok(self.summary)
    }
}

/// The axis followed by the arrays that run in step with it, and the rest.
fn align(entity: Entity, mut arrays: Vec<DataArray>) -> Result<(Vec<DataArray>, Vec<DataArray>)> {
    let axis = arrays.iter().position(|array| array.accession == entity.axis().1).map(|at| arrays.remove(at));
    let length = axis.as_ref().map(|axis| axis.values.len());
    let mut aligned = Vec::from_iter(axis);
    let mut auxiliary = Vec::new();
    for array in arrays {
        let is_second = aligned.iter().any(|known| (&known.accession, &known.name) == (&array.accession, &array.name));
        if Some(array.values.len()) == length && !is_second {
            aligned.push(array);
        } else if let Some(length) = length.filter(|_| array.accession == INTENSITY && !is_second) {
            bad_content!(
                "its arrays have unequal lengths: {length} of {} and {} of intensity",
                entity.axis().0,
                array.values.len()
            );
        } else if !array.values.is_empty() {
            auxiliary.push(array);
        }
    }
    Ok((aligned, auxiliary))
}

//! Some records in a row, with their points encoded. Their place in the run need not be known yet.

use super::centroids;
use super::chunks::{ChunkBatch, ChunkBuilder, StoredSignal};
use super::options::{ArchiveSummary, MzEncoding, WriteOptions};
use crate::archive::{Entity, INTENSITY, Kind};
use crate::base::error::{Error, Result, bad_content};
use crate::format::terms::LIGHT_SPECTRA;
use crate::format::{DataArray, GridArray, Item, Record};

/// Points are handed to Parquet in batches of about this many.
const BATCH_POINTS: usize = 1 << 17;

/// A record whose points are in a batch of the member of this `kind`.
pub(super) struct EncodedRecord {
    pub(super) entity: Entity,
    pub(super) kind: Kind,
    pub(super) record: Record,
    pub(super) signal: StoredSignal,
    pub(super) auxiliary: Vec<DataArray>,
    /// Counted while the record is at hand, since the writer may run on another core.
    pub(super) metadata_bytes: usize,
}

/// Records that are ready for the writer. In the batches, those of each entity count from zero.
#[derive(Default)]
pub(crate) struct Parcel {
    pub(super) records: Vec<EncodedRecord>,
    pub(super) batches: Vec<((Entity, Kind), ChunkBatch)>,
    pub(super) summary: ArchiveSummary,
}

/// Why a record cannot be stored.
pub(crate) struct Refusal {
    pub(super) entity: Entity,
    id: String,
    cause: Error,
}

impl Refusal {
    pub(super) fn at_index(self, index: i64) -> Error {
        self.cause.at(format_args!("{} {index} ('{}')", self.entity.name().replace('_', " "), self.id))
    }
}

/// Encodes records as they come.
pub(crate) struct ParcelBuilder {
    options: WriteOptions,
    parcel: Parcel,
    builders: Vec<((Entity, Kind), ChunkBuilder)>,
    counts: [i64; 3],
    weight: usize,
}

impl ParcelBuilder {
    pub(crate) fn new(options: &WriteOptions) -> Self {
        Self { options: options.clone(), parcel: Parcel::default(), builders: Vec::new(), counts: [0; 3], weight: 0 }
    }

    /// As [`Item::weight`], of all so far.
    pub(crate) fn weight(&self) -> usize {
        self.weight
    }

    pub(super) fn count(&self, entity: Entity) -> i64 {
        self.counts[entity as usize]
    }

    pub(super) fn summary(&mut self) -> &mut ArchiveSummary {
        &mut self.parcel.summary
    }

    pub(crate) fn add(&mut self, item: Item) -> Result<(), Box<Refusal>> {
        self.weight += item.weight();
        let (entity, mut record, grids) = match item {
            Item::Chromatogram(record) => (Entity::Chromatogram, record, Vec::new()),
            Item::Spectrum(mut record) => (entity_of_spectrum(&mut record), record, Vec::new()),
            Item::OnGrids(record, grids) => (Entity::Spectrum, record, grids),
        };
        match self.encode(entity, &mut record, grids) {
            Ok((kind, signal, auxiliary)) => {
                self.counts[entity as usize] += 1;
                let metadata_bytes = record.metadata_bytes();
                self.parcel.records.push(EncodedRecord { entity, kind, record, signal, auxiliary, metadata_bytes });
                Ok(())
            }
            Err(cause) => Err(Box::new(Refusal { entity, id: record.id, cause })),
        }
    }

    /// Takes the arrays of `record`. Gives the member that they went to, and those that have no place there.
    fn encode(
        &mut self,
        entity: Entity,
        record: &mut Record,
        grids: Vec<GridArray>,
    ) -> Result<(Kind, StoredSignal, Vec<DataArray>)> {
        let index = self.count(entity);
        let mut arrays = std::mem::take(&mut record.arrays);
        if self.options.mz == MzEncoding::Delta && grids.first().is_some_and(|axis| !axis.indices.is_empty()) {
            let at = self.builder_for((entity, Kind::Peaks), true)?;
            let signal = self.builders[at].1.add_on_grids(index, &grids, &arrays, &mut self.parcel.summary)?;
            return Ok((Kind::Peaks, signal, Vec::new()));
        }
        for array in grids {
            arrays.push(array.into_values()?);
        }
        let (mut arrays, auxiliary) = align(entity, arrays)?;
        if entity == Entity::Spectrum && self.options.centroid {
            arrays = centroids::replace_profile(arrays, record.is_centroid, &mut self.parcel.summary)?;
            record.is_centroid = Some(true);
        }
        let kind =
            if entity == Entity::Spectrum && record.is_centroid == Some(true) { Kind::Peaks } else { Kind::DataArrays };
        Ok((kind, self.add_signal((entity, kind), index, arrays, kind == Kind::DataArrays)?, auxiliary))
    }

    /// Adds points, axis first, whose record's rows come another way.
    pub(super) fn add_points(
        &mut self,
        member: (Entity, Kind),
        index: i64,
        arrays: Vec<DataArray>,
        is_profile: bool,
    ) -> Result<StoredSignal> {
        self.weight += arrays.iter().map(|array| array.values.len()).sum::<usize>();
        self.add_signal(member, index, arrays, is_profile)
    }

    fn add_signal(
        &mut self,
        member: (Entity, Kind),
        index: i64,
        arrays: Vec<DataArray>,
        is_profile: bool,
    ) -> Result<StoredSignal> {
        if arrays.first().is_none_or(|axis| axis.values.is_empty()) {
            return Ok(StoredSignal::default());
        }
        let at = self.builder_for(member, false)?;
        self.builders[at].1.add(index, arrays, is_profile, &mut self.parcel.summary)
    }

    /// The place of the builder for the next record of `member`. One that cannot take it is finished first.
    fn builder_for(&mut self, member: (Entity, Kind), is_on_grids: bool) -> Result<usize> {
        let most_points = BATCH_POINTS.min(self.options.row_group_bytes / 8) as u64;
        if let Some(at) = self.builders.iter().position(|(own, _)| *own == member) {
            let builder = &self.builders[at].1;
            if builder.facts.points < most_points && builder.is_on_grids() == is_on_grids {
                return Ok(at);
            }
            self.parcel.batches.push((member, self.builders.remove(at).1.finish()?));
        }
        self.builders.push((member, ChunkBuilder::new(member.0, &self.options)));
        Ok(self.builders.len() - 1)
    }

    pub(crate) fn finish(mut self) -> Result<Parcel> {
        for (member, builder) in self.builders.into_iter().filter(|(_, builder)| builder.facts.points > 0) {
            self.parcel.batches.push((member, builder.finish()?));
        }
        Ok(self.parcel)
    }
}

/// A spectrum is one of wavelengths if its type or its axis says so.
fn entity_of_spectrum(record: &mut Record) -> Entity {
    let axis_of = |entity: Entity| record.arrays.iter().position(|array| array.accession == entity.axis().1);
    let is_of_light = record.parameters.iter().any(|term| LIGHT_SPECTRA.iter().any(|kind| term.is(kind)));
    match (axis_of(Entity::WavelengthSpectrum), axis_of(Entity::Spectrum)) {
        (Some(_), None) => {}
        _ if !is_of_light => return Entity::Spectrum,
        // Some writers know no other axis than m/z.
        (None, Some(at)) => {
            let array = &mut record.arrays[at];
            let values = std::mem::take(&mut array.values);
            *array = DataArray { ty: array.ty, ..DataArray::axis(Entity::WavelengthSpectrum, values) };
        }
        _ => {}
    }
    Entity::WavelengthSpectrum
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

//! Turns records into rows of the metadata tables.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use datafusion::arrow::array::RecordBatch;

use super::parcel::EncodedRecord;
use super::promotion::{ColumnUnits, take_kind, take_mobility, take_text, take_whole_number};
use super::row_schema::batch;
use super::row_types::{Auxiliary, Isolated, LinkedRow, RecordRow};
use crate::archive::{Entity, Kind, NON_STANDARD, term_of};
use crate::base::digest::digest;
use crate::base::error::Result;
use crate::codec::array::ValueType;
use crate::format::terms::{
    CENTROID, FILTER_STRING, LIGHT_SPECTRA, MS_LEVEL, NEGATIVE, PEAK_INTENSITY, POSITIONS, POSITIVE, PRESET_SCAN,
    PROFILE,
};
use crate::format::{DataArray, Param, ParamValue, Precursor, Record, Scan, SelectedIon};

const BATCH_ROWS: usize = 1024;
const BATCH_AUXILIARY_BYTES: usize = 1 << 20;
/// Usual metadata stays well below this.
const BATCH_METADATA_BYTES: usize = 16 << 20;
const MASS_SPECTRA: [&str; 14] = [
    "MS:1000579",
    "MS:1000580",
    "MS:1000581",
    "MS:1000582",
    "MS:1000583",
    "MS:1000294",
    "MS:1000322",
    "MS:1000325",
    "MS:1000326",
    "MS:1000328",
    "MS:1000341",
    "MS:1000343",
    "MS:1000789",
    "MS:1000790",
];
const CHROMATOGRAMS: [&str; 14] = [
    "MS:1000235",
    "MS:1000627",
    "MS:1000628",
    "MS:1000810",
    "MS:1000811",
    "MS:1000812",
    "MS:1000813",
    "MS:1001472",
    "MS:1001473",
    "MS:1001474",
    "MS:1003019",
    "MS:1003020",
    "MS:1002715",
    "MS:4000025",
];
/// For a chromatogram that names no kind, since the reference reader needs one.
pub(crate) const ANY_CHROMATOGRAM: &str = "MS:1000626";
const POSITION_COLUMNS: [&str; 3] = ["position_x", "position_y", "position_z"];

/// The rows of one facet that are not yet written, and the number of all so far.
#[derive(Default)]
struct Pending<T> {
    rows: Vec<T>,
    count: usize,
}

impl<T> Pending<T> {
    fn push(&mut self, row: T) {
        self.rows.push(row);
        self.count += 1;
    }

    fn take(&mut self) -> Vec<T> {
        std::mem::take(&mut self.rows)
    }
}

/// A precursor whose parent had not come yet, by its rows.
struct Orphan {
    parent_key: String,
    precursor: usize,
    ions: Range<usize>,
}

/// The rows of one kind of record.
pub(super) struct Rows {
    entity: Entity,
    /// By the [`key_of`] each identifier.
    indexes: HashMap<String, i64>,
    orphans: Vec<Orphan>,
    auxiliary_bytes: usize,
    metadata_bytes: usize,
    /// How many of the position columns the scans need.
    dimensions: usize,
    pub(super) units: ColumnUnits,
    records: Pending<RecordRow>,
    scans: Pending<LinkedRow<Scan>>,
    precursors: Pending<LinkedRow<Isolated>>,
    ions: Pending<LinkedRow<SelectedIon>>,
    products: Pending<LinkedRow<Isolated>>,
}

impl Rows {
    pub(super) fn new(entity: Entity) -> Self {
        Self {
            entity,
            indexes: HashMap::new(),
            orphans: Vec::new(),
            auxiliary_bytes: 0,
            metadata_bytes: 0,
            dimensions: 0,
            units: ColumnUnits::default(),
            records: Pending::default(),
            scans: Pending::default(),
            precursors: Pending::default(),
            ions: Pending::default(),
            products: Pending::default(),
        }
    }

    pub(super) fn count(&self) -> i64 {
        self.records.count as i64
    }

    pub(super) fn is_full(&self) -> bool {
        self.records.rows.len().max(self.scans.rows.len()).max(self.precursors.rows.len()) >= BATCH_ROWS
            || self.auxiliary_bytes >= BATCH_AUXILIARY_BYTES
            || self.metadata_bytes >= BATCH_METADATA_BYTES
    }

    pub(super) fn push(&mut self, encoded: EncodedRecord) -> Result {
        let EncodedRecord { mut record, kind, signal, auxiliary, metadata_bytes, .. } = encoded;
        let source_index = self.count();
        self.metadata_bytes += metadata_bytes;
        for scan in std::mem::take(&mut record.scans) {
            if self.entity == Entity::Chromatogram {
                record.parameters.extend(scan.parameters);
            } else {
                self.push_scan(source_index, scan);
            }
        }
        for precursor in std::mem::take(&mut record.precursors) {
            self.push_precursor(source_index, precursor);
        }
        for isolation_window in std::mem::take(&mut record.products) {
            let own = Isolated { isolation_window, ..Isolated::default() };
            let product_index = Some(self.products.count);
            self.products.push(LinkedRow { source_index, product_index, own, ..LinkedRow::default() });
        }
        self.indexes.insert(key_of(&record.id), source_index);
        let mut row = self.record_row(record);
        row.number_of_data_points = (kind == Kind::DataArrays).then_some(signal.points);
        row.number_of_peaks = (kind == Kind::Peaks).then_some(signal.points);
        row.mz_delta_model = signal.spacing_model;
        row.auxiliary_arrays = auxiliary.iter().map(as_auxiliary).collect::<Result<_>>()?;
        self.auxiliary_bytes += row.auxiliary_arrays.iter().map(|array| array.data.len()).sum::<usize>();
        self.records.push(row);
        Ok(())
    }

    fn record_row(&mut self, record: Record) -> RecordRow {
        let unplaced = terms_without_column(self.entity, &record);
        let mut parameters = record.parameters;
        let mut row = RecordRow {
            index: self.count(),
            id: record.id,
            time: record.time,
            ms_level: record.ms_level,
            scan_polarity: record.polarity,
            spectrum_representation: record.is_centroid.map(|is_centroid| if is_centroid { CENTROID } else { PROFILE }),
            data_processing_id: record.data_processing_id,
            ..RecordRow::default()
        };
        match self.entity {
            Entity::Chromatogram => {
                let kind = take_kind(&mut parameters, |term| CHROMATOGRAMS.contains(&term));
                row.chromatogram_type = Some(kind.unwrap_or_else(|| ANY_CHROMATOGRAM.to_owned()));
            }
            Entity::Spectrum => {
                row.spectrum_type = take_kind(&mut parameters, |term| MASS_SPECTRA.contains(&term));
                row.lowest_observed_mz = self.units.take(&mut parameters, "lowest_observed_mz");
                row.highest_observed_mz = self.units.take(&mut parameters, "highest_observed_mz");
                row.base_peak_mz = self.units.take(&mut parameters, "base_peak_mz");
                row.base_peak_intensity = self.units.take(&mut parameters, "base_peak_intensity");
                row.total_ion_current = self.units.take(&mut parameters, "total_ion_current");
            }
            Entity::WavelengthSpectrum => {
                row.spectrum_type = take_kind(&mut parameters, |term| LIGHT_SPECTRA.contains(&term));
                // These stay among the parameters too, where queries have always found them.
                let mut copy = parameters.clone();
                row.lowest_observed_wavelength = self.units.take(&mut copy, "lowest_observed_wavelength");
                row.highest_observed_wavelength = self.units.take(&mut copy, "highest_observed_wavelength");
                row.lambda_max = self.units.take(&mut copy, "lambda_max");
                row.base_peak_intensity = self.units.take(&mut copy, "base_peak_intensity");
                row.total_ion_current = self.units.take(&mut copy, "total_ion_current");
            }
        }
        parameters.extend(unplaced);
        RecordRow { parameters, ..row }
    }

    fn push_scan(&mut self, source_index: i64, mut own: Scan) {
        let parameters = &mut own.parameters;
        let positions = POSITIONS.map(|term| take_whole_number(parameters, term));
        if let Some(last) = positions.iter().rposition(Option::is_some) {
            self.dimensions = self.dimensions.max(last + 1).max(2);
        }
        let (ion_mobility_type, ion_mobility_value) = take_mobility(parameters).unzip();
        self.scans.push(LinkedRow {
            source_index,
            scan_index: Some(self.scans.count),
            filter_string: take_text(parameters, FILTER_STRING),
            preset_scan_configuration: take_whole_number(parameters, PRESET_SCAN),
            ion_mobility_type,
            ion_mobility_value,
            position_x: positions[0],
            position_y: positions[1],
            position_z: positions[2],
            own,
            ..LinkedRow::default()
        });
    }

    fn push_precursor(&mut self, source_index: i64, precursor: Precursor) {
        let precursor_index = precursor.spectrum_id.as_ref().and_then(|id| self.indexes.get(&key_of(id)).copied());
        let first_ion = self.ions.count;
        for mut own in precursor.selected_ions {
            if own.parameters.iter().any(|term| term.is(PEAK_INTENSITY)) {
                own.intensity = own.intensity.or(self.units.take(&mut own.parameters, "intensity"));
            } else if own.intensity.is_some() {
                self.units.note("intensity", term_of("intensity").and_then(|(_, unit)| unit));
            }
            let (ion_mobility_type, ion_mobility_value) = take_mobility(&mut own.parameters).unzip();
            self.ions.push(LinkedRow {
                source_index,
                precursor_index,
                ion_mobility_type,
                ion_mobility_value,
                own,
                ..LinkedRow::default()
            });
        }
        if let (Some(parent_id), None) = (&precursor.spectrum_id, precursor_index) {
            self.orphans.push(Orphan {
                parent_key: key_of(parent_id),
                precursor: self.precursors.count,
                ions: first_ion..self.ions.count,
            });
        }
        let own = Isolated { isolation_window: precursor.isolation_window, activation: precursor.activation };
        self.precursors.push(LinkedRow {
            source_index,
            precursor_index,
            precursor_id: precursor.spectrum_id,
            own,
            ..LinkedRow::default()
        });
    }

    /// For the precursors or the selected ions: the rows whose parent came after them, with its index.
    pub(super) fn later_parents(&self, kind: Kind) -> BTreeMap<usize, i64> {
        let mut parents = BTreeMap::new();
        for orphan in &self.orphans {
            let Some(&parent) = self.indexes.get(&orphan.parent_key) else { continue };
            match kind {
                Kind::Precursors => parents.extend([(orphan.precursor, parent)]),
                Kind::SelectedIons => parents.extend(orphan.ions.clone().map(|row| (row, parent))),
                _ => {}
            }
        }
        parents
    }

    /// Takes the pending rows of each facet, as work that makes batches of them.
    pub(super) fn take(&mut self) -> impl FnOnce() -> Result<FacetBatches> + Send + use<> {
        let (entity, positions) = (self.entity, &POSITION_COLUMNS[..self.dimensions]);
        (self.auxiliary_bytes, self.metadata_bytes) = (0, 0);
        let (records, scans, products) = (self.records.take(), self.scans.take(), self.products.take());
        let (precursors, ions) = (self.precursors.take(), self.ions.take());
        move || {
            let mut batches = vec![(Kind::Metadata, batch(entity, Kind::Metadata, &[], &records)?)];
            if entity != Entity::Chromatogram {
                batches.push((Kind::Scans, batch(entity, Kind::Scans, positions, &scans)?));
            }
            if entity != Entity::WavelengthSpectrum || !precursors.is_empty() {
                batches.push((Kind::Precursors, batch(entity, Kind::Precursors, &[], &precursors)?));
                batches.push((Kind::SelectedIons, batch(entity, Kind::SelectedIons, &[], &ions)?));
            }
            if !products.is_empty() {
                batches.push((Kind::Products, batch(entity, Kind::Products, &[], &products)?));
            }
            Ok(FacetBatches { entity, batches })
        }
    }
}

/// Some rows of each facet of one kind of record.
pub(super) struct FacetBatches {
    pub(super) entity: Entity,
    pub(super) batches: Vec<(Kind, RecordBatch)>,
}

/// An identifier as it is remembered until the end of the run: a long one by its digest.
fn key_of(id: &str) -> String {
    if id.len() > 256 { digest([id]) } else { id.to_owned() }
}

/// As terms, the fields of `record` for which the table of `entity` has no column.
fn terms_without_column(entity: Entity, record: &Record) -> Vec<Param> {
    let mut terms = Vec::new();
    if let Some(level) = record.ms_level.filter(|_| entity != Entity::Spectrum) {
        terms.push(Param::term(MS_LEVEL, "ms level", Some(ParamValue::Integer(level.into()))));
    }
    match (entity, record.polarity, record.is_centroid) {
        (Entity::WavelengthSpectrum, Some(1), _) => terms.push(Param::term(POSITIVE, "positive scan", None)),
        (Entity::WavelengthSpectrum, Some(-1), _) => terms.push(Param::term(NEGATIVE, "negative scan", None)),
        (Entity::Chromatogram, _, Some(true)) => terms.push(Param::term(CENTROID, "centroid spectrum", None)),
        (Entity::Chromatogram, _, Some(false)) => terms.push(Param::term(PROFILE, "profile spectrum", None)),
        _ => {}
    }
    terms
}

fn as_auxiliary(array: &DataArray) -> Result<Auxiliary> {
    let mut data = Vec::new();
    let ty = if array.ty.is_integer() { array.ty } else { ValueType::Float64 };
    array.values.iter().try_for_each(|&value| ty.write_float(value, &mut data))?;
    let name = match array.accession.as_str() {
        NON_STANDARD => {
            Param::term(NON_STANDARD, "non-standard data array", Some(ParamValue::String(array.name.clone())))
        }
        accession => Param::term(accession, &array.name, None),
    };
    Ok(Auxiliary { data, name, data_type: ty.accession(), unit: array.unit.clone() })
}

//! Reads how each spectrum was acquired, wherever a writer has put it.

use std::collections::{BTreeSet, HashMap};

use datafusion::arrow::array::{Array, AsArray, RecordBatch, StringArray};
use datafusion::arrow::datatypes::DataType;

use super::analyzer::{self, FilterString};
use super::energies::Activation;
use super::functions::Function;
use super::windows::MzRange;
use crate::archive::activation::COLLISION_ENERGY;
use crate::archive::attribute::{Attribute, numbers, numbers_in};
use crate::archive::conform::{Pairing, conform, field_of};
use crate::archive::isolation::isolation_windows;
use crate::archive::kinds::Kind;
use crate::archive::parameters::TermLists;
use crate::archive::spectra::SpectrumCatalog;
use crate::base::error::Result;
use crate::store::Io;

/// Ends the identifier of a spectrum that has those points of a timsTOF frame which lie in none of its windows.
pub(crate) const OUTSIDE_WINDOWS: &str = " window=none";
const FAIMS_VOLTAGE: &str = "MS:1001581";
/// The plain name of that term, where a writer gives it a column of its own.
const FAIMS_COLUMN: &str = "FAIMS_compensation_voltage";
const PROFILE_SPECTRUM: &str = "MS:1000128";
const SRM_SPECTRUM: &str = "MS:1000583";
const CALIBRATION_SPECTRUM: &str = "MS:1000928";
const SPECTRUM_COLUMNS: [&str; 5] = ["id", "spectrum_type", "spectrum_representation", "parameters", FAIMS_COLUMN];
const SCAN_COLUMNS: [&str; 8] = [
    "preset_scan_configuration",
    "filter_string",
    "instrument_configuration_id",
    "ion_mobility_value",
    "ion_mobility_type",
    "scan_windows",
    "parameters",
    FAIMS_COLUMN,
];

/// What sets spectra apart, besides their m/z windows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Mode {
    pub(super) ms_level: Option<i64>,
    pub(super) polarity: Option<i64>,
    /// A place in [`Settings::analyzers`].
    pub(super) analyzer: Option<usize>,
    pub(super) faims_decivolts: Option<i64>,
    /// Whether its identifier has [`OUTSIDE_WINDOWS`].
    pub(super) is_outside_windows: bool,
}

impl Mode {
    pub(super) fn is_survey(self) -> bool {
        self.ms_level.is_none_or(|level| level <= 1)
    }
}

/// The settings of each spectrum, by its position in the catalog.
pub(super) struct Settings {
    pub(super) modes: Vec<Mode>,
    pub(super) analyzers: Vec<String>,
    pub(super) mobility: Vec<f64>,
    pub(super) functions: Vec<Function>,
    pub(super) is_profile: Vec<bool>,
    pub(super) is_srm: Vec<bool>,
    activations: Vec<Activation>,
    scanned: Vec<Vec<MzRange>>,
    isolated: Vec<Vec<MzRange>>,
    configurations: Vec<Option<i64>>,
    has_scan: Vec<bool>,
}

fn whole(number: f64) -> Option<i64> {
    number.is_finite().then_some(number.round() as i64)
}

pub(super) fn texts_in(batch: &RecordBatch, name: &str) -> Result<StringArray> {
    match batch.column_by_name(name) {
        Some(column) => Ok(conform(column, &DataType::Utf8, Pairing::ByName)?.as_string().clone()),
        None => Ok(StringArray::new_null(batch.num_rows())),
    }
}

impl Settings {
    pub(super) async fn load(io: &Io, catalog: &SpectrumCatalog) -> Result<Self> {
        let levels = catalog.attribute(io, Attribute::MsLevel).await?;
        let polarities = catalog.attribute(io, Attribute::Polarity).await?;
        let mode = |(&level, &polarity): (&f64, &f64)| Mode {
            ms_level: whole(level),
            polarity: whole(polarity),
            analyzer: None,
            faims_decivolts: None,
            is_outside_windows: false,
        };
        let count = levels.len();
        let mut settings = Self {
            modes: levels.iter().zip(polarities.iter()).map(mode).collect(),
            analyzers: Vec::new(),
            mobility: vec![f64::NAN; count],
            functions: vec![Function::Unknown; count],
            is_profile: vec![false; count],
            is_srm: vec![false; count],
            activations: vec![Activation::UNKNOWN; count],
            scanned: vec![Vec::new(); count],
            isolated: vec![Vec::new(); count],
            configurations: vec![None; count],
            has_scan: vec![false; count],
        };
        catalog.each_batch(io, Kind::Scans, &SCAN_COLUMNS, |batch, _| settings.add_scans(catalog, batch)).await?;
        let add = |batch: &RecordBatch, _| settings.add_spectra(catalog, batch);
        catalog.each_batch(io, Kind::Metadata, &SPECTRUM_COLUMNS, add).await?;
        settings.add_isolation(io, catalog).await?;
        settings.add_products(io, catalog).await?;
        settings.add_activations(io, catalog).await?;
        settings.name_configurations(io, catalog).await?;
        Ok(settings)
    }

    /// The windows that tell a spectrum's channel.
    pub(super) fn windows_of(&self, position: usize) -> &[MzRange] {
        if self.modes[position].is_survey() { &self.scanned[position] } else { &self.isolated[position] }
    }

    pub(super) fn scanned_by(&self, position: usize) -> &[MzRange] {
        &self.scanned[position]
    }

    /// A survey scan that states no energy has none, and whatever it states of a precursor is no ion.
    pub(super) fn activation_of(&self, position: usize) -> Activation {
        let own = self.activations[position];
        match self.modes[position].is_survey() {
            true => Activation { energy: own.energy.abs().max(0.0), time: own.time, ..Activation::UNKNOWN },
            false => own,
        }
    }

    fn analyzer_named(&mut self, name: &str) -> usize {
        self.analyzers.iter().position(|known| known == name).unwrap_or_else(|| {
            self.analyzers.push(name.to_owned());
            self.analyzers.len() - 1
        })
    }

    fn set_voltage(&mut self, position: usize, volts: f64) {
        let decivolts = &mut self.modes[position].faims_decivolts;
        *decivolts = decivolts.or(whole(volts * 10.0));
        if self.mobility[position].is_nan() {
            self.mobility[position] = volts;
        }
    }

    /// Of a spectrum's scans the first counts.
    fn add_scans(&mut self, catalog: &SpectrumCatalog, scans: &RecordBatch) -> Result {
        let filters = texts_in(scans, "filter_string")?;
        let configurations = numbers_in(scans, "instrument_configuration_id")?;
        let mobilities = numbers_in(scans, "ion_mobility_value")?;
        let presets = numbers_in(scans, "preset_scan_configuration")?;
        let mobility_types = texts_in(scans, "ion_mobility_type")?;
        for (row, (position, windows)) in catalog.positions(scans).zip(scan_windows(scans)?).enumerate() {
            let Some(position) = position else { continue };
            if std::mem::replace(&mut self.has_scan[position], true) {
                continue;
            }
            self.configurations[position] = whole(configurations[row]);
            self.mobility[position] = mobilities[row];
            if mobility_types.is_valid(row) && mobility_types.value(row) == FAIMS_VOLTAGE {
                self.set_voltage(position, mobilities[row]);
            }
            let filter = FilterString(if filters.is_valid(row) { filters.value(row) } else { "" });
            self.modes[position].analyzer = filter.analyzer().map(|name| self.analyzer_named(name));
            self.set_voltage(position, filter.faims_voltage().unwrap_or(f64::NAN));
            self.is_srm[position] = filter.is_srm();
            if self.modes[position].is_survey() {
                self.activations[position].energy = filter.energy().unwrap_or(f64::NAN);
            }
            // Thermo numbers equal survey scans by their place in the cycle, and its filter says all that differs.
            if let Some(preset) = whole(presets[row]).filter(|_| filter.0.is_empty()) {
                self.functions[position] = Function::Preset(preset);
            }
            // The filter has the range that was set, where the scan window may be the one that was observed.
            let set_ranges: Vec<MzRange> = filter.scan_ranges().collect();
            self.scanned[position] = if set_ranges.is_empty() { windows } else { set_ranges };
        }
        self.add_terms(catalog, scans)
    }

    fn add_spectra(&mut self, catalog: &SpectrumCatalog, spectra: &RecordBatch) -> Result {
        let [ids, kinds, representations] =
            ["id", "spectrum_type", "spectrum_representation"].map(|name| texts_in(spectra, name));
        let (ids, kinds, representations) = (ids?, kinds?, representations?);
        for (row, position) in catalog.positions(spectra).enumerate() {
            let Some(position) = position else { continue };
            let is = |texts: &StringArray, term: &str| texts.is_valid(row) && texts.value(row) == term;
            let id = if ids.is_valid(row) { ids.value(row) } else { "" };
            let numbered = id.split(' ').find_map(|word| word.strip_prefix("function=")?.parse().ok());
            let function = &mut self.functions[position];
            if is(&kinds, CALIBRATION_SPECTRUM) {
                *function = Function::LockMass;
            } else if *function != Function::LockMass {
                *function = numbered.map_or(*function, Function::Numbered);
            }
            self.modes[position].is_outside_windows = id.ends_with(OUTSIDE_WINDOWS);
            self.is_srm[position] |= is(&kinds, SRM_SPECTRUM);
            self.is_profile[position] = is(&representations, PROFILE_SPECTRUM);
        }
        self.add_terms(catalog, spectra)
    }

    /// What writers put among the parameters of a spectrum or of its scan.
    fn add_terms(&mut self, catalog: &SpectrumCatalog, rows: &RecordBatch) -> Result {
        let voltages = numbers_in(rows, FAIMS_COLUMN)?;
        let terms = rows.column_by_name("parameters").map(TermLists::new).transpose()?;
        for (row, position) in catalog.positions(rows).enumerate() {
            let Some(position) = position else { continue };
            let find = |accession: &str| {
                let terms = terms.as_ref()?;
                Some(terms.number(terms.of_row(row).find(|&term| terms.accession(term) == Some(accession))?))
            };
            self.set_voltage(position, find(FAIMS_VOLTAGE).flatten().unwrap_or(voltages[row]));
            let energy = &mut self.activations[position].energy;
            *energy = find(COLLISION_ENERGY).flatten().unwrap_or(*energy);
            self.is_srm[position] |= find(SRM_SPECTRUM).is_some();
            if find(CALIBRATION_SPECTRUM).is_some() {
                self.functions[position] = Function::LockMass;
            }
        }
        Ok(())
    }

    /// What tells steps of energy from an energy that follows the precursor, if a run has several energies.
    async fn add_activations(&mut self, io: &Io, catalog: &SpectrumCatalog) -> Result {
        let stated = catalog.attribute(io, Attribute::CollisionEnergy).await?;
        for (own, &energy) in self.activations.iter_mut().zip(stated.iter()).filter(|(_, energy)| !energy.is_nan()) {
            own.energy = energy;
        }
        let mut energies = self.activations.iter().map(|own| own.energy).filter(|energy| !energy.is_nan());
        let Some(first) = energies.next() else { return Ok(()) };
        let is_in_surveys =
            self.modes.iter().zip(&self.activations).any(|(mode, own)| mode.is_survey() && own.energy > 0.0);
        if !is_in_surveys && energies.all(|energy| energy == first) {
            return Ok(());
        }
        let times = catalog.attribute(io, Attribute::Time).await?;
        let precursors = catalog.attribute(io, Attribute::PrecursorMz).await?;
        let charges = catalog.attribute(io, Attribute::PrecursorCharge).await?;
        for (at, own) in self.activations.iter_mut().enumerate() {
            (own.time, own.precursor_mz, own.charge) = (times[at], precursors[at], charges[at]);
        }
        Ok(())
    }

    /// An SRM spectrum that has no scan window states its product, or else shows it by its points.
    async fn add_products(&mut self, io: &Io, catalog: &SpectrumCatalog) -> Result {
        let mut is_open: Vec<bool> =
            self.is_srm.iter().zip(&self.scanned).map(|(&is_srm, own)| is_srm && own.is_empty()).collect();
        if !is_open.contains(&true) {
            return Ok(());
        }
        let add_stated = |rows: &RecordBatch, is_packed: bool| {
            for (position, window) in catalog.positions(rows).zip(isolation_windows(rows, is_packed)?) {
                if let Some(position) = position.filter(|&position| is_open[position]) {
                    self.scanned[position].extend(MzRange::of_isolation(window));
                }
            }
            Ok(())
        };
        catalog.each_batch(io, Kind::Products, &["isolation_window"], add_stated).await?;
        is_open.iter_mut().zip(&self.scanned).for_each(|(is_open, own)| *is_open &= own.is_empty());
        let ends = ["lowest_observed_mz", "highest_observed_mz"];
        let add_observed = |rows: &RecordBatch, _| {
            let (lowest, highest) = (numbers_in(rows, ends[0])?, numbers_in(rows, ends[1])?);
            for (row, position) in catalog.positions(rows).enumerate() {
                if let Some(position) = position.filter(|&position| is_open[position]) {
                    self.scanned[position].extend(MzRange::new(lowest[row], highest[row]));
                }
            }
            Ok(())
        };
        catalog.each_batch(io, Kind::Metadata, &ends, add_observed).await
    }

    async fn add_isolation(&mut self, io: &Io, catalog: &SpectrumCatalog) -> Result {
        let add = |batch: &RecordBatch, is_packed: bool| {
            for (position, window) in catalog.positions(batch).zip(isolation_windows(batch, is_packed)?) {
                if let Some(position) = position {
                    self.isolated[position].extend(MzRange::of_isolation(window));
                }
            }
            Ok(())
        };
        catalog.each_batch(io, Kind::Precursors, &["isolation_window"], add).await?;
        let lacks_window = |(mode, windows): (&Mode, &Vec<MzRange>)| {
            mode.ms_level.is_some_and(|level| level > 1) && windows.is_empty()
        };
        if self.modes.iter().zip(&self.isolated).any(lacks_window) {
            let selected = catalog.attribute(io, Attribute::PrecursorMz).await?;
            for (windows, &mz) in self.isolated.iter_mut().zip(selected.iter()).filter(|(known, _)| known.is_empty()) {
                windows.extend(MzRange::new(mz, mz));
            }
        }
        // A SIM scan may state its range as an isolation window alone.
        for (at, scanned) in self.scanned.iter_mut().enumerate().filter(|(_, known)| known.is_empty()) {
            let is_sim = self.modes[at].is_survey();
            scanned.extend(self.isolated[at].iter().filter(|window| is_sim && window.width() > 0.0));
        }
        Ok(())
    }

    /// Where no filter string names the analyzer and a run has several configurations, these do.
    async fn name_configurations(&mut self, io: &Io, catalog: &SpectrumCatalog) -> Result {
        let unnamed = self.modes.iter().zip(&self.configurations).filter(|(mode, _)| mode.analyzer.is_none());
        let ids: BTreeSet<i64> = unnamed.filter_map(|(_, id)| *id).collect();
        if ids.is_empty() || (ids.len() == 1 && self.analyzers.is_empty()) {
            return Ok(());
        }
        let description = catalog.archive.description(io).await?;
        let mut analyzers = HashMap::new();
        for id in ids {
            let name = analyzer::of_configuration(&description, id).unwrap_or_else(|| format!("analyzer {id}"));
            analyzers.insert(id, self.analyzer_named(&name));
        }
        for (mode, id) in self.modes.iter_mut().zip(&self.configurations) {
            mode.analyzer = mode.analyzer.or_else(|| analyzers.get(id.as_ref()?).copied());
        }
        Ok(())
    }
}

/// The scan windows of each row.
fn scan_windows(scans: &RecordBatch) -> Result<Vec<Vec<MzRange>>> {
    let none = || Ok(vec![Vec::new(); scans.num_rows()]);
    let Some(lists) = scans.column_by_name("scan_windows").and_then(|lists| lists.as_list_opt::<i32>()) else {
        return none();
    };
    let limit = |name: &str| field_of(lists.values(), name, &DataType::Float64);
    let (Some(lower), Some(upper)) = (limit("scan_window_lower_limit")?, limit("scan_window_upper_limit")?) else {
        return none();
    };
    let lower = numbers(&lower)?;
    let upper = numbers(&upper)?;
    let of_row =
        |ends: &[i32]| (ends[0] as usize..ends[1] as usize).filter_map(|at| MzRange::new(lower[at], upper[at]));
    Ok(lists.offsets().windows(2).map(|ends| of_row(ends).collect()).collect())
}

//! Reads how each spectrum was acquired, wherever a writer has put it.

use std::collections::{BTreeSet, HashMap};

use datafusion::arrow::array::{Array, AsArray, RecordBatch, StringArray};
use datafusion::arrow::datatypes::DataType;

use super::analyzer::{self, FilterString};
use super::windows::MzRange;
use crate::archive::attribute::{Attribute, numbers, numbers_in};
use crate::archive::conform::{Pairing, conform, field_of};
use crate::archive::isolation::isolation_windows;
use crate::archive::kinds::Kind;
use crate::archive::parameters::TermLists;
use crate::archive::spectra::SpectrumCatalog;
use crate::error::Result;
use crate::store::Io;

const FAIMS_VOLTAGE: &str = "MS:1001581";
/// The plain name of that term, where a writer gives it a column of its own.
const FAIMS_COLUMN: &str = "FAIMS_compensation_voltage";
const SCAN_COLUMNS: [&str; 7] = [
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
}

/// The settings of each spectrum, by its position in the catalog.
pub(super) struct Settings {
    pub(super) modes: Vec<Mode>,
    pub(super) analyzers: Vec<String>,
    pub(super) mobility: Vec<f64>,
    scanned: Vec<Vec<MzRange>>,
    isolated: Vec<Vec<MzRange>>,
    configurations: Vec<Option<i64>>,
    has_scan: Vec<bool>,
}

fn whole(number: f64) -> Option<i64> {
    number.is_finite().then_some(number.round() as i64)
}

fn texts_in(batch: &RecordBatch, name: &str) -> Result<StringArray> {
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
        };
        let count = levels.len();
        let mut settings = Self {
            modes: levels.iter().zip(polarities.iter()).map(mode).collect(),
            analyzers: Vec::new(),
            mobility: vec![f64::NAN; count],
            scanned: vec![Vec::new(); count],
            isolated: vec![Vec::new(); count],
            configurations: vec![None; count],
            has_scan: vec![false; count],
        };
        catalog.each_batch(io, Kind::Scans, &SCAN_COLUMNS, |batch, _| settings.add_scans(catalog, batch)).await?;
        let add = |batch: &RecordBatch, _| settings.add_voltages(catalog, batch);
        catalog.each_batch(io, Kind::Metadata, &["parameters", FAIMS_COLUMN], add).await?;
        settings.add_isolation(io, catalog).await?;
        settings.name_configurations(io, catalog).await?;
        Ok(settings)
    }

    /// The windows that tell a spectrum's channel.
    pub(super) fn windows_of(&self, position: usize) -> impl Iterator<Item = MzRange> {
        let is_survey = self.modes[position].ms_level.is_none_or(|level| level <= 1);
        if is_survey { &self.scanned[position] } else { &self.isolated[position] }.iter().copied()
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
            // The filter has the range that was set, where the scan window may be the one that was observed.
            let set_ranges: Vec<MzRange> = filter.scan_ranges().collect();
            self.scanned[position] = if set_ranges.is_empty() { windows } else { set_ranges };
        }
        self.add_voltages(catalog, scans)
    }

    fn add_voltages(&mut self, catalog: &SpectrumCatalog, rows: &RecordBatch) -> Result {
        let in_column = numbers_in(rows, FAIMS_COLUMN)?;
        let terms = rows.column_by_name("parameters").map(TermLists::new).transpose()?;
        for (row, position) in catalog.positions(rows).enumerate() {
            let Some(position) = position else { continue };
            let in_terms = terms.as_ref().and_then(|terms| {
                terms.number(terms.of_row(row).find(|&term| terms.accession(term) == Some(FAIMS_VOLTAGE))?)
            });
            self.set_voltage(position, in_terms.unwrap_or(in_column[row]));
        }
        Ok(())
    }

    async fn add_isolation(&mut self, io: &Io, catalog: &SpectrumCatalog) -> Result {
        let add = |batch: &RecordBatch, is_packed: bool| {
            for (position, window) in catalog.positions(batch).zip(isolation_windows(batch, is_packed)?) {
                let range = MzRange::new(window.lower, window.upper).or(MzRange::new(window.target, window.target));
                if let Some(position) = position {
                    self.isolated[position].extend(range);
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
        for (scanned, isolated) in self.scanned.iter_mut().zip(&self.isolated).filter(|(known, _)| known.is_empty()) {
            scanned.extend(isolated.iter().filter(|window| window.width() > 0.0));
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

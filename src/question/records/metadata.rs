//! Puts the metadata of one spectrum or chromatogram together from an archive's tables.

use serde_json::Value;

use super::facet_rows::{FacetRows, Row};
use crate::archive::{Entity, Kind, MINUTE};
use crate::base::error::Result;
use crate::format::terms::{CENTROID, MS_LEVEL, NEGATIVE, POSITIVE, PROFILE, SCAN_START_TIME};
use crate::format::{Param, ParamValue, PrecursorTerms, ScanTerms, Summary, TermRecord, name_of_term};
use crate::store::Io;
use crate::study::Run;

pub(super) struct Metadata {
    entity: Entity,
    pub(super) records: FacetRows,
    scans: FacetRows,
    precursors: FacetRows,
    ions: FacetRows,
    products: FacetRows,
}

impl Metadata {
    pub(super) async fn read(io: &Io, run: &Run, entity: Entity) -> Result<Self> {
        let read = |kind| FacetRows::read(io, run, entity, kind);
        let (records, scans, precursors, ions, products) = futures::try_join!(
            read(Kind::Metadata),
            read(Kind::Scans),
            read(Kind::Precursors),
            read(Kind::SelectedIons),
            read(Kind::Products)
        )?;
        Ok(Self { entity, records, scans, precursors, ions, products })
    }

    /// Without the scans, precursors and products.
    pub(super) async fn of_records_alone(io: &Io, run: &Run, entity: Entity) -> Result<Self> {
        Ok(Self { records: FacetRows::read(io, run, entity, Kind::Metadata).await?, ..Self::none(entity) })
    }

    /// Its records have only the terms that their summaries give.
    pub(super) fn none(entity: Entity) -> Self {
        let (records, scans, precursors, ions, products) = Default::default();
        Self { entity, records, scans, precursors, ions, products }
    }

    /// The record, without its arrays.
    pub(super) fn record(&self, index: i64, summary: Summary) -> TermRecord {
        let row = self.records.of_record(index).next().unwrap_or_else(|| Row::of(&Value::Null));
        let own = self.records.terms(&row, "");
        let mut terms = summary_terms(&summary);
        terms.retain(|term| !own.contains(term));
        terms.extend(own);
        let window = |row: Row| {
            [
                self.products.terms(&Row::of(row.get("isolation_window")), "isolation_window."),
                self.products.terms(&row, ""),
            ]
            .concat()
        };
        TermRecord {
            id: row.text("id").unwrap_or_default(),
            data_processing_id: row.text("data_processing_id"),
            terms,
            scans: self.scans(index, summary.time),
            precursors: self.precursors(index),
            products: self.products.of_record(index).map(window).collect(),
            summary,
            arrays: Vec::new(),
        }
    }

    /// mzML has a spectrum's `time` in its first scan.
    fn scans(&self, index: i64, time: Option<f64>) -> Vec<ScanTerms> {
        let window = |window: &Value| self.scans.terms(&Row::of(window), "scan_windows.");
        let scan = |row: Row| ScanTerms {
            instrument_configuration_id: row.get("instrument_configuration_id").as_i64(),
            spectrum_reference: row.text("spectrum_reference"),
            terms: self.scans.terms(&row, ""),
            windows: row.get("scan_windows").as_array().into_iter().flatten().map(window).collect(),
        };
        let mut scans: Vec<ScanTerms> = self.scans.of_record(index).map(scan).collect();
        let Some(time) = time.filter(|_| self.entity != Entity::Chromatogram) else { return scans };
        if scans.is_empty() {
            scans.push(ScanTerms::default());
        }
        // Some archives have the scan's copy in less precision.
        let is_copy = |term: &Param| {
            term.is(SCAN_START_TIME) && term.time_in(MINUTE).is_some_and(|own| (own - time).abs() <= time.abs() * 1e-6)
        };
        scans[0].terms.retain(|term| !is_copy(term));
        if !scans
            .iter()
            .flat_map(|scan| &scan.terms)
            .any(|term| term.is(SCAN_START_TIME) && term.number() == Some(time))
        {
            scans[0].terms.insert(0, known_term(SCAN_START_TIME, Some(ParamValue::Float(time))).with_unit(MINUTE));
        }
        scans
    }

    fn precursors(&self, index: i64) -> Vec<PrecursorTerms> {
        let rows: Vec<Row> = self.precursors.of_record(index).collect();
        let precursor = |row: &Row| {
            let within = |name: &str| self.precursors.terms(&Row::of(row.get(name)), &format!("{name}."));
            let parent = row.get("precursor_index").as_i64().filter(|_| self.entity == Entity::Spectrum);
            PrecursorTerms {
                spectrum_id: row.text("precursor_id").or_else(|| self.records.id_of(parent?).map(str::to_owned)),
                isolation_window: within("isolation_window"),
                selected_ions: Vec::new(),
                activation: [within("activation"), self.precursors.terms(row, "")].concat(),
            }
        };
        let mut precursors: Vec<PrecursorTerms> = rows.iter().map(precursor).collect();
        let ions: Vec<Row> = self.ions.of_record(index).collect();
        if precursors.is_empty() && !ions.is_empty() {
            precursors.push(PrecursorTerms::default());
        }
        for (at, ion) in ions.iter().enumerate() {
            let owner = if ions.len() == rows.len() { at } else { owner_of(ion, &rows) };
            precursors[owner].selected_ions.push(self.ions.terms(ion, ""));
        }
        precursors
    }
}

/// The format ties an ion only to a parent spectrum. Among the precursors from that, the nearest target has it.
fn owner_of(ion: &Row, precursors: &[Row]) -> usize {
    let remoteness = |precursor: &Row| {
        let target = precursor.get("isolation_window")["isolation_window_target_mz"].as_f64();
        let distance =
            target.zip(ion.get("selected_ion_mz").as_f64()).map_or(f64::MAX, |(target, mz)| (target - mz).abs());
        (precursor.get("precursor_index") != ion.get("precursor_index"), distance.to_bits())
    };
    (0..precursors.len()).min_by_key(|&at| remoteness(&precursors[at])).unwrap_or(0)
}

fn known_term(accession: &str, value: Option<ParamValue>) -> Param {
    Param::term(accession, name_of_term(accession).unwrap_or_default(), value)
}

fn summary_terms(summary: &Summary) -> Vec<Param> {
    let level = summary.ms_level.map(|level| known_term(MS_LEVEL, Some(ParamValue::Integer(level.into()))));
    let polarity = summary.polarity.map(|sign| known_term(if sign < 0 { NEGATIVE } else { POSITIVE }, None));
    let representation =
        summary.is_centroid.map(|is_centroid| known_term(if is_centroid { CENTROID } else { PROFILE }, None));
    [level, polarity, representation].into_iter().flatten().collect()
}

//! One frame, and the records of its spectra without their points. Their terms and identifiers are ProteoWizard's.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::calibration::{MobilityModel, MzModel};
use super::points::Block;
use super::windows::{Aim, Ion, Window};
use crate::archive::{COLLISION_ENERGY, OUTSIDE_WINDOWS};
use crate::format::record::{IsolationWindow, Param, ParamValue, Precursor, Record, Scan, ScanWindow, SelectedIon};
use crate::format::terms::{INVERSE_MOBILITY, spectrum_type_of_level};

pub(super) const MOBILITY_UNIT: &str = "MS:1002814";

/// A row of `Frames`, with all that it refers to.
pub(super) struct Frame {
    pub(super) id: i64,
    /// How many spectra with a window, or of survey frames, come before it.
    pub(super) first_number: u64,
    /// In minutes.
    pub(super) time: f64,
    pub(super) polarity: Option<i8>,
    /// In milliseconds.
    pub(super) accumulation_time: f64,
    pub(super) temperatures: [f64; 2],
    pub(super) mz_range: [Option<f64>; 2],
    pub(super) mz_model: Arc<MzModel>,
    pub(super) mobility_model: Arc<MobilityModel>,
    /// `None` for a survey frame.
    pub(super) windows: Option<Arc<Vec<Window>>>,
    /// The identifiers of the survey spectra that its precursors were chosen from, by their frames.
    pub(super) parents: HashMap<i64, String>,
    /// The name and the place of a MALDI spot.
    pub(super) spot: Vec<Param>,
    pub(super) point_count: u32,
    pub(super) block: Block,
}

impl Frame {
    /// The identifier of the spectrum at `place` among its own.
    pub(super) fn spectrum_id(&self, place: usize, scans: &Range<u32>) -> String {
        let (number, last) = (self.first_number + place as u64, scans.end.min(self.block.scans));
        format!("merged={number} frame={} scanStart={} scanEnd={last}", self.id, u64::from(scans.start) + 1)
    }

    pub(super) fn survey_record(&self) -> Record {
        let scans = 0..self.block.scans;
        self.record(self.spectrum_id(0, &scans), 1, &scans)
    }

    /// For the points of a fragment frame that lie in none of its windows.
    pub(super) fn record_of_the_rest(&self) -> Record {
        self.record(format!("frame={}{OUTSIDE_WINDOWS}", self.id), 2, &(0..self.block.scans))
    }

    pub(super) fn window_record(&self, place: usize, window: &Window) -> Record {
        let mut record = self.record(self.spectrum_id(place, &window.scans), 2, &window.scans);
        let no_ion = Ion::default();
        let ion = if let Aim::Ion(ion) = &window.aim { ion } else { &no_ion };
        let of_ion = ion.mobility.or(ion.scan.map(|scan| self.mobility_model.grid.value(scan)));
        let [lower, upper] = self.mobility_limits(&window.scans);
        let terms = &mut record.scans[0].parameters;
        terms.push(mobility_term(of_ion.unwrap_or(lower.midpoint(upper))));
        if let Aim::Group(group) = window.aim {
            terms.push(Param {
                name: "windowGroup".to_owned(),
                value: Some(ParamValue::Integer(group)),
                ..Param::default()
            });
        }
        let labels = ion.labels.iter().map(|(name, text)| Param::user(name, text));
        let selected_ion = ion.mz.or(window.mz).map(|mz| SelectedIon {
            selected_ion_mz: Some(mz),
            charge_state: ion.charge,
            intensity: ion.intensity,
            parameters: of_ion.map(mobility_term).into_iter().chain(labels).collect(),
        });
        let energy = window.collision_energy.map(|energy| {
            Param::term(COLLISION_ENERGY, "collision energy", Some(ParamValue::Float(energy.abs())))
                .with_unit("UO:0000266")
        });
        let half_width = window.width.filter(|_| window.mz.is_some()).map(|width| width / 2.0);
        record.precursors.push(Precursor {
            spectrum_id: ion.parent.and_then(|parent| self.parents.get(&parent)).cloned(),
            isolation_window: IsolationWindow {
                isolation_window_target_mz: window.mz,
                isolation_window_lower_offset: half_width,
                isolation_window_upper_offset: half_width,
                parameters: Vec::new(),
            },
            selected_ions: Vec::from_iter(selected_ion),
            activation: [Param::term("MS:1000133", "collision-induced dissociation", None)]
                .into_iter()
                .chain(energy)
                .collect(),
        });
        record
    }

    fn record(&self, id: String, level: u8, scans: &Range<u32>) -> Record {
        let limit = |(name, value): (&str, f64)| {
            Param {
                name: format!("ion mobility {name} limit"),
                value: Some(ParamValue::Float(value)),
                ..Param::default()
            }
            .with_unit(MOBILITY_UNIT)
        };
        let limits = ["lower", "upper"].into_iter().zip(self.mobility_limits(scans)).map(limit);
        let [scan_window_lower_limit, scan_window_upper_limit] = self.mz_range;
        let scan_window = ScanWindow { scan_window_lower_limit, scan_window_upper_limit, parameters: Vec::new() };
        let scan = Scan {
            scan_start_time: Some(self.time),
            ion_injection_time: Some(self.accumulation_time),
            instrument_configuration_id: Some(0),
            scan_windows: Vec::from_iter(self.mz_range.iter().any(Option::is_some).then_some(scan_window)),
            parameters: self.spot.clone(),
            ..Scan::default()
        };
        Record {
            id,
            time: Some(self.time),
            ms_level: Some(level),
            polarity: self.polarity,
            is_centroid: Some(true),
            parameters: [spectrum_type_of_level(level)].into_iter().chain(limits).collect(),
            scans: vec![scan],
            ..Record::default()
        }
    }

    /// The lowest and the highest 1/K0 of `scans`.
    fn mobility_limits(&self, scans: &Range<u32>) -> [f64; 2] {
        let last = scans.end.min(self.block.scans).saturating_sub(1);
        let [a, b] = [scans.start.min(last), last].map(|scan| self.mobility_model.grid.value(scan.into()));
        [a.min(b), a.max(b)]
    }
}

fn mobility_term(value: f64) -> Param {
    Param::term(INVERSE_MOBILITY, "inverse reduced ion mobility", Some(ParamValue::Float(value)))
        .with_unit(MOBILITY_UNIT)
}

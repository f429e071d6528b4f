//! From a time-of-flight index to m/z, and from a scan to 1/K0, as the vendor's library works them out.

use std::ops::RangeInclusive;

use super::database::Row;
use crate::base::error::{Result, bad_content};
use crate::codec::grid::Grid;

pub(super) const MZ_GRID: &str = "MS:9999002";
pub(super) const MOBILITY_GRID: &str = "MS:9999001";

/// A row of `MzCalibration`.
#[derive(Clone)]
pub(super) struct MzModel {
    timebase: f64,
    delay: f64,
    /// Two temperatures at calibration, each with the drift that it causes, in ppm for a degree.
    drifts: [(f64, f64); 2],
    /// `C0` to `C4`.
    terms: [f64; 5],
    pub(super) correction: Option<Correction>,
}

/// The polynomial that model 2 takes off each m/z in its range.
#[derive(Clone)]
pub(super) struct Correction {
    pub(super) range: RangeInclusive<f64>,
    /// Ascending.
    coefficients: Vec<f64>,
}

impl Correction {
    /// `None` outside its range.
    pub(super) fn apply(&self, mz: f64) -> Option<f64> {
        let error = || self.coefficients.iter().rfold(0.0, |sum, coefficient| sum * mz + coefficient);
        self.range.contains(&mz).then(|| mz - error())
    }
}

impl MzModel {
    pub(super) fn of(row: &Row) -> Result<Self> {
        let term = |number: usize| row.number(&format!("C{number}"));
        let (higher_terms, correction) = match row.integer::<i64>("ModelType")? {
            1 => (["C3", "C4"].map(|name| row.optional_number(name).unwrap_or(0.0)), None),
            // Here `C3` and `C4` only repeat `C0` and `C2`.
            2 => {
                let count: u8 = row.integer("C7")?;
                let coefficients = (8..8 + usize::from(count)).map(term).collect::<Result<_>>()?;
                ([0.0; 2], Some(Correction { range: term(5)?..=term(6)?, coefficients }))
            }
            other => bad_content!("its m/z calibration has ModelType {other}, and only 1 and 2 can be read here"),
        };
        Ok(Self {
            timebase: row.number("DigitizerTimebase")?,
            delay: row.number("DigitizerDelay")?,
            drifts: [(row.number("T1")?, row.number("dC1")?), (row.number("T2")?, row.number("dC2")?)],
            terms: [term(0)?, term(1)?, term(2)?, higher_terms[0], higher_terms[1]],
            correction,
        })
    }

    /// The parameters of [`MZ_GRID`] for a frame at these temperatures. It lacks the correction.
    pub(super) fn grid_at(&self, temperatures: [f64; 2]) -> Vec<f64> {
        let drift: f64 = self.drifts.iter().zip(temperatures).map(|((then, ppm), now)| ppm * (then - now)).sum();
        let factor = 1.0 + drift / 1e6;
        let [c0, c1, c2, c3, c4] = self.terms;
        vec![c0, (1e12 / (c1 * factor)).sqrt(), c2 / factor, c3, c4, self.timebase, self.delay]
    }
}

/// A row of `TimsCalibration`.
#[derive(Clone)]
pub(super) struct MobilityModel {
    /// Those of [`MOBILITY_GRID`].
    pub(super) parameters: [f64; 4],
    pub(super) grid: Grid,
}

impl MobilityModel {
    pub(super) fn of(row: &Row) -> Result<Self> {
        let model: i64 = row.integer("ModelType")?;
        if model != 2 {
            bad_content!("its mobility calibration has ModelType {model}, and only 2 can be read here");
        }
        let term = |number: usize| row.number(&format!("C{number}"));
        // The voltage falls in a straight line from scan to scan.
        let slope = (term(3)? - term(2)?) / term(1)?;
        let offset = term(2)? - slope * (term(4)? + term(0)?);
        if !(offset.is_finite() && offset.abs() >= slope.abs()) {
            bad_content!("its mobility calibration is damaged: it gives no ramp of voltage");
        }
        let parameters = [term(6)?, term(7)?, offset, slope];
        Ok(Self { parameters, grid: Grid::new(MOBILITY_GRID, &parameters)? })
    }

    /// The 1/K0 of each of the first `scans`.
    pub(super) fn table(&self, scans: u32) -> Vec<f64> {
        (0..scans).map(|scan| self.grid.value(scan.into())).collect()
    }
}

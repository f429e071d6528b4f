//! Turns frames into spectra with their points, on any thread.

use std::collections::VecDeque;

use super::calibration::{MOBILITY_GRID, MZ_GRID};
use super::frame::{Frame, MOBILITY_UNIT};
use super::points::{Point, by_flight};
use crate::base::error::{At, Result, bad_content};
use crate::base::limits;
use crate::codec::array::ValueType;
use crate::codec::grid::Grid;
use crate::format::grid_array::GridArray;
use crate::format::record::{DataArray, Record};
use crate::format::run_output::{Portion, RunOutput};
use crate::format::terms::summaries;

/// Frames in a row.
pub(super) struct Frames {
    pub(super) frames: VecDeque<Frame>,
    /// The most bytes that one may decode to.
    pub(super) limit: usize,
}

impl Portion for Frames {
    fn read_next(&mut self, out: &mut RunOutput) -> Result<bool> {
        if let Some(frame) = self.frames.pop_front() {
            read_frame(&frame, self.limit, out).at(format_args!("frame {}", frame.id))?;
        }
        Ok(!self.frames.is_empty())
    }
}

fn read_frame(frame: &Frame, limit: usize, out: &mut RunOutput) -> Result {
    limits::FRAME_SCANS.check(frame.block.scans.into())?;
    let points = frame.block.decode(frame.point_count, limit)?;
    let calibrated = Calibrated::new(frame, &points)?;
    let Some(windows) = &frame.windows else { return calibrated.add(frame.survey_record(), &points, out) };
    let place_of = |scan: u32| points.partition_point(|point| point.scan < scan);
    let mut rest = Vec::new();
    let (mut covered, mut repeated) = (0, 0);
    for (place, window) in windows.iter().enumerate() {
        let start = place_of(window.scans.start);
        let end = place_of(window.scans.end).max(start);
        rest.extend_from_slice(&points[covered.min(start)..start]);
        repeated += covered.clamp(start, end) - start;
        limits::REPEATED_POINTS.or_times(4, points.len() as u64).check(repeated as u64)?;
        covered = covered.max(end);
        calibrated.add(frame.window_record(place, window), &points[start..end], out)?;
    }
    if repeated > 0 {
        out.notes
            .warnings
            .add("the windows of a frame overlap; the points that they share are in the spectrum of each");
    }
    rest.extend_from_slice(&points[covered..]);
    if rest.is_empty() { Ok(()) } else { calibrated.add(frame.record_of_the_rest(), &rest, out) }
}

/// The calibrations of a frame, which have been found to hold for all its points.
struct Calibrated<'a> {
    frame: &'a Frame,
    mz_parameters: Vec<f64>,
    mz: Grid,
    /// For each scan.
    mobilities: Vec<f64>,
}

impl<'a> Calibrated<'a> {
    fn new(frame: &'a Frame, points: &[Point]) -> Result<Self> {
        let mz_parameters = frame.mz_model.grid_at(frame.temperatures);
        let mz = Grid::new(MZ_GRID, &mz_parameters)?;
        let ends = |(first, last): (u32, u32), point: &Point| (first.min(point.flight), last.max(point.flight));
        let (first, last) = points.iter().fold((u32::MAX, 0), ends);
        if !points.is_empty() && !mz.rises(first.into(), last.into()) {
            bad_content!("its m/z calibration gives no m/z for the times of flight {first} to {last}");
        }
        let mobilities = frame.mobility_model.table(frame.block.scans);
        if let Some(scan) = mobilities.iter().position(|mobility| !mobility.is_finite()) {
            bad_content!("its mobility calibration gives no mobility for scan {scan}");
        }
        Ok(Self { frame, mz_parameters, mz, mobilities })
    }

    /// Gives `out` the spectrum of `record` and `points`.
    fn add(&self, mut record: Record, points: &[Point], out: &mut RunOutput) -> Result {
        let points = by_flight(points);
        let scale = 100.0 / self.frame.accumulation_time;
        // This is `round`, which takes a call for each point where the processor has no instruction for it.
        let intensity = |point: &Point| (f64::from(point.intensity) * scale + 0.5) as i64 as f64;
        let intensities: Vec<f64> = points.iter().map(intensity).collect();
        let mobility =
            DataArray::new("MS:1003006", "mean inverse reduced ion mobility array", Some(MOBILITY_UNIT), Vec::new());
        record.parameters.extend(summaries(&intensities, |at| self.mz_of(points[at].flight).0));
        record.arrays.push(DataArray { ty: ValueType::Int32, ..DataArray::intensity(intensities) });
        let Some(correction) = &self.frame.mz_model.correction else {
            let mz = GridArray {
                term: DataArray::mz(Vec::new()),
                grid_type: MZ_GRID,
                parameters: self.mz_parameters.clone(),
                indices: points.iter().map(|point| point.flight).collect(),
            };
            let mobility = GridArray {
                term: mobility,
                grid_type: MOBILITY_GRID,
                parameters: self.frame.mobility_model.parameters.to_vec(),
                indices: points.iter().map(|point| point.scan).collect(),
            };
            return out.spectrum_on_grids(record, vec![mz, mobility]);
        };
        // The format has no grid with a polynomial.
        let (mut values, mut uncorrected) = (Vec::with_capacity(points.len()), 0);
        for same in points.chunk_by(|a, b| a.flight == b.flight) {
            let (mz, is_corrected) = self.mz_of(same[0].flight);
            values.extend(std::iter::repeat_n(mz, same.len()));
            uncorrected += if is_corrected { 0 } else { same.len() as u64 };
        }
        if uncorrected > 0 {
            let (low, high) = (correction.range.start(), correction.range.end());
            let warning = format!(
                "a point outside m/z {low:.2} to {high:.2}, where the calibrants end, gets the calibration without its \
                 fine correction, and may differ from the vendor's m/z by some ppm"
            );
            out.notes.warnings.add_times(warning, uncorrected);
        }
        let mobilities = points.iter().map(|point| self.mobilities[point.scan as usize]).collect();
        record.arrays.extend([DataArray::mz(values), DataArray { values: mobilities, ..mobility }]);
        out.spectrum(record)
    }

    /// The m/z of a time of flight, and whether a correction went into it.
    fn mz_of(&self, flight: u32) -> (f64, bool) {
        let mz = self.mz.value(flight.into());
        let corrected = self.frame.mz_model.correction.as_ref().and_then(|correction| correction.apply(mz));
        (corrected.unwrap_or(mz), corrected.is_some())
    }
}

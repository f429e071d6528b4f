//! Reads ANDI-MS, the netCDF export of most GC-MS and older LC-MS instruments.

mod classic;
mod header;
mod scans;
mod variables;

use std::fs::File;
use std::ops::Range;

use self::classic::ClassicFile;
use self::header::Header;
use self::variables::{Variable, Variables};
use super::hdf5::Hdf5File;
use super::record::{DataArray, Param, ParamValue, Record, Scan, ScanWindow};
use super::run_output::{Description, RunOutput, Warnings};
use super::terms::{spectrum_type_of_level, summaries};
use crate::base::error::{At, Error, Result, bad_content};
use crate::store::RunFormat;

pub(super) const SIGNATURE: &[u8] = b"CDF";
pub(super) const MASSES: &str = "mass_values";

/// One file on its way to a [`RunOutput`].
pub(super) struct Reader<'a> {
    pub(super) name: &'a str,
    /// The most bytes that an array may take.
    pub(super) limit: usize,
    /// Is told of the share that has been read.
    pub(super) watch: &'a dyn Fn(f64),
}

impl Reader<'_> {
    pub(super) fn read_classic(&self, file: File, out: &mut RunOutput) -> Result<Description> {
        self.read(&ClassicFile::open(file)?, out)
    }

    pub(super) fn read_hdf5(&self, file: &Hdf5File, out: &mut RunOutput) -> Result<Description> {
        self.read(file, out)
    }

    fn read(&self, file: &dyn Variables, out: &mut RunOutput) -> Result<Description> {
        if file.variable(MASSES)?.is_none() && file.variable("ordinate_values")?.is_some() {
            bad_content!("this is ANDI chromatography (AIA), which holds a detector's trace and no mass spectra");
        }
        let header = Header::read(file)?;
        let mut points = Points { masses: required(file, MASSES)?, intensities: required(file, "intensity_values")? };
        let total = points.masses.length;
        if points.intensities.length != total {
            bad_content!("it is damaged: it has {total} masses and {} intensities", points.intensities.length);
        }
        let scans = self.scans(file, total, &mut out.notes.warnings)?;
        let (polarity, is_centroid) = (header.polarity(), header.is_centroid());
        for (number, range) in scans.points.iter().enumerate() {
            let mut record = Record { polarity, is_centroid, ..scans.record(number) };
            points
                .add_to(&mut record, range.clone(), self.limit, &mut out.notes.warnings)
                .at(format_args!("scan {number}"))?;
            out.spectrum(record)?;
            (self.watch)(number as f64 / scans.points.len() as f64);
        }
        let run_name = RunFormat::split_name(self.name).map_or(self.name, |(_, stem)| stem);
        Ok(header.acquisition(file, self.name).describe(run_name))
    }

    fn scans(&self, file: &dyn Variables, total: u64, warnings: &mut Warnings) -> Result<Scans> {
        let mut starts = required(file, "scan_index")?;
        let count = starts.length;
        if count > (self.limit / 64) as u64 {
            bad_content!("its {count} scans take more than {} bytes (mzpeak.max_decoded_bytes)", self.limit);
        }
        let per_scan = |name: &str| {
            let variable = file.variable(name)?.filter(|variable| variable.length == count && variable.is_whole);
            variable.map(|mut variable| variable.values(0..count)).transpose()
        };
        let points =
            scans::point_ranges(&starts.values(0..count)?, per_scan("point_count")?.as_deref(), total, warnings)?;
        let times = file.variable("scan_acquisition_time")?;
        let unit = times.as_ref().and_then(Variable::unit).unwrap_or("seconds").to_lowercase();
        let per_minute = match unit.trim() {
            "s" | "sec" | "second" | "seconds" | "" => 60.0,
            "min" | "minute" | "minutes" => 1.0,
            "ms" | "msec" | "milliseconds" => 60_000.0,
            other => {
                warnings.add(format!("its times are in '{other:.40}', and are read as seconds"));
                60.0
            }
        };
        let times = per_scan("scan_acquisition_time")?;
        if times.is_none() {
            warnings.add("it has no scan_acquisition_time for its scans, so they have no times");
        }
        Ok(Scans {
            points,
            times: times.unwrap_or_default(),
            per_minute,
            stated_numbers: per_scan("actual_scan_number")?.unwrap_or_default(),
            totals: per_scan("total_intensity")?.unwrap_or_default(),
            mz_ranges: [
                per_scan("mass_range_min")?.unwrap_or_default(),
                per_scan("mass_range_max")?.unwrap_or_default(),
            ],
        })
    }
}

fn required(file: &dyn Variables, name: &str) -> Result<Variable> {
    file.variable(name)?.ok_or_else(|| Error::Content(format!("this is netCDF, but no ANDI-MS run: it lacks {name}")))
}

/// What the file has for each scan. A list that it lacks is empty.
struct Scans {
    points: Vec<Range<u64>>,
    times: Vec<f64>,
    per_minute: f64,
    stated_numbers: Vec<f64>,
    totals: Vec<f64>,
    mz_ranges: [Vec<f64>; 2],
}

impl Scans {
    fn record(&self, number: usize) -> Record {
        // The standard writes -9999 for a value that is missing.
        let stated = |values: &[f64]| values.get(number).copied().filter(|value| value.is_finite() && *value > -9999.0);
        let time = stated(&self.times).map(|time| time / self.per_minute);
        let window = match self.mz_ranges.each_ref().map(|limits| stated(limits)) {
            [lower @ Some(_), upper @ Some(_)] if lower < upper => Some(ScanWindow {
                scan_window_lower_limit: lower,
                scan_window_upper_limit: upper,
                parameters: Vec::new(),
            }),
            _ => None,
        };
        let scan = Scan {
            scan_start_time: time,
            instrument_configuration_id: Some(0),
            scan_windows: Vec::from_iter(window),
            ..Scan::default()
        };
        let own = [("actual_scan_number", &self.stated_numbers), ("total_intensity", &self.totals)];
        let own = own.into_iter().filter_map(|(name, values)| {
            Some(Param { name: name.to_owned(), value: Some(ParamValue::Float(stated(values)?)), ..Param::default() })
        });
        Record {
            id: format!("scan={}", number + 1),
            time,
            ms_level: Some(1),
            parameters: [spectrum_type_of_level(1)].into_iter().chain(own).collect(),
            scans: vec![scan],
            ..Record::default()
        }
    }
}

struct Points {
    masses: Variable,
    intensities: Variable,
}

impl Points {
    fn add_to(&mut self, record: &mut Record, range: Range<u64>, limit: usize, warnings: &mut Warnings) -> Result {
        record.check_room(2, ((range.end - range.start) as usize).saturating_mul(2), limit)?;
        let (mut mz, mut intensity) = (self.masses.values(range.clone())?, self.intensities.values(range)?);
        if mz.iter().chain(&intensity).any(|value| value.is_nan()) {
            warnings.lose("points that were never written, or are no numbers");
            (mz, intensity) =
                mz.into_iter().zip(intensity).filter(|(mz, height)| !(mz.is_nan() || height.is_nan())).unzip();
        }
        record.parameters.extend(summaries(&intensity, |at| mz[at]));
        record.arrays = vec![
            DataArray { ty: self.masses.value_type(), ..DataArray::mz(mz) },
            DataArray { ty: self.intensities.value_type(), ..DataArray::intensity(intensity) },
        ];
        Ok(())
    }
}

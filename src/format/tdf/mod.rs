//! Reads a Bruker timsTOF run: the tables of `analysis.tdf`, and the frames of `analysis.tdf_bin`.

mod calibration;
mod database;
mod frame;
mod metadata;
mod points;
mod spectra;
mod windows;

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use self::calibration::{MobilityModel, MzModel};
use self::database::{Database, Row};
use self::frame::Frame;
use self::metadata::Metadata;
use self::points::Block;
use self::spectra::Frames;
use self::windows::{Aim, Windows};
use super::record::{Param, ParamValue};
use super::run_output::{Description, RunOutput};
use super::terms::POSITIONS;
use crate::base::error::{At, Error, Result, bad_content};

/// Frames are handed on in portions of about this many points. A spectrum counts for some hundred.
const PORTION_POINTS: u64 = 1 << 17;
const POINTS_FOR_A_SPECTRUM: u64 = 256;

/// The two files of a run.
pub(super) struct TdfFiles<'a> {
    pub(super) run_name: &'a str,
    pub(super) tables: &'a Path,
    pub(super) frames: &'a File,
}

/// Counts the bytes of `analysis.tdf_bin` that have been read in `position`.
pub(super) fn read(files: &TdfFiles, limit: usize, position: &AtomicU64, out: &mut RunOutput) -> Result<Description> {
    let database = Database::open(files.tables)?;
    let metadata = Metadata::read(&database, &mut out.notes.warnings)?;
    let mut reader = FrameReader {
        file: files.frames,
        size: files.frames.metadata()?.len(),
        limit,
        mz_range: metadata.mz_range(),
        // A model that no frame uses does no harm.
        mz_models: database.by_key("MzCalibration", "Id", |row| Ok(MzModel::of(row).map(Arc::new)))?,
        mobility_models: database.by_key("TimsCalibration", "Id", |row| Ok(MobilityModel::of(row).map(Arc::new)))?,
        windows: Windows::read(&database)?,
        spots: database.by_key("MaldiFrameInfo", "Frame", |row| Ok(Spot::of(row)))?,
        surveys: HashMap::new(),
        spectra: 0,
    };
    let is_maldi = !reader.spots.is_empty();
    let (mut frames, mut weight) = (VecDeque::new(), 0);
    database.each_row("Frames", |row| {
        let (id, spectra_before) = (row.integer("Id")?, reader.spectra);
        let frame = reader.read(id, row).at(format_args!("frame {id}"))?;
        position.fetch_add(frame.block.compressed.len() as u64, Ordering::Relaxed);
        weight += u64::from(frame.point_count).max(frame.block.compressed.len() as u64 / 8);
        weight += (reader.spectra - spectra_before + 1) * POINTS_FOR_A_SPECTRUM;
        frames.push_back(frame);
        if weight >= PORTION_POINTS {
            weight = 0;
            out.portion(Frames { frames: std::mem::take(&mut frames), limit })?;
        }
        Ok(())
    })?;
    out.portion(Frames { frames, limit })?;
    Ok(metadata.acquisition(is_maldi).describe(files.run_name))
}

/// A row of `MaldiFrameInfo`.
struct Spot {
    name: Option<String>,
    region: Option<i64>,
    position: [Option<i64>; 2],
}

impl Spot {
    fn of(row: &Row) -> Self {
        let position = ["XIndexPos", "YIndexPos"].map(|column| row.optional_integer(column));
        Self { name: row.text("SpotName"), region: row.optional_integer("RegionNumber"), position }
    }

    fn terms(self) -> Vec<Param> {
        let mut terms = Vec::new();
        for ((accession, name), place) in POSITIONS.into_iter().zip(["position x", "position y"]).zip(self.position) {
            terms.extend(place.map(|place| Param::term(accession, name, Some(ParamValue::Integer(place)))));
        }
        terms.extend(self.name.map(|name| Param::user("spotID", &name)));
        let value = self.region.map(ParamValue::Integer);
        terms.extend(value.is_some().then(|| Param { name: "region".to_owned(), value, ..Param::default() }));
        terms
    }
}

/// Joins each row of `Frames` to what it refers to.
struct FrameReader<'a> {
    file: &'a File,
    size: u64,
    limit: usize,
    mz_range: [Option<f64>; 2],
    mz_models: BTreeMap<i64, Result<Arc<MzModel>>>,
    mobility_models: BTreeMap<i64, Result<Arc<MobilityModel>>>,
    windows: Windows,
    spots: BTreeMap<i64, Spot>,
    /// The identifier of the spectrum of each survey frame so far.
    surveys: HashMap<i64, String>,
    spectra: u64,
}

impl FrameReader<'_> {
    fn read(&mut self, id: i64, row: &Row) -> Result<Frame> {
        let windows = self.windows.take(id, row.integer("MsMsType")?)?;
        let parents = windows.iter().flat_map(|windows| windows.iter()).filter_map(|window| match &window.aim {
            Aim::Ion(ion) => self.surveys.get_key_value(&ion.parent?),
            Aim::Group(_) => None,
        });
        let accumulation_time = row.number("AccumulationTime")?;
        if accumulation_time < 1e-6 {
            bad_content!("its AccumulationTime is {accumulation_time}, so its intensities cannot be scaled");
        }
        let point_count = row.integer("NumPeaks")?;
        let block = match point_count {
            // Such a frame need not have a block.
            0 => Block { scans: row.integer("NumScans")?, compressed: Vec::new() },
            _ => Block::read(self.file, self.size, row.integer("TimsId")?, self.limit)?,
        };
        let frame = Frame {
            id,
            first_number: self.spectra,
            time: row.number("Time")? / 60.0,
            polarity: match row.text("Polarity").as_deref() {
                Some("+") => Some(1),
                Some("-") => Some(-1),
                _ => None,
            },
            accumulation_time,
            temperatures: [row.number("T1")?, row.number("T2")?],
            mz_range: self.mz_range,
            mz_model: model(&self.mz_models, row, "MzCalibration")?,
            mobility_model: model(&self.mobility_models, row, "TimsCalibration")?,
            parents: parents.map(|(frame, id)| (*frame, id.clone())).collect(),
            windows,
            spot: self.spots.remove(&id).map(Spot::terms).unwrap_or_default(),
            point_count,
            block,
        };
        if frame.windows.is_none() {
            self.surveys.insert(id, frame.spectrum_id(0, &(0..frame.block.scans)));
        }
        self.spectra += frame.windows.as_ref().map_or(1, |windows| windows.len() as u64);
        Ok(frame)
    }
}

/// The one that the column `table` of a frame's `row` refers to.
fn model<T: Clone>(models: &BTreeMap<i64, Result<T>>, row: &Row, table: &str) -> Result<T> {
    let id = row.integer(table)?;
    models.get(&id).ok_or_else(|| Error::Content(format!("analysis.tdf lacks its row {id} of {table}")))?.clone()
}

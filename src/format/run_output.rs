//! Where the reader of a run puts its records, and its word on what it could not keep.

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use super::grid_array::GridArray;
use super::record::{Param, Record};
use super::terms::spectrum_type_of_level;
use crate::archive::Entity;
use crate::base::error::Result;

/// The file-level metadata of a run, as an archive's index has it.
pub(super) type Description = Map<String, Value>;

/// What a run holds, in its order.
pub(crate) enum Item {
    Spectrum(Record),
    Chromatogram(Record),
    /// A centroid spectrum with its m/z, which ascends, and further arrays on grids. The record has the others.
    OnGrids(Record, Vec<GridArray>),
}

impl Item {
    /// The record of a spectrum, with all its arrays as values.
    pub(crate) fn into_spectrum(self) -> Result<Option<Record>> {
        match self {
            Self::Spectrum(record) => Ok(Some(record)),
            Self::Chromatogram(_) => Ok(None),
            Self::OnGrids(mut record, grids) => {
                for array in grids {
                    record.arrays.push(array.into_values()?);
                }
                Ok(Some(record))
            }
        }
    }

    /// About how many doubles it is worth, in memory and in work.
    pub(crate) fn weight(&self) -> usize {
        let (record, grids) = match self {
            Self::Spectrum(record) | Self::Chromatogram(record) => (record, &[][..]),
            Self::OnGrids(record, grids) => (record, &grids[..]),
        };
        let values = record.arrays.iter().map(|array| array.values.len()).sum::<usize>();
        let indices = grids.iter().map(|array| array.indices.len()).sum::<usize>();
        (record.metadata_bytes() / size_of::<f64>()).max(256) + values + indices / 2
    }
}

/// Some records in a row that any thread can read.
pub(crate) trait Portion: Send {
    /// Gives `out` the next few, and tells whether there are more.
    fn read_next(&mut self, out: &mut RunOutput) -> Result<bool>;
}

/// What takes the records of a run, in their order. A closure does, and leaves all reading to its caller.
pub(crate) trait RunSink {
    fn take(&mut self, item: Item) -> Result;

    /// Takes `portion` to have it read elsewhere, or gives it back.
    fn defer(&mut self, portion: Box<dyn Portion>) -> Result<Option<Box<dyn Portion>>> {
        Ok(Some(portion))
    }

    /// Waits until all portions are read.
    fn catch_up(&mut self) -> Result<Notes> {
        Ok(Notes::default())
    }
}

impl<F: FnMut(Item) -> Result> RunSink for F {
    fn take(&mut self, item: Item) -> Result {
        self(item)
    }
}

/// What was noticed while records were read.
#[derive(Default)]
pub(crate) struct Notes {
    pub(super) warnings: Warnings,
    /// Survey and fragment spectra, as far as the run has them.
    pub(super) spectrum_types: Vec<Param>,
}

impl Notes {
    pub(crate) fn absorb(&mut self, other: Self) {
        other.warnings.0.into_iter().for_each(|(warning, count)| self.warnings.add_times(warning, count));
        other.spectrum_types.into_iter().for_each(|kind| self.note_type(kind));
    }

    fn note_type(&mut self, kind: Param) {
        if !self.spectrum_types.contains(&kind) {
            self.spectrum_types.push(kind);
        }
    }
}

/// Each warning once, with how often it applied.
#[derive(Default)]
pub(super) struct Warnings(BTreeMap<String, u64>);

impl Warnings {
    /// Past this many different warnings, the rest are only counted.
    const MOST: usize = 50;

    pub(super) fn add(&mut self, warning: impl Into<String>) {
        self.add_times(warning.into(), 1);
    }

    pub(super) fn add_times(&mut self, mut warning: String, count: u64) {
        if self.0.len() >= Self::MOST && !self.0.contains_key(&warning) {
            warning = "there are more warnings".to_owned();
        }
        *self.0.entry(warning).or_default() += count;
    }

    pub(super) fn lose(&mut self, what: impl std::fmt::Display) {
        self.add(format!("not carried over: {what}"));
    }

    pub(super) fn compare_count(&mut self, stated: Option<&str>, found: u64, what: &str) {
        if let Some(stated) =
            stated.and_then(|count| count.trim().parse::<u64>().ok()).filter(|&stated| stated != found)
        {
            self.add(format!("it says that it has {stated} {what}, and has {found}"));
        }
    }

    pub(super) fn into_lines(self) -> Vec<String> {
        let line = |(warning, count)| if count > 1 { format!("{warning} ({count} times)") } else { warning };
        self.0.into_iter().map(line).collect()
    }
}

/// Takes the records and the warnings of one run.
pub(crate) struct RunOutput<'a> {
    sink: &'a mut dyn RunSink,
    pub(crate) notes: Notes,
}

impl<'a> RunOutput<'a> {
    pub(crate) fn new(sink: &'a mut dyn RunSink) -> Self {
        Self { sink, notes: Notes::default() }
    }

    pub(super) fn spectrum(&mut self, mut record: Record) -> Result {
        self.note_level(&record);
        self.drop_unplaced_points(&mut record, Entity::Spectrum);
        self.drop_unplaced_points(&mut record, Entity::WavelengthSpectrum);
        self.sink.take(Item::Spectrum(record))
    }

    /// As [`Item::OnGrids`].
    pub(super) fn spectrum_on_grids(&mut self, record: Record, grids: Vec<GridArray>) -> Result {
        self.note_level(&record);
        self.sink.take(Item::OnGrids(record, grids))
    }

    pub(super) fn chromatogram(&mut self, mut record: Record) -> Result {
        self.drop_unplaced_points(&mut record, Entity::Chromatogram);
        self.sink.take(Item::Chromatogram(record))
    }

    /// Adds the records of `portion`, which may be read later and on another thread.
    pub(super) fn portion(&mut self, portion: impl Portion + 'static) -> Result {
        if let Some(mut portion) = self.sink.defer(Box::new(portion))? {
            while portion.read_next(self)? {}
        }
        Ok(())
    }

    /// Waits until all portions are read.
    pub(super) fn catch_up(&mut self) -> Result {
        self.notes.absorb(self.sink.catch_up()?);
        Ok(())
    }

    fn note_level(&mut self, record: &Record) {
        if let Some(level) = record.ms_level {
            self.notes.note_type(spectrum_type_of_level(level));
        }
    }

    /// A point whose coordinate is NaN or infinite has no place on the axis.
    fn drop_unplaced_points(&mut self, record: &mut Record, entity: Entity) {
        let Some(axis) = record.arrays.iter().find(|array| array.accession == entity.axis().1) else { return };
        if axis.values.iter().fold(true, |all, value| all & value.is_finite()) {
            return;
        }
        self.notes.warnings.lose(format_args!("points whose {} is not a finite number", entity.axis().0));
        let is_placed: Vec<bool> = axis.values.iter().map(|value| value.is_finite()).collect();
        for array in record.arrays.iter_mut().filter(|array| array.values.len() == is_placed.len()) {
            let mut is_placed = is_placed.iter();
            array.values.retain(|_| is_placed.next() == Some(&true));
        }
    }
}

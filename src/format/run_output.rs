//! Where the reader of a run puts its records, and its word on what it could not keep.

use std::collections::BTreeMap;

use serde_json::{Map, Value};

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
}

/// Each warning once, with how often it applied.
#[derive(Default)]
pub(super) struct Warnings(BTreeMap<String, u64>);

impl Warnings {
    /// Past this many different warnings, the rest are only counted.
    const MOST: usize = 50;

    pub(super) fn add(&mut self, warning: impl Into<String>) {
        let mut warning = warning.into();
        if self.0.len() >= Self::MOST && !self.0.contains_key(&warning) {
            warning = "there are more warnings".to_owned();
        }
        *self.0.entry(warning).or_default() += 1;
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
pub(super) struct RunOutput<'a> {
    take: &'a mut dyn FnMut(Item) -> Result,
    pub(super) warnings: Warnings,
    /// Survey and fragment spectra, as far as the run has them.
    pub(super) spectrum_types: Vec<Param>,
}

impl<'a> RunOutput<'a> {
    pub(super) fn new(take: &'a mut dyn FnMut(Item) -> Result) -> Self {
        Self { take, warnings: Warnings::default(), spectrum_types: Vec::new() }
    }

    pub(super) fn spectrum(&mut self, mut record: Record) -> Result {
        let kind = record.ms_level.map(spectrum_type_of_level);
        self.spectrum_types.extend(kind.filter(|kind| !self.spectrum_types.contains(kind)));
        self.drop_unplaced_points(&mut record, Entity::Spectrum);
        self.drop_unplaced_points(&mut record, Entity::WavelengthSpectrum);
        (self.take)(Item::Spectrum(record))
    }

    pub(super) fn chromatogram(&mut self, mut record: Record) -> Result {
        self.drop_unplaced_points(&mut record, Entity::Chromatogram);
        (self.take)(Item::Chromatogram(record))
    }

    /// A point whose coordinate is NaN or infinite has no place on the axis.
    fn drop_unplaced_points(&mut self, record: &mut Record, entity: Entity) {
        let Some(axis) = record.arrays.iter().find(|array| array.accession == entity.axis().1) else { return };
        if axis.values.iter().fold(true, |all, value| all & value.is_finite()) {
            return;
        }
        self.warnings.lose(format_args!("points whose {} is not a finite number", entity.axis().0));
        let is_placed: Vec<bool> = axis.values.iter().map(|value| value.is_finite()).collect();
        for array in record.arrays.iter_mut().filter(|array| array.values.len() == is_placed.len()) {
            let mut is_placed = is_placed.iter();
            array.values.retain(|_| is_placed.next() == Some(&true));
        }
    }
}

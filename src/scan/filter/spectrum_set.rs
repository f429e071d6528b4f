//! The spectra that a query's conditions leave.

use datafusion::arrow::buffer::BooleanBuffer;

use super::condition::Condition;
use super::windows::Windows;
use crate::archive::Bounds;
use crate::base::error::Result;
use crate::scan::columns::Role;
use crate::scan::spectrum_columns::SpectrumColumns;

/// The spectra of one run that pass all conditions. Time need not ascend with the index, so this
/// is a set and no range.
#[derive(Debug)]
pub(crate) struct SpectrumSet {
    conditions: Vec<Condition>,
    /// For each described spectrum, by its position, whether it passes.
    passes: BooleanBuffer,
    /// The described spectra that pass, ascending.
    passing: Vec<i64>,
    /// The indexes at which a spectrum that the metadata does not describe might pass.
    undescribed: Windows,
}

impl SpectrumSet {
    /// `None` stands for all spectra.
    pub(crate) fn new(values: &SpectrumColumns, conditions: Vec<Condition>, indexes: &Windows) -> Result<Option<Self>> {
        if conditions.is_empty() {
            return Ok(None);
        }
        let described = values.described();
        let mut passes = BooleanBuffer::new_set(described.len());
        let mut undescribed = indexes.clone();
        let unknown = described.first().map_or(0, |first| first.wrapping_sub(1));
        for condition in &conditions {
            // Each condition sees only what passed the earlier ones, so that one may guard the next.
            let positions: Vec<usize> = passes.set_indices().collect();
            let verdicts =
                condition.test(values, &positions.iter().map(|&position| described[position]).collect::<Vec<_>>())?;
            let mut kept = verdicts.set_indices().map(|at| positions[at]).peekable();
            passes = BooleanBuffer::collect_bool(described.len(), |position| kept.next_if_eq(&position).is_some());
            if condition.columns.iter().all(|column| column.role != Role::Index)
                && condition.test(values, &[unknown]).is_ok_and(|verdict| !verdict.value(0))
            {
                undescribed = Windows::none();
            }
        }
        let passing = passes.set_indices().map(|position| described[position]).collect();
        Ok(Some(Self { conditions, passes, passing, undescribed }))
    }

    pub(crate) fn contains(&self, values: &SpectrumColumns, spectrum: i64) -> Result<bool> {
        if let Some(position) = values.position(spectrum) {
            return Ok(self.passes.value(position));
        }
        let mut passes = self.undescribed.contains(spectrum as f64);
        for condition in &self.conditions {
            passes = passes && condition.test(values, &[spectrum])?.value(0);
        }
        Ok(passes)
    }

    /// Whether a spectrum with an index within `bounds` may pass.
    pub(crate) fn overlaps(&self, values: &SpectrumColumns, bounds: Bounds) -> bool {
        let count = |indexes: &[i64]| {
            indexes.partition_point(|&index| index as f64 <= bounds.high)
                - indexes.partition_point(|&index| (index as f64) < bounds.low)
        };
        let has_gaps = (count(values.described()) as f64) < bounds.high - bounds.low + 1.0;
        count(&self.passing) > 0 || (has_gaps && self.undescribed.overlaps(bounds.low, bounds.high))
    }

    /// The described spectra that pass, ascending.
    pub(crate) fn passing(&self) -> &[i64] {
        &self.passing
    }

    /// The share of the described spectra that pass.
    pub(crate) fn density(&self) -> f64 {
        if self.passes.is_empty() { 1.0 } else { self.passing.len() as f64 / self.passes.len() as f64 }
    }
}

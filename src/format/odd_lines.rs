//! The lines of a peak list that cannot be read. One of them does not cost a whole library.

use super::run_output::Warnings;
use crate::base::error::{Error, Result};

#[derive(Default)]
pub(super) struct OddLines {
    /// With its line.
    first: Option<(u64, Error)>,
    count: u64,
    /// How many lines gave peaks.
    read: u64,
}

impl OddLines {
    pub(super) fn add(&mut self, line: u64, fault: Error) {
        self.absorb(Self { first: Some((line, fault)), count: 1, read: 0 });
    }

    /// Adds those of another part of the file, which may come before this one.
    pub(super) fn absorb(&mut self, other: Self) {
        self.first = self.first.take().into_iter().chain(other.first).min_by_key(|(line, _)| *line);
        self.count += other.count;
        self.read += other.read;
    }

    pub(super) fn note_peaks(&mut self) {
        self.read += 1;
    }

    /// A file with as many odd lines as lines of peaks is not understood at all.
    pub(super) fn report(self, warnings: &mut Warnings) -> Result {
        match (self.first.map(|(line, fault)| fault.at(format_args!("line {line}"))), self.count) {
            (None, _) => {}
            (Some(fault), count) if count >= self.read => return Err(fault),
            (Some(fault), 1) => warnings.add(format!("{fault}; the line is left out")),
            (Some(fault), count) => warnings.add(format!("{fault}; that line and {} more are left out", count - 1)),
        }
        Ok(())
    }
}

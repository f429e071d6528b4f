//! Deals points onto a pile for each range of the order, in a scratch file.

use std::sync::Arc;

use super::ranges::Ranges;
use super::scratch::{Extent, Scratch};
use super::stretch::{Origin, Stretch};
use crate::base::error::Result;

/// What some whole runs have put on one pile, in their order.
#[derive(Debug, Clone, Default)]
pub(super) struct Layer {
    pub(super) extents: Vec<Extent>,
    pub(super) points: usize,
    pub(super) stretches: usize,
}

/// Deals the points of runs that follow one another.
pub(super) struct Dealer {
    ranges: Arc<Ranges>,
    scratch: Arc<Scratch>,
    /// For each pile, the stretches that are not yet in the file.
    pending: Vec<Vec<u8>>,
    /// How large each of those may grow.
    most_pending: usize,
    layers: Vec<Layer>,
}

impl Dealer {
    /// It holds about `memory` bytes.
    pub(super) fn new(ranges: &Arc<Ranges>, scratch: &Arc<Scratch>, memory: usize) -> Self {
        Self {
            ranges: Arc::clone(ranges),
            scratch: Arc::clone(scratch),
            pending: vec![Vec::new(); ranges.len()],
            most_pending: (memory / ranges.len() / 2).min(1 << 18),
            layers: vec![Layer::default(); ranges.len()],
        }
    }

    /// `columns` are the m/z and then the arrays.
    pub(super) fn deal(&mut self, origin: &Origin, columns: &[&[f64]]) -> Result {
        let mut start = 0;
        while start < columns[0].len() {
            let (pile, points) = self.ranges.of_first(origin.level(), &columns[0][start..]);
            let columns = columns.iter().map(|values| &values[start..start + points]);
            Stretch::write(origin, points, columns, &mut self.pending[pile]);
            self.layers[pile].points += points;
            self.layers[pile].stretches += 1;
            if self.pending[pile].len() >= self.most_pending {
                self.flush(pile)?;
            }
            start += points;
        }
        Ok(())
    }

    fn flush(&mut self, pile: usize) -> Result {
        if !self.pending[pile].is_empty() {
            self.layers[pile].extents.push(self.scratch.append(&self.pending[pile])?);
            self.pending[pile].clear();
        }
        Ok(())
    }

    /// Its layer of each pile.
    pub(super) fn finish(mut self) -> Result<Vec<Layer>> {
        (0..self.pending.len()).try_for_each(|pile| self.flush(pile))?;
        Ok(self.layers)
    }
}

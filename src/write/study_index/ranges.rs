//! The order of the index, and its division into ranges with about equally many points.

use crate::write::sorter;

/// A point's place in the order: its level, and its m/z to about 4 ppm. Points with equal keys stay in the order of
/// their runs and spectra.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key {
    pub(super) level: Option<i64>,
    pub(super) step: u32,
}

/// The leading bits of `mz`, which ascend with it. Both zeros have the same.
#[inline]
pub(super) fn step_of(mz: f64) -> u32 {
    (sorter::key(mz) >> 34) as u32
}

/// The first key of each range but the first.
#[derive(Debug, Default)]
pub(super) struct Ranges(Vec<Key>);

impl Ranges {
    /// At most `count` ranges, each with about as many of `sample` as the others.
    pub(super) fn of_sample(mut sample: Vec<Key>, count: usize) -> Self {
        sample.sort_unstable();
        let mut starts: Vec<Key> = (1..count).filter_map(|at| sample.get(at * sample.len() / count).copied()).collect();
        starts.dedup();
        Self(starts)
    }

    pub(super) fn len(&self) -> usize {
        self.0.len() + 1
    }

    /// The range of the first of `mz`, and how many of them in a row are in it.
    pub(super) fn of_first(&self, level: Option<i64>, mz: &[f64]) -> (usize, usize) {
        let range = self.0.partition_point(|start| *start <= Key { level, step: step_of(mz[0]) });
        let step_at = |at: usize| self.0.get(at).filter(|start| start.level == level).map(|start| start.step);
        let steps = step_at(range.wrapping_sub(1)).unwrap_or(0)..step_at(range).unwrap_or(u32::MAX);
        (range, mz.iter().take_while(|&&mz| steps.contains(&step_of(mz))).count())
    }
}

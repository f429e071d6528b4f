//! Grid encodings: a coordinate is an integer index into a calibration model.

use super::{Result, refuse};

/// A calibration model with its parameters.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid(Model);

/// The formula from an index to a coordinate.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Model {
    Linear { a: f64, b: f64, scale: f64 },
    SquareRoot { a: f64, b: f64, scale: f64 },
    TimsMz { c0: f64, beta: f64, c2: f64, c3: f64, c4: f64, timebase: f64, delay: f64 },
    TimsMobility { c6: f64, c7: f64, offset: f64, slope: f64 },
}

impl Grid {
    /// The model that `grid_type`, a PSI-MS accession, names.
    pub fn new(grid_type: &str, parameters: &[f64]) -> Result<Self> {
        Ok(Self(match (grid_type, parameters) {
            ("MS:1003824", &[a, b]) => Model::Linear { a, b, scale: 1.0 },
            ("MS:1003824", &[a, b, scale]) => Model::Linear { a, b, scale },
            ("MS:1003825", &[a, b]) => Model::SquareRoot { a, b, scale: 1.0 },
            ("MS:1003825", &[a, b, scale]) => Model::SquareRoot { a, b, scale },
            ("MS:9999002", &[c0, beta, c2, c3, c4, timebase, delay]) => {
                Model::TimsMz { c0, beta, c2, c3, c4, timebase, delay }
            }
            ("MS:9999001", &[c6, c7, first, second]) => {
                // Writers disagree on the order of the last two; the offset is always the larger.
                let (offset, slope) = if first.abs() >= second.abs() { (first, second) } else { (second, first) };
                Model::TimsMobility { c6, c7, offset, slope }
            }
            ("MS:1003824" | "MS:1003825" | "MS:9999002" | "MS:9999001", _) => {
                refuse!("grid {grid_type} cannot have {} parameters", parameters.len())
            }
            _ => refuse!("grid type {grid_type} is one that this version cannot read"),
        }))
    }

    /// The coordinate at `index`.
    pub fn value(&self, index: f64) -> f64 {
        match self.0 {
            Model::Linear { a, b, scale } => (a + b * index) / scale,
            Model::SquareRoot { a, b, scale } => (a + b * index).powi(2) / scale,
            Model::TimsMobility { c6, c7, offset, slope } => 1.0 / (c6 + c7 / (offset + slope * index)),
            Model::TimsMz { c0, beta, c2, c3, c4, timebase, delay } => {
                let flight = index * timebase + delay;
                let mut root = (flight - c0) / beta;
                for _ in 0..32 {
                    let excess = c0 + root * (beta + root * (c2 + root * c3)) - flight;
                    let step = excess / (beta + root * (2.0 * c2 + root * 3.0 * c3));
                    root -= step;
                    if step.abs() <= 1e-13 * root.abs().max(1.0) {
                        return root * root - c4;
                    }
                }
                f64::NAN
            }
        }
    }

    /// Appends the coordinates of `indices`, which are deltas on a main axis and absolute elsewhere.
    pub fn decode(&self, indices: &[f64], are_deltas: bool, out: &mut Vec<f64>) -> Result {
        let mut index = 0.0;
        for &stored in indices {
            index = if are_deltas { index + stored } else { stored };
            let value = self.value(index);
            if !value.is_finite() {
                refuse!("the grid has no value at index {index}");
            }
            out.push(value);
        }
        Ok(())
    }

    /// As [`decode`](Self::decode) of a main axis, but coordinates below `low` may be given as minus infinity, and
    /// those above `high` as infinity. The window becomes a range of indices, and only that is worked out.
    pub(crate) fn decode_within(&self, deltas: &[f64], low: f64, high: f64, out: &mut Vec<f64>) -> Result {
        let from = out.len();
        let mut index = 0.0;
        let mut ascends = true;
        out.extend(deltas.iter().map(|&delta| {
            ascends &= delta >= 0.0;
            index += delta;
            index
        }));
        let values = &mut out[from..];
        let mut within = 0..values.len();
        if let [first, .., last] = *values
            && ascends
            && self.rises(first, last)
        {
            within.start = self.count_while(values, low, |value| value < low);
            within.end = self.count_while(values, high, |value| value <= high).max(within.start);
        }
        values[..within.start].fill(f64::NEG_INFINITY);
        values[within.end..].fill(f64::INFINITY);
        for value in &mut values[within] {
            let index = std::mem::replace(value, self.value(*value));
            if !value.is_finite() {
                refuse!("the grid has no value at index {index}");
            }
        }
        Ok(())
    }

    /// How many of the ascending `indices` have coordinates that are `before` one `edge`, where the coordinate rises.
    fn count_while(&self, indices: &[f64], edge: f64, before: impl Fn(f64) -> bool) -> usize {
        let is_before = |index: &f64| before(self.value(*index));
        // This formula is solved step by step for each value, and its inverse is plain. That gives a guess to check.
        if let Model::TimsMz { c0, beta, c2, c3, c4, timebase, delay } = self.0 {
            let root = (edge + c4).sqrt();
            let guess = (c0 + root * (beta + root * (c2 + root * c3)) - delay) / timebase;
            let (earlier, later) = indices.split_at(indices.partition_point(|&index| index < guess));
            if earlier.last().is_none_or(is_before) && !later.first().is_some_and(is_before) {
                return earlier.len();
            }
        }
        indices.partition_point(is_before)
    }

    /// Whether the coordinate is sure to rise all the way from the index `first` to `last`.
    pub(crate) fn rises(&self, first: f64, last: f64) -> bool {
        let is_sound = match self.0 {
            Model::Linear { b, scale, .. } => b * scale > 0.0,
            Model::SquareRoot { a, b, scale } => b > 0.0 && scale > 0.0 && a + b * first >= 0.0,
            Model::TimsMz { c0, beta, c2, c3, timebase, delay, .. } => {
                // The flight time then stays nearly linear in the root of m/z.
                let root = 2.0 * (last * timebase + delay - c0) / beta;
                let bend = 2.0 * c2.abs() * root + 3.0 * c3.abs() * root * root;
                beta > 0.0 && timebase > 0.0 && first * timebase + delay >= c0 && bend < beta / 2.0
            }
            Model::TimsMobility { .. } => false,
        };
        is_sound && self.value(first).is_finite() && self.value(last).is_finite()
    }
}

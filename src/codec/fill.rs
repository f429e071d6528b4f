//! Null marking: a zero that flanks a peak is stored as a null, and its coordinate is restored
//! as one step outside the run of real values beside it.

use std::ops::Range;

/// Restores marked nulls. It keeps a scratch buffer, so make one and use it for many chunks.
#[derive(Debug, Default)]
pub struct NullFiller {
    gaps: Vec<f64>,
    runs: Vec<Range<usize>>,
    /// The places from which a gap is followed by one that is no wider.
    irregular: Vec<usize>,
}

impl NullFiller {
    /// Fills the nulls of one chunk, or of one spectrum in the point layout, in place.
    ///
    /// `model` holds the ascending coefficients of the spectrum's spacing polynomial, and may be
    /// empty. A null stays a null when no real value is beside it or no step can be found.
    /// Returns whether every null was filled.
    pub fn fill(&mut self, values: &mut [f64], model: &[f64]) -> bool {
        let mut unfilled = find_runs(values, &mut self.runs);
        if unfilled == 0 {
            return true;
        }
        find_irregular(values, &mut self.irregular);
        let mut taken = 0;
        let mut next_irregular = 0;
        for at in 0..self.runs.len() {
            let run = self.runs[at].clone();
            // A single null between two runs belongs to the earlier one.
            let before = run.start > taken;
            let after = run.end < values.len();
            taken = run.end + 1;
            while self.irregular.get(next_irregular).is_some_and(|&place| place < run.start) {
                next_irregular += 1;
            }
            let widens = run.len() > 1 && self.irregular.get(next_irregular).is_none_or(|&place| place >= run.end);
            let quick = if widens { widening_gap(&values[run.clone()]) } else { None };
            let Some(step) = quick.or_else(|| self.step(values, at, model)) else {
                continue;
            };
            if before {
                // A coordinate of zero or less is no m/z; half the value still lies outside the run.
                let first = values[run.start];
                let flank = first - step;
                values[run.start - 1] = if flank <= 0.0 && first > 0.0 { first / 2.0 } else { flank };
                unfilled -= 1;
            }
            if after {
                values[run.end] = values[run.end - 1] + step;
                unfilled -= 1;
            }
        }
        unfilled == 0
    }

    fn step(&mut self, values: &[f64], at: usize, model: &[f64]) -> Option<f64> {
        let mut run = self.runs[at].clone();
        if run.len() == 1 {
            if !model.is_empty() {
                return Some(polynomial(model, values[run.start])).filter(|step| step.is_finite());
            }
            let longer = |run: &&Range<usize>| run.len() > 1;
            let earlier = self.runs[..at].iter().rev().find(longer);
            let later = self.runs[at..].iter().find(longer);
            let here = values[run.start];
            run = match (earlier, later) {
                (Some(earlier), Some(later)) if values[later.start] - here < here - values[earlier.end - 1] => later,
                _ => earlier.or(later)?,
            }
            .clone();
        }
        Some(typical_gap(&values[run], &mut self.gaps)).filter(|step| step.is_finite())
    }
}

/// Lists the runs of real values, and returns the number of nulls.
fn find_runs(values: &[f64], runs: &mut Vec<Range<usize>>) -> usize {
    runs.clear();
    let mut start = 0;
    let mut nulls = 0;
    for (block, part) in values.chunks(64).enumerate() {
        let mut mask = null_mask(part);
        nulls += mask.count_ones() as usize;
        while mask != 0 {
            let null = block * 64 + mask.trailing_zeros() as usize;
            if null > start {
                runs.push(start..null);
            }
            start = null + 1;
            mask &= mask - 1;
        }
    }
    if start < values.len() {
        runs.push(start..values.len());
    }
    nulls
}

super::vector::vectorized! {
    fn null_mask(values: &[f64]) -> u64 {
        values.iter().enumerate().fold(0, |mask, (at, value)| mask | u64::from(value.is_nan()) << (at & 63))
    }
}

super::vector::vectorized! {
    fn find_irregular(values: &[f64], places: &mut Vec<usize>) {
        places.clear();
        let count = values.len().saturating_sub(2);
        for start in (0..count).step_by(64) {
            let length = (count - start).min(64);
            let [a, b, c] = [0, 1, 2].map(|shift| &values[start + shift..][..length]);
            let mut mask = (0..length).fold(0, |mask, at| mask | u64::from(c[at] - b[at] <= b[at] - a[at]) << (at & 63));
            while mask != 0 {
                places.push(start + mask.trailing_zeros() as usize);
                mask &= mask - 1;
            }
        }
    }
}

/// [`typical_gap`] of a run whose gaps strictly widen, as those of most analysers do. They are
/// sorted already, so both medians are at known places.
#[inline]
fn widening_gap(run: &[f64]) -> Option<f64> {
    let gap = |at: usize| run[at + 1] - run[at];
    let middle = |count: usize| if count <= 2 { (0, 0) } else { (count / 2, count / 2 + 1 - count % 2) };
    let (low, high) = middle(run.len() - 1);
    // The mean of two neighbouring doubles may round up to the higher one.
    let is_exact = (low == high) | ((gap(low) + gap(high)) / 2.0 < gap(high));
    let (low, high) = middle(low + 1);
    Some((gap(low) + gap(high)) / 2.0).filter(|step| is_exact & step.is_finite())
}

/// Widens `part`, which begins and ends on real values, to whole runs and the nulls that are theirs.
/// With a model, filling that part alone gives what filling everything would.
pub fn whole_runs(values: &[f64], part: Range<usize>) -> Range<usize> {
    let start = match values[..part.start].iter().rposition(|value| value.is_nan()) {
        Some(null) if null > 0 && !values[null - 1].is_nan() => null + 1,
        null => null.unwrap_or(0),
    };
    let end = values[part.end..].iter().position(|value| value.is_nan());
    start..end.map_or(values.len(), |null| part.end + null + 1)
}

/// The spacing polynomial at `x`, summed term by term as the format's reference reader does.
pub fn polynomial(coefficients: &[f64], x: f64) -> f64 {
    let mut total = 0.0;
    let mut power = 1.0;
    for coefficient in coefficients {
        total += coefficient * power;
        power *= x;
    }
    total
}

/// The median of the gaps that are not above the median gap.
fn typical_gap(run: &[f64], gaps: &mut Vec<f64>) -> f64 {
    gaps.clear();
    gaps.extend(run.windows(2).map(|pair| pair[1] - pair[0]));
    gaps.sort_unstable_by(f64::total_cmp);
    let first = median(gaps);
    let kept = gaps.iter().filter(|&&gap| gap <= first).count();
    median(&gaps[..kept.max(1)])
}

/// The reference reader's median, which leans one place high for an even count.
fn median(sorted: &[f64]) -> f64 {
    let half = sorted.len() / 2;
    match sorted.len() {
        ..=2 => sorted[0],
        odd if odd % 2 == 1 => sorted[half],
        _ => (sorted[half] + sorted[half + 1]) / 2.0,
    }
}

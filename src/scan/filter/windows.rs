//! A set of closed intervals on an axis, and the search for the values that lie in it.

use std::fmt;
use std::ops::Range;

use datafusion::arrow::buffer::BooleanBuffer;

use crate::codec::vector::vectorized;

/// The values from `low` to `high`, both included.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Window {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Window {
    pub(crate) const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub(crate) const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };
}

/// Counts the keys below a value in about constant time, through a table of even buckets.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct SortedKeys {
    keys: Vec<f64>,
    origin: f64,
    scale: f64,
    /// For each bucket, the number of keys in earlier buckets.
    before: Vec<u32>,
}

impl SortedKeys {
    pub(crate) fn new(keys: Vec<f64>) -> Self {
        let mut finite = keys.iter().copied().filter(|key| key.is_finite());
        let origin = finite.next().unwrap_or(0.0);
        let buckets = 4 * keys.len() + 1;
        let scale =
            Some(buckets as f64 / (finite.next_back().unwrap_or(origin) - origin)).filter(|scale| scale.is_finite());
        let mut sorted = Self { origin, scale: scale.unwrap_or(0.0), before: vec![0; buckets + 1], keys };
        for at in 0..sorted.keys.len() {
            let bucket = sorted.bucket(sorted.keys[at]);
            sorted.before[bucket + 1] += 1;
        }
        for bucket in 0..buckets {
            sorted.before[bucket + 1] += sorted.before[bucket];
        }
        sorted
    }

    #[inline]
    fn bucket(&self, value: f64) -> usize {
        if value == f64::INFINITY {
            return self.before.len() - 2;
        }
        (((value - self.origin) * self.scale) as usize).min(self.before.len() - 2)
    }

    #[inline]
    pub(crate) fn count_below(&self, value: f64) -> usize {
        let bucket = self.bucket(value);
        let first = self.before[bucket] as usize;
        let end = self.before[bucket + 1] as usize;
        first + self.keys[first..end].partition_point(|&key| key < value)
    }
}

/// Windows that ascend and do not touch.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Windows {
    windows: Vec<Window>,
    highs: SortedKeys,
}

impl FromIterator<Window> for Windows {
    /// The union of any windows. Empty ones are dropped.
    fn from_iter<I: IntoIterator<Item = Window>>(windows: I) -> Self {
        let mut windows: Vec<Window> = windows.into_iter().filter(|window| window.low <= window.high).collect();
        windows.sort_unstable_by(|a, b| a.low.total_cmp(&b.low));
        windows.dedup_by(|next, kept| {
            let touches = next.low <= kept.high.next_up();
            if touches {
                kept.high = kept.high.max(next.high);
            }
            touches
        });
        Self { highs: SortedKeys::new(windows.iter().map(|window| window.high).collect()), windows }
    }
}

impl Windows {
    pub(crate) fn all() -> Self {
        Self::between(f64::NEG_INFINITY, f64::INFINITY)
    }

    pub(crate) fn none() -> Self {
        std::iter::empty().collect()
    }

    pub(crate) fn between(low: f64, high: f64) -> Self {
        std::iter::once(Window { low, high }).collect()
    }

    pub(crate) fn as_slice(&self) -> &[Window] {
        &self.windows
    }

    pub(crate) fn is_all(&self) -> bool {
        self.windows == [Window::ALL]
    }

    /// Whether they are a small part of a spectrum, as the windows of ions are.
    pub(crate) fn is_narrow(&self) -> bool {
        self.windows.iter().map(|window| window.high - window.low).sum::<f64>() < 10.0
    }

    /// How much of `range` they cover.
    pub(crate) fn width_within(&self, range: Window) -> f64 {
        let overlapping = self.windows[self.highs.count_below(range.low)..].iter();
        let overlapping = overlapping.take_while(|window| window.low <= range.high);
        overlapping.map(|window| window.high.min(range.high) - window.low.max(range.low)).sum()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.windows.is_empty()
    }

    pub(crate) fn union(&self, other: &Self) -> Self {
        self.windows.iter().chain(&other.windows).copied().collect()
    }

    pub(crate) fn intersect(&self, other: &Self) -> Self {
        let overlaps = |a: Window| {
            let after = other.windows[other.highs.count_below(a.low)..].iter();
            after
                .take_while(move |b| b.low <= a.high)
                .map(move |b| Window { low: a.low.max(b.low), high: a.high.min(b.high) })
        };
        self.windows.iter().copied().flat_map(overlaps).collect()
    }

    pub(crate) fn complement(&self) -> Self {
        let lows = std::iter::once(f64::NEG_INFINITY).chain(self.windows.iter().map(|window| window.high.next_up()));
        let highs = self.windows.iter().map(|window| window.low.next_down()).chain([f64::INFINITY]);
        let gaps = lows.zip(highs).map(|(low, high)| Window { low, high });
        gaps.filter(|gap| !self.contains(gap.low)).collect()
    }

    /// The least window that holds all of them.
    pub(crate) fn hull(&self) -> Option<Window> {
        Some(Window { low: self.windows.first()?.low, high: self.windows.last()?.high })
    }

    /// Whether any value from `low` to `high` is in the set. A NaN leaves its side open.
    #[inline]
    pub(crate) fn overlaps(&self, low: f64, high: f64) -> bool {
        let first =
            if self.windows.len() == 1 { usize::from(self.windows[0].high < low) } else { self.highs.count_below(low) };
        self.windows.get(first).is_some_and(|window| window.low <= high || high.is_nan())
    }

    pub(crate) fn contains(&self, value: f64) -> bool {
        !value.is_nan() && self.overlaps(value, value)
    }

    /// For each of `values`, whether it lies in the set.
    pub(crate) fn mask(&self, values: &[f64]) -> BooleanBuffer {
        match self.windows[..] {
            [Window { low, high }] => {
                BooleanBuffer::collect_bool(values.len(), |at| (low..=high).contains(&values[at]))
            }
            _ => BooleanBuffer::collect_bool(values.len(), |at| self.contains(values[at])),
        }
    }

    /// Appends the ranges of `values[part]` that lie in the set. The values need not be sorted.
    pub(crate) fn select(&self, values: &[f64], part: Range<usize>, out: &mut Vec<Range<usize>>) {
        let values = &values[..part.end];
        let mut at = part.start;
        while let Some(&value) = values.get(at) {
            let next = self.highs.count_below(value);
            let start = at;
            at += 1;
            if let Some(window) = self.windows.get(next).filter(|window| window.low <= value) {
                at += values[at..].iter().take_while(|&&value| window.low <= value && value <= window.high).count();
                match out.last_mut() {
                    Some(last) if last.end == start => last.end = at,
                    _ => out.push(start..at),
                }
            } else {
                let below = next.checked_sub(1).map_or(f64::NAN, |previous| self.windows[previous].high);
                let above = self.windows.get(next).map_or(f64::NAN, |window| window.low);
                at += values[at..].iter().take_while(|&&value| !(value <= below || value >= above)).count();
            }
        }
    }
}

vectorized! {
    /// The range of `values` from the first to the last that lies in `window`.
    pub(crate) fn range_within(values: &[f64], window: Window) -> Option<Range<usize>> {
        const BLOCK: usize = 64;
        let inside = |value: &f64| (window.low <= *value) & (*value <= window.high);
        let any = |block: &[f64]| block.iter().fold(false, |any, value| any | inside(value));
        let first = values.chunks(BLOCK).position(any)? * BLOCK;
        let end = values.len() - values.rchunks(BLOCK).position(any)? * BLOCK;
        Some(first + values[first..].iter().position(inside)?..values[..end].iter().rposition(inside)? + 1)
    }
}

impl fmt::Display for Windows {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.windows[..] {
            [Window { low, high }] => write!(f, "{low}..{high}"),
            _ => write!(f, "{} windows", self.windows.len()),
        }
    }
}

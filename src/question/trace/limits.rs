//! Ranges of time or of ion mobility.

/// A closed range, either end of which may be open.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Limits {
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits::optional"))]
    pub(super) from: Option<f64>,
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits::optional"))]
    pub(super) to: Option<f64>,
}

impl Limits {
    pub(super) fn new(from: Option<f64>, to: Option<f64>) -> Self {
        Self { from: from.filter(|from| *from > f64::MIN), to: to.filter(|to| *to < f64::MAX) }
    }

    pub(super) fn between((from, to): (f64, f64)) -> Self {
        Self::new(Some(from), Some(to))
    }

    pub(super) fn is_open(self) -> bool {
        self == Self::default()
    }

    pub(super) fn within(self, other: Self) -> Self {
        Self {
            from: self.from.into_iter().chain(other.from).reduce(f64::max),
            to: self.to.into_iter().chain(other.to).reduce(f64::min),
        }
    }

    /// The least range that holds both.
    pub(super) fn joined(self, other: Self) -> Self {
        Self {
            from: self.from.zip(other.from).map(|(a, b)| a.min(b)),
            to: self.to.zip(other.to).map(|(a, b)| a.max(b)),
        }
    }

    pub(super) fn widened(self, by: f64) -> Self {
        Self::new(self.from.map(|from| from - by), self.to.map(|to| to + by))
    }

    /// An unknown value is not excluded.
    pub(super) fn excludes(self, value: f64) -> bool {
        self.from.is_some_and(|from| value < from) || self.to.is_some_and(|to| value > to)
    }

    /// The part of `times` that lies within. They ascend, with NaN for unknown at the end.
    pub(super) fn part_of(self, times: &[f64]) -> std::ops::Range<usize> {
        if self.is_open() {
            return 0..times.len();
        }
        let start = times.partition_point(|&time| time < self.from.unwrap_or(f64::MIN));
        start..times.partition_point(|&time| time <= self.to.unwrap_or(f64::MAX)).max(start)
    }
}

//! The peaks of one spectrum, and which of them a condition means.

use std::ops::Range;

use datafusion::arrow::buffer::ScalarBuffer;

use super::query::{Bounds, Comparison, Field, MassCondition, Measure, Values};
use crate::question::by_run::SpectrumPoints;

/// Peaks by ascending m/z.
#[derive(Debug, Clone, Default)]
pub(super) struct Spectrum {
    pub(super) mz: ScalarBuffer<f64>,
    pub(super) intensities: ScalarBuffer<f64>,
    /// The highest intensity and the sum of all, before any peak was left out.
    pub(super) highest: f64,
    pub(super) sum: f64,
    pub(super) precursor: f64,
}

impl Spectrum {
    /// Points whose mobility is outside one of `mobilities` are left out.
    pub(super) fn new(points: SpectrumPoints, precursor: f64, mobilities: &[Bounds]) -> Self {
        let SpectrumPoints { mz, intensities, mobility, .. } = points;
        let known = intensities.iter().copied().filter(|intensity| !intensity.is_nan());
        let (highest, sum) =
            known.fold((f64::NEG_INFINITY, 0.0), |(highest, sum), next| (next.max(highest), sum + next));
        let all = Self { mz, intensities, highest, sum, precursor };
        if mobilities.is_empty() && all.mz.is_sorted() && !all.mz.first().is_some_and(|mz| mz.is_nan()) {
            return all;
        }
        let is_wanted =
            |&peak: &usize| !all.mz[peak].is_nan() && mobilities.iter().all(|range| range.includes(mobility[peak]));
        let mut peaks: Vec<usize> = (0..all.mz.len()).filter(is_wanted).collect();
        peaks.sort_by(|&a, &b| all.mz[a].total_cmp(&all.mz[b]));
        all.with_only(&peaks)
    }

    /// For conditions on the precursor alone.
    pub(super) fn without_peaks(precursor: f64) -> Self {
        Self { precursor, ..Self::default() }
    }

    fn with_only(&self, peaks: &[usize]) -> Self {
        let taken = |values: &[f64]| peaks.iter().map(|&peak| values[peak]).collect();
        Self { mz: taken(&self.mz), intensities: taken(&self.intensities), ..*self }
    }

    /// The m/z of a peak, or what the precursor has lost to become it.
    pub(super) fn mass(&self, field: Field, peak: usize) -> f64 {
        if field == Field::Loss { self.precursor - self.mz[peak] } else { self.mz[peak] }
    }

    /// The peaks whose masses lie strictly within `bounds`.
    fn within(&self, field: Field, bounds: Bounds) -> Range<usize> {
        if field == Field::Loss {
            let start = self.mz.partition_point(|mz| self.precursor - mz >= bounds.max);
            start..start + self.mz[start..].iter().take_while(|&mz| self.precursor - mz > bounds.min).count()
        } else {
            let start = self.mz.partition_point(|&mz| mz <= bounds.min);
            start..start + self.mz[start..].iter().take_while(|&&mz| mz < bounds.max).count()
        }
    }

    pub(super) fn is_intense_enough(&self, condition: &MassCondition, peak: usize) -> bool {
        let intensity = self.intensities[peak];
        intensity > 0.0
            && condition.qualifiers.intensity.iter().all(|test| {
                let value = match test.measure {
                    Measure::Intensity => intensity,
                    Measure::ShareOfHighest => intensity / self.highest,
                    Measure::ShareOfSum => intensity / self.sum,
                };
                match test.comparison {
                    Comparison::AtLeast => value >= test.limit,
                    Comparison::Above => value > test.limit,
                    Comparison::Below => value < test.limit,
                }
            })
    }

    /// The peaks at `mass`, or without one at any mass, that have the intensity and the mass defect of `condition`.
    pub(super) fn peaks_at(&self, condition: &MassCondition, mass: Option<f64>) -> impl Iterator<Item = usize> {
        let peaks = mass.map_or(0..self.mz.len(), |mass| self.within(condition.field, condition.around(mass)));
        peaks.filter(move |&peak| {
            self.is_intense_enough(condition, peak) && has_defect(condition, self.mass(condition.field, peak))
        })
    }

    /// As [`masses`], without those of a subquery that no peak is near.
    pub(super) fn masses_to_try(&self, condition: &MassCondition, x: f64) -> impl Iterator<Item = Option<f64>> {
        let count = self.mz.len();
        let by_mass = (0..count).map(move |at| if condition.field == Field::Loss { count - 1 - at } else { at });
        let observed = by_mass.map(|peak| self.mass(condition.field, peak));
        stated_masses(condition, x).chain(condition.found_near(observed).map(Some))
    }

    /// The peaks that `filters` leave, by m/z, and the one that the reference has first.
    pub(super) fn filtered<'a>(&self, filters: impl Iterator<Item = &'a MassCondition>, x: f64) -> (Self, usize) {
        let mut left = self.clone();
        let mut first = 0;
        for filter in filters {
            let mut peaks: Vec<usize> =
                left.masses_to_try(filter, x).flat_map(|mass| left.peaks_at(filter, mass)).collect();
            let of_first_alternative = peaks.first().copied().filter(|_| !filter.qualifiers.is_excluded);
            peaks.sort_unstable();
            peaks.dedup();
            if filter.qualifiers.is_excluded {
                peaks = (0..left.mz.len()).filter(|peak| peaks.binary_search(peak).is_err()).collect();
            }
            first = of_first_alternative.map_or(0, |first| peaks.partition_point(|&peak| peak < first));
            left = left.with_only(&peaks);
        }
        (left, first)
    }
}

/// The alternatives of `condition`, with `None` for `ANY`.
pub(super) fn masses(condition: &MassCondition, x: f64) -> impl Iterator<Item = Option<f64>> {
    stated_masses(condition, x).chain(condition.found().iter().copied().map(Some))
}

/// Those that the text of the query gives.
pub(super) fn stated_masses(condition: &MassCondition, x: f64) -> impl Iterator<Item = Option<f64>> {
    let any = matches!(condition.values, Values::Any).then_some(None);
    condition.listed().iter().map(move |value| Some(value.at(x))).chain(any)
}

pub(super) fn has_defect(condition: &MassCondition, mass: f64) -> bool {
    const WHOLE: Bounds = Bounds { min: 0.0, max: 1.0 };
    match (&condition.values, condition.qualifiers.defect) {
        (Values::Any, bounds) => bounds.unwrap_or(WHOLE).strictly_includes(mass.fract()),
        (_, Some(bounds)) if bounds != WHOLE => bounds.strictly_includes(mass.fract()),
        _ => true,
    }
}

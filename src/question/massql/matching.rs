//! Whether a spectrum meets the conditions of `WHERE`.

use super::query::{Bounds, Field, Level, MassCondition, Query};
use super::scans::Scan;
use super::spectrum::{Spectrum, has_defect, masses, stated_masses};
use super::store::Store;
use crate::base::error::Result;

/// A query, and what its conditions need to know of other spectra.
pub(super) struct Matcher {
    pub(super) query: Query,
    /// For each condition with `OTHERSCAN`, the m/z and the time of the run's peaks that may meet it, ascending.
    other_peaks: Vec<Vec<(f64, f64)>>,
}

impl Matcher {
    pub(super) async fn new(query: Query, store: &mut Store) -> Result<Self> {
        let mut other_peaks = Vec::new();
        for condition in &query.conditions {
            let looks_around = condition.qualifiers.other_scans.is_some();
            other_peaks.push(if looks_around { peaks_of_run(condition, store).await? } else { Vec::new() });
        }
        Ok(Self { query, other_peaks })
    }

    /// The places among the query's conditions of those on `level` that are `wanted`.
    pub(super) fn conditions_on(&self, level: Level, wanted: impl Fn(&MassCondition) -> bool) -> Vec<usize> {
        let conditions = &self.query.conditions;
        (0..conditions.len()).filter(|&at| conditions[at].level() == level && wanted(&conditions[at])).collect()
    }

    pub(super) fn all_hold(&self, conditions: &[usize], scan: &Scan, spectrum: &Spectrum, x: f64) -> bool {
        conditions.iter().all(|&at| {
            let condition = &self.query.conditions[at];
            let is_found = |&mass: &Option<f64>| self.is_found(at, scan, spectrum, mass, x);
            let holds = if condition.field == Field::Precursor {
                let near = condition.found_near([scan.precursor].into_iter()).map(Some);
                are_enough(condition, stated_masses(condition, x).chain(near).filter(is_found))
            } else if condition.qualifiers.other_scans.is_some() {
                are_enough(condition, masses(condition, x).filter(is_found))
            } else {
                are_enough(condition, spectrum.masses_to_try(condition, x).filter(is_found))
            };
            holds != condition.qualifiers.is_excluded
        })
    }

    /// Whether one alternative of a condition is there.
    fn is_found(&self, at: usize, scan: &Scan, spectrum: &Spectrum, mass: Option<f64>, x: f64) -> bool {
        let condition = &self.query.conditions[at];
        let qualifiers = &condition.qualifiers;
        if condition.field == Field::Precursor {
            return mass.is_none_or(|mass| condition.around(mass).strictly_includes(scan.precursor))
                && has_defect(condition, scan.precursor);
        }
        if let (Some(reach), Some(mass)) = (qualifiers.other_scans, mass) {
            let window = condition.around(mass);
            let times = Bounds { min: scan.time - reach.before, max: scan.time + reach.after };
            let peaks = &self.other_peaks[at];
            let near = peaks[peaks.partition_point(|peak| peak.0 <= window.min)..].iter();
            return near.take_while(|peak| peak.0 < window.max).any(|peak| times.strictly_includes(peak.1));
        }
        let (Some(expected), Some(percent)) = (&qualifiers.expected, qualifiers.match_percent) else {
            return spectrum.peaks_at(condition, mass).next().is_some();
        };
        let Some(intensity) = intensity_at(spectrum, condition, mass) else { return false };
        let y = if qualifiers.is_reference { Some(intensity) } else { self.y(condition, spectrum, x) };
        let expected = expected.value(x, y.unwrap_or(f64::NAN));
        let tolerance = percent / 100.0 * expected;
        Bounds { min: expected - tolerance, max: expected + tolerance }.strictly_includes(intensity)
    }

    /// The intensity of the last alternative of the reference condition that is there.
    fn y(&self, ratio: &MassCondition, spectrum: &Spectrum, x: f64) -> Option<f64> {
        let reference = self.query.reference(ratio)?;
        spectrum.masses_to_try(reference, x).filter_map(|mass| intensity_at(spectrum, reference, mass)).last()
    }
}

/// Whether the alternatives that were `found` meet `condition`, but for `EXCLUDED`.
fn are_enough(condition: &MassCondition, mut found: impl Iterator) -> bool {
    match condition.qualifiers.cardinality {
        Some(counts) => counts.includes(found.count() as f64),
        None => found.next().is_some(),
    }
}

fn intensity_at(spectrum: &Spectrum, condition: &MassCondition, mass: Option<f64>) -> Option<f64> {
    spectrum.peaks_at(condition, mass).map(|peak| spectrum.intensities[peak]).reduce(|sum, next| sum + next)
}

async fn peaks_of_run(condition: &MassCondition, store: &mut Store) -> Result<Vec<(f64, f64)>> {
    let scans = store.scans.clone();
    let memory = store.memory.new_empty();
    let wanted: Vec<Option<f64>> = if condition.names_x() { vec![None] } else { masses(condition, f64::NAN).collect() };
    let mut peaks = Vec::new();
    let collect = |place: usize, spectrum: &Spectrum| {
        let found = wanted.iter().flat_map(|&mass| spectrum.peaks_at(condition, mass));
        peaks.extend(found.map(|peak| (spectrum.mz[peak], scans.list[place].time)));
        Ok(memory.try_resize(size_of_val(&peaks[..]))?)
    };
    store.visit(&scans.places(Level::Ms1, &vec![true; scans.list.len()]), collect).await?;
    store.memory.grow(memory.free());
    peaks.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(peaks)
}

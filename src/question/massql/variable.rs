//! The values that X takes in a run, and which of them a spectrum may match.

use std::ops::Range;

use super::expression::{Expression, Line};
use super::query::{Bounds, Field, Level, MassCondition, Query, Values};
use super::spectrum::Spectrum;
use super::store::Store;
use crate::base::error::Result;
use crate::method::tolerance::Tolerance;
use crate::scan::SortedKeys;

/// So many masses are sorted at once. A run that has more is passed over again for the next.
const MOST_MASSES: usize = 2 << 20;

/// The lowest masses above a floor.
struct Pool {
    masses: Vec<f64>,
    floor: f64,
    /// Masses above this are left for the next pass.
    ceiling: f64,
}

impl Pool {
    fn add(&mut self, query: &Query, mass: f64) {
        const UNBOUNDED: &[Bounds] = &[Bounds { min: 0.0, max: 1e6 }];
        let ranges = if query.x_ranges.is_empty() { UNBOUNDED } else { &query.x_ranges };
        if self.floor < mass
            && mass <= self.ceiling
            && ranges.iter().all(|range| range.includes(mass))
            && query.x_defects.iter().all(|range| range.includes(mass.fract()))
        {
            self.masses.push(mass);
        }
        if self.masses.len() == 2 * MOST_MASSES {
            self.ceiling = *self.masses.select_nth_unstable_by(MOST_MASSES, f64::total_cmp).1;
            self.masses.truncate(MOST_MASSES + 1);
        }
    }
}

/// How far above a value of X the next must lie.
fn spacing(query: &Query) -> impl Fn(f64) -> f64 + use<> {
    let least = |stated: fn(&MassCondition) -> Option<f64>| {
        let on_x =
            query.conditions_and_filters().filter(|condition| condition.listed().iter().any(Expression::begins_with_x));
        on_x.filter_map(stated).reduce(f64::min).filter(|&least| least < 10_000.0).unwrap_or(0.0)
    };
    let (ppm, da) = (least(|condition| condition.qualifiers.ppm), least(|condition| condition.qualifiers.da));
    move |x| Some((x * ppm / 1e6).max(da) / 2.0).filter(|&half| half > 0.0).unwrap_or(0.05)
}

/// The values of X, ascending.
pub(super) struct Candidates {
    pub(super) values: Vec<f64>,
    keys: SortedKeys,
}

impl Candidates {
    /// Pools the masses of the `kept` scans, after the filters that have no X.
    pub(super) async fn find(query: &Query, store: &mut Store, kept: &[bool]) -> Result<Self> {
        let gives =
            |field| query.conditions_and_filters().any(|condition| condition.field == field && condition.gives_x());
        let ms1_source =
            query.conditions.iter().rfind(|condition| condition.field == Field::Ms1Mz && condition.gives_x());
        let scans = store.scans.clone();
        let spacing = spacing(query);
        let mut values = Vec::new();
        let mut next = 0.0;
        let mut floor = f64::NEG_INFINITY;
        while floor < f64::INFINITY {
            let mut pool = Pool { masses: Vec::new(), floor, ceiling: f64::INFINITY };
            if gives(Field::Precursor) {
                scans
                    .places(Level::Ms2, kept)
                    .into_iter()
                    .for_each(|place| pool.add(query, scans.list[place].precursor));
            }
            for (field, level) in [(Field::Ms1Mz, Level::Ms1), (Field::Product, Level::Ms2), (Field::Loss, Level::Ms2)]
            {
                let source = ms1_source.filter(|_| level == Level::Ms1);
                let collect = |_, spectrum: &Spectrum| {
                    let spectrum = before_x(query, level, spectrum);
                    let is_source =
                        |&peak: &usize| source.is_none_or(|source| spectrum.is_intense_enough(source, peak));
                    (0..spectrum.mz.len())
                        .filter(is_source)
                        .for_each(|peak| pool.add(query, spectrum.mass(field, peak)));
                    Ok(())
                };
                if gives(field) {
                    store.visit(&scans.places(level, kept), collect).await?;
                }
            }
            pool.masses.sort_unstable_by(f64::total_cmp);
            for mass in pool.masses {
                if mass >= next {
                    values.push(mass);
                    next = (mass + spacing(mass)).max(mass.next_up());
                }
            }
            floor = pool.ceiling;
        }
        Ok(Self { keys: SortedKeys::new(values.clone()), values })
    }

    /// The values for which `line` may be within `tolerance` of `mass`.
    fn near(&self, line: Line, tolerance: Tolerance, mass: f64) -> Range<u32> {
        // A tolerance in ppm is of the line's value, which may be the larger one.
        let reach = tolerance.at(2.0 * mass) + 1e-9 * (1.0 + mass.abs() + line.intercept.abs());
        let [a, b] = [mass - reach, mass + reach].map(|end| (end - line.intercept) / line.slope);
        if a.is_nan() {
            0..0
        } else {
            self.keys.count_below(a.min(b)) as u32..self.keys.count_below(a.max(b).next_up()) as u32
        }
    }

    /// The places among the values, ascending, of those for which `anchor` may hold.
    pub(super) fn proposed_by(&self, anchor: &Anchor, spectrum: &Spectrum) -> Vec<u32> {
        let Anchor { condition, lines } = anchor;
        let mut places = Vec::new();
        for &line in lines {
            let near = |mass: f64| self.near(line, condition.tolerance(), mass);
            if condition.field == Field::Precursor {
                places.extend(near(spectrum.precursor));
            }
            for peak in spectrum.peaks_at(condition, None).filter(|_| condition.field != Field::Precursor) {
                places.extend(near(spectrum.mass(condition.field, peak)));
            }
        }
        places.sort();
        places.dedup();
        places
    }
}

/// A condition from whose matches X can be worked out, so that not every value has to be tried.
pub(super) struct Anchor<'a> {
    condition: &'a MassCondition,
    lines: Vec<Line>,
}

impl<'a> Anchor<'a> {
    /// The one that is likely to leave the fewest values.
    pub(super) fn best(query: &'a Query, level: Level) -> Option<Self> {
        let anchors = query.conditions.iter().filter(|condition| condition.level() == level).filter_map(Self::of);
        anchors.min_by_key(|Self { condition, lines }| {
            (condition.field != Field::Precursor, condition.qualifiers.intensity.is_empty(), lines.len())
        })
    }

    fn of(condition: &'a MassCondition) -> Option<Self> {
        let Values::Listed(values) = &condition.values else { return None };
        let lines =
            values.iter().map(|value| value.as_line().filter(|line| line.slope != 0.0)).collect::<Option<_>>()?;
        let is_bounded = condition.qualifiers.ppm.is_none_or(|ppm| ppm < 500_000.0);
        (condition.needs_own_match() && is_bounded).then_some(Self { condition, lines })
    }
}

/// What the filters without X leave of a spectrum. The reference applies them before it looks for X.
pub(super) fn before_x(query: &Query, level: Level, spectrum: &Spectrum) -> Spectrum {
    spectrum.filtered(query.filters.iter().filter(|filter| filter.level() == level && !filter.names_x()), f64::NAN).0
}

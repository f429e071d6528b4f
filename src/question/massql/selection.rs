//! Finds the scans of one run that meet a query, and for which values of X.

use std::ops::Range;
use std::sync::Arc;

use super::matching::Matcher;
use super::query::{Field, Level, MassCondition, Mobility, Query};
use super::scans::Scan;
use super::sieve::Sieve;
use super::spectrum::Spectrum;
use super::store::Store;
use super::variable::{Anchor, Candidates, before_x};
use crate::base::error::{Result, bad_usage};

/// The values of X for which a scan meets a query, by their places.
#[derive(Debug, Clone)]
pub(super) enum Matches {
    All,
    /// Ascending.
    Only(Vec<u32>),
}

impl Matches {
    const NONE: Self = Self::Only(Vec::new());

    pub(super) fn is_empty(&self) -> bool {
        matches!(self, Self::Only(places) if places.is_empty())
    }

    pub(super) fn contains(&self, place: u32) -> bool {
        match self {
            Self::All => true,
            Self::Only(places) => places.binary_search(&place).is_ok(),
        }
    }

    /// Those among `range`, which lies within the values.
    pub(super) fn among(&self, range: Range<u32>) -> Vec<u32> {
        match self {
            Self::All => range.collect(),
            Self::Only(places) => {
                let [start, end] = [range.start, range.end].map(|end| places.partition_point(|&place| place < end));
                places[start..end].to_vec()
            }
        }
    }

    fn add(&mut self, other: &Self) {
        match (&mut *self, other) {
            (Self::Only(own), Self::Only(others)) => {
                own.extend(others);
                own.sort();
                own.dedup();
            }
            _ => *self = Self::All,
        }
    }
}

/// What a query has found in a run.
pub(super) struct Selection {
    pub(super) query: Query,
    pub(super) store: Store,
    /// The values of X. A query without X has one, NaN.
    pub(super) x: Vec<f64>,
    /// For each scan.
    pub(super) matches: Vec<Matches>,
}

impl Selection {
    /// `query` has its subqueries answered. `sieved` is its sieve for one level, if a study index has filled that.
    pub(super) async fn find(query: Query, mut store: Store, sieved: Option<Sieve>) -> Result<Self> {
        let matcher = Matcher::new(query, &mut store).await?;
        let kept = without_x(&matcher, &mut store, sieved).await?;
        let mut matches: Vec<Matches> =
            kept.iter().map(|&is_kept| if is_kept { Matches::All } else { Matches::NONE }).collect();
        let mut x = vec![f64::NAN];
        if matcher.query.uses_x() {
            let candidates = Candidates::find(&matcher.query, &mut store, &kept).await?;
            with_x(&matcher, &mut store, &candidates, &mut matches).await?;
            x = candidates.values;
        }
        Ok(Self { query: matcher.query, store, x, matches })
    }

    /// The places of the scans of `level` that were found.
    pub(super) fn places(&self, level: Level) -> Vec<usize> {
        places_with_matches(&self.store, level, &self.matches)
    }
}

fn places_with_matches(store: &Store, level: Level, matches: &[Matches]) -> Vec<usize> {
    store.scans.places(level, &matches.iter().map(|found| !found.is_empty()).collect::<Vec<_>>())
}

/// For each scan, whether it meets the conditions that do not depend on X. The cheapest come first.
async fn without_x(matcher: &Matcher, store: &mut Store, sieved: Option<Sieve>) -> Result<Vec<bool>> {
    let query = &matcher.query;
    let scans = Arc::clone(&store.scans);
    let mut kept = scans.passing(query);
    sieved.iter().for_each(|sieve| sieve.apply(store, &mut kept));
    let is_on_precursor = |condition: &MassCondition| condition.field == Field::Precursor;
    let on_precursors =
        matcher.conditions_on(Level::Ms2, |condition| is_on_precursor(condition) && !condition.names_x());
    let no_peaks = Spectrum::default();
    for place in scans.places(Level::Ms2, &kept) {
        kept[place] = matcher.all_hold(&on_precursors, &scans.list[place], &no_peaks, f64::NAN);
    }
    scans.link(query, &mut kept);

    for level in [Level::Ms2, Level::Ms1] {
        let is_sieved = sieved.as_ref().is_some_and(|sieve| sieve.level == level);
        if let Some(sieve) = Sieve::new(query, level).filter(|_| !is_sieved && store.reader.io.options.pruning) {
            sieve.read_and_apply(store, &mut kept).await?;
        }
        let conditions =
            matcher.conditions_on(level, |condition| !is_on_precursor(condition) && !query.depends_on_x(condition));
        if !conditions.is_empty() || scans.has_point_mobility {
            let places = scans.places(level, &kept);
            places.iter().for_each(|&place| kept[place] = false);
            let test = |place: usize, spectrum: &Spectrum| {
                kept[place] = matcher.all_hold(&conditions, &scans.list[place], spectrum, f64::NAN);
                Ok(())
            };
            store.visit(&places, test).await?;
        }
        scans.link(query, &mut kept);
    }
    Ok(kept)
}

/// Narrows `matches` by the conditions on X, first on the level that leaves few values to try on the other.
async fn with_x(matcher: &Matcher, store: &mut Store, candidates: &Candidates, matches: &mut [Matches]) -> Result {
    let query = &matcher.query;
    let scans = Arc::clone(&store.scans);
    if scans.has_point_mobility
        && query.mobilities().any(Mobility::uses_x)
        && scans.list.iter().all(|scan| scan.mobility.is_nan())
    {
        let location = &store.run.archive.location;
        bad_usage!(
            "{location}: MOBILITY with X needs a mobility for each spectrum, and this run has one for each point"
        );
    }
    // What MS2 spectra must lack holds for nearly every value.
    let has_anchor = |level| Anchor::best(query, level).is_some();
    if query.has_conditions_on(Level::Ms2) && !has_anchor(Level::Ms2) && has_anchor(Level::Ms1) {
        narrow_level(matcher, store, candidates, Level::Ms1, matches).await?;
        narrow_to_parents(store, matches)?;
        narrow_level(matcher, store, candidates, Level::Ms2, matches).await?;
        narrow_to_children(store, matches);
        return Ok(());
    }
    narrow_level(matcher, store, candidates, Level::Ms2, matches).await?;
    if query.has_conditions_on(Level::Ms2) {
        narrow_to_children(store, matches);
    }
    narrow_level(matcher, store, candidates, Level::Ms1, matches).await?;
    if query.has_conditions_on(Level::Ms1) && query.result_level() == Level::Ms2 {
        narrow_to_parents(store, matches)?;
    }
    Ok(())
}

/// Leaves each MS1 scan the values that one of its children has, all of which it has too.
fn narrow_to_children(store: &Store, matches: &mut [Matches]) {
    let mut of_children = vec![Matches::NONE; matches.len()];
    for (scan, found) in store.scans.list.iter().zip(&*matches) {
        scan.parent.iter().for_each(|&parent| of_children[parent].add(found));
    }
    for parent in places_with_matches(store, Level::Ms1, matches) {
        std::mem::swap(&mut matches[parent], &mut of_children[parent]);
    }
}

/// Leaves each MS2 scan the values that its parent has too.
fn narrow_to_parents(store: &Store, matches: &mut [Matches]) -> Result {
    for child in places_with_matches(store, Level::Ms2, matches) {
        let of_parent = store.scans.list[child].parent.map_or(Matches::NONE, |parent| matches[parent].clone());
        match (&mut matches[child], &of_parent) {
            (Matches::Only(own), _) => own.retain(|&place| of_parent.contains(place)),
            (all, Matches::Only(places)) => {
                store.memory.try_grow(size_of_val(&places[..]))?;
                *all = of_parent;
            }
            (Matches::All, Matches::All) => {}
        }
    }
    Ok(())
}

async fn narrow_level(
    matcher: &Matcher,
    store: &mut Store,
    candidates: &Candidates,
    level: Level,
    matches: &mut [Matches],
) -> Result {
    let query = &matcher.query;
    let scans = Arc::clone(&store.scans);
    let is_filtered = query.filters.iter().any(|filter| filter.level() == level && !filter.names_x());
    let conditions = matcher.conditions_on(level, |condition| is_filtered || query.depends_on_x(condition));
    let mobilities: Vec<&Mobility> = query.mobilities().filter(|range| range.uses_x()).collect();
    if conditions.is_empty() && mobilities.is_empty() {
        return Ok(());
    }
    let anchor = Anchor::best(query, level);
    let memory = store.memory.new_empty();
    let places = places_with_matches(store, level, matches);
    let mut open = vec![Matches::NONE; matches.len()];
    places.iter().for_each(|&place| std::mem::swap(&mut open[place], &mut matches[place]));
    let mut narrow = |place: usize, spectrum: &Spectrum| {
        let scan = &scans.list[place];
        let spectrum = before_x(query, level, spectrum);
        let mut found = match (&open[place], &anchor) {
            (Matches::All, Some(anchor)) => candidates.proposed_by(anchor, &spectrum),
            (open, _) => open.among(0..candidates.values.len() as u32),
        };
        found.retain(|&at| {
            let x = candidates.values[at as usize];
            has_mobility(scan, &mobilities, x) && matcher.all_hold(&conditions, scan, &spectrum, x)
        });
        if is_filtered && spectrum.mz.is_empty() {
            found.clear();
        }
        found.shrink_to_fit();
        memory.try_grow(size_of_val(&found[..]))?;
        matches[place] = Matches::Only(found);
        Ok(())
    };
    if is_filtered || conditions.iter().any(|&at| query.conditions[at].field != Field::Precursor) {
        store.visit(&places, narrow).await?;
    } else {
        places.iter().try_for_each(|&place| narrow(place, &Spectrum::without_peaks(scans.list[place].precursor)))?;
    }
    store.memory.grow(memory.free());
    Ok(())
}

/// An MS1 scan that has no mobility stays or goes with its children.
fn has_mobility(scan: &Scan, ranges: &[&Mobility], x: f64) -> bool {
    (scan.level == Level::Ms1 && scan.mobility.is_nan())
        || ranges.iter().all(|range| range.at(x).includes(scan.mobility))
}

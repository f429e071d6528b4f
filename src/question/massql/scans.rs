//! The MS1 and MS2 spectra of a run as MassQL sees them, and the conditions that their metadata decides.

use std::collections::HashSet;

use super::query::{Level, Query, ScanCondition};
use crate::archive::{Attribute, Entity, Kind, SpectrumCatalog};
use crate::base::error::Result;
use crate::scan::stored_spectra;
use crate::store::Io;
use crate::study::Run;

/// A spectrum that has points. What is not known is 0, as in the reference, or else NaN.
#[derive(Debug, Clone)]
pub(super) struct Scan {
    pub(super) index: i64,
    pub(super) number: i64,
    pub(super) level: Level,
    pub(super) time: f64,
    /// 1 for positive and 2 for negative.
    pub(super) polarity: i64,
    /// May be NaN.
    pub(super) precursor: f64,
    pub(super) charge: i64,
    /// May be NaN.
    pub(super) mobility: f64,
    /// Of an MS2 spectrum, the place of the last MS1 spectrum before it in time.
    pub(super) parent: Option<usize>,
}

/// A scan is known by its place in `list`, which is in the order of indexes.
#[derive(Debug)]
pub(super) struct Scans {
    pub(super) list: Vec<Scan>,
    /// Whether points have a mobility of their own, which counts where their spectrum has none.
    pub(super) has_point_mobility: bool,
}

impl Scans {
    pub(super) async fn load(io: &Io, run: &Run, with_mobility: bool) -> Result<Self> {
        let catalog = SpectrumCatalog::load(io, &run.archive, Entity::Spectrum).await?;
        let mut with_points: HashSet<i64> = HashSet::new();
        let mut has_point_mobility = false;
        for kind in [Kind::DataArrays, Kind::Peaks] {
            let Some(signal) = run.archive.signal(io, Entity::Spectrum, kind).await? else { continue };
            has_point_mobility |=
                with_mobility && signal.layout.arrays.iter().any(|array| array.name == "ion_mobility");
            with_points.extend(stored_spectra(io, signal).await?.iter().copied());
        }
        let values = |attribute| catalog.attribute(io, attribute);
        let (levels, numbers, times, polarities, precursors, charges) = futures::try_join!(
            values(Attribute::MsLevel),
            values(Attribute::ScanNumber),
            values(Attribute::Time),
            values(Attribute::Polarity),
            values(Attribute::PrecursorMz),
            values(Attribute::PrecursorCharge),
        )?;
        let mobilities = if with_mobility { catalog.mobilities(io).await? } else { Vec::new() };

        let mut list = Vec::new();
        for (at, &index) in catalog.indexes.iter().enumerate().filter(|(_, index)| with_points.contains(index)) {
            let level = match levels[at] {
                1.0 => Level::Ms1,
                2.0 => Level::Ms2,
                _ => continue,
            };
            list.push(Scan {
                index,
                number: numbers[at] as i64,
                level,
                time: if times[at].is_nan() { 0.0 } else { times[at] },
                polarity: if polarities[at] < 0.0 { 2 } else { polarities[at] as i64 },
                precursor: precursors[at],
                charge: charges[at] as i64,
                mobility: mobilities.get(at).copied().unwrap_or(f64::NAN),
                parent: None,
            });
        }
        find_parents(&mut list);
        Ok(Self { list, has_point_mobility })
    }

    pub(super) fn place_of(&self, index: i64) -> Option<usize> {
        self.list.binary_search_by_key(&index, |scan| scan.index).ok()
    }

    /// The places of the scans of `level` that are `kept`.
    pub(super) fn places(&self, level: Level, kept: &[bool]) -> Vec<usize> {
        (0..self.list.len()).filter(|&place| kept[place] && self.list[place].level == level).collect()
    }

    /// For each scan, whether it meets the scan conditions of `query` that have no X.
    pub(super) fn passing(&self, query: &Query) -> Vec<bool> {
        let mut kept = vec![true; self.list.len()];
        for condition in &query.scan_conditions {
            for (is_kept, scan) in kept.iter_mut().zip(&self.list) {
                *is_kept &= self.meets(scan, condition);
            }
            match condition {
                ScanCondition::Charge(_) => self.keep_parents(&mut kept, |_| false),
                ScanCondition::Mobility(_) if !self.has_point_mobility => {
                    self.keep_parents(&mut kept, |scan| !scan.mobility.is_nan())
                }
                _ => {}
            }
        }
        kept
    }

    fn meets(&self, scan: &Scan, condition: &ScanCondition) -> bool {
        match condition {
            ScanCondition::TimeAfter(time) => scan.time > *time,
            ScanCondition::TimeBefore(time) => scan.time < *time,
            ScanCondition::ScanFrom(number) => scan.number >= *number as i64,
            ScanCondition::ScanTo(number) => scan.number <= *number as i64,
            ScanCondition::Polarity(polarity) => scan.polarity == *polarity,
            ScanCondition::Charge(charges) => {
                scan.level == Level::Ms1 || charges.iter().any(|&charge| scan.charge == charge as i64)
            }
            ScanCondition::Mobility(_) if scan.mobility.is_nan() => scan.level == Level::Ms1 || self.has_point_mobility,
            ScanCondition::Mobility(range) => range.uses_x() || range.at(f64::NAN).includes(scan.mobility),
        }
    }

    /// Drops the MS1 scans that have no kept child, unless they are `exempt`.
    fn keep_parents(&self, kept: &mut [bool], exempt: impl Fn(&Scan) -> bool) {
        let mut stays: Vec<bool> = self.list.iter().map(|scan| scan.level == Level::Ms2 || exempt(scan)).collect();
        for parent in self.places(Level::Ms2, kept).into_iter().filter_map(|child| self.list[child].parent) {
            stays[parent] = true;
        }
        kept.iter_mut().zip(stays).for_each(|(is_kept, stays)| *is_kept &= stays);
    }

    /// A condition on MS1 also keeps only the children of what it keeps, and one on MS2 only the parents.
    pub(super) fn link(&self, query: &Query, kept: &mut [bool]) {
        if query.has_conditions_on(Level::Ms1) {
            for child in self.places(Level::Ms2, kept) {
                kept[child] = self.list[child].parent.is_some_and(|parent| kept[parent]);
            }
        }
        if query.has_conditions_on(Level::Ms2) {
            self.keep_parents(kept, |_| false);
        }
    }
}

fn find_parents(scans: &mut [Scan]) {
    let mut in_time: Vec<usize> = (0..scans.len()).collect();
    in_time.sort_by(|&a, &b| scans[a].time.total_cmp(&scans[b].time));
    let mut parent = None;
    for place in in_time {
        match scans[place].level {
            Level::Ms1 => parent = Some(place),
            Level::Ms2 => scans[place].parent = parent,
        }
    }
}

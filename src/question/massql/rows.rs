//! The rows that a query gives for the scans that it found.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::query::{Function, Level, Query};
use super::selection::Selection;
use super::spectrum::Spectrum;
use crate::archive::Entity;
use crate::base::error::Result;
use crate::base::portions::in_portions;
use crate::scan::View;

/// `scanrangesum` has bins of this width, whatever its `TOLERANCE`.
pub(super) const BIN_WIDTH: f64 = 0.1;
/// About how many stored bytes of spectra become rows of peaks at once.
const PORTION_BYTES: u64 = 1 << 20;
/// About how many rows for values of X are made at once. If they need peaks, each portion reads its spectra again.
const PORTION_ROWS: usize = 1 << 17;
const PORTION_ROWS_FROM_PEAKS: usize = 1 << 19;

/// A part of the result whose rows fit in memory.
pub(super) struct Portion {
    /// Those of its scans.
    places: Vec<usize>,
    /// The places of its values of X.
    values: Range<u32>,
}

/// What a row has besides its scan's metadata. NaN is NULL.
#[derive(Debug, Clone, Copy)]
pub(super) struct Row {
    /// The place of its scan.
    pub(super) scan: usize,
    pub(super) x: f64,
    pub(super) mz: f64,
    pub(super) intensity: f64,
    pub(super) share_of_highest: f64,
    pub(super) share_of_sum: f64,
    /// The highest `share_of_highest` that the filters leave in the parent.
    pub(super) of_parent: f64,
}

impl Row {
    fn of_scan(scan: usize, x: f64) -> Self {
        let none = f64::NAN;
        Self { scan, x, mz: none, intensity: none, share_of_highest: none, share_of_sum: none, of_parent: none }
    }

    fn with_peak(self, spectrum: &Spectrum, peak: usize) -> Self {
        let intensity = spectrum.intensities[peak];
        let (share_of_highest, share_of_sum) = (intensity / spectrum.highest, intensity / spectrum.sum);
        Self { mz: spectrum.mz[peak], intensity, share_of_highest, share_of_sum, ..self }
    }
}

fn sum(intensities: &[f64]) -> f64 {
    intensities.iter().filter(|intensity| !intensity.is_nan()).sum()
}

fn highest(intensities: &[f64]) -> f64 {
    intensities.iter().copied().fold(f64::NAN, f64::max)
}

/// Appends the rows of a spectrum that the filters have left peaks of. `first` is the peak that stands for it.
fn add_rows(function: Function, row: Row, spectrum: &Spectrum, first: usize, rows: &mut Vec<Row>) {
    let all = &spectrum.intensities;
    match function {
        Function::ScanNumber | Function::ScanMz => rows.push(row),
        Function::ScanInfo => {
            rows.push(Row { intensity: sum(all), share_of_highest: highest(all) / spectrum.highest, ..row })
        }
        Function::ScanSum => rows.push(Row { intensity: sum(all), ..row.with_peak(spectrum, first) }),
        Function::ScanMaxIntensity => rows.push(Row { intensity: highest(all), ..row.with_peak(spectrum, first) }),
        Function::Peaks if !row.x.is_nan() => rows.push(row.with_peak(spectrum, first)),
        Function::Peaks => rows.extend((0..all.len()).map(|peak| row.with_peak(spectrum, peak))),
        Function::ScanRangeSum => {
            let mut start = 0;
            let bins = spectrum.mz.chunk_by(|a, b| (a / BIN_WIDTH) as i64 == (b / BIN_WIDTH) as i64);
            for bin in bins.take(if row.x.is_nan() { usize::MAX } else { 1 }) {
                rows.push(Row { intensity: sum(&all[start..start + bin.len()]), ..row.with_peak(spectrum, start) });
                start += bin.len();
            }
        }
    }
}

fn filtered(query: &Query, level: Level, spectrum: &Spectrum, x: f64) -> (Spectrum, usize) {
    spectrum.filtered(query.filters.iter().filter(|filter| filter.level() == level), x)
}

impl Selection {
    fn has_filters_on(&self, level: Level) -> bool {
        self.query.filters.iter().any(|filter| filter.level() == level)
    }

    fn is_listing(&self) -> bool {
        matches!(self.query.function, Function::ScanNumber | Function::ScanMz)
    }

    fn needs_peaks(&self) -> bool {
        !self.is_listing() || self.has_filters_on(self.query.result_level())
    }

    /// The result, in the order of its rows.
    pub(super) fn portions(&self) -> Vec<Portion> {
        let scans = &self.store.scans.list;
        let mut places = self.places(self.query.result_level());
        places.sort_by_key(|&place| scans[place].number);
        if self.query.uses_x() {
            return self.ranges_of_x(&places).into_iter().map(|values| self.portion_of(&places, values)).collect();
        }
        let has_many_rows = matches!(self.query.function, Function::Peaks | Function::ScanRangeSum);
        let bytes_of_scan = View::Points(Entity::Spectrum).stored_size(&self.store.run) / scans.len().max(1) as u64;
        let size = if has_many_rows { (PORTION_BYTES / bytes_of_scan.max(1)) as usize } else { places.len() };
        places.chunks(size.max(1)).map(|places| Portion { places: places.to_vec(), values: 0..1 }).collect()
    }

    fn portion_of(&self, places: &[usize], values: Range<u32>) -> Portion {
        let places = places.iter().copied().filter(|&place| !self.matches[place].among(values.clone()).is_empty());
        Portion { places: places.collect(), values }
    }

    /// Cuts the values of X by the rows that the scans at `places` give, but never within a whole part.
    fn ranges_of_x(&self, places: &[usize]) -> Vec<Range<u32>> {
        let whole_part = |at: u32| self.x[at as usize].trunc();
        let all = 0..self.x.len() as u32;
        let mut rows = vec![0; self.x.len()];
        for &place in places {
            let mut values = self.matches[place].among(all.clone());
            if !self.is_listing() {
                values.dedup_by_key(|at| whole_part(*at));
            }
            values.into_iter().for_each(|at| rows[at as usize] += 1);
        }
        let all: Vec<u32> = all.collect();
        let most = if self.needs_peaks() { PORTION_ROWS_FROM_PEAKS } else { PORTION_ROWS };
        let whole_parts = all.chunk_by(|&a, &b| whole_part(a) == whole_part(b));
        let portions = in_portions(whole_parts, most as u64, |values| values.iter().map(|&at| rows[at as usize]).sum());
        let range = |parts: &[&[u32]]| Some(*parts.first()?.first()?..parts.last()?.last()? + 1);
        portions.iter().filter_map(|parts| range(parts)).collect()
    }

    /// The rows of one portion, by X and then by scan number.
    pub(super) async fn rows(&mut self, Portion { places, values }: &Portion) -> Result<Vec<Row>> {
        let (function, level) = (self.query.function, self.query.result_level());
        let scans = Arc::clone(&self.store.scans);
        let (is_listing, needs_peaks) = (self.is_listing(), self.needs_peaks());
        let Self { query, store, x, matches } = self;
        let memory = store.memory.new_empty();
        let mut rows = Vec::new();
        let mut add = |place: usize, spectrum: &Spectrum| {
            // The reference keeps one row for each scan and whole part of X, in results that show X.
            let mut last_whole_part = f64::NAN;
            for x in matches[place].among(values.clone()).into_iter().map(|at| x[at as usize]) {
                if x.trunc() == last_whole_part && !is_listing {
                    continue;
                }
                let (left, first) = filtered(query, level, spectrum, x);
                if !(needs_peaks && left.mz.is_empty()) {
                    add_rows(function, Row::of_scan(place, x), &left, first, &mut rows);
                    last_whole_part = x.trunc();
                }
            }
            Ok(memory.try_resize(size_of_val(&rows[..]))?)
        };
        if needs_peaks {
            store.visit(places, add).await?;
        } else {
            places.iter().try_for_each(|&place| add(place, &Spectrum::default()))?;
        }
        let key = |row: &Row| (scans.list[row.scan].number, row.scan);
        rows.sort_by(|a, b| a.x.total_cmp(&b.x).then(key(a).cmp(&key(b))));
        if function == Function::ScanMz {
            let mut seen = HashSet::new();
            rows.retain(|row| seen.insert((row.x.to_bits(), scans.list[row.scan].precursor.to_bits())));
        } else if function == Function::ScanInfo && level == Level::Ms2 {
            self.add_parents(&mut rows).await?;
        }
        Ok(rows)
    }

    async fn add_parents(&mut self, rows: &mut [Row]) -> Result {
        let mut children: HashMap<usize, Vec<&mut Row>> = HashMap::new();
        for row in rows {
            let at = self.x.partition_point(|&x| x < row.x) as u32;
            if let Some(parent) =
                self.store.scans.list[row.scan].parent.filter(|&parent| self.matches[parent].contains(at))
            {
                children.entry(parent).or_default().push(row);
            }
        }
        if !self.has_filters_on(Level::Ms1) {
            children.into_values().flatten().for_each(|row| row.of_parent = 1.0);
            return Ok(());
        }
        let parents: Vec<usize> = children.keys().copied().collect();
        let measure = |parent: usize, spectrum: &Spectrum| {
            for row in children.remove(&parent).unwrap_or_default() {
                row.of_parent =
                    highest(&filtered(&self.query, Level::Ms1, spectrum, row.x).0.intensities) / spectrum.highest;
            }
            Ok(())
        };
        self.store.visit(&parents, measure).await
    }
}

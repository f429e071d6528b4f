//! Drops the spectra that have no point at a mass which they need, before any is read whole. Indexes answer this.

use std::collections::HashSet;

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::datatypes::{Float64Type, Int64Type};
use futures::TryStreamExt;

use super::query::{Field, Level, MassCondition, Query};
use super::store::Store;
use crate::archive::Entity;
use crate::base::error::Result;
use crate::question::by_run::WantedPoints;
use crate::scan::{View, Windows};

pub(super) struct Sieve {
    pub(super) level: Level,
    /// For each condition, its windows and the indexes of the spectra that have a point in them.
    needs: Vec<(Windows, HashSet<i64>)>,
}

/// For each condition on `field` that names a few masses: where a spectrum must have one.
pub(super) fn needed_masses(query: &Query, field: Field) -> impl Iterator<Item = Windows> {
    // A filter drops a spectrum only from the result: one of the other level stays without it.
    let filters = query.filters.iter().filter(|filter| filter.level() == query.result_level() && !query.uses_x());
    let needed = query.conditions.iter().chain(filters).filter(move |own| own.field == field && own.needs_own_match());
    needed.filter_map(MassCondition::windows).filter(Windows::is_narrow)
}

impl Sieve {
    pub(super) fn new(query: &Query, level: Level) -> Option<Self> {
        let field = if level == Level::Ms1 { Field::Ms1Mz } else { Field::Product };
        let needs: Vec<_> = needed_masses(query, field).map(|windows| (windows, HashSet::new())).collect();
        (!needs.is_empty()).then_some(Self { level, needs })
    }

    /// One that is filled already, and that just the MS2 spectra `indexes` pass.
    pub(super) fn passing(indexes: HashSet<i64>) -> Self {
        Self { level: Level::Ms2, needs: vec![(Windows::none(), indexes)] }
    }

    pub(super) fn wanted(&self) -> WantedPoints {
        let windows = self.needs.iter().fold(Windows::none(), |all, (windows, _)| all.union(windows));
        WantedPoints::new(View::Points(Entity::Spectrum), false, windows)
    }

    /// Takes note of a batch of the index and the m/z.
    pub(super) fn add(&mut self, points: &RecordBatch) {
        let indexes = points.column(0).as_primitive::<Int64Type>().values();
        let mz = points.column(1).as_primitive::<Float64Type>().values();
        for (windows, found) in &mut self.needs {
            found.extend(indexes.iter().zip(mz).filter(|(_, mz)| windows.contains(**mz)).map(|(index, _)| *index));
        }
    }

    fn passes(&self, index: i64) -> bool {
        self.needs.iter().all(|(_, found)| found.contains(&index))
    }

    pub(super) fn passes_any(&self) -> bool {
        self.needs.iter().take(1).flat_map(|(_, found)| found).any(|&index| self.passes(index))
    }

    pub(super) fn apply(&self, store: &Store, kept: &mut [bool]) {
        for place in store.scans.places(self.level, kept) {
            kept[place] = self.passes(store.scans.list[place].index);
        }
    }

    /// Reads the windows and applies itself. MS2 spectra are so short that this pays only with an index.
    pub(super) async fn read_and_apply(mut self, store: &Store, kept: &mut [bool]) -> Result {
        let Store { reader, run, scans, .. } = store;
        let indexes: Vec<i64> =
            scans.places(self.level, kept).into_iter().map(|place| scans.list[place].index).collect();
        let wanted = self.wanted();
        if self.level == Level::Ms1 || indexes.is_empty() {
            reader.each_batch(run, &wanted, indexes, |points| self.add(points)).await?;
        } else {
            let Some(mut batches) = reader.batches_of_index(run, &wanted, indexes).await? else { return Ok(()) };
            while let Some(points) = batches.try_next().await? {
                self.add(&points);
            }
        }
        self.apply(store, kept);
        Ok(())
    }
}

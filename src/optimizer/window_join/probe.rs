//! One partition of a window join: pairs its points with targets, a bounded number at a time.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, Float64Array, RecordBatch, RecordBatchOptions, UInt32Array, new_null_array,
};
use datafusion::arrow::compute::{filter, take};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::joins::utils::{ColumnIndex, JoinFilter};
use futures::TryStreamExt;

use super::calls::{calls_of_side, worked_out};
use super::condition::SideRows;
use super::join::{KeptRows, WindowJoin};
use super::keys::KeyStretch;
use super::search::Pairs;
use super::targets::Targets;
use crate::archive::floats;
use crate::base::error::Result;
use crate::codec::vector::has_nan;

/// The state of one partition.
pub(super) struct Probe {
    join: Arc<WindowJoin>,
    targets: Arc<Targets>,
    partition: usize,
    batch_size: usize,
    has_calls_on_points: bool,
    /// `None` once it has ended.
    input: Option<SendableRecordBatchStream>,
    current: Option<PointsAtWork>,
}

/// A batch of points that is being paired.
struct PointsAtWork {
    batch: RecordBatch,
    /// Those that are still to do, the last first.
    stretches: Vec<KeyStretch>,
    next: usize,
    /// What the windows bound, if there are any.
    values: Option<Float64Array>,
    /// Whether every pair that the search proposes passes the filter.
    is_exact: bool,
}

/// Rows of both sides. A NULL stands for no row.
struct Matches {
    targets: UInt32Array,
    points: UInt32Array,
}

impl Probe {
    pub(super) fn new(
        join: Arc<WindowJoin>,
        targets: Arc<Targets>,
        partition: usize,
        batch_size: usize,
        input: SendableRecordBatchStream,
    ) -> Self {
        let has_calls_on_points = join.filter.iter().any(|filter| !calls_of_side(filter, join.points_side).is_empty());
        Self { join, targets, partition, batch_size, has_calls_on_points, input: Some(input), current: None }
    }

    pub(super) async fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        while let Some(input) = &mut self.input {
            let mut points = match self.current.take() {
                Some(points) => points,
                None => match input.try_next().await? {
                    Some(batch) => self.begin(batch)?,
                    None => return self.finish(),
                },
            };
            let rows = self.pair(&mut points)?;
            self.current = (!points.stretches.is_empty()).then_some(points);
            if let Some(rows) = rows.filter(|rows| rows.num_rows() > 0) {
                return Ok(Some(rows));
            }
            tokio::task::consume_budget().await;
        }
        Ok(None)
    }

    fn begin(&self, batch: RecordBatch) -> Result<PointsAtWork> {
        let join = &self.join;
        let mut stretches = self.targets.groups.find(&join.keys, &batch)?;
        stretches.reverse();
        let rows = SideRows { side: join.points_side, columns: batch.columns(), count: batch.num_rows() };
        // A value that fails is left to the filter, which may never see its row.
        let values = join.filter.as_ref().zip(join.value.as_ref()).map(|(filter, value)| rows.evaluate(filter, value));
        let mut values = values.and_then(Result::ok).map(|values| floats(&values)).transpose()?;
        let are_plain = values.as_ref().is_some_and(|values| values.null_count() == 0 && !has_nan(values.values()));
        if let Some(with_nulls) = values.as_mut().filter(|values| values.null_count() > 0) {
            // Hardly any window reaches there, and the filter turns down what does.
            *with_nulls = with_nulls.iter().map(|value| value.unwrap_or(f64::NEG_INFINITY)).collect();
        }
        let is_exact = self.targets.has_exact_windows && are_plain;
        Ok(PointsAtWork { batch, stretches, next: 0, values, is_exact })
    }

    /// The output for the next of `points`.
    fn pair(&self, points: &mut PointsAtWork) -> Result<Option<RecordBatch>> {
        let first = points.next;
        let mut pairs = Pairs::default();
        let values = points.values.as_ref().map(|values| &values.values()[..]);
        while let Some(&KeyStretch { end, group }) =
            points.stretches.last().filter(|_| pairs.points.len() < self.batch_size)
        {
            let rest = points.next..end as usize;
            points.next = match group {
                Some(group) => self.targets.search.propose(group, rest, values, self.batch_size, &mut pairs),
                None => rest.end,
            };
            points.stretches.pop_if(|_| points.next == end as usize);
        }
        let done = first..points.next;
        let mut matches = Matches { targets: pairs.targets.into(), points: pairs.points.into() };
        if let Some(filter) = self.targets.filter.as_ref().filter(|_| !points.is_exact && !matches.points.is_empty()) {
            matches = self.passing(filter, &points.batch, done.clone(), &matches)?;
        }
        if self.join.keeps.waits_for_all_points() {
            let marks = matches.targets.values().iter().map(|&row| &self.targets.matched[row as usize]);
            marks.filter(|mark| !mark.load(Ordering::Relaxed)).for_each(|mark| mark.store(true, Ordering::Relaxed));
        }
        let Some(kept) = matches.kept(self.join.keeps, done) else { return Ok(None) };
        self.gather(&self.join.schema, &self.join.output, points.batch.columns(), &kept).map(Some)
    }

    /// Those of the `proposed` pairs that pass `condition`. They are of the rows `done` of `points`.
    fn passing(
        &self,
        condition: &JoinFilter,
        points: &RecordBatch,
        done: Range<usize>,
        proposed: &Matches,
    ) -> Result<Matches> {
        let evaluate = |condition: &JoinFilter, columns: &[ArrayRef], pairs: &Matches| {
            let rows = self.gather(condition.schema(), condition.column_indices(), columns, pairs)?;
            Ok::<_, crate::Error>(condition.expression().evaluate(&rows)?.into_array(rows.num_rows())?)
        };
        let verdicts = if self.has_calls_on_points && proposed.points.len() > done.len() {
            let own = points.slice(done.start, done.len());
            let rows = SideRows { side: self.join.points_side, columns: own.columns(), count: done.len() };
            let (shortened, columns) = worked_out(condition, rows)?;
            let points = proposed.points.unary(|row| row - done.start as u32);
            evaluate(&shortened, &columns, &Matches { targets: proposed.targets.clone(), points })?
        } else {
            evaluate(condition, points.columns(), proposed)?
        };
        let keep = |rows: &UInt32Array| filter(rows, verdicts.as_boolean()).map(|rows| rows.as_primitive().clone());
        Ok(Matches { targets: keep(&proposed.targets)?, points: keep(&proposed.points)? })
    }

    /// The last partition to end gives the targets that did, or did not, match.
    fn finish(&mut self) -> Result<Option<RecordBatch>> {
        self.input = None;
        if !(self.targets.finish(self.partition) && self.join.keeps.waits_for_all_points()) {
            return Ok(None);
        }
        let wanted = self.join.keeps == KeptRows::MatchedTargets;
        let marks = self.targets.matched.iter().zip(0..);
        let rows = marks.filter(|(mark, _)| mark.load(Ordering::Relaxed) == wanted).map(|(_, row)| row);
        let targets = UInt32Array::from_iter_values(rows);
        let alone = Matches { points: UInt32Array::new_null(targets.len()), targets };
        self.gather(&self.join.schema, &self.join.output, &[], &alone).map(Some)
    }

    /// The columns `sources` of `matches`.
    fn gather(
        &self,
        schema: &SchemaRef,
        sources: &[ColumnIndex],
        points: &[ArrayRef],
        matches: &Matches,
    ) -> Result<RecordBatch> {
        let mut columns = Vec::new();
        for (source, field) in sources.iter().zip(schema.fields()) {
            let (side, rows) = match source.side == self.join.points_side {
                true => (points, &matches.points),
                false => (&self.targets.columns[..], &matches.targets),
            };
            columns.push(match rows.null_count() == rows.len() {
                true => new_null_array(field.data_type(), rows.len()),
                false => take(&side[source.index], rows, None)?,
            });
        }
        let options = RecordBatchOptions::new().with_row_count(Some(matches.points.len()));
        Ok(RecordBatch::try_new_with_options(Arc::clone(schema), columns, &options)?)
    }
}

impl Matches {
    /// What a join gives at once for the points `done`, of which these are all pairs.
    fn kept(self, keeps: KeptRows, done: Range<usize>) -> Option<Self> {
        match keeps {
            KeptRows::Pairs | KeptRows::PairsAndLoneTargets => return Some(self),
            KeptRows::MatchedTargets | KeptRows::LoneTargets => return None,
            KeptRows::PairsAndLonePoints | KeptRows::MatchedPoints | KeptRows::LonePoints => {}
        }
        let mut rows: Vec<(Option<u32>, u32)> = Vec::new();
        let mut next = 0;
        for point in done.start as u32..done.end as u32 {
            let count = self.points.values()[next..].iter().take_while(|&&other| other == point).count();
            let partners = &self.targets.values()[next..next + count];
            next += count;
            match (keeps, partners) {
                (KeptRows::MatchedPoints, []) | (KeptRows::LonePoints, [_, ..]) => {}
                (KeptRows::MatchedPoints, _) | (_, []) => rows.push((None, point)),
                _ => rows.extend(partners.iter().map(|&target| (Some(target), point))),
            }
        }
        Some(Self {
            targets: rows.iter().map(|&(target, _)| target).collect(),
            points: UInt32Array::from_iter_values(rows.iter().map(|&(_, point)| point)),
        })
    }
}

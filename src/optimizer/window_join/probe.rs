//! One partition of a window join: pairs its points with targets, a bounded number at a time.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use datafusion::arrow::array::{Array, AsArray, RecordBatch, RecordBatchOptions, UInt32Array, new_null_array};
use datafusion::arrow::compute::{filter, take};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::joins::utils::ColumnIndex;
use futures::TryStreamExt;

use super::join::{KeptRows, WindowJoin};
use super::targets::Targets;
use crate::archive::floats;
use crate::base::error::Result;

/// The state of one partition.
pub(super) struct Probe {
    join: Arc<WindowJoin>,
    targets: Arc<Targets>,
    partition: usize,
    batch_size: usize,
    /// `None` once it has ended.
    points: Option<SendableRecordBatchStream>,
    /// The batch of points that is being paired, and its next row.
    current: Option<(RecordBatch, usize)>,
}

impl Probe {
    pub(super) fn new(
        join: Arc<WindowJoin>,
        targets: Arc<Targets>,
        partition: usize,
        batch_size: usize,
        points: SendableRecordBatchStream,
    ) -> Self {
        Self { join, targets, partition, batch_size, points: Some(points), current: None }
    }

    pub(super) async fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        while let Some(points) = &mut self.points {
            let (batch, next) = match self.current.take() {
                Some(current) => current,
                None => match points.try_next().await? {
                    Some(batch) => (batch, 0),
                    None => return self.finish(),
                },
            };
            let (rows, next) = self.pair(&batch, next)?;
            self.current = (next < batch.num_rows()).then_some((batch, next));
            if let Some(rows) = rows.filter(|rows| rows.num_rows() > 0) {
                return Ok(Some(rows));
            }
            tokio::task::consume_budget().await;
        }
        Ok(None)
    }

    /// The output for the points from `next` on, and the first point that is still to do.
    fn pair(&self, points: &RecordBatch, mut next: usize) -> Result<(Option<RecordBatch>, usize)> {
        let join = &self.join;
        let values = floats(points.column(self.join.value))?;
        let mut of_targets = Vec::with_capacity(self.batch_size);
        let mut of_points = Vec::with_capacity(self.batch_size);
        while next < points.num_rows() && of_targets.len() < self.batch_size {
            if values.is_valid(next) {
                self.targets.matcher.each_holding(values.value(next), |&row| of_targets.push(row));
                of_points.resize(of_targets.len(), next as u32);
            }
            next += 1;
        }
        let mut of_targets = UInt32Array::from(of_targets);
        let mut of_points = UInt32Array::from(of_points);
        if !self.targets.is_exact {
            let proposed = self.gather(
                join.filter.schema(),
                join.filter.column_indices(),
                &of_targets,
                Some((points, &of_points)),
            )?;
            let verdicts = join.filter.expression().evaluate(&proposed)?.into_array(proposed.num_rows())?;
            let keep = |rows: &UInt32Array| filter(rows, verdicts.as_boolean()).map(|rows| rows.as_primitive().clone());
            (of_targets, of_points) = (keep(&of_targets)?, keep(&of_points)?);
        }
        if join.keeps == KeptRows::MatchedPoints {
            let mut distinct = of_points.values().to_vec();
            distinct.dedup();
            (of_targets, of_points) = (of_targets.slice(0, distinct.len()), distinct.into());
        } else if join.keeps != KeptRows::Pairs {
            let unmarked = of_targets
                .values()
                .iter()
                .map(|&row| &self.targets.matched[row as usize])
                .filter(|mark| !mark.load(Ordering::Relaxed));
            unmarked.for_each(|mark| mark.store(true, Ordering::Relaxed));
        }
        let gives_rows = !matches!(join.keeps, KeptRows::MatchedTargets | KeptRows::LoneTargets);
        let rows = gives_rows.then(|| self.gather(&join.schema, &join.output, &of_targets, Some((points, &of_points))));
        Ok((rows.transpose()?, next))
    }

    /// The last partition to end gives the targets that did, or did not, match.
    fn finish(&mut self) -> Result<Option<RecordBatch>> {
        self.points = None;
        if !self.targets.finish(self.partition) || matches!(self.join.keeps, KeptRows::Pairs | KeptRows::MatchedPoints)
        {
            return Ok(None);
        }
        let wanted = self.join.keeps == KeptRows::MatchedTargets;
        let rows = self
            .targets
            .matched
            .iter()
            .zip(0..)
            .filter(|(mark, _)| mark.load(Ordering::Relaxed) == wanted)
            .map(|(_, row)| row);
        self.gather(&self.join.schema, &self.join.output, &UInt32Array::from_iter_values(rows), None).map(Some)
    }

    /// The `sources` of the given pairs. With no points, their columns are NULL.
    fn gather(
        &self,
        schema: &SchemaRef,
        sources: &[ColumnIndex],
        of_targets: &UInt32Array,
        points: Option<(&RecordBatch, &UInt32Array)>,
    ) -> Result<RecordBatch> {
        let columns = sources.iter().zip(schema.fields()).map(|(source, field)| match points {
            _ if source.side != self.join.points_side => {
                take(self.targets.batch.column(source.index), of_targets, None)
            }
            Some((points, rows)) => take(points.column(source.index), rows, None),
            None => Ok(new_null_array(field.data_type(), of_targets.len())),
        });
        let options = RecordBatchOptions::new().with_row_count(Some(of_targets.len()));
        Ok(RecordBatch::try_new_with_options(Arc::clone(schema), columns.collect::<Result<_, _>>()?, &options)?)
    }
}

//! Reads chosen points or whole spectra of one run, through the ordinary scan.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Int64Array, RecordBatch};
use datafusion::arrow::buffer::ScalarBuffer;
use datafusion::arrow::datatypes::{DataType, Float64Type, Int64Type};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::expressions::{InListExpr, col};
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};

use crate::archive::Entity;
use crate::base::error::{Error, Result};
use crate::scan::{Column, Condition, Role, ScanMetrics, ScanSpec, SignalSource, StudyReads, View, Windows};
use crate::store::Io;
use crate::study::Run;

/// So many of a bucket's runs are worked on at once, by questions that hold whole spectra.
pub(crate) const MOST_RUNS_OF_SPECTRA: usize = 8;

/// Which points are wanted of each spectrum or chromatogram.
#[derive(Debug, Clone)]
pub(crate) struct WantedPoints {
    pub(crate) view: View,
    pub(crate) arrays: &'static [&'static str],
    /// Points outside these may be left out, and so may the zeros of spectra unless these are all.
    pub(crate) windows: Windows,
}

impl WantedPoints {
    pub(crate) fn new(view: View, with_mobility: bool, windows: Windows) -> Self {
        Self { view, arrays: if with_mobility { &["intensity", "ion_mobility"] } else { &["intensity"] }, windows }
    }

    /// The index, the axis and the arrays.
    pub(super) fn columns(&self) -> Vec<Column> {
        let mut columns = vec![
            Column::new("index", DataType::Int64, Role::Index),
            Column::new(self.view.entity().axis().0, DataType::Float64, Role::Axis),
        ];
        columns.extend(self.arrays.iter().map(|name| Column::new(name, DataType::Float64, Role::Array)));
        columns
    }
}

/// All points of one spectrum, in stored order.
#[derive(Debug, Clone)]
pub(crate) struct SpectrumPoints {
    pub(crate) index: i64,
    pub(crate) mz: ScalarBuffer<f64>,
    /// With 0 for NULL.
    pub(crate) intensities: ScalarBuffer<f64>,
    /// With NaN for NULL. Empty unless it was asked for.
    pub(crate) mobility: ScalarBuffer<f64>,
}

/// Reads for one query.
#[derive(Clone)]
pub(crate) struct Reader {
    pub(crate) task: Arc<TaskContext>,
    pub(crate) io: Io,
    pub(crate) metrics: ScanMetrics,
    /// How many partitions may share one run.
    pub(crate) partitions: usize,
}

impl Reader {
    /// How many of `runs` to work on at once, if a bucket's are to be at most `most`.
    pub(crate) fn depth(&self, runs: &[Run], most: usize) -> usize {
        let is_local = runs.iter().all(|run| run.archive.is_local());
        if is_local { self.partitions + 1 } else { self.io.concurrency().min(most.max(self.partitions + 1)) }
    }

    /// The scan of `columns`, which begin with the index, for the spectra or chromatograms `indexes`.
    pub(crate) fn scan(
        &self,
        run: &Run,
        view: View,
        columns: Vec<Column>,
        indexes: Vec<i64>,
        change: impl FnOnce(&mut ScanSpec),
    ) -> Result<SignalSource> {
        let schema = Column::schema(&columns);
        let listed = Arc::new(Int64Array::from(indexes));
        let is_listed = InListExpr::try_new_from_array(col(columns[0].name(), &schema)?, listed, false, &schema)?;
        let least_share = self.task.session_config().options().optimizer.repartition_file_min_size as u64;
        let mut spec = ScanSpec::new(view, vec![run.clone()], columns, self.partitions, least_share);
        let conditions = vec![Condition::for_pruning(Arc::new(is_listed), &spec.columns)?];
        change(&mut spec);
        SignalSource::on_behalf(&self.io, spec, conditions, &self.metrics, StudyReads::default())
    }

    fn scan_points(&self, run: &Run, wanted: &WantedPoints, indexes: Vec<i64>) -> Result<SignalSource> {
        self.scan(run, wanted.view, wanted.columns(), indexes, |spec| {
            if self.io.options.pruning {
                spec.predicate.excludes_zeros = wanted.view.entity() == Entity::Spectrum && !wanted.windows.is_all();
                spec.predicate.axis = wanted.windows.clone();
            }
        })
    }

    /// Visits batches of the index, the axis and the arrays, for the spectra or chromatograms `indexes`.
    pub(crate) async fn each_batch(
        &self,
        run: &Run,
        wanted: &WantedPoints,
        indexes: Vec<i64>,
        mut visit: impl FnMut(&RecordBatch),
    ) -> Result {
        if indexes.is_empty() {
            return Ok(());
        }
        let mut batches = self.scan_points(run, wanted, indexes)?.merged(&self.task);
        while let Some(batch) = batches.try_next().await? {
            visit(&batch);
        }
        Ok(())
    }

    /// The same batches, if the run has an index that gives them for less than its archive would.
    pub(crate) async fn batches_of_index(
        &self,
        run: &Run,
        wanted: &WantedPoints,
        indexes: Vec<i64>,
    ) -> Result<Option<SendableRecordBatchStream>> {
        let mut scan = self.scan_points(run, wanted, indexes)?;
        scan.planner.look_for_indexes(&self.io).await?;
        Ok(scan.planner.reads_run_index().then(|| scan.merged(&self.task)))
    }

    /// Those of the spectra `indexes` that have points, several at a time and in any order.
    pub(crate) fn whole_spectra(
        &self,
        run: &Run,
        view: View,
        with_mobility: bool,
        indexes: Vec<i64>,
    ) -> Result<BoxStream<'static, Result<Vec<SpectrumPoints>>>> {
        if indexes.is_empty() {
            return Ok(futures::stream::empty().boxed());
        }
        let columns = WantedPoints::new(view, with_mobility, Windows::all()).columns();
        let scan = self.scan(run, view, columns, indexes, ScanSpec::end_batches_with_spectra)?;
        Ok(scan.merged(&self.task).map_err(Error::from).map_ok(|batch| spectra_in(&batch)).boxed())
    }
}

fn values_or(column: &ArrayRef, null: f64) -> ScalarBuffer<f64> {
    let values = column.as_primitive::<Float64Type>();
    if values.null_count() == 0 {
        values.values().clone()
    } else {
        values.iter().map(|value| value.unwrap_or(null)).collect()
    }
}

fn spectra_in(batch: &RecordBatch) -> Vec<SpectrumPoints> {
    let mz = values_or(batch.column(1), f64::NAN);
    let intensities = values_or(batch.column(2), 0.0);
    let mobility = batch.columns().get(3).map(|column| values_or(column, f64::NAN));
    let mut spectra = Vec::new();
    let mut start = 0;
    for same in batch.column(0).as_primitive::<Int64Type>().values().chunk_by(|a, b| a == b) {
        spectra.push(SpectrumPoints {
            index: same[0],
            mz: mz.slice(start, same.len()),
            intensities: intensities.slice(start, same.len()),
            mobility: mobility.as_ref().map_or_else(ScalarBuffer::default, |values| values.slice(start, same.len())),
        });
        start += same.len();
    }
    spectra
}

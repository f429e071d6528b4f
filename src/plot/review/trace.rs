//! One row of `quantify`, as far as a plot shows it.

use datafusion::arrow::array::{Array, AsArray, RecordBatch};
use datafusion::arrow::datatypes::{Float64Type, Int64Type};

use crate::archive::floats;
use crate::base::error::Result;
use crate::plot::canvas::Point;
use crate::question::trace::TraceColumn;

#[derive(Clone)]
pub(super) struct ReviewedTrace {
    pub(super) run: String,
    pub(super) name: String,
    pub(super) mz: f64,
    pub(super) channel: String,
    pub(super) target: i64,
    pub(super) group: i64,
    pub(super) group_name: Option<String>,
    pub(super) expected_time: Option<f64>,
    pub(super) flags: Vec<String>,
    /// False if its points did not come along.
    pub(super) is_drawn: bool,
    pub(super) points: Vec<Point>,
    /// For each of its points from bound to bound.
    pub(super) baseline: Vec<Point>,
}

impl ReviewedTrace {
    /// `batch` has the columns [`TraceColumn::OF_CURVES`].
    pub(super) fn of_rows(batch: &RecordBatch) -> Result<Vec<Self>> {
        let number = |column: TraceColumn| floats(&batch[column.name()]);
        let (mz, starts, expected) =
            (number(TraceColumn::Mz)?, number(TraceColumn::StartTime)?, number(TraceColumn::ExpectedTime)?);
        let of_row = |row: usize| {
            let text = |column: TraceColumn| {
                let texts = batch[column.name()].as_string::<i32>();
                texts.is_valid(row).then(|| texts.value(row).to_owned())
            };
            let place = |column: TraceColumn| batch[column.name()].as_primitive::<Int64Type>().value(row);
            let list = |column: TraceColumn| {
                batch[column.name()].as_list::<i32>().value(row).as_primitive::<Float64Type>().values().to_vec()
            };
            let times = list(TraceColumn::TraceTimes);
            let from_start = &times[times.partition_point(|&time| time < starts.value(row))..];
            let points = |times: &[f64], column: TraceColumn| {
                let all = times.iter().copied().zip(list(column));
                all.filter(|point| point.0.is_finite() && point.1.is_finite()).collect()
            };
            Self {
                run: text(TraceColumn::Run).unwrap_or_default(),
                name: text(TraceColumn::Name).unwrap_or_default(),
                mz: mz.value(row),
                channel: text(TraceColumn::Channel).unwrap_or_default(),
                target: place(TraceColumn::Target),
                group: place(TraceColumn::Group),
                group_name: text(TraceColumn::GroupName),
                expected_time: expected.is_valid(row).then(|| expected.value(row)),
                flags: text(TraceColumn::Flags).iter().flat_map(|flags| flags.split(',')).map(str::to_owned).collect(),
                is_drawn: batch[TraceColumn::TraceTimes.name()].is_valid(row),
                points: points(&times, TraceColumn::TraceIntensities),
                baseline: points(from_start, TraceColumn::Baseline),
            }
        };
        Ok((0..batch.num_rows()).map(of_row).collect())
    }

    pub(super) fn bounds(&self) -> Option<(f64, f64)> {
        Some((self.baseline.first()?.0, self.baseline.last()?.0))
    }

    pub(super) fn is_found(&self) -> bool {
        self.flags.iter().all(|flag| !flag.starts_with("not_"))
    }

    /// Its points from bound to bound.
    pub(super) fn peak(&self) -> &[Point] {
        let Some((start, end)) = self.bounds() else { return &[] };
        &self.points
            [self.points.partition_point(|point| point.0 < start)..self.points.partition_point(|point| point.0 <= end)]
    }

    /// Its highest point, on its peak or not.
    pub(super) fn top(&self) -> f64 {
        self.points.iter().map(|point| point.1).fold(0.0, f64::max)
    }

    pub(super) fn magnified(&self, factor: f64) -> Self {
        let times = |points: &[Point]| points.iter().map(|&(time, value)| (time, value * factor)).collect();
        Self { points: times(&self.points), baseline: times(&self.baseline), ..self.clone() }
    }

    /// That of its peak, or 0 if it has none.
    pub(super) fn height(&self) -> f64 {
        self.peak().iter().filter(|_| self.is_found()).map(|point| point.1).fold(0.0, f64::max)
    }
}

//! The rows of `quantify` as a batch.

use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, ListArray, RecordBatch, StringArray, new_null_array,
};
use datafusion::arrow::datatypes::Float64Type;

use super::measure::Measured;
use super::relations::PeakRow;
use crate::base::error::Result;
use crate::question::trace::column::TraceColumn;
use crate::question::trace::flags::Flag;
use crate::question::trace::request::Request;
use crate::question::trace::settled::SettledTarget;
use crate::scan::{Column, batch};

/// All rows of one run.
pub(super) struct RunRows<'a> {
    pub(super) request: &'a Request,
    pub(super) run: &'a str,
    pub(super) rows: &'a [PeakRow],
}

impl<'a> RunRows<'a> {
    pub(super) fn batch(&self, columns: &[Column]) -> Result<RecordBatch> {
        let arrays = columns.iter().map(|column| self.array(TraceColumn::of(column)?));
        batch(columns, arrays.collect::<Result<_>>()?, self.rows.len())
    }

    fn target(&self, row: &PeakRow) -> &'a SettledTarget {
        &self.request.targets[row.key.target]
    }

    fn numbers(&self, value: impl Fn(&PeakRow) -> Option<f64>) -> ArrayRef {
        Arc::new(self.rows.iter().map(value).collect::<Float64Array>())
    }

    fn counts(&self, value: impl Fn(&PeakRow) -> usize) -> ArrayRef {
        Arc::new(Int64Array::from_iter_values(self.rows.iter().map(|row| value(row) as i64)))
    }

    fn texts<T: AsRef<str>>(&self, value: impl Fn(&'a PeakRow) -> Option<T>) -> ArrayRef {
        Arc::new(self.rows.iter().map(value).collect::<StringArray>())
    }

    fn lists(&self, values: fn(&Measured) -> Option<&[f64]>) -> ArrayRef {
        let lists = self.rows.iter().map(|row| Some(values(&row.measured)?.iter().copied().map(Some)));
        Arc::new(ListArray::from_iter_primitive::<Float64Type, _, _>(lists))
    }

    fn array(&self, column: TraceColumn) -> Result<ArrayRef> {
        let (request, count) = (self.request, self.rows.len());
        Ok(match column {
            TraceColumn::Run => Arc::new(StringArray::new_repeated(self.run, count)),
            TraceColumn::Name => self.texts(|row| Some(&self.target(row).name)),
            TraceColumn::Mz => self.numbers(|row| Some(row.key.mz)),
            TraceColumn::Channel => self.texts(|row| Some(&row.key.channel)),
            TraceColumn::ApexTime => self.numbers(|row| Some(row.measured.peak?.apex_time)),
            TraceColumn::Height => self.numbers(|row| Some(row.measured.peak.map_or(0.0, |peak| peak.height))),
            TraceColumn::Area => self.numbers(|row| Some(row.measured.peak.map_or(0.0, |peak| peak.area))),
            TraceColumn::StartTime => self.numbers(|row| Some(row.measured.bounds?.0)),
            TraceColumn::EndTime => self.numbers(|row| Some(row.measured.bounds?.1)),
            TraceColumn::Fwhm => self.numbers(|row| row.measured.peak?.fwhm),
            TraceColumn::Scans => self.counts(|row| row.measured.scans),
            TraceColumn::PpmError => self.numbers(|row| row.measured.ppm_error),
            TraceColumn::NetArea => self.numbers(|row| row.measured.net_area),
            TraceColumn::SignalToNoise => self.numbers(|row| row.measured.signal_to_noise),
            TraceColumn::TimeError => {
                self.numbers(|row| Some(row.measured.peak?.apex_time - self.target(row).expected_time?))
            }
            TraceColumn::Ratio => self.numbers(|row| row.ratio),
            TraceColumn::Flags => self.texts(|row| row.measured.flags.text()),
            TraceColumn::Row => Arc::new(Int64Array::from_iter_values(0..count as i64)),
            TraceColumn::Target | TraceColumn::TargetIndex => self.counts(|row| request.namesake(row.key.target)),
            TraceColumn::IsAcquired => Arc::new(BooleanArray::from_iter(
                self.rows.iter().map(|row| Some(!row.measured.flags.has(Flag::NotAcquired))),
            )),
            TraceColumn::Group | TraceColumn::GroupIndex => {
                self.counts(|row| request.group_of(request.namesake(row.key.target)))
            }
            TraceColumn::GroupName => {
                self.texts(|row| Some(&request.texts[self.target(row).ties.peak_group? as usize]))
            }
            TraceColumn::ExpectedTime => self.numbers(|row| self.target(row).expected_time),
            TraceColumn::TraceTimes => self.lists(|own| Some(&own.picture.as_ref()?.times)),
            TraceColumn::TraceIntensities => self.lists(|own| Some(&own.picture.as_ref()?.intensities)),
            TraceColumn::Baseline => self.lists(|own| Some(&own.picture.as_ref()?.baseline)),
            TraceColumn::BaselinePoints => self.lists(|own| Some(own.baseline.as_deref()?)),
            TraceColumn::Kept(place) => request.kept.column(place, self.rows.iter().map(|row| row.key.target))?,
            TraceColumn::SpectrumIndex
            | TraceColumn::Time
            | TraceColumn::Intensity
            | TraceColumn::Message
            | TraceColumn::Findings => new_null_array(&column.data_type(), count),
        })
    }
}

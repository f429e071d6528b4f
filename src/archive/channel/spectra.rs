//! Each channel with its spectra, and the same as the rows that a study index keeps.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Int64Array, ListArray, RecordBatch, StringArray};
use datafusion::arrow::datatypes::{ArrowPrimitiveType, DataType, Float64Type, Int64Type};

use super::grouping::{Channel, Channels};
use super::windows::MzRange;
use crate::archive::attribute::Attribute;
use crate::archive::kinds::Entity;
use crate::archive::open::Archive;
use crate::archive::spectra::SpectrumCatalog;
use crate::error::Result;
use crate::store::Io;

/// A channel, and its spectra by ascending index.
#[derive(Debug, Clone)]
pub(crate) struct ChannelSpectra {
    pub(crate) channel: Channel,
    pub(crate) indexes: Vec<i64>,
    /// With NaN for NULL, as `mobility`.
    pub(crate) times: Vec<f64>,
    pub(crate) mobility: Vec<f64>,
}

impl ChannelSpectra {
    pub(crate) const COLUMNS: [&str; 8] =
        ["channel", "ms_level", "polarity", "lower_mz", "upper_mz", "spectrum_index", "time", "ion_mobility"];

    /// All channels of a run.
    pub(crate) async fn load(io: &Io, archive: &Arc<Archive>) -> Result<Vec<Self>> {
        let catalog = SpectrumCatalog::load(io, archive, Entity::Spectrum).await?;
        let channels = Channels::load(io, &catalog).await?;
        let times = catalog.attribute(io, Attribute::Time).await?;
        let empty = |channel: &Channel| Self {
            channel: channel.clone(),
            indexes: Vec::new(),
            times: Vec::new(),
            mobility: Vec::new(),
        };
        let mut all: Vec<Self> = channels.list.iter().map(empty).collect();
        for (position, &channel) in channels.of_spectrum.iter().enumerate() {
            let own = &mut all[channel as usize];
            own.indexes.push(catalog.indexes[position]);
            own.times.push(times[position]);
            own.mobility.push(channels.mobility[position]);
        }
        Ok(all)
    }

    /// A row for each, with [`Self::COLUMNS`].
    pub(crate) fn to_rows(all: &[Self]) -> Result<RecordBatch> {
        let channels = || all.iter().map(|own| &own.channel);
        let ends =
            |end: fn(&MzRange) -> f64| lists::<Float64Type>(channels().map(|channel| channel.windows.iter().map(end)));
        let columns: [ArrayRef; 8] = [
            Arc::new(StringArray::from_iter_values(channels().map(|channel| &channel.label))),
            Arc::new(Int64Array::from_iter(channels().map(|channel| channel.ms_level))),
            Arc::new(Int64Array::from_iter(channels().map(|channel| channel.polarity))),
            ends(|window| window.low),
            ends(|window| window.high),
            lists::<Int64Type>(all.iter().map(|own| own.indexes.iter().copied())),
            lists::<Float64Type>(all.iter().map(|own| own.times.iter().copied())),
            lists::<Float64Type>(all.iter().map(|own| own.mobility.iter().copied())),
        ];
        Ok(RecordBatch::try_from_iter(Self::COLUMNS.into_iter().zip(columns))?)
    }

    /// The reverse of [`Self::to_rows`]. `column` gives one of the columns as a type.
    pub(crate) fn of_rows(column: impl Fn(&str, &DataType) -> Result<ArrayRef>) -> Result<Vec<Self>> {
        let [label, level, polarity, lower, upper, index, time, mobility] = Self::COLUMNS;
        let numbers = |name| column(name, &DataType::new_list(DataType::Float64, true));
        let labels = column(label, &DataType::Utf8)?;
        let levels = column(level, &DataType::Int64)?;
        let polarities = column(polarity, &DataType::Int64)?;
        let lower = numbers(lower)?;
        let upper = numbers(upper)?;
        let indexes = column(index, &DataType::new_list(DataType::Int64, true))?;
        let times = numbers(time)?;
        let mobility = numbers(mobility)?;
        let whole =
            |values: &ArrayRef, row| values.is_valid(row).then(|| values.as_primitive::<Int64Type>().value(row));
        let of_row = |row: usize| {
            let ends = items::<Float64Type>(&lower, row).iter().zip(items::<Float64Type>(&upper, row));
            let channel = Channel {
                label: labels.as_string::<i32>().value(row).to_owned(),
                ms_level: whole(&levels, row),
                polarity: whole(&polarities, row),
                windows: ends.map(|(&low, &high)| MzRange { low, high }).collect(),
            };
            Self {
                channel,
                indexes: items::<Int64Type>(&indexes, row).to_vec(),
                times: items::<Float64Type>(&times, row).to_vec(),
                mobility: items::<Float64Type>(&mobility, row).to_vec(),
            }
        };
        Ok((0..labels.len()).map(of_row).collect())
    }
}

fn lists<T: ArrowPrimitiveType>(rows: impl Iterator<Item = impl Iterator<Item = T::Native>>) -> ArrayRef {
    Arc::new(ListArray::from_iter_primitive::<T, _, _>(rows.map(|items| Some(items.map(Some)))))
}

fn items<T: ArrowPrimitiveType>(lists: &ArrayRef, row: usize) -> &[T::Native] {
    let lists = lists.as_list::<i32>();
    &lists.values().as_primitive::<T>().values()[lists.offsets()[row] as usize..lists.offsets()[row + 1] as usize]
}

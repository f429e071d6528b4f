//! Each channel with its spectra, and the same as the rows that a study index keeps.

use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, BooleanArray, Int64Array, ListArray, RecordBatch, StringArray,
};
use datafusion::arrow::datatypes::{ArrowPrimitiveType, DataType, Float64Type, Int64Type};

use super::grouping::{Channel, Channels};
use super::monitored::Monitored;
use super::windows::MzRange;
use crate::archive::attribute::Attribute;
use crate::archive::kinds::Entity;
use crate::archive::open::Archive;
use crate::archive::spectra::SpectrumCatalog;
use crate::base::error::Result;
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
    pub(crate) const COLUMNS: [&str; 12] = [
        "channel",
        "ms_level",
        "polarity",
        "lower_mz",
        "upper_mz",
        "spectrum_index",
        "time",
        "ion_mobility",
        "product_lower_mz",
        "product_upper_mz",
        "is_profile",
        "run_has_monitored_ions",
    ];

    /// All channels of a run.
    pub(crate) async fn load(io: &Io, archive: &Arc<Archive>) -> Result<Vec<Self>> {
        let catalog = SpectrumCatalog::load(io, archive, Entity::Spectrum).await?;
        let channels = Channels::load(io, &catalog).await?;
        let times = catalog.attribute(io, Attribute::Time).await?;
        let with_spectra = |(channel, positions): &(Channel, Vec<u32>)| {
            let of_spectra = |values: &[f64]| positions.iter().map(|&at| values[at as usize]).collect();
            Self {
                channel: channel.clone(),
                indexes: positions.iter().map(|&at| catalog.indexes[at as usize]).collect(),
                times: of_spectra(&times),
                mobility: of_spectra(&channels.mobility),
            }
        };
        Ok(channels.list.iter().map(with_spectra).collect())
    }

    /// A row for each channel of a run, with [`Self::COLUMNS`].
    pub(crate) async fn rows_of(io: &Io, archive: &Arc<Archive>) -> Result<RecordBatch> {
        let all = Self::load(io, archive).await?;
        let has_monitored_ions = !Monitored::load(io, archive, true).await?.is_empty();
        let channels = || all.iter().map(|own| &own.channel);
        let ends = |ranges: fn(&Channel) -> &Vec<MzRange>, end: fn(&MzRange) -> f64| {
            lists::<Float64Type>(channels().map(|channel| ranges(channel).iter().map(end)))
        };
        let columns: [ArrayRef; 12] = [
            Arc::new(StringArray::from_iter_values(channels().map(|channel| &channel.label))),
            Arc::new(Int64Array::from_iter(channels().map(|channel| channel.ms_level))),
            Arc::new(Int64Array::from_iter(channels().map(|channel| channel.polarity))),
            ends(|channel| &channel.windows, |range| range.low),
            ends(|channel| &channel.windows, |range| range.high),
            lists::<Int64Type>(all.iter().map(|own| own.indexes.iter().copied())),
            lists::<Float64Type>(all.iter().map(|own| own.times.iter().copied())),
            lists::<Float64Type>(all.iter().map(|own| own.mobility.iter().copied())),
            ends(|channel| &channel.products, |range| range.low),
            ends(|channel| &channel.products, |range| range.high),
            Arc::new(BooleanArray::from(channels().map(|channel| channel.is_profile).collect::<Vec<_>>())),
            Arc::new(BooleanArray::from(vec![has_monitored_ions; all.len()])),
        ];
        Ok(RecordBatch::try_from_iter(Self::COLUMNS.into_iter().zip(columns))?)
    }

    /// The reverse of [`Self::rows_of`], each with whether its run has SRM or SIM chromatograms too. `column` gives one
    /// of the columns as a type.
    pub(crate) fn of_rows(column: impl Fn(&str, &DataType) -> Result<ArrayRef>) -> Result<Vec<(Self, bool)>> {
        let [
            label,
            level,
            polarity,
            lower,
            upper,
            index,
            time,
            mobility,
            product_lower,
            product_upper,
            profile,
            monitored,
        ] = Self::COLUMNS;
        let numbers = |name| column(name, &DataType::new_list(DataType::Float64, true));
        let labels = column(label, &DataType::Utf8)?;
        let levels = column(level, &DataType::Int64)?;
        let polarities = column(polarity, &DataType::Int64)?;
        let windows = [numbers(lower)?, numbers(upper)?];
        let products = [numbers(product_lower)?, numbers(product_upper)?];
        let indexes = column(index, &DataType::new_list(DataType::Int64, true))?;
        let times = numbers(time)?;
        let mobility = numbers(mobility)?;
        let are_profiles = column(profile, &DataType::Boolean)?;
        let have_monitored_ions = column(monitored, &DataType::Boolean)?;
        let whole =
            |values: &ArrayRef, row| values.is_valid(row).then(|| values.as_primitive::<Int64Type>().value(row));
        let ranges = |[lower, upper]: &[ArrayRef; 2], row| {
            let ends = items::<Float64Type>(lower, row).iter().zip(items::<Float64Type>(upper, row));
            ends.map(|(&low, &high)| MzRange { low, high }).collect()
        };
        let of_row = |row: usize| {
            let channel = Channel {
                label: labels.as_string::<i32>().value(row).to_owned(),
                ms_level: whole(&levels, row),
                polarity: whole(&polarities, row),
                windows: ranges(&windows, row),
                products: ranges(&products, row),
                is_profile: are_profiles.as_boolean().value(row),
            };
            let own = Self {
                channel,
                indexes: items::<Int64Type>(&indexes, row).to_vec(),
                times: items::<Float64Type>(&times, row).to_vec(),
                mobility: items::<Float64Type>(&mobility, row).to_vec(),
            };
            (own, have_monitored_ions.as_boolean().value(row))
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

//! Writes the peaks of a load, in the narrowest types that keep their every bit.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Decimal128Array, Float32Array, Float64Array, Int32Array, RecordBatch};
use datafusion::arrow::datatypes::{DataType, Field};

use super::load::Load;
use crate::base::error::Result;
use crate::base::parquet::GroupEncoder;
use crate::index::study::column::MZ;
use crate::index::study::search::column::{INTENSITY, SPECTRUM};
use crate::index::study::{Content, MzSpan, Part};
use crate::write::study_index::parts::{PartBounds, PartLayout, SegmentFolder, in_background};

/// Peak lists have m/z with no more decimal places than this. As doubles they take twice the room.
const MOST_PLACES: i8 = 7;

fn in_units(value: f64, places: i8) -> i64 {
    (value * unit(places) + 0.5) as i64
}

fn unit(places: i8) -> f64 {
    [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7][places as usize]
}

fn narrowest_type(values: &[f64]) -> DataType {
    if values.iter().all(|&value| f64::from(value as f32) == value) {
        return DataType::Float32;
    }
    let mut places = 0;
    let mut highest = 0.0_f64;
    for &value in values {
        // What is exact with some places is so with more, as long as its units are far from filling a double.
        while value <= 0.0 || value >= 1e7 || in_units(value, places) as f64 / unit(places) != value {
            if places == MOST_PLACES {
                return DataType::Float64;
            }
            places += 1;
        }
        highest = highest.max(value);
    }
    DataType::Decimal128(if in_units(highest, places) < 1_000_000_000 { 9 } else { 18 }, places)
}

fn as_type(values: &[f64], ty: &DataType) -> ArrayRef {
    match ty {
        DataType::Float32 => Arc::new(Float32Array::from_iter_values(values.iter().map(|&value| value as f32))),
        DataType::Decimal128(_, places) => {
            let units = values.iter().map(|&value| in_units(value, *places).into());
            Arc::new(Decimal128Array::from_iter_values(units).with_data_type(ty.clone()))
        }
        _ => Arc::new(Float64Array::from(values.to_vec())),
    }
}

/// `groups` are numbers of spectra, and each has some peaks.
pub(super) async fn write_peaks(
    folder: &SegmentFolder,
    load: Arc<Load>,
    groups: Vec<Range<usize>>,
    runs: Range<u32>,
    threads: usize,
) -> Result<Part> {
    let typed = Arc::clone(&load);
    let types = in_background(move || Ok([narrowest_type(&typed.mz), narrowest_type(&typed.intensities)])).await?;
    let fields = vec![
        Field::new(SPECTRUM, DataType::Int32, false),
        Field::new(MZ, types[0].clone(), false),
        Field::new(INTENSITY, types[1].clone(), false),
    ];
    let layout = PartLayout::of_numbers(Content::SearchPeaks, fields, &[SPECTRUM]);
    let precursors = load.precursors.iter().copied().filter(|mz| !mz.is_nan());
    let bounds = PartBounds { runs, mz: MzSpan::of(precursors), ms_level: Some(2) };
    let encode = move |encoder: &GroupEncoder, numbers: Range<usize>| {
        let starts = &load.starts[numbers.start - load.first_number as usize..][..=numbers.len()];
        let peaks = starts[0]..starts[numbers.len()];
        let mut spectra = Vec::with_capacity(peaks.len());
        numbers.zip(&starts[1..]).for_each(|(number, end)| spectra.resize(end - peaks.start, number as i32));
        let columns = vec![
            Arc::new(Int32Array::from(spectra)),
            as_type(&load.mz[peaks.clone()], &types[0]),
            as_type(&load.intensities[peaks], &types[1]),
        ];
        encoder.encode([Ok(RecordBatch::try_new(Arc::clone(&encoder.schema), columns)?)])
    };
    folder.write(&layout, bounds, groups, threads, encode).await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_type_is_narrow_only_if_every_value_fits() {
        assert_eq!(narrowest_type(&[147.125, f64::from(0.1_f32)]), DataType::Float32);
        assert_eq!(narrowest_type(&[147.1, 1666.7926]), DataType::Decimal128(9, 4));
        assert_eq!(narrowest_type(&[147.112_804, 1666.79]), DataType::Decimal128(18, 6));
        for odd in [147.1_f64.next_up(), -0.1, 1e300] {
            assert_eq!(narrowest_type(&[147.1, odd]), DataType::Float64);
        }
    }
}

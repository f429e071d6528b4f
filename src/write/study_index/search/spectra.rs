//! Writes what a shard knows of each spectrum besides its peaks.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, Int32Array, Int64Array, RecordBatch};
use datafusion::arrow::datatypes::{DataType, Field, SchemaRef};

use super::load::{SortedSpectra, SpilledSpectrum};
use crate::archive::Attribute;
use crate::base::error::Result;
use crate::base::parquet::GroupEncoder;
use crate::index::study::column::{RUN_ID, SPECTRUM_INDEX};
use crate::index::study::search::StoredSpectrum;
use crate::index::study::search::column::SPECTRUM;
use crate::index::study::{Content, MzSpan, Part};
use crate::write::study_index::parts::{PartBounds, PartLayout, SegmentFolder};

/// A search holds the peaks of a block at once.
const BLOCK_SPECTRA: usize = 2048;
const BLOCK_PEAKS: usize = 1 << 18;

pub(super) async fn write_spectra(
    folder: &SegmentFolder,
    spectra: Arc<SortedSpectra>,
    runs: Range<u32>,
    threads: usize,
) -> Result<Part> {
    let mut fields = vec![
        Field::new(SPECTRUM, DataType::Int32, false),
        Field::new(RUN_ID, DataType::Int32, false),
        Field::new(SPECTRUM_INDEX, DataType::Int64, false),
    ];
    fields
        .extend(StoredSpectrum::ATTRIBUTES.map(|attribute| Field::new(attribute.name(), attribute.data_type(), true)));
    let layout = PartLayout::of_numbers(Content::SearchSpectra, fields, &[SPECTRUM, Attribute::PrecursorMz.name()]);
    let precursors = spectra.list.iter().map(|own| own.spectrum.precursor()).filter(|mz| !mz.is_nan());
    let bounds = PartBounds { runs, mz: MzSpan::of(precursors), ms_level: Some(2) };
    let count = spectra.list.len();
    let blocks = spectra.cut(0..count, (count / 16).clamp(64, BLOCK_SPECTRA), BLOCK_PEAKS);
    let encode = move |encoder: &GroupEncoder, block: Range<usize>| {
        encoder.encode([batch(&spectra.list[block], &encoder.schema)])
    };
    folder.write(&layout, bounds, blocks, threads, encode).await
}

fn batch(block: &[SpilledSpectrum], schema: &SchemaRef) -> Result<RecordBatch> {
    let spectra = || block.iter().map(|own| &own.spectrum);
    let mut columns: Vec<ArrayRef> = vec![
        Arc::new(Int32Array::from_iter_values(spectra().map(|spectrum| spectrum.number as i32))),
        Arc::new(Int32Array::from_iter_values(spectra().map(|spectrum| spectrum.run_id as i32))),
        Arc::new(Int64Array::from_iter_values(spectra().map(|spectrum| spectrum.index))),
    ];
    for (at, attribute) in StoredSpectrum::ATTRIBUTES.into_iter().enumerate() {
        let values = spectra().map(|spectrum| Some(spectrum.attributes[at]).filter(|value| !value.is_nan()));
        columns.push(match attribute.data_type() {
            DataType::Int64 => Arc::new(Int64Array::from_iter(values.map(|value| value.map(|whole| whole as i64)))),
            _ => Arc::new(Float64Array::from_iter(values)),
        });
    }
    Ok(RecordBatch::try_new(Arc::clone(schema), columns)?)
}

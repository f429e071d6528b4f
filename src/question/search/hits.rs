//! The hits of a search, and their columns.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use datafusion::arrow::datatypes::DataType;

use super::options::SearchOptions;
use super::queries::Queries;
use crate::base::error::Result;
use crate::index::study::search::StoredSpectrum;
use crate::method::similarity::Similarity;
use crate::question::Kept;
use crate::scan::{Column, Role, batch};
use crate::study::Run;

/// The column that tells queries of one name apart.
pub(crate) const QUERY_INDEX: &str = "query_index";
/// How many columns come before the kept ones.
pub(crate) const HIT_COLUMNS: usize = 10;
/// What a network keeps of its queries.
pub(super) const NETWORK_COLUMNS: [(&str, DataType); 2] =
    [("query_run", DataType::Utf8), ("query_spectrum_index", DataType::Int64)];

/// A spectrum of a run, without its peaks. What is not known is NaN.
#[derive(Debug, Clone, Copy)]
pub(super) struct RunSpectrum {
    /// Among the runs that are searched, which are in the order of their names.
    pub(super) run: usize,
    pub(super) index: i64,
    pub(super) precursor: f64,
    pub(super) charge: f64,
    pub(super) polarity: f64,
    pub(super) scan_number: f64,
    pub(super) time: f64,
}

impl RunSpectrum {
    /// `attributes` are those that a shard stores.
    pub(super) fn new(run: usize, index: i64, attributes: [f64; StoredSpectrum::ATTRIBUTES.len()]) -> Self {
        let [precursor, charge, polarity, scan_number, time] = attributes;
        Self { run, index, precursor, charge, polarity, scan_number, time }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Hit {
    pub(super) query: usize,
    pub(super) spectrum: RunSpectrum,
    pub(super) found: Similarity,
}

/// Those of a search that keeps columns of `kept_types`.
pub(super) fn columns(options: &SearchOptions, kept_types: &[DataType]) -> Vec<Column> {
    let of_hits: [Column; HIT_COLUMNS] = [
        Column::new("query", DataType::Utf8, Role::Stored),
        Column::new("run", DataType::Utf8, Role::Run),
        Column::new("spectrum_index", DataType::Int64, Role::Stored),
        Column::new("scan_number", DataType::Int64, Role::Stored),
        Column::new("time", DataType::Float64, Role::Stored),
        Column::new("precursor_mz", DataType::Float64, Role::Stored),
        Column::new("score", DataType::Float64, Role::Stored),
        Column::new("matched_peaks", DataType::Int64, Role::Stored),
        Column::new(QUERY_INDEX, DataType::Int64, Role::Stored),
        Column::new("precursor_difference", DataType::Float64, Role::Stored),
    ];
    let mut columns = of_hits.into();
    let of_network = NETWORK_COLUMNS.map(|(name, _)| name.to_owned());
    Kept::add_columns(&mut columns, if options.network { &of_network } else { &options.keep }, kept_types, "query");
    columns
}

/// Leaves the `top` hits of each query, if there is such a limit, in the order of the result.
pub(super) fn keep_best(hits: &mut Vec<Hit>, top: Option<usize>) {
    let Some(top) = top else { return };
    let place = |hit: &Hit| (hit.spectrum.run, hit.spectrum.index);
    hits.sort_by(|a, b| {
        a.query.cmp(&b.query).then(b.found.score.total_cmp(&a.found.score)).then(place(a).cmp(&place(b)))
    });
    *hits = hits.chunk_by(|a, b| a.query == b.query).flat_map(|own| own.iter().take(top)).copied().collect();
}

pub(super) fn as_batch(hits: &[Hit], columns: &[Column], queries: &Queries, runs: &[Run]) -> Result<RecordBatch> {
    let whole =
        |value: &dyn Fn(&Hit) -> i64| -> ArrayRef { Arc::new(Int64Array::from_iter_values(hits.iter().map(value))) };
    let number = |value: &dyn Fn(&Hit) -> f64| -> ArrayRef {
        Arc::new(hits.iter().map(|hit| Some(value(hit)).filter(|value| !value.is_nan())).collect::<Float64Array>())
    };
    let query = |hit: &Hit| &queries.spectra[hit.query];
    let mut arrays = vec![
        Arc::new(StringArray::from_iter_values(hits.iter().map(|hit| &query(hit).name))),
        Arc::new(StringArray::from_iter_values(hits.iter().map(|hit| &runs[hit.spectrum.run].name))) as ArrayRef,
        whole(&|hit| hit.spectrum.index),
        whole(&|hit| hit.spectrum.scan_number as i64),
        number(&|hit| hit.spectrum.time),
        number(&|hit| hit.spectrum.precursor),
        number(&|hit| hit.found.score),
        whole(&|hit| hit.found.matched_peaks as i64),
        whole(&|hit| queries.places[hit.query]),
        number(&|hit| hit.spectrum.precursor - query(hit).precursor_mz.filter(|&mz| mz > 0.0).unwrap_or(f64::NAN)),
    ];
    arrays.extend(queries.kept.rows(hits.iter().map(|hit| hit.query))?.0);
    batch(columns, arrays, hits.len())
}

//! A peak list as a table, in the form that `search` takes its queries in.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, Int64Array, ListArray, RecordBatch, StringArray};
use datafusion::arrow::datatypes::Float64Type;

use super::options::QuerySpectrum;
use super::query_file::parse_all_spectra;
use crate::base::error::Result;
use crate::store::{Io, Location};

/// A row for each spectrum of `file`, which is MGF, MSP or one of their kin.
pub(crate) async fn read_spectrum_table(io: &Io, file: &Location) -> Result<RecordBatch> {
    let spectra = parse_all_spectra(io, file).await?;
    let integers = |of: fn(&QuerySpectrum) -> Option<i64>| spectra.iter().map(of).collect::<Int64Array>();
    let lists = |of: fn(&(f64, f64)) -> f64| {
        let rows = spectra.iter().map(|spectrum| Some(spectrum.peaks.iter().map(move |peak| Some(of(peak)))));
        ListArray::from_iter_primitive::<Float64Type, _, _>(rows)
    };
    let columns: [(&str, ArrayRef); 6] = [
        ("name", Arc::new(StringArray::from_iter_values(spectra.iter().map(|spectrum| &spectrum.name)))),
        ("precursor_mz", Arc::new(spectra.iter().map(|spectrum| spectrum.precursor_mz).collect::<Float64Array>())),
        ("charge", Arc::new(integers(|spectrum| spectrum.charge.map(i64::from)))),
        ("polarity", Arc::new(integers(|spectrum| spectrum.polarity.map(i64::from)))),
        ("mz", Arc::new(lists(|peak| peak.0))),
        ("intensity", Arc::new(lists(|peak| peak.1))),
    ];
    Ok(RecordBatch::try_from_iter_with_nullable(columns.map(|(name, values)| (name, values, true)))?)
}

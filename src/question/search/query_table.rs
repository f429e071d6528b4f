//! Reads the spectra to search for from a table that has a row for each.

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Float64Array, ListArray, RecordBatch};
use datafusion::arrow::compute::{CastOptions, cast_with_options, concat_batches};
use datafusion::arrow::datatypes::{DataType, Float64Type};

use super::options::{QuerySpectrum, SearchOptions};
use super::queries::{LeftOut, Queries};
use crate::base::error::{At, Result, bad_content};
use crate::base::statement::StatementContext;
use crate::format::plain_key;
use crate::question::Kept;

/// The first of the columns `names` that `table` has, as `ty`. Letter case, spaces and signs do not count.
fn column(table: &RecordBatch, names: &[&str], ty: &DataType) -> Result<Option<ArrayRef>> {
    let fields = table.schema_ref().fields();
    let place = |name: &&str| fields.iter().position(|field| plain_key(field.name()) == plain_key(name));
    let Some(place) = names.iter().find_map(place) else { return Ok(None) };
    let (name, values) = (fields[place].name(), table.column(place));
    // A cast would make a spectrum of each peak.
    if ty.is_nested() && !values.data_type().is_nested() && !values.data_type().is_null() {
        bad_content!(
            "the column '{name}' must hold a list for each spectrum; from a row for each peak, make those with \
             array_agg and GROUP BY"
        );
    }
    let strictly = CastOptions { safe: false, ..CastOptions::default() };
    cast_with_options(values, ty, &strictly).map(Some).at(format_args!("the column '{name}'"))
}

fn lists(table: &RecordBatch, names: &[&str]) -> Result<ListArray> {
    let Some(lists) = column(table, names, &DataType::new_list(DataType::Float64, true))? else {
        bad_content!(
            "there is no column '{}'; query spectra need the lists mz and intensity, and may have name and precursor_mz",
            names[0]
        );
    };
    Ok(lists.as_list().clone())
}

fn numbers_in(lists: &ListArray, row: usize) -> Float64Array {
    if lists.is_valid(row) { lists.value(row).as_primitive().clone() } else { Float64Array::new_null(0) }
}

/// The spectra in `batches`, with the columns that `options` keep. One that has no name is called by its place.
pub(crate) fn read_query_batches(
    batches: &[RecordBatch],
    options: &SearchOptions,
    statement: &StatementContext,
) -> Result<Queries> {
    let Some(first) = batches.first() else { return Ok(Queries::default()) };
    let table = concat_batches(first.schema_ref(), batches)?;
    let all_mz = lists(&table, &["mz", "mz_array"])?;
    let all_intensities = lists(&table, &["intensity", "intensities", "intensity_array"])?;
    let names = column(&table, &["name", "title", "compound_name", "id"], &DataType::Utf8)?;
    let precursors = column(&table, &["precursor_mz", "pepmass"], &DataType::Float64)?;
    let are_centroids = column(&table, &["is_centroid"], &DataType::Boolean)?;
    // Where they are not compared, such columns may hold anything.
    let compared = |names: &[&str], is_compared: bool| {
        if is_compared { column(&table, names, &DataType::Float64) } else { Ok(None) }
    };
    let charges = compared(&["charge", "precursor_charge"], options.same_charge)?;
    let polarities = compared(&["polarity"], options.same_polarity)?;
    let mut queries = Queries::default();
    let mut left_out = LeftOut::default();
    for row in 0..table.num_rows() {
        let (mz, intensities) = (numbers_in(&all_mz, row), numbers_in(&all_intensities, row));
        if mz.len() != intensities.len() {
            bad_content!("spectrum {row} has {} m/z values and {} intensities", mz.len(), intensities.len());
        }
        let peaks: Vec<_> = mz.iter().zip(&intensities).filter_map(|(mz, intensity)| mz.zip(intensity)).collect();
        let filled = |column: &&ArrayRef| column.is_valid(row);
        if peaks.is_empty() {
            left_out.empty += 1;
        } else if are_centroids.as_ref().filter(filled).is_some_and(|flags| !flags.as_boolean().value(row)) {
            left_out.profiles += 1;
        } else {
            let name = names.as_ref().filter(filled).map(|names| names.as_string::<i32>().value(row).to_owned());
            let number = |column: &Option<ArrayRef>| {
                let value = column.as_ref().filter(filled)?.as_primitive::<Float64Type>().value(row);
                (!value.is_nan()).then_some(value)
            };
            let mut spectrum = QuerySpectrum::new(name.unwrap_or_else(|| row.to_string()), number(&precursors), peaks);
            spectrum.charge = number(&charges).map(|charge| charge as i32);
            spectrum.polarity = number(&polarities).map(|sign| sign as i8);
            queries.spectra.push(spectrum);
            queries.places.push(row as i64);
        }
    }
    left_out.warn(statement, "the table of query spectra");
    let headers: Vec<String> = table.schema_ref().fields().iter().map(|field| field.name().clone()).collect();
    let kept = options.keep.iter().map(|name| Ok(table.column(Kept::find(name, &headers)?).clone()));
    queries.kept = Kept(kept.collect::<Result<_>>()?).rows(queries.places.iter().map(|&row| row as usize))?;
    Ok(queries)
}

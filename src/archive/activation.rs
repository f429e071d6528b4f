//! How a precursor was fragmented. Writers store that in columns of its own, or among the parameters.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Float64Array, RecordBatch, StringArray, StructArray};
use datafusion::arrow::datatypes::{DataType, Field, Float64Type};

use super::conform::{Pairing, conform, field_of};
use super::parameters::{TermLists, parameters_type};
use crate::base::error::Result;

pub(crate) const COLLISION_ENERGY: &str = "MS:1000045";
pub(crate) const DISSOCIATION_METHOD: &str = "MS:1000044";

/// The columns of the precursors that may hold something of their activation.
pub(crate) const ACTIVATION_COLUMNS: [&str; 4] =
    ["activation", "parameters", "collision_energy", "dissociation_method"];

/// The kinds of dissociation method in PSI-MS, but for the supplemental ones.
const METHODS: [&str; 23] = [
    "MS:1000133",
    "MS:1000134",
    "MS:1000135",
    "MS:1000136",
    "MS:1000242",
    "MS:1000250",
    "MS:1000262",
    "MS:1000282",
    "MS:1000422",
    "MS:1000433",
    "MS:1000435",
    "MS:1000598",
    "MS:1000599",
    "MS:1001880",
    "MS:1002000",
    "MS:1002472",
    "MS:1002481",
    "MS:1002631",
    "MS:1003181",
    "MS:1003182",
    "MS:1003246",
    "MS:1003247",
    "MS:1003294",
];
const SUPPLEMENTAL_METHODS: [&str; 2] = ["MS:1002678", "MS:1002679"];

/// The columns that have `name`: within the activation, and beside it.
fn stored(precursors: &RecordBatch, name: &str, ty: &DataType) -> Result<Vec<ArrayRef>> {
    let mut columns = Vec::new();
    if let Some(activation) = precursors.column_by_name("activation") {
        columns.extend(field_of(activation, name, ty)?);
    }
    if let Some(column) = precursors.column_by_name(name) {
        columns.push(conform(column, ty, Pairing::ByName)?);
    }
    Ok(columns)
}

fn term_lists(precursors: &RecordBatch) -> Result<Vec<TermLists>> {
    stored(precursors, "parameters", &parameters_type())?.iter().map(TermLists::new).collect()
}

pub(super) fn collision_energies(precursors: &RecordBatch) -> Result<Float64Array> {
    let columns = stored(precursors, "collision_energy", &DataType::Float64)?;
    let lists = term_lists(precursors)?;
    let energy = |row: usize| {
        let column = columns.iter().find(|column| column.is_valid(row));
        let in_column = column.map(|column| column.as_primitive::<Float64Type>().value(row));
        in_column.filter(|energy| !energy.is_nan()).or_else(|| lists.iter().find_map(|terms| energy_among(terms, row)))
    };
    Ok((0..precursors.num_rows()).map(energy).collect())
}

fn energy_among(terms: &TermLists, row: usize) -> Option<f64> {
    let is_energy = |&term: &usize| match terms.accession(term) {
        Some(accession) => accession == COLLISION_ENERGY,
        // OpenMS has written it as a user's parameter.
        None => terms.name(term).eq_ignore_ascii_case("collision energy"),
    };
    terms.of_row(row).filter(is_energy).find_map(|term| terms.number(term))
}

fn dissociation_methods(precursors: &RecordBatch) -> Result<StringArray> {
    let columns = stored(precursors, "dissociation_method", &DataType::Utf8)?;
    let lists = term_lists(precursors)?;
    let method = |row: usize| match columns.iter().find(|column| column.is_valid(row)) {
        Some(column) => Some(column.as_string::<i32>().value(row)),
        None => lists.iter().find_map(|terms| method_among(terms, row)),
    };
    Ok((0..precursors.num_rows()).map(method).collect())
}

/// The accession of the method, or else the value of the general term.
fn method_among(terms: &TermLists, row: usize) -> Option<&str> {
    let first_of =
        |known: &[&str]| terms.of_row(row).filter_map(|term| terms.accession(term)).find(|term| known.contains(term));
    let general = || terms.of_row(row).find(|&term| terms.accession(term) == Some(DISSOCIATION_METHOD));
    first_of(&METHODS)
        .or_else(|| first_of(&SUPPLEMENTAL_METHODS))
        .or_else(|| terms.text(general()?).filter(|text| !text.is_empty()))
}

/// The `activation` of precursors, with its energy and method filled in from wherever they are stored.
pub(crate) fn completed_activation(precursors: &RecordBatch) -> Result<ArrayRef> {
    let mut columns: Vec<(&str, ArrayRef)> = vec![
        ("collision_energy", Arc::new(collision_energies(precursors)?)),
        ("dissociation_method", Arc::new(dissociation_methods(precursors)?)),
    ];
    if let Some(activation) = precursors.column_by_name("activation")
        && let DataType::Struct(fields) = activation.data_type()
    {
        for field in
            fields.iter().filter(|field| !matches!(field.name().as_str(), "collision_energy" | "dissociation_method"))
        {
            columns.extend(
                field_of(activation, field.name(), field.data_type())?.map(|column| (field.name().as_str(), column)),
            );
        }
    }
    let fields = columns.iter().map(|(name, column)| Field::new(*name, column.data_type().clone(), true)).collect();
    Ok(Arc::new(StructArray::try_new(fields, columns.into_iter().map(|(_, column)| column).collect(), None)?))
}

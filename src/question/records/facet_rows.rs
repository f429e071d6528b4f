//! The rows of a table of metadata, as the terms that they stand for.

use std::collections::{BTreeMap, HashMap};

use datafusion::arrow::array::{Array, AsArray, RecordBatch};
use datafusion::arrow::datatypes::{DataType, Float64Type, Int64Type};
use datafusion::arrow::util::display::array_value_to_string;
use serde_json::Value;

use crate::archive::{ColumnTerm, Entity, Kind, MILLISECOND, as_target_and_offsets, isolation_windows, term_of};
use crate::base::error::{At, Result};
use crate::format::terms::{DRIFT_TIME, INVERSE_MOBILITY};
use crate::format::{Param, ParamValue, name_of_term, parameters_from_json};
use crate::store::Io;
use crate::study::Run;

/// The columns that tie rows together or describe the storage, and those that are written from the catalog.
const NO_TERMS: [&str; 21] = [
    "id",
    "time",
    "ms_level",
    "scan_polarity",
    "spectrum_representation",
    "scan_index",
    "precursor_index",
    "product_index",
    "precursor_id",
    "data_processing_id",
    "instrument_configuration_id",
    "spectrum_reference",
    "number_of_data_points",
    "number_of_peaks",
    "number_of_auxiliary_arrays",
    "mz_delta_model",
    "ion_mobility_type",
    "parameters",
    "scan_windows",
    "isolation_window",
    "activation",
];
/// The columns whose values are terms.
const MARKERS: [&str; 5] = [
    "spectrum_type",
    "chromatogram_type",
    "dissociation_method",
    "spectra_combination",
    "ion_mobility_frame_representation",
];

/// The columns of one row, in their order.
pub(super) struct Row(Vec<(String, Value)>);

impl Row {
    pub(super) fn get(&self, name: &str) -> &Value {
        self.0.iter().find(|(own, _)| own == name).map_or(&Value::Null, |(_, value)| value)
    }

    pub(super) fn text(&self, name: &str) -> Option<String> {
        self.get(name).as_str().filter(|text| !text.is_empty()).map(str::to_owned)
    }

    /// A struct within a row, as a row.
    pub(super) fn of(object: &Value) -> Self {
        Self(object.as_object().into_iter().flatten().map(|(name, value)| (name.clone(), value.clone())).collect())
    }
}

#[derive(Default)]
pub(super) struct FacetRows {
    batches: Vec<RecordBatch>,
    /// For the index of each record, its batches and rows.
    places: HashMap<i64, Vec<(usize, usize)>>,
    columns: BTreeMap<String, ColumnTerm>,
}

impl FacetRows {
    pub(super) async fn read(io: &Io, run: &Run, entity: Entity, kind: Kind) -> Result<Self> {
        let Some(facet) = run.archive.facet(io, entity, kind).await? else { return Ok(Self::default()) };
        let names: Vec<&str> =
            facet.fields().map(|field| field.name().as_str()).filter(|name| *name != "auxiliary_arrays").collect();
        let mut rows = Self { columns: facet.terms(), ..Self::default() };
        let mut reader = facet.read(io, &names, 8192).await?;
        while let Some(batch) = reader.next_batch()? {
            for (row, &index) in batch.column(0).as_primitive::<Int64Type>().values().iter().enumerate() {
                rows.places.entry(index).or_default().push((rows.batches.len(), row));
            }
            rows.batches.push(with_true_windows(batch, facet.is_packed()).at(&facet.member.place)?);
        }
        Ok(rows)
    }

    pub(super) fn of_record(&self, index: i64) -> impl Iterator<Item = Row> {
        self.places.get(&index).into_iter().flatten().map(|&(batch, row)| {
            let batch = &self.batches[batch];
            let columns = batch.schema_ref().fields().iter().zip(batch.columns()).skip(1);
            Row(columns.map(|(field, column)| (field.name().clone(), value_at(column, row))).collect())
        })
    }

    pub(super) fn id_of(&self, index: i64) -> Option<&str> {
        let &(batch, row) = self.places.get(&index)?.first()?;
        let ids = self.batches[batch].column_by_name("id")?.as_string_opt::<i32>()?;
        ids.is_valid(row).then(|| ids.value(row))
    }

    /// The terms of the columns of `row`, and then its parameters. `path` leads to a row within a row, and ends in a dot.
    pub(super) fn terms(&self, row: &Row, path: &str) -> Vec<Param> {
        let listed = parameters_from_json(row.get("parameters"));
        let columns = row.0.iter().filter(|(name, _)| !NO_TERMS.contains(&name.as_str()));
        let mut terms: Vec<Param> = columns.filter_map(|(name, value)| self.term(row, path, name, value)).collect();
        // Earlier archives have a term of an unusual unit both in its column and in the list.
        let is_same =
            |a: &Param, b: &Param| a.accession.is_some() && a.accession == b.accession && a.number() == b.number();
        terms.retain(|term| !listed.iter().any(|other| is_same(term, other)));
        terms.extend(listed);
        terms
    }

    fn term(&self, row: &Row, path: &str, name: &str, value: &Value) -> Option<Param> {
        let value = ParamValue::from_json(value)?;
        let stated = self.columns.get(&format!("{path}{name}")).cloned().unwrap_or_default();
        let named =
            |accession: &str, value| Param::term(accession, name_of_term(accession).unwrap_or(accession), value);
        if let ("ion_mobility_value", Some(kind)) = (name, row.text("ion_mobility_type")) {
            let unit = match kind.as_str() {
                DRIFT_TIME => MILLISECOND,
                INVERSE_MOBILITY => "MS:1002814",
                _ => "UO:0000218",
            };
            return Some(named(&kind, Some(value)).with_unit(unit));
        }
        let value = match value {
            ParamValue::String(accession) if stated.is_marker || MARKERS.contains(&name) => {
                return Some(named(&accession, None));
            }
            ParamValue::Boolean(applies) if stated.is_marker => applies.then_some(None)?,
            value => Some(value),
        };
        let usual = term_of(name);
        let accession = usual.map(|(accession, _)| accession.to_owned()).or(stated.accession);
        let known_name = accession.as_deref().and_then(name_of_term).map(str::to_owned);
        let usual_unit =
            if name.starts_with("isolation_window") { Some("MS:1000040") } else { usual.and_then(|(_, unit)| unit) };
        let unit = stated.unit.or(usual_unit.map(str::to_owned));
        Some(Param {
            accession,
            name: known_name.or(stated.name).unwrap_or_else(|| name.replace('_', " ")),
            value,
            unit,
        })
    }
}

/// Early writers stored the limits of a window in the place of its offsets.
fn with_true_windows(batch: RecordBatch, is_packed: bool) -> Result<RecordBatch> {
    let Ok(at) = batch.schema().index_of("isolation_window") else { return Ok(batch) };
    let mut columns = batch.columns().to_vec();
    columns[at] = as_target_and_offsets(&columns[at], &isolation_windows(&batch, is_packed)?)?;
    Ok(RecordBatch::try_from_iter(batch.schema_ref().fields().iter().map(|field| field.name()).zip(columns))?)
}

/// A number that is not finite is no value.
fn value_at(column: &dyn Array, row: usize) -> Value {
    match column.data_type() {
        _ if column.is_null(row) => Value::Null,
        DataType::Int64 => column.as_primitive::<Int64Type>().value(row).into(),
        DataType::Float64 => column.as_primitive::<Float64Type>().value(row).into(),
        DataType::Boolean => column.as_boolean().value(row).into(),
        DataType::Utf8 => column.as_string::<i32>().value(row).into(),
        DataType::List(_) => {
            let items = column.as_list::<i32>().value(row);
            (0..items.len()).map(|item| value_at(&items, item)).collect()
        }
        DataType::Struct(fields) => fields
            .iter()
            .zip(column.as_struct().columns())
            .map(|(field, inner)| (field.name().clone(), value_at(inner, row)))
            .collect(),
        _ => array_value_to_string(column, row).ok().filter(|text| !text.is_empty()).into(),
    }
}

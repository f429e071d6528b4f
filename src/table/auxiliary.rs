//! The `auxiliary_arrays` table: arrays that a writer kept in the metadata, decoded.

use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, Float64Builder, Int64Array, ListBuilder, RecordBatch, StringArray, StructArray,
    UInt32Array,
};
use datafusion::arrow::compute::take;
use datafusion::arrow::datatypes::{DataType, Field, Int64Type};

use super::batches::Batches;
use crate::archive::{Entity, Kind, Pairing, conform, parameter_type, parameters_type};
use crate::base::error::{At, Result};
use crate::codec::array::{ArrayDecoder, ValueType};
use crate::store::Io;
use crate::study::Run;

/// An array of strings, which has no numbers to show.
const TEXT_ARRAY: &str = "MS:1001479";

pub(super) fn columns() -> [(&'static str, DataType); 10] {
    use DataType::{Binary, Float64, Int64, Utf8};
    [
        ("entity_type", Utf8),
        ("entity_index", Int64),
        ("name", Utf8),
        ("unit", Utf8),
        ("values", DataType::new_list(Float64, true)),
        ("accession", Utf8),
        ("data_type", Utf8),
        ("compression", Utf8),
        ("data", Binary),
        ("parameters", parameters_type()),
    ]
}

pub(crate) async fn read(io: &Io, run: &Run, decodes: bool) -> Result<Batches> {
    let mut all: Batches = Box::new(std::iter::empty());
    for entity in Entity::ALL {
        let Some(facet) =
            run.archive.facet(io, entity, Kind::Metadata).await?.filter(|facet| facet.has("auxiliary_arrays"))
        else {
            continue;
        };
        let mut reader = facet.read(io, &["auxiliary_arrays"], 256).await?;
        let mut decoder = decodes.then(|| ArrayDecoder::new(io.options.max_decoded_bytes));
        let batches = std::iter::from_fn(move || reader.next_batch().transpose());
        all = Box::new(
            all.chain(batches.map(move |batch| unnest(&batch?, entity, decoder.as_mut()).at(&facet.member.place))),
        );
    }
    Ok(all)
}

/// One row for each array of a batch of indexes and their lists of arrays.
fn unnest(batch: &RecordBatch, entity: Entity, decoder: Option<&mut ArrayDecoder>) -> Result<RecordBatch> {
    let stored = [("name", parameter_type()), ("data", DataType::Binary), ("parameters", parameters_type())];
    let stored = stored.into_iter().chain(["data_type", "compression", "unit"].map(|name| (name, DataType::Utf8)));
    let stored = DataType::Struct(stored.map(|(name, ty)| Field::new(name, ty, true)).collect());
    let lists = conform(batch.column(1), &DataType::new_list(stored, true), Pairing::ByName)?;
    let lists = lists.as_list::<i32>();
    let owners = batch.column(0).as_primitive::<Int64Type>();
    let places = (0..lists.len()).filter(|&row| lists.is_valid(row));
    let places = places
        .flat_map(|row| (lists.offsets()[row]..lists.offsets()[row + 1]).map(move |at| (owners.value(row), at as u32)));
    let (indexes, places): (Vec<i64>, Vec<u32>) = places.unzip();
    let arrays = take(lists.values(), &UInt32Array::from(places), None)?;
    let [term, data, parameters, types, compressions, units] =
        std::array::from_fn(|at| Arc::clone(arrays.as_struct().column(at)));

    let term: &StructArray = term.as_struct();
    let [accessions, labels, term_units] = [1, 2, 3].map(|at| term.column(at).as_string::<i32>());
    // A non-standard array has its own name as the term's value.
    let own_names = term.column(0).as_struct().column(2).as_string::<i32>();
    let names: StringArray =
        own_names.iter().zip(labels).map(|(own, label)| own.filter(|own| !own.is_empty()).or(label)).collect();
    let units: StringArray =
        units.as_string::<i32>().iter().zip(term_units).map(|(unit, of_term)| unit.or(of_term)).collect();

    let mut columns: Vec<(&str, ArrayRef)> = Vec::new();
    if let Some(decoder) = decoder {
        let mut values = ListBuilder::new(Float64Builder::new());
        let mut numbers = Vec::new();
        for (at, payload) in data.as_binary::<i32>().iter().enumerate() {
            let ty = types.as_string::<i32>().value(at);
            let compression =
                Some(compressions.as_string::<i32>().value(at)).filter(|term| !term.is_empty()).unwrap_or("MS:1000576");
            let Some(payload) = payload.filter(|_| ty != TEXT_ARRAY) else {
                values.append_null();
                continue;
            };
            numbers.clear();
            let decoded = ValueType::parse(ty)
                .and_then(|ty| ty.read_floats(decoder.decode(payload, compression, ty)?, &mut numbers));
            decoded.at(format_args!("{} {}: the auxiliary array '{}'", entity.name(), indexes[at], names.value(at)))?;
            values.values().append_slice(&numbers);
            values.append(true);
        }
        columns.push(("values", Arc::new(values.finish())));
    }
    columns.extend([
        ("entity_type", Arc::new(StringArray::from(vec![entity.name(); indexes.len()])) as ArrayRef),
        ("entity_index", Arc::new(Int64Array::from(indexes))),
        ("name", Arc::new(names)),
        ("unit", Arc::new(units)),
        ("accession", Arc::new(accessions.clone())),
        ("data_type", types),
        ("compression", compressions),
        ("data", data),
        ("parameters", parameters),
    ]);
    Ok(RecordBatch::try_from_iter(columns)?)
}

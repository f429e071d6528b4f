//! The columns of each table: those that it always has, then the union of what its runs store.

use std::collections::HashSet;
use std::future::ready;
use std::sync::Arc;

use datafusion::arrow::datatypes::DataType::{self, Binary, Float64, Int64, Utf8};
use datafusion::arrow::datatypes::{Field, Fields};
use futures::FutureExt;

use super::list::{Content, Table};
use crate::archive::{Attribute, Entity, Kind, common_type_of, parameters_type};
use crate::base::error::Result;
use crate::scan::{Column, Role, View};
use crate::store::Io;
use crate::study::{Run, Study, spawned};

fn stored<const N: usize>(columns: [(&str, DataType); N]) -> impl Iterator<Item = Column> {
    columns.into_iter().map(|(name, ty)| Column::new(name, ty, Role::Stored))
}

fn attributes<const N: usize>(attributes: [Attribute; N]) -> impl Iterator<Item = Column> {
    attributes.into_iter().map(Column::attribute)
}

fn structure(numbers: &[&str], texts: &[&str]) -> DataType {
    let fields = numbers
        .iter()
        .map(|name| Field::new(*name, Float64, true))
        .chain(texts.iter().map(|name| Field::new(*name, Utf8, true)));
    DataType::Struct(fields.chain([Field::new("parameters", parameters_type(), true)]).collect())
}

/// The type of the axis and the arrays.
fn value_type(view: View) -> DataType {
    if view == View::Arrays { DataType::new_list(Float64, true) } else { Float64 }
}

fn signal_columns(view: View) -> Vec<Column> {
    use Attribute::{IsolationLower, IsolationUpper, MsLevel, Polarity, PrecursorMz, Time};
    let numbers = || DataType::new_list(Float64, true);
    let point = [
        Column::new(view.entity().axis().0, value_type(view), Role::Axis),
        Column::new("intensity", value_type(view), Role::Array),
    ];
    match (view, view.entity()) {
        (View::Chunks(_), _) => attributes([Time, MsLevel])
            .chain([
                Column::new("mz_chunk_start", Float64, Role::ChunkStart),
                Column::new("mz_chunk_end", Float64, Role::ChunkEnd),
            ])
            .chain(stored([("mz_chunk_values", numbers()), ("chunk_encoding", Utf8), ("intensity", numbers())]))
            .chain(stored([("mz_numpress_linear_bytes", Binary), ("intensity_numpress_slof_bytes", Binary)]))
            .chain([Column::new("mz_delta_model", numbers(), Role::Model)])
            .collect(),
        (_, Entity::Spectrum) => attributes([Time, MsLevel])
            .chain(point)
            .chain(attributes([Polarity, PrecursorMz, IsolationLower, IsolationUpper]))
            .collect(),
        (_, Entity::Chromatogram) => point.into(),
        (_, Entity::WavelengthSpectrum) => attributes([Time]).chain(point).collect(),
    }
}

fn facet_columns(entity: Entity, kind: Kind) -> Vec<Column> {
    use Attribute::{
        CollisionEnergy, IsCentroid, IsolationLower, IsolationUpper, MsLevel, Polarity, PrecursorCharge, PrecursorMz,
        ProductMz, ScanNumber, Time,
    };
    let id = stored([("id", Utf8)]);
    let counts =
        stored([("number_of_data_points", Int64), ("data_processing_id", Utf8), ("number_of_auxiliary_arrays", Int64)]);
    let representation = stored([("spectrum_representation", Utf8), ("spectrum_type", Utf8)]);
    let mobility = stored([("ion_mobility_value", Float64), ("ion_mobility_type", Utf8)]);
    let window = structure(
        &["isolation_window_target_mz", "isolation_window_lower_offset", "isolation_window_upper_offset"],
        &[],
    );
    let isolation =
        stored(super::facets::ISOLATION.map(|(name, _)| (name, Float64))).chain(stored([("isolation_window", window)]));
    match (kind, entity) {
        (Kind::Scans, _) => {
            stored([("scan_index", Int64), ("scan_start_time", Float64), ("preset_scan_configuration", Int64)])
                .chain(stored([("filter_string", Utf8), ("ion_injection_time", Float64)]))
                .chain(mobility)
                .chain(stored([("instrument_configuration_id", Int64), ("spectrum_reference", Utf8)]))
                .chain(stored([(
                    "scan_windows",
                    DataType::new_list(structure(&["scan_window_lower_limit", "scan_window_upper_limit"], &[]), true),
                )]))
                .collect()
        }
        (Kind::Precursors, _) => stored([("precursor_index", Int64), ("precursor_id", Utf8)])
            .chain(isolation)
            .chain(stored([("activation", structure(&["collision_energy"], &["dissociation_method"]))]))
            .collect(),
        (Kind::SelectedIons, _) => stored([
            ("precursor_index", Int64),
            ("selected_ion_mz", Float64),
            ("charge_state", Int64),
            ("intensity", Float64),
        ])
        .chain(mobility)
        .collect(),
        (Kind::Products, _) => stored([("product_index", Int64)]).chain(isolation).collect(),
        (_, Entity::Spectrum) => id
            .chain(attributes([
                Time,
                MsLevel,
                Polarity,
                IsCentroid,
                PrecursorMz,
                PrecursorCharge,
                IsolationLower,
                IsolationUpper,
            ]))
            .chain(stored([
                ("total_ion_current", Float64),
                ("base_peak_mz", Float64),
                ("base_peak_intensity", Float64),
            ]))
            .chain(representation)
            .chain(stored([
                ("lowest_observed_mz", Float64),
                ("highest_observed_mz", Float64),
                ("number_of_peaks", Int64),
            ]))
            .chain(counts)
            .chain(stored([("mz_delta_model", DataType::new_list(Float64, true))]))
            .chain(attributes([ScanNumber, CollisionEnergy]))
            .chain([Column::channel()])
            .collect(),
        (_, Entity::Chromatogram) => id
            .chain(stored([("chromatogram_type", Utf8)]))
            .chain(attributes([Polarity, PrecursorMz, IsolationLower, IsolationUpper]))
            .chain(counts)
            .chain(attributes([ProductMz]))
            .collect(),
        (_, Entity::WavelengthSpectrum) => id
            .chain(attributes([Time]))
            .chain(representation)
            .chain(stored([
                ("lowest_observed_wavelength", Float64),
                ("highest_observed_wavelength", Float64),
                ("lambda_max", Float64),
            ]))
            .chain(stored([("base_peak_intensity", Float64), ("total_ion_current", Float64)]))
            .chain(counts)
            .collect(),
    }
}

/// The columns that one run stores for a table.
pub(super) async fn stored_columns(io: Io, run: Run, content: Content) -> Result<Vec<Column>> {
    let mut columns = Vec::new();
    match content {
        Content::Signal(view) => {
            let signals = view.members().iter().map(|&kind| run.archive.signal(&io, view.entity(), kind));
            for signal in futures::future::try_join_all(signals.collect::<Vec<_>>()).await?.iter().flatten() {
                let layout = &signal.layout;
                match view {
                    View::Chunks(_) if layout.chunks.is_none() => {}
                    View::Chunks(_) => {
                        columns.extend(
                            layout.columns.iter().map(|(name, field)| {
                                Column::new(name, common_type_of(field.data_type()), Role::Stored)
                            }),
                        );
                    }
                    _ => columns.extend(
                        layout.arrays.iter().map(|array| Column::new(&array.name, value_type(view), Role::Array)),
                    ),
                }
            }
            // A run whose metadata cannot be opened is a bad source, and is best found out now.
            if io.options.skip_bad_sources {
                run.archive.facet(&io, view.entity(), Kind::Metadata).await?;
            }
        }
        Content::Facet(entity, kind) => {
            if let Some(facet) = run.archive.facet(&io, entity, kind).await? {
                let fields = facet
                    .fields()
                    .filter(|field| !matches!(field.name().as_str(), "auxiliary_arrays" | "scan_polarity"));
                columns.extend(fields.map(|field| Column::new(field.name(), field.data_type().clone(), Role::Stored)));
            }
        }
        Content::AuxiliaryArrays | Content::Runs => {}
    }
    Ok(columns)
}

/// What each run stores for `table`. Of the cataloged runs that have the same columns, only the first tells them.
async fn survey(io: &Io, study: &mut Study, table: Table) -> Result<Vec<Vec<Column>>> {
    let role = match table.content {
        Content::Signal(view) if !matches!(view, View::Chunks(_)) => Role::Array,
        _ => Role::Stored,
    };
    let mut told = HashSet::new();
    let ask = |run: &Run| {
        let columns = run.cataloged.as_ref().map(|cataloged| &cataloged.entry().columns);
        let Some((set, fields)) = columns.and_then(|set| Some((set, set.of_table(table.name)?))) else {
            return spawned(stored_columns(io.clone(), run.clone(), table.content));
        };
        let fields = if told.insert(Arc::as_ptr(set).addr()) { &fields[..] } else { &[] };
        ready(Ok(fields.iter().map(|field| Column::new(field.name(), field.data_type().clone(), role)).collect()))
            .boxed()
    };
    study.survey(io, ask).await
}

/// The columns of a table over `study`. Runs that turn out to be bad sources may be left out of it.
pub(super) async fn discover(io: &Io, study: &mut Study, table: Table) -> Result<Vec<Column>> {
    let index = |entity: Entity| {
        Column::new(
            if entity == Entity::Chromatogram { "chromatogram_index" } else { "spectrum_index" },
            Int64,
            Role::Index,
        )
    };
    let mut columns = vec![Column::new("run", Utf8, Role::Run)];
    match table.content {
        Content::Signal(view) => columns.extend([index(view.entity())].into_iter().chain(signal_columns(view))),
        Content::Facet(entity, kind) => {
            columns.extend(
                [index(entity)]
                    .into_iter()
                    .chain(facet_columns(entity, kind))
                    .chain(stored([("parameters", parameters_type())])),
            );
        }
        Content::AuxiliaryArrays => columns.extend(stored(super::auxiliary::columns())),
        Content::Runs => columns.extend(stored(super::runs::columns())),
    }
    for found in survey(io, study, table).await?.into_iter().flatten() {
        let is_same = |known: &&mut Column| {
            known.stored_name == found.stored_name
                && (known.role == found.role || (found.role == Role::Stored && known.role != Role::Run))
        };
        match columns.iter_mut().find(is_same) {
            Some(known) if known.role == Role::Stored => {
                known.field =
                    Field::new(known.name(), unite(known.field.data_type(), found.field.data_type()), true).into();
            }
            Some(_) => {}
            None => add(&mut columns, found, "stored_"),
        }
    }
    if let Some(at) = columns.iter().position(|column| column.name() == "parameters") {
        columns[at..].rotate_left(1);
    }
    for field in study.folder_fields() {
        add(&mut columns, Column::new(field.name(), field.data_type().clone(), Role::Folder), "folder_");
    }
    Ok(columns)
}

/// Adds a column, with `prefix` before its name if that is taken.
fn add(columns: &mut Vec<Column>, mut column: Column, prefix: &str) {
    while columns.iter().any(|known| known.name() == column.name()) {
        column.field = Field::new(format!("{prefix}{}", column.name()), column.field.data_type().clone(), true).into();
    }
    columns.push(column);
}

/// A type that holds the values of both.
fn unite(a: &DataType, b: &DataType) -> DataType {
    match (a, b) {
        _ if a == b => a.clone(),
        (DataType::Null, other) | (other, DataType::Null) => other.clone(),
        (Int64, Float64) | (Float64, Int64) => Float64,
        (DataType::List(a), DataType::List(b)) => DataType::new_list(unite(a.data_type(), b.data_type()), true),
        (DataType::Struct(a), DataType::Struct(b)) => {
            let shared = a.iter().map(|field| {
                let other = b.find(field.name()).map_or(&DataType::Null, |(_, other)| other.data_type());
                Field::new(field.name(), unite(field.data_type(), other), true).into()
            });
            DataType::Struct(
                shared.chain(b.iter().filter(|field| a.find(field.name()).is_none()).cloned()).collect::<Fields>(),
            )
        }
        (nested, _) | (_, nested) if nested.is_nested() => nested.clone(),
        _ => Utf8,
    }
}

//! What a table shows of the signal, and where the values of each of its columns come from.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::{DataType, Field, FieldRef, Schema, SchemaRef};
use datafusion::common::Statistics;
use datafusion::common::stats::Precision;

use crate::archive::{Attribute, Channels, Entity, Kind, Layout};
use crate::base::error::Result;
use crate::study::Run;

/// The signal that a table shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum View {
    /// Each spectrum once: from the data arrays where it has rows there, else from the peaks.
    Points(Entity),
    /// The peaks member, and centroid spectra that are stored only among the data arrays.
    Peaks,
    /// The points of each spectrum as lists, in one row.
    Arrays,
    /// The stored chunks of one member of the spectra.
    Chunks(Kind),
    /// Every point of one member.
    Member(Entity, Kind),
}

impl View {
    pub(crate) fn entity(self) -> Entity {
        match self {
            Self::Points(entity) | Self::Member(entity, _) => entity,
            _ => Entity::Spectrum,
        }
    }

    /// The members that it reads. A spectrum comes from the first that has it.
    pub(crate) fn members(self) -> &'static [Kind] {
        match self {
            Self::Points(_) | Self::Arrays => &[Kind::DataArrays, Kind::Peaks],
            Self::Peaks => &[Kind::Peaks, Kind::DataArrays],
            Self::Chunks(Kind::Peaks) | Self::Member(_, Kind::Peaks) => &[Kind::Peaks],
            Self::Chunks(_) | Self::Member(..) => &[Kind::DataArrays],
        }
    }

    pub(crate) fn stored_size(self, run: &Run) -> u64 {
        self.members().iter().map(|&kind| run.archive.member_size(self.entity(), kind)).fold(0, u64::saturating_add)
    }
}

/// Where a column's values come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Role {
    Run,
    Folder,
    Index,
    Attribute(Attribute),
    Axis,
    /// A decoded array beside the axis.
    Array,
    ChunkStart,
    ChunkEnd,
    /// The spectrum's spacing model.
    Model,
    /// The label of the spectrum's channel.
    Channel,
    /// A column as it is stored.
    Stored,
}

impl Role {
    pub(crate) fn is_per_run(self) -> bool {
        matches!(self, Self::Run | Self::Folder)
    }

    pub(crate) fn is_per_spectrum(self) -> bool {
        matches!(self, Self::Run | Self::Folder | Self::Index | Self::Attribute(_))
    }
}

/// A column of a table.
#[derive(Debug, Clone)]
pub(crate) struct Column {
    pub(crate) field: FieldRef,
    pub(crate) role: Role,
    /// The name in the archive, which differs from the field's where that was taken.
    pub(crate) stored_name: String,
}

impl Column {
    pub(crate) fn new(name: &str, ty: DataType, role: Role) -> Self {
        let nullable = !matches!(role, Role::Run | Role::Index | Role::Axis);
        Self { field: Arc::new(Field::new(name, ty, nullable)), role, stored_name: name.to_owned() }
    }

    pub(crate) fn attribute(attribute: Attribute) -> Self {
        Self::new(attribute.name(), attribute.data_type(), Role::Attribute(attribute))
    }

    /// Its stored name is no archive's, so that a stored column `channel` stays apart from it.
    pub(crate) fn channel() -> Self {
        Self { stored_name: Channels::STORED_NAME.to_owned(), ..Self::new("channel", DataType::Utf8, Role::Channel) }
    }

    pub(crate) fn name(&self) -> &str {
        self.field.name()
    }

    pub(crate) fn schema(columns: &[Self]) -> SchemaRef {
        Arc::new(Schema::new(columns.iter().map(|column| Arc::clone(&column.field)).collect::<Vec<_>>()))
    }
}

/// The index, the axis, and then every array that one of `layouts` has.
pub(crate) fn all_columns<'a>(entity: Entity, layouts: impl IntoIterator<Item = &'a Layout>) -> Vec<Column> {
    let mut columns = vec![
        Column::new("spectrum_index", DataType::Int64, Role::Index),
        Column::new(entity.axis().0, DataType::Float64, Role::Axis),
    ];
    for array in layouts.into_iter().flat_map(|layout| &layout.arrays) {
        if columns[2..].iter().all(|column| column.stored_name != array.name) {
            columns.push(Column {
                stored_name: array.name.clone(),
                ..Column::new(&format!("array {}", array.name), DataType::Float64, Role::Array)
            });
        }
    }
    columns
}

/// A batch of `rows` rows, which may have no columns.
pub(crate) fn batch(columns: &[Column], arrays: Vec<ArrayRef>, rows: usize) -> Result<RecordBatch> {
    Ok(RecordBatch::try_new_with_options(
        Column::schema(columns),
        arrays,
        &RecordBatchOptions::new().with_row_count(Some(rows)),
    )?)
}

/// Statistics that say no more than that there are about `rows` rows.
pub(crate) fn estimate(columns: &[Column], rows: usize) -> Statistics {
    Statistics::new_unknown(&Column::schema(columns))
        .with_num_rows(Precision::Inexact(rows))
        .with_total_byte_size(Precision::Inexact(rows.saturating_mul(8 * columns.len().max(1))))
}

//! What a scan is to do, as plain data: which signal, which columns, which rows, and who reads what.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, FieldRef, Schema, SchemaRef};

use crate::archive::{Attribute, Entity, Kind, Run};
use crate::scan::filter::Predicate;

/// The signal that a table shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum View {
    /// Each spectrum once: from the data arrays where it has rows there, else from the peaks.
    Points(Entity),
    /// The peaks member, and centroid spectra that are stored only among the data arrays.
    Peaks,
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
            Self::Points(_) => &[Kind::DataArrays, Kind::Peaks],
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

    pub(crate) fn name(&self) -> &str {
        self.field.name()
    }

    pub(crate) fn schema(columns: &[Self]) -> SchemaRef {
        Arc::new(Schema::new(columns.iter().map(|column| Arc::clone(&column.field)).collect::<Vec<_>>()))
    }
}

/// One partition's part of one run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Share {
    pub(crate) run: usize,
    pub(crate) part: usize,
    pub(crate) parts: usize,
}

/// Splits large runs among all partitions, and deals the others out whole, the emptiest first.
fn deal(sizes: &[u64], partitions: usize, least_share: u64) -> Vec<Vec<Share>> {
    let total = sizes.iter().copied().fold(0, u64::saturating_add);
    let large = (total / (8 * partitions as u64)).max(least_share.saturating_mul(2));
    let mut hands = vec![(0_u64, Vec::new()); partitions];
    for (run, &size) in sizes.iter().enumerate() {
        if size >= large {
            // A query may need only one part, so the first goes to another partition for each run.
            for (at, (_, shares)) in hands.iter_mut().enumerate() {
                shares.push(Share { run, part: (at + run) % partitions, parts: partitions });
            }
        } else if let Some((load, shares)) = hands.iter_mut().min_by_key(|(load, _)| *load) {
            *load += size + 1;
            shares.push(Share { run, part: 0, parts: 1 });
        }
    }
    hands.into_iter().map(|(_, shares)| shares).collect()
}

#[derive(Debug, Clone)]
pub(crate) struct ScanSpec {
    pub(crate) view: View,
    /// The runs that the predicate leaves.
    pub(crate) runs: Vec<Run>,
    pub(crate) columns: Vec<Column>,
    pub(crate) predicate: Predicate,
    /// Whether the query may stop after a few rows, so that reading ahead would be wasted.
    pub(crate) is_limited: bool,
    /// The fewest stored bytes that are worth a partition of their own.
    pub(crate) least_share: u64,
    pub(crate) shares: Vec<Vec<Share>>,
    /// Whether to fail on values that lie outside the bounds which pruning relies on.
    pub(crate) verifies_bounds: bool,
}

impl ScanSpec {
    /// A scan of all rows of `runs`, over `partitions`.
    pub(crate) fn new(view: View, runs: Vec<Run>, columns: Vec<Column>, partitions: usize, least_share: u64) -> Self {
        let sizes: Vec<u64> = runs.iter().map(|run| view.stored_size(run)).collect();
        let (predicate, shares) = (Predicate::analyze(&[], &columns).0, deal(&sizes, partitions.max(1), least_share));
        Self { view, runs, columns, predicate, is_limited: false, least_share, shares, verifies_bounds: false }
    }

    pub(crate) fn wants(&self, role: Role) -> bool {
        self.columns.iter().any(|column| column.role == role)
    }
}

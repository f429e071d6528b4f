//! The rows of one run's spectra, scans, precursors and the like: stored columns, and those worked out from them.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Float64Array, RecordBatch, StringArray};
use datafusion::arrow::datatypes::Int64Type;

use super::batches::Batches;
use crate::archive::{
    ACTIVATION_COLUMNS, Channels, Entity, Isolation, Kind, SpectrumCatalog, completed_activation, isolation_windows,
};
use crate::base::error::{At, Result};
use crate::scan::{Column, Role, RowsOfSpectrum, SpectrumColumns};
use crate::store::Io;
use crate::study::Run;

type WindowPart = fn(&Isolation) -> f64;

/// The columns that are worked out from an isolation window, whichever way it is stored.
pub(super) const ISOLATION: [(&str, WindowPart); 3] = [
    ("isolation_target_mz", |window| window.target),
    ("isolation_lower_mz", |window| window.lower),
    ("isolation_upper_mz", |window| window.upper),
];

/// Batches that begin with the index, and have those of `columns` that the run can give.
pub(super) async fn read(io: &Io, run: &Run, entity: Entity, kind: Kind, columns: Arc<[Column]>) -> Result<Batches> {
    let Some(facet) = run.archive.facet(io, entity, kind).await? else { return Ok(Box::new(std::iter::empty())) };
    let mut attributes = None;
    if columns.iter().any(|column| matches!(column.role, Role::Attribute(_))) {
        let roles = columns.iter().map(|column| column.role).collect();
        attributes = Some(SpectrumColumns::load(io, run, entity, roles).await?);
    }
    let mut channels = None;
    if columns.iter().any(|column| column.role == Role::Channel) {
        let catalog = SpectrumCatalog::load(io, &run.archive, entity).await?;
        channels = Some((Channels::load(io, &catalog).await?, catalog));
    }
    let mut names = Vec::new();
    for column in columns.iter().filter(|column| column.role == Role::Stored) {
        names.push(column.stored_name.as_str());
        if window_part(column).is_some() {
            names.push("isolation_window");
        } else if kind == Kind::Precursors && column.stored_name == "activation" {
            names.extend(ACTIVATION_COLUMNS);
        }
    }
    let mut reader = facet.read(io, &names, 4096).await?;
    let derived = Derived { kind, is_packed: facet.is_packed(), attributes, channels, columns };
    let batches = std::iter::from_fn(move || reader.next_batch().transpose());
    Ok(Box::new(batches.map(move |stored| derived.add_to(&stored?).at(&facet.member.place))))
}

fn window_part(column: &Column) -> Option<WindowPart> {
    ISOLATION.iter().find(|(name, _)| *name == column.stored_name).map(|(_, part)| *part)
}

/// What it takes to work out the columns that are not stored as they are shown.
struct Derived {
    kind: Kind,
    is_packed: bool,
    attributes: Option<SpectrumColumns>,
    channels: Option<(Arc<Channels>, SpectrumCatalog)>,
    columns: Arc<[Column]>,
}

impl Derived {
    fn add_to(&self, stored: &RecordBatch) -> Result<RecordBatch> {
        let mut arrays = vec![("", Arc::clone(stored.column(0)), true)];
        for column in self.columns.iter() {
            let array = self.work_out(column, stored)?.or_else(|| stored.column_by_name(&column.stored_name).cloned());
            arrays.extend(array.map(|array| (column.stored_name.as_str(), array, true)));
        }
        Ok(RecordBatch::try_from_iter_with_nullable(arrays)?)
    }

    fn work_out(&self, column: &Column, stored: &RecordBatch) -> Result<Option<ArrayRef>> {
        if let (Role::Attribute(_), Some(attributes)) = (column.role, &self.attributes) {
            let indexes = stored.column(0).as_primitive::<Int64Type>().values();
            let rows: Vec<_> = indexes.iter().map(|&spectrum| RowsOfSpectrum { spectrum, rows: 1 }).collect();
            return attributes.column(column, &rows, rows.len()).map(Some);
        }
        if let (Role::Channel, Some((channels, catalog))) = (column.role, &self.channels) {
            let label = |&index: &i64| Some(channels.label_of(catalog.position(index)?));
            let indexes = stored.column(0).as_primitive::<Int64Type>().values();
            return Ok(Some(Arc::new(indexes.iter().map(label).collect::<StringArray>())));
        }
        if let Some(part) = window_part(column)
            && stored.column_by_name("isolation_window").is_some()
        {
            let windows = isolation_windows(stored, self.is_packed)?;
            let mz = windows.iter().map(part).map(|mz| (!mz.is_nan()).then_some(mz));
            return Ok(Some(Arc::new(mz.collect::<Float64Array>())));
        }
        if self.kind == Kind::Precursors && column.stored_name == "activation" {
            return completed_activation(stored).map(Some);
        }
        Ok(None)
    }
}

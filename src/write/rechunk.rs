//! Copies an archive into a writer, to cut or encode it anew.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, Float64Array, Int64Array, RecordBatch, StructArray};
use datafusion::arrow::datatypes::{DataType, Field, Int64Type};
use datafusion::execution::TaskContext;
use futures::TryStreamExt;

use super::archive::ArchiveWriter;
use crate::archive::{
    self, Attribute, Entity, INTENSITY, ION_MOBILITY, Kind, NON_STANDARD, Run, SpectrumCatalog, floats,
    isolation_bounds, term_of,
};
use crate::error::{At, Result};
use crate::format::DataArray;
use crate::progress::Progress;
use crate::scan::{self, NULL, ScanSpec, View, is_null};
use crate::store::Io;

/// How many points of each record went into each member.
type Counts = HashMap<(Entity, Kind, i64), usize>;

/// One archive on its way into a writer.
pub(super) struct Rechunk<'a> {
    pub(super) task: Arc<TaskContext>,
    pub(super) io: &'a Io,
    pub(super) run: &'a Run,
    pub(super) writer: &'a mut ArchiveWriter,
    pub(super) progress: &'a Progress,
}

impl Rechunk<'_> {
    /// Returns what could not be carried over.
    pub(super) async fn copy(mut self) -> Result<Vec<String>> {
        let archive = &self.run.archive;
        self.writer.describe(archive.description(self.io).await?);
        let mut lost: Vec<String> = archive.other_members().iter().map(|name| format!("the member {name}")).collect();
        let mut counts = Counts::new();
        for entity in Entity::ALL {
            for kind in Kind::ALL {
                if kind.is_signal() {
                    self.copy_signal(entity, kind, &mut counts, &mut lost).await?;
                } else {
                    self.copy_facet(entity, kind, &counts).await?;
                }
            }
        }
        Ok(lost.into_iter().map(|what| format!("not carried over: {what}")).collect())
    }

    async fn copy_signal(&mut self, entity: Entity, kind: Kind, counts: &mut Counts, lost: &mut Vec<String>) -> Result {
        let Some(signal) = self.run.archive.signal(self.io, entity, kind).await? else { return Ok(()) };
        let layout = &signal.layout;
        for array in layout.arrays.iter().filter(|array| array.stored.len() > 1) {
            lost.push(format!(
                "the separate types and units of the {} columns of {}, which became one",
                array.stored.len(),
                array.name
            ));
        }
        let unread = layout.columns.len() - layout.chunks.map_or(0, |_| 3).min(layout.columns.len());
        if unread > layout.arrays.iter().chain([&layout.axis]).map(|array| array.stored.len()).sum() {
            lost.push(format!("columns of {} that hold no numeric array", signal.member.place));
        }
        let axis = DataArray { ty: layout.axis.stored[0].ty, ..DataArray::axis(entity, Vec::new()) };
        let empty: Vec<DataArray> = [axis].into_iter().chain(layout.arrays.iter().map(term_for)).collect();
        let catalog = SpectrumCatalog::load(self.io, &self.run.archive, entity).await?;
        let centroids = catalog.attribute(self.io, Attribute::IsCentroid).await?;
        let spec = ScanSpec::new(
            View::Member(entity, kind),
            vec![self.run.clone()],
            scan::all_columns(entity, [&**layout]),
            1,
            1 << 20,
        );
        let mut batches = scan::read(Arc::clone(&self.task), self.io, spec)?;
        let mut write = |(index, mut arrays): (i64, Vec<DataArray>)| {
            arrays.retain(|array| !array.values.iter().all(|&value| is_null(value)));
            let is_profile =
                kind == Kind::DataArrays && catalog.position(index).is_none_or(|slot| centroids[slot] != 1.0);
            let points = self.writer.write_signal(entity, kind, index, arrays, is_profile);
            *counts.entry((entity, kind, index)).or_default() +=
                points.at(format_args!("{}: {} {index}", signal.member.place, entity.name()))?;
            self.progress.set(|| format!("{}: {} {index}", self.run.archive.location, entity.name()));
            Ok::<_, crate::Error>(())
        };
        let mut current: Option<(i64, Vec<DataArray>)> = None;
        while let Some(batch) = batches.try_next().await? {
            let columns: Vec<Float64Array> = batch.columns()[1..].iter().map(floats).collect::<Result<_>>()?;
            let mut row = 0;
            for same in batch.column(0).as_primitive::<Int64Type>().values().chunk_by(|a, b| a == b) {
                current.take_if(|(index, _)| *index != same[0]).map(&mut write).transpose()?;
                for (array, column) in
                    current.get_or_insert_with(|| (same[0], empty.clone())).1.iter_mut().zip(&columns)
                {
                    array.values.extend(column.slice(row, same.len()).iter().map(|value| value.unwrap_or(NULL)));
                }
                row += same.len();
            }
            tokio::task::yield_now().await;
        }
        current.map_or(Ok(()), write)
    }

    async fn copy_facet(&mut self, entity: Entity, kind: Kind, counts: &Counts) -> Result {
        let Some(facet) = self.run.archive.facet(self.io, entity, kind).await? else { return Ok(()) };
        let names: Vec<&str> = facet.fields().map(|field| field.name().as_str()).collect();
        let mut reader = facet.read(self.io, &names, 1024).await?;
        while let Some(batch) = reader.next_batch()? {
            let indexes = batch.column(0).as_primitive::<Int64Type>();
            let mut columns = vec![(
                if kind == Kind::Metadata { "index" } else { "source_index" }.to_owned(),
                Arc::clone(batch.column(0)),
            )];
            for (field, column) in batch.schema().fields().iter().zip(batch.columns()).skip(1) {
                // A term that has no plain name of ours keeps the accession in its stored one.
                let stored = facet
                    .stored_name(field.name())
                    .filter(|name| term_of(field.name()).is_none() && name.starts_with(char::is_uppercase));
                match field.name().as_str() {
                    "number_of_data_points" | "number_of_peaks" => {}
                    "isolation_window" => columns.push((field.name().clone(), with_true_offsets(column)?)),
                    name => columns.push((stored.unwrap_or(name).to_owned(), Arc::clone(column))),
                }
            }
            if kind == Kind::Metadata {
                for (name, member) in [("number_of_data_points", Kind::DataArrays), ("number_of_peaks", Kind::Peaks)] {
                    let points: Int64Array = indexes
                        .values()
                        .iter()
                        .map(|&index| Some(*counts.get(&(entity, member, index))? as i64))
                        .collect();
                    columns.extend(
                        (member == Kind::DataArrays || entity == Entity::Spectrum)
                            .then(|| (name.to_owned(), Arc::new(points) as ArrayRef)),
                    );
                }
            }
            let batch = RecordBatch::try_from_iter_with_nullable(
                columns.into_iter().map(|(name, column)| (name, column, true)),
            )?;
            self.writer.write_facet(entity, kind, &batch).at(&facet.member.place)?;
        }
        Ok(())
    }
}

/// An array with no values yet, under the term that its array index gives or its name implies.
fn term_for(array: &archive::Array) -> DataArray {
    let [accession, name, unit] = array.term.clone();
    let implied = match array.name.as_str() {
        "intensity" => INTENSITY,
        "ion_mobility" => ION_MOBILITY[0],
        _ => NON_STANDARD,
    };
    let name = name.unwrap_or_else(|| array.name.clone());
    DataArray {
        accession: accession.unwrap_or_else(|| implied.to_owned()),
        name,
        unit,
        ty: array.stored[0].ty,
        values: Vec::new(),
    }
}

/// Isolation windows whose offsets are offsets, also where the source held absolute m/z.
fn with_true_offsets(column: &ArrayRef) -> Result<ArrayRef> {
    let Some(windows) = column.as_struct_opt() else { return Ok(Arc::clone(column)) };
    let bounds = isolation_bounds(column)?;
    let mut parts = Vec::new();
    for (field, part) in windows.fields().iter().zip(windows.columns()) {
        let Some(side) = ["", "isolation_window_lower_offset", "isolation_window_upper_offset"]
            .iter()
            .position(|name| name == field.name())
        else {
            parts.push((Arc::clone(field), Arc::clone(part)));
            continue;
        };
        let offset = |(stored, bounds): (Option<f64>, &[f64; 3])| {
            stored.map(|stored| if stored == bounds[side] { (stored - bounds[0]).abs() } else { stored })
        };
        let offsets: Float64Array = floats(part)?.iter().zip(&bounds).map(offset).collect();
        parts.push((Arc::new(Field::new(field.name(), DataType::Float64, true)), Arc::new(offsets) as ArrayRef));
    }
    let (fields, parts): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
    Ok(Arc::new(StructArray::try_new(fields.into(), parts, windows.nulls().cloned())?))
}

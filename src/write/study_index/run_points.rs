//! Reads every point of a run that `points` or `peaks` shows, each once.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::arrow::array::{Array, AsArray, Float64Array};
use datafusion::arrow::datatypes::{Float64Type, Int64Type};
use datafusion::execution::TaskContext;
use futures::TryStreamExt;

use super::stretch::{ATTRIBUTES, Origin};
use crate::archive::{Attribute, Entity, Kind, SpectrumCatalog};
use crate::base::error::Result;
use crate::base::nulls::NULL;
use crate::scan::{self, Column, ScanSpec, View, spectra_in_both_members};
use crate::store::Io;
use crate::study::Run;

/// The points of one run, ready to be read.
pub(super) struct RunPoints<'a> {
    run: &'a Run,
    id: u32,
    /// The index, the m/z and the arrays.
    columns: Vec<Column>,
    catalog: SpectrumCatalog,
    attributes: Vec<Arc<Vec<f64>>>,
    is_centroid: Arc<Vec<f64>>,
    /// The spectra that have rows in both members. `points` has them from the one, and `peaks` from the other.
    in_both: HashSet<i64>,
}

impl<'a> RunPoints<'a> {
    pub(super) async fn open(io: &Io, run: &'a Run, id: u32) -> Result<Self> {
        let data = run.archive.signal(io, Entity::Spectrum, Kind::DataArrays).await?;
        let peaks = run.archive.signal(io, Entity::Spectrum, Kind::Peaks).await?;
        let columns = scan::all_columns(Entity::Spectrum, data.iter().chain(&peaks).map(|signal| &*signal.layout));
        let in_both = spectra_in_both_members(io, &run.archive).await?;
        let catalog = SpectrumCatalog::load(io, &run.archive, Entity::Spectrum).await?;
        let mut attributes = Vec::new();
        for attribute in ATTRIBUTES {
            attributes.push(catalog.attribute(io, attribute).await?);
        }
        let is_centroid = catalog.attribute(io, Attribute::IsCentroid).await?;
        Ok(Self { run, id, columns, catalog, attributes, is_centroid, in_both })
    }

    pub(super) fn arrays(&self) -> Vec<String> {
        self.columns[2..].iter().map(|column| column.stored_name.clone()).collect()
    }

    fn origin(&self, member: Kind, spectrum: i64) -> Origin {
        let position = self.catalog.position(spectrum);
        let value = |values: &[f64]| position.map_or(f64::NAN, |position| values[position]);
        let is_only_here = !self.in_both.contains(&spectrum);
        Origin {
            run: self.id,
            spectrum,
            attributes: std::array::from_fn(|at| value(&self.attributes[at])),
            in_points: member == Kind::DataArrays || is_only_here,
            in_peaks: member == Kind::Peaks || (is_only_here && value(&self.is_centroid) == 1.0),
        }
    }

    /// Visits the points a part of a spectrum at a time, as their m/z and then each of [`Self::arrays`]. A point
    /// whose m/z is NaN lies in no window, and is left out.
    pub(super) async fn visit(
        &self,
        task: &Arc<TaskContext>,
        io: &Io,
        mut visit: impl FnMut(&Origin, &[&[f64]]) -> Result,
    ) -> Result {
        for member in [Kind::DataArrays, Kind::Peaks] {
            let view = View::Member(Entity::Spectrum, member);
            let spec = ScanSpec::new(view, vec![self.run.clone()], self.columns.clone(), 1, u64::MAX);
            let mut batches = scan::read(Arc::clone(task), io, spec)?;
            while let Some(batch) = batches.try_next().await? {
                let columns: Vec<_> = batch.columns()[1..]
                    .iter()
                    .map(|values| with_marked_nulls(values.as_primitive::<Float64Type>()))
                    .collect();
                let mut slices = Vec::new();
                let mut start = 0;
                for same in batch.column(0).as_primitive::<Int64Type>().values().chunk_by(|a, b| a == b) {
                    let origin = self.origin(member, same[0]);
                    for mz in columns[0].values()[start..start + same.len()].split(|mz| mz.is_nan()) {
                        slices.clear();
                        slices.extend(columns.iter().map(|values| &values.values()[start..start + mz.len()]));
                        visit(&origin, &slices)?;
                        start += mz.len() + 1;
                    }
                    start -= 1;
                }
            }
        }
        Ok(())
    }
}

fn with_marked_nulls(values: &Float64Array) -> Float64Array {
    match values.null_count() {
        0 => values.clone(),
        _ => Float64Array::from_iter_values(values.iter().map(|value| value.unwrap_or(NULL))),
    }
}

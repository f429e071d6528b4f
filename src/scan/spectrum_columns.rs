//! The columns that have one value for a whole spectrum.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BooleanArray, Float64Array, Int64Array, NullBufferBuilder};
use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;

use super::columns::{Column, Role};
use crate::archive::{Attribute, Entity, SpectrumCatalog};
use crate::base::error::Result;
use crate::store::Io;
use crate::study::Run;

/// A spectrum, and how many consecutive rows belong to it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RowsOfSpectrum {
    pub(crate) spectrum: i64,
    pub(crate) rows: usize,
}

/// The value of `run` or of a Hive folder.
pub(crate) fn run_value(run: &Run, column: &Column) -> Result<ScalarValue> {
    match column.role {
        Role::Folder => run.folder_value(&column.stored_name, column.field.data_type()),
        _ => Ok(ScalarValue::from(run.name.as_str())),
    }
}

/// The same for each of `runs`, of which there is at least one.
pub(crate) fn run_values(runs: &[Run], column: &Column) -> Result<ArrayRef> {
    Ok(ScalarValue::iter_to_array(runs.iter().map(|run| run_value(run, column)).collect::<Result<Vec<_>>>()?)?)
}

/// The per-spectrum values of one run that a scan needs.
#[derive(Debug, Clone)]
pub(crate) struct SpectrumColumns {
    pub(super) run: Run,
    /// `None` if nothing is needed of the metadata.
    catalog: Option<SpectrumCatalog>,
    attributes: Vec<(Attribute, Arc<Vec<f64>>)>,
}

impl SpectrumColumns {
    pub(crate) async fn load(io: &Io, run: &Run, entity: Entity, roles: Vec<Role>) -> Result<Self> {
        let catalog = SpectrumCatalog::load(io, &run.archive, entity).await?;
        let mut attributes: Vec<(Attribute, _)> = Vec::new();
        for role in roles {
            if let Role::Attribute(attribute) = role
                && attributes.iter().all(|(loaded, _)| *loaded != attribute)
            {
                attributes.push((attribute, catalog.attribute(io, attribute).await?));
            }
        }
        Ok(Self { run: run.clone(), catalog: Some(catalog), attributes })
    }

    /// For a scan that needs no more than the run and the indexes that the points have. In a small archive the metadata
    /// costs as much as all points.
    pub(super) fn without_metadata(run: &Run) -> Self {
        Self { run: run.clone(), catalog: None, attributes: Vec::new() }
    }

    /// The spectra that the metadata describes, ascending.
    pub(super) fn described(&self) -> &[i64] {
        self.catalog.as_ref().map_or(&[], |catalog| &catalog.indexes)
    }

    /// The place of a spectrum among those.
    #[inline]
    pub(super) fn position(&self, spectrum: i64) -> Option<usize> {
        self.catalog.as_ref()?.position(spectrum)
    }

    /// About how many bytes it keeps in memory.
    pub(super) fn memory(&self) -> usize {
        size_of::<f64>() * self.described().len() * (1 + self.attributes.len())
    }

    /// Looks up a loaded attribute, with NaN for NULL.
    pub(super) fn lookup(&self, attribute: Attribute) -> impl Fn(i64) -> f64 {
        let values =
            self.attributes.iter().find(|(loaded, _)| *loaded == attribute).map_or(&[][..], |(_, values)| values);
        move |spectrum| self.position(spectrum).and_then(|position| values.get(position).copied()).unwrap_or(f64::NAN)
    }

    /// A per-spectrum column for `rows` rows, which `spectra` add up to.
    pub(crate) fn column(&self, column: &Column, spectra: &[RowsOfSpectrum], rows: usize) -> Result<ArrayRef> {
        fn repeat<T: Copy>(
            spectra: &[RowsOfSpectrum],
            rows: usize,
            mut value: impl FnMut(&RowsOfSpectrum) -> T,
        ) -> Vec<T> {
            let mut values = Vec::with_capacity(rows);
            spectra.iter().for_each(|part| values.extend(std::iter::repeat_n(value(part), part.rows)));
            values
        }
        let attribute = match column.role {
            Role::Index => return Ok(Arc::new(Int64Array::from(repeat(spectra, rows, |part| part.spectrum)))),
            Role::Attribute(attribute) => attribute,
            _ => return Ok(run_value(&self.run, column)?.to_array_of_size(rows)?),
        };
        let lookup = self.lookup(attribute);
        let mut nulls = NullBufferBuilder::new(rows);
        let mut value = |part: &RowsOfSpectrum| {
            let value = lookup(part.spectrum);
            if value.is_nan() {
                nulls.append_n_nulls(part.rows)
            } else {
                nulls.append_n_non_nulls(part.rows)
            }
            value
        };
        Ok(match attribute.data_type() {
            DataType::Int64 => {
                Arc::new(Int64Array::new(repeat(spectra, rows, |part| value(part) as i64).into(), nulls.finish()))
            }
            DataType::Boolean => {
                Arc::new(BooleanArray::new(repeat(spectra, rows, |part| value(part) == 1.0).into(), nulls.finish()))
            }
            _ => Arc::new(Float64Array::new(repeat(spectra, rows, value).into(), nulls.finish())),
        })
    }
}

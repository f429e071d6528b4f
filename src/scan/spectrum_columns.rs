//! The columns that have one value for a whole spectrum, and conditions on them.

use std::sync::Arc;

use datafusion::arrow::array::{
    Array, ArrayRef, AsArray, BooleanArray, Float64Array, Int64Array, NullBufferBuilder, RecordBatch,
    RecordBatchOptions,
};
use datafusion::arrow::buffer::BooleanBuffer;
use datafusion::arrow::datatypes::DataType;
use datafusion::catalog::Session;
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::logical_expr::Expr;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::utils::{collect_columns, reassign_expr_columns};

use super::spec::{Column, Role};
use crate::archive::{Attribute, Bounds, Entity, Run, SpectrumCatalog};
use crate::error::Result;
use crate::scan::filter::{Windows, may_fail};
use crate::store::Io;

/// A spectrum, and how many rows in a row belong to it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stretch {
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

pub(crate) fn batch(columns: &[Column], arrays: Vec<ArrayRef>, rows: usize) -> Result<RecordBatch> {
    Ok(RecordBatch::try_new_with_options(
        Column::schema(columns),
        arrays,
        &RecordBatchOptions::new().with_row_count(Some(rows)),
    )?)
}

/// The per-spectrum values of one run that a scan needs.
#[derive(Debug)]
pub(crate) struct Labels {
    pub(super) run: Run,
    pub(super) catalog: SpectrumCatalog,
    attributes: Vec<(Attribute, Arc<Vec<f64>>)>,
}

impl Labels {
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
        Ok(Self { run: run.clone(), catalog, attributes })
    }

    /// Looks up a loaded attribute, with NaN for NULL.
    pub(super) fn lookup(&self, attribute: Attribute) -> impl Fn(i64) -> f64 {
        let values =
            self.attributes.iter().find(|(loaded, _)| *loaded == attribute).map_or(&[][..], |(_, values)| values);
        move |spectrum| self.catalog.position(spectrum).and_then(|slot| values.get(slot).copied()).unwrap_or(f64::NAN)
    }

    /// A per-spectrum column for `rows` rows, which `stretches` add up to.
    pub(crate) fn column(&self, column: &Column, stretches: &[Stretch], rows: usize) -> Result<ArrayRef> {
        fn repeat<T: Copy>(stretches: &[Stretch], rows: usize, mut value: impl FnMut(&Stretch) -> T) -> Vec<T> {
            let mut values = Vec::with_capacity(rows);
            stretches.iter().for_each(|stretch| values.extend(std::iter::repeat_n(value(stretch), stretch.rows)));
            values
        }
        let attribute = match column.role {
            Role::Index => return Ok(Arc::new(Int64Array::from(repeat(stretches, rows, |stretch| stretch.spectrum)))),
            Role::Attribute(attribute) => attribute,
            _ => return Ok(run_value(&self.run, column)?.to_array_of_size(rows)?),
        };
        let (lookup, mut nulls) = (self.lookup(attribute), NullBufferBuilder::new(rows));
        let mut value = |stretch: &Stretch| {
            let value = lookup(stretch.spectrum);
            if value.is_nan() {
                nulls.append_n_nulls(stretch.rows)
            } else {
                nulls.append_n_non_nulls(stretch.rows)
            }
            value
        };
        Ok(match attribute.data_type() {
            DataType::Int64 => Arc::new(Int64Array::new(
                repeat(stretches, rows, |stretch| value(stretch) as i64).into(),
                nulls.finish(),
            )),
            DataType::Boolean => Arc::new(BooleanArray::new(
                repeat(stretches, rows, |stretch| value(stretch) == 1.0).into(),
                nulls.finish(),
            )),
            _ => Arc::new(Float64Array::new(repeat(stretches, rows, value).into(), nulls.finish())),
        })
    }

    fn test(&self, condition: &Condition, spectra: &[i64]) -> Result<BooleanBuffer> {
        let stretches: Vec<Stretch> = spectra.iter().map(|&spectrum| Stretch { spectrum, rows: 1 }).collect();
        condition.evaluate(spectra.len(), |column| self.column(column, &stretches, spectra.len()))
    }
}

/// A condition on per-run or per-spectrum columns, which DataFusion evaluates.
#[derive(Debug, Clone)]
pub(crate) struct Condition {
    pub(crate) expr: Arc<dyn PhysicalExpr>,
    pub(crate) columns: Vec<Column>,
    /// Whether an operator above applies it too, so that where it fails here it just prunes nothing.
    pub(crate) is_checked_above: bool,
}

impl Condition {
    pub(crate) fn plan(session: &dyn Session, expr: &Expr, table: &[Column]) -> Result<Self> {
        let planned = session.create_physical_expr(expr.clone(), &DFSchema::try_from(Column::schema(table))?)?;
        Ok(Self { is_checked_above: may_fail(expr, table), ..Self::for_pruning(planned, table)? })
    }

    /// A condition that an operator above applies too. `expr` refers to `table`.
    pub(super) fn for_pruning(expr: Arc<dyn PhysicalExpr>, table: &[Column]) -> Result<Self> {
        let used = collect_columns(&expr);
        let columns: Vec<Column> =
            table.iter().filter(|column| used.iter().any(|used| used.name() == column.name())).cloned().collect();
        Ok(Self { expr: reassign_expr_columns(expr, &Column::schema(&columns))?, columns, is_checked_above: true })
    }

    fn evaluate(&self, rows: usize, column: impl FnMut(&Column) -> Result<ArrayRef>) -> Result<BooleanBuffer> {
        let batch = batch(&self.columns, self.columns.iter().map(column).collect::<Result<_>>()?, rows)?;
        let verdicts = match self.expr.evaluate(&batch) {
            Err(_) if self.is_checked_above => return Ok(BooleanBuffer::new_set(rows)),
            verdicts => verdicts?.into_array(rows)?,
        };
        Ok(match (verdicts.as_boolean_opt(), verdicts.nulls()) {
            (Some(verdicts), Some(nulls)) => verdicts.values() & nulls.inner(),
            (Some(verdicts), None) => verdicts.values().clone(),
            (None, _) => BooleanBuffer::new_unset(rows),
        })
    }

    /// Keeps the runs for which this condition, on per-run columns, holds.
    pub(crate) fn retain_runs(&self, runs: &mut Vec<Run>) -> Result {
        if !runs.is_empty() {
            let column = |column: &Column| {
                Ok(ScalarValue::iter_to_array(
                    runs.iter().map(|run| run_value(run, column)).collect::<Result<Vec<_>>>()?,
                )?)
            };
            let verdicts = self.evaluate(runs.len(), column)?;
            let mut verdicts = verdicts.iter();
            runs.retain(|_| verdicts.next() == Some(true));
        }
        Ok(())
    }
}

/// The spectra of one run that pass all conditions. Time need not ascend with the index, so this
/// is a set and no range.
#[derive(Debug)]
pub(crate) struct SpectrumSet {
    conditions: Vec<Condition>,
    by_slot: BooleanBuffer,
    /// The described spectra that pass, ascending.
    passing: Vec<i64>,
    /// The indexes at which a spectrum that the metadata does not describe might pass.
    strangers: Windows,
}

impl SpectrumSet {
    /// `None` stands for all spectra.
    pub(super) fn new(labels: &Labels, conditions: Vec<Condition>, indexes: &Windows) -> Result<Option<Self>> {
        if conditions.is_empty() {
            return Ok(None);
        }
        let described = &labels.catalog.indexes;
        let (mut by_slot, mut strangers) = (BooleanBuffer::new_set(described.len()), indexes.clone());
        let stranger = described.first().map_or(0, |first| first.wrapping_sub(1));
        for condition in &conditions {
            // Each condition sees only what passed the earlier ones, so that one may guard the next.
            let slots: Vec<usize> = by_slot.set_indices().collect();
            let verdicts = labels.test(condition, &slots.iter().map(|&slot| described[slot]).collect::<Vec<_>>())?;
            let mut kept = verdicts.set_indices().map(|at| slots[at]).peekable();
            by_slot = BooleanBuffer::collect_bool(described.len(), |slot| kept.next_if_eq(&slot).is_some());
            if condition.columns.iter().all(|column| column.role != Role::Index)
                && labels.test(condition, &[stranger]).is_ok_and(|verdict| !verdict.value(0))
            {
                strangers = Windows::none();
            }
        }
        let passing = by_slot.set_indices().map(|slot| described[slot]).collect();
        Ok(Some(Self { conditions, by_slot, passing, strangers }))
    }

    pub(super) fn contains(&self, labels: &Labels, spectrum: i64) -> Result<bool> {
        if let Some(slot) = labels.catalog.position(spectrum) {
            return Ok(self.by_slot.value(slot));
        }
        let mut passes = self.strangers.contains(spectrum as f64);
        for condition in &self.conditions {
            passes = passes && labels.test(condition, &[spectrum])?.value(0);
        }
        Ok(passes)
    }

    /// Whether a spectrum with an index within `bounds` may pass.
    pub(super) fn overlaps(&self, labels: &Labels, bounds: Bounds) -> bool {
        let count = |indexes: &[i64]| {
            indexes.partition_point(|&index| index as f64 <= bounds.high)
                - indexes.partition_point(|&index| (index as f64) < bounds.low)
        };
        let has_gaps = (count(&labels.catalog.indexes) as f64) < bounds.high - bounds.low + 1.0;
        count(&self.passing) > 0 || (has_gaps && self.strangers.overlaps(bounds.low, bounds.high))
    }

    /// The share of the described spectra that pass.
    pub(super) fn density(&self) -> f64 {
        if self.by_slot.is_empty() { 1.0 } else { self.passing.len() as f64 / self.by_slot.len() as f64 }
    }
}

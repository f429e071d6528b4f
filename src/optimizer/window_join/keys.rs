//! Numbers the distinct keys of the targets, and finds those of the points. Neighbouring rows mostly have equal keys,
//! so each stretch of them is hashed once.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, RecordBatch, UInt32Array};
use datafusion::arrow::compute::{cast, take};
use datafusion::arrow::datatypes::{DataType, Int64Type, Schema};
use datafusion::arrow::row::{RowConverter, Rows, SortField};
use datafusion::common::HashMap;
use datafusion::physical_expr::PhysicalExpr;

use super::join::{JoinKey, SpectrumHint};
use crate::base::error::Result;
use crate::optimizer::stretches;
use crate::scan::JoinedSpectra;

/// Neighbouring rows with equal keys.
#[derive(Debug, Clone, Copy)]
pub(super) struct KeyStretch {
    pub(super) end: u32,
    /// `None` if a key is NULL, or no target has these.
    pub(super) group: Option<u32>,
}

/// Whether values of this type are equal just when their bytes are.
pub(super) fn can_look_up(ty: &DataType) -> bool {
    match ty {
        DataType::Dictionary(_, values) => values.is_string(),
        _ => ty.is_integer() || ty.is_string() || ty.is_decimal() || *ty == DataType::Boolean,
    }
}

/// The groups of targets. With no keys there is one.
#[derive(Debug)]
pub(super) struct KeyGroups {
    converter: RowConverter,
    numbers: HashMap<Vec<u8>, u32>,
}

/// The keys of a batch, at the first row of each stretch.
struct FirstKeys {
    ends: Vec<u32>,
    columns: Vec<ArrayRef>,
    rows: Rows,
}

impl KeyGroups {
    pub(super) fn new(keys: &[JoinKey], targets: &Schema) -> Result<Self> {
        let fields = keys.iter().map(|key| key.of_targets.data_type(targets).map(SortField::new));
        Ok(Self { converter: RowConverter::new(fields.collect::<Result<_, _>>()?)?, numbers: HashMap::new() })
    }

    pub(super) fn len(&self) -> usize {
        self.numbers.len().max(1)
    }

    /// The stretches of a batch of targets.
    pub(super) fn add(&mut self, keys: &[JoinKey], batch: &RecordBatch) -> Result<Vec<KeyStretch>> {
        let Some(first) = self.first_keys(keys.iter().map(|key| &key.of_targets), batch)? else {
            return Ok(whole(batch));
        };
        let nulls: Vec<_> = first.columns.iter().filter_map(|column| column.logical_nulls()).collect();
        let mut stretches = Vec::with_capacity(first.ends.len());
        for (at, (row, end)) in first.rows.iter().zip(first.ends).enumerate() {
            let next = self.numbers.len() as u32;
            let is_valid = nulls.iter().all(|nulls| nulls.is_valid(at));
            let group = is_valid.then(|| *self.numbers.entry_ref(row.data()).or_insert(next));
            stretches.push(KeyStretch { end, group });
        }
        Ok(stretches)
    }

    /// The stretches of a batch of points.
    pub(super) fn find(&self, keys: &[JoinKey], batch: &RecordBatch) -> Result<Vec<KeyStretch>> {
        let Some(first) = self.first_keys(keys.iter().map(|key| &key.of_points), batch)? else {
            return Ok(whole(batch));
        };
        let both = first.rows.iter().zip(first.ends);
        Ok(both.map(|(row, end)| KeyStretch { end, group: self.numbers.get(row.data()).copied() }).collect())
    }

    /// `None` if there are no keys, or no rows.
    fn first_keys<'a>(
        &self,
        keys: impl Iterator<Item = &'a Arc<dyn PhysicalExpr>>,
        batch: &RecordBatch,
    ) -> Result<Option<FirstKeys>> {
        let rows = batch.num_rows();
        let keys = keys.map(|key| key.evaluate(batch)?.into_array(rows)).collect::<Result<Vec<_>, _>>()?;
        if keys.is_empty() || rows == 0 {
            return Ok(None);
        }
        let starts = UInt32Array::from_iter_values(stretches::starts(&keys, rows)?.into_iter().map(|row| row as u32));
        let columns = keys.iter().map(|key| take(key, &starts, None)).collect::<Result<Vec<_>, _>>()?;
        let ends = starts.values()[1..].iter().copied().chain([rows as u32]).collect();
        Ok(Some(FirstKeys { ends, rows: self.converter.convert_columns(&columns)?, columns }))
    }

    /// The runs and spectra that the groups are of.
    pub(super) fn spectra(&self, hint: &SpectrumHint) -> Result<JoinedSpectra> {
        let parser = self.converter.parser();
        let keys = self.converter.convert_rows(self.numbers.keys().map(|key| parser.parse(key)))?;
        let indexes = hint.index.map(|at| keys[at].as_primitive::<Int64Type>().values());
        let Some(runs) = hint.run.map(|at| cast(&keys[at], &DataType::Utf8)).transpose()? else {
            return Ok(JoinedSpectra::of_any_run(indexes.map(|indexes| indexes.to_vec()).unwrap_or_default()));
        };
        let runs = runs.as_string::<i32>().iter().flatten();
        let Some(indexes) = indexes else { return Ok(JoinedSpectra::Runs(runs.map(str::to_owned).collect())) };
        let mut by_run: HashMap<&str, Vec<i64>> = HashMap::new();
        for (run, &index) in runs.zip(indexes) {
            by_run.entry(run).or_default().push(index);
        }
        Ok(JoinedSpectra::by_run(by_run))
    }
}

fn whole(batch: &RecordBatch) -> Vec<KeyStretch> {
    Vec::from_iter((batch.num_rows() > 0).then_some(KeyStretch { end: batch.num_rows() as u32, group: Some(0) }))
}

//! The spectra that the rows of a result name.

use std::collections::{BTreeMap, BTreeSet};

use datafusion::arrow::array::{Array, AsArray, RecordBatch};
use datafusion::arrow::compute::{CastOptions, cast, cast_with_options};
use datafusion::arrow::datatypes::{DataType, Int64Type, Schema};
use datafusion::dataframe::DataFrame;
use futures::TryStreamExt;

use crate::base::error::{Result, bad_usage};

/// The indexes of spectra, by the names of their runs.
#[derive(Debug)]
pub(crate) struct Hits {
    /// The places of `run` and `spectrum_index`.
    pub(super) columns: [usize; 2],
    /// That of a text column `name`, such as a target's.
    name_column: Option<usize>,
    /// Each with the names that its rows have.
    pub(super) by_run: BTreeMap<String, BTreeMap<i64, BTreeSet<String>>>,
}

impl Hits {
    pub(crate) fn new(schema: &Schema) -> Result<Self> {
        let (Ok(run), Ok(index)) = (schema.index_of("run"), schema.index_of("spectrum_index")) else {
            bad_usage!(
                "MGF and mzML take the spectra that a result names, so it needs the columns run and spectrum_index"
            );
        };
        let name_column = schema.index_of("name").ok().filter(|&at| schema.field(at).data_type().is_string());
        Ok(Self { columns: [run, index], name_column, by_run: BTreeMap::new() })
    }

    pub(super) async fn add_all(&mut self, rows: DataFrame) -> Result {
        let mut batches = rows.execute_stream().await?;
        while let Some(batch) = batches.try_next().await? {
            self.add(&batch)?;
        }
        Ok(())
    }

    /// A row with a NULL, as an outer join gives it, names no spectrum.
    pub(crate) fn add(&mut self, batch: &RecordBatch) -> Result {
        let column = |at: usize, ty| {
            cast_with_options(
                batch.column(self.columns[at]),
                ty,
                &CastOptions { safe: false, ..CastOptions::default() },
            )
        };
        let (Ok(runs), Ok(indexes)) = (column(0, &DataType::Utf8), column(1, &DataType::Int64)) else {
            bad_usage!("run must be text, and spectrum_index a whole number");
        };
        let names = self.name_column.map(|at| cast(batch.column(at), &DataType::Utf8)).transpose()?;
        let names = names.as_ref().map(AsArray::as_string::<i32>);
        for (row, hit) in runs.as_string::<i32>().iter().zip(indexes.as_primitive::<Int64Type>()).enumerate() {
            let (Some(run), Some(index)) = hit else { continue };
            if !self.by_run.contains_key(run) {
                self.by_run.insert(run.to_owned(), BTreeMap::new());
            }
            let name = names.filter(|names| names.is_valid(row)).map(|names| names.value(row).to_owned());
            self.by_run
                .get_mut(run)
                .into_iter()
                .for_each(|spectra| spectra.entry(index).or_default().extend(name.clone()));
        }
        Ok(())
    }
}

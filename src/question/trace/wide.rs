//! The rows of `quantify` as a table of targets by runs.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Float64Array, RecordBatch, StringArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::{DataType, Int64Type};
use datafusion::prelude::SessionContext;

use crate::archive::floats;
use crate::base::error::{Result, bad_content, bad_usage};
use crate::question::trace::{Integration, Output};

const KEYS: [&str; 3] = ["name", "mz", "channel"];

/// One row of `quantify`. The run and the channel are places in the lists of a [`WideTable`].
struct Cell {
    run: usize,
    channel: usize,
    /// An SRM chromatogram traces the product at any level.
    mz: f64,
    value: Option<f64>,
}

/// One row of the result.
struct WideRow<'a> {
    target: usize,
    channel: Option<String>,
    cells: Vec<&'a Cell>,
}

/// Collects one column of `quantify`.
pub(crate) struct WideTable {
    column: String,
    /// Ascending.
    runs: Vec<String>,
    /// The name and m/z of each target.
    targets: Vec<(String, f64)>,
    /// For each target, in the order of runs.
    cells: Vec<Vec<Cell>>,
    channels: Vec<String>,
    channel_places: HashMap<String, usize>,
}

impl WideTable {
    pub(crate) async fn begin(ctx: &SessionContext, targets: Vec<(String, f64)>, column: &str) -> Result<Self> {
        let column = column.to_lowercase();
        let mut choices = Output::Peaks(Integration::Peak).names();
        choices.retain(|name| *name != "run" && !KEYS.contains(name));
        if !choices.contains(&column.as_str()) {
            bad_usage!("a wide table cannot show '{column}'; choose one of {}", choices.join(", "));
        }
        let mut runs = Vec::new();
        for batch in ctx.sql("SELECT run FROM runs").await?.collect().await? {
            runs.extend(cast(batch.column(0), &DataType::Utf8)?.as_string::<i32>().iter().flatten().map(str::to_owned));
        }
        runs.sort();
        let cells = targets.iter().map(|_| Vec::new()).collect();
        Ok(Self { column, runs, targets, cells, channels: Vec::new(), channel_places: HashMap::new() })
    }

    /// `batch` has the columns of `quantify`, and [`Output::FOR_WIDE`].
    pub(crate) fn add(&mut self, batch: &RecordBatch) -> Result {
        let runs = batch["run"].as_string::<i32>();
        let channels = batch["channel"].as_string::<i32>();
        let mz = floats(&batch["mz"])?;
        let targets = batch[Output::TARGET].as_primitive::<Int64Type>();
        let are_acquired = batch[Output::ACQUIRED].as_boolean();
        for (row, value) in floats(&batch[&self.column])?.iter().enumerate() {
            let Ok(run) = self.runs.binary_search_by(|run| run.as_str().cmp(runs.value(row))) else {
                bad_content!("the run {} was added while the study was read; run the query again", runs.value(row));
            };
            let channel = *self.channel_places.entry(channels.value(row).to_owned()).or_insert_with_key(|label| {
                self.channels.push(label.clone());
                self.channels.len() - 1
            });
            let target = targets.value(row) as usize;
            let value = value.filter(|_| are_acquired.value(row));
            self.cells[target].push(Cell { run, channel, mz: mz.value(row), value });
        }
        Ok(())
    }

    /// A target that has one channel in each run has one row, whatever the runs call that channel. Any other has a
    /// row for each label.
    fn rows_of(&self, target: usize) -> Vec<WideRow<'_>> {
        let cells = &self.cells[target];
        let mut seen = HashSet::new();
        let channels: Vec<usize> =
            cells.iter().map(|cell| cell.channel).filter(|&channel| seen.insert(channel)).collect();
        if cells.windows(2).all(|pair| pair[0].run != pair[1].run) {
            let labels: Vec<&str> = channels.iter().map(|&channel| self.channels[channel].as_str()).collect();
            let channel = (!labels.is_empty()).then(|| labels.join(", "));
            return vec![WideRow { target, channel, cells: cells.iter().collect() }];
        }
        let row = |channel: usize| WideRow {
            target,
            channel: Some(self.channels[channel].clone()),
            cells: cells.iter().filter(|cell| cell.channel == channel).collect(),
        };
        channels.into_iter().map(row).collect()
    }

    /// A run that cannot see a target has NULL there.
    pub(crate) fn finish(self) -> Result<RecordBatch> {
        let mut rows: Vec<WideRow> = (0..self.targets.len()).flat_map(|target| self.rows_of(target)).collect();
        // The transitions of one precursor are one target at level 1, whose row is there already.
        let mz = |row: &WideRow| row.cells.last().map_or(self.targets[row.target].1, |cell| cell.mz);
        let key = |row: &WideRow| (&self.targets[row.target].0, mz(row).to_bits());
        let mut listed: HashSet<_> = rows.iter().filter(|row| !row.cells.is_empty()).map(key).collect();
        rows.retain(|row| !row.cells.is_empty() || listed.insert(key(row)));

        let mut values = vec![vec![None; rows.len()]; self.runs.len()];
        for (at, row) in rows.iter().enumerate() {
            row.cells.iter().for_each(|cell| values[cell.run][at] = cell.value);
        }
        let keys: [ArrayRef; 3] = [
            Arc::new(StringArray::from_iter_values(rows.iter().map(|row| &self.targets[row.target].0))),
            Arc::new(Float64Array::from_iter_values(rows.iter().map(mz))),
            Arc::new(rows.iter().map(|row| row.channel.as_deref()).collect::<StringArray>()),
        ];
        let mut columns: Vec<(String, ArrayRef)> = KEYS.map(str::to_owned).into_iter().zip(keys).collect();
        let ty = if self.column == "scans" { DataType::Int64 } else { DataType::Float64 };
        for (run, values) in self.runs.iter().zip(values) {
            let mut name = run.clone();
            while KEYS.contains(&name.as_str()) || (name != *run && self.runs.contains(&name)) {
                name = format!("run_{name}");
            }
            columns.push((name, cast(&Float64Array::from(values), &ty)?));
        }
        Ok(RecordBatch::try_from_iter_with_nullable(columns.into_iter().map(|(name, array)| (name, array, true)))?)
    }
}

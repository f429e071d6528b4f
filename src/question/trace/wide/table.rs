//! Collects one column of `quantify`, and turns it into a column for each run.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Float64Array, RecordBatch, StringArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::Int64Type;

use super::curves::{CurvePlace, HeldCurves};
use super::layout::Wide;
use crate::archive::floats;
use crate::base::error::Result;
use crate::base::names::some_of;
use crate::question::across_runs::{Ending, Fold};
use crate::question::trace::column::TraceColumn;
use crate::question::trace::flags::Flags;
use crate::scan::batch;

/// One row of `quantify`. The run and the channel are places in the lists of a [`WideTable`].
struct Cell {
    run: u32,
    channel: u32,
    /// An SRM chromatogram traces the product at any level.
    mz: f64,
    value: Option<f64>,
    curve: Option<CurvePlace>,
}

/// One row of the result.
struct WideRow<'a> {
    target: usize,
    channel: Option<String>,
    cells: Vec<&'a Cell>,
}

pub(super) struct WideTable {
    wide: Wide,
    /// For each target, in the order of runs.
    cells: Vec<Vec<Cell>>,
    cell_count: usize,
    channels: Vec<String>,
    channel_places: HashMap<String, u32>,
    curves: Option<HeldCurves>,
    /// Those that have no column.
    later_runs: BTreeSet<String>,
}

impl WideTable {
    pub(super) fn new(wide: Wide) -> Self {
        Self {
            cells: wide.targets.iter().map(|_| Vec::new()).collect(),
            cell_count: 0,
            channels: Vec::new(),
            channel_places: HashMap::new(),
            curves: wide.layout.has_curves.then(HeldCurves::new),
            later_runs: BTreeSet::new(),
            wide,
        }
    }

    fn channel_place(&mut self, label: &str) -> u32 {
        *self.channel_places.entry(label.to_owned()).or_insert_with(|| {
            self.channels.push(label.to_owned());
            self.channels.len() as u32 - 1
        })
    }

    /// A target that has one channel in each run has one row, whatever the runs call that channel. Any other has a
    /// row for each label.
    fn rows_of(&self, target: usize) -> Vec<WideRow<'_>> {
        let cells = &self.cells[target];
        let mut seen = HashSet::new();
        let channels: Vec<u32> =
            cells.iter().map(|cell| cell.channel).filter(|&channel| seen.insert(channel)).collect();
        if cells.windows(2).all(|pair| pair[0].run != pair[1].run) {
            let labels: Vec<&str> = channels.iter().map(|&channel| self.channels[channel as usize].as_str()).collect();
            let channel = (!labels.is_empty()).then(|| labels.join(", "));
            return vec![WideRow { target, channel, cells: cells.iter().collect() }];
        }
        let row = |channel: u32| WideRow {
            target,
            channel: Some(self.channels[channel as usize].clone()),
            cells: cells.iter().filter(|cell| cell.channel == channel).collect(),
        };
        channels.into_iter().map(row).collect()
    }

    /// A run that cannot see a target has NULL there.
    fn table(&self) -> Result<RecordBatch> {
        let Wide { layout, targets, kept, .. } = &self.wide;
        let mut rows: Vec<WideRow> = (0..targets.len()).flat_map(|target| self.rows_of(target)).collect();
        // The transitions of one precursor are one target at level 1, whose row is there already.
        let mz = |row: &WideRow| row.cells.last().map_or(targets[row.target].mz, |cell| cell.mz);
        let key = |row: &WideRow| (&targets[row.target].name, mz(row).to_bits(), targets[row.target].kept_group);
        let mut listed: HashSet<_> = rows.iter().filter(|row| !row.cells.is_empty()).map(key).collect();
        rows.retain(|row| !row.cells.is_empty() || listed.insert(key(row)));

        let mut values = vec![vec![None; rows.len()]; layout.runs.len()];
        for (at, row) in rows.iter().enumerate() {
            row.cells.iter().for_each(|cell| values[cell.run as usize][at] = cell.value);
        }
        let mut arrays: Vec<ArrayRef> = vec![
            Arc::new(StringArray::from_iter_values(rows.iter().map(|row| &targets[row.target].name))),
            Arc::new(Float64Array::from_iter_values(rows.iter().map(mz))),
            Arc::new(rows.iter().map(|row| row.channel.as_deref()).collect::<StringArray>()),
        ];
        for of_run in values {
            arrays.push(array_of(layout.value, of_run)?);
        }
        arrays.extend(kept.rows(rows.iter().map(|row| row.target))?.0);
        if let Some(curves) = &self.curves {
            let of_row = |row: &WideRow| (row.target, row.cells.iter().map(|cell| cell.curve).collect());
            arrays.extend(curves.arrays(rows.iter().map(of_row).collect())?);
        }
        batch(&self.wide.columns(), arrays, rows.len())
    }
}

/// The values of a column as cells hold them. Flags are held as their bits.
fn numbers_of(column: TraceColumn, values: &ArrayRef) -> Result<Float64Array> {
    if column != TraceColumn::Flags {
        return floats(values);
    }
    Ok(values.as_string::<i32>().iter().map(|text| Some(f64::from(Flags::of_text(text?).0))).collect())
}

fn array_of(column: TraceColumn, numbers: Vec<Option<f64>>) -> Result<ArrayRef> {
    if column != TraceColumn::Flags {
        return Ok(cast(&Float64Array::from(numbers), &column.data_type())?);
    }
    Ok(Arc::new(numbers.into_iter().map(|bits| Flags(bits? as u8).text()).collect::<StringArray>()))
}

impl Fold for WideTable {
    fn add(&mut self, batch: RecordBatch) -> Result<Option<RecordBatch>> {
        let column = |column: TraceColumn| &batch[column.name()];
        let runs = column(TraceColumn::Run).as_string::<i32>();
        let channels = column(TraceColumn::Channel).as_string::<i32>();
        let mz = floats(column(TraceColumn::Mz))?;
        let targets = column(TraceColumn::Target).as_primitive::<Int64Type>();
        let are_acquired = column(TraceColumn::IsAcquired).as_boolean();
        let curves = self.curves.as_mut().map(|curves| curves.hold(&batch)).transpose()?;
        let value_column = self.wide.layout.value;
        for (row, value) in numbers_of(value_column, column(value_column))?.iter().enumerate() {
            let Ok(run) = self.wide.layout.runs.binary_search_by(|run| run.as_str().cmp(runs.value(row))) else {
                self.later_runs.insert(runs.value(row).to_owned());
                continue;
            };
            let cell = Cell {
                run: run as u32,
                channel: self.channel_place(channels.value(row)),
                mz: mz.value(row),
                value: value.filter(|_| are_acquired.value(row) || value_column == TraceColumn::Flags),
                curve: curves.as_ref().and_then(|places| places[row]),
            };
            self.cells[targets.value(row) as usize].push(cell);
            self.cell_count += 1;
        }
        Ok(None)
    }

    fn memory(&self) -> usize {
        self.cell_count * size_of::<Cell>() + self.curves.as_ref().map_or(0, HeldCurves::memory)
    }

    fn finish(self: Box<Self>) -> Result<Ending> {
        let mut warnings = Vec::new();
        if !self.later_runs.is_empty() {
            warnings.push(format!(
                "the wide table has no column for {}, which came after it was planned; ask for it again",
                some_of(self.later_runs.iter().map(String::as_str))
            ));
        }
        Ok(Ending { rows: Some(self.table()?), warnings, summary: None })
    }
}

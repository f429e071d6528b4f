//! Target lists, as people type them and as other programs save them.

mod columns;
mod notation;
mod options;
mod row;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::util::display::array_value_to_string;

use self::columns::Columns;
pub use self::options::ListOptions;
use super::target::Target;
use crate::error::{Result, bad_content};
use crate::format::sheet::{Cells, Row};

/// The targets of a sheet. `source` names it in warnings.
pub(crate) fn targets_of(mut cells: Cells, options: &ListOptions, source: &str) -> Result<Vec<Target>> {
    let columns = Columns::find(&mut cells, options)?;
    let mut doubts = Vec::new();
    let rows = &cells.rows[columns.header_at + 1..];
    let targets: Vec<Target> =
        rows.iter().map(|row| row::target(&columns, row, options, &mut doubts)).collect::<Result<_>>()?;
    if targets.is_empty() {
        bad_content!("there are no targets under the header");
    }
    match &doubts[..] {
        [] => {}
        [only] => log::warn!("{source}: {only}"),
        [first, more @ ..] => log::warn!("{source}: {first} (and {} more such cells)", more.len()),
    }
    Ok(targets)
}

pub(crate) fn targets_of_batches(batches: &[RecordBatch], options: &ListOptions) -> Result<Vec<Target>> {
    let mut rows: Vec<Row> = batches
        .first()
        .and_then(|batch| Row::new(0, batch.schema().fields().iter().map(|field| field.name())))
        .into_iter()
        .collect();
    for batch in batches {
        for row in 0..batch.num_rows() {
            let cells = batch
                .columns()
                .iter()
                .map(|column| array_value_to_string(column, row))
                .collect::<Result<Vec<_>, _>>()?;
            rows.extend(Row::new(rows.len(), cells.iter()));
        }
    }
    targets_of(Cells { rows, delimiter: None }, options, "the table of targets")
}

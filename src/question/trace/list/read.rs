//! From the cells of a sheet, or from a table, to targets.

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::util::display::array_value_to_string;

use super::cells::RowCells;
use super::columns::{Columns, column_named};
use super::ignored;
use super::options::ListOptions;
use super::reading::TargetList;
use crate::base::error::{Result, bad_content};
use crate::format::sheet::{Cells, HeaderRow, Row};

/// `source` names the sheet in warnings.
pub(crate) fn list_of_cells(mut cells: Cells, options: &ListOptions, source: &str) -> Result<TargetList> {
    let columns = Columns::find(&mut cells, options)?;
    let rows = &cells.rows[columns.header_at + 1..];
    let mut targets = Vec::with_capacity(rows.len());
    let mut doubts = Vec::new();
    let mut left_out = Vec::new();
    for row in rows {
        match (RowCells { columns: &columns, row, doubts: &mut doubts }).target(options)? {
            Some(target) => targets.push(target),
            None => left_out.push(format!("row {} has no m/z, formula or peptide, and is left out", row.number)),
        }
    }
    if targets.is_empty() {
        bad_content!(
            "there are no targets under the header{}",
            if rows.is_empty() { "" } else { ": no row has an m/z, a formula or a peptide" }
        );
    }
    let of_rows = [first_of(&left_out, "rows"), first_of(&doubts, "cells")];
    for warning in ignored::warnings(&columns, rows).into_iter().chain(of_rows.into_iter().flatten()) {
        log::warn!("{source}: {warning}");
    }
    Ok(TargetList::new(&columns, targets))
}

fn first_of(warnings: &[String], things: &str) -> Option<String> {
    match warnings {
        [] => None,
        [only] => Some(only.clone()),
        [first, more @ ..] => Some(format!("{first} (and {} more such {things})", more.len())),
    }
}

/// Of a table's columns, those whose values matter. A search engine's report has dozens of others.
pub(crate) fn wanted_columns(names: &[String], options: &ListOptions) -> Vec<usize> {
    let Some(header) = Row::new(0, names.iter()) else { return Vec::new() };
    let meanings = HeaderRow::read(&header).meanings;
    let is_wanted = |&column: &usize| {
        column == 0
            || meanings[column].is_some()
            || ignored::likely_role(header.cell(column)).is_some()
            || options.columns.iter().any(|(_, name)| column_named(&header, name) == Some(column))
    };
    (0..header.cells.len()).filter(is_wanted).collect()
}

/// `names` are those of all the table's columns, of which `batches` have at least the [`wanted_columns`].
pub(crate) fn list_of_batches(
    names: &[String],
    batches: &[RecordBatch],
    options: &ListOptions,
    source: &str,
) -> Result<TargetList> {
    let wanted = wanted_columns(names, options);
    // The others come last, where a row needs no cells for them.
    let order: Vec<usize> = wanted.iter().copied().chain((0..names.len()).filter(|at| !wanted.contains(at))).collect();
    let mut rows = Vec::from_iter(Row::new(0, order.iter().map(|&column| &names[column])));
    let mut number = 0;
    for batch in batches {
        let columns = if batch.num_columns() == names.len() { batch.project(&wanted)? } else { batch.clone() };
        for row in 0..batch.num_rows() {
            let cells = columns.columns().iter().map(|column| array_value_to_string(column, row));
            number += 1;
            rows.extend(Row::new(number, cells.collect::<Result<Vec<_>, _>>()?.iter()));
        }
    }
    list_of_cells(Cells { rows, delimiter: None, is_workbook: false }, options, source)
}

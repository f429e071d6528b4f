//! From the cells of a sheet, or from a table, to targets.

use datafusion::arrow::array::{Array, RecordBatch};
use datafusion::arrow::compute::concat;
use datafusion::arrow::util::display::array_value_to_string;

use super::cells::RowCells;
use super::columns::{Columns, column_named, is_kept};
use super::ignored;
use super::kinship::add_peak_groups;
use super::options::ListOptions;
use super::reading::TargetList;
use crate::base::error::{Result, bad_content};
use crate::base::spelling::Spelling;
use crate::format::sheet::{Cells, HeaderRow, Row, typed_columns};
use crate::question::Kept;

pub(super) fn list_of_cells(cells: Cells, options: &ListOptions, spelling: Spelling) -> Result<TargetList> {
    read(cells, &[], options, spelling)
}

/// If `cells` were made from a table, `typed` has their first columns as that table does.
fn read(mut cells: Cells, typed: &[RecordBatch], options: &ListOptions, spelling: Spelling) -> Result<TargetList> {
    let columns = Columns::find(&mut cells, options, spelling)?;
    let rows = &cells.rows[columns.header_at + 1..];
    let mut targets = Vec::with_capacity(rows.len());
    let mut are_targets = Vec::with_capacity(rows.len());
    let mut species = Vec::with_capacity(rows.len());
    let mut doubts = Vec::new();
    let mut left_out = Vec::new();
    for row in rows {
        let mut cells = RowCells { columns: &columns, row, doubts: &mut doubts };
        let target = cells.target(options)?;
        species.extend(target.is_some().then(|| cells.species()));
        are_targets.push(target.is_some());
        match target {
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
    add_peak_groups(&mut targets, &species);
    let mut warnings = ignored::warnings(&columns, rows, options);
    warnings.extend([first_of(&left_out, "rows"), first_of(&doubts, "cells")].into_iter().flatten());
    let places = (0..rows.len()).filter(|&place| are_targets[place]);
    let kept = kept(&cells, typed, columns.header_at, &options.keep, places)?;
    Ok(TargetList { kept, kept_names: options.keep.clone(), warnings, ..TargetList::new(&columns, targets) })
}

/// The columns `names`, for the rows at `places` under the header.
fn kept(
    cells: &Cells,
    typed: &[RecordBatch],
    header_at: usize,
    names: &[String],
    places: impl Iterator<Item = usize>,
) -> Result<Kept> {
    if names.is_empty() {
        return Ok(Kept::default());
    }
    let headers = &cells.rows[header_at].cells;
    let columns = names.iter().map(|name| Kept::find(name, headers)).collect::<Result<Vec<_>>>()?;
    if typed.is_empty() || header_at > 0 {
        return Kept(typed_columns(cells, header_at, &columns)?).rows(places);
    }
    let whole =
        |&column: &usize| concat(&typed.iter().map(|batch| &**batch.column(column)).collect::<Vec<&dyn Array>>());
    let row_of_table = |place: usize| cells.rows[1 + place].number - 1;
    Kept(columns.iter().map(whole).collect::<Result<_, _>>()?).rows(places.map(row_of_table))
}

fn first_of(warnings: &[String], things: &str) -> Option<String> {
    match warnings {
        [] => None,
        [only] => Some(only.clone()),
        [first, more @ ..] => Some(format!("{first} (and {} more such {things})", more.len())),
    }
}

/// Of a table's columns, those whose values matter. A search engine's report has dozens of others.
pub(super) fn wanted_columns(names: &[String], options: &ListOptions) -> Vec<usize> {
    let Some(header) = Row::new(0, names.iter()) else { return Vec::new() };
    let meanings = HeaderRow::read(&header).meanings;
    let is_wanted = |&column: &usize| {
        column == 0
            || meanings[column].is_some()
            || ignored::likely_role(header.cell(column)).is_some()
            || options.columns.iter().any(|(_, name)| column_named(&header, name) == Some(column))
            || is_kept(&header, column, options)
    };
    (0..header.cells.len()).filter(is_wanted).collect()
}

/// `names` are those of all the table's columns, of which `batches` have at least the [`wanted_columns`].
pub(super) fn list_of_batches(
    names: &[String],
    batches: &[RecordBatch],
    options: &ListOptions,
    spelling: Spelling,
) -> Result<TargetList> {
    let wanted = wanted_columns(names, options);
    // The others come last, where a row needs no cells for them.
    let order: Vec<usize> = wanted.iter().copied().chain((0..names.len()).filter(|at| !wanted.contains(at))).collect();
    let mut rows = Vec::from_iter(Row::new(0, order.iter().map(|&column| &names[column])));
    let mut number = 0;
    let mut typed = Vec::new();
    for batch in batches {
        let columns = if batch.num_columns() == names.len() { batch.project(&wanted)? } else { batch.clone() };
        for row in 0..batch.num_rows() {
            let cells = columns.columns().iter().map(|column| array_value_to_string(column, row));
            number += 1;
            rows.extend(Row::new(number, cells.collect::<Result<Vec<_>, _>>()?.iter()));
        }
        typed.push(columns);
    }
    read(Cells { rows, delimiter: None, is_workbook: false }, &typed, options, spelling)
}

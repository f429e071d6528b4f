//! A table for people. Its first rows set the widths, so that the rest can stream.

use std::io::Write;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};

use super::encoder::{Encoder, Pending, unwritable};
use crate::base::error::Result;

const MEASURED_ROWS: usize = 1000;
/// A longer cell is shown whole, but does not widen its column.
const WIDEST: usize = 400;

/// Writes a table with aligned columns.
pub(super) struct Table {
    out: Pending,
    /// The header, and the rows that are not yet written.
    rows: Vec<Vec<String>>,
    is_number: Vec<bool>,
    widths: Option<Vec<usize>>,
}

/// A file's text must not reach the terminal as control codes.
pub(crate) fn printable(text: String) -> String {
    let is_control = |c: char| c.is_control() && c != '\n';
    if text.contains(is_control) {
        text.chars().map(|c| if is_control(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
    } else {
        text
    }
}

/// The text of each row.
pub(crate) fn cells(batch: &RecordBatch) -> Result<Vec<Vec<String>>> {
    let options = FormatOptions::new().with_null("NULL");
    let columns = batch.columns().iter().map(|column| ArrayFormatter::try_new(column, &options));
    let columns = columns.collect::<Result<Vec<_>, _>>().map_err(unwritable)?;
    let row = |row| columns.iter().map(|column| column.value(row).try_to_string().map(printable)).collect();
    (0..batch.num_rows()).map(row).collect::<Result<_, _>>().map_err(unwritable)
}

impl Table {
    pub(super) fn new(schema: &SchemaRef, out: Pending) -> Self {
        let header = schema.fields().iter().map(|field| printable(field.name().clone())).collect();
        let is_number = schema.fields().iter().map(|field| field.data_type().is_numeric()).collect();
        Self { out, rows: vec![header], is_number, widths: None }
    }

    fn write_rows(&mut self, is_last: bool) -> Result {
        let is_first = self.widths.is_none();
        let width = |column: usize| {
            self.rows
                .iter()
                .flat_map(|row| row[column].lines())
                .map(|line| line.chars().count())
                .max()
                .unwrap_or(0)
                .min(WIDEST)
        };
        let widths = self.widths.get_or_insert_with(|| (0..self.is_number.len()).map(width).collect());
        let rule = widths.iter().map(|width| format!("+{}", "-".repeat(width + 2))).collect::<String>() + "+\n";
        let mut text = if is_first { rule.clone() } else { String::new() };
        for (at, row) in self.rows.drain(..).enumerate() {
            let mut cells: Vec<_> = row.iter().map(|cell| cell.lines().peekable()).collect();
            loop {
                for ((cell, &width), &is_number) in cells.iter_mut().zip(&*widths).zip(&self.is_number) {
                    let line = cell.next().unwrap_or_default();
                    let padding = " ".repeat(width.saturating_sub(line.chars().count()));
                    text.extend(if is_number { ["| ", &padding, line, " "] } else { ["| ", line, &padding, " "] });
                }
                text.push_str("|\n");
                if cells.iter_mut().all(|cell| cell.peek().is_none()) {
                    break;
                }
            }
            if is_first && at == 0 {
                text.push_str(&rule);
            }
        }
        if is_last {
            text.push_str(&rule);
        }
        Ok(self.out.write_all(text.as_bytes())?)
    }
}

impl Encoder for Table {
    fn encode(&mut self, batch: &RecordBatch) -> Result {
        self.rows.extend(cells(batch)?);
        if self.widths.is_some() || self.rows.len() > MEASURED_ROWS { self.write_rows(false) } else { Ok(()) }
    }

    fn end(&mut self) -> Result {
        self.write_rows(true)
    }
}

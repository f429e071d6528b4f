//! A table for a terminal: its first rows, and as much of them as fits the width.

use console::{Alignment, measure_text_width, pad_str};
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{Schema, SchemaRef};

use crate::base::quantities::HumanCount;
use crate::cli::failure::Outcome;
use crate::write::result::table::{cells, printable};

/// A query is stopped once it has given so many rows more than are shown.
const COUNTED_ROWS: usize = 100_000;
/// Text is not cut to less than this to make room for another column.
const NARROWEST_TEXT: usize = 24;
/// What a column takes beside its text: a bar and two spaces.
const FRAME: usize = 3;

pub(crate) struct Screen {
    width: usize,
    most_rows: usize,
    /// The header first.
    rows: Vec<Vec<String>>,
    is_number: Vec<bool>,
    all_rows: usize,
}

impl Screen {
    /// Plans and faults are of no use in part.
    pub(crate) fn suits(schema: &Schema) -> bool {
        !schema.fields().is_empty() && ["plan_type", "fault"].iter().all(|name| schema.index_of(name).is_err())
    }

    pub(crate) fn new(schema: &SchemaRef, most_rows: usize) -> Self {
        Self {
            width: console::Term::stdout().size().1.into(),
            most_rows,
            rows: vec![schema.fields().iter().map(|field| printable(field.name().clone())).collect()],
            is_number: schema.fields().iter().map(|field| field.data_type().is_numeric()).collect(),
            all_rows: 0,
        }
    }

    pub(crate) fn add(&mut self, batch: &RecordBatch) -> Outcome {
        let wanted = self.most_rows.saturating_sub(self.all_rows).min(batch.num_rows());
        self.rows.extend(cells(&batch.slice(0, wanted))?);
        self.all_rows += batch.num_rows();
        Ok(())
    }

    pub(crate) fn has_enough(&self) -> bool {
        self.all_rows > self.most_rows.saturating_add(COUNTED_ROWS)
    }

    /// The widths of the first columns, as many as fit. A number is never cut.
    fn fit(&self, needed: &[usize]) -> Vec<usize> {
        let mut free = self.width.saturating_sub(1);
        let mut widths = Vec::new();
        for (&needed, &is_number) in needed.iter().zip(&self.is_number) {
            let least = if is_number { needed } else { needed.min(NARROWEST_TEXT) };
            if least + FRAME > free && !widths.is_empty() {
                break;
            }
            free = free.saturating_sub(least + FRAME);
            widths.push(least);
        }
        while free > 0
            && let Some(column) = (0..widths.len()).filter(|&at| widths[at] < needed[at]).min_by_key(|&at| widths[at])
        {
            widths[column] += 1;
            free -= 1;
        }
        widths
    }

    pub(crate) fn text(mut self) -> String {
        self.rows.iter_mut().flatten().for_each(|cell| *cell = cell.replace('\n', "\\n"));
        let width = |column: usize| self.rows.iter().map(|row| measure_text_width(&row[column])).max().unwrap_or(0);
        let needed: Vec<usize> = (0..self.is_number.len()).map(width).collect();
        let widths = self.fit(&needed);
        let rule = widths.iter().map(|width| format!("+{}", "-".repeat(width + 2))).collect::<String>() + "+\n";
        let mut text = rule.clone();
        for (at, row) in self.rows.iter().enumerate() {
            for ((cell, &width), &is_number) in row.iter().zip(&widths).zip(&self.is_number) {
                let alignment = if is_number { Alignment::Right } else { Alignment::Left };
                let ellipsis = (measure_text_width(cell) > width).then_some("…");
                text.extend(["| ", &pad_str(cell, width, alignment, ellipsis), " "]);
            }
            text.extend(["|\n", if at == 0 { &rule } else { "" }]);
        }
        text.push_str(&rule);
        text.push_str(&self.note(&widths, &needed));
        text
    }

    /// What is not shown, and how to see it.
    fn note(&self, widths: &[usize], needed: &[usize]) -> String {
        let mut parts = Vec::new();
        if self.all_rows > self.most_rows {
            let all = if self.has_enough() {
                format!("more than {}", HumanCount(COUNTED_ROWS as u64))
            } else {
                HumanCount(self.all_rows as u64).to_string()
            };
            parts.push(format!("the first {} of {all} rows", self.most_rows));
        }
        if widths.len() < needed.len() {
            parts.push(format!("{} of {} columns", widths.len(), needed.len()));
        } else if widths != needed {
            parts.push("long text in part".to_owned());
        }
        if parts.is_empty() {
            return String::new();
        }
        format!("Showing {}.\nTo see all, give --max-rows 0, or .maxrows 0 in the shell.\n", parts.join(", and "))
    }
}

//! CSV and TSV, with numbers at full precision and text that stays text in a spreadsheet.

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{DataType, SchemaRef};
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};

use super::encoder::{Encoder, Pending, unwritable};
use crate::base::error::Result;

/// Writes CSV or TSV.
pub(super) struct Delimited {
    writer: csv::Writer<Pending>,
    raw_text: bool,
}

/// Whether a spreadsheet might run the text. A plain signed number is harmless.
fn is_formula(text: &str) -> bool {
    (text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']))
        && !text.parse::<f64>().is_ok_and(f64::is_finite)
}

impl Delimited {
    pub(super) fn new(schema: &SchemaRef, out: Pending, delimiter: u8, raw_text: bool) -> Result<Self> {
        let mut this = Self { writer: csv::WriterBuilder::new().delimiter(delimiter).from_writer(out), raw_text };
        for field in schema.fields() {
            this.cell(&mut field.name().clone(), true)?;
        }
        this.end_row()?;
        Ok(this)
    }

    fn cell(&mut self, text: &mut String, is_text: bool) -> std::io::Result<()> {
        if is_text && !self.raw_text && is_formula(text) {
            text.insert(0, '\'');
        }
        Ok(self.writer.write_field(text)?)
    }

    fn end_row(&mut self) -> std::io::Result<()> {
        Ok(self.writer.write_record(None::<&[u8]>)?)
    }
}

impl Encoder for Delimited {
    fn encode(&mut self, batch: &RecordBatch) -> Result {
        // A NULL is an empty cell, but is spelled out inside a list or struct.
        let options = FormatOptions::new().with_null("NULL");
        let mut columns = Vec::new();
        for column in batch.columns() {
            let is_text = column.data_type().is_string()
                || matches!(column.data_type(), DataType::Dictionary(_, values) if values.is_string());
            columns.push((
                ArrayFormatter::try_new(column, &options).map_err(unwritable)?,
                column.logical_nulls(),
                is_text,
            ));
        }
        let mut text = String::new();
        for row in 0..batch.num_rows() {
            for (formatter, nulls, is_text) in &columns {
                text.clear();
                if nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)) {
                    formatter.value(row).write(&mut text).map_err(unwritable)?;
                }
                self.cell(&mut text, *is_text)?;
            }
            self.end_row()?;
        }
        self.end()
    }

    fn end(&mut self) -> Result {
        Ok(self.writer.flush()?)
    }
}

//! Brings together the findings of runs that were read in several processes, since only all of them tell what to warn of.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, RecordBatch, StringArray, new_null_array};
use datafusion::arrow::compute::{filter_record_batch, is_null};
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use serde::{Deserialize, Serialize};

use super::column::{ROW, TraceColumn};
use super::findings::Findings;
use crate::base::error::{Error, Result};
use crate::base::spelling::Spelling;
use crate::question::across_runs::{AcrossRuns, Ending, Fold, Key};
use crate::scan::{Column, batch};

fn unreadable(cause: serde_json::Error) -> Error {
    Error::Content(format!("the findings of some runs cannot be handed on ({cause})"))
}

/// The row with which a share of the runs ends. The last of `columns` is [`TraceColumn::Findings`].
pub(super) fn findings_row(findings: &Findings, columns: &[Column]) -> Result<RecordBatch> {
    let text = |text: &str| Arc::new(StringArray::from(vec![text])) as ArrayRef;
    let array = |column: &Column| {
        Ok(match TraceColumn::of(column)? {
            TraceColumn::Findings => text(&serde_json::to_string(findings).map_err(unreadable)?),
            TraceColumn::Run => text(""),
            _ => new_null_array(column.field.data_type(), 1),
        })
    };
    batch(columns, columns.iter().map(array).collect::<Result<_>>()?, 1)
}

/// The step that takes those rows and their column out again, and warns.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct GatherFindings(pub(super) Spelling);

impl AcrossRuns for GatherFindings {
    fn name(&self) -> &'static str {
        "findings"
    }

    fn schema(&self, input: SchemaRef) -> SchemaRef {
        Arc::new(Schema::new(input.fields().split_last().map_or(&[][..], |(_, others)| others).to_vec()))
    }

    fn input_order(&self) -> &'static [Key] {
        &[Key::Ascending("run"), Key::Ascending(ROW)]
    }

    fn keeps_order(&self) -> bool {
        true
    }

    fn needs_all_runs(&self) -> bool {
        false
    }

    fn begin(&self, _: usize) -> Box<dyn Fold> {
        Box::new(Gathering { spelling: self.0, findings: Findings::default() })
    }
}

struct Gathering {
    spelling: Spelling,
    findings: Findings,
}

impl Fold for Gathering {
    fn add(&mut self, mut batch: RecordBatch) -> Result<Option<RecordBatch>> {
        let findings = batch.remove_column(batch.num_columns() - 1);
        if findings.null_count() == findings.len() {
            return Ok(Some(batch));
        }
        for text in findings.as_string::<i32>().iter().flatten() {
            self.findings.merge(serde_json::from_str(text).map_err(unreadable)?);
        }
        Ok(Some(filter_record_batch(&batch, &is_null(&findings)?)?))
    }

    fn finish(self: Box<Self>) -> Result<Ending> {
        Ok(Ending { warnings: self.findings.warnings(self.spelling), ..Ending::default() })
    }
}

//! The wide table as a step across runs.

use datafusion::arrow::datatypes::SchemaRef;

use super::layout::Wide;
use super::table::WideTable;
use crate::question::across_runs::{AcrossRuns, Fold, Key};
use crate::question::trace::column::ROW;
use crate::scan::Column;

impl AcrossRuns for Wide {
    fn name(&self) -> &'static str {
        "wide"
    }

    fn schema(&self, _: SchemaRef) -> SchemaRef {
        Column::schema(&self.columns())
    }

    fn input_order(&self) -> &'static [Key] {
        &[Key::Ascending("run"), Key::Ascending(ROW)]
    }

    fn keeps_order(&self) -> bool {
        false
    }

    fn needs_all_runs(&self) -> bool {
        true
    }

    fn begin(&self, _: usize) -> Box<dyn Fold> {
        Box::new(WideTable::new(self.clone()))
    }
}

//! From predicates to decoded batches. In the order of a query: `predicate` and `spec` describe
//! the scan, `plan` prunes row groups and pages, `select` chooses chunks, `work` fetches their
//! pages, and `decode` runs the codecs on them.

mod decode;
mod fetch;
mod filter;
mod metrics;
mod page;
mod partition;
mod plan;
mod prune;
mod queue;
mod source;
mod spec;
mod spectrum_columns;

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::Statistics;
use datafusion::common::stats::Precision;
use datafusion::datasource::source::DataSourceExec;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};

pub(crate) use fetch::ahead;
#[cfg(feature = "distributed")]
pub(crate) use filter::Windows;
pub(crate) use filter::{Predicate, around};
pub(crate) use filter::{SortedKeys, Window, WindowSlot};
pub(crate) use metrics::{Fraction, publish_traffic};
pub(crate) use page::{NULL, is_null};
pub(crate) use source::SignalSource;
pub(crate) use spec::{Column, Role, ScanSpec, View};
pub(crate) use spectrum_columns::{Condition, Labels, Stretch, batch, run_value};

use crate::archive::{Entity, Layout};
use crate::error::Result;
use crate::store::Io;

/// The index, the axis, and then every array that one of `layouts` has.
pub(crate) fn all_columns<'a>(entity: Entity, layouts: impl IntoIterator<Item = &'a Layout>) -> Vec<Column> {
    let mut columns = vec![
        Column::new("spectrum_index", DataType::Int64, Role::Index),
        Column::new(entity.axis().0, DataType::Float64, Role::Axis),
    ];
    for array in layouts.into_iter().flat_map(|layout| &layout.arrays) {
        if columns[2..].iter().all(|column| column.stored_name != array.name) {
            columns.push(Column {
                stored_name: array.name.clone(),
                ..Column::new(&format!("array {}", array.name), DataType::Float64, Role::Array)
            });
        }
    }
    columns
}

/// Runs a scan outside any query. With one partition, rows come in stored order.
pub(crate) fn read(task: Arc<TaskContext>, io: &Io, spec: ScanSpec) -> Result<SendableRecordBatchStream> {
    let scan = DataSourceExec::from_data_source(SignalSource::new(io, "points", spec, Vec::new(), 1));
    Ok(datafusion::physical_plan::execute_stream(scan, task)?)
}

/// Statistics that say no more than that there are about `rows` rows.
pub(crate) fn estimate(columns: &[Column], rows: usize) -> Statistics {
    Statistics::new_unknown(&Column::schema(columns))
        .with_num_rows(Precision::Inexact(rows))
        .with_total_byte_size(Precision::Inexact(rows.saturating_mul(8 * columns.len().max(1))))
}

//! From predicates to decoded batches. In the order of a query: `predicate` and `spec` describe
//! the scan, `plan` prunes row groups and pages, `select` chooses chunks, `work` fetches their
//! pages, and `decode` runs the codecs on them.

mod arrays;
mod chunks;
mod decode;
mod labels;
mod metrics;
mod output;
mod plan;
mod points;
mod predicate;
mod reach;
mod reader;
mod rows;
mod select;
mod source;
mod spec;
mod windows;
mod work;

use datafusion::common::Statistics;
use datafusion::common::stats::Precision;

pub(crate) use labels::{Condition, Labels, Stretch, batch, run_value};
pub(crate) use metrics::{Fraction, ScanMetrics, publish_traffic};
pub(crate) use predicate::Predicate;
pub(crate) use source::SignalSource;
pub(crate) use spec::{Column, Role, ScanSpec, View, deal};
pub(crate) use work::ahead;

/// Statistics that say no more than that there are about `rows` rows.
pub(crate) fn estimate(columns: &[Column], rows: usize) -> Statistics {
    Statistics::new_unknown(&Column::schema(columns))
        .with_num_rows(Precision::Inexact(rows))
        .with_total_byte_size(Precision::Inexact(rows.saturating_mul(8 * columns.len().max(1))))
}

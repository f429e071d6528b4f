//! The rows that one run gives a table of metadata.

use datafusion::arrow::array::RecordBatch;

use crate::base::error::Result;

/// Read as they are asked for.
pub(crate) type Batches = Box<dyn Iterator<Item = Result<RecordBatch>> + Send>;

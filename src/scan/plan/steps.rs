//! What a way of reading has to provide. A partition takes each plan through these steps, and works
//! ahead on all but the last.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::RecordBatch;

use crate::base::error::Result;
use crate::scan::decode::Decoder;
use crate::scan::shares::PartitionShare;
use crate::store::Io;

/// How one run is read.
pub(crate) trait RunPlan: Send + Sync {
    /// The work of one partition, in stored order.
    fn tasks(self: Arc<Self>, share: PartitionShare) -> Vec<Box<dyn ScanTask>>;
}

/// A piece of a plan, which any partition can take.
#[async_trait]
pub(crate) trait ScanTask: Send {
    /// Finds out what is to be fetched.
    async fn select(self: Box<Self>, io: Io) -> Result<Vec<Box<dyn Selection>>>;
}

/// What is fetched in one round of requests.
#[async_trait]
pub(crate) trait Selection: Send {
    async fn fetch(self: Box<Self>, io: &Io) -> Result<Box<dyn FetchedInput>>;
}

/// Bytes that are at hand, and give rows.
#[async_trait]
pub(crate) trait FetchedInput: Send {
    /// Rows that fill no batch may stay in `decoder`, to go with those of the next input.
    async fn next_batch(&mut self, decoder: &mut Decoder) -> Result<Option<RecordBatch>>;
}

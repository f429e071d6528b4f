//! Fetches a job's result from the executors that hold it.

use std::collections::BTreeMap;
use std::time::Duration;

use ballista_core::client_pool::BallistaClientPool;
use ballista_core::serde::protobuf::PartitionLocation;
use ballista_core::utils::GrpcClientConfig;
use datafusion::arrow::array::RecordBatch;
use datafusion::execution::SendableRecordBatchStream;
use datafusion_mzpeak::{Error, Result};
use futures::{Stream, StreamExt, TryStreamExt, stream};
use tokio::time::timeout;

use crate::connections::Connections;

/// How long an executor may stay silent while it sends a result.
const STALL: Duration = Duration::from_secs(30);

pub fn fetch(parts: Vec<PartitionLocation>) -> impl Stream<Item = Result<RecordBatch>> {
    // After an executor is lost, its partitions are listed twice. The later entry is the one that was made again.
    let number = |part: &PartitionLocation| part.partition_id.as_ref().map(|id| id.partition_id);
    let parts: BTreeMap<_, _> = parts.into_iter().map(|part| (number(&part), part)).collect();
    let connections = Connections::default();
    let read = |part: Part| {
        stream::try_unfold(part, |mut part| async { Ok::<_, Error>(part.next().await?.map(|batch| (batch, part))) })
    };
    stream::iter(parts.into_values()).then(move |part| Part::open(part, connections.clone())).map_ok(read).try_flatten()
}

/// One partition of a result, which must bring as many rows as its task wrote.
struct Part {
    executor: String,
    batches: SendableRecordBatchStream,
    missing_rows: i64,
}

fn lost(executor: &str, cause: impl std::fmt::Display) -> Error {
    let cause = cause.to_string();
    let is_gone = ["transport", "h2 protocol"].iter().any(|word| cause.contains(word));
    let cause = if is_gone { "the connection failed" } else { &cause };
    Error::Store(format!("the result cannot be fetched from the executor at {executor} ({cause}); run the query again"))
}

impl Part {
    async fn open(location: PartitionLocation, connections: Connections) -> Result<Self> {
        let layout = location.layout();
        let (Some(holder), Some(id), Some(written)) =
            (location.executor_meta, location.partition_id, location.partition_stats)
        else {
            return Err(Error::Store("the scheduler did not say where the result is".to_owned()));
        };
        let executor = format!("{}:{}", holder.host, holder.port);
        let open = async {
            let config = GrpcClientConfig { io_retry_wait_time_ms: 200, ..GrpcClientConfig::default() };
            let mut client = connections.acquire(&holder.host, holder.port as u16, &config, None).await?;
            client.fetch_partition(&holder.id, &id.into(), location.file_id, layout, true).await
        };
        let batches = timeout(STALL, open).await.map_err(|_| lost(&executor, "it does not answer"))?;
        Ok(Self { batches: batches.map_err(|error| lost(&executor, error))?, executor, missing_rows: written.num_rows })
    }

    async fn next(&mut self) -> Result<Option<RecordBatch>> {
        let batch = timeout(STALL, self.batches.try_next()).await.map_err(|_| lost(&self.executor, "it stalled"))?;
        let batch = batch.map_err(|error| lost(&self.executor, error))?;
        self.missing_rows -= batch.as_ref().map_or(0, |batch| batch.num_rows() as i64);
        if batch.is_none() && self.missing_rows != 0 {
            return Err(lost(&self.executor, "it is cut short"));
        }
        Ok(batch)
    }
}

//! The work of a scan as rows of a table in memory, which a scheduler knows how to cut into tasks.

use std::cmp::Reverse;
use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch, StringArray};
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::ExecutionPlan;
use futures::TryStreamExt;
use serde::{Deserialize, Serialize};

use super::json::{from_json, to_json};
use super::runs::Row;
use super::study::SentRead;
use crate::base::error::Result;
use crate::study::Run;

/// A partition is what is done again after a failure, so it stays below about these sizes.
const PARTITION_RUNS: usize = 64;
const PARTITION_CATALOGED_RUNS: usize = 2048;
const PARTITION_BYTES: u64 = 1 << 30;

/// One row of the table.
#[derive(Serialize, Deserialize)]
enum Input {
    Run(Row),
    Buckets(SentRead),
}

/// The rows of each partition.
#[derive(Default)]
pub(super) struct Inputs(Vec<Vec<Input>>);

impl Inputs {
    fn deal(&mut self, inputs: Vec<Input>, partitions: usize) {
        let mut dealt: Vec<Vec<Input>> = (0..partitions.min(inputs.len())).map(|_| Vec::new()).collect();
        for (at, input) in inputs.into_iter().enumerate() {
            dealt[at % partitions].push(input);
        }
        self.0.extend(dealt);
    }

    /// Runs that are read from their archives, in at least `partitions` if there are as many.
    pub(super) fn add_archives(
        &mut self,
        mut runs: Vec<&Run>,
        size: impl Fn(&Run) -> u64,
        partitions: usize,
    ) -> Result {
        let bytes = runs.iter().map(|run| size(run)).fold(0, u64::saturating_add);
        let partitions =
            partitions.max(runs.len().div_ceil(PARTITION_RUNS)).max(bytes.div_ceil(PARTITION_BYTES) as usize);
        if partitions > 1 {
            runs.sort_by_key(|run| Reverse(size(run)));
        }
        self.deal(runs.into_iter().map(|run| Row::of(run).map(Input::Run)).collect::<Result<_>>()?, partitions);
        Ok(())
    }

    /// Runs that their study index answers for. Neighbours stay together, as they are there.
    pub(super) fn add_cataloged(&mut self, runs: &[&Run], partitions: usize) -> Result {
        for runs in runs.chunks(runs.len().div_ceil(partitions).clamp(1, PARTITION_CATALOGED_RUNS)) {
            self.0.push(runs.iter().map(|run| Row::with_catalog(run).map(Input::Run)).collect::<Result<_>>()?);
        }
        Ok(())
    }

    pub(super) fn add_buckets(&mut self, reads: Vec<SentRead>, partitions: usize) {
        let bytes: u64 = reads.iter().map(|read| read.bytes).sum();
        self.deal(
            reads.into_iter().map(Input::Buckets).collect(),
            partitions.max(bytes.div_ceil(PARTITION_BYTES) as usize),
        );
    }

    /// The plan above was made for `planned` partitions, and holds for any other number as long as one stays one and
    /// several stay several.
    pub(super) fn into_table(self, planned: usize) -> Result<Arc<dyn ExecutionPlan>> {
        let mut partitions = if planned > 1 { self.0 } else { vec![self.0.into_iter().flatten().collect()] };
        partitions.resize_with(partitions.len().max(planned.min(2)), Vec::new);
        let schema = Arc::new(Schema::new(vec![Field::new("run", DataType::Utf8, false)]));
        let batches = |inputs: &Vec<Input>| {
            let rows = StringArray::from(inputs.iter().map(to_json).collect::<Result<Vec<_>>>()?);
            Ok(vec![RecordBatch::try_new(Arc::clone(&schema), vec![Arc::new(rows)])?])
        };
        let partitions = partitions.iter().map(batches).collect::<Result<Vec<_>>>()?;
        Ok(MemorySourceConfig::try_new_exec(&partitions, schema, None)?)
    }
}

/// The rows in one partition of that table.
pub(super) async fn read(mut table: SendableRecordBatchStream) -> Result<(Vec<Row>, Vec<SentRead>)> {
    let mut runs = Vec::new();
    let mut reads = Vec::new();
    while let Some(batch) = table.try_next().await? {
        for row in batch.columns().iter().filter_map(|column| column.as_string_opt::<i32>()).flatten().flatten() {
            match from_json(row)? {
                Input::Run(run) => runs.push(run),
                Input::Buckets(read) => reads.push(read),
            }
        }
    }
    Ok((runs, reads))
}

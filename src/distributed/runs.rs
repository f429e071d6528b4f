//! The runs of a scan as rows of a table in memory, which a scheduler knows how to cut into tasks.
//! Each row names one version of one archive, so an executor reads what was planned or fails.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use chrono::DateTime;
use datafusion::arrow::array::{AsArray, RecordBatch, StringArray};
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::ExecutionPlan;
use futures::{StreamExt, TryStreamExt, stream};
use object_store::ObjectMeta;
use serde::{Deserialize, Serialize};

use super::json::{from_json, to_json};
use crate::error::{At, Result, bad_usage};
use crate::store::{Found, Io, Location, Object, Shape};
use crate::study::Run;

type Plan = Arc<dyn ExecutionPlan>;

/// A partition is what is done again after a failure, so it stays below about these sizes.
const PARTITION_RUNS: usize = 64;
const PARTITION_BYTES: u64 = 1 << 30;

/// What tells one version of an object from another.
#[derive(Serialize, Deserialize)]
struct Version {
    size: u64,
    modified_micros: i64,
    tag: Option<String>,
}

/// The versions of an archive's file or files.
#[derive(Serialize, Deserialize)]
enum Stored {
    File(Version),
    Folder(BTreeMap<String, Version>),
}

/// A run as it is sent to an executor.
#[derive(Serialize, Deserialize)]
struct Row {
    name: String,
    location: [String; 3],
    stored: Stored,
}

impl Version {
    fn of(object: &Object) -> Self {
        let (modified, tag) = object.stamp();
        Self { size: object.size, modified_micros: modified.timestamp_micros(), tag: tag.map(str::to_owned) }
    }

    fn object(self, io: &Io, location: &Location) -> Result<Arc<Object>> {
        let last_modified = DateTime::from_timestamp_micros(self.modified_micros).unwrap_or_default();
        let meta = ObjectMeta { location: "".into(), last_modified, size: self.size, e_tag: self.tag, version: None };
        Object::listed(io, location, &meta)
    }
}

impl Row {
    fn of(run: &Run) -> Result<Self> {
        let Some(location) = run.archive.location.to_parts() else {
            bad_usage!(
                "{}: a URL with a signature or a password is not sent to a cluster; \
                 name the bucket, and give each executor its credentials",
                run.archive.location
            );
        };
        let stored = match run.archive.shape() {
            Shape::File(object) => Stored::File(Version::of(&object)),
            Shape::Folder { files, .. } => {
                Stored::Folder(files.into_iter().map(|(name, object)| (name, Version::of(&object))).collect())
            }
        };
        Ok(Self { name: run.name.clone(), location, stored })
    }

    async fn open(self, io: &Io) -> Result<Run> {
        let location = Location::from_parts(self.location)?;
        let shape = match self.stored {
            Stored::File(version) => version.object(io, &location).map(Shape::File),
            Stored::Folder(files) => files
                .into_iter()
                .map(|(name, version)| version.object(io, &location.join(&name)).map(|object| (name, object)))
                .collect::<Result<_>>()
                .map(|files| Shape::Folder { files, listed: true }),
        };
        Run::open(io, self.name, Found { shape: shape.at(&location)?, location }).await
    }
}

/// A table of `runs`, each whole in one partition. The plan above was made for `planned`
/// partitions, and holds for any other number as long as one stays one and several stay several.
pub(super) fn deal(runs: &[Run], size: impl Fn(&Run) -> u64, planned: usize) -> Result<Plan> {
    let mut runs = runs.iter().collect::<Vec<_>>();
    let mut partitions = 1;
    if planned > 1 {
        let bytes = runs.iter().map(|run| size(run)).fold(0, u64::saturating_add);
        let wanted = planned.max(runs.len().div_ceil(PARTITION_RUNS)).max(bytes.div_ceil(PARTITION_BYTES) as usize);
        partitions = wanted.min(runs.len()).max(2);
        runs.sort_by_key(|run| Reverse(size(run)));
    }
    let schema = Arc::new(Schema::new(vec![Field::new("run", DataType::Utf8, false)]));
    let partition = |at: usize| {
        let rows = runs.iter().skip(at).step_by(partitions).map(|run| to_json(&Row::of(run)?));
        let rows = StringArray::from(rows.collect::<Result<Vec<_>>>()?);
        Ok(vec![RecordBatch::try_new(Arc::clone(&schema), vec![Arc::new(rows)])?])
    };
    let partitions = (0..partitions).map(partition).collect::<Result<Vec<_>>>()?;
    Ok(MemorySourceConfig::try_new_exec(&partitions, schema, None)?)
}

/// Opens the runs in one partition of that table.
pub(super) async fn open(io: &Io, mut table: SendableRecordBatchStream) -> Result<Vec<Run>> {
    let mut rows: Vec<Row> = Vec::new();
    while let Some(batch) = table.try_next().await? {
        for row in batch.columns().iter().filter_map(|column| column.as_string_opt::<i32>()).flatten().flatten() {
            rows.push(from_json(row)?);
        }
    }
    let opened = stream::iter(rows).map(|row| row.open(io)).buffered(io.concurrency()).try_collect().await;
    opened.at("an executor, with its own files and storage options, cannot open what the query found")
}

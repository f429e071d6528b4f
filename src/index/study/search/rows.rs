//! What the files of a shard have in common: row groups in the order of their first column.

use std::ops::Range;

use datafusion::arrow::array::{ArrowPrimitiveType, AsArray, PrimitiveArray, RecordBatch};
use datafusion::arrow::buffer::ScalarBuffer;
use datafusion::arrow::datatypes::Int32Type;

use crate::base::error::{At, Result, bad_content};
use crate::index::CheckedFile;
use crate::index::study::folder::StudyIndex;
use crate::index::study::manifest::{Content, Part, Shard};
use crate::store::Io;

/// The names of the columns that only shards have.
pub(crate) mod column {
    /// The number of a spectrum within its shard.
    pub(crate) const SPECTRUM: &str = "spectrum";
    pub(crate) const BIN: &str = "bin";
    /// As the table `peaks` calls it.
    pub(crate) const INTENSITY: &str = "intensity";
    pub(crate) const WEIGHT: &str = "weight";
}

/// The most stored bytes that are held at once.
const STEP_BYTES: u64 = 4 << 20;
/// So many rows stay in the processor's cache.
const BATCH_ROWS: usize = 8192;

/// A part whose first column ascends, and has no value in two row groups.
#[derive(Debug)]
pub(super) struct SortedFile {
    pub(super) file: CheckedFile,
    /// The values of each row group.
    pub(super) keys: Vec<Range<i32>>,
}

impl SortedFile {
    pub(super) async fn open(io: &Io, index: &StudyIndex, part: &Part) -> Result<Self> {
        let file = index.file_of(part).open(io).await?;
        let keys = file.bounds(0)?.into_iter().map(|keys| keys.low as i32..(keys.high + 1.0) as i32).collect();
        Ok(Self { file, keys })
    }

    /// The one part of `shard` that has `content`.
    pub(super) async fn open_only(io: &Io, index: &StudyIndex, shard: &Shard, content: Content) -> Result<Self> {
        let Some(part) = shard.parts.iter().find(|part| part.content == content) else {
            bad_content!("{}: it is damaged: its catalog lists no {}", index.folder.location(), content.name());
        };
        Self::open(io, index, part).await
    }

    /// The row groups that may have some of `keys`.
    pub(super) fn groups_of(&self, keys: &Range<i32>) -> Range<usize> {
        let start = self.keys.partition_point(|own| own.end <= keys.start);
        let count = if keys.is_empty() { 0 } else { self.keys[start..].partition_point(|own| own.start < keys.end) };
        start..start + count
    }

    pub(super) fn rows_in(&self, group: usize) -> usize {
        self.file.metadata().row_group(group).num_rows() as usize
    }

    /// Visits all rows of `groups`, which ascend, some at a time.
    pub(super) async fn visit(&self, io: &Io, groups: &[usize], visit: impl FnMut(&RecordBatch) -> Result) -> Result {
        self.visit_columns(io, groups, |_| true, visit).await
    }

    pub(super) async fn visit_columns(
        &self,
        io: &Io,
        groups: &[usize],
        is_wanted: fn(&str) -> bool,
        mut visit: impl FnMut(&RecordBatch) -> Result,
    ) -> Result {
        let leaves = self.file.leaves(is_wanted);
        for groups in self.file.in_steps(groups, &leaves, STEP_BYTES) {
            let fetched = self.file.fetch(io, &groups, &leaves).await?;
            let mut batches = self.file.reader(fetched, &groups, &leaves, BATCH_ROWS)?;
            while let Some(batch) = batches.next_batch().at(&self.file.location)? {
                visit(&batch).at(&self.file.location)?;
            }
        }
        Ok(())
    }
}

pub(super) fn numbers<'a, T: ArrowPrimitiveType>(batch: &'a RecordBatch, name: &str) -> Result<&'a PrimitiveArray<T>> {
    let Some(values) = batch.column_by_name(name).and_then(|values| values.as_primitive_opt()) else {
        bad_content!("it is damaged: its column {name} is missing, or of another type");
    };
    Ok(values)
}

/// A column of numbers that are never negative.
pub(super) fn unsigned(batch: &RecordBatch, name: &str) -> Result<ScalarBuffer<u32>> {
    Ok(numbers::<Int32Type>(batch, name)?.values().inner().clone().into())
}

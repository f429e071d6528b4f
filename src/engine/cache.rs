//! Shows and clears the cache, where runs of other formats are kept as archives.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use datafusion::arrow::array::{ArrayRef, Int64Array, RecordBatch, StringArray, TimestampSecondArray};

use super::answer::Answer;
use super::statement::Statement;
use crate::base::error::{At, Result};
use crate::base::quantities::{HumanBytes, HumanCount};
use crate::ingest::cache::{CacheFolder, CachePlace, CachedCopy};

/// What the cache holds. It shows as one line.
#[derive(Debug)]
#[non_exhaustive]
pub struct CacheReport {
    /// The columns `source, size_bytes, last_used, copy`: a row for each copy, the one that was used last first.
    pub rows: Answer,
    /// Where the cache is.
    pub folder: PathBuf,
    /// How much it may hold.
    pub limit_bytes: u64,
    /// How many copies it holds.
    pub copies: u64,
    /// Their size.
    pub bytes: u64,
    /// The size of those that have just been removed.
    pub removed_bytes: u64,
}

impl Statement {
    /// What the cache holds.
    pub fn cache(&self) -> Result<CacheReport> {
        let CachePlace { path, size } = CachePlace::of(&self.io().options)?;
        let copies = CacheFolder { path: path.clone() }.copies().at(path.display())?;
        Ok(CacheReport {
            rows: self.of_batch(rows_of(&copies)?)?,
            folder: path,
            limit_bytes: size,
            copies: copies.len() as u64,
            bytes: copies.iter().map(|copy| copy.size).sum(),
            removed_bytes: 0,
        })
    }

    /// Removes all copies that no running statement uses, and tells what is left.
    pub fn clear_cache(&self) -> Result<CacheReport> {
        let folder = CacheFolder { path: CachePlace::of(&self.io().options)?.path };
        let removed_bytes = folder.clear().at(folder.path.display())?.removed_bytes;
        Ok(CacheReport { removed_bytes, ..self.cache()? })
    }
}

fn rows_of(copies: &[CachedCopy]) -> Result<RecordBatch> {
    let seconds = |copy: &CachedCopy| copy.last_used.duration_since(UNIX_EPOCH).ok().map(|time| time.as_secs() as i64);
    let columns: [(&str, ArrayRef); 4] = [
        ("source", Arc::new(copies.iter().map(|copy| copy.source.as_deref()).collect::<StringArray>())),
        ("size_bytes", Arc::new(copies.iter().map(|copy| copy.size as i64).collect::<Int64Array>())),
        ("last_used", Arc::new(copies.iter().map(seconds).collect::<TimestampSecondArray>().with_timezone_utc())),
        ("copy", Arc::new(copies.iter().map(|copy| Some(copy.path.to_string_lossy())).collect::<StringArray>())),
    ];
    Ok(RecordBatch::try_from_iter(columns)?)
}

impl fmt::Display for CacheReport {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let runs = if self.copies == 1 { "run" } else { "runs" };
        let [bytes, limit, removed] = [self.bytes, self.limit_bytes, self.removed_bytes].map(HumanBytes);
        write!(f, "{}: {} {runs}, {bytes} of at most {limit}", self.folder.display(), HumanCount(self.copies))?;
        if self.removed_bytes > 0 { write!(f, "; {removed} removed") } else { Ok(()) }
    }
}

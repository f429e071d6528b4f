//! The index of a study: the same answers for fewer reads, whatever happens to the study or to the index.

mod answers;
mod damage;
mod history;
mod remote;
mod search;
mod updates;

use std::path::{Path, PathBuf};

use datafusion::prelude::SessionContext;
use datafusion_mzpeak::Location;
use datafusion_mzpeak::write::{Progress, StudyIndexSummary, build_study_index};

use crate::support::spectra::archive;
use crate::support::*;

const WINDOW: &str = "SELECT run, count(*), max(intensity), max(time) FROM points \
                      WHERE ms_level = 1 AND mz BETWEEN 400 AND 410 GROUP BY run ORDER BY run";
const TARGETS: &str = "CREATE TABLE targets AS SELECT * FROM \
                       (VALUES ('a', 464.25), ('b', 425.0), ('c', 582.319), ('d', 300.0)) t(name, mz)";

/// One of each way in which the index is used.
const QUERIES: [&str; 9] = [
    WINDOW,
    "SELECT * FROM points WHERE mz BETWEEN 463 AND 466",
    "SELECT * FROM peaks WHERE mz BETWEEN 299 AND 303 AND time > 2",
    "SELECT name, p.* FROM points p JOIN targets t ON abs(p.mz - t.mz) <= 0.5",
    "SELECT * FROM xic('targets', 2000)",
    "SELECT * FROM spectra",
    "SELECT * FROM spectra WHERE ms_level = 2 AND precursor_mz BETWEEN 424 AND 465",
    "SELECT * FROM chromatograms",
    "SELECT * FROM runs",
];

/// Runs named `r0`, `r1` and so on.
fn study_of(runs: u64, spectra: usize) -> Folder {
    let folder = Folder::new();
    for run in 0..runs {
        folder.write(&format!("r{run}.mzpeak"), archive(run, spectra));
    }
    folder
}

async fn index(study: &str) -> StudyIndexSummary {
    build_study_index(&session(), &Location::parse(study).unwrap(), false, &Progress::default()).await.unwrap()
}

/// Sessions over the same sources, of which only the first uses indexes.
struct Pair {
    indexed: SessionContext,
    plain: SessionContext,
}

impl Pair {
    async fn over(sources: &[impl AsRef<str>]) -> Self {
        let pair = Self { indexed: over(sources), plain: over(sources) };
        set(&pair.plain, "use_index", false).await;
        rows(&pair.indexed, TARGETS).await;
        rows(&pair.plain, TARGETS).await;
        pair
    }

    /// Gives the number of rows.
    async fn agree_on(&self, sql: &str) -> usize {
        let expected = sorted(&self.plain, sql).await;
        assert_eq!(sorted(&self.indexed, sql).await, expected, "{sql}");
        expected.len()
    }

    async fn agree(&self) {
        for sql in QUERIES {
            self.agree_on(sql).await;
        }
    }

    /// How many runs' points the study index gives for [`WINDOW`].
    async fn covered_runs(&self) -> u64 {
        Analysis::of(&self.indexed, WINDOW).await.get("index_runs")
    }
}

/// The files of the index whose names begin with `prefix`.
fn index_files(study: &Folder, prefix: &str) -> Vec<PathBuf> {
    let mut files = files_below(&study.root().join("_mzindex"));
    files.retain(|file| text(file.file_name().unwrap()).starts_with(prefix));
    files
}

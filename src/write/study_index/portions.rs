//! Builds a segment on a cluster. Each task writes all parts for some of its runs.
//!
//! Every attempt at a task has a folder of its own, and only the one that reports back is entered in the catalog. So a lost
//! executor leaves nothing but files that no catalog lists, which the update then removes.

use std::sync::Arc;

use datafusion::execution::TaskContext;
use serde::{Deserialize, Serialize};

use super::parts::SegmentFolder;
use super::segment::{Contents, SegmentBuilder};
use super::update::ListedRun;
use crate::base::error::Result;
use crate::distributed::{Chore, Cluster, SentRun, sendable};
use crate::index::study::{Catalog, IndexFolder, SentCatalog};
use crate::store::{Io, Location};

/// A portion is what is done again after a failure, so its archives have no more than about this size.
const MOST_BYTES: u64 = 8 << 30;

/// Runs that follow one another in a segment.
#[derive(Serialize, Deserialize)]
pub(in crate::write) struct Portion {
    study: [String; 3],
    generation: u64,
    contents: Contents,
    /// Each with its id, its path and its stamp.
    runs: Vec<(u32, SentRun, String, String)>,
}

impl Portion {
    pub(super) fn all(
        study: &Location,
        generation: u64,
        contents: Contents,
        runs: &[(u32, ListedRun)],
        cluster: &Cluster,
    ) -> Result<Vec<Self>> {
        let sent =
            |(id, own): &(u32, ListedRun)| Ok((*id, SentRun::of(&own.run)?, own.path.clone(), own.stamp.clone()));
        let portion = |runs: &[(u32, ListedRun)]| {
            Ok(Self {
                study: sendable(study)?,
                generation,
                contents,
                runs: runs.iter().map(sent).collect::<Result<_>>()?,
            })
        };
        cluster.portions(runs, MOST_BYTES, |(_, own)| own.run.archive.shape.size()).into_iter().map(portion).collect()
    }
}

impl Chore for Portion {
    const NAME: &'static str = "index a study";
    type Outcome = SentCatalog;

    async fn carry_out(self, task: Arc<TaskContext>) -> Result<SentCatalog> {
        let io = Io::of_task(&task);
        let mut runs = Vec::new();
        for (id, run, path, stamp) in self.runs {
            runs.push((id, ListedRun { run: run.unopened(&io)?, path, stamp }));
        }
        let index = IndexFolder { study: Location::from_parts(self.study)?, files: Default::default() }.location();
        let folder = SegmentFolder::new(&io, index, self.generation)?;
        let builder = SegmentBuilder::new(task, &io, &folder, io.statement.progress(), self.contents);
        let built = builder.build(runs).await?;
        folder.sync()?;
        SentCatalog::new(&built)
    }
}

/// The catalog of the one segment that `portions` make.
pub(super) async fn build_on(cluster: &Cluster, task: &Arc<TaskContext>, portions: &[Portion]) -> Result<Catalog> {
    let mut whole = Catalog::default();
    for sent in cluster.run(task, portions).await? {
        let Catalog { manifest, entries } = sent.receive()?;
        whole.entries.extend(entries);
        whole.manifest.next_run_id = manifest.next_run_id;
        for own in manifest.segments {
            match whole.manifest.segments.first_mut() {
                None => whole.manifest.segments.push(own),
                Some(segment) => {
                    segment.runs.end = own.runs.end;
                    segment.archive_bytes += own.archive_bytes;
                    segment.parts.extend(own.parts);
                    segment.search.extend(own.search);
                }
            }
        }
    }
    Ok(whole)
}

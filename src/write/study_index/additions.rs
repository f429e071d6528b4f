//! Adds a segment to a catalog, or shards to a segment, whether they are built here or in portions on a cluster.

use std::sync::Arc;

use datafusion::execution::TaskContext;

use super::parts::SegmentFolder;
use super::segment::{Contents, SegmentBuilder};
use super::update::ListedRun;
use crate::base::error::{Error, Result, bad_usage};
use crate::base::progress::Progress;
use crate::index::study::{Catalog, IndexFolder, Segment};
use crate::store::{Io, Location};

/// What it takes for an update to add to an index.
pub(super) struct Additions<'a> {
    pub(super) task: Arc<TaskContext>,
    pub(super) io: &'a Io,
    pub(super) study: &'a Location,
    pub(super) folder: &'a SegmentFolder,
    pub(super) progress: &'a Progress,
}

impl Additions<'_> {
    /// Writes the parts of a new segment of `runs`, and enters both in `catalog`.
    pub(super) async fn add_segment(&self, catalog: &mut Catalog, runs: Vec<ListedRun>, contents: Contents) -> Result {
        if runs.is_empty() {
            return Ok(());
        }
        let first_id = catalog.manifest.next_run_id;
        if i32::try_from(first_id as usize + runs.len()).is_err() {
            let force = self.io.statement.spelling().switch("force");
            bad_usage!("the index has used up its run ids; use {force} to build it anew");
        }
        let built = self.build((first_id..).zip(runs).collect(), contents).await?;
        catalog.manifest.next_run_id = built.manifest.next_run_id;
        catalog.manifest.segments.extend(built.manifest.segments);
        catalog.entries.extend(built.entries);
        Ok(())
    }

    /// Writes the shards of a `segment` that has none, whose `runs` are by id.
    pub(super) async fn add_shards(&self, segment: &mut Segment, runs: Vec<(u32, ListedRun)>) -> Result {
        let built = self.build(runs, Contents::OnlySearch).await?;
        segment.search.extend(built.manifest.segments.into_iter().flat_map(|own| own.search));
        Ok(())
    }

    async fn build(&self, runs: Vec<(u32, ListedRun)>, contents: Contents) -> Result<Catalog> {
        let Self { io, folder, progress, .. } = *self;
        #[cfg(feature = "distributed")]
        if let Some(cluster) = crate::distributed::Cluster::of(&self.task) {
            let portions = super::portions::Portion::all(self.study, folder.generation, contents, &runs, &cluster)?;
            return self.stamped(super::portions::build_on(&cluster, &self.task, &portions).await?).await;
        }
        self.stamped(SegmentBuilder::new(Arc::clone(&self.task), io, folder, progress, contents).build(runs).await?)
            .await
    }

    /// Gives each part the stamp that a listing shows for it. No catalog is published that lists a file which is not there.
    async fn stamped(&self, mut built: Catalog) -> Result<Catalog> {
        let listed = IndexFolder::list(self.io, self.study).await?;
        for part in built.manifest.segments.iter_mut().flat_map(Segment::all_parts_mut) {
            let Some(file) = listed.files.get(&part.name).filter(|file| file.size == part.bytes) else {
                let cause = "it was written, and is not there; another update has removed it, or an executor has another folder of this name";
                return Err(Error::Store(cause.to_owned()).at(listed.location().join(&part.name)));
            };
            part.stamp = file.stamp();
        }
        Ok(built)
    }
}

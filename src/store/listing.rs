//! Lists folders.

use std::collections::BTreeMap;
use std::sync::Arc;

use datafusion::common::runtime::SpawnedTask;
use futures::StreamExt;
use object_store::ObjectMeta;

use super::clients::Access;
use super::fault::Fault;
use super::io::Io;
use super::location::Location;
use super::object::Object;
use super::retry::{retry, unless_stalled};
use super::walk::{Depth, Entries, ObstacleKind, walk};
use crate::base::error::Result;

/// Every file below `folder` that can be read, by its path from there. A folder that is not there has none.
pub(crate) async fn files_below(io: &Io, folder: &Location) -> Result<BTreeMap<String, Arc<Object>>> {
    let entries = list_all(io, folder).await?;
    if let Some(closed) = entries.obstacles.into_iter().find(|obstacle| obstacle.kind == ObstacleKind::Folder) {
        return Err(closed.cause.at(closed.name));
    }
    let mut files = BTreeMap::new();
    for meta in entries.files {
        if let Some(name) = name_below(folder, &meta) {
            files.insert(name.to_owned(), Object::listed(io, &folder.join(name), &meta)?);
        }
    }
    Ok(files)
}

pub(super) fn name_below<'a>(folder: &Location, file: &'a ObjectMeta) -> Option<&'a str> {
    Some(file.location.as_ref().strip_prefix(folder.path())?.trim_start_matches('/'))
}

async fn list_local(io: &Io, folder: &Location, depth: Depth) -> Result<Option<Entries>> {
    io.check_unfenced()?;
    let Some(path) = folder.local_path() else { return Ok(None) };
    io.traffic.record(1, 0);
    let folder = folder.clone();
    SpawnedTask::spawn_blocking(move || walk(&folder, &path, depth)).await?.map(Some)
}

pub(super) async fn list_all(io: &Io, folder: &Location) -> Result<Entries> {
    if let Some(entries) = list_local(io, folder, Depth::All).await? {
        return Ok(entries);
    }
    let (store, path) = io.client(folder, Access::Read)?;
    let list = || async {
        let mut listing = store.list(Some(&path));
        let mut files = Vec::new();
        while let Some(file) = unless_stalled(io, folder, listing.next()).await? {
            files.push(file?);
        }
        Ok(Entries { files, ..Entries::default() })
    };
    retry(io, folder, list).await.map_err(|fault| fault.explain(folder))
}

pub(super) async fn list_level(io: &Io, folder: &Location) -> Result<Entries> {
    if let Some(entries) = list_local(io, folder, Depth::OneLevel).await? {
        return Ok(entries);
    }
    let (store, path) = io.client(folder, Access::Read)?;
    // One call covers every page of the listing, so it is allowed several stalls' time.
    let patience = std::time::Duration::from_millis(io.options.stall_timeout_ms).saturating_mul(3);
    let list = || async {
        let listing = tokio::time::timeout(patience, store.list_with_delimiter(Some(&path))).await;
        let listing = listing.map_err(|_| Fault::Stalled)??;
        let folders = listing.common_prefixes.iter().filter_map(|prefix| prefix.filename()).map(str::to_owned);
        Ok(Entries { folders: folders.collect(), files: listing.objects, obstacles: Vec::new() })
    };
    retry(io, folder, list).await.map_err(|fault| fault.explain(folder))
}

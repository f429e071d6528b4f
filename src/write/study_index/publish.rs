//! Makes a new generation of an index count, and removes the files that no longer do.

use std::collections::HashSet;
use std::path::PathBuf;

use futures::{StreamExt, stream};
use object_store::ObjectStoreExt;

use super::election::{Election, publish_if_absent};
use super::parts::{SegmentFolder, sync_folder};
use crate::base::error::{At, Error, Result};
use crate::base::parquet::common_properties;
use crate::index::study::{Catalog, FORMAT, IndexFolder, StudyIndex};
use crate::store::{Access, Io, Location, describe};
use crate::write::checked_writer::CheckedWriter;
use crate::write::destination::Destination;

/// Publishes the catalog that was `built` upon `before`. If that fails, the files of `segment` are removed.
pub(super) async fn publish(io: &Io, before: &IndexFolder, segment: &SegmentFolder, built: Result<&Catalog>) -> Result {
    let location = before.location().join(&IndexFolder::catalog_name(segment.generation));
    let ready = async {
        let catalog = write_catalog(io, &location, built?).await?;
        segment.sync().map(|()| catalog)
    };
    let election = match ready.await {
        Ok(catalog) => publish_if_absent(io, &before.study, segment, catalog).await,
        Err(fault) => Election::Failed(fault),
    };
    let now = IndexFolder::list(io, &before.study).await;
    let newest = now.as_ref().ok().and_then(IndexFolder::newest).map(|(generation, _)| generation);
    let fault = match election {
        // The name was free, too, if others have published it and a later one meanwhile.
        Election::Won if newest <= Some(segment.generation) => {
            // Whoever was writing these has been killed, or has just lost.
            remove(io, before, Destination::is_temporary).await;
            return Ok(());
        }
        Election::Unknown(fault) => return Err(fault),
        Election::Failed(fault) if newest < Some(segment.generation) => fault,
        // Whatever else went wrong: the winner removes the files of the loser as it finishes.
        _ => Error::Store("another update was published first; run the command again".to_owned()).at(before.location()),
    };
    if newest > Some(segment.generation) {
        // The later catalog may have been built upon this one.
        remove_leftovers(io, &before.study).await;
    } else if let Ok(now) = &now {
        remove(io, now, |name| name.starts_with(&segment.name)).await;
        segment.remove_if_empty();
    }
    Err(fault)
}

/// Whether an update has left anything that [`remove_leftovers`] must leave alone, since it may still be under way.
pub(super) fn has_unfinished_update(folder: &IndexFolder, generation: u64) -> bool {
    let mut names = folder.files.keys().cloned().chain(local_folders(folder).into_iter().map(|(name, _)| name));
    names.any(|name| Destination::is_temporary(&name) || IndexFolder::generation_of(&name) == Some(generation))
}

/// The paths of the folders in an index on this machine, under their names with a slash. They may be empty.
fn local_folders(folder: &IndexFolder) -> Vec<(String, PathBuf)> {
    let entries = folder.location().local_path().and_then(|path| path.read_dir().ok()).into_iter().flatten().flatten();
    entries.map(|entry| (format!("{}/", entry.file_name().to_string_lossy()), entry.path())).collect()
}

async fn write_catalog(io: &Io, location: &Location, catalog: &Catalog) -> Result<Destination> {
    let destination = Destination::begin(io.clone(), location, true).await?;
    let rows = catalog.rows()?;
    let properties = common_properties().set_dictionary_enabled(false);
    let mut writer = CheckedWriter::new(&destination, rows.schema(), properties, &[]).at(location)?;
    writer.write(rows).and_then(|()| writer.finish(&FORMAT, &catalog.manifest)).at(location)?;
    Ok(destination)
}

/// Removes what the newest catalog does not need: earlier ones, merged segments, and the files of updates that were
/// killed or that lost. Those of a later generation stay, since their update may be under way.
///
/// What cannot be removed does no harm, and is tried again by the next update. Gives the files that count.
pub(super) async fn remove_leftovers(io: &Io, study: &Location) -> Option<IndexFolder> {
    let index = StudyIndex::open(io, IndexFolder::list(io, study).await.ok()?).await.ok()??;
    let catalog = IndexFolder::catalog_name(index.generation);
    let parts = index.catalog.manifest.all_parts();
    let needed: HashSet<&str> = parts.map(|part| &*part.name).chain([&*catalog]).collect();
    let is_past =
        |name: &str| IndexFolder::generation_of(name).is_some_and(|generation| generation <= index.generation);
    // After a loss of power the old files must not be gone while the catalog that replaces them is not yet there.
    sync_folder(&index.folder.location()).ok()?;
    remove(io, &index.folder, |name| is_past(name) && !needed.contains(name)).await;
    for (_, path) in local_folders(&index.folder).into_iter().filter(|(name, _)| is_past(name)) {
        // This fails for a folder that is not empty.
        let _ = std::fs::remove_dir(path);
    }
    let mut folder = index.folder.clone();
    folder.files.retain(|name, _| needed.contains(&**name));
    Some(folder)
}

async fn remove(io: &Io, folder: &IndexFolder, is_unwanted: impl Fn(&str) -> bool) {
    let unwanted = folder.files.iter().filter(|(name, _)| is_unwanted(name)).map(|(_, file)| file.location.clone());
    let unwanted: Vec<Location> = unwanted.collect();
    let remove = |location: Location| async move {
        let Ok((store, path)) = io.client(&location, Access::Write) else { return };
        match store.delete(&path).await {
            Ok(()) | Err(object_store::Error::NotFound { .. }) => {}
            Err(error) => {
                io.warn(format!("{location}: it is no longer needed, and cannot be removed: {}", describe(&error)))
            }
        }
    };
    stream::iter(unwanted).for_each_concurrent(io.concurrency(), remove).await;
}

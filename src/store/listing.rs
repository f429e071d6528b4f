//! Lists folders.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures::StreamExt;
use object_store::{ListResult, ObjectMeta};

use super::clients::Access;
use super::fault::Fault;
use super::io::Io;
use super::location::Location;
use super::object::Object;
use super::retry::{retry, unless_stalled};
use crate::error::Result;

/// Every file below `folder`, by its path from there. A folder that is not there has none.
pub(crate) async fn files_below(io: &Io, folder: &Location) -> Result<BTreeMap<String, Arc<Object>>> {
    let mut files = BTreeMap::new();
    if folder.local_path().is_some_and(|path| !path.is_dir()) {
        return Ok(files);
    }
    for meta in list_all(io, folder).await? {
        if let Some(name) = name_below(folder, &meta) {
            files.insert(name.to_owned(), Object::listed(io, &folder.join(name), &meta)?);
        }
    }
    Ok(files)
}

pub(super) fn name_below<'a>(folder: &Location, file: &'a ObjectMeta) -> Option<&'a str> {
    Some(file.location.as_ref().strip_prefix(folder.path())?.trim_start_matches('/'))
}

pub(super) async fn list_all(io: &Io, folder: &Location) -> Result<Vec<ObjectMeta>> {
    let (store, path) = io.client(folder, Access::Read)?;
    let list = || async {
        let mut listing = store.list(Some(&path));
        let mut files = Vec::new();
        while let Some(file) = unless_stalled(io, folder, listing.next()).await? {
            files.push(file?);
        }
        Ok(files)
    };
    retry(io, folder, list).await.map_err(|fault| fault.explain(folder))
}

pub(super) async fn list_level(io: &Io, folder: &Location) -> Result<ListResult> {
    let (store, path) = io.client(folder, Access::Read)?;
    // One call covers every page of the listing, so it is allowed several stalls' time.
    let patience = std::time::Duration::from_millis(io.options.stall_timeout_ms).saturating_mul(3);
    let list = || async {
        let listing = store.list_with_delimiter(Some(&path));
        if folder.is_local() {
            return Ok(listing.await?);
        }
        Ok(tokio::time::timeout(patience, listing).await.map_err(|_| Fault::Stalled)??)
    };
    retry(io, folder, list).await.map_err(|fault| fault.explain(folder))
}

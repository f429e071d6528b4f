//! Sends a file to a store, whole or in parts.

use std::fs::File;
use std::io::{Read, Seek};
use std::time::Duration;

use futures::TryStreamExt;
use futures::stream::FuturesUnordered;
use object_store::{MultipartUpload, ObjectStoreExt};
use tokio::runtime::{Handle, RuntimeFlavor};

use crate::base::error::{Error, Result};
use crate::store::{Access, Io, Location, describe};

const PART_BYTES: u64 = 16 << 20;
const PARTS_AT_ONCE: usize = 4;
/// How long a cancelled upload waits for the store to take its parts back.
const PATIENCE: Duration = Duration::from_secs(2);

pub(super) async fn upload(io: &Io, mut file: &File, location: &Location) -> Result {
    let (store, path) = io.client(location, Access::Write)?;
    let size = file.metadata()?.len();
    file.rewind()?;
    // Stores allow 10,000 parts, and a web server none.
    let part_bytes = if location.is_web() { size } else { PART_BYTES.max(size / 9000) };
    if size <= part_bytes {
        return store.put(&path, next_part(file, size)?.into()).await.map(drop).map_err(upload_failure);
    }
    let begun = store.put_multipart(&path).await.map_err(upload_failure)?;
    let mut open = OpenUpload { upload: None, runtime: Handle::current() };
    let upload = open.upload.insert(begun);
    let sent = send_parts(upload.as_mut(), file, part_bytes).await;
    if sent.is_err()
        && let Err(error) = upload.abort().await
    {
        io.warn(format!("{location}: the parts that were uploaded cannot be removed: {}", describe(&error)));
    }
    open.upload = None;
    sent
}

async fn send_parts(upload: &mut dyn MultipartUpload, file: &File, part_bytes: u64) -> Result {
    let mut under_way = FuturesUnordered::new();
    loop {
        let part = next_part(file, part_bytes)?;
        if part.is_empty() {
            break;
        }
        under_way.push(upload.put_part(part.into()));
        if under_way.len() == PARTS_AT_ONCE {
            under_way.try_next().await.map_err(upload_failure)?;
        }
    }
    under_way.try_collect::<()>().await.map_err(upload_failure)?;
    upload.complete().await.map(drop).map_err(upload_failure)
}

fn next_part(file: &File, bytes: u64) -> Result<Vec<u8>> {
    let mut part = Vec::new();
    file.take(bytes).read_to_end(&mut part)?;
    Ok(part)
}

pub(super) fn upload_failure(error: object_store::Error) -> Error {
    Error::Store(format!("it cannot be uploaded: {}", describe(&error)))
}

/// A store keeps the parts of an upload, and bills for them, until that is completed or aborted. Dropping this aborts it.
struct OpenUpload {
    upload: Option<Box<dyn MultipartUpload>>,
    runtime: Handle,
}

impl Drop for OpenUpload {
    fn drop(&mut self) {
        let Some(mut upload) = self.upload.take() else { return };
        let (done, ending) = std::sync::mpsc::channel();
        self.runtime.spawn(async move { done.send(upload.abort().await.is_ok()) });
        // The program may be about to end. With one thread, though, the abort cannot begin before this returns.
        if self.runtime.runtime_flavor() == RuntimeFlavor::MultiThread {
            let _ = ending.recv_timeout(PATIENCE);
        }
    }
}

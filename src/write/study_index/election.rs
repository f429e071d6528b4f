//! Stores a catalog unless another update has stored that generation, on any kind of store.

use std::time::Duration;

use bytes::Bytes;
use object_store::{ObjectStoreExt, PutMode};

use super::parts::SegmentFolder;
use crate::base::error::{Error, Result};
use crate::index::study::IndexFolder;
use crate::store::{Access, Io, Location, Object, status_of};
use crate::write::destination::Destination;
use crate::write::upload::upload_failure;

/// How often a put is repeated that the store turned down for another one, which then did not arrive either.
const CONFLICTS: u32 = 5;
const PAUSE: Duration = Duration::from_millis(200);
/// The file in a segment's folder by which its update says that it is about to publish.
const CLAIM: &str = "claim";
/// An older claim is that of an update that was killed.
const CLAIM_LIFE: Duration = Duration::from_secs(60);

/// What became of a catalog.
pub(super) enum Election {
    Won,
    Lost,
    /// It was not stored.
    Failed(Error),
    /// It may have been stored, or may yet be.
    Unknown(Error),
}

/// `catalog` is that of the generation of `segment`, in the index of `study`.
pub(super) async fn publish_if_absent(
    io: &Io,
    study: &Location,
    segment: &SegmentFolder,
    catalog: Destination,
) -> Election {
    let outcome = if catalog.location().is_local() {
        catalog.persist_if_absent().map(|is_first| if is_first { Election::Won } else { Election::Lost })
    } else {
        match catalog.content() {
            Ok(bytes) => Candidate { io, study, segment, location: catalog.location(), bytes }.stand().await,
            Err(fault) => Err(fault),
        }
    };
    outcome.unwrap_or_else(Election::Failed)
}

/// A catalog on its way into a bucket.
struct Candidate<'a> {
    io: &'a Io,
    study: &'a Location,
    segment: &'a SegmentFolder,
    location: &'a Location,
    bytes: Bytes,
}

impl Candidate<'_> {
    async fn stand(&self) -> Result<Election> {
        let (store, path) = self.io.client(self.location, Access::Write)?;
        let mut mode = PutMode::Create;
        let mut conflicts = 0;
        loop {
            let Err(error) = store.put_opts(&path, self.bytes.clone().into(), mode.clone().into()).await else {
                return Ok(Election::Won);
            };
            // The client repeats a put whose answer was an error, and may then be turned down for its own first try.
            let is_conflict = matches!(error, object_store::Error::AlreadyExists { .. });
            match self.stored().await {
                Ok(Some(stored)) => return Ok(if stored == self.bytes { Election::Won } else { Election::Lost }),
                Ok(None) if is_conflict && conflicts < CONFLICTS => {
                    conflicts += 1;
                    tokio::time::sleep(PAUSE * conflicts).await;
                }
                Ok(None) if mode == PutMode::Create && lacks_conditional_puts(&error) => {
                    if !self.claim().await? {
                        return Ok(Election::Lost);
                    }
                    mode = PutMode::Overwrite;
                }
                Ok(None) if status_of(&error).is_some() => return Err(upload_failure(error).at(self.location)),
                Ok(None) | Err(_) => return Ok(Election::Unknown(upload_failure(error).at(self.location))),
            }
        }
    }

    async fn stored(&self) -> Result<Option<Bytes>> {
        match Object::open_if_present(self.io, self.location).await? {
            Some(object) => object.read(self.io, 0..object.size).await.map(Some),
            None => Ok(None),
        }
    }

    /// Tells whether this update may publish. Each stores its claim before it looks for others, so that of two at
    /// least one sees the other. Then the later name gives way, and the earlier waits to see that it has.
    async fn claim(&self) -> Result<bool> {
        let own = format!("{}/{CLAIM}", self.segment.name);
        let (store, path) = self.io.client(&self.location.parent().join(&own), Access::Write)?;
        store.put(&path, CLAIM.into()).await.map_err(upload_failure)?;
        let began = std::time::Instant::now();
        loop {
            let folder = IndexFolder::list(self.io, self.study).await?;
            // A winner removes the claims of its rivals.
            let Some(own_claim) = folder.files.get(&own) else { return Ok(false) };
            if folder.newest().is_some_and(|(generation, _)| generation >= self.segment.generation) {
                return Ok(false);
            }
            // By the store's clock, which dates all claims.
            let now = own_claim.modified() + began.elapsed();
            let rival = folder.files.iter().find(|(name, file)| {
                let is_claim =
                    name.ends_with(CLAIM) && IndexFolder::generation_of(name) == Some(self.segment.generation);
                is_claim && **name != own && file.modified() + CLAIM_LIFE > now
            });
            match rival {
                None => return Ok(true),
                Some((name, _)) if *name < own => return Ok(false),
                Some(_) => tokio::time::sleep(PAUSE).await,
            }
        }
    }
}

fn lacks_conditional_puts(error: &object_store::Error) -> bool {
    matches!(error, object_store::Error::NotImplemented { .. } | object_store::Error::NotSupported { .. })
        || status_of(error) == Some(501)
        || error.to_string().contains("<Code>NotImplemented</Code>")
}

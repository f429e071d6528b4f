//! Which failures are worth another try, and how each is told to the user without its secrets.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use super::{Io, Location};
use crate::error::Error;

/// Why one request failed.
#[derive(Debug)]
pub(super) enum Fault {
    Store(object_store::Error),
    Stalled,
    CutShort,
    SuffixRefused,

    Final(Error),
}

impl From<object_store::Error> for Fault {
    fn from(error: object_store::Error) -> Self {
        Self::Store(error)
    }
}

impl Fault {
    /// The HTTP status. `object_store` keeps the type that holds it private, so it is read from the text.
    pub(super) fn status(&self) -> Option<u16> {
        let Self::Store(error) = self else { return None };
        error.to_string().split_once("status code: ")?.1.get(..3)?.parse().ok()
    }

    /// Whether the store answered a request for a range with the whole object, or cannot ask for it.
    pub(super) fn is_range_ignored(&self) -> bool {
        matches!(self, Self::Store(error)
            if matches!(error, object_store::Error::NotSupported { .. }) || error.to_string().contains("non-partial"))
    }

    fn is_passing(&self) -> bool {
        match self {
            Self::Store(error @ object_store::Error::Generic { .. }) => match self.status() {
                Some(status) => matches!(status, 408 | 429 | 500 | 502..=504),
                None => {
                    let text = error.to_string();
                    !self.is_range_ignored()
                        && !["redirect", "certificate", "Wanted range"].iter().any(|word| text.contains(word))
                }
            },
            Self::Stalled | Self::CutShort => true,
            Self::Store(_) | Self::SuffixRefused | Self::Final(_) => false,
        }
    }

    pub(super) fn explain(self, location: &Location) -> Error {
        use object_store::Error as Store;
        if let Self::Store(Store::JoinError { source }) = self {
            return source.into();
        }
        match (&self, self.status()) {
            (Self::Store(Store::NotFound { .. }), _) if location.is_local() => Error::NotFound("no such file or folder".to_owned()),
            (Self::Store(Store::NotFound { .. }), _) | (_, Some(404)) => {
                Error::NotFound("not found (404); check the path, the bucket and the endpoint".to_owned())
            }
            (_, Some(status @ (401 | 403))) if location.is_web() => {
                Error::Store(format!("access is denied ({status}); check the URL, and whether its signature has expired"))
            }
            (_, Some(status @ (401 | 403))) => Error::Store(format!(
                "access is denied ({status}); check the credentials, the region and the permissions. With no credentials \
                 requests go unsigned; the storage option skip_signature=false uses this machine's cloud role"
            )),
            (Self::Store(Store::Precondition { .. }), _) => Error::Changed,
            _ if self.is_range_ignored() => Error::Store(
                "the server ignores Range requests, so the file cannot be read in place; download it, or use a server that supports them"
                    .to_owned(),
            ),
            (Self::Store(error), _) => Error::Store(describe(error)),
            (Self::Stalled, _) => Error::Store("the server stopped answering (mzpeak.stall_timeout_ms)".to_owned()),
            (Self::CutShort, _) => Error::Store("the server's replies are cut short".to_owned()),
            (Self::SuffixRefused, _) => Error::Store("the server refuses a range that counts from the end".to_owned()),
 (Self::Final(error), _) => error.clone(),
        }
    }
}

/// A store's error in plain words. URLs may be signed and reply bodies may quote keys, so neither is kept.
pub(crate) fn describe(error: &object_store::Error) -> String {
    let whole = error.to_string();
    if let Some((_, reply)) = whole.split_once("status code: ") {
        let code = reply.split_once("<Code>").and_then(|(_, rest)| rest.split_once("</Code>"));
        let code = code.map(|(code, _)| format!(" ({code:.60})")).unwrap_or_default();
        return format!("the server answered {}{code}", reply.split(':').next().unwrap_or_default());
    }
    let root = std::iter::successors(Some(error as &dyn std::error::Error), |error| error.source()).last();
    let root = root.map_or(whole, ToString::to_string);
    root.split(' ').map(|word| if word.contains("://") { "<url>" } else { word }).collect::<Vec<_>>().join(" ")
}

impl Io {
    /// Waits for one step of a request, for as long as silence is allowed.
    pub(super) async fn unless_stalled<T>(
        &self,
        location: &Location,
        step: impl Future<Output = T>,
    ) -> Result<T, Fault> {
        if location.is_local() {
            return Ok(step.await);
        }
        tokio::time::timeout(Duration::from_millis(self.options.stall_timeout_ms), step)
            .await
            .map_err(|_| Fault::Stalled)
    }

    /// Runs `request` until it succeeds or fails for good, within `max_retries` and about a minute.
    pub(super) async fn retry<T, F>(&self, location: &Location, mut request: impl FnMut() -> F) -> Result<T, Fault>
    where
        F: Future<Output = Result<T, Fault>>,
    {
        let deadline =
            Duration::from_millis(self.options.stall_timeout_ms).saturating_mul(4).max(Duration::from_secs(40));
        let (began, mut retries) = (Instant::now(), 0);
        loop {
            self.traffic.record(1, 0);
            match request().await {
                Err(fault) if fault.is_passing() && !location.is_local() => {
                    if retries >= self.options.max_retries || began.elapsed() > deadline {
                        let cause = fault.explain(location);
                        return Err(Fault::Final(Error::Store(format!(
                            "{cause}; gave up after {} tries",
                            retries + 1
                        ))));
                    }
                }
                outcome => return outcome,
            }
            let pause = (25_u64 << retries.min(6)) / 2;
            let jitter = RandomState::new().hash_one(retries) % (pause + 1);
            tokio::time::sleep(Duration::from_millis(pause + jitter)).await;
            retries += 1;
        }
    }
}

//! Why a request failed, whether another try is worth it, and how that is told without secrets.

use super::location::Location;
use super::transport::UntrustedCertificate;
use super::walk::{broken_link, is_absent};
use crate::base::error::Error;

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

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Final(error)
    }
}

impl Fault {
    pub(super) fn status(&self) -> Option<u16> {
        if let Self::Store(error) = self { status_of(error) } else { None }
    }

    /// Whether the store answered a request for a range with the whole object, or cannot ask for it.
    pub(super) fn is_range_ignored(&self) -> bool {
        matches!(self, Self::Store(error)
            if matches!(error, object_store::Error::NotSupported { .. }) || error.to_string().contains("non-partial"))
    }

    pub(super) fn is_passing(&self) -> bool {
        match self {
            Self::Store(error @ object_store::Error::Generic { .. }) => match self.status() {
                Some(status) => matches!(status, 408 | 429 | 500 | 502..=504),
                None => {
                    let text = error.to_string();
                    !self.is_range_ignored()
                        && !causes(error).any(|cause| cause.is::<UntrustedCertificate>())
                        && !["redirect", "Wanted range"].iter().any(|word| text.contains(word))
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
        if let (Self::Store(error), Some(path)) = (&self, location.local_path())
            && (matches!(error, Store::NotFound { .. }) || is_no_file_on_windows(&path))
        {
            return absence(&path);
        }
        match (&self, self.status()) {
            (Self::Store(Store::NotFound { .. }), _) | (_, Some(404)) => {
                Error::NotFound("not found (404); check the path, the bucket and the endpoint".to_owned())
            }
            (_, Some(status @ (401 | 403))) if location.is_web() => {
                Error::Store(format!("access is denied ({status}); check the URL, its user and password, and whether its signature has expired"))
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

/// The HTTP status. `object_store` keeps the type that holds it private, so it is read from the text.
pub(crate) fn status_of(error: &object_store::Error) -> Option<u16> {
    error.to_string().split_once("status code: ")?.1.get(..3)?.parse().ok()
}

/// Windows denies access to a folder that is opened as a file, which `object_store` passes on.
fn is_no_file_on_windows(path: &std::path::Path) -> bool {
    cfg!(windows) && path.metadata().map_or_else(|error| is_absent(&error), |status| status.is_dir())
}

/// Why there is nothing at a local `path`.
fn absence(path: &std::path::Path) -> Error {
    match path.metadata() {
        Err(error) if path.is_symlink() => broken_link(path, &error),
        _ => Error::NotFound("no such file or folder".to_owned()),
    }
}

/// `error`, then what caused it, and so on.
fn causes(error: &object_store::Error) -> impl Iterator<Item = &(dyn std::error::Error + 'static)> {
    std::iter::successors(Some(error as &(dyn std::error::Error + 'static)), |error| error.source())
}

/// A store's error in plain words. URLs may be signed and reply bodies may quote keys, so neither is kept.
pub(crate) fn describe(error: &object_store::Error) -> String {
    let whole = error.to_string();
    if let Some((_, reply)) = whole.split_once("status code: ") {
        let code = reply.split_once("<Code>").and_then(|(_, rest)| rest.split_once("</Code>"));
        let code = code.map(|(code, _)| format!(" ({code:.60})")).unwrap_or_default();
        return format!("the server answered {}{code}", reply.split(':').next().unwrap_or_default());
    }
    let root = causes(error).last().map_or(whole, ToString::to_string);
    root.split(' ').map(|word| if word.contains("://") { "<url>" } else { word }).collect::<Vec<_>>().join(" ")
}

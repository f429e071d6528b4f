//! A path or URL as the user wrote it. Its query and password, which may be secrets, are kept for
//! requests and never shown.

use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Component, Path as FilePath, PathBuf};
use std::sync::Arc;

use object_store::path::Path;
use percent_encoding::percent_decode_str;
use url::Url;

use crate::base::error::{At, Error, Result, bad_usage};
use crate::base::platform::Platform;

/// A local path, or a `file`, `s3`, `gs`, `az`, `http` or `https` URL.
#[derive(Clone, PartialEq, Eq)]
pub struct Location(Arc<Parts>);

/// Shared, since each run of a study has its location copied many times in a statement.
#[derive(PartialEq, Eq)]
struct Parts {
    /// The store: a scheme and a bucket or host. For the web, the whole URL.
    url: Url,
    /// The path inside the store, unescaped, with no slash at either end.
    path: String,
    shown: String,
}

impl Location {
    /// Reads a path or URL. Only `file` and web URLs are percent-decoded; a bucket's keys are literal.
    pub fn parse(text: &str) -> Result<Self> {
        let is_scheme =
            |scheme: &str| scheme.len() > 1 && scheme.chars().all(|c| c.is_ascii_alphanumeric() || c == '+');
        let Some((scheme, rest)) = text.split_once("://").filter(|(scheme, _)| is_scheme(scheme)) else {
            return Self::local(FilePath::new(text), text);
        };
        let parse = |text: &str| {
            Url::parse(text).map_err(|error| Error::Usage(format!("a {scheme} URL is not valid: {error}")))
        };
        match scheme.to_ascii_lowercase().as_str() {
            "file" => {
                let path = Platform::HERE.path_in_url(&percent_decode_str(rest).decode_utf8_lossy());
                Self::local(FilePath::new(&path), text)
            }
            "http" | "https" => {
                let url = parse(text)?;
                let path = percent_decode_str(url.path().trim_matches('/')).decode_utf8_lossy().into_owned();
                let shown = format!("{}{}", url.origin().ascii_serialization(), url.path());
                Ok(Self(Arc::new(Parts { url, path, shown })))
            }
            _ => {
                let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
                let url = parse(&format!("{scheme}://{bucket}"))?;
                let has_query = key.split_once('?').is_some_and(|(_, query)| query.contains('='));
                if url.password().is_some() || url.query().is_some() || has_query {
                    bad_usage!("a {scheme} URL cannot carry credentials or a query; give them as storage options");
                }
                Ok(Self(Arc::new(Parts { url, path: key.trim_matches('/').to_owned(), shown: text.to_owned() })))
            }
        }
    }

    fn local(path: &FilePath, shown: &str) -> Result<Self> {
        if shown.is_empty() {
            bad_usage!("a source cannot be an empty path");
        }
        let mut absolute = PathBuf::new();
        for part in std::path::absolute(path).at(shown)?.components() {
            if part == Component::ParentDir {
                // Behind a link, the parent is that of its target.
                absolute = absolute.canonicalize().unwrap_or(absolute);
                absolute.pop();
            } else {
                absolute.push(part);
            }
        }
        let path = Platform::HERE.key_of(&absolute.to_string_lossy());
        let url = Url::parse("file:///").map_err(|error| Error::Usage(error.to_string()))?;
        Ok(Self(Arc::new(Parts { url, path, shown: shown.to_owned() })))
    }

    /// The path on this machine, unless the location is remote.
    pub fn local_path(&self) -> Option<PathBuf> {
        self.is_local().then(|| Platform::HERE.path_of(&self.0.path).into())
    }

    /// Whose rules its text follows. Those of a URL are the same everywhere.
    fn platform(&self) -> Platform {
        if self.is_local() { Platform::HERE } else { Platform::Unix }
    }

    /// Whether it is the top of its store, drive or network share.
    pub(super) fn is_root(&self) -> bool {
        self.platform().is_root(&self.0.path)
    }

    /// Whether it was written with a separator at its end.
    pub(crate) fn is_written_as_folder(&self) -> bool {
        self.0.shown.ends_with(self.platform().separators())
    }

    /// On Windows, the folder of the network share that holds it.
    pub(super) fn share(&self) -> Option<String> {
        self.platform().split_share(&self.0.path).map(|(share, _)| self.platform().path_of(share))
    }

    /// The last part of the path.
    pub fn file_name(&self) -> &str {
        self.0.path.rsplit('/').next().unwrap_or_default()
    }

    /// The location of `name`, which may hold slashes, inside this folder.
    pub fn join(&self, name: &str) -> Self {
        let mut url = self.0.url.clone();
        if self.is_web()
            && let Ok(mut segments) = url.path_segments_mut()
        {
            segments.pop_if_empty().extend(name.split('/'));
        }
        let path = format!("{}/{name}", self.0.path).trim_matches('/').to_owned();
        let shown = self.platform().join_shown(&self.0.shown, name);
        Self(Arc::new(Parts { url, path, shown }))
    }

    /// The same place, which messages call by another's name.
    #[cfg(feature = "server")]
    pub(crate) fn shown_as(&self, other: &Self) -> Self {
        Self(Arc::new(Parts { url: self.0.url.clone(), path: self.0.path.clone(), shown: other.0.shown.clone() }))
    }

    /// The folder that holds this location.
    pub(crate) fn parent(&self) -> Self {
        let mut url = self.0.url.clone();
        if self.is_web()
            && let Ok(mut segments) = url.path_segments_mut()
        {
            segments.pop_if_empty().pop();
        }
        let path = self.0.path.rsplit_once('/').map_or("", |(parent, _)| parent).to_owned();
        let shown = match self.0.shown.trim_end_matches(self.platform().separators()).strip_suffix(self.file_name()) {
            Some(folder) => folder.to_owned(),
            None if self.is_web() => format!("{}{}", url.origin().ascii_serialization(), url.path()),
            None => self.platform().path_of(&path),
        };
        Self(Arc::new(Parts { url, path, shown }))
    }

    /// The folders above this location, the nearest first.
    pub(crate) fn ancestors(&self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self.clone()), |below| (!below.is_root()).then(|| below.parent())).skip(1)
    }

    /// The path from `folder` to here, if this lies below it.
    pub(crate) fn path_from(&self, folder: &Self) -> Option<&str> {
        let rest = self.0.path.strip_prefix(&folder.0.path).filter(|_| self.0.url == folder.0.url)?;
        if folder.0.path.is_empty() { Some(rest) } else { rest.strip_prefix('/') }
    }

    /// The location beside this one whose name is longer by `suffix`.
    pub(crate) fn with_suffix(&self, suffix: &str) -> Self {
        self.parent().join(&format!("{}{suffix}", self.file_name()))
    }

    pub(crate) fn is_local(&self) -> bool {
        self.0.url.scheme() == "file"
    }

    pub(crate) fn is_web(&self) -> bool {
        matches!(self.0.url.scheme(), "http" | "https")
    }

    /// Whether the URL has a query, such as a signature, which holds for this very name only.
    pub(crate) fn is_signed(&self) -> bool {
        self.0.url.query().is_some()
    }

    /// Whether the URL carries a signature or a password.
    pub fn has_secret(&self) -> bool {
        self.is_signed() || self.0.url.password().is_some()
    }

    pub(super) fn url(&self) -> &Url {
        &self.0.url
    }

    pub(crate) fn path(&self) -> &str {
        &self.0.path
    }

    pub(super) fn store_path(&self) -> Result<Path> {
        let path = self.platform().split_share(&self.0.path).map_or(&*self.0.path, |(_, rest)| rest);
        Path::parse(path).map_err(|error| Error::Usage(format!("the path cannot be used: {error}")))
    }

    /// The host or bucket, then the parts of the path.
    pub(crate) fn parts(&self) -> impl DoubleEndedIterator<Item = &str> {
        let host = &self.0.url[url::Position::BeforeHost..url::Position::AfterPort];
        std::iter::once(host).chain(self.0.path.split('/')).filter(|part| !part.is_empty())
    }

    /// The absolute form, without secrets. Two locations with the same one name the same thing,
    /// unless their queries differ.
    pub fn canonical(&self) -> String {
        format!(
            "{}://{}/{}",
            self.0.url.scheme(),
            &self.0.url[url::Position::BeforeHost..url::Position::AfterPort],
            self.0.path
        )
    }

    /// The store, the path in it and the shown form, unless that would give a secret away.
    #[cfg(feature = "distributed")]
    pub(crate) fn to_parts(&self) -> Option<[String; 3]> {
        let is_secret = self.has_secret() || (self.is_web() && !self.0.url.username().is_empty());
        (!is_secret).then(|| [self.0.url.to_string(), self.0.path.clone(), self.0.shown.clone()])
    }

    #[cfg(feature = "distributed")]
    pub(crate) fn from_parts([url, path, shown]: [String; 3]) -> Result<Self> {
        Ok(Self(Arc::new(Parts {
            url: Url::parse(&url).map_err(|error| Error::Usage(error.to_string()))?,
            path,
            shown,
        })))
    }

    /// A key that tells all locations apart. It holds a hash of the query, not the query.
    pub(crate) fn identity(&self) -> String {
        match self.0.url.query() {
            Some(query) => {
                format!("{}?{:x}", self.canonical(), BuildHasherDefault::<DefaultHasher>::default().hash_one(query))
            }
            None => self.canonical(),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0.shown)
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Debug::fmt(&self.0.shown, f)
    }
}

//! From a source as the user wrote it (a file, a folder or a glob) to the archives that it names.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use globset::GlobBuilder;
use object_store::ObjectMeta;

use super::fault::Fault;
use super::io::Io;
use super::listing::{list_all, list_level, name_below};
use super::location::Location;
use super::names::{INDEX_NAME, STUDY_INDEX_FOLDER, has_extension, is_archive_name, is_hidden, is_system_folder};
use super::object::Object;
use super::walk::{Entries, Obstacle, ObstacleKind};
use crate::base::digest::digest;
use crate::base::error::{Error, Result};
use crate::store::transport::UNREACHABLE;

/// What a search came upon.
#[derive(Debug, Default)]
pub(crate) struct Finds {
    pub(crate) archives: Vec<Found>,
    /// The folders that were seen to hold a study index.
    pub(crate) indexed_folders: Vec<Location>,
    /// The outermost folder that was listed. Nothing is known of those above it.
    pub(crate) listed: Option<Location>,
}

impl Finds {
    fn one(location: Location, shape: Shape) -> Self {
        Self { archives: vec![Found { location, shape }], ..Self::default() }
    }

    fn add(&mut self, other: Self) {
        self.archives.extend(other.archives);
        self.indexed_folders.extend(other.indexed_folders);
    }
}

/// Something that should be an archive.
#[derive(Debug, Clone)]
pub(crate) struct Found {
    pub(crate) location: Location,
    pub(crate) shape: Shape,
}

/// How an archive is stored.
#[derive(Debug, Clone)]
pub(crate) enum Shape {
    File(Arc<Object>),
    /// An unpacked archive with its files by name. A web server gives no listing, so there it
    /// holds the index alone.
    Folder {
        files: BTreeMap<String, Arc<Object>>,
        listed: bool,
    },
    /// It is or may hold archives, and cannot be looked at.
    Unreadable(Error),
}

impl Shape {
    /// Names this version of all its files together.
    pub(crate) fn version(&self) -> String {
        match self {
            Self::File(object) => object.id.clone(),
            Self::Folder { files, .. } => {
                let index = files.get(INDEX_NAME).map_or("", |index| &index.id);
                format!("{index}+{}", digest(files.values().map(|file| &file.id)))
            }
            Self::Unreadable(_) => String::new(),
        }
    }

    /// As [`Object::stamp`], for all its files together.
    pub(crate) fn stamp(&self) -> String {
        match self {
            Self::File(object) => object.stamp(),
            Self::Folder { files, .. } => digest(files.iter().map(|(name, file)| format!("{name} {}", file.stamp()))),
            Self::Unreadable(_) => "unreadable".to_owned(),
        }
    }

    pub(crate) fn size(&self) -> u64 {
        match self {
            Self::File(object) => object.size,
            Self::Folder { files, .. } => files.values().map(|file| file.size).sum(),
            Self::Unreadable(_) => 0,
        }
    }
}

/// The archives that `source` names, in the order of their paths. Finding none is an error.
pub(crate) async fn search(io: &Io, source: &Location) -> Result<Finds> {
    io.shared.has_searched.store(true, std::sync::atomic::Ordering::Relaxed);
    let is_glob = !source.is_web() && has_wildcard(source.path());
    let literal = if is_glob && !source.is_local() && source.path().contains('*') {
        Err(Error::NotFound(String::new()))
    } else {
        search_literal(io, source).await
    };
    let mut found = match literal {
        Err(Error::NotFound(_)) if is_glob => search_glob(io, source).await?,
        other => other?,
    };
    found.archives.sort_by(|a, b| a.location.path().cmp(b.location.path()));
    Ok(found)
}

fn has_wildcard(text: &str) -> bool {
    text.contains(['*', '?', '[', '{'])
}

async fn search_literal(io: &Io, source: &Location) -> Result<Finds> {
    let names_index = source.file_name() == INDEX_NAME;
    let folder = if names_index { source.parent() } else { source.clone() };
    let mut failure = Error::NotFound("no such folder".to_owned());
    if !names_index && (source.is_web() || !(source.path().is_empty() || source.to_string().ends_with('/'))) {
        match open_file(io, source).await {
            Ok(object) => return Ok(Finds::one(source.clone(), Shape::File(object))),
            // A web server may answer for a folder with a page of links.
            Err(fault) if source.is_web() && fault.is_range_ignored() => failure = fault.explain(source),
            Err(fault) => match fault.explain(source) {
                error @ Error::NotFound(_) => failure = error,
                error => return Err(error),
            },
        }
    }
    if source.is_web() {
        let index = Object::open(io, &folder.join(INDEX_NAME)).await.map_err(|_| failure)?;
        let files = BTreeMap::from([(INDEX_NAME.to_owned(), index)]);
        return Ok(Finds::one(folder, Shape::Folder { files, listed: false }));
    }
    let entries = list_all(io, &folder).await?;
    if entries.files.is_empty() && !folder.local_path().is_some_and(|path| path.is_dir()) {
        return Err(failure);
    }
    let found = archives_among(io, &folder, &entries)?;
    if found.archives.is_empty() {
        return Err(Error::NotFound(format!("the folder holds neither {INDEX_NAME} nor any .mzpeak archive")));
    }
    Ok(Finds { listed: Some(folder), ..found })
}

/// A bucket that lies on a file system fails on a folder's key just as it refuses a suffix.
async fn open_file(io: &Io, source: &Location) -> Result<Arc<Object>, Fault> {
    match Object::open_quickly(io, source).await {
        Err(Fault::SuffixRefused) => {}
        outcome => return outcome,
    }
    if !source.is_web() && list_all(io, source).await.is_ok_and(|entries| !entries.files.is_empty()) {
        return Err(Error::NotFound("it is a folder".to_owned()).into());
    }
    Object::probe(io, source).await
}

/// The unpacked archives and `.mzpeak` files among everything below `folder`.
fn archives_among(io: &Io, folder: &Location, entries: &Entries) -> Result<Finds> {
    let named: BTreeMap<&str, &ObjectMeta> = entries
        .files
        .iter()
        .filter_map(|meta| Some((name_below(folder, meta)?, meta)))
        .filter(|(name, _)| !name.split('/').any(is_hidden))
        .collect();
    let roots = named.keys().filter_map(|name| name.strip_suffix(INDEX_NAME));
    let roots: BTreeSet<&str> = roots.filter(|root| root.is_empty() || root.ends_with('/')).collect();
    let mut found = Vec::new();
    for root in &roots {
        let inside =
            named.range::<&str, _>(root..).map_while(|(name, meta)| Some((name, name.strip_prefix(root)?, meta)));
        let files =
            inside.map(|(name, member, meta)| Ok((member.to_owned(), Object::listed(io, &folder.join(name), meta)?)));
        let shape = Shape::Folder { files: files.collect::<Result<_>>()?, listed: true };
        let location = if root.is_empty() { folder.clone() } else { folder.join(root.trim_end_matches('/')) };
        found.push(Found { location, shape });
    }
    for (name, meta) in named.iter().filter(|(name, _)| is_archive_name(name)) {
        let location = folder.join(name);
        found.push(Found { shape: Shape::File(Object::listed(io, &location, meta)?), location });
    }
    found.extend(entries.obstacles.iter().filter_map(|obstacle| as_bad_source(io, folder, obstacle)));
    // A folder that is named as an archive and has lost its index must not vanish from the study.
    let folders = named.keys().flat_map(|name| name.match_indices('/').map(|(at, _)| &name[..=at]));
    let broken: BTreeSet<&str> = folders
        .filter(|name| is_archive_name(name.trim_end_matches('/')))
        .chain((is_archive_name(folder.file_name()) && !named.is_empty()).then_some(""))
        .filter(|name| !found.iter().any(|found| found.location.path().starts_with(folder.join(name).path())))
        .collect();
    for name in broken {
        let location = if name.is_empty() { folder.clone() } else { folder.join(name.trim_end_matches('/')) };
        found.push(Found { location, shape: Shape::Folder { files: BTreeMap::new(), listed: true } });
    }
    Ok(Finds { archives: found, indexed_folders: indexed_folders(folder, entries), listed: None })
}

/// `obstacle`, if there may be runs behind it.
fn as_bad_source(io: &Io, folder: &Location, obstacle: &Obstacle) -> Option<Found> {
    if obstacle.name.split('/').any(|part| is_hidden(part) || is_system_folder(part)) {
        return None;
    }
    let location = folder.join(&obstacle.name);
    let name = location.file_name();
    if !is_archive_name(name) && name != INDEX_NAME {
        match obstacle.kind {
            ObstacleKind::File => return None,
            ObstacleKind::Unknown if has_extension(name) => {
                io.warn(format!("{location}: {}; by its name it holds no runs", obstacle.cause));
                return None;
            }
            ObstacleKind::Unknown | ObstacleKind::Folder => {}
        }
    }
    Some(unreadable(folder, obstacle))
}

fn unreadable(folder: &Location, obstacle: &Obstacle) -> Found {
    Found { location: folder.join(&obstacle.name), shape: Shape::Unreadable(obstacle.cause.clone()) }
}

fn indexed_folders(folder: &Location, entries: &Entries) -> Vec<Location> {
    let folders = entries.files.iter().filter_map(|meta| Some(name_below(folder, meta)?.rsplit_once('/')?.0));
    let folders = folders.chain(entries.obstacles.iter().map(|obstacle| &*obstacle.name));
    let roots = folders.filter_map(|name| name.strip_suffix(STUDY_INDEX_FOLDER));
    let roots: BTreeSet<&str> = roots.filter(|root| root.is_empty() || root.ends_with('/')).collect();
    let location = |root: &str| if root.is_empty() { folder.clone() } else { folder.join(root.trim_end_matches('/')) };
    roots.into_iter().map(location).collect()
}

async fn search_glob(io: &Io, source: &Location) -> Result<Finds> {
    let mut base = source.clone();
    let mut patterns = Vec::new();
    while has_wildcard(base.path()) && !base.local_path().is_some_and(|path| path.is_dir()) {
        patterns.insert(0, base.file_name().to_owned());
        base = base.parent();
    }
    let found = descend(io, base.clone(), &patterns).await?;
    if found.archives.is_empty() {
        return Err(Error::NotFound("it matches no mzPeak archive".to_owned()));
    }
    Ok(Finds { listed: Some(base), ..found })
}

/// Matches one level of a glob at a time, so that only folders on the way are listed.
fn descend<'a>(io: &'a Io, folder: Location, patterns: &'a [String]) -> BoxFuture<'a, Result<Finds>> {
    async move {
        if !folder.is_local() && folder.path().contains(UNREACHABLE) {
            io.warn(format!(
                "{folder}: a folder with an empty or relative name, or a control character, cannot be searched"
            ));
            return Ok(Finds::default());
        }
        let Some((pattern, rest)) = patterns.split_first().filter(|_| patterns != ["**"]) else {
            return archives_among(io, &folder, &list_all(io, &folder).await?);
        };
        let any_depth = pattern == "**";
        let glob =
            GlobBuilder::new(pattern).build().map_err(|error| Error::Usage(error.to_string()))?.compile_matcher();
        // The extension matches in any letter case, as it does everywhere else.
        let matches = |name: &&str| {
            let lowered =
                name.rsplit_once('.').map(|(stem, extension)| format!("{stem}.{}", extension.to_ascii_lowercase()));
            (glob.is_match(name) || lowered.is_some_and(|name| glob.is_match(name)))
                && (!is_hidden(name) || pattern.starts_with('.'))
        };
        let listing = list_level(io, &folder).await?;
        let mut found = if any_depth { descend(io, folder.clone(), rest).await? } else { Finds::default() };
        if listing.folders.iter().any(|name| name == STUDY_INDEX_FOLDER) {
            found.indexed_folders.push(folder.clone());
        }
        // `*` takes archives only. A pattern that spells out an extension takes what it says.
        let spelled_out = pattern.rsplit_once('.').is_some_and(|(_, extension)| !has_wildcard(extension));
        for meta in listing.files.iter().filter(|_| rest.is_empty()) {
            if let Some(name) =
                meta.location.filename().filter(matches).filter(|name| spelled_out || is_archive_name(name))
            {
                let location = folder.join(name);
                found.archives.push(Found { shape: Shape::File(Object::listed(io, &location, meta)?), location });
            }
        }
        let is_matched = |obstacle: &&Obstacle| {
            let is_on_the_way = obstacle.kind != ObstacleKind::File || rest.is_empty() || obstacle.name.contains('/');
            is_on_the_way && obstacle.name.split('/').next().is_some_and(|name| matches(&name))
        };
        for obstacle in listing.obstacles.iter().filter(is_matched) {
            let is_named = spelled_out && rest.is_empty() && !obstacle.name.contains('/');
            found.archives.extend(if is_named {
                Some(unreadable(&folder, obstacle))
            } else {
                as_bad_source(io, &folder, obstacle)
            });
        }
        let below = listing.folders.iter().map(String::as_str).filter(matches);
        let below: Vec<_> =
            below.map(|name| descend_into(io, &folder, name, if any_depth { patterns } else { rest })).collect();
        let below: Vec<Finds> = stream::iter(below).buffered(io.concurrency()).try_collect().await?;
        below.into_iter().for_each(|finds| found.add(finds));
        Ok(found)
    }
    .boxed()
}

/// Goes on in the folder `name`. One on this machine that cannot be listed is an obstacle like any other.
async fn descend_into(io: &Io, parent: &Location, name: &str, patterns: &[String]) -> Result<Finds> {
    match descend(io, parent.join(name), patterns).await {
        Err(cause @ Error::Store(_)) if parent.is_local() => {
            let obstacle = Obstacle { name: name.to_owned(), kind: ObstacleKind::Folder, cause };
            Ok(Finds { archives: Vec::from_iter(as_bad_source(io, parent, &obstacle)), ..Finds::default() })
        }
        outcome => outcome,
    }
}

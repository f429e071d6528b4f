//! From a source as the user wrote it (a file, a folder or a glob) to the archives and other runs that it names.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use globset::{Glob, GlobMatcher};
use object_store::ObjectMeta;

use super::fault::Fault;
use super::found::{Finds, Found, Shape};
use super::io::Io;
use super::listing::{list_all, list_level, name_below};
use super::location::Location;
use super::names::{INDEX_NAME, STUDY_INDEX_FOLDER, has_extension, is_archive_name, is_hidden, is_system_folder};
use super::object::Object;
use super::run_format::{RunFormat, TDF_FRAMES, TDF_NAME};
use super::walk::{Entries, Obstacle, ObstacleKind};
use crate::base::error::{Error, Result};
use crate::store::transport::UNREACHABLE;

/// The files below a folder, by their names there.
type Named<'a> = BTreeMap<&'a str, &'a ObjectMeta>;

/// What `source` names, in the order of the paths. A folder or a glob may have nothing.
pub(crate) async fn search(io: &Io, source: &Location) -> Result<Finds> {
    io.check_unfenced()?;
    io.shared.has_searched.store(true, std::sync::atomic::Ordering::Relaxed);
    let is_glob = is_glob(source);
    let literal = if is_glob && !source.is_local() && source.path().contains('*') {
        Err(Error::NotFound(String::new()))
    } else {
        search_literal(io, source).await
    };
    let mut found = match literal {
        Err(Error::NotFound(_)) if is_glob => search_glob(io, source).await?,
        Ok(found) if is_glob && found.archives.is_empty() && found.other_runs.is_empty() => {
            search_glob(io, source).await?
        }
        other => other?,
    };
    found.tidy();
    Ok(found)
}

/// The files of any kind that `name` matches, in the order of their paths, or else `name` itself.
pub(crate) async fn files_named(io: &Io, name: &Location) -> Result<Vec<Location>> {
    io.check_unfenced()?;
    if !is_glob(name) || name.local_path().is_some_and(|path| path.exists()) {
        return Ok(vec![name.clone()]);
    }
    let Finds { archives, other_runs, other_files: mut files, .. } = search_glob(io, name).await?;
    files.extend(archives.into_iter().chain(other_runs).map(|found| found.location));
    files.sort_by(|a, b| a.path().cmp(b.path()));
    files.dedup_by(|a, b| a.path() == b.path());
    match files[..] {
        [] if name.is_local() || name.path().contains('*') => Err(Error::NotFound("it matches no file".to_owned())),
        [] => Ok(vec![name.clone()]),
        _ => Ok(files),
    }
}

/// Whether it may be a glob. It is one unless there are runs of that very name.
pub(crate) fn is_glob(source: &Location) -> bool {
    !source.is_web() && has_wildcard(source.path())
}

fn has_wildcard(text: &str) -> bool {
    text.contains(['*', '?', '[', '{'])
}

async fn search_literal(io: &Io, source: &Location) -> Result<Finds> {
    let names_tdf = [TDF_NAME, TDF_FRAMES].contains(&source.file_name());
    let names_part = names_tdf || source.file_name() == INDEX_NAME;
    let folder = if names_part { source.parent() } else { source.clone() };
    let mut failure = Error::NotFound("no such folder".to_owned());
    if !names_part && (source.is_web() || !(source.is_root() || source.is_written_as_folder())) {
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
        let is_tdf = names_tdf || RunFormat::of_name(source.file_name()) == Some(RunFormat::Tdf);
        let name = if is_tdf { TDF_NAME } else { INDEX_NAME };
        let file = Object::open(io, &folder.join(name)).await.map_err(|_| failure)?;
        let files = BTreeMap::from([(name.to_owned(), file)]);
        return Ok(Finds::one(folder, Shape::Folder { files, listed: false }));
    }
    let entries = list_all(io, &folder).await?;
    if entries.files.is_empty() && !folder.local_path().is_some_and(|path| path.is_dir()) {
        return Err(failure);
    }
    let found = runs_among(io, &folder, &entries)?;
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

/// The archives and other runs among everything below `folder`.
fn runs_among(io: &Io, folder: &Location, entries: &Entries) -> Result<Finds> {
    let named: Named = entries
        .files
        .iter()
        .filter_map(|meta| Some((name_below(folder, meta)?, meta)))
        .filter(|(name, _)| !name.split('/').any(is_hidden))
        .collect();
    let mut finds = Finds {
        other_runs: folders_with(TDF_NAME, &io.for_outputs(), folder, &named)?,
        indexed_folders: indexed_folders(folder, entries),
        ..Finds::default()
    };
    for obstacle in &entries.obstacles {
        add_obstacle(io, folder, obstacle, &mut finds);
    }
    add_archives(io, folder, &named, &mut finds.archives)?;
    for (name, meta) in named.iter().filter(|(name, _)| !is_archive_name(name)) {
        add_other_file(io, folder.join(name), meta, &mut finds)?;
    }
    Ok(finds)
}

/// Adds a file that is no archive.
fn add_other_file(io: &Io, location: Location, meta: &ObjectMeta, finds: &mut Finds) -> Result {
    if RunFormat::of_file_name(location.file_name()).is_some() {
        let shape = Shape::File(Object::listed(&io.for_outputs(), &location, meta)?);
        finds.other_runs.push(Found { location, shape });
    } else {
        finds.other_files.push(location);
    }
    Ok(())
}

/// The folders that hold a file called `mark`, each with all its files.
fn folders_with(mark: &str, io: &Io, folder: &Location, named: &Named) -> Result<Vec<Found>> {
    let roots = named.keys().filter_map(|name| name.strip_suffix(mark));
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
    Ok(found)
}

/// Adds the unpacked archives and the `.mzpeak` files to the obstacles that were `found`.
fn add_archives(io: &Io, folder: &Location, named: &Named, found: &mut Vec<Found>) -> Result {
    found.extend(folders_with(INDEX_NAME, io, folder, named)?);
    for (name, meta) in named.iter().filter(|(name, _)| is_archive_name(name)) {
        let location = folder.join(name);
        found.push(Found { shape: Shape::File(Object::listed(io, &location, meta)?), location });
    }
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
    Ok(())
}

/// Adds `obstacle`, if there may be runs behind it.
fn add_obstacle(io: &Io, folder: &Location, obstacle: &Obstacle, finds: &mut Finds) {
    if obstacle.name.split('/').any(|part| is_hidden(part) || is_system_folder(part)) {
        return;
    }
    let found = unreadable(folder, obstacle);
    let name = found.location.file_name();
    let is_other_run = RunFormat::of_name(name).is_some() || name == TDF_NAME;
    match obstacle.kind {
        _ if found.is_archive() => finds.archives.push(found),
        ObstacleKind::File | ObstacleKind::Unknown if is_other_run => finds.other_runs.push(found),
        ObstacleKind::File => {}
        ObstacleKind::Unknown if has_extension(name) => {
            io.warn(format!("{}: {}; by its name it holds no runs", found.location, obstacle.cause));
        }
        ObstacleKind::Unknown | ObstacleKind::Folder => finds.archives.push(found),
    }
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
            return runs_among(io, &folder, &list_all(io, &folder).await?);
        };
        let any_depth = pattern == "**";
        // `*` takes archives, or else other runs. A pattern that spells out an extension takes what it says.
        let spelled_out = pattern.rsplit_once('.').is_some_and(|(_, extension)| !has_wildcard(extension));
        let glob = matcher(pattern)?;
        // The extension matches in any letter case, as it does everywhere else.
        let lowered = if spelled_out { matcher(&with_small_extension(pattern))? } else { glob.clone() };
        let matches = |name: &&str| {
            (glob.is_match(name) || lowered.is_match(with_small_extension(name)))
                && (!is_hidden(name) || pattern.starts_with('.'))
        };
        let listing = list_level(io, &folder).await?;
        let mut found = if any_depth { descend(io, folder.clone(), rest).await? } else { Finds::default() };
        if listing.folders.iter().any(|name| name == STUDY_INDEX_FOLDER) {
            found.indexed_folders.push(folder.clone());
        }
        for meta in listing.files.iter().filter(|_| rest.is_empty()) {
            let Some(name) = meta.location.filename().filter(matches) else { continue };
            let location = folder.join(name);
            if name == TDF_NAME {
                found.other_runs.extend(runs_among(io, &folder, &list_all(io, &folder).await?)?.other_runs);
            } else if spelled_out || is_archive_name(name) {
                found.archives.push(Found { shape: Shape::File(Object::listed(io, &location, meta)?), location });
            } else {
                add_other_file(io, location, meta, &mut found)?;
            }
        }
        let is_matched = |obstacle: &&Obstacle| {
            let is_on_the_way = obstacle.kind != ObstacleKind::File || rest.is_empty() || obstacle.name.contains('/');
            is_on_the_way && obstacle.name.split('/').next().is_some_and(|name| matches(&name))
        };
        for obstacle in listing.obstacles.iter().filter(is_matched) {
            let is_named = spelled_out && rest.is_empty() && !obstacle.name.contains('/');
            if is_named {
                found.archives.push(unreadable(&folder, obstacle));
            } else {
                add_obstacle(io, &folder, obstacle, &mut found);
            }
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
            let mut found = Finds::default();
            add_obstacle(io, parent, &obstacle, &mut found);
            Ok(found)
        }
        outcome => outcome,
    }
}

fn matcher(pattern: &str) -> Result<GlobMatcher> {
    Ok(Glob::new(pattern).map_err(|error| Error::Usage(error.to_string()))?.compile_matcher())
}

/// Both parts of `.mzML.gz` are the extension.
fn with_small_extension(name: &str) -> String {
    let stem = RunFormat::split_name(name).map(|(_, stem)| stem).or_else(|| Some(name.rsplit_once('.')?.0));
    let (stem, extension) = name.split_at(stem.map_or(name.len(), str::len));
    format!("{stem}{}", extension.to_ascii_lowercase())
}

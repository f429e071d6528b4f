//! What a search comes upon.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use super::io::Io;
use super::location::Location;
use super::names::{INDEX_NAME, is_archive_name};
use super::object::Object;
use super::run_format::{RunFormat, TDF_NAME};
use crate::base::digest::digest;
use crate::base::error::Error;

/// All that a search came upon.
#[derive(Debug, Default)]
pub(crate) struct Finds {
    /// What counts whatever else is there: archives, files that were asked for by name, and obstacles.
    pub(crate) archives: Vec<Found>,
    /// Runs in other formats. They are not among the statement's inputs until they are taken.
    pub(crate) other_runs: Vec<Found>,
    /// The files that are neither.
    pub(crate) other_files: Vec<Location>,
    /// The folders that were seen to hold a study index.
    pub(crate) indexed_folders: Vec<Location>,
    /// The outermost folder that was listed. Nothing is known of those above it.
    pub(crate) listed: Option<Location>,
}

impl Finds {
    pub(super) fn one(location: Location, shape: Shape) -> Self {
        Self { archives: vec![Found { location, shape }], ..Self::default() }
    }

    pub(super) fn add(&mut self, other: Self) {
        self.archives.extend(other.archives);
        self.other_runs.extend(other.other_runs);
        self.other_files.extend(other.other_files);
        self.indexed_folders.extend(other.indexed_folders);
    }

    /// Puts the runs in the order of their paths, and drops what lies inside a run that is a folder.
    pub(super) fn tidy(&mut self) {
        let is_folder = |found: &&Found| matches!(found.shape, Shape::Folder { .. });
        let folders: HashSet<String> = self
            .other_runs
            .iter()
            .chain(&self.archives)
            .filter(is_folder)
            .map(|found| found.location.path().to_owned())
            .collect();
        let is_outside = |location: &Location| {
            let path = location.path();
            !path.match_indices('/').any(|(at, _)| folders.contains(&path[..at]))
        };
        self.other_runs.retain(|found| is_outside(&found.location));
        self.other_files.retain(is_outside);
        for runs in [&mut self.archives, &mut self.other_runs] {
            runs.sort_by(|a, b| a.location.path().cmp(b.location.path()));
        }
        self.other_runs.dedup_by(|a, b| a.location == b.location);
    }

    /// Whether there is an archive, be it one that cannot be read.
    pub(crate) fn has_archives(&self) -> bool {
        self.archives.iter().any(Found::is_archive)
    }

    /// Makes the runs in other formats count as the archives do.
    pub(crate) fn take_other_runs(&mut self, io: &Io) {
        for found in &self.other_runs {
            match &found.shape {
                Shape::Folder { files, .. } => files.values().for_each(|file| io.opened().note(&file.location)),
                Shape::File(_) | Shape::Unreadable(_) => io.opened().note(&found.location),
            }
        }
        self.archives.append(&mut self.other_runs);
        self.archives.sort_by(|a, b| a.location.path().cmp(b.location.path()));
    }
}

/// Something that should be an archive, or a run in another format.
#[derive(Debug, Clone)]
pub(crate) struct Found {
    pub(crate) location: Location,
    pub(crate) shape: Shape,
}

impl Found {
    /// The other format that it has by its name, or a folder by the names of its files.
    pub(crate) fn format(&self) -> Option<RunFormat> {
        match &self.shape {
            Shape::Folder { files, .. } => {
                (files.contains_key(TDF_NAME) && !files.contains_key(INDEX_NAME)).then_some(RunFormat::Tdf)
            }
            Shape::File(_) | Shape::Unreadable(_) => RunFormat::of_file_name(self.location.file_name()),
        }
    }

    /// Whether it is an archive by its name, or a folder by the names of its files.
    pub(crate) fn is_archive(&self) -> bool {
        let name = self.location.file_name();
        let has_index = matches!(&self.shape, Shape::Folder { files, .. } if files.contains_key(INDEX_NAME));
        has_index || is_archive_name(name) || name == INDEX_NAME
    }
}

/// How it is stored.
#[derive(Debug, Clone)]
pub(crate) enum Shape {
    File(Arc<Object>),
    /// An unpacked archive or a timsTOF run, with its files by name. A web server gives no listing, so there it holds
    /// only the file that it is known by.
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

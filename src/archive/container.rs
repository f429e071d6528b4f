//! The three shapes of a source: a ZIP, an unpacked folder, and a bare Parquet file.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::checksum::Sha512;
use super::identify::{PROTOTYPE, identify};
use super::zip_directory::{Directory, Entry, Placement};
use crate::base::error::{At, Error, Result, bad_content};
use crate::store::{INDEX_NAME, Io, Location, Object, Region, Shape};

/// Metadata members up to this size are read whole, which saves requests and lets the checksum be checked.
const WHOLE_METADATA: u64 = 4 << 20;
/// Signal members are read by pages, unless they are this small.
const WHOLE_SIGNAL: u64 = 32 << 10;
/// The earliest prototypes had no index, and gave their members the extension of the archive.
const PROTOTYPE_METADATA: &str = "spectra_metadata.mzpeak";

/// What holds the members: a ZIP, a folder, or one bare Parquet file.
#[derive(Debug)]
pub(super) enum Container {
    /// `root` is the folder inside the ZIP that holds the index, with its slash.
    Zip {
        object: Arc<Object>,
        directory: Arc<Directory>,
        root: String,
    },
    Folder {
        files: BTreeMap<String, Arc<Object>>,
        listed: bool,
    },
    Bare(Arc<Object>),
}

/// Whether `object` is a ZIP that holds an archive, whatever its name.
pub(crate) async fn is_zip_archive(io: &Io, object: Arc<Object>) -> bool {
    matches!(Container::open(io, Shape::File(object)).await, Ok(Container::Zip { .. }))
}

impl Container {
    pub(super) async fn open(io: &Io, shape: Shape) -> Result<Self> {
        let object = match shape {
            Shape::Folder { files, listed } if files.contains_key(INDEX_NAME) => {
                return Ok(Self::Folder { files, listed });
            }
            Shape::Folder { files, .. } if files.contains_key(PROTOTYPE_METADATA) => bad_content!("{PROTOTYPE}"),
            Shape::Folder { .. } => bad_content!("the folder is no mzPeak archive: it has no {INDEX_NAME}"),
            Shape::Unreadable(cause) => return Err(cause),
            Shape::File(object) => object,
        };
        if object.size == 0 {
            bad_content!("the file is empty");
        }
        let tail = object.tail(io).await?;
        if tail.ends_with(b"PAR1") && !object.read(io, 0..2).await?.starts_with(b"PK") {
            return Ok(Self::Bare(object));
        }
        if !Directory::ends(io, &object, &tail).await? {
            return Err(identify(&object.read(io, 0..object.size.min(1024)).await?));
        }
        let directory = io.cached(format!("{}#zip", object.id), Directory::load(io, &object)).await?;
        let root = find_root(&directory)?;
        Ok(Self::Zip { object, directory, root })
    }

    /// Names this version of the index.
    pub(super) fn id(&self) -> &str {
        match self {
            Self::Zip { object, .. } | Self::Bare(object) => &object.id,
            Self::Folder { files, .. } => files.get(INDEX_NAME).map_or("", |index| &index.id),
        }
    }

    /// The files that it consists of, as far as they have been found.
    pub(super) fn shape(&self) -> Shape {
        match self {
            Self::Zip { object, .. } | Self::Bare(object) => Shape::File(Arc::clone(object)),
            Self::Folder { files, .. } => Shape::Folder { files: files.clone(), listed: true },
        }
    }

    pub(super) fn kind(&self) -> &'static str {
        match self {
            Self::Zip { .. } => "zip",
            Self::Folder { .. } => "folder",
            Self::Bare(_) => "parquet",
        }
    }

    fn entry(&self, name: &str) -> Option<&Entry> {
        let Self::Zip { directory, root, .. } = self else { return None };
        directory.0.get(&format!("{root}{name}"))
    }

    fn object(&self, name: &str) -> Option<&Arc<Object>> {
        match self {
            Self::Zip { object, .. } => self.entry(name).and(Some(object)),
            Self::Folder { files, .. } => files.get(name),
            Self::Bare(object) => Some(object),
        }
    }

    /// Whether the member exists. In a folder that could not be listed, this looks for it.
    pub(super) async fn find(&mut self, io: &Io, location: &Location, name: &str) -> Result<bool> {
        if let Self::Folder { files, listed: false } = self
            && !name.split('/').any(|part| part == "..")
        {
            match Object::open(io, &location.join(name)).await {
                Ok(object) => drop(files.insert(name.to_owned(), object)),
                Err(Error::NotFound(_)) => {}
                Err(error) => return Err(error.at(name)),
            }
        }
        Ok(self.object(name).is_some())
    }

    pub(super) fn size_of(&self, name: &str) -> u64 {
        self.entry(name).map(|entry| entry.size).or(self.object(name).map(|object| object.size)).unwrap_or(0)
    }

    pub(super) fn checksum_of(&self, name: &str) -> Option<u32> {
        self.entry(name).map(|entry| entry.checksum)
    }

    /// The CRC-32 of a member. Only a ZIP tells it without reading the member.
    pub(super) async fn whole_checksum(&self, io: &Io, name: &str) -> Result<u32> {
        if let Some(checksum) = self.checksum_of(name) {
            return Ok(checksum);
        }
        let Some(object) = self.object(name) else { bad_content!("the archive lacks this member") };
        let load = async {
            let mut hash = crc32fast::Hasher::new();
            visit_bytes(io, object, |bytes| hash.update(bytes)).await?;
            Ok(vec![hash.finalize()])
        };
        Ok(io.cached(format!("{}#crc", object.id), load).await?[0])
    }

    /// A member's bytes, and a name for this version of them.
    pub(super) async fn region(&self, io: &Io, name: &str, is_signal: bool) -> Result<(String, Region)> {
        let Some(object) = self.object(name) else { bad_content!("the archive lacks this member") };
        let Some(entry) = self.entry(name) else { return Ok((object.id.clone(), Region::whole(Arc::clone(object)))) };
        let id = format!("{}!{name}", object.id);
        let whole = if is_signal { WHOLE_SIGNAL } else { WHOLE_METADATA };
        let region = match &*io.cached(format!("{id}#place"), entry.place(io, object, whole)).await? {
            Placement::Memory(bytes) => Region::new(Arc::clone(object), 0, entry.size, Some((0, bytes.clone()))),
            Placement::InPlace { start, end_part } => {
                Region::new(Arc::clone(object), *start, entry.size, end_part.clone())
            }
            Placement::Inflated(path) => Region::temporary(io, Arc::clone(path)).await?,
        };
        Ok((id, region))
    }

    /// The faults of all members. `declared` holds the SHA-512 of those that have one.
    pub(super) async fn verify(&self, io: &Io, declared: &BTreeMap<String, String>) -> Vec<Error> {
        let mut faults = Vec::new();
        if let Self::Zip { object, directory, root } = self {
            for (name, entry) in &directory.0 {
                if !name.strip_prefix(root).is_some_and(|name| declared.contains_key(name)) {
                    faults.extend(entry.copy(io, object, &mut std::io::sink()).await.at(name).err());
                }
            }
        }
        for (name, checksum) in declared {
            faults.extend(self.verify_declared(io, name, checksum).await.at(name).err());
        }
        faults
    }

    async fn verify_declared(&self, io: &Io, name: &str, checksum: &str) -> Result {
        let mut hash = Sha512::new();
        match (self.object(name), self.entry(name)) {
            (Some(object), Some(entry)) => entry.copy(io, object, &mut hash).await?,
            (Some(object), None) => visit_bytes(io, object, |bytes| hash.update(bytes)).await?,
            // A web folder is searched only for the members that are read.
            (None, _) if matches!(self, Self::Folder { listed: false, .. }) => return Ok(()),
            (None, _) => bad_content!("the archive lacks this member"),
        }
        if hash.finish() != checksum {
            bad_content!("the member was changed or damaged: it does not match its SHA-512 in {INDEX_NAME}");
        }
        Ok(())
    }
}

async fn visit_bytes(io: &Io, object: &Object, mut visit: impl FnMut(&[u8])) -> Result {
    const STEP: u64 = 8 << 20;
    for start in (0..object.size).step_by(STEP as usize) {
        visit(&object.read(io, start..object.size.min(start + STEP)).await?);
    }
    Ok(())
}

fn find_root(directory: &Directory) -> Result<String> {
    let names = || directory.0.keys().filter(|name| !name.starts_with("__MACOSX/"));
    let roots =
        names().filter_map(|name| name.strip_suffix(INDEX_NAME)).filter(|root| root.is_empty() || root.ends_with('/'));
    let mut roots: Vec<&str> = roots.collect();
    roots.sort_unstable();
    let has = |file: &str| names().any(|name| name.rsplit('/').next() == Some(file));
    match roots[..] {
        [root] | [root @ "", ..] => Ok(root.to_owned()),
        [] if has("manifest.json") && has("mimetype") => bad_content!(
            "this is an unrelated format that also uses the .mzpeak extension (it has manifest.json and mimetype), \
             not a HUPO-PSI mzPeak archive"
        ),
        [] if has(PROTOTYPE_METADATA) => bad_content!("{PROTOTYPE}"),
        [] => bad_content!("this ZIP is no mzPeak archive: it has no {INDEX_NAME}"),
        _ => bad_content!("this ZIP holds {} archives; unpack it and query the folder", roots.len()),
    }
}

//! The three shapes of a source: a ZIP, an unpacked folder, and a bare Parquet file.

use std::collections::BTreeMap;
use std::hash::Hasher;
use std::sync::Arc;

use super::zip_directory::{Directory, Entry, Placement};
use crate::error::{Error, Result, bad_content};
use crate::store::{INDEX_NAME, Io, Location, Object, Region, Shape};

/// Metadata members up to this size are read whole, which saves requests and lets the checksum be checked.
const WHOLE_METADATA: u64 = 4 << 20;
/// Signal members are read by pages, unless they are this small.
const WHOLE_SIGNAL: u64 = 32 << 10;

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

impl Container {
    pub(super) async fn open(io: &Io, location: &Location, shape: Shape) -> Result<Self> {
        let object = match shape {
            Shape::Folder { files, listed } if files.contains_key(INDEX_NAME) => {
                return Ok(Self::Folder { files, listed });
            }
            Shape::Folder { .. } => bad_content!("the folder is no mzPeak archive: it has no {INDEX_NAME}"),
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
            return Err(identify(location, &object.read(io, 0..object.size.min(1024)).await?));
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

    /// Names this version of all members together.
    pub(super) fn version(&self) -> String {
        let Self::Folder { files, .. } = self else { return self.id().to_owned() };
        let mut hasher = std::hash::DefaultHasher::new();
        files.values().for_each(|file| hasher.write(file.id.as_bytes()));
        format!("{}+{:x}", self.id(), hasher.finish())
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

    pub(super) async fn verify(&self, io: &Io) -> Vec<Error> {
        let mut faults = Vec::new();
        if let Self::Zip { object, directory, .. } = self {
            for (name, entry) in &directory.0 {
                faults.extend(entry.copy(io, object, &mut std::io::sink()).await.err().map(|fault| fault.at(name)));
            }
        }
        faults
    }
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
        [] => bad_content!("this ZIP is no mzPeak archive: it has no {INDEX_NAME}"),
        _ => bad_content!("this ZIP holds {} archives; unpack it and query the folder", roots.len()),
    }
}

/// Says what a file is that has neither a ZIP directory nor a Parquet footer.
fn identify(location: &Location, head: &[u8]) -> Error {
    let name = location.file_name();
    let extension = name.to_ascii_lowercase().find(".mzml");
    Error::Content(if head.starts_with(b"PK") {
        "the ZIP is cut short or damaged: its directory is missing".to_owned()
    } else if head.starts_with(b"PAR1") {
        "the Parquet file is cut short or damaged: its footer is missing".to_owned()
    } else if extension.is_some() || head.windows(4).any(|word| word == b"mzML") {
        let output = extension.map_or("converted", |at| &name[..at]);
        format!("this is mzML, which must be converted first: mzpeak-sql convert '{location}' '{output}.mzpeak'")
    } else {
        "this is no mzPeak archive: it is neither a ZIP nor a Parquet file".to_owned()
    })
}

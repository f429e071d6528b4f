//! An open archive, and the way to each of its members.

use std::any::Any;
use std::sync::Arc;

use tokio::sync::OnceCell;

use super::container::Container;
use super::facet::Facet;
use super::file_index::FileIndex;
use super::kinds::{Entity, Kind};
use super::layout::Layout;
use super::member::Member;
use super::signal::Signal;
use crate::base::digest::digest;
use crate::base::error::{At, Error, Result, bad_content};
use crate::store::{Found, INDEX_NAME, Io, Location, Shape, Weigh};

/// One version of one archive. Opening reads its directory and its index; members are read on demand.
#[derive(Debug)]
pub(crate) struct Archive {
    pub(crate) location: Location,
    /// What opens this version again.
    pub(crate) shape: Shape,
    pub(crate) sizes: MemberSizes,
    /// What it is a copy of, if `location` is a run in another format.
    pub(crate) original: Option<Original>,
    contents: OnceCell<Contents>,
}

/// A run in another format that an archive stands for.
#[derive(Debug)]
pub(crate) struct Original {
    pub(crate) size: u64,
    /// Keeps the copy from being removed.
    pub(crate) _lease: Arc<dyn Any + Send + Sync>,
}

/// The stored sizes that plans are made from: for each entity, those of [`MemberSizes::KINDS`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct MemberSizes(pub(crate) [[u64; 3]; 3]);

impl MemberSizes {
    const KINDS: [Kind; 3] = [Kind::DataArrays, Kind::Peaks, Kind::Metadata];
}

/// The directory and the index.
#[derive(Debug)]
struct Contents {
    container: Container,
    index: Arc<FileIndex>,
}

impl Contents {
    async fn load(io: &Io, location: &Location, shape: Shape) -> Result<Self> {
        let mut container = Container::open(io, shape).await?;
        let index = io.cached(format!("{}#index", container.id()), FileIndex::load(io, &container)).await?;
        for file in &index.files {
            if !container.find(io, location, &file.name).await? {
                bad_content!("the index lists {}, which the archive lacks", file.name);
            }
        }
        Ok(Self { container, index })
    }
}

impl Weigh for Layout {
    fn weight(&self) -> usize {
        1024
    }
}

impl Archive {
    pub(crate) async fn open(io: &Io, found: Found) -> Result<Self> {
        let Found { location, shape } = found;
        let contents = Contents::load(io, &location, shape).await?;
        let size =
            |entity, kind| contents.index.find(entity, kind).map_or(0, |file| contents.container.size_of(&file.name));
        let sizes = MemberSizes(Entity::ALL.map(|entity| MemberSizes::KINDS.map(|kind| size(entity, kind))));
        Ok(Self {
            location,
            shape: contents.container.shape(),
            sizes,
            original: None,
            contents: OnceCell::from(contents),
        })
    }

    /// An archive that is known from a catalog. It is opened when one of its members is asked for.
    pub(crate) fn unopened(found: Found, sizes: MemberSizes) -> Self {
        Self { location: found.location, shape: found.shape, sizes, original: None, contents: OnceCell::new() }
    }

    /// Whether it is read from this machine's disk.
    pub(crate) fn is_local(&self) -> bool {
        self.original.is_some() || self.location.is_local()
    }

    /// The size of what is at its location.
    pub(crate) fn source_size(&self) -> u64 {
        self.original.as_ref().map_or_else(|| self.shape.size(), |original| original.size)
    }

    #[cfg(feature = "distributed")]
    pub(crate) async fn ensure_open(&self, io: &Io) -> Result {
        self.contents(io).await.map(drop)
    }

    async fn contents(&self, io: &Io) -> Result<&Contents> {
        let load = || Box::pin(Contents::load(io, &self.location, self.shape.clone()));
        self.contents.get_or_try_init(load).await.at(&self.location)
    }

    async fn member(&self, io: &Io, entity: Entity, kind: Kind) -> Result<Option<Member>> {
        let Contents { container, index } = self.contents(io).await?;
        let Some(file) = index.find(entity, kind) else { return Ok(None) };
        let place = match container {
            Container::Bare(_) => self.location.to_string(),
            _ if self.original.is_some() => format!("{}: its copy in the cache: {}", self.location, file.name),
            _ => format!("{}: {}", self.location, file.name),
        };
        let (id, region) = container.region(io, &file.name, kind.is_signal()).await.at(&place)?;
        Member::open(io, place.clone(), id, region).await.at(place).map(Some)
    }

    /// The data arrays or the peaks of `entity`, if the archive has that member.
    pub(crate) async fn signal(&self, io: &Io, entity: Entity, kind: Kind) -> Result<Option<Signal>> {
        let Some(member) = self.member(io, entity, kind).await? else { return Ok(None) };
        let resolve = async { Layout::resolve(&member, entity) };
        match io.cached(format!("{}#layout", member.id), resolve).await {
            Ok(layout) => Ok(Some(Signal { member, layout })),
            // Writers leave members with no rows whose columns fit no layout.
            Err(_) if member.rows() == 0 => Ok(None),
            Err(fault) => Err(fault.at(&member.place)),
        }
    }

    /// One table of the metadata of `entity`, from a member of its own or from a packed one.
    pub(crate) async fn facet(&self, io: &Io, entity: Entity, kind: Kind) -> Result<Option<Facet>> {
        let index = &self.contents(io).await?.index;
        let stored_in = if index.find(entity, kind).is_some() { kind } else { Kind::Metadata };
        let (Some(member), Some(file)) = (self.member(io, entity, stored_in).await?, index.find(entity, stored_in))
        else {
            return Ok(None);
        };
        let place = member.place.clone();
        Facet::resolve(member, kind, stored_in == kind, &file.column_mapping).at(place)
    }

    /// The members that the index lists under kinds that are not known.
    pub(crate) async fn other_members(&self, io: &Io) -> Result<&[String]> {
        Ok(&self.contents(io).await?.index.others)
    }

    /// Names this version of the archive.
    pub(crate) fn version(&self) -> String {
        self.shape.version()
    }

    /// `zip`, `folder` or `parquet`.
    pub(crate) async fn container_kind(&self, io: &Io) -> Result<&'static str> {
        Ok(self.contents(io).await?.container.kind())
    }

    /// The stored size of the signal or the metadata, known without reading it.
    pub(crate) fn member_size(&self, entity: Entity, kind: Kind) -> u64 {
        MemberSizes::KINDS.iter().position(|known| *known == kind).map_or(0, |at| self.sizes.0[entity as usize][at])
    }

    /// The file-level metadata: that of the JSON index, and what older writers put in a footer.
    pub(crate) async fn description(&self, io: &Io) -> Result<serde_json::Map<String, serde_json::Value>> {
        let container = &self.contents(io).await?.container;
        let mut description = FileIndex::description(io, container).await.at(&self.location)?;
        for entity in Entity::ALL {
            let Some(member) = self.member(io, entity, Kind::Metadata).await? else { continue };
            for (key, text) in member.key_values().filter(|(_, text)| text.trim_start().starts_with(['[', '{'])) {
                if let Ok(value) = serde_json::from_str(text) {
                    description.entry(key).or_insert(value);
                }
            }
            break;
        }
        Ok(description)
    }

    /// Identifies the content of the spectra, wherever and whenever the archive was stored.
    pub(crate) async fn fingerprint(&self, io: &Io) -> Result<String> {
        let Contents { container, index } = self.contents(io).await?;
        let mut parts = Vec::new();
        for kind in [Kind::DataArrays, Kind::Peaks, Kind::Metadata] {
            let Some(file) = index.find(Entity::Spectrum, kind) else { continue };
            let checksum = match container.checksum_of(&file.name) {
                Some(checksum) => checksum,
                None => match self.member(io, Entity::Spectrum, kind).await? {
                    Some(member) => member.summary_checksum(io).await.at(&member.place)?,
                    None => continue,
                },
            };
            parts.push(format!("{}-{checksum:08x}", container.size_of(&file.name)));
        }
        Ok(parts.join("/"))
    }

    /// Identifies all that tables show of the archive. It reads an unpacked archive whole.
    pub(crate) async fn whole_fingerprint(&self, io: &Io) -> Result<String> {
        let Contents { container, index } = self.contents(io).await?;
        let mut lines = vec![container.kind().to_owned()];
        for name in [INDEX_NAME].into_iter().chain(index.files.iter().map(|file| file.name.as_str())) {
            let checksum = container.whole_checksum(io, name).await.at(name).at(&self.location)?;
            lines.push(format!("{name} {} {checksum:08x}", container.size_of(name)));
        }
        Ok(digest(lines))
    }

    /// Reads every member, and returns those that do not match their ZIP checksum or their declared SHA-512.
    pub(crate) async fn verify_checksums(&self, io: &Io) -> Vec<Error> {
        let faults = match self.contents(io).await {
            Ok(Contents { container, index }) => container.verify(io, &index.checksums).await,
            Err(fault) => return vec![fault],
        };
        faults.into_iter().map(|fault| fault.at(&self.location)).collect()
    }
}

//! An open archive, and the way to each of its members.

use std::sync::Arc;

use super::container::Container;
use super::facet::Facet;
use super::file_index::FileIndex;
use super::kinds::{Entity, Kind};
use super::layout::{Array, Form, Layout, Stored};
use super::member::Member;
use super::pages::null_items;
use crate::error::{At, Error, Result, bad_content};
use crate::store::{Found, Io, Location, Weigh};

/// One version of one archive. Opening reads its directory and its index; members are read on demand.
#[derive(Debug)]
pub(crate) struct Archive {
    pub(crate) location: Location,
    pub(super) container: Container,
    index: Arc<FileIndex>,
}

/// A key that our writer puts in the footer of a member where some intensity is NaN, which statistics leave out.
pub(crate) const HAS_NAN_INTENSITY: &str = "has_nan_intensity";

/// A member that holds signal, with the meaning of its columns.
#[derive(Debug)]
pub(crate) struct Signal {
    pub(crate) member: Member,
    pub(crate) layout: Arc<Layout>,
}

impl Signal {
    /// The column of the intensities, if there is just one and its statistics are those of their values.
    pub(crate) fn bounded_intensity_leaf(&self) -> Option<usize> {
        let has_nan = self.member.key_values().any(|(key, _)| key == HAS_NAN_INTENSITY);
        match self.layout.array("intensity")?.stored[..] {
            [Stored { form: Form::Plain(leaf, _), .. }] if !has_nan => Some(leaf),
            _ => None,
        }
    }

    /// Whether the footer shows that no point lacks an intensity: each null is a flank, and no chunk is without a list.
    pub(crate) fn has_intensity_for_each_point(&self) -> bool {
        let Some(leaf) = self.bounded_intensity_leaf().filter(|_| self.has_only_flanks_as_nulls()) else {
            return false;
        };
        self.member.metadata().row_groups().iter().map(|group| group.column(leaf)).all(|column| {
            let nulls = column.statistics().and_then(|statistics| statistics.null_count_opt());
            let is_told_apart = column.definition_level_histogram().is_some() || self.layout.chunks.is_none();
            is_told_apart && nulls.is_some() && nulls == null_items(column)
        })
    }

    /// Whether the footer shows that each null intensity has a null m/z beside it, and so is a zero.
    /// Otherwise only the axis itself can tell which are.
    pub(crate) fn has_only_flanks_as_nulls(&self) -> bool {
        let plain_leaf = |array: &Array| {
            array
                .stored
                .iter()
                .find_map(|stored| if let Form::Plain(leaf, _) = stored.form { Some(leaf) } else { None })
        };
        let axis = &self.layout.axis;
        let Some(intensity) = self.layout.array("intensity").filter(|array| array.stored.len() == 1) else {
            return false;
        };
        let (Some(mz), Some(intensity), "mz") = (plain_leaf(axis), plain_leaf(intensity), axis.name.as_str()) else {
            return false;
        };
        self.member.metadata().row_groups().iter().all(|group| {
            match (null_items(group.column(mz)), null_items(group.column(intensity))) {
                (Some(of_mz), Some(of_intensity)) => of_mz >= of_intensity,
                _ => false,
            }
        })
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
        let mut container = Container::open(io, &location, shape).await?;
        let index = io.cached(format!("{}#index", container.id()), FileIndex::load(io, &container)).await?;
        for file in &index.files {
            if !container.find(io, &location, &file.name).await? {
                bad_content!("the index lists {}, which the archive lacks", file.name);
            }
        }
        Ok(Self { location, container, index })
    }

    async fn member(&self, io: &Io, entity: Entity, kind: Kind) -> Result<Option<Member>> {
        let Some(file) = self.index.find(entity, kind) else { return Ok(None) };
        let place = match self.container {
            Container::Bare(_) => self.location.to_string(),
            _ => format!("{}: {}", self.location, file.name),
        };
        let (id, region) = self.container.region(io, &file.name, kind.is_signal()).await.at(&place)?;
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
        let stored_in = if self.index.find(entity, kind).is_some() { kind } else { Kind::Metadata };
        let (Some(member), Some(file)) =
            (self.member(io, entity, stored_in).await?, self.index.find(entity, stored_in))
        else {
            return Ok(None);
        };
        let place = member.place.clone();
        Facet::resolve(member, kind, stored_in == kind, &file.column_mapping).at(place)
    }

    /// The members that the index lists under kinds that are not known.
    pub(crate) fn other_members(&self) -> &[String] {
        &self.index.others
    }

    /// Names this version of the archive.
    pub(crate) fn version(&self) -> String {
        self.container.version()
    }

    /// What opens this version again.
    #[cfg(feature = "distributed")]
    pub(crate) fn shape(&self) -> crate::store::Shape {
        use crate::store::Shape;
        match &self.container {
            Container::Zip { object, .. } | Container::Bare(object) => Shape::File(Arc::clone(object)),
            // Every member has been found by now, so the files are as good as a listing.
            Container::Folder { files, .. } => Shape::Folder { files: files.clone(), listed: true },
        }
    }

    /// The kind of container, and its size in bytes.
    pub(crate) fn storage(&self) -> (&'static str, u64) {
        match &self.container {
            Container::Zip { object, .. } => ("zip", object.size),
            Container::Folder { files, .. } => ("folder", files.values().map(|file| file.size).sum()),
            Container::Bare(object) => ("parquet", object.size),
        }
    }

    /// The stored size of a member, known without reading it.
    pub(crate) fn member_size(&self, entity: Entity, kind: Kind) -> u64 {
        self.index.find(entity, kind).map_or(0, |file| self.container.size_of(&file.name))
    }

    /// The file-level metadata: that of the JSON index, and what older writers put in a footer.
    pub(crate) async fn description(&self, io: &Io) -> Result<serde_json::Map<String, serde_json::Value>> {
        let mut description = FileIndex::description(io, &self.container).await.at(&self.location)?;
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
        let mut parts = Vec::new();
        for kind in [Kind::DataArrays, Kind::Peaks, Kind::Metadata] {
            let Some(file) = self.index.find(Entity::Spectrum, kind) else { continue };
            let checksum = match self.container.checksum_of(&file.name) {
                Some(checksum) => checksum,
                None => match self.member(io, Entity::Spectrum, kind).await? {
                    Some(member) => member.summary_checksum(io).await.at(&member.place)?,
                    None => continue,
                },
            };
            parts.push(format!("{}-{checksum:08x}", self.container.size_of(&file.name)));
        }
        Ok(parts.join("/"))
    }

    /// Reads every member, and returns those that do not match their ZIP checksum or their declared SHA-512.
    pub(crate) async fn verify_checksums(&self, io: &Io) -> Vec<Error> {
        let faults = self.container.verify(io, &self.index.checksums).await;
        faults.into_iter().map(|fault| fault.at(&self.location)).collect()
    }
}

//! `mzpeak_index.json`: which member holds what.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::checksum::Sha512;
use super::container::Container;
use super::kinds::{Entity, Kind};
use super::layout::Layout;
use super::mapping::Mapping;
use super::member::Member;
use crate::base::error::{At, Error, Result, bad_content};
use crate::base::limits;
use crate::store::{INDEX_NAME, Io, Weigh};

/// A member that the index lists.
#[derive(Debug)]
pub(super) struct File {
    pub(super) name: String,
    entity: Entity,
    kind: Kind,
    pub(super) column_mapping: Vec<Mapping>,
}

/// The members of known kinds.
#[derive(Debug)]
pub(super) struct FileIndex {
    pub(super) files: Vec<File>,
    /// The names of the rest.
    pub(super) others: Vec<String>,
    /// The SHA-512 that is declared for a member of any kind, in lowercase hexadecimal.
    pub(super) checksums: BTreeMap<String, String>,
}

impl Weigh for FileIndex {
    fn weight(&self) -> usize {
        self.files.iter().map(|file| 320 + 256 * file.column_mapping.len()).sum()
    }
}

impl FileIndex {
    pub(super) async fn load(io: &Io, container: &Container) -> Result<Self> {
        #[derive(Deserialize)]
        struct Index {
            files: Vec<Listed>,
        }
        #[derive(Deserialize)]
        struct Listed {
            name: String,
            #[serde(default)]
            entity_type: Value,
            #[serde(default)]
            data_kind: Value,
            column_mapping: Option<Vec<Mapping>>,
            #[serde(default)]
            checksum: Value,
        }
        if let Container::Bare(object) = container {
            return Self::of_bare_file(io, container, object.location.file_name()).await;
        }
        let index: Index = read_json(io, container).await.at(INDEX_NAME)?;
        let word = |value: &Value| value.as_str().unwrap_or_default().to_ascii_lowercase().replace(' ', "_");
        let mut files = Vec::<File>::new();
        let mut others = Vec::new();
        let mut checksums = BTreeMap::new();
        for listed in index.files {
            let name = listed.name.trim_start_matches("./").to_owned();
            if let Some(checksum) = listed.checksum.as_str().filter(|text| text.len() == Sha512::HEX_DIGITS) {
                checksums.insert(name.clone(), checksum.to_ascii_lowercase());
            }
            let entity = word(&listed.entity_type).replace("mass_spectrum", "spectrum");
            let entity = Entity::ALL.into_iter().find(|known| known.name() == entity);
            let kind = Kind::ALL.into_iter().find(|known| known.name() == word(&listed.data_kind));
            let (Some(entity), Some(kind)) = (entity, kind) else {
                others.push(listed.name);
                continue;
            };
            if let Some(other) =
                files.iter().find(|file| (file.entity, file.kind) == (entity, kind) && file.name != name)
            {
                bad_content!(
                    "{INDEX_NAME} lists both {} and {name} as the {} {}",
                    other.name,
                    entity.name(),
                    kind.name()
                );
            }
            files.push(File { name, entity, kind, column_mapping: listed.column_mapping.unwrap_or_default() });
        }
        Ok(Self { files, others, checksums })
    }

    /// A bare file says what it holds by its index column, and by its name whether those are peaks.
    async fn of_bare_file(io: &Io, container: &Container, name: &str) -> Result<Self> {
        let (id, region) = container.region(io, name, true).await?;
        let member = Member::open(io, name.to_owned(), id, region).await?;
        let leaves = member.metadata().file_metadata().schema_descr().columns();
        let index_column = |entity: &Entity| format!("{}_index", entity.name());
        let has = |entity: &Entity| {
            leaves.iter().any(|leaf| matches!(leaf.path().parts(), [_, name] if *name == index_column(entity)))
        };
        let entity = Entity::ALL.into_iter().rfind(has).unwrap_or(Entity::Spectrum);
        if member.rows() > 0 || !has(&entity) {
            Layout::resolve(&member, entity)?;
        }
        let kind = if entity == Entity::Spectrum && name.to_ascii_lowercase().ends_with("peaks.parquet") {
            Kind::Peaks
        } else {
            Kind::DataArrays
        };
        Ok(Self {
            files: vec![File { name: name.to_owned(), entity, kind, column_mapping: Vec::new() }],
            others: Vec::new(),
            checksums: BTreeMap::new(),
        })
    }

    pub(super) fn find(&self, entity: Entity, kind: Kind) -> Option<&File> {
        self.files.iter().find(|file| file.entity == entity && file.kind == kind)
    }

    pub(super) async fn description(io: &Io, container: &Container) -> Result<Map<String, Value>> {
        #[derive(Deserialize)]
        struct Index {
            metadata: Option<Map<String, Value>>,
        }
        match container {
            Container::Bare(_) => Ok(Map::new()),
            _ => Ok(read_json::<Index>(io, container).await.at(INDEX_NAME)?.metadata.unwrap_or_default()),
        }
    }
}

async fn read_json<T: DeserializeOwned>(io: &Io, container: &Container) -> Result<T> {
    limits::INDEX_JSON.check(container.size_of(INDEX_NAME))?;
    let (_, region) = container.region(io, INDEX_NAME, false).await?;
    let bytes = region.read(io, 0..region.len).await?;
    // This honours a byte-order mark, of UTF-16 too.
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    serde_json::from_str(&text).map_err(|error| Error::Content(format!("it is no valid file index ({error})")))
}

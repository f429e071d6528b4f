//! Writes the files of a new segment.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::common::runtime::SpawnedTask;
use futures::{StreamExt, TryStreamExt, stream};
use parquet::basic::{Compression, Encoding};
use parquet::file::properties::WriterPropertiesBuilder;

use crate::base::error::{At, Result};
use crate::base::parquet::{EncodedGroup, GroupEncoder, common_properties};
use crate::base::sync::sync;
use crate::index::study::{ColumnNames, Content, FORMAT, IndexFolder, MzSpan, Part};
use crate::store::{Io, Location};
use crate::write::checked_writer::CheckedWriter;
use crate::write::destination::Destination;

/// Runs `work` where it holds up no other task.
pub(super) async fn in_background<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    SpawnedTask::spawn_blocking(work).await?
}

/// What the files of one content have in common.
#[derive(Clone)]
pub(super) struct PartLayout {
    pub(super) content: Content,
    pub(super) schema: SchemaRef,
    pub(super) names: ColumnNames,
    pub(super) properties: WriterPropertiesBuilder,
    /// The columns by whose statistics row groups are chosen.
    pub(super) bounded: Vec<String>,
}

impl PartLayout {
    /// For columns that the format fixes. Whole numbers are stored as their differences, and floats byte by byte.
    pub(super) fn of_numbers(content: Content, fields: Vec<Field>, bounded: &[&str]) -> Self {
        let mut properties = common_properties()
            .set_dictionary_enabled(false)
            .set_data_page_row_count_limit(1 << 16)
            .set_write_batch_size(8192);
        for field in &fields {
            let name = field.name().as_str();
            let encoding = if field.data_type().is_floating() {
                Encoding::BYTE_STREAM_SPLIT
            } else {
                Encoding::DELTA_BINARY_PACKED
            };
            properties = properties.set_column_encoding(name.into(), encoding);
            // Their packed digits are as good as random.
            if field.data_type().is_decimal() {
                properties = properties.set_column_compression(name.into(), Compression::UNCOMPRESSED);
            }
        }
        let bounded = bounded.iter().map(|&name| name.to_owned()).collect();
        Self { content, schema: Arc::new(Schema::new(fields)), names: ColumnNames::default(), properties, bounded }
    }
}

/// Which rows a part holds.
pub(super) struct PartBounds {
    pub(super) runs: Range<u32>,
    pub(super) mz: Option<MzSpan>,
    pub(super) ms_level: Option<i64>,
}

/// The folder of a segment that is being written.
pub(super) struct SegmentFolder {
    io: Io,
    location: Location,
    /// In the index's folder.
    pub(super) name: String,
    pub(super) generation: u64,
    files: AtomicUsize,
}

impl SegmentFolder {
    pub(super) fn new(io: &Io, index: Location, generation: u64) -> Result<Self> {
        let name = IndexFolder::segment_name(generation);
        let location = index.join(&name);
        location.local_path().map(std::fs::create_dir_all).transpose().at(&index)?;
        Ok(Self { io: io.clone(), location, name, generation, files: AtomicUsize::new(0) })
    }

    /// For intermediate data: on the study's own disk, if it is on one.
    pub(super) fn scratch_folder(&self) -> PathBuf {
        self.location.local_path().unwrap_or_else(std::env::temp_dir)
    }

    /// Writes a part with a row group for each of `groups`, of which `threads` are encoded at once.
    pub(super) async fn write<G: Send + 'static>(
        &self,
        layout: &PartLayout,
        bounds: PartBounds,
        groups: Vec<G>,
        threads: usize,
        encode: impl Fn(&GroupEncoder, G) -> Result<EncodedGroup> + Send + Sync + 'static,
    ) -> Result<Part> {
        let name = format!("{}-{:05}.parquet", layout.content.name(), self.files.fetch_add(1, Ordering::Relaxed));
        let location = self.location.join(&name);
        let destination = Destination::begin(self.io.clone(), &location, true).await?;
        let bounded: Vec<&str> = layout.bounded.iter().map(String::as_str).collect();
        let writer = CheckedWriter::new(&destination, Arc::clone(&layout.schema), layout.properties.clone(), &bounded);
        let mut writer = writer.at(&location)?;
        let shared = Arc::new((writer.encoder.clone(), encode));
        let encode = |group: G| {
            let shared = Arc::clone(&shared);
            in_background(move || shared.1(&shared.0, group))
        };
        let mut encoded = stream::iter(groups).map(encode).buffered(threads);
        while let Some(group) = encoded.try_next().await.at(&location)? {
            writer.append(group).at(&location)?;
        }
        let names = layout.names.clone();
        let file = destination.file()?;
        let is_local = location.is_local();
        let finish = move || {
            let footer = writer.finish(&FORMAT, names)?;
            // Publishing would wait for the disk on the thread that drives all other parts.
            if is_local {
                sync(&file)?;
            }
            Ok(footer)
        };
        let footer = in_background(finish).await.at(&location)?;
        Ok(Part {
            content: layout.content,
            name: format!("{}/{name}", self.name),
            bytes: destination.publish().await?,
            footer_bytes: footer.bytes,
            footer_checksum: footer.checksum,
            stamp: String::new(),
            runs: bounds.runs,
            mz: bounds.mz,
            ms_level: bounds.ms_level,
        })
    }

    /// Makes its name and those of its files outlast a loss of power, as a catalog that lists them will.
    pub(super) fn sync(&self) -> Result {
        sync_folder(&self.location).and_then(|()| sync_folder(&self.location.parent()))
    }

    /// Removes its folder, and that of the index, unless anything is in them.
    pub(super) fn remove_if_empty(&self) {
        for folder in [self.location.clone(), self.location.parent()] {
            let _ = folder.local_path().map(std::fs::remove_dir);
        }
    }
}

/// Makes the names in a local folder outlast a loss of power, where the file system offers that.
pub(super) fn sync_folder(folder: &Location) -> Result {
    let Some(path) = folder.local_path().filter(|_| cfg!(unix)) else { return Ok(()) };
    std::fs::File::open(path).and_then(|folder| sync(&folder)).at(folder)
}

//! HDF5, as far as mzMLb and netCDF-4 use it: attributes, and datasets of one dimension in the root group.

mod blosc;
mod column;
mod faults;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use hdf5_pure::{AttrValue, ReadSeekSource};

pub(super) use self::column::{ByteStream, Column};
use self::faults::damaged;
use super::record::ParamValue;
use crate::base::error::{At, Result, bad_content};

pub(super) const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// Attributes by their names. Of several numbers only the first is kept.
pub(super) type Attributes = BTreeMap<String, ParamValue>;

pub(super) struct Hdf5File {
    structure: hdf5_pure::File,
    file: Arc<Mutex<File>>,
    datasets: HashSet<String>,
    /// The most bytes that a chunk may decode to.
    limit: usize,
}

impl Hdf5File {
    pub(super) fn open(file: File, limit: usize) -> Result<Self> {
        let size = file.metadata()?.len();
        let file = Arc::new(Mutex::new(file));
        let source = ReadSeekSource::new(SharedFile { file: Arc::clone(&file), position: 0, size });
        let structure = match source.map_err(hdf5_pure::Error::from).and_then(hdf5_pure::File::from_source) {
            Ok(structure) => structure,
            Err(error) => bad_content!("the file is cut short, or its HDF5 structure is damaged ({error})"),
        };
        let stated = structure.superblock().eof_address;
        if size < stated {
            bad_content!("the file is cut short: it has {size} of its {stated} bytes");
        }
        let datasets = structure.root().datasets().map_err(damaged)?.into_iter().collect();
        Ok(Self { structure, file, datasets, limit })
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.datasets.contains(name)
    }

    pub(super) fn column(&self, name: &str) -> Result<Column> {
        if !self.has(name.trim_start_matches('/')) {
            bad_content!("it lacks the dataset '{name:.80}'");
        }
        let column = self
            .structure
            .dataset(name)
            .map_err(damaged)
            .and_then(|dataset| Column::new(name, dataset, &self.file, self.limit));
        column.at(format_args!("the dataset '{name:.80}'"))
    }

    /// The first row of a small dataset of letters, if that is what `name` is.
    pub(super) fn first_text(&self, name: &str) -> Option<Vec<u8>> {
        let dataset = self.structure.dataset(name).ok()?;
        let is_small = |shape: &[u64]| shape.len() == 2 && shape.iter().all(|length| *length <= 1024);
        let is_text = dataset.element_size().ok()? == 1 && is_small(&dataset.shape().ok()?);
        let has_small_chunks = dataset.chunk_shape().ok()?.is_none_or(|shape| is_small(&shape));
        (is_text && has_small_chunks).then(|| dataset.read_raw_rows(0, 1).ok())?
    }

    pub(super) fn attributes(&self) -> Result<Attributes> {
        self.structure.root().attrs().map(plain_attributes).map_err(damaged)
    }

    pub(super) fn attributes_of(column: &Column) -> Result<Attributes> {
        column.dataset().attrs().map(plain_attributes).map_err(damaged)
    }
}

fn plain_attributes(all: HashMap<String, AttrValue>) -> Attributes {
    let plain = |value: &AttrValue| {
        let text = value.as_str().map(|text| ParamValue::String(text.to_owned()));
        let float = || value.to_f64s()?.first().copied().map(ParamValue::Float);
        text.or_else(float).or_else(|| value.to_i64s()?.first().copied().map(ParamValue::Integer))
    };
    all.into_iter().filter_map(|(name, value)| Some((name, plain(&value)?))).collect()
}

/// A file with a position of its own, since the library and we both read it.
struct SharedFile {
    file: Arc<Mutex<File>>,
    position: u64,
    size: u64,
}

impl Read for SharedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.position))?;
        file.read(buffer).inspect(|count| self.position += *count as u64)
    }
}

impl Seek for SharedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(step) => self.position.saturating_add_signed(step),
            SeekFrom::End(step) => self.size.saturating_add_signed(step),
        };
        Ok(self.position)
    }
}

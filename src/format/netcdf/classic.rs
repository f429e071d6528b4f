//! The classic netCDF file, versions 1, 2 and 5: a big-endian header, then each variable of a fixed size, then records,
//! each with one row of every variable whose first dimension is the unlimited one.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use super::variables::{Variable, Variables, plain_text};
use crate::base::error::{Error, Result, bad_content};
use crate::base::limits;
use crate::format::hdf5::Attributes;
use crate::format::number_type::{NumberKind, NumberType};
use crate::format::record::ParamValue;

const TEXT: u64 = 2;
const BLOCK_BYTES: u64 = 1 << 20;

pub(super) struct ClassicFile {
    file: Arc<File>,
    attributes: Attributes,
    variables: Vec<Declared>,
}

/// A variable as the header has it.
#[derive(Clone)]
struct Declared {
    name: String,
    attributes: Attributes,
    ty: NumberType,
    is_record: bool,
    /// The length of its first dimension, and the bytes of all others.
    rows: u64,
    row_bytes: u64,
    /// Where its first row lies, and how far from that the next.
    start: u64,
    stride: u64,
}

impl Declared {
    fn end(&self) -> u64 {
        let last = self.rows.checked_sub(1).map(|last| self.start.saturating_add(last.saturating_mul(self.stride)));
        last.map_or(0, |last| last.saturating_add(self.row_bytes))
    }
}

impl ClassicFile {
    pub(super) fn open(mut file: File) -> Result<Self> {
        let size = file.metadata()?.len();
        file.rewind()?;
        let mut header = Header { input: BufReader::new(&file), version: 0, bytes: 0 };
        header.version = header.bytes(4)?[3];
        if !matches!(header.version, 1 | 2 | 5) {
            bad_content!("it is netCDF of version {}, and only 1, 2, 4 and 5 can be read here", header.version);
        }
        let stated_records = header.count()?;
        let dimensions = header.list(10, |header| header.name().and_then(|_| header.count()))?;
        let attributes = header.attributes()?;
        let mut variables = header.list(11, |header| header.variable(&dimensions))?;
        // A file that was written as a stream does not state the number.
        let is_stated = stated_records != u64::from(u32::MAX) && stated_records != u64::MAX;
        place_records(&mut variables, is_stated.then_some(stated_records), size);
        if let Some(cut) =
            variables.iter().filter(|variable| variable.end() > size).min_by_key(|variable| variable.start)
        {
            bad_content!("the file is cut short: it has {size} bytes, and {:.60} ends at byte {}", cut.name, cut.end());
        }
        Ok(Self { file: Arc::new(file), attributes, variables })
    }

    fn find(&self, name: &str) -> Option<&Declared> {
        self.variables.iter().find(|variable| variable.name == name)
    }
}

/// Gives the record variables their number of rows and their stride.
fn place_records(variables: &mut [Declared], count: Option<u64>, size: u64) {
    let records: Vec<&mut Declared> = variables.iter_mut().filter(|variable| variable.is_record).collect();
    let padded = |variable: &&mut Declared| variable.row_bytes.saturating_add(3) / 4 * 4;
    let stride = match &records[..] {
        [only] => only.row_bytes,
        all => all.iter().map(padded).fold(0, u64::saturating_add),
    };
    let start = records.iter().map(|variable| variable.start).min().unwrap_or(size);
    let count = count.unwrap_or(size.saturating_sub(start) / stride.max(1));
    records.into_iter().for_each(|variable| (variable.rows, variable.stride) = (count, stride));
}

impl Variables for ClassicFile {
    fn attributes(&self) -> Result<Attributes> {
        Ok(self.attributes.clone())
    }

    fn variable(&self, name: &str) -> Result<Option<Variable>> {
        let Some(declared) = self.find(name).cloned() else { return Ok(None) };
        if declared.row_bytes != declared.ty.width() as u64 {
            bad_content!("its variable {name} is no list of numbers");
        }
        let (length, ty, attributes) = (declared.rows, declared.ty, declared.attributes.clone());
        let file = Arc::clone(&self.file);
        Ok(Some(Variable {
            length,
            ty,
            attributes,
            is_whole: true,
            read: Box::new(move |rows| read_rows(&file, &declared, rows)),
        }))
    }

    fn text(&self, name: &str) -> Option<String> {
        let declared = self.find(name).filter(|declared| declared.ty.width() == 1 && declared.rows > 0)?;
        plain_text(&read_at(&self.file, declared.start, declared.row_bytes.min(1024)).ok()?)
    }
}

fn read_at(mut file: &File, offset: u64, length: u64) -> Result<Vec<u8>> {
    let mut bytes = vec![0; length as usize];
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}

fn read_rows(file: &File, variable: &Declared, rows: Range<u64>) -> Result<Vec<f64>> {
    let at_once = (BLOCK_BYTES / variable.stride).max(1);
    let mut numbers = Vec::new();
    for first in rows.clone().step_by(at_once as usize) {
        let length = (at_once.min(rows.end - first) - 1) * variable.stride + variable.row_bytes;
        let bytes = read_at(file, variable.start + first * variable.stride, length)?;
        variable.ty.read(&bytes, variable.stride as usize, &mut numbers);
    }
    Ok(numbers)
}

struct Header<R> {
    input: R,
    version: u8,
    /// How many have been read.
    bytes: u64,
}

fn damaged(what: impl std::fmt::Display) -> Error {
    Error::Content(format!("its netCDF header is damaged: {what}"))
}

impl<R: Read> Header<R> {
    /// Reads past their padding.
    fn bytes(&mut self, length: u64) -> Result<Vec<u8>> {
        self.bytes = self.bytes.saturating_add(length);
        limits::NETCDF_HEADER.check(self.bytes).map_err(damaged)?;
        let mut bytes = Vec::new();
        let padded = length.next_multiple_of(4);
        if self.input.by_ref().take(padded).read_to_end(&mut bytes)? as u64 != padded {
            bad_content!("the file is cut short: it ends within its netCDF header");
        }
        bytes.truncate(length as usize);
        Ok(bytes)
    }

    fn number(&mut self, width: u64) -> Result<u64> {
        Ok(self.bytes(width)?.into_iter().fold(0, |number, byte| number << 8 | u64::from(byte)))
    }

    fn count(&mut self) -> Result<u64> {
        self.number(if self.version == 5 { 8 } else { 4 })
    }

    fn name(&mut self) -> Result<String> {
        let length = self.count()?;
        Ok(plain_text(&self.bytes(length)?).unwrap_or_default())
    }

    fn list<T>(&mut self, tag: u64, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let (found, count) = (self.number(4)?, self.count()?);
        if found != tag && (found, count) != (0, 0) {
            return Err(damaged(format_args!("it has the tag {found} where {tag} should be")));
        }
        (0..count).map(|_| item(self)).collect()
    }

    /// The type, and whether it stands for letters.
    fn ty(&mut self) -> Result<(NumberType, bool)> {
        use NumberKind::{Float, Signed, Unsigned};
        const TYPES: [(NumberKind, usize); 11] = [
            (Signed, 1),
            (Unsigned, 1),
            (Signed, 2),
            (Signed, 4),
            (Float, 4),
            (Float, 8),
            (Unsigned, 1),
            (Unsigned, 2),
            (Unsigned, 4),
            (Signed, 8),
            (Unsigned, 8),
        ];
        let code = self.number(4)?;
        let ty =
            TYPES.get((code as usize).wrapping_sub(1)).and_then(|&(kind, width)| NumberType::new(kind, width, true));
        Ok((ty.ok_or_else(|| damaged(format_args!("there is no type {code}")))?, code == TEXT))
    }

    fn attributes(&mut self) -> Result<Attributes> {
        let attribute = |header: &mut Self| {
            let (name, (ty, is_text), count) = (header.name()?, header.ty()?, header.count()?);
            let bytes = header.bytes(count.saturating_mul(ty.width() as u64))?;
            let mut first = Vec::new();
            ty.read(&bytes, bytes.len().max(1), &mut first);
            let value =
                if is_text { plain_text(&bytes).map(ParamValue::String) } else { first.pop().map(ParamValue::Float) };
            Ok(value.map(|value| (name, value)))
        };
        Ok(self.list(12, attribute)?.into_iter().flatten().collect())
    }

    fn variable(&mut self, dimensions: &[u64]) -> Result<Declared> {
        let name = self.name()?;
        let mut shape = Vec::new();
        for _ in 0..self.count()? {
            let length = dimensions.get(self.count()? as usize);
            shape.push(*length.ok_or_else(|| damaged(format_args!("{name:.60} has a dimension that is not there")))?);
        }
        let (attributes, (ty, _)) = (self.attributes()?, self.ty()?);
        // The size that comes next follows from the shape, and is wrong for large variables.
        self.count()?;
        let start = self.number(if self.version == 1 { 4 } else { 8 })?;
        let (&rows, rest) = shape.split_first().unwrap_or((&1, &[]));
        let row_bytes = rest.iter().copied().fold(ty.width() as u64, u64::saturating_mul);
        Ok(Declared { name, attributes, ty, is_record: rows == 0, rows, row_bytes, start, stride: row_bytes })
    }
}

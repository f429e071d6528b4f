//! The header of a Parquet page, in Thrift's compact protocol. Sizes are checked against the
//! limits here, before anything is allocated for them.

use crate::base::error::{Error, Result, bad_content};
use crate::base::limits;

/// The kinds of Parquet page.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum PageKind {
    /// Levels and values are compressed together.
    #[default]
    Data,
    /// Levels come first and are not compressed.
    DataV2,
    Dictionary,
    Other,
}

/// What a page's header says about its body.
#[derive(Debug, Clone, Default)]
pub(crate) struct PageHeader {
    pub(crate) kind: PageKind,
    /// The size of the header itself.
    pub(crate) size: usize,
    pub(crate) compressed_size: usize,
    pub(crate) uncompressed_size: usize,
    pub(crate) checksum: Option<u32>,
    /// The number of levels, nulls included.
    pub(crate) count: usize,
    /// Parquet's number for the encoding of the values.
    pub(crate) encoding: i64,
    pub(crate) repetition_bytes: usize,
    pub(crate) definition_bytes: usize,
    pub(crate) is_uncompressed: bool,
}

const TRUE: u8 = 1;
const FALSE: u8 = 2;
const I32: u8 = 5;
const STRUCT: u8 = 12;

impl PageHeader {
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        let mut input = Input(bytes);
        let mut header = Self::read(&mut input).ok_or_else(|| Error::Content("a page header is damaged".to_owned()))?;
        header.size = bytes.len() - input.0.len();
        limits::PAGE_BYTES.check(header.uncompressed_size.max(header.compressed_size) as u64)?;
        limits::PAGE_VALUES.check(header.count as u64)?;
        if header.kind == PageKind::Dictionary && header.count > header.uncompressed_size * 8 {
            bad_content!("a dictionary page is damaged: it counts more values than it can hold");
        }
        Ok(header)
    }

    fn read(input: &mut Input) -> Option<Self> {
        let mut header = Self::default();
        let mut field = 0;
        let mut described = None;
        while let Some(ty) = input.field(&mut field)? {
            match (field, ty) {
                (1, I32) => {
                    let kinds = [PageKind::Data, PageKind::Other, PageKind::Dictionary, PageKind::DataV2];
                    header.kind = *kinds.get(input.size()?)?;
                }
                (2, I32) => header.uncompressed_size = input.size()?,
                (3, I32) => header.compressed_size = input.size()?,
                (4, I32) => header.checksum = Some(input.signed()? as u32),
                (5 | 7 | 8, STRUCT) => {
                    let kind =
                        [PageKind::Data, PageKind::Other, PageKind::Dictionary, PageKind::DataV2][field as usize - 5];
                    header.read_details(input, kind)?;
                    described = Some(kind);
                }
                _ => input.skip(ty, 0)?,
            }
        }
        (described.unwrap_or(PageKind::Other) == header.kind).then_some(header)
    }

    fn read_details(&mut self, input: &mut Input, kind: PageKind) -> Option<()> {
        let mut field = 0;
        while let Some(ty) = input.field(&mut field)? {
            match (kind == PageKind::DataV2, field, ty) {
                (_, 1, I32) => self.count = input.size()?,
                (false, 2, I32) | (true, 4, I32) => self.encoding = input.signed()?,
                (true, 5, I32) => self.definition_bytes = input.size()?,
                (true, 6, I32) => self.repetition_bytes = input.size()?,
                (true, 7, FALSE) => self.is_uncompressed = true,
                _ => input.skip(ty, 0)?,
            }
        }
        Some(())
    }
}

/// Thrift bytes that are still to be read.
struct Input<'a>(&'a [u8]);

impl Input<'_> {
    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    fn advance(&mut self, count: u64) -> Option<()> {
        self.0.split_off(..usize::try_from(count).ok()?).map(drop)
    }

    fn unsigned(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    fn signed(&mut self) -> Option<i64> {
        self.unsigned().map(|zigzag| (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    fn size(&mut self) -> Option<usize> {
        usize::try_from(i32::try_from(self.signed()?).ok()?).ok()
    }

    /// Moves `field` to the next field and gives its type, or `Some(None)` at the struct's end.
    fn field(&mut self, field: &mut i64) -> Option<Option<u8>> {
        let byte = self.byte()?;
        if byte != 0 {
            *field = if byte < 0x10 { self.signed()? } else { field.checked_add(i64::from(byte >> 4))? };
        }
        Some((byte != 0).then_some(byte & 0xf))
    }

    /// Page headers hold no lists, sets or maps.
    fn skip(&mut self, ty: u8, depth: usize) -> Option<()> {
        match ty {
            TRUE | FALSE => Some(()),
            3 => self.advance(1),
            4..=6 => self.unsigned().map(drop),
            7 => self.advance(8),
            8 => self.unsigned().and_then(|length| self.advance(length)),
            STRUCT if depth < 8 => {
                let mut field = 0;
                while let Some(ty) = self.field(&mut field)? {
                    self.skip(ty, depth + 1)?;
                }
                Some(())
            }
            _ => None,
        }
    }
}

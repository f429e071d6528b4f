//! Reads one page's bytes, checks them and decompresses them, with buffers and a zstd context that
//! each thread keeps.

use std::cell::RefCell;
use std::ops::Range;

use parquet::basic::Compression;

use crate::archive::{PageHeader, PageKind};
use crate::base::error::{Error, Result, bad_content};
use crate::store::Fetched;

thread_local! {
    static SCRATCH: RefCell<(Vec<u8>, zstd::bulk::Decompressor<'static>)> = RefCell::default();
}

/// Scratch space above this is given back after use.
const KEPT_SCRATCH: usize = 16 << 20;

pub(crate) fn can_decompress(codec: Compression) -> bool {
    matches!(codec, Compression::UNCOMPRESSED | Compression::SNAPPY | Compression::ZSTD(_))
}

/// Puts the content of the page at `range` in `out`. A version 2 page's levels come first.
pub(crate) fn load(fetched: &Fetched, range: Range<u64>, codec: Compression, out: &mut Vec<u8>) -> Result<PageHeader> {
    SCRATCH.with_borrow_mut(|(buffer, zstd)| {
        if buffer.len() > KEPT_SCRATCH {
            *buffer = Vec::new();
        }
        let bytes = fetched.view(range, buffer)?;
        let header = PageHeader::parse(bytes)?;
        let plain = if header.kind == PageKind::DataV2 { header.repetition_bytes + header.definition_bytes } else { 0 };
        let body = bytes[header.size..].get(..header.compressed_size);
        let Some((body, size)) =
            body.filter(|body| plain <= body.len()).zip(header.uncompressed_size.checked_sub(plain))
        else {
            bad_content!("a page is damaged: it is shorter than its header says");
        };
        if header.checksum.is_some_and(|checksum| checksum != crc32fast::hash(body)) {
            bad_content!("a page is damaged: it does not match its checksum");
        }
        let (levels, packed) = body.split_at(plain);
        out.clear();
        out.reserve(header.uncompressed_size);
        out.extend_from_slice(levels);
        let failed = |error: &dyn std::fmt::Display| {
            Error::Content(format!("a page is damaged: it does not decompress ({error})"))
        };
        match codec {
            _ if size == 0 => {}
            Compression::ZSTD(_) if !header.is_uncompressed => {
                let mut cursor = std::io::Cursor::new(&mut *out);
                cursor.set_position(plain as u64);
                zstd.decompress_to_buffer(packed, &mut cursor).map_err(|error| failed(&error))?;
            }
            Compression::SNAPPY if !header.is_uncompressed => {
                if snap::raw::decompress_len(packed).ok() == Some(size) {
                    out.resize(header.uncompressed_size, 0);
                    snap::raw::Decoder::new().decompress(packed, &mut out[plain..]).map_err(|error| failed(&error))?;
                }
            }
            _ => out.extend_from_slice(packed),
        }
        if out.len() != header.uncompressed_size {
            bad_content!("a page is damaged: it does not have the size that its header says");
        }
        Ok(header)
    })
}

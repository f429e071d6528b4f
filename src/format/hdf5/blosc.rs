//! A chunk that Blosc has compressed, as in the mzMLb files of psims: a header, the offsets of blocks, and the blocks.

use std::io::Read;

use super::faults::REPACK;
use crate::base::error::{Error, Result, bad_content};
use crate::codec::shuffle;

const HEADER: usize = 16;
const SHUFFLED: u8 = 1;
const COPIED: u8 = 2;
const BITS_SHUFFLED: u8 = 4;
const NOT_SPLIT: u8 = 16;

fn damaged() -> Error {
    Error::Content("a chunk's Blosc compression is damaged".to_owned())
}

fn word(bytes: &[u8], at: usize) -> Result<usize> {
    let word = bytes.get(at..).and_then(<[u8]>::first_chunk).ok_or_else(damaged)?;
    Ok(u32::from_le_bytes(*word) as usize)
}

/// The `length` bytes of `chunk`.
pub(super) fn decompress(chunk: &[u8], length: usize) -> Result<Vec<u8>> {
    let (stated, block_bytes) = (word(chunk, 4)?, word(chunk, 8)?);
    let (flags, width) = (chunk[2], usize::from(chunk[3]));
    if stated != length || block_bytes == 0 || width == 0 {
        return Err(damaged());
    }
    if flags & COPIED != 0 {
        return chunk.get(HEADER..HEADER + length).map(<[u8]>::to_vec).ok_or_else(damaged);
    }
    if flags & BITS_SHUFFLED != 0 {
        bad_content!("it is compressed with Blosc's bit shuffle, which cannot be read here; {REPACK}");
    }
    let mut plain = vec![0; length];
    let mut unshuffled = Vec::new();
    for (number, block) in plain.chunks_mut(block_bytes).enumerate() {
        // A whole block may have a stream for each byte of a value.
        let is_split =
            flags & NOT_SPLIT == 0 && block.len() == block_bytes && width <= 16 && block_bytes / width >= 128;
        let mut at = word(chunk, HEADER + 4 * number)?;
        for stream in block.chunks_mut(if is_split { block_bytes / width } else { block_bytes }) {
            let stored = chunk.get(at + 4..at + 4 + word(chunk, at)?).ok_or_else(damaged)?;
            decompress_stream(flags >> 5, stored, stream)?;
            at += 4 + stored.len();
        }
        if flags & SHUFFLED != 0 {
            let whole = block.len() / width * width;
            unshuffled.clear();
            shuffle::decode(&block[..whole], width, &mut unshuffled)?;
            block[..whole].copy_from_slice(&unshuffled);
        }
    }
    Ok(plain)
}

fn decompress_stream(codec: u8, stored: &[u8], out: &mut [u8]) -> Result {
    if stored.len() == out.len() {
        out.copy_from_slice(stored);
        return Ok(());
    }
    let written = match codec {
        1 => lz4_flex::block::decompress_into(stored, out).ok(),
        2 => snap::raw::Decoder::new().decompress(stored, out).ok(),
        3 => flate2::bufread::ZlibDecoder::new(stored).read_exact(out).ok().map(|()| out.len()),
        4 => zstd::bulk::decompress_to_buffer(stored, out).ok(),
        _ => bad_content!("it is compressed with BloscLZ, which cannot be read here; {REPACK}"),
    };
    if written == Some(out.len()) { Ok(()) } else { Err(damaged()) }
}

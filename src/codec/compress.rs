//! General-purpose compression, with a bound on what a payload may expand to.

use std::io::{Read, Write};

use super::{CodecError, Result, refuse};

/// A general-purpose compressor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Compressor {
    /// zlib (RFC 1950).
    Zlib,
    /// Zstandard.
    Zstd,
}

pub(super) fn check_size(size: usize, limit: usize) -> Result {
    if size > limit {
        refuse!("the payload expands past the limit of {limit} bytes (mzpeak.max_decoded_bytes)");
    }
    Ok(())
}

impl Compressor {
    fn fault(self, error: &std::io::Error) -> CodecError {
        let name = if self == Self::Zlib { "zlib" } else { "zstd" };
        CodecError(format!("the {name} payload is cut short or corrupt: {error}"))
    }

    /// Appends `bytes`, compressed.
    pub fn compress(self, bytes: &[u8], out: &mut Vec<u8>) -> Result {
        let written = match self {
            Self::Zlib => {
                let mut encoder = flate2::write::ZlibEncoder::new(out, flate2::Compression::default());
                encoder.write_all(bytes).and_then(|()| encoder.try_finish())
            }
            Self::Zstd => zstd::bulk::compress(bytes, 0).map(|packed| out.extend(packed)),
        };
        written.map_err(|error| self.fault(&error))
    }

    /// Appends the content of `payload`, which may take at most `limit` bytes.
    pub fn decompress(self, payload: &[u8], limit: usize, out: &mut Vec<u8>) -> Result {
        // Up to this size a payload is expanded at once. A larger one is first measured without
        // being kept, so that a bomb takes no memory.
        const UNMEASURED: usize = 16 << 20;
        let from = out.len();
        let mut size = self.expand(payload, limit.min(UNMEASURED), out)?;
        if size > UNMEASURED {
            out.truncate(from);
            size = self.expand(payload, limit, &mut std::io::sink())?;
            check_size(size, limit)?;
            if out.try_reserve_exact(size).is_err() {
                refuse!("there is no memory for the {size} bytes that the payload expands to");
            }
            self.expand(payload, limit, out)?;
        }
        check_size(size, limit)
    }

    /// Writes at most one byte more than `most`, and returns how many it wrote.
    fn expand(self, mut payload: &[u8], most: usize, out: &mut impl Write) -> Result<usize> {
        if payload.is_empty() {
            return Ok(0);
        }
        let mut copy = |from: &mut dyn Read| std::io::copy(&mut from.take((most as u64).saturating_add(1)), out);
        let size = match self {
            Self::Zlib => copy(&mut flate2::bufread::ZlibDecoder::new(&mut payload)),
            Self::Zstd => zstd::Decoder::with_buffer(&mut payload).and_then(|mut decoder| copy(&mut decoder)),
        };
        let size = size.map_err(|error| self.fault(&error))? as usize;
        if size <= most && !payload.is_empty() {
            refuse!("the payload is corrupt: {} bytes follow the compressed stream", payload.len());
        }
        Ok(size)
    }
}

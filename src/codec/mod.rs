//! The format's codecs, as pure functions on slices. Nothing here knows DataFusion or I/O.
//!
//! Every function appends to the buffer it is given, so a caller can reuse one buffer or write
//! straight into an Arrow array. On an axis (m/z, time, wavelength) NaN stands for a marked null.

pub mod array;
pub mod chunk;
pub mod compact;
pub mod compress;
pub mod delta;
pub mod dictionary;
pub mod fill;
pub mod grid;
pub mod numpress;
pub mod shuffle;
pub(crate) mod vector;

/// Why a payload cannot be decoded, or values cannot be encoded.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct CodecError(pub(crate) String);

/// The result of a codec.
pub type Result<T = ()> = std::result::Result<T, CodecError>;

/// Returns early with a formatted [`CodecError`].
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::codec::CodecError(format!($($message)*)))
    };
}
pub(crate) use refuse;

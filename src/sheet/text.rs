//! Text as people save it.

use std::borrow::Cow;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and anything else as Windows-1252.
pub fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    let zeros = |first: usize| bytes.iter().take(512).skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let many = bytes.len().min(512) / 4;
    let assumed = if zeros(1) > many {
        UTF_16LE
    } else if zeros(0) > many {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    };
    // A byte-order mark overrides what is assumed.
    assumed.decode(bytes).0
}

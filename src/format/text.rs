//! Text as people save it.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark. Other bytes are Windows-1252.
pub fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    decode(bytes).0
}

/// The text, and whether a code page had to be assumed.
pub(crate) fn decode(bytes: &[u8]) -> (Cow<'_, str>, bool) {
    // A byte-order mark overrides what is assumed.
    let (text, encoding, has_errors) = utf16_of(bytes).unwrap_or(UTF_8).decode(bytes);
    if encoding != UTF_8 || !has_errors {
        return (text, false);
    }
    // Byte by byte, so that a stray one does not garble a file that is otherwise UTF-8.
    let parts = bytes
        .utf8_chunks()
        .flat_map(|part| [part.valid().into(), WINDOWS_1252.decode_without_bom_handling(part.invalid()).0]);
    (parts.collect::<String>().into(), true)
}

/// The kind of UTF-16 that text is in, if every other byte of its start is mostly zero.
pub(super) fn utf16_of(bytes: &[u8]) -> Option<&'static Encoding> {
    let zeros = |first: usize| bytes.iter().take(512).skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let many = bytes.len().min(512) / 4;
    if zeros(1) > many { Some(UTF_16LE) } else { (zeros(0) > many).then_some(UTF_16BE) }
}

/// A number with a decimal point or a decimal comma.
pub(crate) fn decimal(text: &str) -> Option<f64> {
    let text = text.trim();
    text.parse().or_else(|_| text.replacen(',', ".", 1).parse()).ok().filter(|number: &f64| number.is_finite())
}

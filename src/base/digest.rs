//! A short name for a long text, which stays the same in every release.

use ring::digest::{Context, SHA256};

/// The first 128 bits, in hexadecimal, of the SHA-256 of `lines`, each with a line feed.
pub(crate) fn digest(lines: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut hash = Context::new(&SHA256);
    for line in lines {
        hash.update(line.as_ref().as_bytes());
        hash.update(b"\n");
    }
    hex(&hash.finish().as_ref()[..16])
}

/// Two small hexadecimal digits for each byte.
pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

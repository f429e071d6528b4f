//! The checksum that the index declares for each member.

use std::io::{self, Write};

use ring::digest::{Context, SHA512};

use crate::base::digest::hex;

/// The SHA-512 of all that is written to it.
#[derive(Clone)]
pub(crate) struct Sha512(Context);

impl Sha512 {
    pub(super) const HEX_DIGITS: usize = 128;

    pub(crate) fn new() -> Self {
        Self(Context::new(&SHA512))
    }

    pub(crate) fn update(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    /// In lowercase hexadecimal.
    pub(crate) fn finish(self) -> String {
        hex(self.0.finish().as_ref())
    }
}

impl Write for Sha512 {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

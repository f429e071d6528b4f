//! A digest of Rust source and lock files, for build scripts.

use std::io::Result;
use std::path::Path;

/// Gives the crate the digest of those `sources` that exist, as the variable `MZPEAK_SOURCE_DIGEST`.
pub fn export(sources: &[&str]) -> Result<()> {
    let mut digest = Digest::default();
    for source in sources.iter().filter(|source| Path::new(source).exists()) {
        println!("cargo::rerun-if-changed={source}");
        digest.add_all(Path::new(source))?;
    }
    println!("cargo::rustc-env=MZPEAK_SOURCE_DIGEST={:016x}", digest.0);
    Ok(())
}

/// FNV-1a, which is the same on every platform and with every compiler.
struct Digest(u64);

impl Default for Digest {
    fn default() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }
}

impl Digest {
    /// Hidden files, editors' backups and a checkout's line endings do not count.
    fn add_all(&mut self, path: &Path) -> Result<()> {
        let is_hidden = path.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.'));
        if path.is_dir() {
            let mut entries = std::fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
            entries.sort();
            entries.iter().try_for_each(|entry| self.add_all(entry))?;
        } else if !is_hidden && path.extension().is_some_and(|extension| extension == "rs" || extension == "lock") {
            for byte in std::fs::read(path)?.into_iter().filter(|&byte| byte != b'\r') {
                self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
            }
        }
        Ok(())
    }
}

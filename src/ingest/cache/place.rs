//! Where the cache is, and how much it may hold.

use std::path::PathBuf;

use crate::base::error::{At, Error, Result};
use crate::base::options::parse_size;
use crate::base::settings::MzPeakOptions;

const DEFAULT_SIZE: u64 = 20 << 30;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct CachePlace {
    pub(crate) path: PathBuf,
    pub(crate) size: u64,
}

impl CachePlace {
    /// By the settings, or else by the environment.
    pub(crate) fn of(options: &MzPeakOptions) -> Result<Self> {
        let size = size_of(options)?;
        let chosen = options.run_cache.clone().filter(|path| !path.is_empty()).map(PathBuf::from);
        let path = chosen.or_else(|| variable("MZPEAK_CACHE")).or_else(|| Some(of_user()?.join("mzpeak-sql")));
        let path = path.ok_or_else(|| Error::Store("this user has no home folder; set MZPEAK_CACHE".to_owned()))?;
        Ok(Self { path: std::path::absolute(path)?, size })
    }
}

pub(super) fn size_of(options: &MzPeakOptions) -> Result<u64> {
    let (name, text) = match (&options.run_cache_size, variable("MZPEAK_CACHE_SIZE")) {
        (Some(text), _) => ("mzpeak.run_cache_size", text.clone()),
        (None, Some(text)) => ("MZPEAK_CACHE_SIZE", text.to_string_lossy().into_owned()),
        (None, None) => return Ok(DEFAULT_SIZE),
    };
    parse_size(&text).map(|size| size as u64).map_err(Error::Usage).at(name)
}

fn variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

fn of_user() -> Option<PathBuf> {
    if cfg!(windows) {
        return variable("LOCALAPPDATA");
    }
    let in_home = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
    variable("XDG_CACHE_HOME").filter(|path| path.is_absolute()).or_else(|| Some(std::env::home_dir()?.join(in_home)))
}

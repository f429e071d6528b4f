//! Holds a session to the files that it was given, whatever its plans ask for.
//!
//! Such a session gets its runs as a listing that was taken for it. It lists nothing, writes nothing, and opens by name
//! only what belongs to those runs.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::execution::runtime_env::RuntimeEnv;

use super::clients::Access;
use super::location::Location;
use crate::base::error::{Error, Result};

/// What a session may read. It lives in the session's configuration, where each [`Io`](super::Io) finds it.
#[derive(Debug)]
pub(crate) struct Fence {
    /// Has the stores. The fenced session's own has none, so that DataFusion's readers and writers reach nothing.
    pub(super) stores: Arc<RuntimeEnv>,
    /// The canonical forms of files, and of folders with all that is below them.
    places: HashSet<String>,
}

impl Fence {
    #[cfg(feature = "server")]
    pub(crate) fn new(stores: Arc<RuntimeEnv>, places: impl IntoIterator<Item = Location>) -> Self {
        Self { stores, places: places.into_iter().map(|place| place.canonical()).collect() }
    }

    pub(super) fn check(&self, location: &Location, access: Access) -> Result {
        let path = location.canonical();
        let mut above = path.match_indices('/').map(|(at, _)| &path[..at]);
        let is_inside = self.places.contains(&path) || above.any(|folder| self.places.contains(folder));
        let climbs = path.split('/').any(|part| part == "..");
        if access == Access::Read && is_inside && !climbs { Ok(()) } else { Err(Self::refusal()) }
    }

    /// It is the same whether or not anything is there.
    pub(crate) fn refusal() -> Error {
        Error::Forbidden(
            "a server reads and writes no path or URL for its clients; use the tables that it serves, or send your own \
             with the request"
                .to_owned(),
        )
    }
}

#[cfg(all(test, feature = "server"))]
mod tests {
    use super::*;

    fn admits(location: &str, access: Access) -> bool {
        let places = ["s3://lab/study/a.mzpeak", "s3://lab/study/_mzindex"].map(|text| Location::parse(text).unwrap());
        Fence::new(Arc::default(), places).check(&Location::parse(location).unwrap(), access).is_ok()
    }

    #[test]
    fn only_its_places_and_what_is_below_them_can_be_read() {
        for inside in ["a.mzpeak", "a.mzpeak/spectra_data.parquet", "_mzindex/segment/points.parquet"] {
            assert!(admits(&format!("s3://lab/study/{inside}"), Access::Read), "{inside}");
        }
        for outside in ["", "b.mzpeak", "a.mzpeak2", "a.mzpeak/../keys.csv", "_mzindex.csv"] {
            assert!(!admits(&format!("s3://lab/study/{outside}"), Access::Read), "{outside}");
        }
        assert!(!admits("s3://other/study/a.mzpeak", Access::Read));
        assert!(!admits("/lab/study/a.mzpeak", Access::Read));
    }

    #[test]
    fn nothing_can_be_written() {
        assert!(!admits("s3://lab/study/a.mzpeak", Access::Write));
    }
}

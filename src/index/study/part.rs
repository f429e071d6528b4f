//! Opens one file of a segment.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::FORMAT;
use super::manifest::Part;
use crate::base::error::{At, Result, bad_content};
use crate::index::checked_file::{CheckedFile, CheckedFooter};
use crate::store::{Io, Location, Object, Region};

/// The names of columns that the format fixes.
pub(crate) mod column {
    pub(crate) const RUN_ID: &str = "run_id";
    pub(crate) const SPECTRUM_INDEX: &str = "spectrum_index";
    pub(crate) const MZ: &str = "mz";
    pub(crate) const IN_POINTS: &str = "in_points";
    pub(crate) const IN_PEAKS: &str = "in_peaks";
}

/// The JSON in a part's footer. A part begins with the columns that the format fixes, and ends with those of the
/// archives.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct ColumnNames {
    /// For each column of the archives, its name in this file and then in theirs. Runs that store it as different
    /// types have a column here for each.
    pub(crate) columns: Vec<(String, String)>,
}

impl ColumnNames {
    pub(crate) fn of_file(file: &CheckedFile) -> Result<Self> {
        file.footer.json().at(&file.location)
    }

    /// The columns of the file that hold the archives' column `name`.
    pub(crate) fn holding<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.columns.iter().filter(move |(_, stored)| stored == name).map(|(own, _)| own.as_str())
    }

    /// Adds a column for the archives' `name`, and gives its name here, which is none of `fixed`.
    pub(crate) fn add(&mut self, name: &str, fixed: &[&str]) -> String {
        let mut own = name.to_owned();
        let mut number = 1;
        while own.is_empty() || fixed.contains(&own.as_str()) || self.columns.iter().any(|(taken, _)| *taken == own) {
            number += 1;
            own = format!("{name}_{number}");
        }
        self.columns.push((own.clone(), name.to_owned()));
        own
    }
}

/// A part, and where it is.
#[derive(Debug, Clone)]
pub(crate) struct PartFile {
    pub(crate) part: Part,
    pub(crate) location: Location,
    /// The file as a listing showed it.
    pub(crate) listed: Option<Arc<Object>>,
}

impl PartFile {
    pub(crate) async fn open(&self, io: &Io) -> Result<CheckedFile> {
        self.try_open(io).await.at(&self.location)
    }

    async fn try_open(&self, io: &Io) -> Result<CheckedFile> {
        let object = match &self.listed {
            Some(object) => Arc::clone(object),
            None => Object::open(io, &self.location).await?,
        };
        let Part { bytes, footer_bytes, footer_checksum, .. } = self.part;
        let load = async {
            let Some(start) = bytes.checked_sub(footer_bytes.saturating_add(12)).filter(|_| bytes == object.size)
            else {
                bad_content!("it is damaged: it has {} bytes in place of {bytes}", object.size);
            };
            let footer = object.read(io, start..bytes - 8).await?;
            if !footer.starts_with(&footer_checksum.to_le_bytes()) {
                bad_content!("it is damaged, or not the file that the catalog lists");
            }
            CheckedFooter::parse(&footer, bytes, &FORMAT)
        };
        let footer = io.cached(format!("{}#part {footer_checksum}", object.id), load).await?;
        Ok(CheckedFile { location: self.location.clone(), region: Region::whole(object), footer })
    }
}

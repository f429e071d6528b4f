//! Converts one run of several, unless that is done already.

use super::earlier::{Earlier, earlier_output, receipt_for};
use super::job::{Job, Origin};
use crate::base::error::{At, Error, Result};
use crate::session::registered_io;
use crate::write::convert::{Conversion, Converter};

/// What became of one run.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum RunOutcome {
    /// Its output was written.
    Converted(Conversion),
    /// Its output was there from an earlier conversion.
    AlreadyDone,
    /// The error names it.
    Failed(Error),
}

pub(super) async fn carry_out(converter: &Converter<'_>, job: &Job, mut replaces: bool) -> Result<RunOutcome> {
    let io = registered_io(converter.ctx)?;
    let mut receipt = None;
    match &job.origin {
        Origin::Unreadable(error) => return Err(error.clone()),
        Origin::Named { .. } => {}
        Origin::InFolder(found) => {
            let (expected, changed) = receipt_for(&io, found, converter.options).await.at(&job.input)?;
            if !replaces {
                match earlier_output(&io, job, &expected, changed).await.at(&job.output)? {
                    Earlier::UpToDate => return Ok(RunOutcome::AlreadyDone),
                    Earlier::Outdated => replaces = true,
                    Earlier::None => {}
                }
            }
            receipt = Some(expected);
        }
    }
    let folder = job.output.parent();
    if let Some(path) = folder.local_path().filter(|_| !matches!(job.origin, Origin::Named { makes_folder: false })) {
        std::fs::create_dir_all(path).at(&folder)?;
    }
    converter.convert(&job.input, &job.output, replaces, receipt).await.map(RunOutcome::Converted)
}

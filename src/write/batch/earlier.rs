//! Tells whether an output that is there already is the conversion of its run as that is now.

use chrono::{DateTime, Utc};

use super::job::Job;
use crate::archive::Archive;
use crate::base::digest::digest;
use crate::base::error::{Error, Result, bad_usage};
use crate::base::options::Choice;
use crate::format::RunSource;
use crate::ingest::writer::{Receipt, WriteOptions};
use crate::store::{Found, Io, Object, Shape, is_archive_name};

pub(super) enum Earlier {
    None,
    UpToDate,
    /// It was made from this very run, which has been written to since.
    Outdated,
}

/// The receipt that an archive of `run` would get now, and when the run was last written to.
pub(super) async fn receipt_for(io: &Io, run: &Found, options: &WriteOptions) -> Result<(Receipt, DateTime<Utc>)> {
    let (version, changed) = match (RunSource::named(io, run).await?, &run.shape) {
        (Some(source), _) => (source.version(), source.objects().iter().map(|object| object.modified()).max()),
        (None, Shape::File(file)) => (digest([file.stamp()]), Some(file.modified())),
        (None, Shape::Folder { files, .. }) => (run.shape.stamp(), files.values().map(|file| file.modified()).max()),
        (None, Shape::Unreadable(cause)) => return Err(cause.clone()),
    };
    let WriteOptions { mz, intensity, strip_zeros, centroid, .. } = options;
    let choices =
        format!("mz={} intensity={} strip_zeros={strip_zeros} centroid={centroid}", mz.name(), intensity.name());
    Ok((Receipt { source: digest([run.location.canonical()]), version, choices }, changed.unwrap_or_default()))
}

/// An output that cannot be told to be of this run is an error, since replacing it might lose another.
pub(super) async fn earlier_output(io: &Io, job: &Job, expected: &Receipt, changed: DateTime<Utc>) -> Result<Earlier> {
    let (io, input, force) = (&io.for_outputs(), &job.input, io.statement.spelling().switch("force"));
    let output = match Object::open_if_present(io, &job.output).await {
        Ok(Some(output)) => output,
        // An empty file is left to the conversion, which refuses to replace it.
        Ok(None) | Err(Error::Content(_)) => return Ok(Earlier::None),
        Err(error) => return Err(error),
    };
    let is_newer = output.modified() >= changed;
    let found = Found { location: job.output.clone(), shape: Shape::File(output) };
    let receipt = match receipt_in(io, found).await {
        Err(error) if matches!(error.cause(), Error::Content(_)) => {
            bad_usage!("it exists already, and {}; use {force} to replace it", error.cause())
        }
        receipt => receipt?,
    };
    match receipt {
        Some(made) if made.version != expected.version && made.source != expected.source => {
            bad_usage!("it exists already, and was made from another file than {input}; use {force} to replace it")
        }
        Some(made) if made.choices != expected.choices => {
            bad_usage!(
                "it exists already, and was made with other options ({:.80}); use {force} to replace it",
                made.choices
            )
        }
        Some(made) if made.version == expected.version => Ok(Earlier::UpToDate),
        Some(_) => Ok(Earlier::Outdated),
        None if is_newer => {
            io.warn(format!(
                "{}: it is newer than {input}, and is taken for its conversion; {force} replaces it",
                job.output
            ));
            Ok(Earlier::UpToDate)
        }
        None => bad_usage!("it exists already, and is older than {input}; use {force} to replace it"),
    }
}

/// Only archives have one, and only those that were converted as part of a folder.
async fn receipt_in(io: &Io, output: Found) -> Result<Option<Receipt>> {
    if !is_archive_name(output.location.file_name()) {
        return Ok(None);
    }
    Ok(Receipt::of(&Archive::open(io, output).await?.description(io).await?))
}

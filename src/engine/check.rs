//! Reads everything in a set of sources, and reports what is wrong with it.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, RecordBatch, StringArray};
use datafusion::prelude::SessionContext;
use futures::TryStreamExt;

use super::answer::Answer;
use super::statement::Statement;
use crate::archive::{Entity, Kind};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::index::MzIndex;
use crate::index::study::{IndexFolder, StudyIndex};
use crate::question::SessionSources;
use crate::scan::{self, ScanSpec, View};
use crate::session::registered_io;
use crate::store::{Io, Location};
use crate::study::{Listing, Run, Snapshot, Sources, Study};
use crate::table::{MzPeakTable, Table};

/// What a check has found.
#[derive(Debug)]
#[non_exhaustive]
pub struct CheckReport {
    /// The columns `source, status, fault`: a row for each fault, and one for each source that has none.
    pub rows: Answer,
    /// How many archives and study indexes were checked.
    pub sources: usize,
    /// The first fault of each that has any.
    pub first_faults: Vec<Error>,
}

impl Statement {
    /// [Checks](check) `sources`, or else those of the session.
    pub async fn check(&self, sources: Option<Sources>) -> Result<CheckReport> {
        let sources = match sources {
            Some(sources) => sources,
            None => SessionSources::required(&self.session().state(), Table::POINTS, "check").await?.sources,
        };
        let mut rows = Vec::new();
        let mut count = 0;
        let mut first_faults = Vec::new();
        let report = |location: &Location, faults: Vec<Error>| {
            let row = |status: &str, fault| [Some(location.to_string()), Some(status.to_owned()), fault];
            count += 1;
            rows.extend(faults.is_empty().then(|| row("ok", None)));
            rows.extend(faults.iter().map(|fault| row("fault", Some(fault.to_string()))));
            first_faults.extend(faults.into_iter().next());
        };
        self.doing("opening sources", check(self.session(), &sources, self.progress_line(), report)).await?;
        let column =
            |at: usize| Arc::new(rows.iter().map(|row| row[at].as_deref()).collect::<StringArray>()) as ArrayRef;
        let table = RecordBatch::try_from_iter([("source", column(0)), ("status", column(1)), ("fault", column(2))])?;
        Ok(CheckReport { rows: self.of_batch(table)?, sources: count, first_faults })
    }
}

/// Checks each archive of `sources`, and gives `report` its location and its faults.
///
/// It finds bad ZIP checksums, pages and chunks that do not decode, arrays of unequal length,
/// values outside the bounds that pruning relies on, and an m/z index that cannot be used. Of
/// each member it reports the first fault. A study index is reported under its own location.
pub async fn check(
    ctx: &SessionContext,
    sources: &Sources,
    progress: &Progress,
    mut report: impl FnMut(&Location, Vec<Error>) + Send,
) -> Result {
    let io = registered_io(ctx)?.with_storage(sources.storage.clone());
    let mut checked_indexes = HashSet::new();
    for source in &sources.locations {
        let listing = match Listing::of(&io, &Sources { locations: vec![source.clone()], ..sources.clone() }).await {
            Ok(listing) => listing,
            Err(fault) => {
                report(source, vec![fault]);
                continue;
            }
        };
        for (name, found) in listing.archives {
            let location = found.location.clone();
            progress.set(|| format!("checking {location}"));
            let mut faults = match Run::open(&io, name, found).await {
                Ok(run) => faults_of(ctx, &io, &run).await,
                Err(fault) => vec![fault],
            };
            let mut told = HashSet::new();
            faults.retain(|fault| told.insert(fault.to_string()));
            report(&location, faults);
        }
        for folder in listing.indexes.list(&io).await {
            let location = folder.location();
            if checked_indexes.insert(location.canonical()) {
                report(&location, faults_of_index(&io, folder, progress).await);
            }
        }
    }
    Ok(())
}

async fn faults_of_index(io: &Io, folder: IndexFolder, progress: &Progress) -> Vec<Error> {
    let index = match StudyIndex::open(io, folder).await {
        Ok(Some(index)) => index,
        other => return other.err().into_iter().collect(),
    };
    let mut faults = Vec::new();
    for part in index.catalog.manifest.all_parts() {
        progress.set(|| format!("checking {}", index.file_of(part).location));
        faults.extend(index.verify(io, part).await.err());
    }
    faults
}

async fn faults_of(ctx: &SessionContext, io: &Io, run: &Run) -> Vec<Error> {
    let mut faults = run.archive.verify_checksums(io).await;
    for entity in Entity::ALL {
        for kind in [Kind::DataArrays, Kind::Peaks] {
            faults.extend(read_signal(ctx, io, run, entity, kind).await.err());
        }
    }
    for table in Table::ALL.iter().filter(|table| table.view().is_none()) {
        faults.extend(read_table(ctx, io, run, *table).await.err());
    }
    match MzIndex::open(io, &run.archive).await {
        Ok(Some(index)) => faults.extend(index.file.verify(io).await.err()),
        other => faults.extend(other.err()),
    }
    faults
}

async fn read_signal(ctx: &SessionContext, io: &Io, run: &Run, entity: Entity, kind: Kind) -> Result {
    let Some(signal) = run.archive.signal(io, entity, kind).await? else { return Ok(()) };
    let columns = scan::all_columns(entity, [&*signal.layout]);
    let partitions = ctx.copied_config().target_partitions();
    let spec = ScanSpec {
        verifies_bounds: true,
        ..ScanSpec::new(View::Member(entity, kind), vec![run.clone()], columns, partitions, 1 << 20)
    };
    Ok(scan::read(ctx.task_ctx(), io, spec)?.try_for_each(|_| async { Ok(()) }).await?)
}

async fn read_table(ctx: &SessionContext, io: &Io, run: &Run, table: Table) -> Result {
    let sources = Sources { locations: vec![run.archive.location.clone()], storage: io.storage.clone() };
    // Each run is a statement of its own, so that none is held after its turn.
    let io = io.clone().for_statement(io.statement.step());
    let snapshot = Snapshot { study: Study { runs: vec![run.clone()] }, locations: sources.locations.clone() };
    Arc::new(snapshot).offer(&io, &sources);
    let mut state = ctx.state();
    io.statement.attach_to(state.config_mut().options_mut());
    let ctx = SessionContext::new_with_state(state);
    let table = MzPeakTable::for_one_query(io, sources, table).await?;
    Ok(ctx.read_table(Arc::new(table))?.execute_stream().await?.try_for_each(|_| async { Ok(()) }).await?)
}

//! The tables that a study index holds: what a run gives to it, and what a query takes from it.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, RecordBatch};
use datafusion::arrow::compute::take;
use datafusion::common::ScalarValue;

use super::batches::Batches;
use super::columns::{discover, stored_columns};
use super::list::{Content, Table};
use super::{facets, runs};
use crate::archive::{Attribute, Entity, Kind, floats};
use crate::base::error::{At, Result};
use crate::index::IndexKind;
use crate::index::study::{self, StoredColumns};
use crate::scan::{Column, Windows, batch, run_values};
use crate::store::Io;
use crate::study::{Block, BlockRows, BlockSearch, Run, Study};

impl Table {
    /// Which parts of a study index hold the table's rows, if any do.
    pub(crate) fn in_study_index(self) -> Option<study::Content> {
        match self.content {
            Content::Runs => Some(study::Content::Runs),
            Content::Facet(Entity::Spectrum, Kind::Metadata) => Some(study::Content::Spectra),
            Content::Facet(Entity::Chromatogram, Kind::Metadata) => Some(study::Content::Chromatograms),
            _ => None,
        }
    }

    /// About how many bytes of a run's archive the table's metadata takes.
    pub(super) fn metadata_size(self, run: &Run) -> u64 {
        match self.content {
            Content::Facet(entity, _) => run.archive.member_size(entity, Kind::Metadata),
            _ => 0,
        }
    }
}

/// The columns that `run` stores, for its row of a catalog.
pub(crate) async fn columns_to_catalog(io: &Io, run: &Run) -> Result<StoredColumns> {
    let mut tables = Vec::new();
    for table in Table::ALL {
        let columns = stored_columns(io.clone(), run.clone(), table.content).await?;
        tables.push((table.name, columns.into_iter().map(|column| column.field).collect()));
    }
    Ok(StoredColumns::new(tables))
}

/// The rows of `run`, under the names and types that its archive gives them.
pub(crate) async fn rows_to_catalog(io: &Io, run: &Run, table: Table) -> Result<Batches> {
    let mut columns = discover(io, &mut Study { runs: vec![run.clone()] }, table).await?;
    columns.retain(|column| !column.role.is_per_run());
    let Content::Facet(entity, kind) = table.content else {
        columns.retain(|column| runs::where_it_is(run, column.name()).is_none());
        return Ok(Box::new(std::iter::once(runs::read(io, run, &columns).await)));
    };
    let index = columns.remove(0);
    let batches = facets::read(io, run, entity, kind, columns.into()).await?;
    Ok(Box::new(batches.map(move |batch| {
        let batch = batch?;
        let others = batch.schema_ref().fields()[1..].iter().map(|field| field.name().as_str());
        let names = [index.name()].into_iter().chain(others);
        Ok(RecordBatch::try_from_iter(names.zip(batch.columns().iter().cloned()))?)
    })))
}

/// The blocks to read for `columns` of `table`, and the runs that are left to their archives. Rows whose precursors
/// are outside `precursors` may be left out.
pub(super) async fn plan(
    io: &Io,
    table: Table,
    runs: &[Run],
    columns: &[Column],
    precursors: &Windows,
) -> (Vec<Block>, Vec<Run>) {
    let Some(content) = table.in_study_index() else { return (Vec::new(), runs.to_vec()) };
    let stored = columns.iter().filter(|column| !column.role.is_per_run());
    let overlaps = |low, high| precursors.overlaps(low, high);
    let search = BlockSearch {
        content,
        columns: &stored.map(|column| column.stored_name.as_str()).collect::<Vec<_>>(),
        precursors: if content == study::Content::Spectra && !precursors.is_all() { Some(&overlaps) } else { None },
        archive_bytes: &|run| table.metadata_size(run),
    };
    search.plan(io, runs).await
}

/// The rows of a block, under the table's columns and types.
pub(super) async fn read(io: &Io, table: Table, block: &Block, columns: Arc<[Column]>) -> Result<Batches> {
    let mut of_runs: Vec<Option<ArrayRef>> = Vec::new();
    for column in columns.iter() {
        let live = block.runs.iter().map(|run| runs::where_it_is(run, column.name()));
        of_runs.push(match live.collect::<Option<Vec<_>>>() {
            _ if column.role.is_per_run() => Some(run_values(&block.runs, column)?),
            Some(values) if table.content == Content::Runs => Some(ScalarValue::iter_to_array(values)?),
            _ => None,
        });
    }
    // A row of `runs` holds whole documents.
    let batches = block.read(io, if table.content == Content::Runs { 256 } else { 8192 }).await?;
    let fit = move |rows: Result<BlockRows>| {
        let rows = rows?;
        let mut arrays = Vec::new();
        for (column, of_runs) in columns.iter().zip(&of_runs) {
            arrays.push(match of_runs {
                Some(values) => take(values, &rows.runs, None)?,
                None => rows.column(&column.stored_name, column.field.data_type()).at(column.name())?,
            });
        }
        batch(&columns, arrays, rows.runs.len())
    };
    Ok(Box::new(batches.filter(|rows| !rows.as_ref().is_ok_and(|rows| rows.runs.is_empty())).map(fit)))
}

/// `runs` but for those whose study index shows that they have no spectrum with one of `precursors`.
pub(crate) async fn with_precursors(io: &Io, mut runs: Vec<Run>, precursors: &Windows) -> Vec<Run> {
    if precursors.is_all() || runs.iter().all(|run| run.cataloged.is_none()) {
        return runs;
    }
    let column = Column::attribute(Attribute::PrecursorMz);
    let mut lacking = HashSet::new();
    for block in plan(io, Table::SPECTRA, &runs, std::slice::from_ref(&column), precursors).await.0 {
        let read = have_precursors(io, &block, &column, precursors).await;
        if let Some(have) = IndexKind::OfStudy.or_fall_back(io, read) {
            lacking.extend(block.runs.into_iter().zip(have).filter(|(_, has)| !has).map(|(run, _)| run.name));
        }
    }
    runs.retain(|run| !lacking.contains(&run.name));
    runs
}

async fn have_precursors(io: &Io, block: &Block, column: &Column, precursors: &Windows) -> Result<Vec<bool>> {
    let mut have = vec![false; block.runs.len()];
    for rows in block.read(io, 8192).await? {
        let rows = rows?;
        let mz = floats(&rows.column(&column.stored_name, column.field.data_type())?)?;
        for (&run, mz) in rows.runs.values().iter().zip(&mz) {
            have[run as usize] |= mz.is_some_and(|mz| precursors.contains(mz));
        }
    }
    Ok(have)
}

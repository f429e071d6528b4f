//! The table provider: from a projection and filters to a scan, with what it cannot apply above it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use async_trait::async_trait;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::DFSchema;
use datafusion::common::tree_node::TreeNode;
use datafusion::datasource::source::DataSourceExec;
use datafusion::error::Result as EngineResult;
use datafusion::logical_expr::expr_rewriter::unnormalize_cols;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::filter::FilterExecBuilder;

use super::history::History;
use super::list::{Content, Table};
use super::metadata::MetadataSource;
use super::{cataloged, columns};
use crate::archive::Entity;
use crate::base::error::Result;
use crate::scan::{Column, Condition, IntensityRange, Predicate, ScanSpec, SignalSource};
use crate::store::{Io, Traffic};
use crate::study::Snapshot;
use crate::study::{Run, Sources};

/// One table over a set of sources. Its columns are fixed when it is opened; its runs are looked
/// up again for each query.
#[derive(Debug)]
pub struct MzPeakTable {
    table: Table,
    sources: Sources,
    columns: Vec<Column>,
    schema: SchemaRef,
    opening: Mutex<Option<Opening>>,
}

/// What opening a table leaves for the first query that scans it.
#[derive(Debug)]
struct Opening {
    cost: Arc<Traffic>,
    /// A host opens its tables before it plans their scans, and nothing tells us that both belong to one statement. This
    /// spares it a second listing.
    for_host: Option<(Instant, Arc<Snapshot>)>,
}

impl MzPeakTable {
    pub(crate) async fn for_one_query(io: Io, sources: Sources, table: Table) -> Result<Self> {
        let io = io.with_storage(sources.storage.clone());
        let snapshot = Snapshot::of(&io, &sources).await?;
        let columns = columns::discover(&io, &mut snapshot.study.clone(), table).await?;
        let for_host = (!io.statement.is_attended() && !io.is_detached).then(|| (Instant::now(), snapshot));
        let opening = Mutex::new(Some(Opening { cost: io.traffic, for_host }));
        Ok(Self { table, sources, schema: Column::schema(&columns), columns, opening })
    }

    pub(crate) fn for_later(self) -> Self {
        Self { opening: Mutex::new(None), ..self }
    }

    pub(crate) fn sources(&self) -> &Sources {
        &self.sources
    }

    fn opening(&self) -> MutexGuard<'_, Option<Opening>> {
        self.opening.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives a host's statement, for each set of sources, the latest listing that its `tables` were opened with.
    pub(crate) fn offer_listings(io: &Io, tables: &[&Self]) {
        let listing = |table: &Self| table.opening().as_mut()?.for_host.take();
        let mut listings: Vec<_> = tables.iter().filter_map(|table| Some((listing(table)?, &table.sources))).collect();
        listings.sort_by_key(|((taken, _), _)| std::cmp::Reverse(*taken));
        for ((_, snapshot), sources) in listings {
            snapshot.offer(io, sources);
        }
    }

    /// The runs of the statement's snapshot, and what reads them.
    pub(crate) async fn current_runs(&self, session: &dyn Session) -> Result<(Io, Vec<Run>)> {
        History::of(session.config()).note_scan(&self.sources);
        let mut io = Io::new(session.config(), session.runtime_env()).with_storage(self.sources.storage.clone());
        if !io.statement.is_attended() {
            Self::offer_listings(&io, &[self]);
        }
        if let Some(opening) = self.opening().take() {
            io = io.with_traffic(opening.cost);
        }
        let runs = self.runs(&io).await?;
        Ok((io, runs))
    }

    /// The runs in the snapshot of the statement that `io` reads for.
    pub(crate) async fn runs(&self, io: &Io) -> Result<Vec<Run>> {
        let io = io.clone().with_storage(self.sources.storage.clone());
        let mut study = Snapshot::of(&io, &self.sources).await?.study.clone();
        if io.options.skip_bad_sources {
            columns::discover(&io, &mut study, self.table).await?;
        }
        Ok(study.runs)
    }
}

/// `taken` for each filter that a scan can evaluate by itself.
pub(crate) fn filter_support(
    filters: &[&Expr],
    taken: TableProviderFilterPushDown,
) -> EngineResult<Vec<TableProviderFilterPushDown>> {
    let is_nested = |expr: &Expr| {
        Ok(matches!(
            expr,
            Expr::ScalarSubquery(_) | Expr::InSubquery(_) | Expr::Exists(_) | Expr::OuterReferenceColumn(..)
        ))
    };
    let support = |filter: &&Expr| match filter.is_volatile() || filter.exists(is_nested)? {
        true => Ok(TableProviderFilterPushDown::Unsupported),
        false => Ok(taken.clone()),
    };
    filters.iter().map(support).collect()
}

#[async_trait]
impl TableProvider for MzPeakTable {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    /// Whatever the scan does not settle, `scan` puts in a filter above it. Deciding there lets
    /// `mzpeak.pruning` take effect, which cannot be seen from here.
    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> EngineResult<Vec<TableProviderFilterPushDown>> {
        filter_support(filters, TableProviderFilterPushDown::Exact)
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> EngineResult<Arc<dyn ExecutionPlan>> {
        let (io, mut runs) = self.current_runs(session).await?;
        let all_runs = runs.len();
        let filters = unnormalize_cols(filters.iter().cloned());
        let (mut predicate, mut split) =
            Predicate::analyze(if io.options.pruning { &filters } else { &[] }, &self.columns);
        if !io.options.intensity_pruning {
            predicate.intensities = IntensityRange::ALL;
        }
        if !(io.options.pruning && matches!(self.table.content, Content::Signal(_))) {
            split.residual = filters;
        }
        for condition in &split.runs {
            Condition::plan(session, condition, &self.columns)?.retain_runs(&mut runs)?;
        }

        let mut columns: Vec<Column> = projection
            .map_or_else(|| self.columns.clone(), |wanted| wanted.iter().map(|&at| self.columns[at].clone()).collect());
        let projected = columns.len();
        let residual = conjunction(split.residual);
        let filtered_on =
            residual.iter().flat_map(Expr::column_refs).map(|column| column.name.as_str()).collect::<Vec<_>>();
        for column in self.columns.iter().filter(|column| filtered_on.contains(&column.name())) {
            if columns.iter().all(|present| present.name() != column.name()) {
                columns.push(column.clone());
            }
        }
        let partitions = session.config().target_partitions();
        let scan: Arc<dyn ExecutionPlan> = if let Content::Signal(view) = self.table.content {
            let least_share = session.config_options().optimizer.repartition_file_min_size as u64;
            let is_limited = limit.is_some() && predicate.axis.is_all() && residual.is_none();
            let conditions = split
                .spectra
                .iter()
                .map(|condition| Condition::plan(session, condition, &self.columns))
                .collect::<Result<_>>()?;
            if view.entity() == Entity::Spectrum {
                runs = cataloged::with_precursors(&io, runs, &predicate.precursors).await;
            }
            let spec =
                ScanSpec { predicate, is_limited, ..ScanSpec::new(view, runs, columns, partitions, least_share) };
            let mut source = SignalSource::new(&io, self.table.name, spec, conditions, all_runs);
            source.planner.look_for_indexes(&io).await?;
            DataSourceExec::from_data_source(source)
        } else {
            let source =
                MetadataSource::new(&io, self.table, runs, all_runs, columns, predicate.precursors, partitions);
            DataSourceExec::from_data_source(source.await)
        };
        let Some(residual) = residual else { return Ok(scan) };
        let residual = session.create_physical_expr(residual, &DFSchema::try_from(scan.schema())?)?;
        Ok(Arc::new(FilterExecBuilder::new(residual, scan).apply_projection(Some((0..projected).collect()))?.build()?))
    }
}

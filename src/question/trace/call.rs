//! Traces as a table, and the table functions `xic` and `quantify`.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::{DataType, SchemaRef};
use datafusion::catalog::{Session, TableFunctionArgs, TableFunctionImpl, TableProvider};
use datafusion::common::{ScalarValue, TableReference};
use datafusion::datasource::source::DataSourceExec;
use datafusion::error::Result as EngineResult;
use datafusion::execution::SessionState;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;

use super::list_function::list_in_table;
use super::output::Output;
use super::question::Traces;
use super::request::{Request, XicOptions};
use super::selection::Selection;
use super::target::Target;
use crate::base::error::{Result, bad_usage};
use crate::method::tolerance::Tolerance;
use crate::question::by_run::{QuestionSource, projected, session_runs};
use crate::scan::Column;
use crate::table::filter_support;

/// Where the targets come from.
#[derive(Debug)]
enum Targets {
    Given(Request),
    /// A table, which each query reads afresh.
    InTable(TableReference),
}

/// The traces or the peaks of some targets, in the sources of whichever session scans it.
#[derive(Debug)]
pub(crate) struct TraceTable {
    targets: Targets,
    options: XicOptions,
    output: Output,
    columns: Vec<Column>,
}

impl TraceTable {
    /// `columns` are among [`Output::names`], `channel`, and the constants of [`Output`].
    pub(crate) fn new(targets: &[Target], options: &XicOptions, output: Output, columns: &[&str]) -> Result<Self> {
        Ok(Self {
            targets: Targets::Given(Request::new(targets, options, output)?),
            options: options.clone(),
            output,
            columns: columns.iter().map(|name| Output::column(name)).collect(),
        })
    }

    /// The name and m/z of each distinct target, in the order that [`Output::TARGET`] counts.
    pub(crate) fn distinct_targets(
        targets: &[Target],
        options: &XicOptions,
        output: Output,
    ) -> Result<Vec<(String, f64)>> {
        let request = Request::new(targets, options, output)?;
        Ok(request.targets.iter().map(|target| (target.name.clone(), target.mz(options.ms_level > 1))).collect())
    }

    /// The table that it takes its targets from, if any.
    pub(crate) fn table_of_targets(&self) -> Option<&TableReference> {
        if let Targets::InTable(name) = &self.targets { Some(name) } else { None }
    }

    async fn request(&self, state: &SessionState) -> Result<Request> {
        let mut request = match &self.targets {
            Targets::Given(request) => request.clone(),
            Targets::InTable(name) => {
                let targets = list_in_table(state, name).await?.targets;
                Request::new(&targets, &self.options, self.output)?
            }
        };
        if let Some(condition) = &self.options.condition {
            request.selection = Some(Selection::evaluate(state, condition).await?);
        }
        Ok(request)
    }
}

#[async_trait]
impl TableProvider for TraceTable {
    fn schema(&self) -> SchemaRef {
        Column::schema(&self.columns)
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    /// Conditions on `run` leave runs unread, and all are applied above.
    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> EngineResult<Vec<TableProviderFilterPushDown>> {
        filter_support(filters, TableProviderFilterPushDown::Inexact)
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        _: Option<usize>,
    ) -> EngineResult<Arc<dyn ExecutionPlan>> {
        let function = self.output.function();
        let Some(state) = session.as_any().downcast_ref::<SessionState>() else {
            bad_usage!("{function} needs a session that is a SessionState");
        };
        let request = self.request(state).await?;
        let signal = if self.options.peaks { "peaks" } else { "points" };
        let (io, runs) = session_runs(session, function, signal, &self.columns, filters).await?;
        let columns = projected(&self.columns, projection);
        let question = Arc::new(Traces::new(Arc::new(request), &columns));
        let threads = session.config().target_partitions();
        Ok(DataSourceExec::from_data_source(QuestionSource::new(&io, question, columns, runs, threads)))
    }
}

/// `xic` or `quantify`, each of `('targets' [, ppm [, ms_level]])`.
#[derive(Debug)]
pub(crate) struct TraceFunction(pub(crate) Output);

impl TableFunctionImpl for TraceFunction {
    fn call_with_args(&self, args: TableFunctionArgs) -> EngineResult<Arc<dyn TableProvider>> {
        let number = |argument: &Expr| {
            let literal = argument.as_literal().filter(|literal| literal.data_type().is_numeric())?;
            match literal.cast_to(&DataType::Float64) {
                Ok(ScalarValue::Float64(number)) => number.filter(|number| *number >= 0.0 && number.is_finite()),
                _ => None,
            }
        };
        let name = args.exprs().first().and_then(|name| name.as_literal()?.try_as_str()?);
        let numbers: Option<Vec<f64>> = args.exprs().iter().skip(1).map(number).collect();
        let mut options = XicOptions::default();
        let name = match (name, numbers.as_deref()) {
            (Some(name), Some([])) => name,
            (Some(name), Some(&[ppm])) => {
                options.tolerance = Tolerance::Ppm(ppm);
                name
            }
            (Some(name), Some(&[ppm, ms_level])) if ms_level.fract() == 0.0 => {
                options.tolerance = Tolerance::Ppm(ppm);
                options.ms_level = ms_level as i64;
                name
            }
            _ => bad_usage!(
                "{0} takes the name of a table of targets, then optionally a tolerance in ppm and an MS level, \
                 as in {0}('targets', 10)",
                self.0.function()
            ),
        };
        let columns = self.0.names().into_iter().map(Output::column).collect();
        let targets = Targets::InTable(TableReference::parse_str(name));
        Ok(Arc::new(TraceTable { targets, options, output: self.0, columns }))
    }
}

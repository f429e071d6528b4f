//! A call of `xic` or `quantify`.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::DataType;
use datafusion::execution::SessionState;

use super::column::{KEPT_PREFIX, TraceColumn};
use super::list::{TargetList, kept_types, read_named_list};
use super::options::XicOptions;
use super::output::Output;
use super::question::Traces;
use super::request::Request;
use super::selection::Selection;
use super::wide::{Curves, Wide, WideLayout};
use crate::base::error::Result;
use crate::base::spelling::Spelling;
use crate::question::{Call, Kept, Prepared, SessionSources};
use crate::scan::Column;
use crate::store::Io;
use crate::table::Table;

/// Where the targets come from.
#[derive(Debug, Clone)]
enum Targets {
    Given(Request),
    /// A table or a file, which each query reads afresh.
    Named(String),
}

/// The traces or the peaks of some targets.
#[derive(Debug, Clone)]
pub(crate) struct TraceCall {
    targets: Targets,
    options: XicOptions,
    output: Output,
    spelling: Spelling,
    kept_types: Vec<DataType>,
    wide: Option<WideLayout>,
    columns: Vec<Column>,
}

impl TraceCall {
    /// Of a list that was read with `options`.
    pub(crate) fn of_list(list: &TargetList, options: &XicOptions, output: Output, spelling: Spelling) -> Result<Self> {
        let request = Request::new(list, options, output, spelling)?;
        Ok(Self::new(Targets::Given(request), options, output, spelling).keeping(list.kept.types()))
    }

    /// Of the list in a table or a file. Its kept columns come with [`shaped`](Self::shaped).
    pub(crate) fn of_name(name: &str, options: &XicOptions, output: Output, spelling: Spelling) -> Self {
        Self::new(Targets::Named(name.to_owned()), options, output, spelling)
    }

    fn new(targets: Targets, options: &XicOptions, output: Output, spelling: Spelling) -> Self {
        let columns = output.columns().into_iter().map(TraceColumn::shown).collect();
        Self { targets, options: options.clone(), output, spelling, kept_types: Vec::new(), wide: None, columns }
    }

    fn keeping(mut self, types: Vec<DataType>) -> Self {
        Kept::add_columns(&mut self.columns, &self.options.list.keep, &types, KEPT_PREFIX);
        Self { kept_types: types, ..self }
    }

    /// With the columns that take reading to know: those kept of a named list, and the runs of a `wide` table.
    pub(crate) async fn shaped(mut self, state: &SessionState, io: Io, wide: Option<&str>) -> Result<Self> {
        if let Targets::Named(name) = &self.targets {
            let types = kept_types(state, &io, name, &self.options.list, self.spelling).await?;
            self = self.keeping(types);
        }
        if let Some(column) = wide {
            let value = WideLayout::value_named(column)?;
            let sources = SessionSources::required(state, self.signal(), self.name()).await?;
            let layout = WideLayout::new(value, sources.run_names(io, self.signal()).await?);
            self.columns = layout.columns();
            self.wide = Some(layout);
            let types = std::mem::take(&mut self.kept_types);
            self = self.keeping(types);
        }
        Ok(self)
    }

    /// With a hidden column by which, after `run`, its rows ascend. A wide table has none.
    pub(crate) fn with_row_numbers(mut self) -> Self {
        self.columns.push(TraceColumn::Row.hidden());
        self
    }

    pub(crate) fn is_wide(&self) -> bool {
        self.wide.is_some()
    }

    pub(crate) fn gives_peaks(&self) -> bool {
        self.output.integration().is_some()
    }

    /// With hidden columns at its end, from which its traces can be drawn. A wide table has them of the first
    /// `most_targets`.
    pub(crate) fn for_plot(&self, most_targets: usize) -> Self {
        let mut call = self.clone();
        match &mut call.wide {
            Some(layout) => {
                layout.curves = Some(Curves { most_targets });
                call.columns.extend(Curves::columns());
            }
            None if self.gives_peaks() => call.columns.extend(TraceColumn::OF_CURVES.map(TraceColumn::hidden)),
            None => call.columns.extend([TraceColumn::Channel, TraceColumn::Target].map(TraceColumn::hidden)),
        }
        call
    }

    async fn request(&self, state: &SessionState) -> Result<Request> {
        match &self.targets {
            Targets::Given(request) => Ok(request.clone()),
            Targets::Named(name) => {
                let mut list = read_named_list(state, name, &self.options.list, self.spelling).await?;
                list.kept = list.kept.with_types(&self.kept_types)?;
                Request::new(&list, &self.options, self.output, self.spelling)
            }
        }
    }
}

#[async_trait]
impl Call for TraceCall {
    fn name(&self) -> &'static str {
        self.output.function()
    }

    fn columns(&self) -> &[Column] {
        &self.columns
    }

    fn named_subject(&self) -> Option<&str> {
        if let Targets::Named(name) = &self.targets { Some(name) } else { None }
    }

    fn signal(&self) -> Table {
        if self.options.peaks { Table::PEAKS } else { Table::POINTS }
    }

    async fn prepare(&self, state: &SessionState, sources: &SessionSources, wanted: &[Column]) -> Result<Prepared> {
        let mut request = self.request(state).await?;
        if let Some(condition) = &self.options.condition {
            request.selection = Some(Selection::evaluate(state, sources, condition).await?);
        }
        let Some(layout) = &self.wide else {
            return Ok(Prepared { question: Arc::new(Traces::new(Arc::new(request), wanted)), across_runs: None });
        };
        let wide = Wide::new(layout.clone(), &self.columns, &request);
        let question = Arc::new(Traces::new(Arc::new(request), &layout.input_columns()));
        Ok(Prepared { question, across_runs: Some(Arc::new(wide)) })
    }
}

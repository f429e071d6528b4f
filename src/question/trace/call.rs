//! A call of `xic` or `quantify`.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::execution::SessionState;
use futures::future::BoxFuture;

use super::areas::{ChoosePeaks, survey_columns};
use super::column::{KEPT_PREFIX, TraceColumn};
use super::groups::PeakGroups;
use super::list::{TargetList, kept_types, read_named_list};
use super::manual::ManualBounds;
use super::options::{QuantifyOptions, XicOptions};
use super::output::{Output, Picking};
use super::question::Traces;
use super::request::Request;
use super::run_names::RunNames;
use super::samples::classes_of_runs;
use super::selection::Selection;
use super::wide::{Curves, Wide, WideLayout};
use crate::base::error::{At, Result, bad_usage};
use crate::base::spelling::Spelling;
use crate::question::across_runs::AcrossRuns;
use crate::question::subject::TextTable;
use crate::question::{Call, Kept, Prepared, SessionSources};
use crate::scan::Column;
use crate::store::Io;
use crate::study::Run;
use crate::table::Table;

/// Where the targets come from.
#[derive(Debug, Clone)]
enum Targets {
    Given(Box<Request>),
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
    picking: Picking,
    /// As the user names them. Empty for all.
    runs: Vec<String>,
    /// The table or file of bounds.
    bounds: Option<String>,
    /// A sample sheet, and its column that a plot is coloured by.
    samples: Option<String>,
    color_by: Option<String>,
    /// For a plot, the traces of so many peak groups come along.
    drawn_groups: usize,
    gives_details: bool,
    wide: Option<WideLayout>,
    columns: Vec<Column>,
}

impl TraceCall {
    /// Of a list that was read with `options`.
    pub(crate) fn of_list(list: &TargetList, options: &XicOptions, output: Output, spelling: Spelling) -> Result<Self> {
        let request = Request::new(list, options, output, spelling)?;
        Ok(Self::new(Targets::Given(Box::new(request)), options, output, spelling).keeping(list.kept.types()))
    }

    /// Of the list in a table or a file. Its kept columns come with [`shaped`](Self::shaped).
    pub(crate) fn of_name(name: &str, options: &XicOptions, output: Output, spelling: Spelling) -> Self {
        Self::new(Targets::Named(name.to_owned()), options, output, spelling)
    }

    fn new(targets: Targets, options: &XicOptions, output: Output, spelling: Spelling) -> Self {
        let columns = output.columns().into_iter().map(TraceColumn::shown).collect();
        Self {
            targets,
            options: options.clone(),
            output,
            spelling,
            kept_types: Vec::new(),
            picking: Picking::default(),
            runs: Vec::new(),
            bounds: None,
            samples: None,
            color_by: None,
            drawn_groups: 0,
            gives_details: false,
            wide: None,
            columns,
        }
    }

    /// With those of `options` that `xic` lacks, but for `wide`, which comes with [`shaped`](Self::shaped).
    pub(crate) fn measuring_by(mut self, options: &QuantifyOptions) -> Result<Self> {
        if options.details {
            if options.wide.is_some() {
                let [details, wide] = ["details", "wide"].map(|name| self.spelling.option(name));
                bad_usage!("{details} adds columns to each row, so it cannot go with {wide}");
            }
            let columns = self.output.columns().into_iter().chain(TraceColumn::OF_DETAILS);
            self.columns = columns.map(TraceColumn::shown).collect();
            let types = std::mem::take(&mut self.kept_types);
            self = self.keeping(types);
        }
        Ok(Self {
            gives_details: options.details,
            picking: Picking { pick: options.pick, align: options.align },
            runs: options.runs.clone(),
            bounds: options.bounds.clone(),
            samples: options.samples.clone(),
            color_by: options.color_by.clone(),
            ..self
        })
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
            let mut runs = sources.run_names(io, self.signal()).await?;
            if !self.runs.is_empty() {
                let chosen = self.chosen_among(&runs)?;
                runs.retain(|run| chosen.contains(run));
            }
            let layout = WideLayout::new(value, runs);
            self.columns = layout.columns();
            self.wide = Some(layout);
            let types = std::mem::take(&mut self.kept_types);
            self = self.keeping(types);
        }
        Ok(self)
    }

    /// Those of `all` that the option `runs` names.
    fn chosen_among(&self, all: &[String]) -> Result<HashSet<String>> {
        let (names, mut chosen) = (RunNames::new(all), HashSet::new());
        for name in &self.runs {
            let found = names.find(name);
            if found.is_empty() {
                bad_usage!("{} names '{name:.200}', which is none of the runs", self.spelling.option("runs"));
            }
            chosen.extend(found.iter().map(|&run| run.to_owned()));
        }
        Ok(chosen)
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

    /// With hidden columns at its end, from which its traces can be drawn. Peaks have them of the first
    /// `most_groups`.
    pub(crate) fn for_plot(&self, most_groups: usize) -> Self {
        let mut call = Self { drawn_groups: most_groups, ..self.clone() };
        match &mut call.wide {
            Some(layout) => {
                layout.has_curves = true;
                call.columns.extend(Curves::columns());
            }
            None if self.gives_peaks() => call.columns.extend(TraceColumn::OF_CURVES.map(TraceColumn::hidden)),
            None => call.columns.extend([TraceColumn::Channel, TraceColumn::Target].map(TraceColumn::hidden)),
        }
        call
    }

    /// The value that each run has in the column that a plot is to be coloured by, if there is one.
    pub(crate) async fn classes_of_runs(&self, state: &SessionState) -> Result<Option<HashMap<String, String>>> {
        let (sheet, column) = match (&self.samples, &self.color_by) {
            (Some(sheet), Some(column)) => (sheet, column),
            (None, None) => return Ok(None),
            _ => {
                let [samples, color_by] = ["samples", "color_by"].map(|name| self.spelling.option(name));
                bad_usage!(
                    "{samples} and {color_by} go together: a sample sheet, and its column to colour the plot by"
                );
            }
        };
        let sources = SessionSources::required(state, self.signal(), self.name()).await?;
        let runs = sources.run_names(Io::new(state.config(), state.runtime_env()), self.signal()).await?;
        let classes =
            async { classes_of_runs(&TextTable::read(state, sheet, "samples").await?, column, &RunNames::new(&runs)) };
        classes.await.at(format_args!("the sample sheet '{sheet}'")).map(Some)
    }

    /// The request, with all that depends on the runs and on other tables.
    async fn settled_request(&self, state: &SessionState, sources: &SessionSources) -> Result<Request> {
        let mut request = self.request(state).await?;
        (request.picking, request.drawn_groups) = (self.picking, self.drawn_groups);
        request.gives_details = self.gives_details;
        if let Some(condition) = &self.options.condition {
            request.selection = Some(Selection::evaluate(state, sources, condition).await?);
        }
        let io = Io::new(state.config(), state.runtime_env());
        let statement = io.statement.clone();
        if request.names_runs() || self.bounds.is_some() {
            let runs = sources.run_names(io, self.signal()).await?;
            let runs = RunNames::new(&runs);
            if request.names_runs() {
                request.keep_to_runs(&runs, &statement)?;
            }
            if let Some(name) = &self.bounds {
                let place = format!("the bounds in '{name}'");
                let table = TextTable::read(state, name, "bounds").await.at(&place)?;
                let (manual, warnings) =
                    ManualBounds::read(&table, &request.targets, &request.texts, &runs).at(&place)?;
                warnings.iter().for_each(|warning| statement.warn(format!("{place}: {warning}")));
                request.manual = Arc::new(manual);
            }
        }
        if self.gives_peaks() {
            request.groups = Arc::new(PeakGroups::new(&request.targets, &request.texts, &statement));
        }
        Ok(request)
    }

    async fn request(&self, state: &SessionState) -> Result<Request> {
        match &self.targets {
            Targets::Given(request) => Ok(Request::clone(request)),
            Targets::Named(name) => {
                let mut list = read_named_list(state, name, &self.options.list, self.spelling).await?;
                list.kept = list.kept.with_types(&self.kept_types)?;
                Request::new(&list, &self.options, self.output, self.spelling)
            }
        }
    }
}

impl Call for TraceCall {
    fn name(&self) -> &'static str {
        self.output.function()
    }

    fn columns(&self) -> &[Column] {
        &self.columns
    }

    fn named_inputs(&self) -> Vec<&str> {
        let targets = if let Targets::Named(name) = &self.targets { Some(name) } else { None };
        [targets, self.bounds.as_ref(), self.samples.as_ref()].into_iter().flatten().map(String::as_str).collect()
    }

    fn signal(&self) -> Table {
        if self.options.peaks { Table::PEAKS } else { Table::POINTS }
    }

    fn keep_own_runs(&self, runs: &mut Vec<Run>) -> Result {
        if self.runs.is_empty() {
            return Ok(());
        }
        let chosen = self.chosen_among(&Vec::from_iter(runs.iter().map(|run| run.name.clone())))?;
        runs.retain(|run| chosen.contains(&run.name));
        Ok(())
    }

    fn prepare<'a>(
        &'a self,
        state: &'a SessionState,
        sources: &'a SessionSources,
        wanted: &'a [Column],
    ) -> BoxFuture<'a, Result<Prepared>> {
        Box::pin(async move {
            let request = Arc::new(self.settled_request(state, sources).await?);
            if !self.gives_peaks() {
                return Ok(Prepared { question: Arc::new(Traces::new(request, wanted)), across_runs: Vec::new() });
            }
            let columns = self.wide.as_ref().map_or_else(|| wanted.to_vec(), WideLayout::input_columns);
            let mut across_runs: Vec<Arc<dyn AcrossRuns>> =
                vec![Arc::new(ChoosePeaks { request: Arc::clone(&request), columns })];
            if let Some(layout) = &self.wide {
                across_runs.push(Arc::new(Wide::new(layout.clone(), &self.columns, &request)));
            }
            Ok(Prepared { question: Arc::new(Traces::new(request, &survey_columns())), across_runs })
        })
    }
}

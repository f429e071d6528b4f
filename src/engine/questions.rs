//! Each question as one call, with one struct of options.

use datafusion::arrow::array::RecordBatch;
use datafusion::dataframe::DataFrame;

use super::answer::Answer;
use super::frames;
use super::statement::Statement;
use crate::base::error::{At, Result};
use crate::question::Subject;
use crate::question::search::{Queries, QuerySpectrum, SearchCall, SearchOptions, read_query_batches, read_query_file};
use crate::question::trace::list::{ListOptions, TargetList, read_list_batches, read_list_file, read_named_list};
use crate::question::trace::{Output, QuantifyOptions, Target, TraceCall, XicOptions};
use crate::store::Location;

impl Statement {
    fn answer(&self, frame: DataFrame) -> Answer {
        Answer::new(self, frame.into_unoptimized_plan())
    }

    /// Rows that are there already, as a result to show or write.
    pub fn of_batch(&self, rows: RecordBatch) -> Result<Answer> {
        Ok(self.answer(self.session().read_batch(rows)?))
    }

    /// How a list of targets is read.
    pub async fn targets(&self, targets: Subject<Target>, options: &ListOptions) -> Result<TargetList> {
        let (state, spelling) = (self.session().state(), self.context.spelling());
        self.doing("reading the targets", async {
            match targets {
                Subject::Given(targets) => TargetList::of_targets(targets, options, spelling),
                Subject::File(file) => {
                    read_list_file(&state, &self.io(), &Location::parse(&file)?, options, spelling).await
                }
                Subject::Batches(batches) => read_list_batches(&batches, options, &self.context, spelling),
                Subject::Named(name) => read_named_list(&state, &name, options, spelling).await,
            }
        })
        .await
    }

    /// Ion chromatograms, with the rows and columns of [`xic`](crate::xic::xic), and then any that are kept.
    pub async fn xic(&self, targets: Subject<Target>, options: &XicOptions) -> Result<Answer> {
        let call = self.trace_call(targets, options, Output::Scans { hides_channels: true }).await?;
        self.traces(call, None).await
    }

    /// Peak areas, with the rows and columns of [`quantify`](crate::xic::quantify) or of
    /// [`quantify_wide`](crate::xic::quantify_wide), and then any that are kept.
    pub async fn quantify(&self, targets: Subject<Target>, options: &QuantifyOptions) -> Result<Answer> {
        let call = self.trace_call(targets, &options.traces, Output::Peaks(options.integration)).await?;
        self.traces(call.measuring_by(options)?, options.wide.as_deref()).await
    }

    async fn trace_call(&self, targets: Subject<Target>, options: &XicOptions, output: Output) -> Result<TraceCall> {
        let spelling = self.context.spelling();
        match targets {
            Subject::Named(name) => Ok(TraceCall::of_name(&name, options, output, spelling)),
            given => TraceCall::of_list(&self.targets(given, &options.list).await?, options, output, spelling),
        }
    }

    async fn traces(&self, call: TraceCall, wide: Option<&str>) -> Result<Answer> {
        let call = self.doing("opening sources", call.shaped(&self.session().state(), self.io(), wide)).await?;
        Ok(self.answer(frames::of_traces(self.session(), call)?))
    }

    /// The answer to a MassQL query, as [`massql`](crate::spectra::massql) gives it.
    pub fn massql(&self, query: &str) -> Result<Answer> {
        Ok(self.answer(frames::of_massql(self.session(), query)?))
    }

    /// Similar spectra, with the rows and columns of [`search`](crate::spectra::search), and then any that are kept.
    /// A network is given no spectra.
    pub async fn search(&self, spectra: Subject<QuerySpectrum>, options: &SearchOptions) -> Result<Answer> {
        let call = self.doing("reading the query spectra", async {
            let searchable = |queries: Queries| queries.searchable(options, &self.context);
            let queries = match spectra {
                Subject::Named(name) => return SearchCall::of_name(&self.session().state(), &name, options).await,
                Subject::Given(spectra) if options.network && spectra.is_empty() => {
                    return SearchCall::of_network(options);
                }
                Subject::Given(spectra) => searchable(Queries::of_spectra(spectra, options)?)?,
                Subject::Batches(batches) => searchable(read_query_batches(&batches, options, &self.context)?)?,
                Subject::File(file) => {
                    let (task, file) = (self.session().task_ctx(), Location::parse(&file)?);
                    searchable(read_query_file(task, &self.io(), &file, options).await?).at(&file)?
                }
            };
            SearchCall::of_queries(queries, options)
        });
        Ok(self.answer(frames::of_search(self.session(), call.await?)?))
    }
}

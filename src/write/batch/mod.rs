//! Converts several runs, or whole folders of them, into a folder.

mod earlier;
#[cfg(feature = "distributed")]
mod elsewhere;
mod job;
mod one_run;
mod plan;

use std::fmt;

use datafusion::prelude::SessionContext;
use futures::{StreamExt, stream};

#[cfg(feature = "distributed")]
pub(super) use self::elsewhere::Conversions;
use self::job::Job;
pub use self::one_run::RunOutcome;
use self::one_run::carry_out;
use super::convert::Converter;
use super::export::SpectrumFormat;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::quantities::HumanCount;
use crate::ingest::writer::WriteOptions;
use crate::session::registered_io;
use crate::store::Location;
use crate::study::spawned;

/// Runs to convert, each with its output. Nothing has been written yet.
#[derive(Debug)]
pub struct ConversionPlan {
    jobs: Vec<Job>,
    is_of_folder: bool,
}

/// How many runs came to each end. It shows as one line.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ConversionCounts {
    /// Those that were converted now.
    pub converted: u64,
    /// Those that were converted earlier.
    pub already_done: u64,
    /// Those that have no output.
    pub failed: u64,
}

impl ConversionPlan {
    /// For `inputs`, which are runs, folders or globs. The `output` is a folder if it ends in a slash or is one, or if
    /// there are several inputs or a folder of runs; it then gets archives, or files of `format`.
    pub async fn new(
        ctx: &SessionContext,
        inputs: &[Location],
        output: &Location,
        format: Option<SpectrumFormat>,
    ) -> Result<Self> {
        let (jobs, is_of_folder) = plan::jobs(&registered_io(ctx)?, inputs, output, format).await?;
        Ok(Self { jobs, is_of_folder })
    }

    /// Whether it is more than one run that was named as such.
    pub fn is_batch(&self) -> bool {
        self.is_of_folder || self.jobs.len() > 1
    }

    /// Converts several runs at once, and gives `report` the input, output and outcome of each, in their order.
    ///
    /// A bad run does not stop the others. Unless it `replaces`, a run that was found in a folder is skipped if its
    /// output is up to date, and any other existing output fails its run, as with [`convert`](super::convert()).
    pub async fn run(
        self,
        ctx: &SessionContext,
        options: &WriteOptions,
        replaces: bool,
        progress: &Progress,
        mut report: impl FnMut(&Location, &Location, RunOutcome) + Send,
    ) -> Result<ConversionCounts> {
        options.check()?;
        let io = registered_io(ctx)?;
        // So that all runs share one crew, in a host's own session too.
        let mut state = ctx.state();
        io.statement.attach_to(state.config_mut().options_mut());
        let ctx = SessionContext::new_with_state(state);
        let start = |job: Job| {
            let (ctx, options, progress) = (ctx.clone(), options.clone(), progress.clone());
            spawned(async move {
                let outcome =
                    carry_out(&Converter { ctx: &ctx, options: &options, progress: &progress }, &job, replaces).await;
                Ok((job, outcome))
            })
        };
        // More than are converted at once, so that none waits while another is synced or uploaded.
        let here = |jobs: Vec<Job>| stream::iter(jobs).map(start).buffered(4 * io.threads).boxed();
        #[cfg(not(feature = "distributed"))]
        let mut outcomes = here(self.jobs);
        #[cfg(feature = "distributed")]
        let mut outcomes = match crate::distributed::Cluster::of(&ctx.task_ctx()) {
            Some(cluster) => {
                let outcomes = elsewhere::convert_on(&cluster, &ctx.task_ctx(), &self.jobs, options, replaces).await?;
                stream::iter(self.jobs.into_iter().zip(outcomes)).map(Ok).boxed()
            }
            None => here(self.jobs),
        };
        let mut counts = ConversionCounts::default();
        while let Some((job, outcome)) = outcomes.next().await.transpose()? {
            let outcome = outcome.unwrap_or_else(RunOutcome::Failed);
            match &outcome {
                RunOutcome::Converted(_) => counts.converted += 1,
                RunOutcome::AlreadyDone => counts.already_done += 1,
                RunOutcome::Failed(error) if error.is_cancellation() => return Err(Error::Cancelled),
                RunOutcome::Failed(_) => counts.failed += 1,
            }
            report(&job.input, &job.output, outcome);
        }
        Ok(counts)
    }
}

impl ConversionCounts {
    /// Fails if any run did.
    pub fn check(&self) -> Result {
        let all = self.converted + self.already_done + self.failed;
        match self.failed {
            0 => Ok(()),
            failed => Err(Error::Content(format!("{failed} of {all} inputs were not converted"))),
        }
    }
}

impl fmt::Display for ConversionCounts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let [converted, already_done, failed] = [self.converted, self.already_done, self.failed].map(HumanCount);
        write!(f, "{converted} converted, {already_done} skipped as done already, {failed} failed")
    }
}

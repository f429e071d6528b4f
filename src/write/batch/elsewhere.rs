//! Has the executors of a cluster convert the runs.
//!
//! An output appears in one step, so a lost executor leaves none half written. A second attempt finds the first one's
//! outputs up to date if their runs were found in a folder, and replaces them if those were named.

use std::sync::Arc;

use datafusion::execution::TaskContext;
use datafusion::prelude::SessionContext;
use serde::{Deserialize, Serialize};

use super::job::{Job, Origin};
use super::one_run::{RunOutcome, carry_out};
use crate::base::error::{Error, Result};
use crate::distributed::{Chore, Cluster, SentFound, sendable};
use crate::ingest::writer::WriteOptions;
use crate::store::{Io, Location};
use crate::write::convert::{Conversion, Converter};
use crate::write::destination::refuse_existing;

/// A chore is what is done again after a failure.
const MOST_RUNS: u64 = 16;

#[derive(Serialize, Deserialize)]
enum SentOrigin {
    Named { makes_folder: bool },
    InFolder(SentFound),
}

#[derive(Serialize, Deserialize)]
struct SentJob {
    input: [String; 3],
    output: [String; 3],
    origin: SentOrigin,
    replaces: bool,
}

impl SentJob {
    async fn new(io: &Io, job: &Job, replaces: bool) -> Result<Self> {
        let (origin, replaces) = match &job.origin {
            Origin::Unreadable(error) => return Err(error.clone()),
            Origin::InFolder(found) => (SentOrigin::InFolder(SentFound::new(&found.location, &found.shape)?), replaces),
            &Origin::Named { makes_folder } => {
                if !replaces {
                    refuse_existing(io, &job.output).await?;
                }
                (SentOrigin::Named { makes_folder }, true)
            }
        };
        Ok(Self { input: sendable(&job.input)?, output: sendable(&job.output)?, origin, replaces })
    }

    async fn convert(self, io: &Io, converter: &Converter<'_>) -> Result<RunOutcome> {
        let origin = match self.origin {
            SentOrigin::Named { makes_folder } => Origin::Named { makes_folder },
            SentOrigin::InFolder(found) => Origin::InFolder(found.receive(io)?),
        };
        let job = Job { input: Location::from_parts(self.input)?, output: Location::from_parts(self.output)?, origin };
        carry_out(converter, &job, self.replaces).await
    }
}

/// Runs to convert, one after the other.
#[derive(Serialize, Deserialize)]
pub(in crate::write) struct Conversions {
    jobs: Vec<SentJob>,
    options: WriteOptions,
}

#[derive(Serialize, Deserialize)]
pub(in crate::write) enum SentOutcome {
    Converted(Conversion),
    AlreadyDone,
    Failed(String),
}

impl Chore for Conversions {
    const NAME: &'static str = "convert";
    type Outcome = Vec<SentOutcome>;

    async fn carry_out(self, task: Arc<TaskContext>) -> Result<Self::Outcome> {
        let io = Io::of_task(&task);
        let ctx = SessionContext::new_with_config_rt(task.session_config().clone(), task.runtime_env());
        let converter = Converter { ctx: &ctx, options: &self.options, progress: io.statement.progress() };
        let mut outcomes = Vec::new();
        for job in self.jobs {
            outcomes.push(match job.convert(&io, &converter).await {
                Ok(RunOutcome::Converted(conversion)) => SentOutcome::Converted(conversion),
                Ok(RunOutcome::AlreadyDone) => SentOutcome::AlreadyDone,
                Ok(RunOutcome::Failed(error)) | Err(error) => SentOutcome::Failed(error.to_string()),
            });
        }
        Ok(outcomes)
    }
}

/// What became of each of `jobs`.
pub(super) async fn convert_on(
    cluster: &Cluster,
    task: &Arc<TaskContext>,
    jobs: &[Job],
    options: &WriteOptions,
    replaces: bool,
) -> Result<Vec<Result<RunOutcome>>> {
    let io = Io::of_task(task);
    let mut refusals = Vec::new();
    let mut chores = Vec::new();
    for portion in cluster.portions(jobs, MOST_RUNS, |_| 1) {
        let mut jobs = Vec::new();
        for job in portion {
            refusals.push(SentJob::new(&io, job, replaces).await.map(|sent| jobs.push(sent)).err());
        }
        chores.push(Conversions { jobs, options: options.clone() });
    }
    let mut outcomes = cluster.run(task, &chores).await?.into_iter().flatten();
    let outcome = |refusal: Option<Error>| match refusal.map_or_else(|| Ok(outcomes.next()), Err)? {
        Some(SentOutcome::Converted(conversion)) => Ok(RunOutcome::Converted(conversion)),
        Some(SentOutcome::AlreadyDone) => Ok(RunOutcome::AlreadyDone),
        Some(SentOutcome::Failed(message)) => Err(Error::Content(message)),
        None => Err(Error::Store("an executor has not said what became of a run".to_owned())),
    };
    Ok(refusals.into_iter().map(outcome).collect())
}

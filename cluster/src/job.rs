//! One job on the scheduler: submitting it, waiting for it, and ending it.
//!
//! Ballista's own client neither names a physical plan's job nor cancels it, and both are needed here.

use std::time::Duration;

use ballista_core::serde::protobuf::execute_query_params::Query;
use ballista_core::serde::protobuf::job_status::Status;
use ballista_core::serde::protobuf::scheduler_grpc_client::SchedulerGrpcClient;
use ballista_core::serde::protobuf::{
    CancelJobParams, CleanJobDataParams, ExecuteQueryParams, GetJobMetricsParams, GetJobStatusParams, JobStageMetrics,
    PartitionLocation, execute_query_result,
};
use datafusion::arrow::array::RecordBatch;
use datafusion::error::{DataFusionError, Result as EngineResult};

use datafusion::prelude::SessionConfig;
use datafusion_mzpeak::engine::StatementContext;
use datafusion_mzpeak::{Error, Result};
use datafusion_proto::physical_plan::AsExecutionPlan;
use datafusion_proto::protobuf::PhysicalPlanNode;
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};
use tokio::time::{Instant, sleep};
use tonic::transport::Channel;

use crate::address::SchedulerAddress;
use crate::recovery::START_AGAIN;
use crate::session::{MESSAGE_BYTES, settings};
use crate::{Plan, codec, result, tasks};

/// How often a waiting client makes sure that there are executors. Two misses in a row end the job.
const EXECUTOR_CHECK: Duration = Duration::from_secs(5);
/// How long the scheduler may know nothing of a job that it has accepted.
const UNKNOWN_FOR: Duration = Duration::from_secs(60);

const TRIES: usize = 3;

/// Dropping a job cancels it, or removes its result from the executors.
pub struct Job {
    scheduler: SchedulerAddress,
    client: SchedulerGrpcClient<Channel>,
    id: String,
    result: Option<Vec<PartitionLocation>>,
}

fn encode(plan: Plan) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    PhysicalPlanNode::try_from_physical_plan(plan, &*codec::all())?.try_encode(&mut bytes)?;
    if bytes.len() > MESSAGE_BYTES as usize / 2 {
        return Err(Error::Usage("the query's tables and targets are too large to send to a cluster".to_owned()));
    }
    Ok(bytes)
}

fn refused(scheduler: &SchedulerAddress, status: &tonic::Status) -> Error {
    match status.code() {
        tonic::Code::Unavailable | tonic::Code::Unknown | tonic::Code::Cancelled => {
            scheduler.unreachable("the connection was lost")
        }
        _ => Error::Store(format!("the scheduler at {scheduler} refused: {}", status.message())),
    }
}

impl Job {
    /// Runs `plan` to its end.
    pub async fn run(scheduler: &SchedulerAddress, plan: Plan, config: &SessionConfig) -> Result<Self> {
        let plan = encode(plan)?;
        for _ in 0..TRIES {
            let mut job = Self::submit(scheduler, plan.clone(), config).await?;
            job.result = job.wait().await?;
            if job.result.is_some() {
                return Ok(job);
            }
            StatementContext::of(config.options()).warn(format!("{START_AGAIN}, so the query starts again"));
        }
        Err(Error::Store(format!("{START_AGAIN}, {TRIES} times in a row")))
    }

    async fn submit(scheduler: &SchedulerAddress, plan: Vec<u8>, config: &SessionConfig) -> Result<Self> {
        let query = Some(Query::PhysicalPlan(plan));
        let channel = scheduler.endpoint().map_err(|error| scheduler.unreachable(error))?.connect_lazy();
        let mut client = SchedulerGrpcClient::new(channel)
            .max_encoding_message_size(MESSAGE_BYTES as usize)
            .max_decoding_message_size(MESSAGE_BYTES as usize);
        let session_id = ballista_core::ids::new_instance_id();
        let operation_id = session_id.clone();
        let mut request =
            tonic::Request::new(ExecuteQueryParams { query, settings: settings(config), session_id, operation_id });
        ballista_core::version::insert_version_header(request.metadata_mut());
        let reply = client.execute_query(request).await.map_err(|status| refused(scheduler, &status))?;
        let id = match reply.into_inner().result {
            Some(execute_query_result::Result::Success(accepted)) => accepted.job_id,
            refusal => return Err(Error::Store(format!("the scheduler at {scheduler} refused the plan: {refusal:?}"))),
        };
        Ok(Self { scheduler: scheduler.clone(), client, id, result: None })
    }

    /// Where the result is, or `None` if the job must start again.
    async fn wait(&mut self) -> Result<Option<Vec<PartitionLocation>>> {
        let began = Instant::now();
        let mut checked = Instant::now();
        let mut had_executors = true;
        loop {
            let reply = self.client.get_job_status(GetJobStatusParams { job_id: self.id.clone() }).await;
            let status = reply.map_err(|status| refused(&self.scheduler, &status))?.into_inner().status;
            match status.and_then(|status| status.status) {
                Some(Status::Successful(done)) => return Ok(Some(done.partition_location)),
                Some(Status::Failed(failed)) if failed.error == START_AGAIN => return Ok(None),
                Some(Status::Failed(failed)) => return Err(Error::Store(tasks::plain_reason(&failed.error))),
                None if began.elapsed() > UNKNOWN_FOR => {
                    return Err(Error::Store(format!("the scheduler at {} has lost the job", self.scheduler)));
                }
                _ => sleep((began.elapsed() / 20).clamp(Duration::from_millis(2), Duration::from_millis(250))).await,
            }
            if checked.elapsed() > EXECUTOR_CHECK {
                let has_executors = self.scheduler.has_executors().await.unwrap_or(true);
                if !(has_executors || had_executors) {
                    return Err(self.scheduler.lacks_executors());
                }
                (checked, had_executors) = (Instant::now(), has_executors);
            }
        }
    }

    pub async fn stages(&mut self) -> Result<Vec<JobStageMetrics>> {
        let reply = self.client.get_job_metrics(GetJobMetricsParams { job_id: self.id.clone() }).await;
        Ok(reply.map_err(|status| refused(&self.scheduler, &status))?.into_inner().stages)
    }

    pub fn into_batches(self) -> BoxStream<'static, EngineResult<RecordBatch>> {
        let batches = result::fetch(self.result.clone().unwrap_or_default());
        // The result stays on the executors for as long as the job is held.
        batches
            .map_err(DataFusionError::from)
            .inspect(move |_| {
                let _held = &self;
            })
            .boxed()
    }
}

impl Drop for Job {
    /// The runtime waits a moment for blocking tasks when it shuts down, so this outlasts Ctrl-C.
    fn drop(&mut self) {
        let (Ok(endpoint), Ok(runtime)) = (self.scheduler.endpoint(), tokio::runtime::Handle::try_current()) else {
            return;
        };
        let job_id = std::mem::take(&mut self.id);
        let is_done = self.result.is_some();
        let tell = async move {
            let mut client = SchedulerGrpcClient::new(endpoint.timeout(Duration::from_secs(1)).connect_lazy());
            match is_done {
                true => drop(client.clean_job_data(CleanJobDataParams { job_id, remove_stage_ids: Vec::new() }).await),
                false => drop(client.cancel_job(CancelJobParams { job_id }).await),
            }
        };
        let thread = std::thread::spawn(|| {
            tokio::runtime::Builder::new_current_thread().enable_all().build().map(|runtime| runtime.block_on(tell))
        });
        runtime.spawn_blocking(|| thread.join());
    }
}

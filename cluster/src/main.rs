//! `mzpeak-cluster`: the tables and functions of `mzpeak-sql` on Apache DataFusion Ballista.
//!
//! The client plans a query (`planner`, `placement`) and submits it (`exec`, `job`). Ballista's
//! scheduler cuts the plan into stages and tasks, and its executors run them.

mod address;
mod args;
mod chore_exec;
mod chores;
mod codec;
mod connections;
mod exec;
mod executor;
mod job;
mod joins;
mod logging;
mod placement;
mod planner;
mod recovery;
mod report;
mod result;
mod scheduler;
mod session;
mod tasks;
mod unions;
mod warnings;

use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;
use datafusion::physical_plan::ExecutionPlan;
use datafusion_mzpeak::cli::{self, Outcome, Session};
use datafusion_mzpeak::distributed::work_elsewhere;

use args::{Client, Command};
use chores::Chores;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Plan = Arc<dyn ExecutionPlan>;

/// The threads of a scheduler or executor that answer requests. Tasks have threads of their own.
const SERVICE_THREADS: usize = 4;

fn main() -> ExitCode {
    let command = Command::parse();
    ExitCode::from(cli::on_large_stack(|| run(command)))
}

fn run(command: Command) -> u8 {
    match command {
        Command::Scheduler(args) => cli::block_on(SERVICE_THREADS, scheduler::run(args)),
        Command::Executor(args) => cli::block_on(SERVICE_THREADS, executor::run(args)),
        Command::Query { client, query } => cli::block_on(client.common.threads(), async {
            cli::query(connect(client, &query.sources).await?, query).await
        }),
        Command::Xic { client, xic } => cli::block_on(client.common.threads(), async {
            cli::interruptible(cli::xic(connect(client, &xic.sources()?).await?, xic)).await
        }),
        Command::Quantify { client, quantify } => cli::block_on(client.common.threads(), async {
            cli::interruptible(cli::quantify(connect(client, &quantify.sources()?).await?, quantify)).await
        }),
        Command::Massql { client, massql } => cli::block_on(client.common.threads(), async {
            cli::interruptible(cli::massql(connect(client, &massql.sources).await?, massql)).await
        }),
        Command::Search { client, search } => cli::block_on(client.common.threads(), async {
            cli::interruptible(cli::search(connect(client, &search.sources).await?, search)).await
        }),
        Command::Index { client, index } => cli::block_on(client.common.threads(), async {
            cli::interruptible(cli::index(&hire(client).await?, index)).await
        }),
        Command::Convert { client, convert } => cli::block_on(client.common.threads(), async {
            cli::interruptible(cli::convert(&hire(client).await?, convert)).await
        }),
    }
}

/// A session of the command line whose scans run on the cluster.
async fn connect(client: Client, sources: &[String]) -> Outcome<Session> {
    client.scheduler.wait_for_executors().await?;
    let session = Session::new(client.common, sources)?;
    planner::install(session.engine.session(), client.scheduler, client.partitions.into())?;
    Ok(session)
}

/// A session of the command line whose indexes and conversions are written on the cluster.
async fn hire(client: Client) -> Outcome<Session> {
    client.scheduler.wait_for_executors().await?;
    let session = Session::new(client.common, &[])?;
    work_elsewhere(session.engine.session(), Box::new(Chores(client.scheduler)), client.partitions.into());
    Ok(session)
}

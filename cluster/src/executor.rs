//! Starts one of Ballista's executors with our codec, functions and stores.

use std::net::{IpAddr, TcpListener};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use ballista_executor::executor_process::{ExecutorProcessConfig, start_executor_process};
use ballista_executor::executor_server::TERMINATING;
use ballista_executor::terminate::sig_term;
use datafusion_mzpeak::cli::{Failure, Outcome, storage_options};
use futures::FutureExt;

use crate::address::host_of;
use crate::session::MESSAGE_BYTES;
use crate::{args, codec, logging, session, tasks, warnings};

/// The two ports, with a free one for each that is 0. Ballista takes numbers, not sockets.
fn choose_ports(bind: IpAddr, wanted: [u16; 2]) -> Outcome<[u16; 2]> {
    let [first, second] = wanted.map(|port| {
        TcpListener::bind((bind, port))
            .map_err(|error| Failure::Message(format!("cannot listen on {}:{port}: {error}", host_of(bind))))
    });
    let listeners = [first?, second?];
    Ok([listeners[0].local_addr()?.port(), listeners[1].local_addr()?.port()])
}

/// Ends a moment after Ballista begins to stop. It waits for tasks that the scheduler has given to
/// others by then, and for ever if it has dropped them itself.
async fn overdue() {
    while !TERMINATING.load(Ordering::Acquire) {
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
    tokio::time::sleep(Duration::from_secs(2)).await;
}

pub async fn run(args: args::Executor) -> Outcome {
    logging::start();
    let ctx = session::for_service()?;
    datafusion_mzpeak::set_storage_options(&ctx, &storage_options(&args.storage_options)?)?;
    args.scheduler.wait_for_scheduler().await?;
    let parent = args.work_dir.unwrap_or_else(std::env::temp_dir);
    let folder = std::fs::create_dir_all(&parent)
        .and_then(|()| tempfile::Builder::new().prefix("mzpeak-executor-").tempdir_in(&parent))
        .map_err(|error| Failure::from(error).in_file(parent.display()))?;
    let [port, grpc_port] = choose_ports(args.bind, [args.port, args.task_port])?;
    let scheduler = args.scheduler.clone();
    let settings = ctx.copied_config();
    let defaults = ExecutorProcessConfig::default();
    let config = ExecutorProcessConfig {
        bind_host: host_of(args.bind),
        // With no name, the scheduler uses the address that it is called from.
        external_host: args.advertise.or_else(|| (!args.bind.is_unspecified()).then(|| host_of(args.bind))),
        port,
        grpc_port,
        scheduler_host: args.scheduler.host.clone(),
        scheduler_port: args.scheduler.port,
        // Reports go to the scheduler as the user named it, whatever it calls itself.
        override_create_grpc_client_endpoint: Some(Arc::new(move |_| Ok(scheduler.endpoint()?))),
        vcores: args.threads.map_or(defaults.vcores, |threads| threads.get().min(1024)),
        memory_pool_size: args.memory_limit.map(|bytes| bytes as u64),
        work_dir: Some(folder.path().to_string_lossy().into_owned()),
        // A task that was cancelled may still write a file after its job's are removed.
        job_data_clean_up_interval_seconds: 3600,
        job_data_ttl_seconds: 2 * 24 * 3600,
        executor_heartbeat_interval_seconds: 2,
        grpc_max_decoding_message_size: MESSAGE_BYTES,
        grpc_max_encoding_message_size: MESSAGE_BYTES,
        override_execution_engine: Some(Arc::new(tasks::Engine::default())),
        override_function_registry: Some(Arc::new((&ctx.state()).into())),
        override_config_producer: Some(Arc::new(move || warnings::listening(settings.clone()))),
        override_physical_codec: Some(codec::all()),
        ..defaults
    };
    let place = format!("{}:{port}", config.bind_host);
    log::info!("the executor listens on {place}, with {} threads, in {}", config.vcores, folder.path().display());
    logging::warn_if_open(args.bind);

    // Ballista stops in the same way on a signal and on losing its scheduler.
    let mut signal =
        std::pin::pin!(futures::future::select(tokio::signal::ctrl_c().boxed(), sig_term().boxed()).map(drop).fuse());
    let was_early = (&mut signal).now_or_never().is_some();
    let ended = tokio::select! {
        ended = start_executor_process(Arc::new(config)) => ended,
        () = overdue() => Ok(()),
    };
    match ended {
        Ok(()) if was_early || signal.now_or_never().is_some() => Ok(()),
        Ok(()) => Err(Failure::Message(format!("the executor lost touch with the scheduler at {}", args.scheduler))),
        Err(error) => Err(Failure::Message(format!(
            "the executor at {place} cannot join the scheduler at {}, which must be able to reach it \
             (see --bind and --advertise): {error}",
            args.scheduler
        ))),
    }
}

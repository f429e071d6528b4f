//! Starts Ballista's scheduler with our codec and functions.

use std::net::SocketAddr;
use std::sync::Arc;

use ballista_scheduler::cluster::BallistaCluster;
use ballista_scheduler::config::{SchedulerConfig, TaskDistributionPolicy};
use ballista_scheduler::scheduler_process::{create_scheduler, start_grpc_service_with_listener};
use datafusion::execution::SessionStateBuilder;
use datafusion_mzpeak::cli::{Failure, Outcome};
use datafusion_proto::protobuf::{LogicalPlanNode, PhysicalPlanNode};
use tokio::net::{TcpListener, TcpSocket};

use crate::address::host_of;
use crate::recovery::Checked;
use crate::session::{MESSAGE_BYTES, Relayed};
use crate::{args, codec, logging, session};

/// Connections inherit `TCP_NODELAY`, without which each task waits for a delayed acknowledgement.
fn listen(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(cfg!(unix))?;
    socket.set_nodelay(true)?;
    socket.bind(address)?;
    socket.listen(1024)
}

pub async fn run(args: args::Scheduler) -> Outcome {
    logging::start();
    let listener = listen(SocketAddr::new(args.bind, args.port))
        .map_err(|error| Failure::Message(format!("cannot listen on {}:{}: {error}", host_of(args.bind), args.port)))?;
    let address = listener.local_addr()?;
    let state = session::for_service()?.state();
    let settings = state.config().clone().with_option_extension(Relayed::default());
    let config = SchedulerConfig {
        bind_host: host_of(args.bind),
        bind_port: address.port(),

        executor_timeout_seconds: args.executor_timeout,
        expire_dead_executor_interval_seconds: 1,
        no_executors_grace_period_seconds: args.executor_timeout,
        // A client removes its results when it has read them. These are for one that never does.
        finished_job_data_clean_up_interval_seconds: 24 * 3600,
        finished_job_state_clean_up_interval_seconds: 300,
        grpc_server_max_decoding_message_size: MESSAGE_BYTES,
        grpc_server_max_encoding_message_size: MESSAGE_BYTES,
        grpc_client_max_message_size: MESSAGE_BYTES,
        override_physical_codec: Some(codec::all()),
        override_config_producer: Some(Arc::new(move || settings.clone())),
        override_session_builder: Some(Arc::new(move |config| {
            Ok(SessionStateBuilder::new_from_existing(state.clone()).with_config(config).build())
        })),
        ..SchedulerConfig::default()
    };
    let serve = async {
        let cluster = BallistaCluster::new_from_config(&config).await?;
        let task_distribution = TaskDistributionPolicy::Custom(Arc::new(Checked(cluster.cluster_state())));
        let config = SchedulerConfig { task_distribution, ..config };
        let scheduler = create_scheduler::<LogicalPlanNode, PhysicalPlanNode>(cluster, Arc::new(config)).await?;
        log::info!("the scheduler listens on {address}");
        logging::warn_if_open(args.bind);
        start_grpc_service_with_listener(listener, scheduler).await
    };
    tokio::select! {
        ended = serve => ended.map_err(|error| Failure::Message(format!("the scheduler stopped: {error}"))),
        Ok(()) = tokio::signal::ctrl_c() => Ok(()),
        Ok(()) = ballista_executor::terminate::sig_term() => Ok(()),
    }
}

//! Connections to executors, kept for the next fetch. A large shuffle would otherwise use up a
//! machine's ports. Ballista's own pool cannot be had together with a task engine of ours.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use async_trait::async_trait;
use ballista_core::client::BallistaClient;
use ballista_core::client_pool::{BallistaClientPool, PooledClient};
use ballista_core::error::Result;
use ballista_core::extension::BallistaConfigGrpcEndpoint;
use ballista_core::utils::GrpcClientConfig;

use crate::session::MESSAGE_BYTES;

const KEPT_FOR: Duration = Duration::from_secs(30);

/// By host and port, each with the time that it was given back.
type Idle = HashMap<(String, u16), Vec<(BallistaClient, Instant)>>;

#[derive(Clone, Default)]
pub struct Connections(Arc<Mutex<Idle>>);

impl std::fmt::Debug for Connections {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Connections")
    }
}

impl Connections {
    fn idle(&self) -> MutexGuard<'_, Idle> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[async_trait]
impl BallistaClientPool for Connections {
    async fn acquire(
        &self,
        host: &str,
        port: u16,
        config: &GrpcClientConfig,
        _: Option<Arc<BallistaConfigGrpcEndpoint>>,
    ) -> Result<PooledClient> {
        self.evict_idle().await;
        let pool = self.clone();
        let executor = (host.to_owned(), port);
        let kept = self.idle().get_mut(&executor).and_then(Vec::pop);
        let client = match kept {
            Some((client, _)) => client,
            None => {
                let tries = config.io_retries_times;
                let pause = config.io_retry_wait_time_ms;
                let connection = config.initial_connection_window_size;
                let stream = config.initial_stream_window_size;
                BallistaClient::try_new(
                    host,
                    port,
                    MESSAGE_BYTES as usize,
                    false,
                    None,
                    tries,
                    pause,
                    connection,
                    stream,
                )
                .await?
            }
        };
        let give_back = move |client| pool.idle().entry(executor).or_default().push((client, Instant::now()));
        Ok(PooledClient::new(client, Box::new(give_back)))
    }

    async fn evict_idle(&self) {
        self.idle().retain(|_, clients| {
            clients.retain(|(_, since)| since.elapsed() < KEPT_FOR);
            !clients.is_empty()
        });
    }
}

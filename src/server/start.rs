//! A server from its start to its end.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

use tokio::runtime::Builder;
use tokio::sync::watch;
use tokio::task::JoinHandle;

use super::connections::{Port, Protocol};
use super::flight::Flight;
use super::gate::Gate;
use super::http::Http;
use super::log::Log;
use super::options::ServerOptions;
use super::query::{Queries, Threads};
use super::tls::Tls;
use super::token::Token;
use crate::base::error::{At, Error, Result, bad_usage};
use crate::engine::hosting::{Host, HostOptions};
use crate::engine::{Engine, runtime};

const MOST_NETWORK_THREADS: usize = 4;

/// A server that is listening. Dropping it ends it at once, and [`stop`](Self::stop) lets its queries finish.
pub struct Server {
    http: SocketAddr,
    flight: SocketAddr,
    has_tls: bool,
    token: Token,
    queries: Arc<Queries>,
    is_closing: watch::Sender<bool>,
    ports: Vec<JoinHandle<()>>,
    /// The connections have threads of their own, so that busy queries delay no refusal and no cancellation.
    network: Threads,
}

impl Server {
    /// Opens the sources of `engine` and listens, on threads of its own. Queries get the engine's functions and settings,
    /// and none of the tables that were added to it.
    pub async fn start(engine: &Engine, options: ServerOptions) -> Result<Self> {
        let token = Token::new(options.token.clone())?;
        let tls = options.tls.as_ref().map(|(chain, key)| Tls::load(chain, key)).transpose()?;
        let address = address_of(&options).await?;
        let gate = Arc::new(Gate::new(&options, token.clone(), tls.clone(), address.ip().is_loopback())?);
        // Before the sources, which may take long to convert, so that a port that is taken shows at once.
        let (http, flight) =
            (bind(address, options.port, "--port")?, bind(address, options.flight_port, "--flight-port")?);

        let log = Arc::new(Log::start(Arc::clone(&options.log), token.clone())?);
        let partitions = engine.session().copied_config().target_partitions();
        let tasks = Threads::new(runtime(task_threads(partitions, options.limits.queries))?);
        let (engine, host_options) = (engine.clone(), host_options(&options, &log));
        let host = tasks.handle.spawn(async move { Host::open(&engine, host_options).await }).await??;
        let queries = Arc::new(Queries::new(host, tasks, options.limits, log)?);
        let threads = partitions.min(MOST_NETWORK_THREADS);
        let network =
            Builder::new_multi_thread().worker_threads(threads).thread_name("mzpeak-net").enable_all().build()?;
        let mut server = Self {
            http: http.local_addr()?,
            flight: flight.local_addr()?,
            has_tls: tls.is_some(),
            token,
            queries: Arc::clone(&queries),
            is_closing: watch::Sender::new(false),
            ports: Vec::new(),
            network: Threads::new(network),
        };
        server.listen(http, Http::new(Arc::clone(&queries), Arc::clone(&gate)), tls.as_ref())?;
        server.listen(flight, Flight::new(queries, gate), tls.as_ref())?;
        Ok(server)
    }

    fn listen<P: Protocol>(&mut self, listener: std::net::TcpListener, protocol: P, tls: Option<&Tls>) -> Result {
        let port = Port {
            protocol: Arc::new(protocol),
            tls: tls.map(|tls| tls.acceptor(if P::IS_HTTP2 { "h2" } else { "http/1.1" })),
            most_connections: self.queries.limits.connections,
            metrics: Arc::clone(&self.queries.metrics),
            is_closing: self.is_closing.subscribe(),
        };
        let _within = self.network.handle.enter();
        self.ports.push(tokio::spawn(port.listen(tokio::net::TcpListener::from_std(listener)?)));
        Ok(())
    }

    /// Such as `http://127.0.0.1:8750`.
    pub fn http_url(&self) -> String {
        format!("{}://{}", if self.has_tls { "https" } else { "http" }, self.http)
    }

    /// Where a browser on this machine finds the page. It holds the token.
    pub fn page_url(&self) -> String {
        let address = match self.http.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => (Ipv4Addr::LOCALHOST, self.http.port()).into(),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => (Ipv6Addr::LOCALHOST, self.http.port()).into(),
            _ => self.http,
        };
        let token: String = url::form_urlencoded::byte_serialize(self.token().as_bytes()).collect();
        format!("{}://{address}/?token={token}", if self.has_tls { "https" } else { "http" })
    }

    /// Such as `grpc://127.0.0.1:8751`.
    pub fn flight_url(&self) -> String {
        format!("{}://{}", if self.has_tls { "grpc+tls" } else { "grpc" }, self.flight)
    }

    /// What clients must send.
    pub fn token(&self) -> &str {
        self.token.reveal()
    }

    /// How many runs it serves just now.
    pub fn runs(&self) -> usize {
        self.queries.host.counts().0
    }

    /// Refuses new queries, waits for those that it has, and closes its ports.
    pub async fn stop(self) {
        self.queries.drain().await;
        self.is_closing.send_replace(true);
        futures::future::join_all(self.ports).await;
        self.queries.log.flush().await;
    }
}

impl std::fmt::Debug for Server {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Server").field("http", &self.http).field("flight", &self.flight).finish_non_exhaustive()
    }
}

/// A task that is busy with one batch keeps its thread. With threads for every turn, the system shares out the cores, and a
/// heavy query cannot hold up a look-up.
fn task_threads(partitions: usize, queries: usize) -> usize {
    const MOST: usize = 256;
    partitions.saturating_mul(queries).min(MOST).max(partitions)
}

/// Of a name that has several, the first in IPv4, which is what most clients try.
async fn address_of(options: &ServerOptions) -> Result<SocketAddr> {
    let host = options.host.trim_matches(['[', ']']);
    let addresses = tokio::net::lookup_host((host, 0)).await.at(format_args!("--host {host}"))?;
    let Some(address) = addresses.min_by_key(SocketAddr::is_ipv6) else {
        bad_usage!("--host {host}: it has no address")
    };
    if !address.ip().is_loopback() && options.tls.is_none() && !options.is_behind_proxy {
        bad_usage!(
            "on {host} the token would cross the network in the clear; give --tls-cert and --tls-key, or \
             --behind-proxy if a proxy provides TLS"
        );
    }
    Ok(address)
}

fn bind(address: SocketAddr, port: u16, flag: &str) -> Result<std::net::TcpListener> {
    let address = SocketAddr::new(address.ip(), port);
    let listener = std::net::TcpListener::bind(address)
        .map_err(|error| Error::Store(format!("cannot listen on {address}: {error}; {flag} takes another port")))?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

fn host_options(options: &ServerOptions, log: &Arc<Log>) -> HostOptions {
    let log = Arc::clone(log);
    HostOptions {
        table_files: options.tables.clone(),
        refresh: options.refresh,
        memory_limit: options.limits.memory,
        table_limit: options.limits.tables,
        spill_limit: options.limits.spill,
        log: Arc::new(move |line| log.line(line)),
    }
}

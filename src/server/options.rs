//! How a server is set up.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

/// Start from `ServerOptions::default()`.
#[derive(Clone)]
#[non_exhaustive]
pub struct ServerOptions {
    /// The address or name to listen on. Any but loopback needs `tls` or `is_behind_proxy`.
    pub host: String,
    /// For HTTP. 0 takes any that is free.
    pub port: u16,
    /// For Flight SQL.
    pub flight_port: u16,
    /// What clients must send. `None` gives a random one.
    pub token: Option<String>,
    /// The PEM files of the certificate chain and of its key.
    pub tls: Option<(PathBuf, PathBuf)>,
    /// Whether a proxy in front of it provides TLS.
    pub is_behind_proxy: bool,
    /// Names that clients reach it by, besides `host` and those in its certificate.
    pub allowed_hosts: Vec<String>,
    /// Other web sites whose pages may use it, such as `https://dashboard.example.org`.
    pub allowed_origins: Vec<String>,
    /// Names of tables, and the files that hold them. They are read again when they change.
    pub tables: Vec<(String, String)>,
    /// How old a query's view of the sources may be.
    pub refresh: Duration,
    /// What its clients may take.
    pub limits: Limits,
    /// Takes each line of the log. By default they go to the `log` crate.
    pub log: Arc<dyn Fn(&str) + Send + Sync>,
}

impl Default for ServerOptions {
    fn default() -> Self {
        Self {
            host: "127.0.0.1".to_owned(),
            port: 8750,
            flight_port: 8751,
            token: None,
            tls: None,
            is_behind_proxy: false,
            allowed_hosts: Vec::new(),
            allowed_origins: Vec::new(),
            tables: Vec::new(),
            refresh: Duration::from_secs(5),
            limits: Limits::default(),
            log: Arc::new(|line| log::info!("{line}")),
        }
    }
}

impl fmt::Debug for ServerOptions {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("ServerOptions").field("host", &self.host).field("limits", &self.limits).finish_non_exhaustive()
    }
}

/// Start from `Limits::default()`.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Limits {
    /// From a query's arrival until its last byte is taken.
    pub time: Duration,
    /// The bytes that the scans, joins, sorts and aggregates of one query may take.
    pub memory: usize,
    /// The bytes of temporary files that the sorts and aggregates of all queries may take.
    pub spill: usize,
    /// How many queries run at once.
    pub queries: usize,
    /// How many more may wait, for their turn or for their reader.
    pub waiting: usize,
    /// The bytes of one request.
    pub request: usize,
    /// The bytes of one request's own tables, once they are read.
    pub tables: usize,
    /// The connections to each port.
    pub connections: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            time: Duration::from_secs(300),
            memory: 1 << 30,
            spill: 16 << 30,
            queries: 8,
            waiting: 64,
            request: 16 << 20,
            tables: 64 << 20,
            connections: 256,
        }
    }
}

//! The arguments of `serve`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use crate::base::options::parse_size;

#[derive(Debug, clap::Args)]
pub struct Serve {
    #[arg(value_name = "SOURCE", required = true)]
    pub sources: Vec<String>,
    /// A file to serve as the table NAME; it is read again when it changes
    #[arg(long = "table", value_name = "NAME=FILE")]
    pub tables: Vec<String>,
    /// Open the study's page in the browser
    #[arg(long)]
    pub open: bool,
    /// How soon queries see new and changed runs
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    pub refresh: Duration,
    /// Memory for the runs' footers and metadata, which keeps look-ups warm
    #[arg(long, value_name = "SIZE", default_value = "512M", value_parser = parse_size)]
    pub metadata_cache: usize,

    /// The address to listen on; any but loopback needs TLS or --behind-proxy
    #[arg(long, default_value = "127.0.0.1", help_heading = "Network")]
    pub host: String,
    /// For HTTP; 0 takes any that is free
    #[arg(long, default_value_t = 8750, help_heading = "Network")]
    pub port: u16,
    /// For Flight SQL
    #[arg(long, value_name = "PORT", default_value_t = 8751, help_heading = "Network")]
    pub flight_port: u16,
    /// The certificate chain for both ports, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key", help_heading = "Network")]
    pub tls_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert", help_heading = "Network")]
    pub tls_key: Option<PathBuf>,
    /// A proxy in front of the server provides TLS
    #[arg(long, help_heading = "Network")]
    pub behind_proxy: bool,
    /// A name that clients reach the server by; may be repeated
    #[arg(long, value_name = "NAME", help_heading = "Network")]
    pub allow_host: Vec<String>,
    /// Another web site whose pages may use the server, such as https://dashboard.example.org; may be repeated
    #[arg(long, value_name = "ORIGIN", help_heading = "Network")]
    pub allow_origin: Vec<String>,

    /// From a query's arrival until its last byte is taken
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = some_seconds, help_heading = "Limits")]
    pub time_limit: Duration,
    /// The temporary files of all sorts and aggregates
    #[arg(long, value_name = "SIZE", default_value = "16G", value_parser = parse_size, help_heading = "Limits")]
    pub spill_limit: usize,
    /// Queries that run at once
    #[arg(long, value_name = "N", default_value = "8", help_heading = "Limits")]
    pub max_queries: NonZeroUsize,
    /// Queries that wait, for their turn or for their reader
    #[arg(long, value_name = "N", default_value_t = 64, help_heading = "Limits")]
    pub max_waiting: usize,
    /// One request, with its files
    #[arg(long, value_name = "SIZE", default_value = "16M", value_parser = parse_size, help_heading = "Limits")]
    pub max_request_size: usize,
    /// One request's own tables, once they are read
    #[arg(long, value_name = "SIZE", default_value = "64M", value_parser = parse_size, help_heading = "Limits")]
    pub max_table_size: usize,
    /// Connections to each port
    #[arg(long, value_name = "N", default_value = "256", help_heading = "Limits")]
    pub max_connections: NonZeroUsize,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.trim_end_matches('s').parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("write a number of seconds, such as 30 or 0.5")
}

fn some_seconds(text: &str) -> Result<Duration, &'static str> {
    Some(seconds(text)?).filter(|time| !time.is_zero()).ok_or("it must be more than 0")
}

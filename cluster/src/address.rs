//! The scheduler's address, and asking it whether it is there and has executors.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;
use std::time::Duration;

use datafusion_mzpeak::{Error, Result};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, timeout};
use tonic::transport::Endpoint;

/// How long to wait for an answer, or for processes that were started at the same moment as this one.
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Debug, Clone)]
pub struct SchedulerAddress {
    pub host: String,
    pub port: u16,
}

/// An IP address as it stands before a port.
pub fn host_of(address: IpAddr) -> String {
    if address.is_ipv6() { format!("[{address}]") } else { address.to_string() }
}

impl FromStr for SchedulerAddress {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let bare = text.trim().trim_start_matches("http://").trim_start_matches("df://").trim_end_matches('/');
        let parts = bare.rsplit_once(':').filter(|(host, _)| !host.is_empty() && !host.contains(['/', '@']));
        let address = parts.and_then(|(host, port)| Some(Self { host: host.to_owned(), port: port.parse().ok()? }));
        address
            .filter(|address| address.endpoint().is_ok())
            .ok_or_else(|| "write it as HOST:PORT, such as 127.0.0.1:50050".to_owned())
    }
}

impl fmt::Display for SchedulerAddress {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.host, self.port)
    }
}

impl SchedulerAddress {
    pub fn endpoint(&self) -> Result<Endpoint, tonic::transport::Error> {
        let endpoint = Endpoint::from_shared(format!("http://{self}"))?.connect_timeout(PATIENCE).tcp_nodelay(true);
        // Pings find out a scheduler that is gone without a word, however long a request may take.
        Ok(endpoint.http2_keep_alive_interval(Duration::from_secs(10)).keep_alive_timeout(Duration::from_secs(30)))
    }

    pub fn unreachable(&self, cause: impl fmt::Display) -> Error {
        Error::Store(format!("the scheduler at {self} cannot be reached: {cause}"))
    }

    /// Asks Ballista's readiness probe.
    pub async fn has_executors(&self) -> Result<bool> {
        let ask = async {
            let mut stream = TcpStream::connect(self.to_string()).await?;
            let mut reply = Vec::new();
            stream.write_all(format!("GET /readyz HTTP/1.0\r\nHost: {self}\r\n\r\n").as_bytes()).await?;
            stream.take(4096).read_to_end(&mut reply).await.map(|_| reply)
        };
        let reply = timeout(PATIENCE, ask).await.map_err(|_| self.unreachable("it does not answer"))?;
        let reply = reply.map_err(|error| self.unreachable(error))?;
        let reply = String::from_utf8_lossy(&reply);
        if !reply.contains("executors registered") {
            return Err(self.unreachable("something else listens there"));
        }
        Ok(reply.split(' ').nth(1) == Some("200"))
    }

    /// Asks again for a short while, until the answer `suffices`.
    async fn ask_until(&self, suffices: fn(bool) -> bool) -> Result<bool> {
        let deadline = Instant::now() + PATIENCE;
        loop {
            match self.has_executors().await {
                Ok(has_executors) if suffices(has_executors) => return Ok(has_executors),
                answer if Instant::now() >= deadline => return answer,
                _ => sleep(Duration::from_millis(100)).await,
            }
        }
    }

    pub async fn wait_for_scheduler(&self) -> Result {
        self.ask_until(|_| true).await.map(drop)
    }

    pub async fn wait_for_executors(&self) -> Result {
        if self.ask_until(|has_executors| has_executors).await? { Ok(()) } else { Err(self.lacks_executors()) }
    }

    pub fn lacks_executors(&self) -> Error {
        Error::Store(format!(
            "the scheduler at {self} has no executors; start one with: mzpeak-cluster executor --scheduler {self}"
        ))
    }
}

//! One process that answers a whole lab: Arrow Flight SQL, and HTTP with PROXI. `mzpeak-sql serve` is this.
//!
//! ```
//! use datafusion_mzpeak::engine::Engine;
//! use datafusion_mzpeak::server::{Server, ServerOptions};
//!
//! # #[tokio::main]
//! # async fn main() -> datafusion_mzpeak::Result {
//! let engine = Engine::builder().sources(["examples/simulated.mzpeak"]).build()?;
//! let mut options = ServerOptions::default();
//! (options.port, options.flight_port) = (0, 0);
//! let server = Server::start(&engine, options).await?;
//! assert!(server.http_url().starts_with("http://127.0.0.1:"));
//! server.stop().await;
//! # Ok(())
//! # }
//! ```

mod connections;
mod failure;
mod flight;
mod gate;
mod http;
mod log;
mod metrics;
mod options;
mod query;
mod start;
mod tls;
mod token;

pub use options::{Limits, ServerOptions};
pub use start::Server;

//! The subcommand `serve`.

use std::io::Write;
use std::sync::Arc;

use super::args::pair;
use super::browser;
use super::failure::{Failure, Outcome};
use super::interrupt::{any_signal, cancellable};
use super::progress::{self, counted};
use super::serve_args::Serve;
use super::session::Session;
use crate::engine::Parameters;
use crate::server::{Limits, Server, ServerOptions};

const TOKEN: &str = "MZPEAK_TOKEN";

/// Serves until a signal comes. The first lets running queries finish, and a second does not.
pub async fn run(session: Session, args: Serve) -> Outcome {
    session.refuse_result_options("serve")?;
    let cache = format!("SET mzpeak.cache_bytes = {}", args.metadata_cache);
    session.engine.statement().sql(&cache, &Parameters::default()).await?;
    let opens_page = args.open;
    let options = options_of(&session, args)?;
    let is_token_known = options.token.is_some();
    let mut signal = std::pin::pin!(any_signal());
    let server = tokio::select! {
        biased;
        stop = &mut signal => return Err(stop),
        server = Server::start(&session.engine, options) => server?,
    };
    let token = if is_token_known { String::new() } else { format!("?token={}", server.token()) };
    let runs = counted(server.runs() as u64, "run", "runs");
    // A server is of use even if nobody reads this.
    let _ = writeln!(
        std::io::stdout(),
        "serving {runs}\nHTTP        {}/{token}\nFlight SQL  {}",
        server.http_url(),
        server.flight_url()
    );
    if opens_page {
        browser::open(server.page_url(), TOKEN);
    }
    signal.await;
    cancellable(async {
        server.stop().await;
        Ok(())
    })
    .await
}

fn options_of(session: &Session, args: Serve) -> Outcome<ServerOptions> {
    let token = match std::env::var(TOKEN) {
        Err(std::env::VarError::NotUnicode(_)) => return Err(Failure::Message(format!("{TOKEN} is no text"))),
        token => token.ok().filter(|token| !token.is_empty()),
    };
    let mut tables = Vec::new();
    for table in &args.tables {
        let (name, file) = pair(table, "--table")?;
        tables.push((name.to_owned(), file.to_owned()));
    }
    let limits = Limits {
        time: args.time_limit,
        memory: session.common.memory_limit.unwrap_or(Limits::default().memory),
        spill: args.spill_limit,
        queries: args.max_queries.get(),
        waiting: args.max_waiting,
        request: args.max_request_size,
        tables: args.max_table_size,
        connections: args.max_connections.get(),
    };
    Ok(ServerOptions {
        host: args.host,
        port: args.port,
        flight_port: args.flight_port,
        token,
        tls: args.tls_cert.zip(args.tls_key),
        is_behind_proxy: args.behind_proxy,
        allowed_hosts: args.allow_host,
        allowed_origins: args.allow_origin,
        tables,
        refresh: args.refresh,
        limits,
        log: Arc::new(progress::say),
    })
}

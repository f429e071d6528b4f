//! The command line as a module, so that the Python package and the cluster run the same code.
//! It is not part of the stable API.

mod args;
mod commands;
mod convert;
mod failure;
mod output;
mod plot;
mod progress;
mod session;
mod shell;

use std::ffi::OsString;
use std::io::{IsTerminal, Read};
use std::time::Duration;

use clap::{CommandFactory, Parser};

use args::{Args, Command};
pub use args::{Common, Query, Xic, parse_size, storage_options};
pub use commands::xic;
pub use failure::{Failure, Outcome};
pub use progress::show_warnings;
pub use session::{Session, context};

/// Runs the program and returns its exit status.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    match Args::try_parse_from(arguments) {
        Ok(args) => {
            show_warnings();
            block_on(args.common.threads(), run(args))
        }
        Err(usage) => {
            let _ = usage.print();
            usage.exit_code() as u8
        }
    }
}

/// Runs a command on `threads` threads, reports its failure, and returns the exit status.
pub fn block_on(threads: usize, command: impl Future<Output = Outcome>) -> u8 {
    crate::silence_handled_panics();
    let outcome = tokio::runtime::Builder::new_multi_thread().worker_threads(threads).enable_all().build();
    let outcome = outcome.map_err(Failure::from).and_then(|runtime| {
        let outcome = runtime.block_on(command);
        // Waiting lets cancelled work remove its temporary files.
        runtime.shutdown_timeout(Duration::from_secs(2));
        outcome
    });
    outcome.map_or_else(|failure| failure.report(), |()| 0)
}

async fn run(args: Args) -> Outcome {
    let Some(command) = args.command else {
        let session = Session::new(args.common, &args.query.sources)?;
        return query(session, args.query).await;
    };
    if !(args.query.sources.is_empty() && args.query.commands.is_empty() && args.query.files.is_empty()) {
        return Err(Failure::Message("a subcommand comes first, and takes neither -c nor -f".to_owned()));
    }
    match command {
        Command::Info { sources } => interruptible(commands::info(&Session::new(args.common, &sources)?)).await,
        Command::Xic(xic) => interruptible(commands::xic(Session::new(args.common, &xic.sources)?, xic)).await,
        Command::Index { sources } => interruptible(commands::index(&Session::new(args.common, &[])?, &sources)).await,
        Command::Check { sources } => interruptible(commands::check(&Session::new(args.common, &[])?, &sources)).await,
        Command::Convert(convert) => interruptible(convert::run(&Session::new(args.common, &[])?, convert)).await,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Args::command(), "mzpeak-sql", &mut script);
            Ok(std::io::Write::write_all(&mut std::io::stdout(), &script)?)
        }
    }
}

/// Runs the SQL of `-c`, `-f` or standard input, or else opens the shell.
pub async fn query(mut session: Session, query: Query) -> Outcome {
    session.bind(&query.params)?;
    for table in &query.tables {
        let (name, file) = args::pair(table, "--table")?;
        crate::sheet::register_table_file(&session.ctx, name, file).await?;
    }
    let mut scripts = query.commands;
    for file in &query.files {
        session.protect(file);
        let bytes = std::fs::read(file).map_err(|error| Failure::Message(format!("{}: {error}", file.display())))?;
        scripts.push(crate::sheet::decode_text(&bytes).into_owned());
    }
    if scripts.is_empty() {
        if std::io::stdin().is_terminal() {
            return shell::run(&session).await;
        }
        let mut bytes = Vec::new();
        std::io::stdin().read_to_end(&mut bytes)?;
        scripts.push(crate::sheet::decode_text(&bytes).into_owned());
    }
    interruptible(session.run_scripts(&scripts)).await
}

/// Runs `work` until it ends or Ctrl-C drops it.
async fn cancellable<T>(work: impl Future<Output = Outcome<T>>) -> Outcome<T> {
    tokio::select! {
        biased;
        Ok(()) = tokio::signal::ctrl_c() => Err(Failure::Interrupted),
        outcome = work => outcome,
    }
}

/// As [`cancellable`], and ends the process if the work is stuck, say on a pipe that nobody reads.
pub async fn interruptible(work: impl Future<Output = Outcome>) -> Outcome {
    let watchdog = tokio::spawn(async {
        if tokio::signal::ctrl_c().await.is_ok() {
            tokio::time::sleep(Duration::from_secs(3)).await;
            std::process::exit(failure::INTERRUPTED.into());
        }
    });
    let outcome = cancellable(work).await;
    watchdog.abort();
    outcome
}

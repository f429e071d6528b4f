//! From arguments to a command, and from its outcome to an exit status.

use std::ffi::OsString;
use std::io::{IsTerminal, Read};
use std::time::Duration;

use clap::{CommandFactory, Parser};

use super::args::{Args, Command, Query};
use super::failure::{Failure, Outcome};
use super::interrupt::interruptible;
use super::session::Session;
use super::{commands, convert, questions, shell};
use crate::engine::{PLANNING_STACK_BYTES, runtime};

/// Runs the program and returns its exit status.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    parse_and_run(arguments.into_iter().collect())
}

/// It is not generic, so that all commands are compiled once, here, and not again by each caller.
fn parse_and_run(arguments: Vec<OsString>) -> u8 {
    match Args::try_parse_from(arguments) {
        Ok(args) => on_large_stack(|| block_on(args.common.threads(), run(args))),
        Err(usage) => {
            let _ = usage.print();
            usage.exit_code() as u8
        }
    }
}

/// Runs a command on a stack that any query can be planned on, whatever the system's limit.
pub fn on_large_stack(command: impl FnOnce() -> u8 + Send) -> u8 {
    let thread = std::thread::Builder::new().stack_size(PLANNING_STACK_BYTES);
    std::thread::scope(|scope| match thread.spawn_scoped(scope, command) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(error) => Failure::from(error).report(),
    })
}

/// Runs a command on `threads` threads, reports its failure, and returns the exit status.
pub fn block_on(threads: usize, command: impl Future<Output = Outcome>) -> u8 {
    crate::silence_handled_panics();
    let outcome = runtime(threads).map_err(Failure::from).and_then(|runtime| {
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
    let session = |sources: &[String]| Session::new(args.common, sources);
    match command {
        Command::Info { sources } => interruptible(commands::info(&session(&sources)?)).await,
        Command::Xic(xic) => interruptible(questions::xic(session(&xic.sources()?)?, xic)).await,
        Command::Quantify(quantify) => {
            interruptible(questions::quantify(session(&quantify.sources()?)?, quantify)).await
        }
        Command::Targets(targets) => interruptible(questions::targets(session(&[])?, targets)).await,
        Command::Massql(massql) => interruptible(questions::massql(session(&massql.sources)?, massql)).await,
        Command::Search(search) => interruptible(questions::search(session(&search.sources)?, search)).await,
        Command::Index(index) => interruptible(commands::index(&session(&[])?, index)).await,
        Command::Check { sources } => interruptible(commands::check(&session(&[])?, &sources)).await,
        Command::Convert(convert) => interruptible(convert::run(&session(&[])?, convert)).await,
        #[cfg(feature = "server")]
        Command::Serve(serve) => super::serve::run(session(&serve.sources)?, serve).await,
        Command::Cache { clear } => interruptible(commands::cache(&session(&[])?, clear)).await,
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
        session.add_table(table).await?;
    }
    let mut scripts = query.commands;
    for file in &query.files {
        scripts.push(session.read_text(file)?);
    }
    if scripts.is_empty() {
        if std::io::stdin().is_terminal() {
            return shell::run(session).await;
        }
        let mut bytes = Vec::new();
        std::io::stdin().read_to_end(&mut bytes)?;
        scripts.push(crate::format::decode_text(&bytes).into_owned());
    }
    interruptible(shell::batch::run(session, &scripts)).await
}

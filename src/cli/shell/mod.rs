//! The interactive shell: history, completion, statements over several lines, and Ctrl-C to cancel.

pub(super) mod batch;
mod commands;
mod completion;
mod ending;

use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use self::commands::{Command, Shell};
use self::completion::Completion;
use self::ending::Ending;
use super::failure::{Failure, Outcome};
use super::interrupt::exit_when_terminated;
use super::progress;
use super::session::Session;

const GREETING: &str = "End a statement with a semicolon. Tab completes names, and .help lists the commands.";

pub async fn run(session: Session) -> Outcome {
    if session.writes_files() {
        return Err(Failure::Message("-o and --plot need a query, from -c, -f or a pipe".to_owned()));
    }
    session.check_sources().await?;
    let terminal = |error: ReadlineError| Failure::Message(format!("the terminal cannot be used: {error}"));
    let config = Config::builder().completion_type(CompletionType::List).build();
    let mut editor = Editor::<Completion, FileHistory>::with_config(config).map_err(terminal)?;
    let history = std::env::var_os("MZPEAK_SQL_HISTORY")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".mzpeak_sql_history")));
    // The shell works as well with a history that is missing or read-only.
    let _ = history.as_ref().map(|file| editor.load_history(file));
    progress::say(&format!("mzpeak-sql {}. {GREETING}", env!("CARGO_PKG_VERSION")));
    exit_when_terminated();
    let mut shell = Shell { session, shows_time: true };
    let mut statement = String::new();
    loop {
        editor.set_helper(Some(Completion::new(&shell.session.engine, &statement)));
        let line = match editor.readline(if statement.is_empty() { "mzpeak> " } else { "   ...> " }) {
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => {
                statement.clear();
                continue;
            }
            Err(ReadlineError::Eof) => return Ok(()),
            Err(error) => return Err(terminal(error)),
        };
        if statement.is_empty() && line.trim().trim_end_matches(';').is_empty() {
            continue;
        }
        let command = if statement.is_empty() { Command::parse(&line) } else { None };
        statement.extend([&line, "\n"]);
        match Ending::of(&statement) {
            Ending::Empty => {
                statement.clear();
                continue;
            }
            Ending::InStatement if command.is_none() => continue,
            _ => {}
        }
        if !may_hold_secret(&statement) && editor.add_history_entry(statement.trim_end()).is_ok() {
            let _ = history.as_ref().map(|file| editor.append_history(file));
        }
        let sql = std::mem::take(&mut statement);
        let outcome = match command {
            Some(Ok(Command::Quit)) => return Ok(()),
            Some(Ok(Command::Read(file))) => match batch::read(&mut shell, &file, 0).await {
                Ok(flow) if flow.is_break() => return Ok(()),
                outcome => outcome.map(drop),
            },
            Some(Ok(command)) => command.run(&mut shell).await,
            Some(Err(failure)) => Err(failure),
            None => shell.run_sql(sql).await,
        };
        match outcome {
            Err(Failure::Terminated(_)) => return outcome,
            Err(failure) => drop(failure.report()),
            Ok(()) => {}
        }
    }
}

/// A statement with a signed URL, a password or storage keys is kept out of the history.
fn may_hold_secret(statement: &str) -> bool {
    let text = statement.to_ascii_lowercase();
    let has_signed_url =
        text.split("://").skip(1).any(|rest| rest.split('\'').next().is_some_and(|url| url.contains(['?', '@'])));
    has_signed_url
        || (text.contains("options")
            && ["key", "secret", "token", "sas", "password", "account"].iter().any(|word| text.contains(word)))
}

//! The interactive shell: history, statements over several lines, and Ctrl-C to cancel.

use std::path::PathBuf;
use std::time::Instant;

use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::tokenizer::{Token, Tokenizer};
use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

use super::failure::{Failure, Outcome};
use super::interrupt::cancellable;
use super::progress;
use super::scripts::run_scripts;
use super::session::Session;

const HELP: &str =
    "End a statement with a semicolon. Try SHOW TABLES; or DESCRIBE points; Ctrl-C cancels a query, and Ctrl-D leaves.";

pub async fn run(session: &Session) -> Outcome {
    if session.common.output.is_some() || session.common.plot.is_some() {
        return Err(Failure::Message("-o and --plot need a query, from -c, -f or a pipe".to_owned()));
    }
    session.check_sources().await?;
    let terminal = |error: ReadlineError| Failure::Message(format!("the terminal cannot be used: {error}"));
    let mut editor = DefaultEditor::new().map_err(terminal)?;
    let history = std::env::var_os("MZPEAK_SQL_HISTORY")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".mzpeak_sql_history")));
    // The shell works as well with a history that is missing or read-only.
    let _ = history.as_ref().map(|file| editor.load_history(file));
    progress::say(&format!("mzpeak-sql {}. {HELP}", env!("CARGO_PKG_VERSION")));
    let mut statement = String::new();
    loop {
        let line = match editor.readline(if statement.is_empty() { "mzpeak> " } else { "   ...> " }) {
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => {
                statement.clear();
                continue;
            }
            Err(ReadlineError::Eof) => return Ok(()),
            Err(error) => return Err(terminal(error)),
        };
        match line.trim().trim_end_matches(';') {
            "\\q" | "quit" | "exit" if statement.is_empty() => return Ok(()),
            "\\?" | "help" if statement.is_empty() => progress::say(HELP),
            "" if statement.is_empty() => {}
            _ => statement.extend([&line, "\n"]),
        }
        if !is_complete(&statement) {
            continue;
        }
        if !may_hold_secret(&statement) && editor.add_history_entry(statement.trim_end()).is_ok() {
            let _ = history.as_ref().map(|file| editor.append_history(file));
        }
        let began = Instant::now();
        match cancellable(run_scripts(session, &[std::mem::take(&mut statement)])).await {
            Ok(()) => progress::say(&format!("{:.3} s", began.elapsed().as_secs_f64())),
            Err(failure) => drop(failure.report()),
        }
    }
}

/// Whether the text ends with a semicolon that is outside quotes and comments.
fn is_complete(text: &str) -> bool {
    match Tokenizer::new(&GenericDialect, text).tokenize() {
        Ok(tokens) => tokens.iter().rfind(|token| !matches!(token, Token::Whitespace(_))) == Some(&Token::SemiColon),
        Err(error) => !["Unterminated", "EOF"].iter().any(|word| error.message.contains(word)),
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

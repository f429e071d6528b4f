//! Runs scripts of SQL, statement after statement.

use super::failure::{Failure, Outcome};
use super::progress::watching;
use super::session::Session;
use super::show::show;
use crate::engine::planning::gives_rows;

/// Runs each statement of `scripts` in turn. The last one that gives rows goes to `-o`.
pub async fn run_scripts(session: &Session, scripts: &[String]) -> Outcome {
    let mut parsed = Vec::new();
    for script in scripts {
        parsed.extend(session.engine.parse(script)?);
    }
    let last = parsed.iter().rposition(gives_rows);
    if last.is_none() && session.writes_files() {
        return Err(Failure::Message("there is no query whose result could be written".to_owned()));
    }
    // A result is not written over what the statements before it have read either.
    let mut earlier_inputs = Vec::new();
    for (at, sql) in parsed.into_iter().enumerate() {
        let statement = session.statement();
        earlier_inputs.iter().for_each(|input| statement.note_input(input));
        let shows = gives_rows(&sql);
        let answer = watching(&statement, statement.plan(sql, &session.parameters)).await?;
        if shows {
            watching(&statement, statement.check_sources()).await?;
            show(session, &answer, last == Some(at)).await?;
        } else {
            watching(&statement, answer.collect()).await?;
        }
        if session.writes_files() {
            earlier_inputs = statement.inputs();
        }
    }
    session.check_sources().await
}

//! Scripts from `-c`, `-f` or a pipe, which may have the shell's commands between their statements.

use super::commands::{Command, Shell};
use super::ending::Ending;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::scripts::run_scripts;
use crate::cli::session::Session;

enum Step {
    Sql(String),
    Command(Command),
}

/// A line is a command if it begins with a dot or a backslash where a statement could begin.
fn steps_of(script: &str) -> Outcome<Vec<Step>> {
    let mut steps = Vec::new();
    let mut sql = String::new();
    for (at, line) in script.split_inclusive('\n').enumerate() {
        let may_be_command = line.trim_start().starts_with(['.', '\\']);
        let ending = if may_be_command { Ending::of(&sql) } else { Ending::InStatement };
        if ending != Ending::InStatement
            && let Some(command) = Command::parse(line)
        {
            if ending == Ending::AfterStatement {
                steps.push(Step::Sql(sql));
            }
            steps.push(Step::Command(command?));
            // So that the parser's messages give the lines of the script.
            sql = "\n".repeat(at + 1);
        } else {
            sql.push_str(line);
        }
    }
    if steps.is_empty() || Ending::of(&sql) != Ending::Empty {
        steps.push(Step::Sql(sql));
    }
    Ok(steps)
}

/// Stops at the first step that fails.
pub async fn run(session: Session, scripts: &[String]) -> Outcome {
    let mut steps = Vec::new();
    for script in scripts {
        steps.extend(steps_of(script)?);
    }
    if steps.iter().all(|step| matches!(step, Step::Sql(_))) {
        return run_scripts(&session, scripts).await;
    }
    if session.writes_files() {
        return Err(Failure::Message("-o and --plot take SQL alone, with no commands such as .tables".to_owned()));
    }
    session.check_sources().await?;
    let mut shell = Shell { session, shows_time: false };
    for step in steps {
        match step {
            Step::Sql(sql) => shell.run_sql(sql).await?,
            Step::Command(Command::Quit) => break,
            Step::Command(command) => command.run(&mut shell).await?,
        }
    }
    Ok(())
}

//! Scripts from `-c`, `-f` or a pipe, which may have the shell's commands between their statements.

use std::ops::ControlFlow;
use std::path::Path;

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
    let _ = run_steps(&mut shell, steps, 0).await?;
    match shell.session.next_plot.take() {
        Some(file) => Err(Failure::Message(format!("{file} was not drawn, since no query follows its .plot"))),
        None => Ok(()),
    }
}

/// `depth` is the number of `.read` around them.
async fn run_steps(shell: &mut Shell, steps: Vec<Step>, depth: usize) -> Outcome<ControlFlow<()>> {
    for step in steps {
        match step {
            Step::Sql(sql) => shell.run_sql(sql).await?,
            Step::Command(Command::Quit) => return Ok(ControlFlow::Break(())),
            Step::Command(Command::Read(file)) => {
                if Box::pin(read(shell, &file, depth)).await?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            Step::Command(command) => command.run(shell).await?,
        }
    }
    Ok(ControlFlow::Continue(()))
}

/// Runs the script in `file`, and says whether that has asked to quit.
pub(super) async fn read(shell: &mut Shell, file: &str, depth: usize) -> Outcome<ControlFlow<()>> {
    const DEEPEST: usize = 16;
    if depth == DEEPEST {
        return Err(Failure::Message(format!("scripts are read {DEEPEST} deep; does {file} read itself?")));
    }
    let script = shell.session.read_text(Path::new(file))?;
    let outcome = async { run_steps(shell, steps_of(&script)?, depth + 1).await }.await;
    outcome.map_err(|failure| if depth == 0 { failure.in_file(file) } else { failure })
}

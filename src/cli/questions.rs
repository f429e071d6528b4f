//! The subcommands that ask a question.

use std::io::Write;

use super::failure::Outcome;
use super::progress::{self, watching};
use super::question_args::{MassQl, Search, Targets, Traces};
use super::session::Session;
use super::show::show;
use crate::base::error::At;
use crate::engine::{Format, Subject};
use crate::question::trace::{QuantifyOptions, XicOptions};

pub async fn xic(session: Session, args: Traces<XicOptions>) -> Outcome {
    let statement = session.statement();
    let answer = watching(&statement, statement.xic(args.targets(), &args.options.read()?)).await?;
    show(&session, &answer, true).await
}

pub async fn quantify(session: Session, args: Traces<QuantifyOptions>) -> Outcome {
    let statement = session.statement();
    let answer = watching(&statement, statement.quantify(args.targets(), &args.options.read()?)).await?;
    show(&session, &answer, true).await?;
    statement.summary().inspect(|summary| progress::say(summary));
    Ok(())
}

/// Rows that another program may read have standard output to themselves, and all their columns.
pub(super) async fn targets(session: Session, args: Targets) -> Outcome {
    let statement = session.statement();
    let file = Subject::File(args.file().to_owned());
    let list = watching(&statement, statement.targets(file, &args.options.read()?)).await?;
    let mut table = list.to_batch()?;
    if session.common.output.is_none() && session.common.format.is_none_or(|format| format == Format::Table) {
        writeln!(std::io::stdout(), "{list}")?;
        let is_filled = |&column: &usize| table.column(column).null_count() < table.num_rows();
        table = table.project(&(0..table.num_columns()).filter(is_filled).collect::<Vec<_>>())?;
    } else {
        progress::say(&list.to_string());
    }
    show(&session, &statement.of_batch(table)?, true).await
}

pub async fn massql(mut session: Session, args: MassQl) -> Outcome {
    let answer = match &args.file {
        Some(file) => {
            let query = session.read_text(file)?;
            session.statement().massql(&query).at(file.display())?
        }
        None => session.statement().massql(&args.query.unwrap_or_default())?,
    };
    show(&session, &answer, true).await
}

pub async fn search(session: Session, args: Search) -> Outcome {
    let statement = session.statement();
    let spectra = args.spectra.map_or(Subject::Given(Vec::new()), Subject::File);
    let answer = watching(&statement, statement.search(spectra, &args.options.read()?)).await?;
    show(&session, &answer, true).await
}

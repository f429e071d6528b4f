//! The subcommands `info`, `index`, `check` and `cache`.

use std::io::Write;

use super::args::Index;
use super::failure::{Failure, Outcome};
use super::progress::{self, counted, watching};
use super::session::Session;
use super::show::show;
use crate::base::quantities::{HumanBytes, HumanCount};
use crate::study::Sources;
use crate::write::{IndexSummary, StudyIndexOptions, StudyIndexSummary, build_indexes, build_study_index_with};

pub async fn info(session: &Session) -> Outcome {
    let statement = session.statement();
    show(session, &watching(&statement, statement.info()).await?, true).await
}

pub async fn index(session: &Session, args: Index) -> Outcome {
    session.refuse_result_options("index")?;
    let statement = session.statement();
    let (ctx, line) = (statement.session(), statement.progress_line());
    let sources = Sources::new(&args.sources)?;
    if args.study {
        let options = StudyIndexOptions { starts_anew: args.force, omits_search: args.no_search };
        for study in &sources.locations {
            let building = build_study_index_with(ctx, study, &options, line);
            progress::say(&describe(&watching(&statement, building).await?));
        }
        return Ok(());
    }
    let done = |index: IndexSummary| {
        let share = index.bytes as f64 / index.archive_bytes.max(1) as f64;
        progress::say(&format!(
            "{}: {} points, {}, {share:.2} of the archive",
            index.location,
            HumanCount(index.points),
            HumanBytes(index.bytes)
        ));
    };
    Ok(watching(&statement, build_indexes(ctx, &sources, line, done)).await?)
}

fn describe(index: &StudyIndexSummary) -> String {
    let counted = |count: usize, thing: &str| counted(count as u64, thing, &format!("{thing}s"));
    let search = if index.search_bytes > 0 {
        format!("; {} of it for search", HumanBytes(index.search_bytes))
    } else {
        String::new()
    };
    format!(
        "{}: {} ({} sorted now) in {}, {} points, {}, {:.2} of the archives{search}",
        index.location,
        counted(index.runs, "run"),
        HumanCount(index.sorted_runs as u64),
        counted(index.segments, "segment"),
        HumanCount(index.points),
        HumanBytes(index.bytes),
        index.bytes as f64 / index.archive_bytes.max(1) as f64
    )
}

pub async fn check(session: &Session, sources: &[String]) -> Outcome {
    let statement = session.statement();
    let report = watching(&statement, statement.check(Some(Sources::new(sources)?))).await?;
    let shown = show(session, &report.rows, true).await;
    match report.first_faults.first() {
        Some(first) => Err(Failure::Message(format!(
            "faults in {} of {} sources; the first is {first}",
            report.first_faults.len(),
            report.sources
        ))),
        None => shown,
    }
}

pub async fn cache(session: &Session, clears: bool) -> Outcome {
    let statement = session.statement();
    let report = if clears { statement.clear_cache()? } else { statement.cache()? };
    if session.common.format.is_some() || session.writes_files() {
        progress::say(&report.to_string());
        return show(session, &report.rows, true).await;
    }
    writeln!(std::io::stdout(), "{report}")?;
    if report.copies > 0 && clears {
        progress::say("running queries use what is left");
    } else if report.copies > 0 {
        show(session, &report.rows, true).await?;
    }
    Ok(())
}

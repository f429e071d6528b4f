//! The subcommands `info`, `index` and `check`.

use std::sync::Arc;

use super::args::Index;
use super::failure::{Failure, Outcome};
use super::progress;
use super::scripts::{run_scripts, show};
use super::session::Session;
use crate::Sources;
use crate::write::{IndexSummary, Progress, StudyIndexSummary, build_indexes, build_study_index};
use datafusion::arrow::array::{ArrayRef, RecordBatch, StringArray};
use indicatif::{HumanBytes, HumanCount};

const SUMMARY: &str = "
    SELECT r.run,
           coalesce(s.spectra, 0) AS spectra, coalesce(s.ms1, 0) AS ms1, coalesce(s.msn, 0) AS msn,
           s.first_time, s.last_time, coalesce(c.chromatograms, 0) AS chromatograms,
           r.instrument, r.layout, r.generation, r.format_version, r.size_bytes, r.location
    FROM runs r
    LEFT JOIN (SELECT run, count(*) AS spectra,
                      count(*) FILTER (WHERE ms_level = 1) AS ms1, count(*) FILTER (WHERE ms_level > 1) AS msn,
                      round(min(time), 4) AS first_time, round(max(time), 4) AS last_time
               FROM spectra GROUP BY run) s ON s.run = r.run
    LEFT JOIN (SELECT run, count(*) AS chromatograms FROM chromatograms GROUP BY run) c ON c.run = r.run
    ORDER BY r.run";

pub async fn info(session: &Session) -> Outcome {
    run_scripts(session, &[SUMMARY.to_owned()]).await
}

pub async fn index(session: &Session, args: Index) -> Outcome {
    session.refuse_result_options("index")?;
    let line = Progress::default();
    let sources = Sources::new(&args.sources)?;
    if args.study {
        for study in &sources.locations {
            let building = build_study_index(&session.ctx, study, args.force, &line);
            progress::say(&describe(&progress::while_showing(|| line.get(), building).await?));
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
    Ok(progress::while_showing(|| line.get(), build_indexes(&session.ctx, &sources, &line, done)).await?)
}

fn describe(index: &StudyIndexSummary) -> String {
    let counted = |count: usize, thing: &str| progress::counted(count as u64, thing, &format!("{thing}s"));
    format!(
        "{}: {} ({} sorted now) in {}, {} points, {}, {:.2} of the archives",
        index.location,
        counted(index.runs, "run"),
        HumanCount(index.sorted_runs as u64),
        counted(index.segments, "segment"),
        HumanCount(index.points),
        HumanBytes(index.bytes),
        index.bytes as f64 / index.archive_bytes.max(1) as f64
    )
}

/// Gives a row for each fault, and one for each archive that has none.
pub async fn check(session: &Session, sources: &[String]) -> Outcome {
    let line = Progress::default();
    let sources = Sources::new(sources)?;
    let mut rows = Vec::new();
    let mut archives = 0;
    let mut faulty = Vec::new();
    let report = |location: &crate::Location, faults: Vec<crate::Error>| {
        archives += 1;
        faulty.extend(faults.first().map(ToString::to_string));
        rows.extend(faults.is_empty().then(|| [Some(location.to_string()), Some("ok".to_owned()), None]));
        rows.extend(
            faults.iter().map(|fault| [Some(location.to_string()), Some("fault".to_owned()), Some(fault.to_string())]),
        );
    };
    progress::while_showing(|| line.get(), crate::check(&session.ctx, &sources, &line, report)).await?;
    let column = |at: usize| Arc::new(rows.iter().map(|row| row[at].as_deref()).collect::<StringArray>()) as ArrayRef;
    let table = RecordBatch::try_from_iter([("source", column(0)), ("status", column(1)), ("fault", column(2))])?;
    let shown = show(session, session.ctx.read_batch(table)?, true).await;
    match faulty.first() {
        Some(first) => {
            Err(Failure::Message(format!("faults in {} of {archives} sources; the first is {first}", faulty.len())))
        }
        None => shown,
    }
}

//! The subcommands `xic`, `quantify` and `targets`.

use std::io::Write;

use datafusion::dataframe::DataFrame;

use super::args::{Quantify, Targets, Xic};
use super::failure::Outcome;
use super::progress;
use super::scripts::{self, PlannedQuery};
use super::session::Session;
use crate::engine::xic::frame;
use crate::engine::{read_target_list, read_targets_with};
use crate::plot::Plot;
use crate::question::trace::{Output, Target, Tolerance, TraceTable, WideTable, XicOptions};
use crate::write::result::{Format, Output as Sink};

async fn question(session: &Session, args: Xic) -> Outcome<(Vec<Target>, XicOptions)> {
    let mz = args.mz();
    let list = args.list.options()?;
    let targets = match &args.targets {
        Some(file) => read_targets_with(&session.ctx, file, &list).await?,
        None => mz.iter().map(|&mz| Target::new(mz.to_string(), mz)).collect(),
    };
    let (time_from, time_to) = args.time.unwrap_or_default();
    let options = XicOptions {
        tolerance: args.da.map_or(Tolerance::Ppm(args.ppm), Tolerance::Da),
        time_from,
        time_to,
        ms_level: args.ms_level.into(),
        peaks: args.peaks,
        polarity: args.polarity,
        condition: args.condition,
        time_window: args.time_window,
    };
    Ok((targets, options))
}

pub async fn xic(session: Session, args: Xic) -> Outcome {
    let (targets, options) = question(&session, args).await?;
    let output = Output::Scans { hides_channels: true };
    let for_plot = if session.common.plot.is_some() { output.for_plot() } else { &[] };
    let traces = frame(&session.ctx, &targets, &options, output, for_plot)?;
    drop(targets);
    show(&session, traces, output, None).await
}

pub async fn quantify(session: Session, args: Quantify) -> Outcome {
    let (targets, options) = question(&session, args.xic).await?;
    let output = Output::Peaks(args.integrate);
    let more = if session.common.plot.is_some() { output.for_plot() } else { &Output::FOR_WIDE };
    let mut wide = None;
    if let Some(column) = &args.wide {
        let distinct = TraceTable::distinct_targets(&targets, &options, output)?;
        wide = Some(WideTable::begin(&session.ctx, distinct, column).await?);
    }
    let peaks = frame(&session.ctx, &targets, &options, output, more)?;
    drop(targets);
    show(&session, peaks, output, wide).await
}

/// Rows that another program may read have standard output to themselves, and all their columns.
pub async fn targets(session: &Session, args: Targets) -> Outcome {
    let list = read_target_list(&session.ctx, args.file(), &args.list.options()?).await?;
    let mut table = list.to_batch()?;
    if session.common.output.is_none() && session.common.format.is_none_or(|format| format == Format::Table) {
        writeln!(std::io::stdout(), "{list}")?;
        let is_filled = |&column: &usize| table.column(column).null_count() < table.num_rows();
        table = table.project(&(0..table.num_columns()).filter(is_filled).collect::<Vec<_>>())?;
    } else {
        progress::say(&list.to_string());
    }
    scripts::show(session, session.ctx.read_batch(table)?, true).await
}

/// Writes the columns of `output`, which `frame` begins with, or else the `wide` table. A plot sees all columns.
async fn show(session: &Session, frame: DataFrame, output: Output, mut wide: Option<WideTable>) -> Outcome {
    let query = PlannedQuery::new(frame).await?;
    let mut plot = Plot::if_asked(session, &query.logical, &query.schema()).await?;
    let shown: Vec<usize> = (0..output.names().len()).collect();
    // For a wide table this only finds out early whether the output can be written.
    let mut sink = Sink::begin(session, &query.logical, query.schema().project(&shown)?.into(), true).await?;
    sink.outlives_reader = plot.is_some();
    let reading = query.each_batch(session, |batch| {
        if let Some(plot) = &mut plot {
            plot.add(batch)?;
        }
        match &mut wide {
            Some(wide) => Ok(wide.add(batch)?),
            None => sink.write(&batch.project(&shown)?),
        }
    });
    reading.await?;
    if let Some(wide) = wide {
        let table = wide.finish()?;
        sink = Sink::begin(session, &query.logical, table.schema(), true).await?;
        sink.outlives_reader = plot.is_some();
        sink.write(&table)?;
    }
    sink.finish(session).await?;
    match plot {
        Some(plot) => plot.finish().await,
        None => Ok(()),
    }
}

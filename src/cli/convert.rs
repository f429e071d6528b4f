//! The subcommand `convert`.

use std::fmt::Write;

use super::args::Convert;
use super::failure::{Failure, Outcome};
use super::progress;
use super::session::Session;
use crate::Location;
use crate::base::error::Result;
use crate::base::quantities::{HumanBytes, HumanCount};
use crate::engine::Format;
use crate::write::{Conversion, ConversionPlan, IntensityEncoding, MzEncoding, RunOutcome, WriteOptions};

pub async fn run(session: &Session, args: Convert) -> Outcome {
    let mut paths = args.paths;
    let output = session.common.output.clone().or_else(|| paths.pop()).filter(|_| !paths.is_empty());
    let output = output.ok_or_else(|| {
        Failure::Message("convert needs an input and an output, as in: convert run.mzML run.mzpeak".to_owned())
    })?;
    let options = args.options.read()?;
    let format = session.common.format.and_then(Format::of_spectra);
    let inputs = paths.iter().map(|input| Location::parse(input)).collect::<Result<Vec<_>>>()?;
    let (output, statement) = (Location::parse(&output)?, session.statement());
    let ctx = statement.session();
    let plan = progress::watching(&statement, ConversionPlan::new(ctx, &inputs, &output, format)).await?;
    let is_batch = plan.is_batch();
    let mut only_failure = None;
    let report = |_: &Location, output: &Location, outcome| match outcome {
        RunOutcome::Converted(conversion) => progress::say(&format!("{output}: {}", describe(&conversion, &options))),
        RunOutcome::AlreadyDone => {}
        RunOutcome::Failed(error) if is_batch => progress::say(&format!("error: {error}")),
        RunOutcome::Failed(error) => only_failure = Some(error),
    };
    let counts =
        progress::watching(&statement, plan.run(ctx, &options, args.force, statement.progress_line(), report)).await?;
    if is_batch {
        progress::say(&format!("{output}: {counts}"));
    }
    Ok(only_failure.map_or_else(|| counts.check(), Err)?)
}

fn describe(conversion: &Conversion, options: &WriteOptions) -> String {
    let summary = &conversion.summary;
    let [spectra, chromatograms, points] = [summary.spectra, summary.chromatograms, summary.points].map(HumanCount);
    let input = HumanBytes(conversion.input_bytes);
    let output = HumanBytes(conversion.output_bytes);
    let mut line = format!("{spectra} spectra, {chromatograms} chromatograms, {points} points, {input} to {output}");
    if summary.sorted > 0 {
        let _ = write!(line, "; {} sorted", HumanCount(summary.sorted));
    }
    if options.centroid {
        let _ = write!(line, "; {} centroided", HumanCount(summary.centroided));
    }
    if options.strip_zeros {
        let _ = write!(line, "; {} zeros stripped", HumanCount(summary.stripped_zeros));
    }
    if options.strip_zeros || options.mz == MzEncoding::Numpress {
        let _ = write!(line, "; largest m/z error {:.2e}", summary.mz_error);
    }
    if options.intensity != IntensityEncoding::Plain {
        let _ = write!(
            line,
            "; largest intensity error {:.2e}, relative {:.2e}",
            summary.intensity_error, summary.relative_intensity_error
        );
    }
    line
}

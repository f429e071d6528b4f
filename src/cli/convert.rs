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
use crate::format::RunFormat;
use crate::write::{Conversion, IntensityEncoding, MzEncoding, WriteOptions, convert};

pub async fn run(session: &Session, args: Convert) -> Outcome {
    let mut paths = args.paths;
    let output = session.common.output.clone().or_else(|| paths.pop()).filter(|_| !paths.is_empty());
    let output = output.ok_or_else(|| {
        Failure::Message("convert needs an input and an output, as in: convert run.mzML run.mzpeak".to_owned())
    })?;
    let options = args.options.read()?;
    let format = session.common.format.filter(|format| format.of_spectra().is_some());
    let jobs = pair_up(&paths, &output, format.map_or("mzpeak", Format::extension))?;
    let mut failed = 0;
    for (input, output) in &jobs {
        let statement = session.statement();
        let converting = convert(statement.session(), input, output, &options, args.force, statement.progress_line());
        match progress::watching(&statement, converting).await {
            Ok(conversion) => progress::say(&format!("{output}: {}", describe(&conversion, &options))),
            Err(error) if jobs.len() == 1 => return Err(error.into()),
            Err(error) => failed += usize::from(Failure::from(error).report() != 0),
        }
    }
    if failed > 0 {
        Err(Failure::Message(format!("{failed} of {} inputs were not converted", jobs.len())))
    } else {
        Ok(())
    }
}

/// Each input with its output. Several inputs go to a folder, which is made if need be, and get `extension` there.
fn pair_up(inputs: &[String], output: &str, extension: &str) -> Outcome<Vec<(Location, Location)>> {
    let inputs = inputs.iter().map(|input| Location::parse(input)).collect::<Result<Vec<_>, _>>()?;
    let target = Location::parse(output)?;
    let name = target.file_name().to_ascii_lowercase();
    let has_extension = name.ends_with(".mzpeak") || name.ends_with(".gz") || RunFormat::of_name(&name).is_some();
    let names_file = has_extension && !output.ends_with('/');
    let is_folder = !names_file
        && (inputs.len() > 1 || output.ends_with('/') || target.local_path().is_some_and(|path| path.is_dir()));
    if !is_folder {
        return match &inputs[..] {
            [input] => Ok(vec![(input.clone(), target)]),
            _ => Err(Failure::Message(format!("{target}: several inputs need a folder as the last argument"))),
        };
    }
    let mut jobs: Vec<(Location, Location)> = Vec::new();
    for input in &inputs {
        let name = input.file_name();
        let name = name.get(..name.to_ascii_lowercase().trim_end_matches(".gz").len()).unwrap_or(name);
        let output = target.join(&format!("{}.{extension}", name.rsplit_once('.').map_or(name, |(stem, _)| stem)));
        if let Some(other) = jobs
            .iter()
            .find(|(_, taken)| *taken == output)
            .map(|(other, _)| other)
            .or(inputs.iter().find(|other| other.canonical() == output.canonical()))
        {
            return Err(Failure::Message(format!(
                "{output}: the output for {input} would overwrite the input {other} or its output"
            )));
        }
        jobs.push((input.clone(), output));
    }
    target
        .local_path()
        .map(std::fs::create_dir_all)
        .transpose()
        .map_err(|error| Failure::from(error).in_file(&target))?;
    Ok(jobs)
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

//! Finds the runs to convert, and gives each an output of its own.

use std::collections::{HashMap, HashSet};

use super::job::{Job, Origin};
use crate::base::error::{Result, bad_usage};
use crate::store::{Found, Io, Location, RunFormat, Shape, is_archive_name, is_glob};
use crate::study::{Purpose, find_runs, stem};
use crate::write::export::SpectrumFormat;

/// What an input stands for.
enum Input {
    /// Or nothing at all, which its conversion will tell.
    Run(Location),
    /// With the folder from which the paths of the outputs begin.
    Runs { top: Location, runs: Vec<Found> },
}

/// The jobs, and whether any input is a folder of runs or a glob.
pub(super) async fn jobs(
    io: &Io,
    inputs: &[Location],
    output: &Location,
    format: Option<SpectrumFormat>,
) -> Result<(Vec<Job>, bool)> {
    let only_job =
        |input: Location| Job { input, output: output.clone(), origin: Origin::Named { makes_folder: false } };
    let has_slash = output.is_written_as_folder();
    if has_extension_of_run(output) && !has_slash {
        let [input] = inputs else { bad_usage!("{output}: several inputs need a folder as the last argument") };
        return Ok((vec![only_job(input.clone())], false));
    }
    let purpose = if format.is_some() { Purpose::Reading } else { Purpose::Importing };
    let extension = format.map_or("mzpeak", SpectrumFormat::extension);
    let is_folder = has_slash || inputs.len() > 1 || output.local_path().is_some_and(|path| path.is_dir());
    let (mut jobs, mut is_of_folder) = (Vec::new(), false);
    for input in inputs {
        let place = |run: &Location| output.join(&format!("{}.{extension}", stem(run)));
        match look_at(io, input, purpose).await {
            Ok(Input::Run(_)) if !is_folder => jobs.push(only_job(input.clone())),
            Ok(Input::Run(run)) => jobs.push(Job {
                input: input.clone(),
                output: place(&run),
                origin: Origin::Named { makes_folder: true },
            }),
            Ok(Input::Runs { top, runs }) => {
                is_of_folder = true;
                jobs.extend(jobs_in_folder(&top, runs, output, extension));
            }
            Err(error) => {
                jobs.push(Job { input: input.clone(), output: place(input), origin: Origin::Unreadable(error) })
            }
        }
    }
    refuse_clashes(&jobs)?;
    Ok((jobs, is_of_folder))
}

fn has_extension_of_run(output: &Location) -> bool {
    let name = output.file_name();
    is_archive_name(name) || name.to_ascii_lowercase().ends_with(".gz") || RunFormat::of_name(name).is_some()
}

async fn look_at(io: &Io, input: &Location, purpose: Purpose) -> Result<Input> {
    let is_named_as_run = has_extension_of_run(input) && !is_glob(input);
    if is_named_as_run && !input.local_path().is_some_and(|path| path.is_dir()) {
        return Ok(Input::Run(input.clone()));
    }
    let finds = find_runs(io, input, purpose).await?;
    Ok(match (finds.listed, &finds.archives[..]) {
        (Some(top), [only]) if only.location.path() == top.path() => Input::Run(top),
        (Some(top), _) => Input::Runs { top, runs: finds.archives },
        (None, runs) => Input::Run(runs.first().map_or(input, |run| &run.location).clone()),
    })
}

/// Subfolders are kept. Of runs whose names differ by their extensions alone, all but the fullest keep theirs.
fn jobs_in_folder(top: &Location, mut runs: Vec<Found>, folder: &Location, extension: &str) -> Vec<Job> {
    let is_output_inside = folder.path_from(top).is_some();
    let is_earlier_output = |run: &Found| {
        run.location.path_from(folder).is_some() && (is_output_inside || (run.is_archive() && extension == "mzpeak"))
    };
    runs.retain(|run| !is_earlier_output(run));
    runs.sort_by_key(|run| (run.format().is_none(), run.format()));
    let mut taken = HashSet::new();
    let mut jobs = Vec::new();
    for run in runs {
        let (input, name) = (run.location.clone(), run.location.file_name());
        let path = input.path_from(top).unwrap_or(name);
        let short = &path[..path.len() - name.len() + stem(&input).len()];
        // Some file systems do not tell letter case.
        let path = if taken.insert(short.to_lowercase()) { short } else { path };
        let output = folder.join(&format!("{path}.{extension}"));
        let origin = match &run.shape {
            Shape::Unreadable(cause) => Origin::Unreadable(cause.clone().at(&input)),
            _ => Origin::InFolder(run),
        };
        jobs.push(Job { input, output, origin });
    }
    jobs.sort_by(|a, b| a.input.path().cmp(b.input.path()));
    jobs
}

fn refuse_clashes(jobs: &[Job]) -> Result {
    if jobs.len() == 1 && matches!(jobs[0].origin, Origin::Named { makes_folder: false }) {
        return Ok(());
    }
    let mut owners: HashMap<String, &Location> = jobs.iter().map(|job| (job.input.canonical(), &job.input)).collect();
    for Job { input, output, .. } in jobs {
        if let Some(other) = owners.insert(output.canonical(), input) {
            bad_usage!("{output}: the output for {input} would overwrite the input {other} or its output");
        }
    }
    Ok(())
}

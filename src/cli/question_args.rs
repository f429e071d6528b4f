//! The arguments of the subcommands that ask a question: what it is about, and of which sources.

use std::path::PathBuf;

use super::failure::{Failure, Outcome};
use super::flags::Flags;
use crate::base::options::Options;
use crate::engine::Subject;
use crate::question::search::SearchOptions;
use crate::question::trace::Target;
use crate::question::trace::list::ListOptions;

/// Those of `xic` and `quantify`.
#[derive(Debug, clap::Args)]
pub struct Traces<T: Options> {
    /// Archives, folders, globs or URLs
    #[arg(value_name = "SOURCE", required_unless_present = "mz")]
    sources: Vec<String>,
    /// The m/z of each target
    #[arg(long, num_args = 1.., required_unless_present = "targets")]
    #[arg(conflicts_with_all = ["targets", "adduct", "columns", "time_unit", "keep"])]
    mz: Vec<String>,
    /// A list of targets, as CSV, TSV, XLSX or Parquet
    #[arg(long, value_name = "FILE")]
    targets: Option<String>,
    #[command(flatten)]
    pub options: Flags<T>,
}

impl<T: Options> Traces<T> {
    /// The list, or else the numbers after `--mz`.
    pub(super) fn targets(&self) -> Subject<Target> {
        let numbers = self.mz.iter().filter_map(|word| word.parse().ok());
        self.targets.clone().map_or_else(|| Subject::Given(numbers.map(Target::of_mz).collect()), Subject::File)
    }

    /// Those before `--mz`, and those after its numbers.
    pub fn sources(&self) -> Outcome<Vec<String>> {
        let is_source = |word: &&String| word.parse::<f64>().is_err();
        let sources: Vec<String> = self.sources.iter().chain(self.mz.iter().filter(is_source)).cloned().collect();
        match self.mz.first().filter(is_source) {
            Some(word) => Err(Failure::Arguments(format!("invalid value '{word}' for --mz: it is no number"))),
            None if sources.is_empty() => Err(Failure::Arguments("name a SOURCE, such as run.mzpeak".to_owned())),
            None => Ok(sources),
        }
    }
}

#[derive(Debug, clap::Args)]
pub struct Targets {
    /// A list of targets, as CSV, TSV, XLSX or Parquet
    #[arg(value_name = "FILE", required_unless_present = "targets", conflicts_with = "targets")]
    file: Option<String>,
    /// The same, as xic and quantify take it
    #[arg(long, value_name = "FILE")]
    targets: Option<String>,
    #[command(flatten)]
    pub options: Flags<ListOptions>,
}

impl Targets {
    pub(super) fn file(&self) -> &str {
        self.file.as_ref().or(self.targets.as_ref()).map_or("", String::as_str)
    }
}

#[derive(Debug, clap::Args)]
pub struct MassQl {
    /// Archives, folders, globs or URLs
    #[arg(value_name = "SOURCE", required = true)]
    pub sources: Vec<String>,
    /// The query
    #[arg(short, long, value_name = "QUERY", required_unless_present = "file", conflicts_with = "file")]
    pub query: Option<String>,
    /// A file that holds the query
    #[arg(short, long, value_name = "FILE")]
    pub file: Option<PathBuf>,
}

#[derive(Debug, clap::Args)]
pub struct Search {
    /// Archives, folders, globs or URLs
    #[arg(value_name = "SOURCE", required = true)]
    pub sources: Vec<String>,
    /// The spectra to look for, as MGF, MSP, mzSpecLib, sptxt, mzML or an archive
    #[arg(long, value_name = "FILE", required_unless_present = "network")]
    pub spectra: Option<String>,
    #[command(flatten)]
    pub options: Flags<SearchOptions>,
}

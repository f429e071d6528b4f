//! The arguments of the command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Parser, Subcommand};

use super::output::Format;

const EXAMPLES: &str = "\
Examples:
  mzpeak-sql run.mzpeak -c \"SELECT time, sum(intensity) FROM points
      WHERE ms_level = 1 AND within_ppm(mz, 464.2504, 10) GROUP BY time ORDER BY time\"
  mzpeak-sql run.mzpeak -f sql/spectrum.sql --param spectrum=12 -o spectrum.csv
  mzpeak-sql 's3://lab/study/*.mzpeak' -c 'SELECT run, count(*) FROM spectra GROUP BY run'
  mzpeak-sql run.mzpeak                     opens a shell";

/// SQL over mzPeak mass-spectrometry archives, read in place.
#[derive(Debug, Parser)]
#[command(name = "mzpeak-sql", version, after_help = EXAMPLES, subcommand_precedence_over_arg = false)]
pub struct Args {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub query: Query,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, clap::Args)]
pub struct Query {
    /// Archives, folders, globs or URLs, which together form the tables
    #[arg(value_name = "SOURCE")]
    pub sources: Vec<String>,
    /// SQL to run; may be repeated
    #[arg(short = 'c', long = "command", value_name = "SQL", allow_hyphen_values = true)]
    pub commands: Vec<String>,
    /// A file of SQL, run after any -c
    #[arg(short = 'f', long = "file", value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// A value to bind as $NAME
    #[arg(long = "param", value_name = "NAME=VALUE")]
    pub params: Vec<String>,
}

/// What applies to the subcommands too.
#[derive(Debug, Clone, clap::Args)]
pub struct Common {
    /// How to write results [default: table, or by the extension of -o]
    #[arg(long, global = true, ignore_case = true, help_heading = "Output")]
    pub format: Option<Format>,
    /// Write the last result to this file or URL
    #[arg(short, long, global = true, value_name = "FILE", help_heading = "Output")]
    pub output: Option<String>,
    /// In CSV and TSV, put no apostrophe before text that a spreadsheet would run as a formula
    #[arg(long, global = true, help_heading = "Output")]
    pub raw_text: bool,
    /// A setting for remote stores, such as endpoint=http://localhost:9000 or profile=lab
    #[arg(long = "storage-option", global = true, value_name = "KEY=VALUE", help_heading = "Resources")]
    pub storage_options: Vec<String>,
    /// Leave out sources that fail to open, with a warning for each
    #[arg(long, global = true, help_heading = "Resources")]
    pub skip_bad_sources: bool,
    /// Threads to work on [default: all cores]
    #[arg(long, global = true, value_name = "N", help_heading = "Resources")]
    threads: Option<NonZeroUsize>,
    /// Memory for scans, joins, sorts and aggregates, such as 500M or 4G; sorts spill to disk beyond it
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_size, help_heading = "Resources")]
    pub memory_limit: Option<usize>,
}

impl Common {
    pub fn threads(&self) -> usize {
        self.threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get).min(1024)
    }
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Summarize each run
    Info {
        #[arg(value_name = "SOURCE", required = true)]
        sources: Vec<String>,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

fn parse_size(text: &str) -> Result<usize, String> {
    let lowered = text.trim().to_ascii_lowercase();
    let (number, unit) = lowered.split_at(lowered.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(lowered.len()));
    let power =
        ["", "k", "m", "g", "t"].iter().position(|known| *known == unit.trim_end_matches('b').trim_end_matches('i'));
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => Ok((number * 1024_f64.powi(power as i32)) as usize),
        _ => Err("write a size such as 500M or 4G".to_owned()),
    }
}

/// Splits `NAME=VALUE`. The text is not repeated in the error, since it may be a secret.
pub fn pair<'a>(text: &'a str, option: &str) -> super::Outcome<(&'a str, &'a str)> {
    let pair = text.split_once('=').filter(|(name, _)| !name.is_empty());
    pair.ok_or_else(|| super::Failure::Message(format!("{option} takes a name and a value, as in NAME=VALUE")))
}

//! The arguments of the command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Parser, Subcommand};

use super::spectrum_args::{MassQl, Search};
use crate::StorageOptions;
use crate::base::error::Result;
use crate::format::sheet::TimeUnit;
use crate::question::trace::list::ListOptions;
use crate::question::trace::{Integration, Polarity};
use crate::write::result::Format;
use crate::write::{IntensityEncoding, MzEncoding};

const EXAMPLES: &str = "\
Examples:
  mzpeak-sql run.mzpeak -c \"SELECT time, sum(intensity) FROM points
      WHERE ms_level = 1 AND within_ppm(mz, 464.2504, 10) GROUP BY time ORDER BY time\"
  mzpeak-sql run.mzpeak -f sql/spectrum.sql --param spectrum=12 -o spectrum.csv
  mzpeak-sql 's3://lab/study/*.mzpeak' -c 'SELECT run, count(*) FROM spectra GROUP BY run'
  mzpeak-sql convert run.mzML.gz run.mzpeak
  mzpeak-sql xic run.mzpeak --mz 464.2504 --plot trace.svg
  mzpeak-sql quantify study/ --targets targets.csv --wide area -o areas.csv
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
    /// A CSV, TSV, XLSX, JSON or Parquet file to use as the table NAME
    #[arg(long = "table", value_name = "NAME=FILE")]
    pub tables: Vec<String>,
}

/// What applies to the subcommands too.
#[derive(Debug, Clone, clap::Args)]
pub struct Common {
    /// How to write results [default: table, or by the extension of -o]
    #[arg(long, global = true, ignore_case = true, help_heading = "Output")]
    pub format: Option<Format>,
    /// Write the last result to this file or URL; .mgf and .mzML take the spectra that its rows name, and a folder/ a file for each run
    #[arg(short, long, global = true, value_name = "FILE", help_heading = "Output")]
    pub output: Option<String>,
    /// Draw the last result to this SVG file too
    #[arg(long, global = true, value_name = "FILE.svg", help_heading = "Output")]
    pub plot: Option<String>,
    /// On a terminal, show this many rows of a table and fit them to its width; 0 shows everything
    #[arg(long, global = true, value_name = "N", default_value_t = 40, help_heading = "Output")]
    pub max_rows: usize,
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
    /// Extract ion chromatograms: a row for each run, target and spectrum
    #[command(
        after_help = "Examples:\n  mzpeak-sql xic run.mzpeak --mz 464.2504 582.3190 --ppm 5 --plot traces.svg\n  \
                            mzpeak-sql xic study/ --targets targets.xlsx --time 20:40 -o traces.csv"
    )]
    Xic(Xic),
    /// Measure peak areas: a row for each run, target and channel
    #[command(
        after_help = "Examples:\n  mzpeak-sql quantify study/ --targets skyline.csv --wide area -o areas.csv --plot review.svg\n  \
                            mzpeak-sql quantify dia.mzpeak --targets transitions.csv --ms-level 2"
    )]
    Quantify(Quantify),
    /// Show how a target list is read: its program, its columns and its targets
    #[command(after_help = "Examples:\n  mzpeak-sql targets report.parquet\n  \
                            mzpeak-sql targets compounds.xlsx --adduct '[M+H]+' -o targets.csv")]
    Targets(Targets),
    /// Find spectra with a MassQL query
    #[command(after_help = "Examples:\n  \
        mzpeak-sql massql study/ -q 'QUERY scaninfo(MS2DATA) WHERE MS2PROD=136.076:TOLERANCEPPM=20'\n  \
        mzpeak-sql massql study/ -f query.massql -o hits.mgf")]
    Massql(MassQl),
    /// Find the MS2 spectra that are like given ones
    #[command(
        after_help = "Examples:\n  mzpeak-sql search study/ --spectra standards.msp --top 10 --plot mirror.svg\n  \
        mzpeak-sql search study/ --spectra unknown.mgf --open --score modified-cosine -o analogues.csv"
    )]
    Search(Search),
    /// Write an m/z index for each archive or for a whole study, which makes narrow windows much faster
    #[command(after_help = "Examples:\n  mzpeak-sql index run.mzpeak\n  mzpeak-sql index --study s3://lab/study/")]
    Index(Index),
    /// Read everything in each archive, and report what is damaged
    Check {
        #[arg(value_name = "SOURCE", required = true)]
        sources: Vec<String>,
    },
    /// Convert mzML, imzML, mzXML, MGF, MSP or an archive to mzPeak, or by the output's extension to mzML or MGF
    #[command(
        after_help = "Examples:\n  mzpeak-sql convert run.mzML.gz run.mzpeak\n  mzpeak-sql convert *.mzML s3://lab/study/\n  \
                            mzpeak-sql convert run.mzpeak small.mzpeak --mz numpress --intensity slof\n  mzpeak-sql convert run.mzpeak run.mzML"
    )]
    Convert(Convert),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Debug, clap::Args)]
pub struct Index {
    #[arg(value_name = "SOURCE", required = true)]
    pub sources: Vec<String>,
    /// Each source is a folder: write one index for all its archives, or bring that up to date
    #[arg(long)]
    pub study: bool,
    /// Keep nothing of a study index that is there
    #[arg(long, requires = "study")]
    pub force: bool,
}

#[derive(Debug, clap::Args)]
pub struct Xic {
    /// Archives, folders, globs or URLs
    #[arg(value_name = "SOURCE", required_unless_present = "mz")]
    sources: Vec<String>,
    /// The m/z of each target
    #[arg(long, num_args = 1.., required_unless_present = "targets", conflicts_with_all = ["targets", "adduct", "columns", "time_unit"])]
    mz: Vec<String>,
    /// A list of targets, as CSV, TSV, XLSX or Parquet
    #[arg(long, value_name = "FILE")]
    pub targets: Option<String>,
    /// The tolerance to either side, in ppm
    #[arg(long, default_value_t = 10.0, conflicts_with = "da")]
    pub ppm: f64,
    /// The tolerance to either side, in m/z units
    #[arg(long, value_name = "TOLERANCE")]
    pub da: Option<f64>,
    /// A range of minutes; either end may be left out
    #[arg(long, value_name = "FROM:TO", value_parser = parse_range)]
    pub time: Option<(Option<f64>, Option<f64>)>,
    /// How far to look to either side of a target's expected time [default: 2 for quantify, the whole run for xic]
    #[arg(long, value_name = "MINUTES")]
    pub time_window: Option<f64>,
    /// The polarity of targets that have none of their own
    #[arg(long, value_name = "positive|negative")]
    pub polarity: Option<Polarity>,
    /// Use only the spectra that meet this condition, such as "channel LIKE '%FTMS%'"
    #[arg(long = "where", value_name = "SQL")]
    pub condition: Option<String>,
    /// The level of the spectra to use; above 1, a target's product is traced where its precursor was isolated
    #[arg(long, default_value_t = 1)]
    pub ms_level: u8,
    /// Use centroids (the peaks table) in place of points
    #[arg(long)]
    pub peaks: bool,
    #[command(flatten)]
    pub list: List,
}

/// What a target list does not say itself.
#[derive(Debug, clap::Args)]
pub struct List {
    /// The adduct of formulas and neutral masses that have none, such as [M+H]+
    #[arg(long, allow_hyphen_values = true, help_heading = "Target list")]
    adduct: Option<String>,
    /// The header of a column that is not recognized, such as mz=Mass; may be repeated
    #[arg(long = "column", value_name = "ROLE=HEADER", help_heading = "Target list")]
    columns: Vec<String>,
    /// The unit of the list's times, where it states none [default: that of its program, or min]
    #[arg(long, value_name = "min|s", help_heading = "Target list")]
    time_unit: Option<TimeUnit>,
}

impl List {
    pub(super) fn options(&self) -> super::Outcome<ListOptions> {
        let mut options = ListOptions { adduct: self.adduct.clone(), columns: Vec::new(), time_unit: self.time_unit };
        for column in &self.columns {
            let (role, header) = pair(column, "--column")?;
            options.columns.push((role.to_owned(), header.to_owned()));
        }
        Ok(options)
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
    pub list: List,
}

impl Targets {
    pub(super) fn file(&self) -> &str {
        self.file.as_ref().or(self.targets.as_ref()).map_or("", String::as_str)
    }
}

impl Xic {
    /// The numbers after `--mz`.
    pub(super) fn mz(&self) -> Vec<f64> {
        self.mz.iter().filter_map(|word| word.parse().ok()).collect()
    }

    /// Those before `--mz`, and those after its numbers.
    pub fn sources(&self) -> super::Outcome<Vec<String>> {
        let is_source = |word: &&String| word.parse::<f64>().is_err();
        let sources: Vec<String> = self.sources.iter().chain(self.mz.iter().filter(is_source)).cloned().collect();
        match self.mz.first().filter(is_source) {
            Some(word) => Err(super::Failure::Arguments(format!("invalid value '{word}' for --mz: it is no number"))),
            None if sources.is_empty() => {
                Err(super::Failure::Arguments("name a SOURCE, such as run.mzpeak".to_owned()))
            }
            None => Ok(sources),
        }
    }
}

#[derive(Debug, clap::Args)]
pub struct Quantify {
    #[command(flatten)]
    pub xic: Xic,
    /// What to take the area of
    #[arg(long, default_value = "peak")]
    pub integrate: Integration,
    /// Give one column, such as area or height, as a table of targets by runs
    #[arg(long, value_name = "COLUMN")]
    pub wide: Option<String>,
}

#[derive(Debug, clap::Args)]
pub struct Convert {
    /// One or more inputs, then the file to write or a folder, which gets archives unless --format is mzml or mgf
    #[arg(value_name = "INPUT... OUTPUT", required = true)]
    pub paths: Vec<String>,
    /// How to store m/z
    #[arg(long, default_value = "delta")]
    pub mz: MzEncoding,
    /// How to store intensities
    #[arg(long, default_value = "plain")]
    pub intensity: IntensityEncoding,
    /// The width of a chunk, in m/z units
    #[arg(long, default_value_t = 50.0)]
    pub chunk_width: f64,
    /// In profile spectra keep only the zeros beside a peak, and store those as nulls. Lossy
    #[arg(long)]
    pub strip_zeros: bool,
    /// The size of a page before compression [default: 512K]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub page_size: Option<usize>,
    /// The size of a row group [default: 64M]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub row_group_size: Option<usize>,
    /// Replace an output that exists
    #[arg(long)]
    pub force: bool,
}

fn parse_range(text: &str) -> Result<(Option<f64>, Option<f64>), String> {
    let end = |text: &str| if text.trim().is_empty() { Some(None) } else { text.trim().parse().ok().map(Some) };
    text.split_once(':')
        .and_then(|(from, to)| end(from).zip(end(to)))
        .ok_or_else(|| "write minutes as FROM:TO, such as 20:35.5".to_owned())
}

pub fn parse_size(text: &str) -> Result<usize, String> {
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

/// The values of `--storage-option`.
pub fn storage_options(pairs: &[String]) -> super::Outcome<StorageOptions> {
    let mut storage = StorageOptions::default();
    for option in pairs {
        let (key, value) = pair(option, "--storage-option")?;
        storage.set(key, value)?;
    }
    Ok(storage)
}

//! The arguments of the command line.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Parser, Subcommand};

use super::flags::Flags;
use super::question_args::{MassQl, Search, Targets, Traces};
use crate::StorageOptions;
use crate::base::options::parse_size;
use crate::engine::{Engine, Format};
use crate::question::trace::{QuantifyOptions, XicOptions};
use crate::write::WriteOptions;

const EXAMPLES: &str = "\
Examples:
  mzpeak-sql run.mzML -c \"SELECT time, sum(intensity) FROM points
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
    /// Archives or other runs (mzML, Bruker .d, netCDF...), folders, globs or URLs, which together form the tables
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
    /// A CSV, TSV, XLSX, JSON, Parquet, MGF or MSP file to use as the table NAME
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
        Engine::builder().threads(self.threads.map(NonZeroUsize::get)).thread_count()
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
    Xic(Traces<XicOptions>),
    /// Measure peak areas: a row for each run, target and channel
    #[command(
        after_help = "Examples:\n  mzpeak-sql quantify study/ --targets skyline.csv --wide area -o areas.csv --plot review.svg\n  \
                            mzpeak-sql quantify dia.mzpeak --targets transitions.csv --ms-level 2"
    )]
    Quantify(Traces<QuantifyOptions>),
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
    /// Convert mzML, mzMLb, imzML, mzXML, Bruker .d, netCDF, MGF, MSP, sptxt, mzSpecLib or an archive to mzPeak, or by the output's extension to mzML or MGF
    #[command(
        after_help = "Examples:\n  mzpeak-sql convert run.mzML.gz run.mzpeak\n  mzpeak-sql convert raw/ s3://lab/study/\n  \
                            mzpeak-sql convert run.mzpeak small.mzpeak --mz numpress --intensity slof\n  mzpeak-sql convert run.mzpeak run.mzML"
    )]
    Convert(Convert),
    /// Answer a whole lab's queries on the sources, over HTTP, Arrow Flight SQL and PROXI
    #[cfg(feature = "server")]
    #[command(
        after_help = "Clients send MZPEAK_TOKEN, or else the random token that is printed. --memory-limit is for each \
        query [default: 1G].\n\nExample:\n  mzpeak-sql serve s3://lab/study/ --table samples=samples.csv"
    )]
    Serve(super::serve_args::Serve),
    /// Show the cache, where runs of other formats are kept as archives
    #[command(after_help = "MZPEAK_CACHE names its folder, and MZPEAK_CACHE_SIZE how much it may hold [default: 20G]")]
    Cache {
        /// Remove all that no running query uses
        #[arg(long)]
        clear: bool,
    },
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
    /// Leave out the part of a study index that answers `search`
    #[arg(long, requires = "study")]
    pub no_search: bool,
}

#[derive(Debug, clap::Args)]
pub struct Convert {
    /// One or more runs or folders of runs, then the file to write or a folder, which gets archives unless --format is mzml or mgf
    #[arg(value_name = "INPUT... OUTPUT", required = true)]
    pub paths: Vec<String>,
    #[command(flatten)]
    pub options: Flags<WriteOptions>,
    /// Replace an output that exists, and convert again what is done already
    #[arg(long)]
    pub force: bool,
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

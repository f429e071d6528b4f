//! The commands of the shell that are no SQL. They begin with a dot, as in DuckDB, or a backslash, as in psql.

use std::sync::Arc;
use std::time::Instant;

use clap::ValueEnum;
use datafusion::arrow::array::{ArrayRef, RecordBatch, StringArray};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::interrupt::cancellable;
use crate::cli::progress;
use crate::cli::scripts::run_scripts;
use crate::cli::session::Session;
use crate::cli::show::show;
use crate::engine::Format;

pub(super) const NAMES: [&str; 10] =
    [".describe", ".format", ".functions", ".help", ".maxrows", ".plot", ".quit", ".read", ".tables", ".timer"];
const HELP: &str = "\
.tables, \\d                list the tables
.describe TABLE, \\d TABLE  list a table's columns
.functions [WORD]          list the functions for spectra, or all that have WORD in their names
.format FORMAT             write results as table, csv, tsv, json, ndjson or mgf
.maxrows N                 show N rows of a table, fitted to the terminal; 0 shows everything
.plot FILE.svg             draw the next result, as --plot does
.read FILE                 run a script of SQL and commands
.timer on|off              show how long each statement takes
.quit, \\q, Ctrl-D          leave

SQL ends with a semicolon, and may take several lines. Tab completes names, and Ctrl-C cancels.";
const TABLE_FUNCTIONS: [&str; 8] = [
    "massql(query)",
    "quantify(targets [, ppm [, ms_level]] [, option => value]...)",
    "read_csv(files [, option => value]...)",
    "read_parquet(files [, option => value]...)",
    "read_mzpeak(source [, table])",
    "search(spectra [, option => value]...)",
    "targets(targets [, option => value]...)",
    "xic(targets [, ppm [, ms_level]] [, option => value]...)",
];

/// What the commands change.
pub(super) struct Shell {
    pub(super) session: Session,
    pub(super) shows_time: bool,
}

impl Shell {
    pub(super) async fn run_sql(&self, sql: String) -> Outcome {
        let began = Instant::now();
        cancellable(run_scripts(&self.session, &[sql])).await?;
        if self.shows_time {
            progress::say(&format!("{:.3} s", began.elapsed().as_secs_f64()));
        }
        Ok(())
    }
}

pub(super) enum Command {
    Help,
    Quit,
    Tables,
    Describe(String),
    Functions(String),
    Format(Format),
    MaxRows(usize),
    Timer(bool),
    Plot(String),
    Read(String),
}

impl Command {
    /// `None` if `line` is SQL.
    pub(super) fn parse(line: &str) -> Option<Outcome<Self>> {
        let line = line.trim().trim_end_matches(';').trim_end();
        let (name, argument) =
            line.split_once(char::is_whitespace).map_or((line, ""), |(name, rest)| (name, rest.trim()));
        let usage = |text: &str| Failure::Message(text.to_owned());
        Some(match (name.to_lowercase().as_str(), argument) {
            (".help" | "\\?" | "help", "") => Ok(Self::Help),
            (".quit" | ".exit" | "\\q" | "quit" | "exit", "") => Ok(Self::Quit),
            (".tables" | "\\d" | "\\dt", "") => Ok(Self::Tables),
            (".describe", "") => Err(usage("name a table, as in .describe spectra")),
            (".describe" | "\\d", table) => Ok(Self::Describe(table.to_owned())),
            (".functions" | "\\df", word) => Ok(Self::Functions(word.to_lowercase())),
            (".format" | ".mode", format) => match <Format as ValueEnum>::from_str(format, true) {
                Ok(Format::Parquet | Format::Arrow) | Err(_) => {
                    Err(usage("the formats are table, csv, tsv, json, ndjson and mgf"))
                }
                Ok(format) => Ok(Self::Format(format)),
            },
            (".maxrows", count) => {
                count.parse().map(Self::MaxRows).map_err(|_| usage("give a number, as in .maxrows 100"))
            }
            (".plot" | ".read", "") => Err(usage("name a file, as in .plot spectrum.svg or .read queries.sql")),
            (".plot", file) if !unquoted(file).to_ascii_lowercase().ends_with(".svg") => {
                Err(usage("plots are SVG; give a name that ends in .svg"))
            }
            (".plot", file) => Ok(Self::Plot(unquoted(file))),
            (".read" | "\\i", file) if !file.is_empty() => Ok(Self::Read(unquoted(file))),
            (".timer", state) => match state.to_lowercase().as_str() {
                "on" => Ok(Self::Timer(true)),
                "off" => Ok(Self::Timer(false)),
                _ => Err(usage("write .timer on or .timer off")),
            },
            _ if line.starts_with(['.', '\\']) => {
                Err(usage(&format!("there is no command '{line:.40}'; .help lists them")))
            }
            _ => return None,
        })
    }

    pub(super) async fn run(self, shell: &mut Shell) -> Outcome {
        let session = &mut shell.session;
        match self {
            Self::Help => progress::say(HELP),
            // Whoever reads the commands does these.
            Self::Quit | Self::Read(_) => {}
            Self::Plot(file) => session.next_plot.set(Some(file)),
            Self::Format(format) => session.common.format = Some(format),
            Self::MaxRows(count) => session.common.max_rows = count,
            Self::Timer(is_on) => shell.shows_time = is_on,
            Self::Tables | Self::Describe(_) | Self::Functions(_) => {
                // A list is shown whole, and as a table, whatever is set for results.
                let settings = session.common.clone();
                (session.common.max_rows, session.common.format) = (usize::MAX, None);
                let next_plot = session.next_plot.take();
                let listed = cancellable(self.list(session)).await;
                session.next_plot.set(next_plot);
                session.common = settings;
                return listed;
            }
        }
        Ok(())
    }

    async fn list(self, session: &Session) -> Outcome {
        let (header, names) = match self {
            Self::Describe(table) => return run_scripts(session, &[format!("DESCRIBE {table}")]).await,
            Self::Functions(word) => ("function", functions(session, &word)),
            _ => ("table", session.engine.table_names()),
        };
        let names = RecordBatch::try_from_iter([(header, Arc::new(StringArray::from(names)) as ArrayRef)])?;
        show(session, &session.statement().of_batch(names)?, true).await
    }
}

fn unquoted(file: &str) -> String {
    let inner = ['\'', '"'].into_iter().find_map(|quote| file.strip_prefix(quote)?.strip_suffix(quote));
    inner.unwrap_or(file).to_owned()
}

/// How each is called: ours, or else all that have `word` in their names.
fn functions(session: &Session, word: &str) -> Vec<String> {
    let state = session.engine.session().state();
    let scalars =
        if word.is_empty() { crate::functions() } else { state.scalar_functions().values().cloned().collect() };
    let mut documented: Vec<_> = scalars.iter().map(|function| (function.name(), function.documentation())).collect();
    if !word.is_empty() {
        documented
            .extend(state.aggregate_functions().values().map(|function| (function.name(), function.documentation())));
        documented
            .extend(state.window_functions().values().map(|function| (function.name(), function.documentation())));
    }
    let calls = documented.into_iter().filter(|(name, _)| name.contains(word));
    let calls = calls.map(|(name, documentation)| documentation.map_or(name, |page| &page.syntax_example));
    let of_tables =
        TABLE_FUNCTIONS.into_iter().filter(|call| call.split('(').next().is_some_and(|name| name.contains(word)));
    let mut calls: Vec<String> =
        calls.chain(of_tables).map(|call| call.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    calls.sort();
    calls.dedup();
    calls
}

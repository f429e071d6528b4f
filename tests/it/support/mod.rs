//! Sessions, queries and the command line, as tests use them.

pub mod acquisitions;
pub mod examples;
pub mod faulty_store;
pub mod foreign;
#[cfg(feature = "server")]
pub mod served;
pub mod servers;
pub mod spectra;
pub mod timstof;
pub mod warnings;
pub mod workbooks;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::prelude::{SessionConfig, SessionContext};
use proptest::test_runner::{Config, RngSeed};

pub type Rows = Vec<Vec<String>>;

/// No test uses the user's own.
pub const CACHE: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/cache");

pub fn in_repository(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

pub fn sample() -> String {
    in_repository("examples/simulated.mzpeak")
}

pub fn text(path: impl AsRef<Path>) -> String {
    path.as_ref().to_str().unwrap().to_owned()
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, max_shrink_iters: 50, ..Config::default() }
}

pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build().unwrap().block_on(future)
}

/// A session that splits even a tiny archive among three partitions.
pub fn session() -> SessionContext {
    let mut options = datafusion_mzpeak::MzPeakOptions::default();
    options.run_cache = Some(CACHE.to_owned());
    let config = SessionConfig::new().with_target_partitions(3).with_repartition_file_min_size(64);
    let ctx = SessionContext::new_with_config(config.with_information_schema(true).with_option_extension(options));
    datafusion_mzpeak::register(&ctx).unwrap();
    ctx
}

pub fn over(sources: &[impl AsRef<str>]) -> SessionContext {
    let ctx = session();
    datafusion_mzpeak::register_sources_lazily(&ctx, datafusion_mzpeak::Sources::new(sources).unwrap()).unwrap();
    ctx
}

pub fn cells(batches: &[datafusion::arrow::array::RecordBatch]) -> Rows {
    let options = FormatOptions::new().with_null("NULL");
    let mut rows = Vec::new();
    for batch in batches {
        let columns: Vec<_> =
            batch.columns().iter().map(|column| ArrayFormatter::try_new(column, &options).unwrap()).collect();
        rows.extend(
            (0..batch.num_rows()).map(|row| columns.iter().map(|column| column.value(row).to_string()).collect()),
        );
    }
    rows
}

pub async fn try_rows(ctx: &SessionContext, sql: &str) -> Result<Rows, String> {
    let batches = async { ctx.sql(sql).await?.collect().await };
    batches.await.map(|batches| cells(&batches)).map_err(|error| datafusion_mzpeak::Error::from(error).to_string())
}

pub async fn rows(ctx: &SessionContext, sql: &str) -> Rows {
    try_rows(ctx, sql).await.unwrap_or_else(|error| panic!("{sql}: {error}"))
}

pub async fn sorted(ctx: &SessionContext, sql: &str) -> Rows {
    let mut rows = rows(ctx, sql).await;
    rows.sort();
    rows
}

/// Cells joined by commas, and rows by semicolons.
pub async fn line(ctx: &SessionContext, sql: &str) -> String {
    rows(ctx, sql).await.iter().map(|row| row.join(",")).collect::<Vec<_>>().join(";")
}

pub async fn numbers(ctx: &SessionContext, sql: &str) -> Vec<Vec<f64>> {
    rows(ctx, sql).await.iter().map(|row| row.iter().map(|cell| cell.parse().unwrap_or(f64::NAN)).collect()).collect()
}

pub async fn set(ctx: &SessionContext, option: &str, value: impl std::fmt::Display) {
    rows(ctx, &format!("SET mzpeak.{option} = {value}")).await;
}

pub async fn plan(ctx: &SessionContext, sql: &str) -> String {
    rows(ctx, &format!("EXPLAIN {sql}")).await.concat().join("\n")
}

/// What `EXPLAIN ANALYZE` printed.
pub struct Analysis(pub String);

impl Analysis {
    pub async fn of(ctx: &SessionContext, sql: &str) -> Self {
        Self(plan(ctx, &format!("ANALYZE {sql}")).await)
    }

    /// A metric, summed over all scans.
    pub fn get(&self, name: &str) -> u64 {
        let values: Vec<u64> = self
            .0
            .split([' ', '['])
            .filter_map(|word| word.strip_prefix(name)?.strip_prefix('=')?.split([',', ']']).next()?.parse().ok())
            .collect();
        assert!(!values.is_empty(), "no {name} in {}", self.0);
        values.iter().sum()
    }

    pub fn share(&self, name: &str) -> f64 {
        self.get(&format!("{name}_read")) as f64 / self.get(&format!("{name}_total")) as f64
    }
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "'{part}' is not in: {text}");
    }
}

pub fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

pub fn files_below(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
        files.extend(if path.is_dir() { files_below(&path) } else { vec![path] });
    }
    files.sort();
    files
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::Builder::new().prefix("mzpeak-test").tempdir().unwrap())
    }

    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: &str) -> String {
        text(self.root().join(name))
    }

    /// Writes a file as a new one, so that it is another version even within one tick of the clock.
    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> String {
        let (path, draft) = (PathBuf::from(self.path(name)), self.root().join(".draft"));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&draft, bytes).unwrap();
        std::fs::rename(draft, &path).unwrap();
        text(path)
    }

    pub fn copy_all(&self, from: &Path) {
        for file in files_below(from) {
            self.write(&text(file.strip_prefix(from).unwrap()), std::fs::read(&file).unwrap());
        }
    }

    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> =
            std::fs::read_dir(self.root()).unwrap().map(|entry| text(entry.unwrap().file_name())).collect();
        names.sort();
        names
    }
}

/// The program, with no credentials but those that a test gives it.
pub fn program() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mzpeak-sql"));
    command.env_clear().env("HOME", "/nonexistent").env("MZPEAK_CACHE", CACHE).stdin(std::process::Stdio::null());
    command
}

pub fn run(args: &[&str]) -> Output {
    program().args(args).output().unwrap()
}

#[track_caller]
pub fn succeeds(args: &[&str]) -> (String, String) {
    let output = run(args);
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{args:?}: {stderr}");
    (stdout, stderr)
}

/// The one message of a command that fails.
#[track_caller]
pub fn fails(args: &[&str]) -> String {
    let output = run(args);
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert_eq!(
        (output.status.code(), stderr.matches("error: ").count().min(1), stderr.contains("panicked")),
        (Some(1), 1, false),
        "{args:?}: {stderr}"
    );
    stderr
}

//! Starting the program, and reading what it says.

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::ipc::reader::FileReader;
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use tempfile::TempDir;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_mzpeak-cluster");

pub type Environment = Vec<(&'static str, String)>;

/// The program, with no credentials but those in `environment`.
pub fn program(environment: &Environment) -> Command {
    program_at(PROGRAM.as_ref(), environment)
}

pub fn program_at(path: &Path, environment: &Environment) -> Command {
    let mut command = Command::new(path);
    command.env_clear().env("HOME", "/nonexistent").envs(environment.clone()).stdin(Stdio::null());
    command
}

/// Gives up only where a test would otherwise hang.
#[track_caller]
pub fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(began.elapsed() < Duration::from_secs(120), "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A process that is killed when this is dropped, with its log.
pub struct Service {
    pub process: Child,
    pub folder: TempDir,
}

impl Service {
    pub fn start(environment: &Environment, args: &[&str]) -> Self {
        Self::of(program(environment), args)
    }

    pub fn of(mut program: Command, args: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let log = std::fs::File::create(folder.path().join("log")).unwrap();
        let out = std::fs::File::create(folder.path().join("out")).unwrap();
        let process = program.env("TMPDIR", folder.path()).args(args).stdout(out).stderr(log).spawn().unwrap();
        Self { process, folder }
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    /// The address in its first line.
    pub fn address(&self) -> String {
        wait_for("a port", || Some(self.log().split_once("listens on ")?.1.split_once([',', '\n'])?.0.to_owned()))
    }

    /// How many runs its finished tasks have read.
    pub fn runs_read(&self) -> usize {
        self.log()
            .lines()
            .filter_map(|line| line.split_once(" read ")?.1.split(' ').next()?.parse::<usize>().ok())
            .sum()
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.process.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        wait_for("an exit", || self.process.try_wait().unwrap()).code()
    }

    pub fn work_folders(&self) -> Vec<PathBuf> {
        let entries = std::fs::read_dir(self.folder.path()).unwrap().map(|entry| entry.unwrap().path());
        entries.filter(|path| path.is_dir()).collect()
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        let _ = (self.process.kill(), self.process.wait());
        if std::thread::panicking() {
            let log = self.log();
            eprintln!("{}", log.lines().filter(|line| !line.contains(" INFO job")).collect::<Vec<_>>().join("\n"));
        }
    }
}

pub struct Cluster {
    pub scheduler: Service,
    pub executors: Vec<Service>,
    pub address: String,
    /// Of the clients.
    pub environment: Environment,
}

impl Cluster {
    /// With an executor for each number of `threads`.
    pub fn start(environment: &Environment, threads: &[&str]) -> Self {
        let scheduler = Service::start(&Vec::new(), &["scheduler", "--port", "0", "--executor-timeout", "8"]);
        let address = scheduler.address();
        let executor =
            |threads: &&str| Service::start(environment, &["executor", "--scheduler", &address, "--threads", threads]);
        let executors = threads.iter().map(executor).collect();
        let ready = format!("{} executors registered", threads.len()).replace("0 executors", "0/1 executors");
        wait_for("the executors", || {
            use std::io::{Read, Write};
            let (mut stream, mut reply) = (std::net::TcpStream::connect(&address).ok()?, String::new());
            stream.write_all(b"GET /readyz HTTP/1.0\r\n\r\n").and_then(|()| stream.read_to_string(&mut reply)).ok()?;
            reply.contains(&ready).then_some(())
        });
        Self { scheduler, executors, address, environment: environment.clone() }
    }

    pub fn run(&self, command: &str, args: &[&str]) -> Output {
        program(&self.environment).args([command, "--scheduler", &self.address]).args(args).output().unwrap()
    }

    /// The rows of the last query, or the message.
    pub fn query(&self, args: &[&str]) -> Result<Vec<String>, String> {
        self.rows("query", args)
    }

    pub fn rows(&self, command: &str, args: &[&str]) -> Result<Vec<String>, String> {
        let output = self.run(command, &[args, &["--format", "arrow"]].concat());
        if !output.status.success() {
            assert_eq!(output.status.code(), Some(1));
            return Err(String::from_utf8(output.stderr).unwrap());
        }
        let said = String::from_utf8_lossy(&output.stderr);
        let closing_lines = usize::from(command == "quantify");
        assert!(said.lines().count() == closing_lines && !said.contains("warning"), "{args:?}: {said}");
        let reader = FileReader::try_new(std::io::Cursor::new(output.stdout), None).unwrap();
        Ok(lines(&reader.collect::<Result<Vec<_>, _>>().unwrap()))
    }
}

/// Each row as its columns' names, types and values.
pub fn lines(batches: &[RecordBatch]) -> Vec<String> {
    let options = FormatOptions::new().with_null("NULL");
    let mut rows = Vec::new();
    for batch in batches {
        let columns: Vec<_> =
            batch.columns().iter().map(|column| ArrayFormatter::try_new(column, &options).unwrap()).collect();
        let cells = |row: usize| {
            let cells = batch.schema_ref().fields().iter().zip(&columns);
            cells
                .map(|(field, column)| format!("{}:{}={} ", field.name(), field.data_type(), column.value(row)))
                .collect()
        };
        rows.extend((0..batch.num_rows()).map(cells));
    }
    rows
}

pub fn write(root: &Path, name: &str, bytes: impl AsRef<[u8]>) -> String {
    let path = root.join(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(&path, bytes).unwrap();
    path.to_str().unwrap().to_owned()
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "'{part}' is not in: {text}");
    }
}

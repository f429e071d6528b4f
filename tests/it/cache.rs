//! The cache, where runs of other formats are kept as archives.

use std::process::Stdio;

use datafusion_mzpeak::engine::{Engine, Statement};
use rstest::rstest;

use crate::support::acquisitions::mgf;
use crate::support::*;

const TOTAL: &str = "SELECT sum(intensity) AS total FROM points";
const CONVERTED: &str = "converted into the cache";

/// A folder with a cache of its own.
struct Lab(Folder);

impl Lab {
    fn new() -> Self {
        Self(Folder::new())
    }

    fn command(&self, args: &[&str]) -> std::process::Command {
        let mut command = program();
        command.args(args).current_dir(self.0.root()).env("MZPEAK_CACHE", self.0.path("cache"));
        command
    }

    /// Standard output and standard error.
    fn run(&self, args: &[&str], variables: &[(&str, &str)]) -> (String, String) {
        let output = self.command(args).envs(variables.iter().copied()).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(output.status.success(), "{args:?}: {stderr}");
        (stdout, stderr)
    }

    /// The sum of intensities, and what was said.
    fn total(&self, source: &str, variables: &[(&str, &str)]) -> (String, String) {
        let (rows, said) = self.run(&[source, "-c", TOTAL, "--format", "csv"], variables);
        (rows.lines().last().unwrap().to_owned(), said)
    }

    /// One column of the cache's rows.
    fn listed(&self, column: usize) -> Vec<String> {
        let (rows, _) = self.run(&["cache", "--format", "csv"], &[]);
        rows.lines().skip(1).map(|row| row.split(',').nth(column).unwrap().to_owned()).collect()
    }

    fn cached(&self) -> Vec<String> {
        self.listed(0).iter().map(|source| source.rsplit('/').next().unwrap().to_owned()).collect()
    }

    async fn statement(&self, source: &str) -> Statement {
        let engine = Engine::builder().sources([self.0.path(source)]).build().unwrap();
        set(engine.session(), "run_cache", format!("'{}'", self.0.path("cache"))).await;
        engine.statement()
    }
}

#[test]
fn a_run_is_converted_once_with_a_line_that_says_so_and_nothing_is_written_beside_it() {
    let lab = Lab::new();
    lab.0.write("raw/a.mgf", mgf(1));
    let (total, said) = lab.total("raw/a.mgf", &[]);
    assert_eq!(total, "1.0");
    assert_has(&said, &["raw/a.mgf: ", CONVERTED, &lab.0.path("cache")]);
    for source in ["raw/a.mgf", "raw", "raw/*.mgf", &lab.0.path("raw/../raw/a.mgf")] {
        assert_eq!(lab.total(source, &[]), ("1.0".to_owned(), String::new()));
    }
    assert_eq!(files_below(&lab.0.root().join("raw")).len(), 1);
}

#[test]
fn a_change_that_keeps_the_size_and_the_time_is_seen_and_the_old_copy_goes() {
    let lab = Lab::new();
    let path = lab.0.write("a.mgf", mgf(1));
    let time = std::fs::metadata(&path).unwrap().modified().unwrap();
    lab.total("a.mgf", &[]);
    std::fs::write(&path, mgf(2)).unwrap();
    std::fs::File::options().write(true).open(&path).unwrap().set_modified(time).unwrap();
    assert_eq!(lab.total("a.mgf", &[]).0, "2.0");
    assert_eq!(lab.cached(), ["a.mgf"]);
}

#[test]
fn a_change_to_the_second_file_of_a_run_is_seen() {
    let lab = Lab::new();
    let write = |name, intensity| timstof::write_run(&lab.0, name, &[(0, &[(0, 9000, intensity)])], "");
    write("a.d", 1);
    assert_eq!(lab.total("a.d", &[]).0, "1.0");
    std::fs::copy(format!("{}/analysis.tdf_bin", write("b.d", 2)), lab.0.path("a.d/analysis.tdf_bin")).unwrap();
    assert_eq!(lab.total("a.d", &[]).0, "2.0");
}

#[test]
fn a_copy_that_another_reader_made_is_not_used() {
    let lab = Lab::new();
    lab.0.write("a.mgf", mgf(1));
    lab.total("a.mgf", &[]);
    let copy = lab.listed(3).remove(0);
    for extension in ["mzpeak", "json"] {
        let older = format!("{}-{:016}.{extension}", copy.rsplit_once('-').unwrap().0, 0);
        std::fs::rename(std::path::Path::new(&copy).with_extension(extension), older).unwrap();
    }
    assert_has(&lab.total("a.mgf", &[]).1, &[CONVERTED]);
}

#[rstest]
fn a_damaged_copy_is_made_again(#[values(0, 1)] lost: usize) {
    let lab = Lab::new();
    lab.0.write("a.mgf", mgf(1));
    lab.total("a.mgf", &[]);
    let copy = lab.listed(3).remove(0);
    std::fs::write(&copy, vec![0; std::fs::read(&copy).unwrap().len() - lost]).unwrap();
    assert_eq!(lab.total("a.mgf", &[]).0, "1.0");
}

#[test]
fn the_warnings_of_the_conversion_come_with_every_answer() {
    let lab = Lab::new();
    lab.0.write("a.mgf", "BEGIN IONS\nRT=5\n100 1\nEND IONS\n");
    lab.total("a.mgf", &[]);
    let (_, said) = lab.total("a.mgf", &[]);
    assert!(said.starts_with("warning: a.mgf: ") && !said.contains(CONVERTED), "{said}");
}

#[test]
fn what_was_used_longest_ago_goes_first() {
    let lab = Lab::new();
    for name in ["a.mgf", "b.mgf", "c.mgf"] {
        lab.0.write(name, mgf(1));
    }
    lab.total("a.mgf", &[]);
    let room_for_two = (lab.listed(1)[0].parse::<u64>().unwrap() * 5 / 2).to_string();
    for name in ["b.mgf", "a.mgf", "c.mgf"] {
        lab.total(name, &[("MZPEAK_CACHE_SIZE", &room_for_two)]);
    }
    assert_eq!(lab.cached(), ["c.mgf", "a.mgf"]);
}

#[test]
fn a_study_that_is_larger_than_the_cache_is_answered_whole_and_then_dropped() {
    let lab = Lab::new();
    for number in 1..=4 {
        lab.0.write(&format!("raw/{number}.mgf"), mgf(number));
    }
    let (total, said) = lab.total("raw", &[("MZPEAK_CACHE_SIZE", "1K")]);
    assert_eq!(total, "10.0");
    assert_has(&said, &["warning: the runs in use do not fit in the cache's 1.00 KiB"]);
    assert!(lab.cached().is_empty());
}

#[tokio::test(flavor = "multi_thread")]
async fn another_process_drops_nothing_under_a_running_query() {
    let lab = Lab::new();
    lab.0.write("a.mgf", mgf(1));
    lab.0.write("b.mgf", mgf(2));
    let statement = lab.statement("a.mgf").await;
    let planned = statement.session().sql(TOTAL).await.unwrap();
    assert_has(&statement.take_notices()[0], &[CONVERTED]);
    lab.total("b.mgf", &[("MZPEAK_CACHE_SIZE", "1K")]);
    assert_has(&lab.run(&["cache", "--clear"], &[]).1, &["running queries"]);
    assert_eq!(cells(&planned.collect().await.unwrap()), [["1.0"]]);
    drop(statement);
    lab.run(&["cache", "--clear"], &[]);
    assert!(lab.cached().is_empty());
}

#[test]
fn processes_that_fill_it_at_once_convert_each_run_once() {
    let lab = Lab::new();
    for number in 1..=6 {
        lab.0.write(&format!("raw/{number}.mgf"), mgf(number));
    }
    let start = |()| lab.command(&["raw", "-c", TOTAL]).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let outputs = [(); 3].map(start).map(|child| child.wait_with_output().unwrap());
    let mut conversions = 0;
    for output in outputs {
        assert_has(&String::from_utf8_lossy(&output.stdout), &["21.0"]);
        conversions += String::from_utf8_lossy(&output.stderr).matches(CONVERTED).count();
    }
    assert_eq!(conversions, 6);
}

#[test]
fn a_cache_that_cannot_be_written_gives_one_temporary_copy_for_the_session() {
    let lab = Lab::new();
    lab.0.write("a.mgf", mgf(1));
    lab.0.write("cache", "a file is in its way");
    std::fs::create_dir(lab.0.path("tmp")).unwrap();
    let (rows, said) = lab.run(&["a.mgf", "-c", TOTAL, "-c", TOTAL], &[("TMPDIR", &lab.0.path("tmp"))]);
    assert_eq!((rows.matches("1.0").count(), said.matches("converted into a temporary copy").count()), (2, 1));
    assert_has(&said, &["warning: the cache ", "cannot be written to", "MZPEAK_CACHE"]);
    assert_eq!(std::fs::read_dir(lab.0.path("tmp")).unwrap().count(), 0);
}

#[test]
fn clearing_takes_what_a_killed_process_left_and_no_file_of_the_users() {
    let lab = Lab::new();
    lab.0.write("a.mgf", mgf(1));
    lab.total("a.mgf", &[]);
    let copy = lab.listed(3).remove(0);
    for extension in ["partial", "lease", "keys"] {
        std::fs::write(std::path::Path::new(&copy).with_extension(extension), "left over").unwrap();
    }
    let own = lab.0.write("cache/own.mzpeak", "the user's");
    assert_has(&lab.run(&["cache"], &[]).0, &[&lab.0.path("cache"), "1 run, ", "at most 20.00 GiB", "a.mgf"]);
    assert_has(&lab.run(&["cache", "--clear"], &[]).0, &["0 runs, 0 B", "removed"]);
    let left: Vec<String> = files_below(&lab.0.root().join("cache")).iter().map(text).collect();
    assert_eq!(left, [lab.0.path("cache/.mzpeak-lock"), own]);
}

#[test]
fn a_bad_run_leaves_no_copy() {
    let lab = Lab::new();
    lab.0.write("a.mgf", "BEGIN IONS\n100 1\n");
    assert!(!lab.command(&["info", "a.mgf"]).output().unwrap().status.success());
    assert_eq!(files_below(&lab.0.root().join("cache")).len(), 1);
}

#[test]
fn a_wrong_size_is_an_error_that_names_the_variable() {
    let lab = Lab::new();
    lab.0.write("a.mgf", mgf(1));
    let output = lab.command(&["info", "a.mgf"]).env("MZPEAK_CACHE_SIZE", "much").output().unwrap();
    assert_has(&String::from_utf8_lossy(&output.stderr), &["error: ", "MZPEAK_CACHE_SIZE: write a size"]);
}

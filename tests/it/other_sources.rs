//! Runs of other formats as sources: which files a folder means, and what the tables say of them.

use rstest::rstest;

use crate::support::acquisitions::mgf;
use crate::support::servers::{S3, Web};
use crate::support::*;

const TOTALS: &str = "SELECT run, sum(intensity) FROM points GROUP BY run ORDER BY run";

/// The rows, with semicolons between them, and the warnings.
fn totals(source: &str) -> (String, String) {
    let (rows, said) = succeeds(&[source, "-c", TOTALS, "--format", "csv"]);
    let warnings = said.lines().filter(|line| line.starts_with("warning: ")).collect();
    (rows.lines().skip(1).collect::<Vec<_>>().join(";"), warnings)
}

#[rstest]
fn every_table_is_that_of_the_converted_archive(
    #[values("points", "spectra", "scans", "precursors", "chromatograms")] table: &str,
) {
    let (folder, source) = (Folder::new(), in_repository("examples/runs/control.mzML.gz"));
    succeeds(&["convert", &source, &folder.path("control.mzpeak")]);
    let query = format!("SELECT * FROM {table}");
    let all = |source: String| block_on(sorted(&over(&[source]), &query));
    assert_eq!(all(source), all(folder.path("control.mzpeak")));
}

#[tokio::test]
async fn a_run_has_the_name_location_size_and_hive_folders_of_its_source() {
    let folder = Folder::new();
    let bytes = gzip(&mgf(1));
    let source = folder.write("batch=7/a.1.MGF.gz", &bytes);
    let found = line(&over(&[folder.path("")]), "SELECT run, location, size_bytes, batch FROM runs").await;
    assert_eq!(found, format!("a.1,{source},{},7", bytes.len()));
}

#[test]
fn a_folder_or_glob_that_holds_archives_means_just_those() {
    let folder = Folder::new();
    folder.write("deeper/b.mgf", mgf(2));
    succeeds(&["convert", &folder.write("a.mgf", mgf(1)), &folder.path("c.mzpeak")]);
    for source in ["", "*", "**/*"] {
        assert_eq!(totals(&folder.path(source)), ("c,1.0".to_owned(), String::new()));
    }
    assert_eq!(totals(&folder.path("**/*.MGF")).0, "a,1.0;b,2.0");
}

#[test]
fn a_file_is_told_by_its_content_whatever_its_name() {
    let folder = Folder::new();
    succeeds(&["convert", &folder.write("a.txt", mgf(1)), &folder.path("b")]);
    std::fs::rename(folder.path("b"), folder.path("b.mzML")).unwrap();
    assert_eq!([totals(&folder.path("a.txt")).0, totals(&folder.path("b.mzML")).0], ["a,1.0", "b,1.0"]);
}

#[test]
fn two_files_of_one_name_are_two_runs_with_a_warning() {
    let folder = Folder::new();
    succeeds(&["convert", &folder.write("a.mgf", mgf(1)), &folder.path("a.mzML")]);
    let (rows, warnings) = totals(&folder.path(""));
    assert_eq!(rows, "a.mgf,1.0;a.mzML,1.0");
    assert_has(&warnings, &["count as two runs"]);
}

#[test]
fn a_vendors_run_is_left_out_with_a_warning_unless_it_has_been_converted() {
    let folder = Folder::new();
    folder.write("a.mgf", mgf(1));
    folder.write("a.raw", "vendor");
    assert_eq!(totals(&folder.path("")), ("a,1.0".to_owned(), String::new()));
    folder.write("b.raw/_FUNC001.DAT", "vendor");
    assert_has(&totals(&folder.path("")).1, &["left out ", "b.raw/: ", "msconvert"]);
}

#[test]
fn a_bad_run_fails_the_query_or_is_left_out_on_request() {
    let folder = Folder::new();
    folder.write("a.mgf", mgf(1));
    let bad = folder.write("b.mgf", "BEGIN IONS\n100 1\n");
    assert_has(&fails(&[&folder.path(""), "-c", TOTALS]), &[&bad, "cut short"]);
    assert_has(&succeeds(&[&folder.path(""), "-c", TOTALS, "--skip-bad-sources"]).1, &["warning: left out ", &bad]);
}

#[cfg(unix)]
#[test]
fn a_broken_link_to_a_run_does_not_vanish() {
    let folder = Folder::new();
    folder.write("a.mgf", mgf(1));
    std::os::unix::fs::symlink("nowhere", folder.path("b.mzML")).unwrap();
    assert_has(&fails(&[&folder.path(""), "-c", TOTALS]), &["b.mzML"]);
}

#[test]
fn a_result_is_never_written_over_a_source() {
    let folder = Folder::new();
    let source = folder.write("a.mgf", mgf(1));
    fails(&[&folder.path(""), "-c", "SELECT run, spectrum_index FROM spectra", "-o", &source]);
    assert_eq!(std::fs::read_to_string(source).unwrap(), mgf(1));
}

#[rstest]
fn an_index_asks_for_a_conversion(#[values(&["index"][..], &["index", "--study"][..])] command: &[&str]) {
    let folder = Folder::new();
    folder.write("a.mgf", mgf(1));
    assert_has(&fails(&[command, &[&folder.path("")]].concat()), &["a.mgf", "mzpeak-sql convert"]);
    assert_eq!(folder.names(), ["a.mgf"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn runs_in_a_bucket_are_read_and_their_changes_seen() {
    let folder = Folder::new();
    folder.write("lab/raw/a.mgf", mgf(1));
    timstof::write_run(&folder, "lab/raw/b.d", &[(0, &[(0, 9000, 5)])], "");
    let (bucket, ctx) = (S3::serve(folder.root(), false), over(&["s3://lab/raw/"]));
    bucket.admit(&ctx);
    assert_eq!(line(&ctx, TOTALS).await, "a,1.0;b,5.0");
    folder.write("lab/raw/a.mgf", mgf(20));
    assert_eq!(line(&ctx, TOTALS).await, "a,20.0;b,5.0");
}

#[test]
fn a_second_query_on_the_web_asks_only_for_the_version() {
    let folder = Folder::new();
    folder.write("a.mgf", mgf(1).repeat(4000));
    let web = Web::serve(folder.root());
    let source = format!("{}/a.mgf", web.url);
    assert_eq!(totals(&source).0, "a,4000.0");
    web.take_log();
    assert_eq!(totals(&source).0, "a,4000.0");
    assert_eq!(web.take_log().len(), 1);
}

//! `convert` on whole folders.

use rstest::rstest;

use crate::support::acquisitions::mgf;
use crate::support::*;

/// The exit status of `convert raw study`, and what it said.
fn convert(folder: &Folder, options: &[&str]) -> (i32, String) {
    let output = program().current_dir(folder.root()).args(["convert", "raw", "study"]).args(options).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
}

#[track_caller]
fn assert_ends(folder: &Folder, options: &[&str], [converted, skipped, failed]: [u32; 3]) -> String {
    let (status, said) = convert(folder, options);
    assert_has(
        &said,
        &[&format!("study: {converted} converted, {skipped} skipped as done already, {failed} failed\n")],
    );
    assert_eq!(status, i32::from(failed > 0), "{said}");
    said
}

fn outputs(folder: &Folder) -> Vec<String> {
    let study = folder.root().join("study");
    files_below(&study).iter().map(|file| text(file.strip_prefix(&study).unwrap())).collect()
}

fn totals(folder: &Folder) -> String {
    block_on(line(&over(&[folder.path("study")]), "SELECT run, sum(intensity) FROM points GROUP BY 1 ORDER BY 1"))
}

#[test]
fn every_run_gets_an_archive_in_its_subfolder() {
    let folder = Folder::new();
    folder.write("raw/a.mgf.gz", gzip(&mgf(1)));
    folder.write("raw/notes.txt", "no run");
    timstof::write_run(&folder, "raw/day=2/b.d", &[(0, &[(0, 9000, 2)])], "");
    succeeds(&["convert", &folder.write("c.mgf", mgf(3)), &folder.path("raw/c.mzpeak")]);
    assert_ends(&folder, &[], [3, 0, 0]);
    assert_eq!(outputs(&folder), ["a.mzpeak", "c.mzpeak", "day=2/b.mzpeak"]);
    assert_eq!(totals(&folder), "a,1.0;b,2.0;c,3.0");
}

#[test]
fn a_second_time_converts_only_what_is_new_or_changed() {
    let folder = Folder::new();
    folder.write("raw/a.mgf", mgf(1));
    folder.write("raw/b.mgf", mgf(2));
    assert_ends(&folder, &[], [2, 0, 0]);
    assert_ends(&folder, &[], [0, 2, 0]);
    folder.write("raw/b.mgf", mgf(5));
    folder.write("raw/c.mgf", mgf(3));
    assert_ends(&folder, &[], [2, 1, 0]);
    assert_eq!(totals(&folder), "a,1.0;b,5.0;c,3.0");
    assert_ends(&folder, &["--force"], [3, 0, 0]);
}

#[test]
fn bad_runs_are_named_and_the_others_converted() {
    let folder = Folder::new();
    folder.write("raw/a.mzML", "<mzML><run>");
    folder.write("raw/b.mgf", mgf(2));
    folder.write("raw/c.raw", "vendor");
    folder.write("raw/d.mgf", "");
    let said = assert_ends(&folder, &[], [1, 0, 3]);
    assert_has(&said, &["error: raw/a.mzML: ", "error: raw/c.raw: ", "msconvert", "error: raw/d.mgf: "]);
    assert_eq!(outputs(&folder), ["b.mzpeak"]);
}

#[test]
fn the_archive_of_another_folders_run_of_that_name_is_kept() {
    let folder = Folder::new();
    folder.write("earlier/a.mgf", mgf(1));
    succeeds(&["convert", &folder.path("earlier"), &folder.path("study")]);
    folder.write("raw/a.mgf", mgf(2));
    assert_has(&assert_ends(&folder, &[], [0, 0, 1]), &["study/a.mzpeak: ", "another file", "--force"]);
    assert_eq!(totals(&folder), "a,1.0");
}

#[test]
fn other_options_do_not_count_as_done() {
    let folder = Folder::new();
    folder.write("raw/a.mgf", mgf(1));
    assert_ends(&folder, &["--intensity", "pic"], [1, 0, 0]);
    assert_has(&assert_ends(&folder, &[], [0, 0, 1]), &["other options", "intensity=pic"]);
}

#[rstest]
fn an_output_that_is_no_archive_does_not_count_as_done(#[values("", "PK cut short")] content: &str) {
    let folder = Folder::new();
    folder.write("raw/a.mgf", mgf(1));
    folder.write("study/a.mzpeak", content);
    assert_has(&assert_ends(&folder, &[], [0, 0, 1]), &["study/a.mzpeak: it exists already", "--force"]);
}

#[test]
fn an_archive_that_was_made_singly_counts_as_done_while_it_is_newer() {
    let folder = Folder::new();
    folder.write("study/notes.txt", "");
    succeeds(&["convert", &folder.write("raw/a.mgf", mgf(1)), &folder.path("study/a.mzpeak")]);
    assert_has(&assert_ends(&folder, &[], [0, 1, 0]), &["warning: study/a.mzpeak: it is newer"]);
    let archive = std::fs::File::options().write(true).open(folder.path("study/a.mzpeak")).unwrap();
    archive.set_modified(std::time::UNIX_EPOCH).unwrap();
    assert_has(&assert_ends(&folder, &[], [0, 0, 1]), &["is older than raw/a.mgf"]);
}

#[test]
fn of_two_runs_with_one_name_the_fuller_format_gets_it() {
    let folder = Folder::new();
    succeeds(&["convert", &folder.write("raw/a.mgf", mgf(1)), &folder.path("raw/a.mzML")]);
    folder.write("raw/a.mgf", mgf(2));
    assert_ends(&folder, &[], [2, 0, 0]);
    assert_eq!(totals(&folder), "a,1.0;a.mgf,2.0");
}

#[rstest]
fn outputs_inside_the_folder_are_no_inputs_next_time(#[values("", "archives")] output: &str) {
    let folder = Folder::new();
    folder.write("a.mgf", mgf(1));
    for ending in ["1 converted, 0 skipped", "0 converted, 1 skipped"] {
        assert_has(&succeeds(&["convert", &folder.path(""), &folder.path(output)]).1, &[ending]);
    }
    assert_eq!(files_below(folder.root()).len(), 2);
}

#[test]
fn an_archive_has_the_same_bytes_on_any_number_of_threads() {
    let folder = Folder::new();
    let (source, _) = spectra::write(&spectra::records(3, 3000), Default::default());
    succeeds(&["convert", &folder.write("a.mzpeak", source), &folder.path("a.mzML")]);
    let on = |threads: &str| {
        let output = folder.path(&format!("{threads}.mzpeak"));
        succeeds(&["convert", &folder.path("a.mzML"), &output, "--threads", threads, "--row-group-size", "64K"]);
        std::fs::read(output).unwrap()
    };
    let alone = on("1");
    assert!(alone == on("2") && alone == on("7"));
}

//! Folders as they are on lab machines: with broken links, odd names and closed doors.

use std::ffi::OsStr;
use std::fs::{File, Permissions};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::os::unix::process::CommandExt;

use rstest::rstest;

use crate::support::spectra::archive;
use crate::support::*;

const RUNS: &str = "SELECT string_agg(run, ' ' ORDER BY run) AS runs FROM runs";

fn study() -> Folder {
    let folder = Folder::new();
    folder.write("a.mzpeak", archive(1, 3));
    folder.write("batch/b.mzpeak", archive(2, 3));
    folder
}

#[rstest]
fn a_broken_link_that_may_hide_runs_is_a_bad_source(
    #[values("c.mzpeak", "batch/c.mzpeak", "share", "batch.2024")] name: &str,
    #[values("", "*", "**/*.mzpeak")] pattern: &str,
) {
    let folder = study();
    symlink("/unmounted/share", folder.path(name)).unwrap();
    let args = [&folder.path(pattern), "--format=csv", "-c", RUNS];
    assert_has(&fails(&args), &[name, "a link to /unmounted/share"]);
    let (runs, said) = succeeds(&[&args[..], &["--skip-bad-sources"]].concat());
    assert_eq!(runs, "runs\na b\n");
    assert_has(&said, &["left out", name]);
}

#[test]
fn check_and_index_name_a_broken_link() {
    let folder = study();
    symlink("nowhere", folder.path("c.mzpeak")).unwrap();
    for args in
        [&["check", &folder.path("")][..], &["index", "--study", &folder.path("")], &["info", &folder.path("c.mzpeak")]]
    {
        assert_has(&fails(args), &["c.mzpeak", "a link to nowhere"]);
    }
}

#[rstest]
fn unrelated_entries_are_passed_over(#[values("", "*", "**/*.mzpeak")] pattern: &str) {
    let folder = study();
    let odd = |name: &[u8]| folder.root().join(OsStr::from_bytes(name));
    File::create(odd(b"Icon\r")).unwrap();
    symlink("..", folder.path("batch/up")).unwrap();
    symlink("nowhere", folder.path(".lock")).unwrap();
    // macOS allows only UTF-8.
    if cfg!(target_os = "linux") {
        std::fs::create_dir(odd(b"M\xfcller")).unwrap();
        File::create(odd(b"M\xfcller/r\xe9sum\xe9.txt")).unwrap();
    }
    assert_eq!(
        succeeds(&[&folder.path(pattern), "--format=csv", "-c", RUNS]),
        ("runs\na b\n".to_owned(), String::new())
    );
    succeeds(&["index", "--study", &folder.path("")]);
}

#[test]
fn a_broken_link_with_the_name_of_another_file_gets_a_warning() {
    let folder = study();
    symlink("nowhere", folder.path("notes.txt")).unwrap();
    assert_has(&succeeds(&[&folder.path(""), "-c", RUNS]).1, &["warning", "notes.txt"]);
}

#[rstest]
fn a_run_under_a_name_that_cannot_be_used_is_a_bad_source(
    #[values("c\r.mzpeak", "new\tbatch/c.mzpeak")] name: &str,
    #[values("", "**/*.mzpeak")] pattern: &str,
) {
    let folder = study();
    folder.write(name, archive(3, 3));
    assert_has(&fails(&[&folder.path(pattern), "-c", RUNS]), &[".mzpeak", "rename it"]);
}

#[rstest]
#[case("lost+found", Some(0), "")]
#[case(".Trash-1000", Some(0), "")]
#[case("_mzindex", Some(0), "warning")]
#[case("private", Some(1), "private: the folder cannot be listed")]
fn a_closed_folder_fails_the_study_only_if_it_may_hold_runs(
    #[case] name: &str,
    #[case] status: Option<i32>,
    #[case] says: &str,
) {
    let folder = study();
    std::fs::create_dir(folder.path(name)).unwrap();
    let allow =
        |name: &str, mode: u32| std::fs::set_permissions(folder.path(name), Permissions::from_mode(mode)).unwrap();
    allow("", 0o755);
    allow(name, 0);
    for pattern in ["", "**/*.mzpeak"] {
        let mut command = program();
        if folder.root().metadata().unwrap().uid() == 0 {
            // No folder is closed to root. Another user may not get to the program by its path, but can from its folder.
            let program = std::path::Path::new(env!("CARGO_BIN_EXE_mzpeak-sql"));
            std::fs::hard_link(program, folder.path(".program"))
                .or_else(|_| std::fs::copy(program, folder.path(".program")).map(drop))
                .unwrap();
            command = std::process::Command::new(folder.path(".program"));
            command.env_clear().uid(65534);
        }
        let output = command.args([&folder.path(pattern), "-c", RUNS]).output().unwrap();
        let _ = std::fs::remove_file(folder.path(".program"));
        let said = String::from_utf8(output.stderr).unwrap();
        assert_eq!((output.status.code(), said.is_empty()), (status, says.is_empty()), "{said}");
        assert_has(&said, &[says]);
    }
    allow(name, 0o755);
}

#[tokio::test]
async fn an_open_session_sees_a_rewrite_that_keeps_size_and_date() {
    let folder = Folder::new();
    let mut versions = [archive(1, 3), archive(2, 6)];
    // A ZIP's comment, whose length is in its last two bytes, evens them out.
    let size = versions[1].len();
    let (length, padding) = (versions[0].len(), size - versions[0].len());
    versions[0][length - 2..].copy_from_slice(&u16::try_from(padding).unwrap().to_le_bytes());
    versions[0].resize(size, b' ');
    let path = folder.write("a.mzpeak", &versions[0]);
    let ctx = over(&[folder.path("")]);
    assert_eq!(line(&ctx, "SELECT count(*) FROM spectra").await, "3");

    // The clock that dates a change moves in steps of some milliseconds.
    std::thread::sleep(std::time::Duration::from_millis(20));
    let mut file = File::options().write(true).open(path).unwrap();
    let date = file.metadata().unwrap().modified().unwrap();
    file.write_all(&versions[1]).unwrap();
    file.set_modified(date).unwrap();
    assert_eq!(line(&ctx, "SELECT count(*) FROM spectra").await, "6");
}

//! No statement writes over what it reads or over an archive, and no spectrum is taken from the wrong archive.

use datafusion_mzpeak::Location;
use datafusion_mzpeak::write::export_spectra;
use rstest::rstest;

use crate::support::servers::S3;
use crate::support::spectra::archive;
use crate::support::*;

/// A folder with one of everything that can be read.
fn inputs() -> Folder {
    let folder = Folder::new();
    for name in ["run.mzpeak", "other.mzpeak", "other.zip"] {
        folder.write(name, archive(1, 3));
    }
    for name in ["t.csv", "parts/t.csv"] {
        folder.write(name, "name,mz\na,300\n");
    }
    zip::ZipArchive::new(std::io::Cursor::new(archive(1, 3))).unwrap().extract(folder.path("unpacked")).unwrap();
    folder.write("bare.parquet", std::fs::read(folder.path("unpacked/spectra_data.parquet")).unwrap());
    folder
}

fn run_in(folder: &Folder, args: &[&str]) -> (Option<i32>, String) {
    let output = program().current_dir(folder.root()).args(args).output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

#[track_caller]
fn assert_spares(folder: &Folder, file: &str, args: &[&str]) {
    let before = std::fs::read(folder.path(file)).unwrap();
    let (status, said) = run_in(folder, args);
    assert_eq!(status, Some(1), "{said}");
    assert_has(&said, &["never written over"]);
    assert_eq!(std::fs::read(folder.path(file)).unwrap(), before);
}

const EXTERNAL: &str = "CREATE EXTERNAL TABLE e STORED AS CSV LOCATION 't.csv'";

#[rstest]
#[case::its_archive("run.mzpeak", "", "SELECT run FROM spectra")]
#[case::another_archive("other.mzpeak", "", "SELECT 1")]
#[case::an_archive_under_another_name("other.zip", "", "SELECT 1")]
#[case::a_member("unpacked/spectra_data.parquet", "", "SELECT 1")]
#[case::the_index_of_members("unpacked/mzpeak_index.json", "", "SELECT 1")]
#[case::a_member_by_itself("bare.parquet", "", "SELECT mz FROM read_mzpeak('bare.parquet')")]
#[case::an_external_table("t.csv", EXTERNAL, "SELECT count(*) FROM e")]
#[case::one_that_is_optimized_away("t.csv", EXTERNAL, "SELECT * FROM e LIMIT 0")]
#[case::one_in_a_subquery("t.csv", EXTERNAL, "SELECT (SELECT max(mz) FROM e)")]
#[case::one_with_the_targets("t.csv", EXTERNAL, "SELECT * FROM quantify('e')")]
#[case::a_folder_of_files(
    "parts/t.csv",
    "CREATE EXTERNAL TABLE e STORED AS CSV LOCATION 'parts/'; CREATE VIEW v AS FROM e",
    "SELECT * FROM v"
)]
#[case::a_stream(
    "t.csv",
    "CREATE UNBOUNDED EXTERNAL TABLE e (name TEXT) STORED AS CSV LOCATION 't.csv'",
    "SELECT * FROM e"
)]
fn a_result_spares(#[case] file: &str, #[case] setup: &str, #[case] query: &str) {
    let folder = inputs();
    for explained in ["", "EXPLAIN ANALYZE "] {
        assert_spares(
            &folder,
            file,
            &["run.mzpeak", "-c", setup, "-c", &format!("{explained}COPY ({query}) TO '{file}' STORED AS CSV")],
        );
    }
    assert_spares(&folder, file, &["run.mzpeak", "-c", setup, "-c", query, "--format=csv", "-o", file]);
}

#[test]
fn copy_spares_a_table_in_memory_and_its_own_script() {
    let folder = inputs();
    assert_spares(&folder, "t.csv", &["--table", "t=t.csv", "-c", "COPY t TO './t.csv'"]);
    folder.write("q.sql", "COPY (SELECT 1) TO 'q.sql' STORED AS CSV");
    assert_spares(&folder, "q.sql", &["-f", "q.sql"]);
}

#[cfg(unix)]
#[test]
fn a_link_hides_no_input() {
    let folder = inputs();
    std::os::unix::fs::symlink("t.csv", folder.path("link.svg")).unwrap();
    assert_spares(&folder, "t.csv", &["-c", EXTERNAL, "-c", "SELECT mz, mz AS y FROM e", "--plot", "link.svg"]);
    std::os::unix::fs::symlink(".", folder.path("here")).unwrap();
    assert_spares(&folder, "t.csv", &["-c", EXTERNAL, "-c", "COPY e TO 'here/t.csv'"]);
}

#[test]
fn insert_appends_to_no_archive() {
    let stream = "CREATE UNBOUNDED EXTERNAL TABLE e (n INT) STORED AS CSV LOCATION 'other.zip'";
    assert_spares(&inputs(), "other.zip", &["-c", stream, "-c", "INSERT INTO e VALUES (1)"]);
}

#[test]
fn what_a_statement_does_not_read_may_be_replaced() {
    let folder = inputs();
    let script = format!(
        "{EXTERNAL}; FROM e; COPY (SELECT 7 AS n) TO 't.csv'; COPY (SELECT 1) TO 'unpacked/notes.csv';
         CREATE EXTERNAL TABLE p STORED AS CSV LOCATION 'parts/'; INSERT INTO p FROM p; INSERT INTO m FROM m"
    );
    assert_eq!(run_in(&folder, &["--table", "m=parts/t.csv", "-c", &script]), (Some(0), String::new()));
    assert_eq!(std::fs::read_to_string(folder.path("t.csv")).unwrap(), "n\n7\n");
    assert_eq!(std::fs::read_dir(folder.path("parts")).unwrap().count(), 2);
}

#[test]
fn an_empty_file_may_be_replaced() {
    let folder = Folder::new();
    let file = folder.write("empty.csv", "");
    succeeds(&["-c", "SELECT 7 AS n", "-o", &file]);
    assert_eq!(std::fs::read_to_string(file).unwrap(), "n\n7\n");
}

#[tokio::test]
async fn a_copy_is_refused_beneath_other_steps_too() {
    let folder = inputs();
    let copy =
        session().sql(&format!("COPY (SELECT 1) TO '{}' STORED AS CSV", folder.path("run.mzpeak"))).await.unwrap();
    assert_has(&copy.limit(0, Some(1)).unwrap().collect().await.unwrap_err().to_string(), &["never written over"]);
}

/// Two studies, each with a run `a`.
fn namesakes() -> Folder {
    let folder = Folder::new();
    folder.write("x/a.mzpeak", archive(1, 3));
    folder.write("y/a.mzpeak", archive(2, 3));
    folder.write("ids.csv", "run,spectrum_index\na,1\n");
    folder
}

fn exported(folder: &Folder, args: &[&str]) -> Result<String, String> {
    match run_in(folder, &[args, &["--table", "ids=ids.csv", "-o", "out.mgf"]].concat()) {
        (Some(0), _) => Ok(std::fs::read_to_string(folder.path("out.mgf")).unwrap()),
        (_, said) => Err(said),
    }
}

#[rstest]
#[case::table_function("y", "SELECT * FROM read_mzpeak('y/', 'spectra') WHERE spectrum_index = 1")]
#[case::external_table(
    "y",
    "CREATE EXTERNAL TABLE e STORED AS MZPEAK LOCATION 'y/' OPTIONS ('table' 'spectra'); SELECT * FROM e WHERE spectrum_index = 1"
)]
#[case::grouped(
    "y",
    "SELECT run, min(spectrum_index) + 1 AS spectrum_index FROM read_mzpeak('y/', 'spectra') GROUP BY run"
)]
#[case::chosen_by_the_other(
    "y",
    "SELECT y.* FROM spectra x JOIN read_mzpeak('y/', 'spectra') y ON x.id = y.id WHERE x.spectrum_index = 1"
)]
#[case::choosing_by_the_other(
    "x",
    "SELECT x.* FROM spectra x JOIN read_mzpeak('y/', 'spectra') y ON x.id = y.id WHERE x.spectrum_index = 1"
)]
#[case::a_list("x", "FROM read_mzpeak('y/', 'runs'); FROM ids")]
fn a_spectrum_comes_from_the_archive_of_its_row(#[case] study: &str, #[case] script: &str) {
    let folder = namesakes();
    let [x, y] = ["x", "y"].map(|study| exported(&folder, &[study, "-c", "FROM ids"]).unwrap());
    assert_ne!(x, y);
    assert_eq!(exported(&folder, &["x", "-c", script]).unwrap(), if study == "x" { x } else { y });
}

#[test]
fn spectra_are_exported_without_sources() {
    let query = "SELECT * FROM read_mzpeak('y/', 'spectra') WHERE spectrum_index = 1";
    assert_has(&exported(&namesakes(), &["-c", query]).unwrap(), &["TITLE=a."]);
}

#[rstest]
#[case::union(
    "SELECT run, spectrum_index FROM spectra UNION ALL SELECT run, spectrum_index FROM read_mzpeak('y/', 'spectra')"
)]
#[case::copy_in_memory("CREATE TABLE hits AS SELECT run, spectrum_index FROM read_mzpeak('y/', 'spectra'); FROM hits")]
fn a_row_that_may_be_of_two_archives_is_refused(#[case] script: &str) {
    assert_has(&exported(&namesakes(), &["x", "-c", script]).unwrap_err(), &["x/a.mzpeak", "y/a.mzpeak"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn spectra_go_to_a_new_object_but_not_over_an_archive() {
    let root = Folder::new();
    root.write("lab/zipped.mgf", archive(1, 3));
    let ctx = over(&[sample()]);
    S3::serve(root.root(), false).admit(&ctx);
    let export = async |name: &str, replaces: bool| {
        let hits = ctx.sql("SELECT * FROM spectra WHERE ms_level = 2").await.unwrap();
        export_spectra(&ctx, hits, &Location::parse(&format!("s3://lab/{name}")).unwrap(), replaces).await
    };
    assert_eq!(export("hits.mgf", false).await.unwrap(), 58);
    assert_eq!(export("hits.mgf", true).await.unwrap(), 58);
    assert_has(&export("zipped.mgf", true).await.unwrap_err().to_string(), &["never written over"]);
}

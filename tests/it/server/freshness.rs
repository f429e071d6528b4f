//! What a query sees while runs come, change and go.

use std::time::Duration;

use serde_json::json;

use crate::support::served::*;
use crate::support::spectra::archive;
use crate::support::*;

const SPECTRA: &str = "SELECT run, count(*) FROM spectra GROUP BY run ORDER BY run";
const LISTINGS: &str = "mzpeak_listings_total";
const HOUR: Duration = Duration::from_secs(3600);

fn study() -> Folder {
    let folder = Folder::new();
    folder.write("study/a.mzpeak", archive(1, 5));
    folder.write("samples.csv", "run,dose\na,1\n");
    folder
}

fn serve(folder: &Folder, refresh: Duration) -> Served {
    Served::with(&engine_of(&[folder.path("study")]), |options| {
        (options.refresh, options.tables) = (refresh, vec![("samples".into(), folder.path("samples.csv"))]);
    })
}

#[test]
fn the_first_query_after_the_stated_time_sees_every_change() {
    let (folder, refresh) = (study(), Duration::from_millis(200));
    let served = serve(&folder, refresh);
    folder.write("study/b.mzpeak", archive(2, 6));
    folder.write("samples.csv", "run,dose\na,1\nb,2\n");
    std::thread::sleep(refresh);
    assert_eq!(served.line("SELECT run, dose FROM runs JOIN samples USING (run) ORDER BY run"), "a,1;b,2");
    std::fs::remove_file(folder.path("study/a.mzpeak")).unwrap();
    folder.write("study/b.mzpeak", archive(3, 7));
    std::thread::sleep(refresh);
    assert_eq!(served.line(SPECTRA), "b,7");
}

#[test]
fn queries_within_that_time_list_nothing() {
    let folder = study();
    let served = serve(&folder, HOUR);
    folder.write("study/b.mzpeak", archive(2, 6));
    for sql in [SPECTRA, "SELECT count(*) FROM xic(500)", "SELECT count(*) FROM points JOIN runs USING (run)"] {
        served.line(sql);
    }
    assert_eq!((served.line(SPECTRA), served.metric(LISTINGS)), ("a,5".to_owned(), 1));
}

#[test]
fn a_query_that_meets_a_replaced_run_begins_again() {
    let folder = Folder::new();
    folder.write("study/a.mzpeak", archive(1, 300));
    folder.write("samples.csv", "run\na\n");
    let served = serve(&folder, HOUR);
    let file = folder.write("study/a.mzpeak", archive(2, 200));
    let sql = "SELECT count(*), count(DISTINCT spectrum_index) FROM points";
    assert_eq!(served.line(sql), block_on(line(&over(&[file]), sql)));
    assert_eq!(served.metric(LISTINGS), 2);
}

#[test]
fn a_streaming_query_keeps_its_snapshot() {
    let folder = study();
    let served = serve(&folder, Duration::ZERO);
    let sql = "SELECT run, value FROM runs, range(1000000) UNION ALL SELECT run, -1 FROM spectra";
    let mut pending = served.begin("csv", &json!({ "sql": sql }));
    let head = pending.head();
    folder.write("study/b.mzpeak", archive(2, 6));
    assert_eq!(served.line(SPECTRA), "a,5;b,6");
    let answer = pending.rest(head);
    assert_eq!(
        (answer.is_whole, answer.text().matches("\na,").count(), answer.text().contains("\nb,")),
        (true, 1_000_005, false)
    );
}

#[test]
fn a_file_that_is_still_being_copied_is_left_out_with_a_warning() {
    let folder = study();
    let served = serve(&folder, Duration::ZERO);
    let whole = archive(2, 6);
    folder.write("study/b.mzpeak", &whole[..whole.len() / 2]);
    folder.write("study/c.mzpeak", archive(3, 7));
    assert_eq!(served.line(SPECTRA), "a,5;c,7");
    assert_has(&served.ask(SPECTRA).warnings()[0], &["left out", "b.mzpeak"]);
    folder.write("study/b.mzpeak", &whole);
    assert_eq!((served.line(SPECTRA), served.ask(SPECTRA).warnings()), ("a,5;b,6;c,7".to_owned(), Vec::new()));
}

#[test]
fn a_served_run_or_table_that_goes_bad_is_never_dropped_in_silence() {
    let folder = study();
    folder.write("study/b.mzpeak", archive(2, 6));
    let served = serve(&folder, Duration::ZERO);
    folder.write("samples.csv", "");
    assert_eq!(served.line("FROM samples"), "a,1");
    assert_has(&served.ask("FROM samples").warnings()[0], &["as it was last read", "samples.csv: the file is empty"]);
    folder.write("study/b.mzpeak", "damaged");
    let answer = served.ask("SELECT count(*) FROM points");
    assert_has(&answer.warnings().concat(), &["listing them fails now", "b.mzpeak"]);
    answer.assert_fails(409, "b.mzpeak");
}

#[test]
fn indexes_are_read_and_one_that_is_rebuilt_is_found_again() {
    let folder = study();
    for (seed, name) in ["b", "c", "d"].into_iter().enumerate() {
        folder.write(&format!("study/{name}.mzpeak"), archive(seed as u64, 200));
    }
    let index = |more: &[&str]| succeeds(&[&["index", "--study", &folder.path("study")], more].concat());
    index(&[]);
    let served = serve(&folder, HOUR);
    let sql = "SELECT run, count(*) FROM points WHERE mz BETWEEN 300 AND 301 GROUP BY run ORDER BY run";
    let plan = || served.ask(&format!("EXPLAIN ANALYZE {sql}"));
    let expected = block_on(line(&over(&[folder.path("study")]), sql));
    assert_eq!((served.line(sql), plan().warnings()), (expected.clone(), Vec::new()));
    index(&["--force"]);
    assert_eq!(served.line(sql), expected);
    assert_eq!((plan().warnings(), served.metric(LISTINGS)), (Vec::new(), 2));
}

#[test]
fn every_kind_of_source_can_be_read_inside_the_fence() {
    let folder = Folder::new();
    let indexed = folder.write("indexed.mzpeak", archive(1, 200));
    succeeds(&["index", &indexed]);
    zip::ZipArchive::new(std::fs::File::open(sample()).unwrap()).unwrap().extract(folder.path("unpacked")).unwrap();
    let web = servers::Web::serve(folder.root());
    let sources = [indexed, folder.path("unpacked"), format!("{}/unpacked/", web.url), in_repository("examples/runs")];
    let served = Served::with(&engine_of(&sources), |_| {});
    for condition in ["true", "mz BETWEEN 464 AND 465"] {
        let sql = format!("SELECT run, count(*) FROM points WHERE {condition} GROUP BY run ORDER BY run");
        assert_eq!(
            (served.line(&sql), served.ask(&sql).warnings()),
            (block_on(line(&over(&sources), &sql)), Vec::new())
        );
    }
}

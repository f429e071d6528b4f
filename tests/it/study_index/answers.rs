//! What is answered from a study index, and that the answers are those of the archives.

use datafusion_mzpeak::write::{ArchiveWriter, DataArray, Record, WriteOptions};
use serde_json::json;

use super::*;
use crate::support::acquisitions::{survey, write_run};
use crate::support::foreign::{POINT, any_properties, generate, indexed, parquet, signal, stored, unzip};
use crate::support::spectra::{Random, records};

fn with_chromatogram() -> Vec<u8> {
    let mut writer = ArchiveWriter::new(WriteOptions::default(), &std::env::temp_dir()).unwrap();
    records(7, 90).into_iter().for_each(|record| writer.write_spectrum(record).unwrap());
    let arrays = vec![DataArray::time(vec![1.0, 2.0]), DataArray::intensity(vec![5.0, 6.0])];
    writer.write_chromatogram(Record { id: "TIC".to_owned(), arrays, ..Record::default() }).unwrap();
    let mut bytes = std::io::Cursor::new(Vec::new());
    writer.finish(&mut bytes).unwrap();
    bytes.into_inner()
}

/// Our writer's runs, other writers' in both layouts, and an unpacked one, in Hive folders.
fn mixed_study() -> Folder {
    let folder = Folder::new();
    let mut random = Random(5);
    for run in 0..4 {
        folder.write(&format!("batch={}/own{run}.mzpeak", run % 2), archive(run, 90));
        let properties = any_properties(&mut random, 200);
        let members = generate(&mut random, run < 2, 80, properties).members;
        folder.write(&format!("batch={}/foreign{run}.mzpeak", run % 2), stored(&members));
    }
    for (name, bytes) in unzip(&with_chromatogram()) {
        folder.write(&format!("batch=2/unpacked.mzpeak/{name}"), bytes);
    }
    folder
}

#[tokio::test]
async fn every_use_gives_the_rows_of_the_archives() {
    let folder = mixed_study();
    index(&folder.path("")).await;
    let pair = Pair::over(&[folder.path("")]).await;
    let more = [
        "SELECT count(*) FROM points WHERE mz BETWEEN 420 AND 430",
        "SELECT batch, sum(intensity) FROM points WHERE mz BETWEEN 420 AND 430 AND (batch = 1 OR time < 3) GROUP BY 1",
        "SELECT * FROM points WHERE (mz BETWEEN 200 AND 203 OR mz BETWEEN 700 AND 703) AND polarity = -1",
        "SELECT * FROM points WHERE mz BETWEEN 300 AND 310 AND 425 BETWEEN isolation_lower_mz AND isolation_upper_mz",
        "SELECT * FROM points WHERE mz BETWEEN 300 AND 305 AND ms_level = 2 AND 10 / (ms_level - 1) = 10",
        "SELECT run, mz, rank() OVER (PARTITION BY run, spectrum_index ORDER BY mz) FROM points WHERE mz BETWEEN 300 AND 312",
        "SELECT * FROM quantify('targets', 2000)",
        "SELECT * FROM xic('targets', 2000, 2)",
        "SELECT count(*) FROM spectra",
        "SELECT batch, location, size_bytes FROM runs",
    ];
    for sql in QUERIES.into_iter().chain(more) {
        assert!(pair.agree_on(sql).await > 0, "{sql}");
        assert_has(&plan(&pair.indexed, sql).await, &["read_from=study index"]);
        assert!(!plan(&pair.plain, sql).await.contains("study index"));
    }
    assert_eq!(pair.covered_runs().await, 9);
    assert_eq!(Analysis::of(&pair.indexed, QUERIES[3]).await.get("index_runs"), 9);
    assert_eq!(Analysis::of(&pair.indexed, QUERIES[4]).await.get("index_runs"), 9);
    pair.agree_on("SELECT * FROM information_schema.columns").await;
}

#[tokio::test]
async fn a_glob_a_subfolder_a_list_and_a_folder_above_find_it() {
    let folder = Folder::new();
    folder.copy_all(mixed_study().root());
    std::fs::create_dir(folder.path("study")).unwrap();
    for batch in ["batch=0", "batch=1", "batch=2"] {
        std::fs::rename(folder.path(batch), folder.path(&format!("study/{batch}"))).unwrap();
    }
    index(&folder.path("study")).await;
    for (sources, runs) in [
        (vec!["study/batch=1"], 4),
        (vec!["study/batch=2/"], 1),
        (vec!["study/*/own*.mzpeak"], 4),
        (vec!["study/*"], 9),
        (vec!["*/batch=0/*.mzpeak"], 4),
        (vec!["study/batch=0/own0.mzpeak", "study/batch=1/own1.mzpeak"], 2),
        (vec![""], 9),
    ] {
        let pair = Pair::over(&sources.iter().map(|source| folder.path(source)).collect::<Vec<_>>()).await;
        assert_eq!(pair.covered_runs().await, runs, "{sources:?}");
        pair.agree().await;
    }
}

#[tokio::test]
async fn archives_are_read_where_they_cost_less() {
    let folder = study_of(3, 1500);
    index(&folder.path("")).await;
    let ctx = over(&[folder.path("")]);
    assert_has(&plan(&ctx, WINDOW).await, &["read_from=study index"]);
    for sql in [
        "SELECT sum(intensity) FROM points WHERE mz > 150",
        "SELECT sum(intensity) FROM points WHERE mz BETWEEN 300 AND 500 AND spectrum_index = 3",
    ] {
        assert_has(&plan(&ctx, sql).await, &["read_from=archive"]);
    }
}

#[tokio::test]
async fn a_search_by_precursor_opens_only_the_runs_that_have_it() {
    let folder = study_of(3, 30);
    folder.write("sample.mzpeak", std::fs::read(sample()).unwrap());
    index(&folder.path("")).await;
    let pair = Pair::over(&[folder.path("")]).await;
    let sql = "SELECT * FROM points WHERE within_ppm(precursor_mz, 464.2504, 10)";
    assert!(pair.agree_on(sql).await > 0);
    assert_eq!(Analysis::of(&pair.indexed, sql).await.get("runs_read"), 1);
}

/// A run with the metadata column `note` of the given type, and spectra in either signal member or in both.
fn foreign_run(note: (&str, serde_json::Value)) -> Vec<u8> {
    let member = |spectra: &[u64], mz: f64| {
        let rows: Vec<_> =
            spectra.iter().map(|index| json!({"spectrum_index": index, "mz": mz, "intensity": 7})).collect();
        signal("point", POINT, &rows, Default::default(), None)
    };
    let columns = [("index", "UInt64"), ("spectrum_representation", "Utf8"), ("note", note.0), ("run_id", "Utf8")];
    let spectra: Vec<_> = (0..4)
        .map(|index| {
            let representation = if index == 0 { "MS:1000128" } else { "MS:1000127" };
            json!({"index": index, "spectrum_representation": representation, "note": note.1, "run_id": "theirs"})
        })
        .collect();
    let metadata = parquet(&columns.map(|(name, ty)| (name, ty.parse().unwrap())), &spectra, Default::default(), None);
    stored(&indexed(vec![
        ("data.parquet", "spectrum", "data arrays", member(&[0, 1, 2, 9], 100.0)),
        ("peaks.parquet", "spectrum", "peaks", member(&[2, 3], 101.0)),
        ("metadata.parquet", "spectrum", "metadata", metadata),
    ]))
}

#[tokio::test]
async fn points_and_peaks_each_keep_their_rule_for_spectra_in_two_members() {
    let folder = Folder::new();
    folder.write("a.mzpeak", foreign_run(("Int64", json!(1))));
    index(&folder.path("")).await;
    let ctx = over(&[folder.path("")]);
    for (table, expected) in
        [("points", "0,100.0;1,100.0;2,100.0;3,101.0;9,100.0"), ("peaks", "1,100.0;2,101.0;3,101.0")]
    {
        let sql = format!("SELECT spectrum_index, mz FROM {table} WHERE mz < 200 ORDER BY 1");
        assert_has(&plan(&ctx, &sql).await, &["read_from=study index"]);
        assert_eq!(line(&ctx, &sql).await, expected);
    }
}

#[tokio::test]
async fn a_column_has_the_type_that_the_queried_runs_give_it() {
    let folder = Folder::new();
    folder.write("numbers/a.mzpeak", foreign_run(("Int64", json!(9_007_199_254_740_993_i64))));
    folder.write("others/b.mzpeak", foreign_run(("Float64", json!(0.5))));
    folder.write("others/c.mzpeak", foreign_run(("Utf8", json!("text"))));
    index(&folder.path("")).await;
    let sql = "SELECT DISTINCT note, run_id FROM spectra ORDER BY 1";
    for (source, expected) in
        [("numbers", "9007199254740993,theirs"), ("", "0.5,theirs;9007199254740993,theirs;text,theirs")]
    {
        let ctx = over(&[folder.path(source)]);
        assert_has(&plan(&ctx, sql).await, &["read_from=study index"]);
        assert_eq!(line(&ctx, sql).await, expected);
    }
}

#[tokio::test]
async fn odd_values_and_arrays_of_some_runs_are_kept() {
    let folder = Folder::new();
    let mut mobile = survey(1.0, &[(0.0, 1.0), (100.0, f64::NAN), (1e300, 3.0)]);
    mobile.arrays.push(DataArray::new("MS:1002816", "mean ion mobility array", None, vec![0.7, 0.8, 0.9]));
    write_run(&folder, "mobile", &[mobile, Record { ms_level: None, time: None, ..survey(0.0, &[(100.0, 5.0)]) }]);
    write_run(&folder, "plain", &[survey(1.0, &[(100.0, 2.0)])]);
    write_run(&folder, "empty", &[]);
    assert_eq!(index(&folder.path("")).await.points, 5);
    let pair = Pair::over(&[folder.path("")]).await;
    for (condition, rows) in [("mz <= 100", 4), ("mz > 1e200", 1), ("mz = 0", 1), ("mz = 100 AND ms_level IS NULL", 1)]
    {
        let sql = format!("SELECT * FROM points WHERE {condition}");
        assert_has(&plan(&pair.indexed, &sql).await, &["read_from=study index"]);
        assert_eq!(pair.agree_on(&sql).await, rows);
    }
    pair.agree().await;
}

#[tokio::test]
async fn a_study_beyond_memory_with_an_ion_in_every_spectrum_is_sorted_in_pieces() {
    let folder = study_of(6, 300);
    let flat: Vec<Record> = (0..1500).map(|scan| survey(f64::from(scan), &[(405.0, f64::from(scan))])).collect();
    (0..6).for_each(|run| drop(write_run(&folder, &format!("flat{run}"), &flat)));
    succeeds(&["index", "--study", &folder.path(""), "--memory-limit", "2M"]);
    assert!(index_files(&folder, "points").len() > 6 && index_files(&folder, "spectra_by").len() > 1);
    let pair = Pair::over(&[folder.path("")]).await;
    pair.agree().await;
    let one = Analysis::of(&pair.indexed, "SELECT count(*) FROM points WHERE mz = 405 AND run = 'flat3'").await;
    let all = Analysis::of(&pair.indexed, "SELECT count(*) FROM points WHERE mz = 405").await;
    assert!(one.get("index_runs") == 1 && one.get("row_groups_read") < all.get("row_groups_read"));
    let xic = ["xic", &folder.path(""), "--mz", "405", "300", "--da", "4", "--format", "csv"];
    assert_eq!(succeeds(&[&xic[..], &["--memory-limit", "3M"]].concat()).0, succeeds(&xic).0);
}

#[test]
fn any_engine_reads_it_as_plain_parquet() {
    let folder = study_of(3, 60);
    succeeds(&["index", "--study", &folder.path("")]);
    let table = |name: &str, prefix: &str| {
        let copies = Folder::new();
        for (at, file) in index_files(&folder, prefix).iter().enumerate() {
            copies.write(&format!("{at}.parquet"), std::fs::read(file).unwrap());
        }
        (format!("CREATE EXTERNAL TABLE {name} STORED AS PARQUET LOCATION '{}'", copies.path("")), copies)
    };
    let (points, catalog) = (table("p", "points"), table("c", "catalog"));
    let totals = "count(*) AS n, min(mz) AS mz, sum(intensity) AS i, max(time) AS t, max(precursor_mz) AS p";
    let theirs = format!("SELECT path, {totals} FROM p JOIN c USING (run_id) WHERE in_points GROUP BY 1 ORDER BY 1");
    let ours = format!("SELECT run || '.mzpeak' AS path, {totals} FROM points GROUP BY 1 ORDER BY 1");
    assert_eq!(
        succeeds(&["-c", &points.0, "-c", &catalog.0, "-c", &theirs]).0,
        succeeds(&[&folder.path(""), "-c", &ours]).0
    );
}

//! Many runs as one set of tables.

use datafusion_mzpeak::write::{DataArray, WriteOptions};

use crate::support::foreign::{generate, stored};
use crate::support::spectra::{Random, archive, records, write};
use crate::support::*;

fn study() -> Folder {
    let (folder, mut with_mobility) = (Folder::new(), records(3, 2));
    let length = with_mobility[1].arrays[0].values.len();
    with_mobility[1].arrays.push(DataArray::new(
        "MS:1003006",
        "mean inverse reduced ion mobility array",
        None,
        vec![0.9; length],
    ));
    folder.write("batch=1/blank.mzpeak", archive(1, 6));
    folder.write("batch=2/blank.mzpeak", archive(2, 6));
    folder.write("batch=2/TIMS.MZPEAK", write(&with_mobility, WriteOptions::default()).0);
    for (name, bytes) in generate(&mut Random(4), false, 6, Default::default()).members {
        folder.write(&format!("batch=10/old.mzpeak/{name}"), bytes);
    }
    for other in ["notes.txt", "batch=1/._blank.mzpeak", "batch=1/sheet.parquet"] {
        folder.write(other, "not an archive");
    }
    folder
}

#[tokio::test]
async fn folders_and_globs_give_the_union_of_their_runs() {
    let folder = study();
    let all = "TIMS,2,0.9;batch=1/blank,1,NULL;batch=2/blank,2,NULL;old,10,NULL";
    for sources in
        [vec![""], vec!["*/*"], vec!["**/*.mzpeak"], vec!["batch=?", "batch=10/old.mzpeak", "batch=1/blank.mzpeak"]]
    {
        let ctx = over(&sources.iter().map(|source| folder.path(source)).collect::<Vec<_>>());
        assert_eq!(
            line(&ctx, "SELECT run, batch, max(ion_mobility) FROM points GROUP BY 1, 2 ORDER BY 1").await,
            all,
            "{sources:?}"
        );
    }
    assert_has(
        &try_rows(&over(&[folder.path("*.mzpeak")]), "SELECT * FROM runs").await.unwrap_err(),
        &["*.mzpeak: it matches no mzPeak archive"],
    );
}

#[tokio::test]
async fn run_and_hive_columns_prune() {
    let folder = study();
    let ctx = over(&[folder.path("")]);
    for (filter, runs) in [
        ("run = 'old'", 1),
        ("batch = 2", 2),
        ("(run LIKE 'T%' AND spectrum_index = 1) OR batch > 5", 2),
        ("run = 'none'", 0),
    ] {
        for table in ["points", "spectra"] {
            let analysis = Analysis::of(&ctx, &format!("SELECT * FROM {table} WHERE {filter}")).await;
            assert_eq!([analysis.get("runs_read"), analysis.get("runs_total")], [runs, 4], "{filter}");
        }
    }
}

#[test]
fn a_bad_archive_is_named_or_left_out_on_request() {
    let (folder, count) = (study(), "SELECT count(DISTINCT run) AS n FROM points");
    folder.write("cut.mzpeak", &archive(1, 6)[..500]);
    folder.write("lost.mzpeak/spectra_data.parquet", "PAR1");
    folder
        .write("hollow.mzpeak", stored(&foreign::indexed(vec![("d.parquet", "spectrum", "data_arrays", vec![0; 20])])));
    assert_has(&fails(&[&folder.path(""), "-c", count]), &["cut.mzpeak: the ZIP is cut short"]);
    let (result, warnings) =
        succeeds(&[&folder.path(""), "--format", "csv", "-c", "SET mzpeak.skip_bad_sources = true", "-c", count]);
    assert_eq!((&*result, warnings.matches("warning: left out").count()), ("n\n4\n", 3));
    assert_has(&warnings, &["cut.mzpeak", "lost.mzpeak", "hollow.mzpeak"]);
}

#[tokio::test]
async fn each_query_sees_the_sources_as_they_are_now() {
    let folder = Folder::new();
    let ctx = over(&[folder.write("a.mzpeak", archive(1, 3)).replace("a.mzpeak", "*.mzpeak")]);
    rows(
        &ctx,
        &format!("CREATE EXTERNAL TABLE t STORED AS MZPEAK LOCATION '{}' OPTIONS ('table' 'spectra')", folder.path("")),
    )
    .await;
    assert_eq!(line(&ctx, "SELECT count(*) FROM spectra UNION ALL SELECT count(*) FROM t").await, "3;3");
    folder.write("a.mzpeak", archive(1, 4));
    folder.write("b.mzpeak", archive(1, 5));
    assert_eq!(line(&ctx, "SELECT count(*) FROM spectra UNION ALL SELECT count(*) FROM t").await, "9;9");
}

//! The m/z index: the same answers, and no trust in one that is stale or damaged.

use proptest::prelude::*;

use crate::support::foreign::{any_properties, generate, stored};
use crate::support::spectra::{Random, archive};
use crate::support::*;

const WINDOW: &str = "SELECT count(*), sum(intensity), max(time) FROM points WHERE mz BETWEEN 400 AND 410";

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn indexed_answers_equal_unindexed_ones(seed: u64, is_chunked: bool) {
        let (mut random, folder) = (Random(seed), Folder::new());
        let properties = any_properties(&mut random, 200);
        let run = generate(&mut random, is_chunked, 500, properties);
        let path = folder.write("run.mzpeak", stored(&run.members));
        succeeds(&["index", &path]);
        block_on(async {
            let (indexed, plain) = (over(&[&path]), over(&[&path]));
            set(&plain, "use_index", false).await;
            let flanks: Vec<f64> = run.points.iter().filter(|point| point.2 == 0.0).map(|point| point.1).collect();
            let [a, b] = [0, 1].map(|_| flanks[random.below(flanks.len())]);
            for sql in [
                format!("SELECT * FROM points WHERE mz BETWEEN {a} AND {}", a + 2.0),
                format!("SELECT count(*) FROM points WHERE mz IN ({a}, {b})"),
                format!("SELECT spectrum_index, intensity FROM points WHERE within_ppm(mz, {b}, 900) AND time > 9"),
                format!("SELECT t.mz, p.* FROM points p JOIN (VALUES ({a}), ({b})) t(mz) ON abs(p.mz - t.mz) <= 1").replace("t.mz, p", "t.mz AS target, p"),
            ] {
                assert_eq!([Analysis::of(&indexed, &sql).await.get("index_runs"), Analysis::of(&plain, &sql).await.get("index_runs")], [1, 0], "{sql}");
                assert_eq!(sorted(&indexed, &sql).await, sorted(&plain, &sql).await, "{sql}");
            }
        });
    }
}

#[test]
fn the_index_follows_the_content_and_is_used_only_where_cheaper() {
    let (folder, bytes) = (Folder::new(), archive(1, 150));
    let path = folder.write("run.mzpeak", &bytes);
    assert_has(&succeeds(&["index", &path]).1, &["run.mzpeak.mzindex: ", " points"]);
    assert_eq!(
        (std::fs::read(&path).unwrap(), folder.names()),
        (bytes.clone(), vec!["run.mzpeak".to_owned(), "run.mzpeak.mzindex".to_owned()])
    );
    let copy = folder.write("elsewhere/other.mzpeak", &bytes);
    folder.write("elsewhere/other.mzpeak.mzindex", std::fs::read(format!("{path}.mzindex")).unwrap());
    let explain = |sql: &str| succeeds(&[&copy, "-c", &format!("EXPLAIN {sql}")]).0;
    assert_has(&explain(WINDOW), &["read_from=index"]);
    assert_has(&explain(&format!("{WINDOW} AND spectrum_index = 3")), &["read_from=archive"]);
    assert_has(&explain("SELECT sum(intensity) FROM points WHERE mz > 150"), &["read_from=archive"]);
    let plain = format!(
        "CREATE EXTERNAL TABLE points STORED AS PARQUET LOCATION '{}'",
        folder.write("plain.parquet", std::fs::read(format!("{path}.mzindex")).unwrap())
    );
    let totals = "SELECT count(*), min(mz), sum(intensity), max(spectrum_index) FROM points";
    assert_eq!(succeeds(&["-c", &plain, "-c", totals]).0, succeeds(&[&path, "-c", totals]).0);
}

#[test]
fn a_stale_damaged_or_newer_index_is_ignored_with_a_warning() {
    let folder = Folder::new();
    let (path, other) = (folder.write("run.mzpeak", archive(1, 150)), folder.write("other.mzpeak", archive(2, 150)));
    let expected = succeeds(&[&path, "-c", WINDOW]).0;
    succeeds(&["index", &path, &other]);
    let good = std::fs::read(format!("{path}.mzindex")).unwrap();
    let flipped =
        |places: &mut dyn Iterator<Item = usize>| places.fold(good.clone(), |mut bytes, at| (bytes[at] ^= 3, bytes).1);
    let version = good.windows(11).position(|text| text == b"\"version\":1").unwrap() + 10;
    for (index, cause) in [
        (std::fs::read(format!("{other}.mzindex")).unwrap(), "stale"),
        (good[..good.len() / 2].to_vec(), "cut short"),
        (flipped(&mut (10..good.len() * 8 / 10).step_by(97)), "a page does not match its checksum"),
        (flipped(&mut [good.len() - 20].into_iter()), "damaged"),
        (flipped(&mut [version].into_iter()), "format version 2"),
    ] {
        folder.write("run.mzpeak.mzindex", index);
        let (result, warning) = succeeds(&[&path, "-c", WINDOW]);
        assert_eq!(result, expected);
        assert_has(&warning, &["warning: ignored the m/z index", "run.mzpeak.mzindex", cause]);
        assert_has(&fails(&["check", &path]), &[cause]);
    }
}

#[test]
fn a_killed_build_leaves_nothing_that_is_trusted() {
    let folder = Folder::new();
    let path = folder.write("run.mzpeak", archive(1, 3000));
    let mut child = program().args(["index", &path]).spawn().unwrap();
    while folder.names().len() < 2 {
        std::thread::yield_now();
    }
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    let (plan, warnings) = succeeds(&[&text(folder.root()), "-c", &format!("EXPLAIN {WINDOW}")]);
    assert!(plan.contains("read_from=archive") && warnings.is_empty(), "{plan}{warnings}");
}

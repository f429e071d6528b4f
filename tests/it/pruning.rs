//! Pruning skips row groups, pages and chunks, and never changes an answer.

use parquet::file::properties::WriterProperties;
use proptest::prelude::*;
use rstest::rstest;
use serde_json::json;

use crate::support::foreign::{POINT, any_properties, generate, signal, stored};
use crate::support::spectra::{Random, archive};
use crate::support::*;

/// Predicates that aim at single points, flanks among them.
fn predicates(random: &mut Random, points: &[(u64, f64, f64)]) -> Vec<String> {
    let flanks: Vec<_> = points.iter().copied().filter(|point| point.2 == 0.0).collect();
    let mut pick = |from: &[(u64, f64, f64)]| from[random.below(from.len())];
    let extreme =
        |sign: f64| points.iter().map(|point| point.1).max_by(|a, b| (sign * a).total_cmp(&(sign * b))).unwrap();
    let ((spectrum, a, _), (_, b, _), (other, c, _), (_, d, _)) =
        (pick(&flanks), pick(&flanks), pick(points), pick(points));
    vec![
        format!("mz BETWEEN {} AND {}", a - 1e-7, a + 1e-7),
        format!("mz IN ({b}, {c}, {d}, {a}) OR mz >= {} OR mz <= {}", extreme(1.0), extreme(-1.0)),
        format!("mz = {c} AND intensity > 0"),
        format!("abs(mz - {d}) < 3 AND ms_level = 1"),
        format!("(spectrum_index = {spectrum} AND mz < {a}) OR (time > 3 AND within_ppm(mz, {c}, 20))"),
        format!("spectrum_index IN ({spectrum}, {other}) AND mz NOT BETWEEN {a} AND {}", a + 100.0),
        format!("time BETWEEN 1 AND 2.5 AND mz > {b}"),
        "intensity > 970".to_owned(),
        "intensity < 15".to_owned(),
        format!("intensity BETWEEN 400 AND 420 AND mz > {b}"),
    ]
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn pruned_answers_equal_unpruned_ones_and_both_readers_give_the_true_rows(seed: u64, is_chunked: bool) {
        let mut random = Random(seed);
        let properties = any_properties(&mut random, if is_chunked { 6 } else { 30 });
        let (run, folder) = (generate(&mut random, is_chunked, 20, properties), Folder::new());
        let path = folder.write("run.mzpeak", stored(&run.members));
        block_on(async {
            let (fast, plain) = (over(&[&path]), over(&[&path]));
            for setting in ["pruning", "page_reader", "reduce", "by_spectrum"] {
                set(&plain, setting, false).await;
            }
            let mut truth: Vec<Vec<f64>> = run.points.iter().map(|&(index, mz, intensity)| vec![index as f64, mz, intensity]).collect();
            truth.sort_by(|a, b| a.partial_cmp(b).unwrap());
            let total = [[truth.len() as f64, truth.iter().map(|point| point[2]).sum()]];
            for ctx in [&fast, &plain] {
                assert_eq!(numbers(ctx, "SELECT spectrum_index, mz, intensity FROM points ORDER BY 1, 2, 3").await, truth);
                assert_eq!(numbers(ctx, "SELECT count(*), sum(intensity) FROM points").await, total);
            }
            let mut queries: Vec<String> = predicates(&mut random, &run.points).iter().map(|filter| format!("SELECT * FROM points WHERE {filter}")).collect();
            let edge = run.points[random.below(run.points.len())].1;
            queries.push(format!("SELECT * FROM chunks WHERE mz_chunk_start <= {} AND mz_chunk_end >= {edge} AND spectrum_index > 3", edge + 9.0));
            queries.push(format!("SELECT count(*), sum(intensity) FROM peaks WHERE mz > {edge}"));
            queries.push("SELECT spectrum_index, sum(intensity), max(intensity) FROM points GROUP BY 1".to_owned());
            queries.push("SELECT count(*) FROM points WHERE intensity > 900".to_owned());
            queries.push("SELECT spectrum_index, mz, rank() OVER (PARTITION BY spectrum_index ORDER BY intensity) FROM points WHERE intensity > 300".to_owned());
            let unnested = "SELECT spectrum_index, unnest(mz), unnest(intensity) FROM spectrum_arrays ORDER BY 1, 2, 3";
            assert_eq!(numbers(&fast, unnested).await, truth);
            assert_eq!(line(&fast, "SELECT count(*), count(DISTINCT spectrum_index) FROM spectrum_arrays").await, "20,20");
            for sql in queries {
                assert_eq!(sorted(&fast, &sql).await, sorted(&plain, &sql).await, "{sql}");
            }
        });
    }
}

#[rstest]
#[case("spectrum_index = 150", 0.2, 0.01)]
#[case("spectrum_index IN (3, 150, 297)", 0.5, 0.02)]
#[case("time BETWEEN 10 AND 11", 0.3, 0.05)]
#[case("precursor_mz = 425 AND time < 5", 0.3, 0.05)]
#[case("polarity = -1 AND ms_level = 1 AND isolation_lower_mz IS NULL", 1.0, 0.25)]
#[case("within_ppm(mz, peptide_mz('YLYEIAR', 2), 10)", 1.0, 0.12)]
#[case("mz BETWEEN 200 AND 201 OR mz BETWEEN 700 AND 701", 1.0, 0.25)]
#[case("mz > 5000", 0.0, 0.0)]
#[tokio::test]
async fn predicates_skip_row_groups_pages_and_chunks(
    #[case] filter: &str,
    #[case] groups_and_pages: f64,
    #[case] chunks: f64,
) {
    let folder = Folder::new();
    let ctx = over(&[folder.write("run.mzpeak", archive(1, 300))]);
    let sql = format!("SELECT sum(mz), sum(intensity) FROM points WHERE {filter}");
    let pruned = Analysis::of(&ctx, &sql).await;
    assert!(pruned.get("row_groups_total") > 5);
    assert!(
        pruned.share("row_groups") <= groups_and_pages
            && pruned.share("pages") <= groups_and_pages
            && pruned.share("chunks") <= chunks,
        "{}",
        pruned.0
    );
    set(&ctx, "pruning", false).await;
    let whole = Analysis::of(&ctx, &sql).await;
    assert_eq!(["row_groups", "pages", "chunks"].map(|name| whole.share(name)), [1.0; 3]);
}

#[tokio::test]
async fn bound_parameters_and_chunk_bounds_prune() {
    let folder = Folder::new();
    let ctx = over(&[folder.write("run.mzpeak", archive(1, 90))]);
    let bound = ctx
        .sql("SELECT count(*) FROM points WHERE within_ppm(mz, $1, 10)")
        .await
        .unwrap()
        .with_param_values(vec![datafusion::common::ScalarValue::from(464.25)]);
    let analysis =
        Analysis(cells(&bound.unwrap().explain(false, true).unwrap().collect().await.unwrap()).concat().concat());
    assert!(analysis.share("chunks") < 0.12);
    let sql = "SELECT chunk_decode(chunk_encoding, mz_chunk_start, mz_chunk_values) FROM chunks WHERE spectrum_index < 10 AND mz_chunk_start <= 470 AND mz_chunk_end >= 450";
    let (analysis, found) = (Analysis::of(&ctx, sql).await, rows(&ctx, sql).await.len() as u64);
    assert!(found > 0 && analysis.get("chunks_read") == found && analysis.share("pages") < 0.5, "{}", analysis.0);
}

#[tokio::test]
async fn mz_skips_pages_of_the_point_layout() {
    let points: Vec<_> = (0..2000).map(|at| json!({ "spectrum_index": 0, "mz": 100 + at, "intensity": 1 })).collect();
    let properties = WriterProperties::builder()
        .set_write_batch_size(50)
        .set_data_page_row_count_limit(50)
        .set_max_row_group_row_count(Some(500))
        .build();
    let folder = Folder::new();
    let ctx = over(&[folder.write("bare.parquet", signal("point", POINT, &points, properties, None))]);
    let analysis = Analysis::of(&ctx, "SELECT sum(intensity) FROM points WHERE mz BETWEEN 810 AND 820").await;
    assert_eq!([analysis.get("row_groups_read"), analysis.get("pages_read"), analysis.get("pages_total")], [1, 3, 120]);
}

#[tokio::test]
async fn unwanted_columns_are_not_read_and_a_limit_stops_early() {
    let folder = Folder::new();
    let ctx = over(&[folder.write("run.mzpeak", archive(2, 900))]);
    let bytes = async |sql: &str| Analysis::of(&ctx, sql).await.get("bytes_read");
    bytes("SELECT * FROM points LIMIT 1").await;
    let both = bytes("SELECT sum(mz), sum(intensity) FROM points").await;
    assert!(bytes("SELECT sum(intensity) FROM points").await < both * 6 / 10);
    rows(&ctx, "SET datafusion.execution.batch_size = 100").await;
    assert!(bytes("SELECT mz, intensity FROM points LIMIT 5").await < both / 5);
}

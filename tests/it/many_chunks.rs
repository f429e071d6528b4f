//! Chunks are sized by their points, and many at once decode to what they give one by one.

use datafusion_mzpeak::write::{DataArray, Record, WriteOptions};
use proptest::prelude::*;
use rstest::rstest;

use crate::support::foreign::{any_properties, generate, stored};
use crate::support::spectra::{Random, records, small_pages, write};
use crate::support::*;

const QUERIES: [&str; 8] = [
    "spectrum_index, mz, intensity FROM points",
    "spectrum_index, intensity FROM points",
    "spectrum_index, count(*) FROM points GROUP BY 1",
    "spectrum_index, max(intensity) FROM points GROUP BY 1",
    "spectrum_index, mz, intensity FROM points WHERE intensity > 500",
    "spectrum_index, mz, intensity FROM peaks WHERE mz BETWEEN 250 AND 900 AND intensity < 50000",
    "spectrum_index, mz FROM points WHERE spectrum_index % 3 <> 1",
    "spectrum_index, mz, intensity FROM spectrum_arrays",
];

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn many_chunks_at_once_equal_one_by_one(seed: u64, kind in 0..4, chunk_points in 1..20_usize) {
        let mut random = Random(seed);
        let mut options = small_pages();
        (options.chunk_points, options.strip_zeros) = (Some(chunk_points), kind == 1);
        let properties = any_properties(&mut random, 40);
        let bytes = match kind {
            0 | 1 => write(&records(seed, 20), options).0,
            _ => stored(&generate(&mut random, true, 12, properties).members),
        };
        let folder = Folder::new();
        let source = [folder.write("a.mzpeak", bytes)];
        block_on(async {
            let (together, alone) = (over(&source), over(&source));
            set(&alone, "many_chunks", false).await;
            for sql in QUERIES.map(|query| format!("SELECT {query}")) {
                assert_eq!(sorted(&together, &sql).await, sorted(&alone, &sql).await, "{sql}");
            }
        });
    }
}

#[rstest]
#[case::by_default(50.0, None, 2)]
#[case::by_width_alone(50.0, Some(1), 60)]
#[case::with_a_chosen_width(100.0, None, 30)]
#[case::with_both(100.0, Some(60), 5)]
#[tokio::test]
async fn a_chunk_has_the_fewest_points(#[case] width: f64, #[case] points: Option<usize>, #[case] chunks: usize) {
    let mz: Vec<f64> = (0..300).map(|at| 100.0 + 10.01 * f64::from(at)).collect();
    let arrays = vec![DataArray::mz(mz), DataArray::intensity(vec![1.0; 300])];
    let mut options = WriteOptions::default();
    (options.chunk_width, options.chunk_points) = (width, points);
    let folder = Folder::new();
    let ctx = over(&[folder.write("a.mzpeak", write(&[Record { arrays, ..Record::default() }], options).0)]);
    assert_eq!(line(&ctx, "SELECT count(*) FROM points").await, "300");
    assert_eq!(Analysis::of(&ctx, "SELECT mz FROM points").await.get("chunks_total"), chunks as u64);
}

#[tokio::test]
async fn thin_runs_are_summed_up_from_their_study_index() {
    let folder = Folder::new();
    for run in 0..6 {
        folder.write(&format!("r{run}.mzpeak"), write(&records(run, 9), WriteOptions::default()).0);
    }
    succeeds(&["index", "--study", &folder.path("")]);
    let ctx = over(&[folder.path("")]);
    let sql = "SELECT run, ms_level, count(*), max(intensity) FROM points GROUP BY 1, 2";
    assert_eq!(Analysis::of(&ctx, sql).await.get("chunks_read"), 0);
    assert!(Analysis::of(&ctx, "SELECT mz FROM points").await.get("chunks_read") > 0);
    let from_index = sorted(&ctx, sql).await;
    set(&ctx, "use_index", false).await;
    assert_eq!(from_index, sorted(&ctx, sql).await);
}

//! Work that stays by spectrum: reduced aggregates, windows and groups, and `spectrum_arrays`.

use datafusion_mzpeak::write::Record;
use parquet::file::properties::WriterProperties;
use rstest::rstest;
use serde_json::json;

use crate::support::acquisitions::*;
use crate::support::foreign::{POINT, signal};
use crate::support::spectra::archive;
use crate::support::*;

const STRONGEST_FIVE: &str = "SELECT count(*), sum(intensity) FROM (
    SELECT intensity, row_number() OVER (PARTITION BY run, spectrum_index ORDER BY intensity DESC) AS place FROM points)
    WHERE place <= 5";

#[rstest]
#[case("SELECT run, time, sum(intensity) FROM points GROUP BY run, spectrum_index, time", "ReduceExec", "reduce")]
#[case("SELECT floor(mz), avg(intensity) FROM points WHERE intensity > 0 GROUP BY 1", "ReduceExec", "reduce")]
#[case(STRONGEST_FIVE, "BySpectrumExec", "by_spectrum")]
#[case("SELECT median(mz) FROM points GROUP BY run, spectrum_index", "BySpectrumExec", "by_spectrum")]
#[tokio::test]
async fn the_operator_is_planned_unless_it_is_switched_off(
    #[case] sql: &str,
    #[case] operator: &str,
    #[case] setting: &str,
) {
    let ctx = over(&[sample()]);
    let planned = plan(&ctx, sql).await;
    assert!(planned.contains(operator) && !planned.contains("SortExec"), "{planned}");
    set(&ctx, setting, false).await;
    assert!(!plan(&ctx, sql).await.contains(operator));
}

#[test]
fn a_window_by_spectrum_fits_in_little_memory() {
    let folder = Folder::new();
    let run = folder.write("run.mzpeak", archive(4, 3000));
    let limited = format!("SET datafusion.runtime.max_temp_directory_size = '1K'; {STRONGEST_FIVE}");
    let (found, _) = succeeds(&[&run, "--memory-limit", "6M", "--threads", "2", "-c", &limited]);
    assert_eq!(found, succeeds(&[&run, "-c", &format!("SET mzpeak.by_spectrum = false; {STRONGEST_FIVE}")]).0);
}

#[tokio::test]
async fn spectra_whose_rows_are_interleaved_still_come_whole() {
    let points: Vec<_> =
        (0..600).map(|at| json!({ "spectrum_index": at % 7, "mz": 100 + at, "intensity": at })).collect();
    let properties = WriterProperties::builder().set_write_batch_size(20).set_data_page_row_count_limit(20).build();
    let folder = Folder::new();
    let ctx = over(&[folder.write("bare.parquet", signal("point", POINT, &points, properties, None))]);
    assert_eq!(line(&ctx, STRONGEST_FIVE).await, format!("35,{}.0", (565..600).sum::<i32>()));
    assert_eq!(line(&ctx, "SELECT count(*), min(array_length(mz)) FROM spectrum_arrays").await, "7,85");
}

#[tokio::test]
async fn spectrum_arrays_has_a_row_for_each_spectrum_and_prunes() {
    let folder = Folder::new();
    let profile = Record { is_centroid: Some(false), ..survey(3.0, &[(5.0, 0.0), (6.0, 1.5)]) };
    let records = [survey(1.0, &[(100.0, 1.0), (900.0, 2.0)]), survey(2.0, &[]), profile];
    let ctx = over(&[write_run(&folder, "run", &records)]);
    let sql = "SELECT run, spectrum_index, time, mz, intensity FROM spectrum_arrays ORDER BY spectrum_index";
    assert_eq!(
        line(&ctx, sql).await,
        "run,0,1.0,[100.0, 900.0],[1.0, 2.0];run,1,2.0,[],[];run,2,3.0,[5.0, 6.0],[0.0, 1.5]"
    );
    assert_eq!(line(&ctx, "SELECT spectrum_index FROM spectrum_arrays WHERE time > 1 AND time < 3").await, "1");

    let ctx = over(&[folder.write("long.mzpeak", archive(1, 300))]);
    assert!(Analysis::of(&ctx, "SELECT mz FROM spectrum_arrays WHERE spectrum_index = 150").await.share("pages") < 0.2);
}

#[tokio::test]
async fn flanks_count_where_they_can_be_seen() {
    let folder = Folder::new();
    let record =
        Record { is_centroid: Some(false), ..survey(1.0, &[(99.9, 0.0), (100.0, -4.0), (100.1, -2.0), (100.2, 0.0)]) };
    let ctx = over(&[folder.write("run.mzpeak", spectra::write(&[record], spectra::small_pages()).0)]);
    for (call, expected) in [("sum", "-6.0"), ("max", "0.0"), ("avg", "-1.5"), ("count", "4")] {
        assert_eq!(line(&ctx, &format!("SELECT {call}(intensity) FROM points GROUP BY run")).await, expected);
    }
}

//! Bounds on intensity, stated or from a top-k, skip pages and keep every answer.

use datafusion_mzpeak::write::{DataArray, Record};
use rstest::rstest;

use crate::support::acquisitions::{survey, write_run};
use crate::support::spectra::{records, small_pages, write};
use crate::support::*;

/// A run whose first spectra are a hundred times as strong as the rest.
fn run(folder: &Folder, last: Option<Record>) -> String {
    let mut records = records(1, 600);
    records[..6].iter_mut().for_each(|record| record.arrays[1].values.iter_mut().for_each(|value| *value *= 100.0));
    records.extend(last);
    folder.write("run.mzpeak", write(&records, small_pages()).0)
}

#[rstest]
#[case("SELECT mz, intensity FROM points WHERE intensity > 200000")]
#[case("SELECT count(*) FROM points WHERE intensity BETWEEN 200000 AND 9000000")]
#[case("SELECT mz, intensity FROM points ORDER BY intensity DESC LIMIT 5")]
#[tokio::test]
async fn strong_points_are_found_in_few_pages(#[case] sql: &str) {
    let folder = Folder::new();
    let ctx = over(&[run(&folder, None)]);
    rows(&ctx, "SET datafusion.execution.target_partitions = 1").await;
    rows(&ctx, "SET datafusion.execution.batch_size = 256").await;
    let (found, pruned) = (sorted(&ctx, sql).await, Analysis::of(&ctx, sql).await);
    set(&ctx, "intensity_pruning", false).await;
    assert_eq!(found, sorted(&ctx, sql).await);
    let whole = Analysis::of(&ctx, sql).await;
    assert!(pruned.get("pages_read") * 10 < whole.get("pages_read") * 7, "{}\n{}", pruned.0, whole.0);
}

#[rstest]
#[case::nan(survey(99.0, &[(200.0, f64::NAN), (201.0, 1.0)]), "NaN")]
#[case::no_intensities(Record { arrays: vec![DataArray::mz(vec![200.0])], ..survey(99.0, &[]) }, "NULL")]
#[tokio::test]
async fn what_statistics_leave_out_still_sorts_first(#[case] last: Record, #[case] expected: &str) {
    let folder = Folder::new();
    let ctx = over(&[run(&folder, Some(last))]);
    rows(&ctx, "SET datafusion.execution.target_partitions = 1").await;
    rows(&ctx, "SET datafusion.execution.batch_size = 256").await;
    assert_eq!(line(&ctx, "SELECT intensity FROM points ORDER BY intensity DESC LIMIT 1").await, expected);
}

#[rstest]
#[tokio::test]
async fn a_nan_is_the_greatest_of_its_group_and_hides_no_least(#[values(true, false)] reduces: bool) {
    let folder = Folder::new();
    let records = [survey(1.0, &[(200.0, 2.0), (201.0, f64::NAN), (202.0, 3.0)]), survey(2.0, &[(200.0, 5.0)])];
    let ctx = over(&[write_run(&folder, "a", &records)]);
    set(&ctx, "reduce", reduces).await;
    let of = |key: &str| format!("SELECT min(intensity), max(intensity) FROM points GROUP BY {key} ORDER BY 1");
    assert_eq!(line(&ctx, &of("spectrum_index")).await, "2.0,NaN;5.0,5.0");
    assert_eq!(line(&ctx, &of("run")).await, "2.0,NaN");
}

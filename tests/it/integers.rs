//! Columns of integers as mzPeakConverter writes them: packed as differences, or as indices into a grid.

use parquet::basic::Encoding;
use parquet::file::properties::WriterProperties;
use proptest::collection::vec;
use proptest::prelude::*;
use serde_json::json;

use crate::support::foreign::signal;
use crate::support::*;

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn packed_differences_read_as_they_were_written(values in vec(proptest::option::weighted(0.9, any::<i64>()), 1..700), bits in 0_u32..64, is_wide: bool) {
        let narrow = |value: i64| if is_wide { value >> bits } else { i64::from(value as i32 >> (bits / 2)) };
        let values: Vec<Option<i64>> = values.into_iter().map(|value| value.map(narrow)).collect();
        let point = |(at, value): (usize, &Option<i64>)| json!({ "spectrum_index": at / 50, "mz": at + 1, "intensity": value });
        let points: Vec<_> = values.iter().enumerate().map(point).collect();
        let mut properties = WriterProperties::builder().set_dictionary_enabled(false).set_write_batch_size(300).set_data_page_row_count_limit(300);
        for column in ["spectrum_index", "intensity"] {
            properties = properties.set_column_encoding(vec!["point".to_owned(), column.to_owned()].into(), Encoding::DELTA_BINARY_PACKED);
        }
        let columns = format!("spectrum_index UInt64; mz Float64; intensity {}", if is_wide { "Int64" } else { "Int32" });
        let folder = Folder::new();
        let ctx = over(&[folder.write("bare.parquet", signal("point", &columns, &points, properties.build(), None))]);
        let expected: Vec<String> = values.iter().map(|value| value.map_or("NULL".to_owned(), |value| (value as f64).to_string())).collect();
        let found = block_on(rows(&ctx, "SELECT intensity FROM points ORDER BY mz")).concat();
        let found: Vec<String> = found.iter().map(|cell| cell.parse::<f64>().map_or(cell.clone(), |value| value.to_string())).collect();
        prop_assert_eq!(found, expected);
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MZPEAK_DATA"]
async fn windows_on_a_grid_keep_the_points_at_their_very_ends() {
    let source = crate::real_data::data("rebuilt/mobility.grid.mzpeak");
    let (fast, plain) = (over(&[&source]), over(&[&source]));
    set(&plain, "pruning", false).await;
    let ends = rows(&plain, "SELECT DISTINCT mz FROM points ORDER BY 1").await.concat();
    for at in (0..ends.len() - 40).step_by(ends.len() / 12) {
        for filter in [format!("BETWEEN {} AND {}", ends[at], ends[at + 40]), format!("< {}", ends[at + 1])] {
            let sql = format!(
                "SELECT count(*), min(mz), max(mz), sum(intensity), max(ion_mobility) FROM points WHERE mz {filter}"
            );
            assert_eq!(line(&fast, &sql).await, line(&plain, &sql).await, "{sql}");
        }
    }
}

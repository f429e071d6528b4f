//! Each metadata column of the real archives has as many values as a plain Parquet reader finds stored.

use std::path::Path;

use bytes::Bytes;
use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::compute::{cast, filter, is_not_null};
use datafusion::arrow::datatypes::{DataType, Int8Type};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::real_data::data;
use crate::support::foreign::{Members, unzip};
use crate::support::*;

fn members(archive: &Path) -> Members {
    if archive.is_file() {
        return unzip(&std::fs::read(archive).unwrap());
    }
    let paths = std::fs::read_dir(archive).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (text(path.file_name().unwrap()), std::fs::read(path).unwrap())).collect()
}

/// The path and the number of values of each column that is no list.
fn count_values(path: Vec<String>, column: &ArrayRef, counts: &mut Vec<(Vec<String>, usize)>) {
    let present = filter(column, &is_not_null(column).unwrap()).unwrap();
    if let Some(parent) = present.as_struct_opt() {
        for (field, child) in parent.fields().iter().zip(parent.columns()) {
            count_values([path.clone(), vec![field.name().clone()]].concat(), child, counts);
        }
    } else if path.last().unwrap().ends_with("polarity") {
        // Writers store an unknown polarity as 0.
        let signs = cast(&present, &DataType::Int8).unwrap();
        counts.push((path, signs.as_primitive::<Int8Type>().values().iter().filter(|&&sign| sign != 0).count()));
    } else if !column.data_type().is_nested() {
        counts.push((path, present.len()));
    }
}

/// The table that shows a column of `member`. In the packed generation a facet is a struct, which is taken off `path`.
fn table_of(member: &str, path: &mut Vec<String>) -> String {
    let (entity, facet) = member.trim_end_matches(".parquet").split_once("_metadata").unwrap();
    let facet = match path[0].as_str() {
        "scan" | "precursor" | "selected_ion" | "product" => path.remove(0) + "s",
        "spectrum" | "chromatogram" => {
            path.remove(0);
            String::new()
        }
        _ => facet.trim_start_matches('_').to_owned(),
    };
    match entity {
        _ if facet.is_empty() => entity.to_owned(),
        "chromatograms" => format!("chromatogram_{facet}"),
        "wavelength_spectra" => format!("wavelength_{facet}"),
        _ => facet,
    }
}

fn plain_name<'a>(table: &str, stored: &'a str) -> &'a str {
    let name = stored.split("_unit_").next().unwrap();
    let name = if name.starts_with(char::is_uppercase) { name.splitn(3, '_').last().unwrap() } else { name };
    match name {
        "index" | "source_index" if table.starts_with("chromatogram") => "chromatogram_index",
        "index" | "source_index" => "spectrum_index",
        "scan_polarity" => "polarity",
        "peak_intensity" => "intensity",
        "MS:1000616" => "preset_scan_configuration",
        "data_processing_ref" => "data_processing_id",
        "instrument_configuration_ref" => "instrument_configuration_id",
        other => other,
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MZPEAK_DATA"]
async fn each_column_has_as_many_values_as_are_stored() {
    let mut compared = 0;
    for archive in std::fs::read_dir(data("archives")).unwrap().map(|entry| entry.unwrap().path()) {
        let ctx = over(&[text(&archive)]);
        for (member, bytes) in members(&archive).into_iter().filter(|(name, _)| name.contains("_metadata")) {
            let reader = ParquetRecordBatchReaderBuilder::try_new(Bytes::from(bytes)).unwrap();
            let Some(batch) = reader.with_batch_size(1 << 20).build().unwrap().next() else { continue };
            let batch = batch.unwrap();
            let mut counts = Vec::new();
            for (field, column) in batch.schema().fields().iter().zip(batch.columns()) {
                count_values(vec![field.name().clone()], column, &mut counts);
            }
            for (mut path, stored) in counts.into_iter().filter(|(_, stored)| *stored > 0) {
                let table = table_of(&member, &mut path);
                let names: Vec<&str> = path.iter().map(|part| plain_name(&table, part)).collect();
                let column =
                    names[0].to_owned() + &names[1..].iter().map(|name| format!("['{name}']")).collect::<String>();
                let found = line(&ctx, &format!("SELECT count({column}) FROM {table}")).await;
                assert_eq!(found, stored.to_string(), "{archive:?}: {table}.{column}");
                compared += 1;
            }
        }
    }
    assert!(compared > 300, "{compared}");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs MZPEAK_DATA"]
async fn derived_columns_have_a_value_wherever_their_term_is_stored() {
    let folder = Folder::new();
    succeeds(&["convert", &data("archives/packed.point-unpacked.mzpeak"), &folder.path("converted.mzpeak")]);
    let ctx = over(&[data("archives"), folder.path("converted.mzpeak")]);
    // In these runs every precursor has a window, an energy and a method.
    let of_precursors = "SELECT run, count(activation['collision_energy']), count(isolation_lower_mz),
        count(isolation_upper_mz), count(activation['dissociation_method']) FROM precursors GROUP BY run";
    let of_spectra = "SELECT run, count(collision_energy), count(isolation_lower_mz), count(isolation_upper_mz),
        count(*) FILTER (WHERE precursor_mz BETWEEN isolation_lower_mz - 3 AND isolation_upper_mz + 3)
        FROM spectra WHERE ms_level > 1 GROUP BY run";
    let stored = "SELECT run, n, n AS a, n AS b, n AS c FROM (SELECT run, count(*) AS n FROM precursors GROUP BY run)";
    let stored = sorted(&ctx, stored).await;
    assert!(stored.len() > 10);
    assert_eq!(sorted(&ctx, of_precursors).await, stored);
    assert_eq!(sorted(&ctx, of_spectra).await, stored);
}

//! Archives as other writers and other tools leave them.

use parquet::file::properties::WriterProperties;
use rstest::rstest;
use serde_json::{Value, json};
use zip::CompressionMethod;

use crate::support::foreign::*;
use crate::support::spectra::{archive, small_pages, write};
use crate::support::*;

const POINTS: &str = "SELECT * EXCLUDE (run) FROM points";

async fn query(bytes: Vec<u8>, sql: &str) -> Result<String, String> {
    let folder = Folder::new();
    let rows = try_rows(&over(&[folder.write("run7.mzpeak", bytes)]), sql).await?;
    Ok(rows.iter().map(|row| row.join(",")).collect::<Vec<_>>().join(";"))
}

#[tokio::test]
async fn repacked_and_renamed_archives_give_the_same_rows() {
    let (folder, clean) = (Folder::new(), archive(3, 30));
    let members = unzip(&clean);
    let nested = |prefix: &str| {
        members.iter().map(|(name, bytes)| (format!("{prefix}{name}"), bytes.clone())).collect::<Members>()
    };
    let mut marked = members.clone();
    marked.last_mut().unwrap().1.splice(0..0, *b"\xef\xbb\xbf");
    for (name, bytes) in &members {
        folder.write(&format!("unpacked.mzpeak/{name}"), bytes);
    }
    let expected = sorted(&over(&[folder.write("clean.mzpeak", &clean)]), POINTS).await;
    assert!(expected.len() > 1000);
    for source in [
        folder.write("deflated.mzpeak", zip(&members, CompressionMethod::Deflated)),
        folder.write("mac.mzpeak", stored(&[nested("run/"), nested("__MACOSX/run/._")].concat())),
        folder.write("bom.mzpeak", stored(&marked)),
        folder.write("50% é #1 [a] %20.MZPEAK", &clean),
        folder.path("unpacked.mzpeak"),
        folder.path("unpacked.mzpeak/../clean.mzpeak"),
        format!("file://{}", folder.path("clean.mzpeak")),
    ] {
        assert_eq!(sorted(&over(&[&source]), POINTS).await, expected, "{source}");
    }
}

#[tokio::test]
async fn an_archive_with_no_spectra_gives_empty_tables() {
    for bytes in [write(&[], small_pages()).0, stored(&indexed(Vec::new()))] {
        for table in datafusion_mzpeak::Table::ALL.iter().map(|table| table.name()).filter(|name| *name != "runs") {
            assert_eq!(query(bytes.clone(), &format!("SELECT * FROM {table}")).await.unwrap(), "");
        }
    }
}

fn chunk(encoding: &str, values: Value, intensity: Value) -> Value {
    json!({ "spectrum_index": 812, "mz_chunk_start": 100, "mz_chunk_end": 103, "chunk_encoding": encoding, "mz_chunk_values": values, "intensity": intensity,
        "mz_numpress_linear_bytes": [1, 2, 3] })
}

#[rstest]
#[case(Vec::new(), "empty")]
#[case(archive(1, 9)[..9000].to_vec(), "cut short")]
#[case(b"hello".to_vec(), "neither a ZIP nor a Parquet file")]
#[case(b"<?xml version=\"1.0\"?><mzML>".to_vec(), "cut short")]
#[case(stored(&vec![("manifest.json".into(), vec![]), ("mimetype".into(), vec![])]), "unrelated format")]
#[case(stored(&vec![("mzpeak_index.json".into(), b"{".to_vec())]), "mzpeak_index.json: it is no valid file index")]
#[case(stored(&unzip(&archive(1, 3))[1..].to_vec()), "lists spectra_data.parquet, which the archive lacks")]
#[case(of_chunks(CHUNK, &[chunk("MS:1009999", json!([1]), json!([1, 2]))]), "data.parquet: spectrum 812 uses chunk encoding MS:1009999")]
#[case(of_chunks(CHUNK, &[chunk("MS:1002312", json!(null), json!([1]))]), "spectrum 812: the Numpress payload is cut short")]
#[case(of_chunks(CHUNK, &[chunk("MS:1003089", json!([1, 2]), json!([1, 2]))]), "unequal length: 3 of mz and 2 of intensity")]
#[case(signal("point", "spectrum_index UInt64; tof_index Int32; mz Float64", &[json!({"spectrum_index": 0, "tof_index": 5})], Default::default(), None), "convert the run again")]
#[case(parquet(&[("x", structure("a Int32"))], &[], Default::default(), None), "no mzPeak signal")]
#[tokio::test]
async fn a_bad_file_is_named_with_its_cause(#[case] bytes: Vec<u8>, #[case] cause: &str) {
    assert_has(&query(bytes, POINTS).await.unwrap_err(), &["run7.mzpeak: ", cause]);
}

#[tokio::test]
async fn counts_agree_whichever_columns_are_read() {
    // An empty secondary list, and a lone value whose flanks have no step.
    let chunks = [
        chunk("MS:1003089", json!([1, 2]), json!([])),
        chunk("MS:1003089", json!([null, 100, null]), json!([null, 7, null])),
    ];
    for (columns, expected) in [("", "4"), (", sum(intensity)", "4,7.0"), (", min(mz), count(intensity)", "4,100.0,1")]
    {
        assert_eq!(
            query(of_chunks(CHUNK, &chunks), &format!("SELECT count(*){columns} FROM points")).await.unwrap(),
            expected
        );
    }
}

#[rstest]
#[case("MS:1003824", json!([95, 3.75e-7, 1]), 2_190_583_200, Ok(916.4687))]
#[case("MS:1003825", json!([2, 0.5]), 16, Ok(100.0))]
#[case("MS:1003825", json!([2, 0.5, 4]), 16, Ok(25.0))]
#[case("MS:9999002", json!([10, 100, 0.5, 0.01, 1, 0.5, 290]), 4000, Ok(399.0))]
#[case("MS:9999001", json!([0.5, 100, 300, -0.5]), 200, Ok(1.0))]
#[case("MS:9999001", json!([0.5, 100, -0.5, 300]), 200, Ok(1.0))]
#[case("MS:1003824", json!([1]), 5, Err("cannot have 1 parameters"))]
#[case("MS:1234567", json!([1, 2]), 5, Err("grid type MS:1234567"))]
#[tokio::test]
async fn grids_decode_on_any_axis(
    #[case] ty: &str,
    #[case] parameters: Value,
    #[case] index: u32,
    #[case] value: Result<f64, &str>,
) {
    let grid = "Struct(\"grid_type\": Utf8, \"parameters\": List(Float64), \"indices\": List(UInt32))";
    let at = |indices: [u32; 2]| json!({ "grid_type": ty, "parameters": parameters, "indices": indices });
    let row = json!({ "spectrum_index": 0, "mz_chunk_start": 1, "mz_chunk_end": 1000, "chunk_encoding": "MS:1003826", "intensity": [1, 2],
        "mz_grid": at([index - 3, 3]), "ion_mobility_grid": at([0, index]) });
    let bytes = of_chunks(&format!("{CHUNK}; mz_grid {grid}; ion_mobility_grid {grid}"), &[row]);
    let found = query(bytes, "SELECT round(mz, 4), round(ion_mobility, 4) FROM points WHERE intensity = 2").await;
    match value {
        Ok(value) => assert_eq!(found.unwrap(), format!("{value:?},{value:?}")),
        Err(cause) => assert_has(&found.unwrap_err(), &[cause]),
    }
}

#[tokio::test]
async fn columns_resolve_through_the_array_index_and_twins_and_units_are_honoured() {
    let entries = json!([
        { "path": ["point", "b"], "array_type": "MS:1000515", "buffer_format": "point" },
        { "path": "point.t", "array_type": "MS:1000595", "unit": "UO:0000010", "buffer_format": "point" },
        { "path": "point.a", "array_type": "MS:1000515", "buffer_priority": "primary", "transform": "MS:1002314", "buffer_format": "point" },
    ]);
    let points = [
        json!({ "chromatogram_index": 0, "t": 30, "a": 1, "b": 9 }),
        json!({ "chromatogram_index": 0, "t": 90, "b": 2 }),
    ];
    let data = signal(
        "point",
        "chromatogram_index UInt16; b Float64; t Float32; a Int32",
        &points,
        Default::default(),
        Some(entries),
    );
    let bytes = stored(&indexed(vec![
        ("c.parquet", "chromatogram", "data_arrays", data),
        ("vendor.bin", "spectrum", "proprietary", vec![1]),
    ]));
    assert_eq!(
        query(bytes.clone(), "SELECT time, intensity FROM chromatogram_points ORDER BY 1").await.unwrap(),
        "0.5,1.0;1.5,2.0"
    );
    assert_eq!(query(bytes, "SELECT intensity FROM chromatogram_points WHERE time = 1.5").await.unwrap(), "2.0");
}

#[tokio::test]
async fn packed_facets_join_on_their_keys_and_a_spectrum_comes_once() {
    let window = "Struct(\"MS_1000827_t\": Float32, \"MS_1000828_l\": Float32, \"MS_1000829_u\": Float32)";
    let auxiliary = "List(Struct(\"data\": List(UInt8), \"name\": Struct(\"name\": Utf8), \"data_type\": Utf8, \"compression\": Utf8))";
    let columns = [
        (
            "spectrum",
            structure(&format!("index UInt64; MS_1000525_x Utf8; MS_1000465_p Int8; auxiliary_arrays {auxiliary}")),
        ),
        ("precursor", structure(&format!("source_index UInt64; isolation_window {window}"))),
        ("selected_ion", structure("source_index UInt64; MS_1000744_mz_unit_MS_1000040 Float64")),
    ];
    let counts = json!([{ "data": [0x86, 0x71], "name": { "name": "counts" }, "data_type": "MS:1000521", "compression": "MS:1002313" }]);
    let row = |index: u64, source: u64, [target, lower, upper]: [f64; 3], mz: f64| {
        json!({ "spectrum": { "index": index, "MS_1000525_x": "MS:1000127", "MS_1000465_p": -1, "auxiliary_arrays": (index == 1).then_some(&counts) },
            "precursor": { "source_index": source, "isolation_window": { "MS_1000827_t": target, "MS_1000828_l": lower, "MS_1000829_u": upper } },
            "selected_ion": { "source_index": source, "MS_1000744_mz_unit_MS_1000040": mz } })
    };
    let described = [
        row(0, 2, [500.0, 499.0, 502.0], 500.5),
        row(1, 1, [600.0, 1.0, 2.0], 0.0),
        row(2, 2, [700.0, 1.0, 1.0], 700.0),
    ];
    let points = |spectra: [u64; 2], mz: f64| {
        signal(
            "point",
            POINT,
            &spectra.map(|index| json!({ "spectrum_index": index, "mz": mz, "intensity": 1 })),
            Default::default(),
            None,
        )
    };
    let bytes = stored(&indexed(vec![
        ("m.parquet", "spectrum", "metadata", parquet(&columns, &described, WriterProperties::default(), None)),
        ("d.parquet", "spectrum", "data arrays", points([0, 1], 10.0)),
        ("p.parquet", "spectrum", "peaks", points([1, 2], 20.0)),
    ]));
    for (sql, expected) in [
        (
            "polarity, precursor_mz, isolation_lower_mz, isolation_upper_mz FROM spectra ORDER BY spectrum_index",
            "-1,NULL,NULL,NULL;-1,600.0,599.0,602.0;-1,500.5,499.0,502.0",
        ),
        ("mz FROM points ORDER BY spectrum_index", "10.0;10.0;20.0"),
        ("mz FROM peaks ORDER BY spectrum_index", "10.0;20.0;20.0"),
        ("spectrum_index FROM points WHERE mz > 15", "2"),
        ("count(*) FROM precursors WHERE spectrum_index = 2", "2"),
        ("entity_type, entity_index, name, \"values\" FROM auxiliary_arrays", "spectrum,1,counts,[0.0, 23.0]"),
    ] {
        assert_eq!(query(bytes.clone(), &format!("SELECT {sql}")).await.unwrap(), expected, "{sql}");
    }
}

#[rstest]
#[tokio::test]
async fn a_zip_may_have_a_comment_of_any_legal_length(#[values(1, 65_514, 65_515, 65_535)] length: u16) {
    let mut bytes = archive(1, 9);
    bytes.truncate(bytes.len() - 2);
    bytes.extend(length.to_le_bytes());
    bytes.resize(bytes.len() + usize::from(length), b'x');
    let folder = Folder::new();
    assert_eq!(line(&over(&[folder.write("run.mzpeak", bytes)]), "SELECT count(*) FROM spectra").await, "9");
}

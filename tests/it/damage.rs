//! Damaged and hostile files give a result or a message that names the file.
//!
//! `MZPEAK_DAMAGE_ROUNDS` multiplies the number of damaged copies, for a longer hunt.

use rstest::rstest;
use serde_json::json;
use zip::CompressionMethod;

use crate::support::foreign::*;
use crate::support::spectra::{Random, archive};
use crate::support::warnings::was_warned_of;
use crate::support::*;

fn damage(random: &mut Random, mut bytes: Vec<u8>) -> Vec<u8> {
    let at = random.below(bytes.len());
    if random.below(8) == 0 {
        bytes.truncate(at);
    } else {
        bytes[at] ^= 1 << random.below(8);
    }
    bytes
}

#[rstest]
#[tokio::test]
async fn a_flipped_bit_or_a_cut_never_panics_or_loses_rows_in_silence(#[values(0, 1, 2, 3, 4, 5)] seed: u64) {
    let (mut random, folder) = (Random(seed), Folder::new());
    let properties = any_properties(&mut random, 40);
    let members =
        if seed == 0 { unzip(&archive(1, 12)) } else { generate(&mut random, seed % 2 == 1, 12, properties).members };
    let sql = "SELECT count(*), min(mz), max(intensity), max(time) FROM points";
    let ctx = over(&[folder.write("run.mzpeak", stored(&members))]);
    let (expected, mut errors) = (rows(&ctx, sql).await, 0);
    for _ in 0..100 * std::env::var("MZPEAK_DAMAGE_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap()) {
        // Half of the time the ZIP's checksums are made after the damage, so that it reaches the parsers.
        let bytes = if random.below(2) == 0 {
            damage(&mut random, stored(&members))
        } else {
            let (mut members, at) = (members.clone(), random.below(2));
            members[at].1 = damage(&mut random, members[at].1.clone());
            stored(&members)
        };
        let ctx = over(&[folder.write("run.mzpeak", bytes)]);
        was_warned_of(&folder.path("run.mzpeak"));
        match try_rows(&ctx, sql).await {
            Ok(found) => assert!(
                found[0][0] == expected[0][0] || was_warned_of(&folder.path("run.mzpeak")),
                "{found:?} for {expected:?}"
            ),
            Err(message) => (assert_has(&message, &["run.mzpeak"]), errors += 1).1,
        }
        for sql in [
            "SELECT * FROM chunks",
            "SELECT * FROM spectra",
            "SELECT count(*) FROM points WHERE mz BETWEEN 300 AND 400 AND time > 0",
        ] {
            try_rows(&ctx, sql).await.err().inspect(|message| assert_has(message, &["run.mzpeak"]));
        }
    }
    assert!(errors > 20);
}

#[test]
fn check_reports_each_kind_of_fault() {
    let folder = Folder::new();
    let chunk = |end: f64, intensity: &[u8]| {
        let row = json!({ "spectrum_index": 4, "mz_chunk_start": 100, "mz_chunk_end": end, "chunk_encoding": "MS:1003089", "mz_chunk_values": [5], "intensity": intensity });
        of_chunks(CHUNK, &[row])
    };
    let mut flipped = archive(1, 300);
    flipped[20_000] ^= 1;
    folder.write("good.mzpeak", chunk(105.0, &[1, 2]));
    assert_has(&succeeds(&["check", &folder.path("")]).0, &["good.mzpeak | ok"]);
    for (bytes, fault) in [
        (flipped, "spectra_data.parquet: the member is damaged: it does not match its ZIP checksum"),
        (chunk(105.0, &[1]), "spectrum 4: a chunk has arrays of unequal length"),
        (chunk(101.0, &[1, 2]), "spectrum 4: a point at 105 lies outside its chunk's bounds"),
        (b"PK\x03\x04".to_vec(), "cut short"),
    ] {
        folder.write("bad.mzpeak", bytes);
        assert_has(&fails(&["check", &folder.path("")]), &["faults in 1 of 2 sources", "bad.mzpeak", fault]);
    }
}

/// A bare file whose first page claims this uncompressed size, and has this checksum field.
fn with_page_header(size: [u8; 5], checksum: &[u8]) -> Vec<u8> {
    let points: Vec<_> = (0..40).map(|at| json!({ "spectrum_index": at, "mz": 1, "intensity": 1 })).collect();
    let properties = parquet::file::properties::WriterProperties::builder().set_dictionary_enabled(false).build();
    let mut bytes = signal("point", POINT, &points, properties, None);
    let details = if checksum.is_empty() { 0x2c } else { 0x1c };
    let header =
        [&[0x15, 0, 0x15][..], &size, &[0x15, 0x10], checksum, &[details, 0x15, 0x14, 0x15, 0, 0x15, 6, 0x15, 6, 0, 0]]
            .concat();
    bytes[4..4 + header.len()].copy_from_slice(&header);
    bytes
}

#[cfg(unix)]
#[rstest]
#[case::json(|| zip(&vec![("mzpeak_index.json".into(), vec![b' '; 65 << 20])], CompressionMethod::Deflated), "bytes in the JSON index")]
#[case::members(|| stored(&(0..100_001).map(|at| (format!("{at}"), Vec::new())).collect()), "ZIP members")]
#[case::bomb(|| zip(&indexed(vec![("d", "spectrum", "data_arrays", vec![0; 20 << 20])]), CompressionMethod::Deflated), "times expansion")]
#[case::page(|| with_page_header([0xfe, 0xff, 0xff, 0xff, 0x0f], &[]), "bytes in a page")]
#[case::checksum(|| with_page_header([0x90, 0x80, 0x80, 0x80, 0], &[0x15, 2]), "does not match its checksum")]
#[case::chunk(a_huge_chunk, "points in a chunk")]
fn input_past_a_limit_is_refused_under_caps_on_memory_and_time(#[case] make: fn() -> Vec<u8>, #[case] message: &str) {
    let folder = Folder::new();
    let query = [
        env!("CARGO_BIN_EXE_mzpeak-sql"),
        &folder.write("run.mzpeak", make()),
        "--threads",
        "1",
        "-c",
        "SELECT max(mz) FROM points",
    ];
    let output = std::process::Command::new("sh")
        .args(["-c", "ulimit -v 3000000; ulimit -t 30; exec \"$@\"", "sh"])
        .args(query)
        .output()
        .unwrap();
    assert_has(&String::from_utf8(output.stderr).unwrap(), &["run.mzpeak: ", message]);
    assert_eq!(output.status.code(), Some(1));
}

fn a_huge_chunk() -> Vec<u8> {
    use datafusion::arrow::array::{
        ArrayRef, BinaryArray, Float64Array, Int64Array, RecordBatch, StringArray, StructArray,
    };
    use std::sync::Arc;
    let payload = [&1_f64.to_be_bytes()[..], &[1, 0, 0, 0, 2, 0, 0, 0], &vec![0x88; 9 << 20]].concat();
    let chunk = RecordBatch::try_from_iter([
        ("spectrum_index", Arc::new(Int64Array::from(vec![0])) as ArrayRef),
        ("mz_chunk_start", Arc::new(Float64Array::from(vec![1.0]))),
        ("chunk_encoding", Arc::new(StringArray::from(vec!["MS:1002312"]))),
        ("mz_numpress_linear_bytes", Arc::new(BinaryArray::from(vec![&payload[..]]))),
    ]);
    let batch =
        RecordBatch::try_from_iter([("chunk", Arc::new(StructArray::from(chunk.unwrap())) as ArrayRef)]).unwrap();
    let mut writer = parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

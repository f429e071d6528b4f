//! What the archives that we write owe to other readers.

use bytes::Bytes;
use parquet::file::reader::{FileReader, SerializedFileReader};
use serde_json::Value;

use crate::support::foreign::unzip;
use crate::support::spectra::archive;
use crate::support::*;

/// Each entry of the index's `files`, with the bytes of its member.
fn files(archive: &[u8]) -> Vec<(Value, Bytes)> {
    let members = unzip(archive);
    let member = |name: &str| members.iter().find(|member| member.0 == name).unwrap().1.clone();
    let index: Value = serde_json::from_slice(&member("mzpeak_index.json")).unwrap();
    let files = index["files"].as_array().unwrap();
    assert!(files.len() >= 4);
    files.iter().map(|file| (file.clone(), member(file["name"].as_str().unwrap()).into())).collect()
}

#[test]
fn every_member_has_its_sha_512() {
    for (file, bytes) in files(&archive(1, 9)) {
        let digest = ring::digest::digest(&ring::digest::SHA512, &bytes);
        let digits: String = digest.as_ref().iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(file["checksum"], digits);
    }
}

#[test]
fn columns_have_plain_names_and_page_indexes() {
    for (file, bytes) in files(&archive(1, 9)) {
        let reader = SerializedFileReader::new(bytes).unwrap();
        for column in reader.metadata().row_groups().iter().flat_map(|group| group.columns()) {
            let path = column.column_path().string();
            assert!(!path.contains("MS_") && column.offset_index_offset().is_some(), "{} {path}", file["name"]);
        }
    }
}

#[test]
fn a_footer_counts_up_to_the_last_spectrum_of_its_member() {
    // Spectra 0, 3 and 6 are profile, and the others centroid.
    let files = files(&archive(1, 9));
    for (kind, expected) in [("data_arrays", "7"), ("peaks", "9")] {
        let (_, bytes) = files.iter().find(|(file, _)| file["data_kind"] == kind).unwrap();
        let reader = SerializedFileReader::new(bytes.clone()).unwrap();
        let pairs = reader.metadata().file_metadata().key_value_metadata().unwrap();
        assert_eq!(pairs.iter().find(|pair| pair.key == "spectrum_count").unwrap().value.as_deref(), Some(expected));
    }
}

#[tokio::test]
async fn a_spectrum_with_marked_zeros_has_a_spacing_model() {
    let folder = Folder::new();
    let ctx = over(&[folder.write("run.mzpeak", archive(1, 9))]);
    let sql = "SELECT count(*), count(mz_delta_model) FROM spectra WHERE NOT is_centroid";
    assert_eq!(line(&ctx, sql).await, "3,3");
}

#[tokio::test]
async fn converting_an_archive_keeps_what_its_mappings_say() {
    let folder = Folder::new();
    let original = in_repository("tests/data/cases/files/promoted-terms.mzpeak");
    succeeds(&["convert", &original, &folder.path("promoted-terms.mzpeak")]);
    let sql =
        "SELECT id, time, ms_level, polarity, precursor_mz, isolation_lower_mz, isolation_upper_mz, collision_energy
        FROM spectra";
    assert_eq!(
        sorted(&over(&[folder.path("promoted-terms.mzpeak")]), sql).await,
        sorted(&over(&[original]), sql).await
    );
}

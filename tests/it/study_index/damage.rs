//! A damaged or newer index is ignored with a warning, found by `check`, and built anew.

use rstest::rstest;

use super::*;

pub(super) type Harm = fn(&Path);

fn edit(file: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = std::fs::read(file).unwrap();
    change(&mut bytes);
    std::fs::write(file, bytes).unwrap();
}

pub(super) const REMOVED: Harm = |file| std::fs::remove_file(file).unwrap();
const CUT: Harm = |file| edit(file, |bytes| bytes.truncate(bytes.len() / 2));
const FOOTER: Harm = |file| edit(file, |bytes| *bytes.iter_mut().nth_back(30).unwrap() ^= 3);
pub(super) const PAGES: Harm = |file| {
    edit(file, |bytes| {
        let footer = u32::from_le_bytes(bytes[bytes.len() - 8..][..4].try_into().unwrap()) as usize;
        (4..bytes.len() - footer - 12).step_by(7).for_each(|at| bytes[at] ^= 3);
    })
};

fn answers(study: &str, settings: &str) -> (Vec<String>, String) {
    let mut args = vec![study, "--format", "ndjson", "-c", settings, "-c", TARGETS];
    args.extend(QUERIES.iter().flat_map(|sql| ["-c", sql]));
    let (rows, warnings) = succeeds(&args);
    let mut rows: Vec<String> = rows.lines().map(str::to_owned).collect();
    rows.sort();
    (rows, warnings)
}

#[rstest]
#[case::catalog_cut("catalog", CUT)]
#[case::catalog_pages("catalog", PAGES)]
#[case::catalog_footer("catalog", FOOTER)]
#[case::points_removed("points", REMOVED)]
#[case::points_cut("points", CUT)]
#[case::points_pages("points", PAGES)]
#[case::points_footer("points", FOOTER)]
#[case::spectra_pages("spectra-", PAGES)]
#[case::spectra_removed("spectra-", REMOVED)]
#[case::precursors_pages("spectra_by", PAGES)]
#[case::runs_pages("runs", PAGES)]
#[case::channels_pages("channels", PAGES)]
fn the_archives_stand_in(#[case] files: &str, #[case] harm: Harm) {
    let folder = study_of(3, 60);
    let study = folder.path("");
    let expected = answers(&study, "SET mzpeak.use_index = false").0;
    succeeds(&["index", "--study", &study]);
    let file = index_files(&folder, files).remove(0);
    harm(&file);
    let name = text(file.file_name().unwrap());
    let (found, warnings) = answers(&study, "SET mzpeak.use_index = true");
    assert_eq!(found, expected);
    assert_has(&warnings, &["warning: ignored the study index", &name]);
    assert_has(&fails(&["check", &study]), &[&name]);

    assert_has(&succeeds(&["index", "--study", &study]).1, &["built anew", "3 runs (3 sorted now)"]);
    assert_has(&succeeds(&["check", &study]).0, &["_mzindex"]);
    assert!(!answers(&study, "SET mzpeak.use_index = true").1.contains("study index"));
}

#[tokio::test]
async fn one_damaged_bucket_loses_no_point_and_doubles_none() {
    let folder = study_of(8, 300);
    index(&folder.path("")).await;
    for file in index_files(&folder, "points") {
        edit(&file, |bytes| (bytes.len() / 4..bytes.len() / 4 + 4000).for_each(|at| bytes[at] ^= 1));
    }
    let pair = Pair::over(&[folder.path("")]).await;
    let sql = "SELECT run, ms_level, count(*), sum(intensity) FROM points WHERE mz BETWEEN 250 AND 400 GROUP BY 1, 2";
    assert_eq!(pair.agree_on(sql).await, 16);
    let analysis = Analysis::of(&pair.indexed, sql).await;
    assert!(analysis.get("index_runs") == 8 && analysis.get("chunks_read") > 0, "{}", analysis.0);
}

#[test]
fn a_newer_index_is_ignored_and_replaced_only_by_force() {
    let folder = study_of(2, 30);
    let study = folder.path("");
    let expected = succeeds(&[&study, "-c", WINDOW]).0;
    succeeds(&["index", "--study", &study]);
    edit(&index_files(&folder, "catalog")[0], |bytes| {
        let version = bytes.windows(11).position(|text| text == b"\"version\":1").unwrap() + 10;
        bytes[version] = b'2';
    });
    let (found, warning) = succeeds(&[&study, "-c", WINDOW]);
    assert_eq!(found, expected);
    assert_has(&warning, &["ignored the study index", "format version 2"]);
    assert_has(&fails(&["index", "--study", &study]), &["format version 2", "--force"]);
    succeeds(&["index", "--study", &study, "--force"]);
    assert_eq!(succeeds(&[&study, "-c", WINDOW]), (expected, String::new()));
}

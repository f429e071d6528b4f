//! A study changes, is copied, and is indexed again.

use futures::TryStreamExt;

use super::*;

#[tokio::test]
async fn added_replaced_and_removed_runs_need_no_rebuild() {
    let folder = study_of(5, 60);
    index(&folder.path("")).await;
    let pair = Pair::over(&[folder.path("")]).await;
    assert_eq!(pair.covered_runs().await, 5);
    folder.write("new.mzpeak", archive(8, 60));
    folder.write("r1.mzpeak", archive(9, 60));
    std::fs::remove_file(folder.path("r2.mzpeak")).unwrap();
    pair.agree().await;
    assert_has(&plan(&pair.indexed, WINDOW).await, &["read_from=study index for 3 runs"]);

    let before = index_files(&folder, "points");
    let updated = index(&folder.path("")).await;
    assert_eq!((updated.runs, updated.sorted_runs, updated.segments), (5, 2, 2));
    assert!(before.iter().all(|file| file.exists()));
    assert_eq!(pair.covered_runs().await, 5);
    pair.agree().await;
}

#[test]
fn a_run_rewritten_with_its_old_size_and_date_is_noticed() {
    let folder = Folder::new();
    let run = |intensity: f64| {
        let rows = [serde_json::json!({"spectrum_index": 0, "mz": 405.0, "intensity": intensity})];
        let member = foreign::signal("point", foreign::POINT, &rows, Default::default(), None);
        foreign::stored(&foreign::indexed(vec![("data.parquet", "spectrum", "data arrays", member)]))
    };
    let path = folder.write("a.mzpeak", run(1.0));
    succeeds(&["index", "--study", &folder.path("")]);
    let before = std::fs::metadata(&path).unwrap();
    std::fs::write(&path, run(2.0)).unwrap();
    std::fs::File::options().write(true).open(&path).unwrap().set_modified(before.modified().unwrap()).unwrap();
    assert_eq!(std::fs::metadata(&path).unwrap().len(), before.len());
    let sql = "SELECT intensity FROM points WHERE mz = 405";
    assert_eq!(succeeds(&[&folder.path(""), "--format", "csv", "-c", sql]).0, "intensity\n2.0\n");
}

#[tokio::test]
async fn a_copied_study_is_known_by_its_fingerprints_and_bound_anew_without_sorting() {
    let (original, copy) = (study_of(4, 60), Folder::new());
    original.write("twin.mzpeak", archive(0, 60));
    index(&original.path("")).await;
    copy.copy_all(original.root());
    std::fs::rename(copy.path("r3.mzpeak"), copy.path("renamed.mzpeak")).unwrap();
    let pair = Pair::over(&[copy.path("")]).await;
    assert_eq!(pair.covered_runs().await, 5);
    pair.agree().await;
    let cold = async || Analysis::of(&over(&[copy.path("")]), WINDOW).await.get("requests");
    let (requests, parts) = (cold().await, index_files(&copy, "points"));

    let bound = index(&copy.path("")).await;
    assert_eq!((bound.runs, bound.sorted_runs), (5, 0));
    assert_eq!(index_files(&copy, "points"), parts);
    assert!(cold().await + 5 <= requests);
    pair.agree().await;
}

#[tokio::test]
async fn an_update_of_an_unchanged_study_writes_nothing_and_archives_are_never_touched() {
    let folder = study_of(2, 30);
    let state = |files: Vec<PathBuf>| -> Vec<_> {
        files.into_iter().map(|file| (std::fs::metadata(&file).unwrap().modified().unwrap(), file)).collect()
    };
    let archives = state(files_below(folder.root()));
    index(&folder.path("")).await;
    let all = state(files_below(folder.root()));
    assert!(archives.iter().all(|archive| all.contains(archive)));
    assert_eq!(index(&folder.path("")).await.sorted_runs, 0);
    assert_eq!(state(files_below(folder.root())), all);
}

#[tokio::test]
async fn an_update_with_nothing_to_sort_clears_the_files_of_a_killed_one() {
    let folder = study_of(2, 30);
    index(&folder.path("")).await;
    let points = index_files(&folder, "points");
    folder.write("_mzindex/segment-000002-00000000000000aa/points-00000.parquet", "half");
    folder.write("_mzindex/.mzpeak-a1b2c3.partial", "half");
    assert_eq!(index(&folder.path("")).await.sorted_runs, 0);
    assert_eq!(index_files(&folder, "points"), points);
    assert!(index_files(&folder, ".mzpeak-").is_empty());
    assert!(!folder.root().join("_mzindex/segment-000002-00000000000000aa").exists());
    Pair::over(&[folder.path("")]).await.agree().await;
}

#[tokio::test]
async fn segments_are_merged_and_their_files_removed() {
    let folder = study_of(20, 6);
    index(&folder.path("")).await;
    let mut sorted_runs = 0;
    for run in 20..39 {
        folder.write(&format!("r{run}.mzpeak"), archive(0, 6));
        let updated = index(&folder.path("")).await;
        sorted_runs += updated.sorted_runs;
        assert!(updated.segments <= 4);
        assert_eq!(std::fs::read_dir(folder.path("_mzindex")).unwrap().count(), updated.segments + 1);
    }
    assert!(sorted_runs < 19 * 4, "{sorted_runs}");
    Pair::over(&[folder.path("")]).await.agree().await;

    (2..39).for_each(|run| std::fs::remove_file(folder.path(&format!("r{run}.mzpeak"))).unwrap());
    let shrunk = index(&folder.path("")).await;
    assert_eq!((shrunk.runs, shrunk.sorted_runs, shrunk.segments), (2, 2, 1));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn of_two_updates_at_once_one_wins() {
    let folder = study_of(4, 60);
    race(&folder.path(""), session).await;
    assert_eq!(std::fs::read_dir(folder.path("_mzindex")).unwrap().count(), 2);
    let pair = Pair::over(&[folder.path("")]).await;
    assert_eq!(pair.covered_runs().await, 4);
    pair.agree().await;
}

/// Both updates list the index before either has sorted anything.
pub(super) async fn race(study: &str, session: impl Fn() -> SessionContext) {
    let (location, progress) = (Location::parse(study).unwrap(), Progress::default());
    let build = async || build_study_index(&session(), &location, false, &progress).await;
    let (a, b) = tokio::join!(build(), build());
    let lost: Vec<String> = [a, b].into_iter().filter_map(Result::err).map(|error| error.to_string()).collect();
    assert_eq!(lost.len(), 1, "{lost:?}");
    assert_has(&lost[0], &["another update was published first"]);
}

#[tokio::test]
async fn a_query_that_was_planned_before_an_update_survives_it() {
    let folder = study_of(3, 60);
    index(&folder.path("")).await;
    let pair = Pair::over(&[folder.path("")]).await;
    let mut planned = Vec::new();
    for sql in QUERIES {
        planned.push(pair.indexed.sql(sql).await.unwrap().create_physical_plan().await.unwrap());
    }
    let old = index_files(&folder, "");
    let study = Location::parse(&folder.path("")).unwrap();
    build_study_index(&session(), &study, true, &Progress::default()).await.unwrap();
    assert!(old.iter().all(|file| !file.exists()));
    for (sql, plan) in QUERIES.into_iter().zip(planned) {
        let batches = datafusion::physical_plan::execute_stream(plan, pair.indexed.task_ctx()).unwrap();
        let mut found = cells(&batches.try_collect::<Vec<_>>().await.unwrap());
        found.sort();
        assert_eq!(found, sorted(&pair.plain, sql).await, "{sql}");
    }
}

#[test]
fn a_bad_run_stops_the_update_or_is_left_to_its_archive() {
    let folder = study_of(2, 60);
    let mut bad = archive(7, 60);
    bad[300..2300].fill(0);
    folder.write("bad.mzpeak", bad);
    let study = folder.path("");
    assert_has(&fails(&["index", "--study", &study]), &["bad.mzpeak"]);
    assert!(!folder.root().join("_mzindex").exists());
    assert_has(&succeeds(&["index", "--study", &study, "--skip-bad-sources"]).1, &["left out", "bad.mzpeak", "2 runs"]);
    assert_has(&fails(&[&study, "-c", "SELECT sum(intensity) FROM points WHERE mz < 120"]), &["bad.mzpeak"]);
}

#[test]
fn only_a_folder_of_archives_is_a_study() {
    let folder = study_of(1, 3);
    for source in ["r0.mzpeak", "*.mzpeak"] {
        assert_has(&fails(&["index", "--study", &folder.path(source)]), &["takes the folder"]);
    }
    assert_has(&fails(&["index", "--study", &folder.path("nowhere")]), &["nowhere", "no such"]);
    assert_eq!(folder.names(), ["r0.mzpeak"]);
}

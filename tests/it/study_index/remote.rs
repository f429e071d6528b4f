//! A study in a bucket.

use rstest::rstest;

use super::*;
use crate::support::faulty_store::Mishap;
use crate::support::servers::S3;

const STUDY: &str = "s3://lab/study/";

fn bucket_of(runs: u64) -> (Folder, S3) {
    let root = Folder::new();
    for run in 0..runs {
        root.write(&format!("lab/study/r{run}.mzpeak"), archive(run, 30));
    }
    let server = S3::serve(root.root(), false);
    (root, server)
}

fn connect(server: &S3) -> SessionContext {
    let ctx = over(&[STUDY]);
    server.admit(&ctx);
    ctx
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_cold_query_takes_a_few_requests_however_many_runs_there_are() {
    let (root, server) = bucket_of(40);
    build_study_index(&connect(&server), &Location::parse(STUDY).unwrap(), false, &Progress::default()).await.unwrap();
    let plain = Pair::over(&[root.path("lab/study")]).await.plain;
    for sql in QUERIES.map(|sql| sql.replace("* FROM runs", "* EXCEPT (location) FROM runs")) {
        let ctx = connect(&server);
        rows(&ctx, TARGETS).await;
        let requests = Analysis::of(&ctx, &sql).await.get("requests");
        assert!(requests <= 12, "{requests}: {sql}");
        assert_eq!(sorted(&ctx, &sql).await, sorted(&plain, &sql).await, "{sql}");
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_store_lets_only_one_of_two_updates_publish() {
    let (root, server) = bucket_of(3);
    super::updates::race(STUDY, || connect(&server)).await;
    assert_eq!(Analysis::of(&connect(&server), WINDOW).await.get("index_runs"), 3);
    let files = files_below(&root.root().join("lab/study/_mzindex"));
    assert_eq!(files.iter().filter(|file| text(file).contains("/runs-")).count(), 1);
}

async fn update(server: &S3) -> Result<usize, String> {
    let ctx = connect(server);
    set(&ctx, "max_retries", 1).await;
    let built = build_study_index(&ctx, &Location::parse(STUDY).unwrap(), false, &Progress::default()).await;
    built.map(|index| index.runs).map_err(|error| error.to_string())
}

fn index_files(root: &Folder) -> Vec<String> {
    let folder = root.root().join("lab/study/_mzindex");
    if folder.exists() { files_below(&folder).iter().map(text).collect() } else { Vec::new() }
}

#[rstest]
#[case::no_conditional_puts(Mishap::Refuses(501), usize::MAX)]
#[case::stored_but_answered_with_an_error(Mishap::Misreports(500), 1)]
#[case::a_conflict_with_a_put_that_failed(Mishap::Refuses(409), 2)]
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_catalog_is_published_in_spite_of(#[case] mishap: Mishap, #[case] mut times: usize) {
    let (root, server) = bucket_of(3);
    server.inject(move |call| {
        if !call.is_conditional || times == 0 {
            return Mishap::None;
        }
        times -= 1;
        mishap
    });
    assert_eq!(update(&server).await, Ok(3));
    assert_eq!(Analysis::of(&connect(&server), WINDOW).await.get("index_runs"), 3);
    assert!(index_files(&root).iter().all(|file| file.ends_with(".parquet")));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn only_one_of_two_updates_publishes_without_conditional_puts_too() {
    let (root, server) = bucket_of(3);
    server.inject(|call| if call.is_conditional { Mishap::Refuses(501) } else { Mishap::None });
    super::updates::race(STUDY, || connect(&server)).await;
    assert_eq!(Analysis::of(&connect(&server), WINDOW).await.get("index_runs"), 3);
    assert_eq!(index_files(&root).iter().filter(|file| file.contains("/runs-")).count(), 1);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_catalog_that_is_refused_leaves_no_segment_behind() {
    let (root, server) = bucket_of(3);
    server.inject(|call| if call.is_conditional { Mishap::Refuses(403) } else { Mishap::None });
    assert_has(&update(&server).await.unwrap_err(), &["catalog-000001.parquet", "403"]);
    assert_eq!(index_files(&root), [""; 0]);
}

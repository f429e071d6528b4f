//! A study in a bucket.

use super::*;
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

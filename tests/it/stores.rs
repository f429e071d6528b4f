//! Remote stores: the same rows, few requests, faults, and no secrets.

use std::sync::Arc;

use object_store::ObjectStoreExt;
use rstest::rstest;

use crate::support::foreign::unzip;
use crate::support::servers::{Fault, KEY, S3, SECRET, Web};
use crate::support::spectra::{Random, archive};
use crate::support::*;

const TOTALS: &str = "SELECT count(*), sum(intensity), max(mz), max(time) FROM points";

struct Served {
    folder: Folder,
    web: Web,
    url: String,
    totals: String,
}

async fn served(spectra: usize) -> Served {
    let folder = Folder::new();
    let totals = line(&over(&[folder.write("my run.mzpeak", archive(1, spectra))]), TOTALS).await;
    let web = Web::serve(folder.root());
    Served { url: format!("{}/my%20run.mzpeak", web.url), folder, web, totals }
}

/// A session that reads in slices as large as a user's would.
fn in_large_slices(url: &str) -> datafusion::prelude::SessionContext {
    let ctx = over(&[url]);
    ctx.state_ref().write().config_mut().options_mut().optimizer.repartition_file_min_size = 16 << 10;
    ctx
}

#[tokio::test(flavor = "multi_thread")]
async fn one_spectrum_takes_few_requests_and_a_second_query_repeats_none() {
    let served = served(4000).await;
    let (ctx, sql) = (
        in_large_slices(&served.url),
        "SELECT count(*), sum(mz), sum(intensity), max(time) FROM points WHERE spectrum_index = 1500",
    );
    let mut costs = Vec::new();
    for _ in 0..2 {
        let (analysis, log) = (Analysis::of(&ctx, sql).await, served.web.take_log());
        let (requests, bytes) = (log.len() as u64, log.iter().map(|request| request.bytes as u64).sum());
        assert_eq!((analysis.get("requests"), analysis.get("bytes_read")), (requests, bytes));
        costs.push((requests, bytes));
    }
    assert!(costs[0].0 <= 14 && costs[1].0 <= 6 && costs[1].1 < 40_000, "{costs:?}");
}

#[rstest]
#[tokio::test(flavor = "multi_thread")]
async fn passing_faults_change_nothing_and_lasting_ones_are_errors(
    #[values(
        Fault::Status(429),
        Fault::Status(500),
        Fault::Status(503),
        Fault::Reset,
        Fault::CutBody,
        Fault::Stall,
        Fault::StallInBody
    )]
    fault: Fault,
) {
    let (served, mut random) = (served(200).await, Random(5));
    let ctx = in_large_slices(&served.url);
    set(&ctx, "stall_timeout_ms", 400).await;
    served.web.inject(move |number| if number == 0 || random.below(10) < 3 { fault } else { Fault::None });
    assert_eq!(line(&ctx, TOTALS).await, served.totals);
    served.web.take_log();
    served.web.inject(move |_| fault);
    set(&ctx, "max_retries", 2).await;
    assert_has(&try_rows(&ctx, TOTALS).await.unwrap_err(), &["my%20run.mzpeak: ", "gave up after 3 tries"]);
    assert_eq!(served.web.take_log().len(), 3);
}

#[tokio::test(flavor = "multi_thread")]
async fn servers_with_limits_work_or_are_explained() {
    let served = served(200).await;
    for (fault, message) in [
        (Fault::IgnoreRange, "ignores Range"),
        (Fault::Status(403), "access is denied (403); check"),
        (Fault::Status(404), "not found (404); check"),
    ] {
        served.web.inject(move |_| fault);
        assert_has(&try_rows(&in_large_slices(&served.url), TOTALS).await.unwrap_err(), &[&served.url, message]);
    }
    served.web.inject(|_| Fault::RefuseSuffix);
    assert_eq!(line(&in_large_slices(&served.url), TOTALS).await, served.totals);
    for (name, bytes) in unzip(&archive(1, 200)) {
        served.folder.write(&format!("unpacked/{name}"), bytes);
    }
    assert_eq!(line(&in_large_slices(&format!("{}/unpacked", served.web.url)), TOTALS).await, served.totals);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_object_replaced_during_a_query_is_an_error() {
    let served = served(200).await;
    let path = served.folder.path("my run.mzpeak");
    served.web.inject(move |number| {
        if number == 3 {
            let mut bytes = std::fs::read(&path).unwrap();
            bytes[100] ^= 1;
            std::fs::write(&path, bytes).unwrap();
        }
        Fault::None
    });
    assert_has(
        &try_rows(&in_large_slices(&served.url), TOTALS).await.unwrap_err(),
        &["my%20run.mzpeak", "changed while it was being read"],
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_presigned_url_works_by_get_alone_and_stays_secret() {
    let served = served(60).await;
    let signed = format!("{}?X-Amz-Signature=hush%2B", served.url);
    let read = format!("EXPLAIN ANALYZE SELECT * FROM read_mzpeak('{signed}') WHERE mz < 200");
    let (stdout, stderr) = succeeds(&[&signed, "-c", TOTALS, "-c", "SELECT * FROM runs", "-c", &read]);
    assert!(
        served
            .web
            .take_log()
            .iter()
            .all(|request| request.method == "GET" && request.target == "/my%20run.mzpeak?X-Amz-Signature=hush%2B")
    );
    let mut shown = stdout + &stderr;
    for fault in [Fault::Status(403), Fault::Status(418), Fault::Reset] {
        served.web.inject(move |_| fault);
        shown += &fails(&[&signed, "-c", "SET mzpeak.max_retries = 0", "-c", TOTALS]);
    }
    assert!(shown.contains("my run") && !shown.contains("hush"), "{shown}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_store_that_the_host_registered_wins() {
    let (store, ctx) = (Arc::new(object_store::memory::InMemory::new()), over(&["memory://lab/*.mzpeak"]));
    store.put(&"a.mzpeak".into(), archive(1, 6).into()).await.unwrap();
    ctx.register_object_store(&"memory://lab".parse().unwrap(), store.clone());
    let web = Web::serve(std::path::Path::new("/nonexistent"));
    ctx.register_object_store(&web.url.parse().unwrap(), store);
    assert_eq!(
        line(
            &ctx,
            &format!(
                "SELECT count(*) FROM spectra UNION ALL SELECT count(*) FROM read_mzpeak('{}/a.mzpeak', 'spectra')",
                web.url
            )
        )
        .await,
        "6;6"
    );
    assert!(web.take_log().is_empty());
}

#[tokio::test(flavor = "multi_thread")]
async fn s3_is_listed_past_its_first_page() {
    let folder = Folder::new();
    for number in 0..1100 {
        folder.write(&format!("lab/study/m{number}.txt"), "");
    }
    let local =
        [folder.write("lab/study/a b.mzpeak", archive(1, 9)), folder.write("lab/study/z.mzpeak", archive(2, 9))];
    let (s3, expected) = (S3::serve(folder.root(), false), line(&over(&local), TOTALS).await);
    for source in ["s3://lab/study/*.mzpeak", "s3://lab/study"] {
        let ctx = over(&[source]);
        s3.admit(&ctx);
        assert_eq!(line(&ctx, TOTALS).await, expected);
    }
    let ctx = session();
    let options = format!("'endpoint' '{}', 'aws.access_key_id' '{KEY}', 'secret_access_key' '{SECRET}'", s3.endpoint);
    rows(
        &ctx,
        &format!("CREATE EXTERNAL TABLE points STORED AS MZPEAK LOCATION 's3://lab/study/' OPTIONS ({options})"),
    )
    .await;
    assert_eq!(line(&ctx, TOTALS).await, expected);
}

#[test]
fn s3_credentials_come_from_options_the_environment_or_a_profile() {
    let folder = Folder::new();
    folder.write("lab/a.mzpeak", archive(1, 9));
    let (private, public) = (S3::serve(folder.root(), false), S3::serve(folder.root(), true));
    folder.write(".aws/credentials", format!("[lab]\naws_access_key_id = {KEY}\naws_secret_access_key = {SECRET}\n"));
    folder.write(".aws/config", format!("[profile lab]\nregion = eu-west-1\nendpoint_url = {}\n", private.endpoint));
    let ask = |variables: &[(&str, &str)], options: &[&str]| {
        let mut command = program();
        command
            .args(["s3://lab/a.mzpeak", "--format", "csv", "-c", "SELECT count(*) AS n FROM spectra"])
            .env("HOME", folder.root())
            .envs(variables.iter().copied());
        let output = command.args(options.iter().flat_map(|option| ["--storage-option", option])).output().unwrap();
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    };
    let (endpoint, key) = (("AWS_ENDPOINT_URL", &*private.endpoint), ("AWS_ACCESS_KEY_ID", KEY));
    assert_eq!(ask(&[endpoint, key, ("AWS_SECRET_ACCESS_KEY", SECRET)], &[]), "n\n9\n");
    assert_eq!(ask(&[endpoint], &[&format!("access_key_id={KEY}"), &format!("secret_access_key={SECRET}")]), "n\n9\n");
    assert_eq!(ask(&[("AWS_PROFILE", "lab")], &[]), "n\n9\n");
    assert_eq!(ask(&[], &[&format!("endpoint={}", public.endpoint)]), "n\n9\n");
    let denied = ask(&[endpoint, key, ("AWS_SECRET_ACCESS_KEY", "wrong-secret")], &[]);
    assert!(
        denied.contains("s3://lab/a.mzpeak: access is denied (403)") && !denied.contains("wrong-secret"),
        "{denied}"
    );
}

#[test]
fn archives_and_indexes_are_written_to_s3() {
    let folder = Folder::new();
    let local = folder.write("lab/local.mzpeak", archive(1, 150));
    let s3 = S3::serve(folder.root(), true);
    let endpoint = format!("--storage-option=endpoint={}", s3.endpoint);
    succeeds(&["convert", &local, "s3://lab/new/run.mzpeak", &endpoint]);
    assert_has(&fails(&["convert", &local, "s3://lab/new/run.mzpeak", &endpoint]), &["exists already"]);
    succeeds(&["index", "s3://lab/new/", &endpoint]);
    let sql = format!("{TOTALS} WHERE mz BETWEEN 400 AND 410");
    assert_has(&succeeds(&["s3://lab/new/", &endpoint, "-c", &format!("EXPLAIN {sql}")]).0, &["read_from=index"]);
    assert_eq!(succeeds(&["s3://lab/new/", &endpoint, "-c", &sql]).0, succeeds(&[&local, "-c", &sql]).0);
}

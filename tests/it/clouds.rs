//! What each kind of store is sent: logins, endpoints, regions and listings.

use rstest::rstest;

use crate::support::servers::{KEY, S3, SECRET, Scripted, Web};
use crate::support::spectra::archive;
use crate::support::*;

const COUNT: &str = "SELECT count(*) AS n FROM spectra";

#[test]
fn a_user_and_password_are_sent_and_never_shown() {
    let folder = Folder::new();
    succeeds(&["index", &folder.write("run.mzpeak", archive(1, 150))]);
    let web = Web::serve(folder.root());
    let url = format!("{}/run.mzpeak", web.url.replace("://", "://lab%40x:hush%3A1@"));
    let window = "EXPLAIN SELECT intensity FROM points WHERE mz BETWEEN 400 AND 401";
    let (shown, _) = succeeds(&[&url, "-c", "SELECT location FROM runs", "-c", window]);
    assert!(shown.contains("read_from=index") && !shown.contains("hush"), "{shown}");
    let log = web.take_log();
    // lab@x:hush:1
    assert!(log.iter().all(|request| request.authorization.as_deref() == Some("Basic bGFiQHg6aHVzaDox")), "{log:?}");
    succeeds(&[&format!("{}/run.mzpeak", web.url), "-c", COUNT]);
    assert!(web.take_log().iter().all(|request| request.authorization.is_none()));
}

/// The server is the program's proxy too, so it sees a request for any other address in its place.
#[rstest]
#[case::google("gs://lab/out.csv", &[], "/lab/out%2Ecsv")]
#[case::azure_client_alone("az://lab/out.csv", &[("AZURE_CLIENT_ID", "dummy")], "/lab/out.csv")]
#[case::azure_no_secret("az://lab/out.csv", &[("AZURE_CLIENT_ID", "dummy"), ("AZURE_TENANT_ID", "t")], "/lab/out.csv")]
#[case::aws_token_and_no_role("s3://lab/out.csv", &[("AWS_WEB_IDENTITY_TOKEN_FILE", "/dev/null")], "/lab/out.csv")]
fn without_whole_credentials_a_write_goes_unsigned_to_the_endpoint_alone(
    #[case] output: &str,
    #[case] variables: &[(&str, &str)],
    #[case] path: &str,
) {
    let server = Scripted::serve(|request| (if request.method == "PUT" { 200 } else { 404 }, String::new()));
    let mut command = program();
    command.args(["-c", "SELECT 1", "-o", output, "--storage-option", &format!("endpoint={}", server.url)]);
    command.envs(variables.iter().copied()).env("AZURE_STORAGE_ACCOUNT_NAME", "dummy");
    let ended = command.env("HTTP_PROXY", &server.url).env("HTTPS_PROXY", &server.url).output().unwrap();
    let log = server.take_log();
    assert!(ended.status.success(), "{ended:?} {log:?}");
    let sent: Vec<_> =
        log.iter().map(|sent| (&*sent.method, sent.target.clone(), sent.authorization.clone())).collect();
    assert_eq!(sent, ["GET", "PUT"].map(|method| (method, format!("{}{path}", server.url), None)));
}

#[rstest]
fn a_result_goes_to_a_place_that_may_not_be_read(#[values(400, 401, 403, 405, 501)] status: u16) {
    let server = Scripted::serve(move |request| (if request.method == "PUT" { 200 } else { status }, String::new()));
    succeeds(&["-c", "SELECT 1", "-o", "s3://lab/out.csv", "--storage-option", &format!("endpoint={}", server.url)]);
    assert_eq!(server.take_log().last().unwrap().method, "PUT");
}

#[test]
fn a_bucket_in_another_region_is_listed_read_and_written() {
    let folder = Folder::new();
    folder.write("lab/study/a.mzpeak", archive(1, 9));
    let s3 = S3::serve_in(Some("eu-west-1"), folder.root(), false);
    let options =
        [format!("endpoint={}", s3.endpoint), format!("access_key_id={KEY}"), format!("secret_access_key={SECRET}")];
    let options = options.map(|option| format!("--storage-option={option}"));
    succeeds(&["s3://lab/study/", "-c", COUNT, "-o", "s3://lab/n.csv", &options[0], &options[1], &options[2]]);
    assert_eq!(std::fs::read_to_string(folder.path("lab/n.csv")).unwrap(), "n\n9\n");
}

/// Runs a count of the runs in a bucket that lists `keys`, of which only `study/a.mzpeak` exists.
fn count_runs(source: &str, keys: &'static [&'static str], skips: bool) -> String {
    let folder = Folder::new();
    let bytes = archive(1, 9);
    let size = bytes.len();
    folder.write("lab/study/a.mzpeak", bytes);
    let web = Web::serve(folder.root());
    let objects = web.url.clone();
    let server = Scripted::serve(move |request| {
        if !request.target.contains("list-type=2") {
            return (307, format!("{objects}{}", request.target));
        }
        let described = format!("<Size>{size}</Size><LastModified>1970-01-01T00:00:00Z</LastModified>");
        let listed: String =
            keys.iter().map(|key| format!("<Contents><Key>{key}</Key>{described}</Contents>")).collect();
        (
            200,
            format!(
                "<ListBucketResult>{listed}<CommonPrefixes><Prefix>study//</Prefix></CommonPrefixes></ListBucketResult>"
            ),
        )
    });
    let mut command = program();
    command.args([source, "--format=csv", "-c", COUNT, "--storage-option", &format!("endpoint={}", server.url)]);
    let ended = command.args(skips.then_some("--skip-bad-sources")).output().unwrap();
    String::from_utf8([ended.stdout, ended.stderr].concat()).unwrap()
}

#[rstest]
fn odd_keys_of_other_files_do_not_fail_a_listing(
    #[values("s3://lab/study/", "s3://lab/study/*.mzpeak", "gs://lab/study/")] source: &str,
) {
    let keys =
        &["study/", "study//log.txt", "study/../x", "study/a.mzpeak", "study/a&amp;b&#13;", "study/empty.mzpeak/"];
    assert_eq!(count_runs(source, keys, false), "n\n9\n");
}

#[test]
fn an_archive_under_an_odd_key_is_reported_and_not_lost() {
    let keys = &["study//b.mzpeak", "study/a.mzpeak"];
    assert_has(&count_runs("s3://lab/study/", keys, false), &["error: ", "b.mzpeak", "copy it to a plain key"]);
    assert_has(&count_runs("s3://lab/study/", keys, true), &["n\n9\n", "warning: left out", "b.mzpeak"]);
}

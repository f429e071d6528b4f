//! Lost processes, missing credentials and damaged files give the right answer or a message.

use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use datafusion::prelude::SessionContext;

use crate::answers::credentials;
use crate::processes::{Cluster, PROGRAM, Service, assert_has, lines, program, program_at, wait_for, write};
use crate::servers::{Fault, KEY, S3, SECRET, Web};
use crate::spectra::archive;

const TOTALS: &str = "SELECT run, count(*), sum(intensity) FROM points GROUP BY run ORDER BY run";

/// A server of 24 runs, each too large to be read whole while it is opened, and their URLs.
fn runs(root: &std::path::Path) -> (Web, Vec<String>) {
    let (server, bytes) = (Web::serve(root), archive(1, 150));
    let url = |run: usize| {
        write(root, &format!("r{run}.mzpeak"), &bytes);
        format!("{}/r{run}.mzpeak", server.url)
    };
    let urls = (0..24).map(url).collect();
    (server, urls)
}

fn arguments<'a>(urls: &'a [String], sql: &'a str) -> Vec<&'a str> {
    urls.iter().map(String::as_str).chain(["--partitions", "24", "-c", sql]).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn the_work_of_a_killed_executor_is_done_again() {
    let (root, local) = (tempfile::tempdir().unwrap(), SessionContext::new());
    let (server, urls) = runs(root.path());
    datafusion_mzpeak::register_sources(&local, &urls).await.unwrap();
    let expected = lines(&local.sql(TOTALS).await.unwrap().collect().await.unwrap());
    let mut cluster = Cluster::start(&Vec::new(), &["1", "1"]);

    // It dies at the first request after it has finished a task, so its output is lost with it.
    let victim = Arc::new(Mutex::new(cluster.executors.pop()));
    let doomed = Arc::clone(&victim);
    server.inject(move |_| {
        drop(doomed.lock().unwrap().take_if(|victim| victim.runs_read() > 0));
        Fault::None
    });
    let found = cluster.query(&arguments(&urls, TOTALS));
    assert!(victim.lock().unwrap().is_none(), "the query ended before the kill");
    assert_eq!(found.unwrap(), expected);
    assert!(cluster.executors[0].runs_read() >= urls.len());
}

#[test]
fn a_kill_during_a_shuffle_neither_hangs_nor_counts_rows_twice() {
    let root = tempfile::tempdir().unwrap();
    let ((_server, urls), mut cluster) = (runs(root.path()), Cluster::start(&Vec::new(), &["1", "1"]));
    let args = ["query", "--scheduler", &cluster.address, "--format", "csv", "--partitions", "200", "-c"];
    let sql = "SELECT count(*) FROM (SELECT DISTINCT run, spectrum_index FROM points)";
    let urls: Vec<&str> = urls[..4].iter().map(String::as_str).collect();
    let mut client = Service::start(&Vec::new(), &[&args[..], &[sql], &urls].concat());
    // The survivor has then done part of the second stage, whose rest needs what the victim holds.
    wait_for("the second stage", || (cluster.executors[0].log().matches("stage 2,").count() > 10).then_some(()));
    assert!(cluster.executors.pop().unwrap().runs_read() > 0);
    assert_eq!(client.exit_code(), Some(0), "{}", client.log());
    assert_has(&client.log(), &["starts again"]);
    assert_eq!(std::fs::read_to_string(client.folder.path().join("out")).unwrap(), "count(*)\n600\n");
}

/// Starts a query whose scan stalls, and returns once it has.
fn stalled_query(cluster: &Cluster, server: &Web, urls: &[String]) -> Service {
    let folder = wait_for("a work folder", || cluster.executors[0].work_folders().pop());
    let (sender, stalls) = std::sync::mpsc::channel();
    let log = cluster.executors[0].folder.path().join("log");
    server.inject(move |_| match std::fs::read_to_string(&log).is_ok_and(|log| log.contains(" read 1 runs")) {
        true => {
            let _ = sender.send(());
            Fault::Stall
        }
        false => Fault::None,
    });
    let client = Service::start(
        &Vec::new(),
        &[&["query", "--scheduler", &cluster.address], &arguments(urls, TOTALS)[..]].concat(),
    );
    wait_for("a stall", || stalls.try_recv().ok());
    assert!(folder.read_dir().unwrap().next().is_some());
    client
}

#[test]
fn losing_every_executor_or_the_scheduler_ends_the_query_with_a_message() {
    let root = tempfile::tempdir().unwrap();
    for loses_scheduler in [false, true] {
        let ((server, urls), mut cluster) = (runs(root.path()), Cluster::start(&Vec::new(), &["1"]));
        let mut client = stalled_query(&cluster, &server, &urls);
        if loses_scheduler { &cluster.scheduler } else { &cluster.executors[0] }.signal("KILL");
        server.inject(|_| Fault::None);
        assert_eq!(client.exit_code(), Some(1));
        assert_has(&client.log(), &[if loses_scheduler { "cannot be reached" } else { "no executor" }]);
        assert_eq!(std::fs::read(client.folder.path().join("out")).unwrap(), b"");
        if loses_scheduler {
            assert_eq!(cluster.executors[0].exit_code(), Some(1));
            assert_has(&cluster.executors[0].log(), &["lost touch with the scheduler"]);
        }
    }
}

#[test]
fn interrupting_cancels_the_job_and_nothing_is_left_on_disk() {
    let root = tempfile::tempdir().unwrap();
    let ((server, urls), mut cluster) = (runs(root.path()), Cluster::start(&Vec::new(), &["1"]));
    let mut client = stalled_query(&cluster, &server, &urls);
    client.signal("INT");
    assert_eq!(client.exit_code(), Some(130));
    wait_for("the task to be stopped", || cluster.executors[0].log().contains("Task has been aborted").then_some(()));

    server.inject(|_| Fault::None);
    assert_eq!(cluster.query(&arguments(&urls[..2], TOTALS)).unwrap().len(), 2);
    assert!(cluster.executors[0].runs_read() <= 4);
    let log = cluster.executors[0].log();
    let job = log.rsplit_once("INFO job ").unwrap().1.split(',').next().unwrap();
    let files = cluster.executors[0].work_folders()[0].join(job);
    wait_for("the result's files to go", || (!files.exists()).then_some(()));
    for service in [&mut cluster.executors[0], &mut cluster.scheduler] {
        service.signal("TERM");
        assert_eq!((service.exit_code(), service.work_folders()), (Some(0), Vec::new()));
    }
}

#[test]
fn credentials_do_not_travel() {
    let root = tempfile::tempdir().unwrap();
    write(root.path(), "lab/a.mzpeak", archive(1, 9));
    let (server, web) = (S3::serve(root.path(), false), Web::serve(root.path()));
    // The executor knows the endpoint and no key.
    let mut cluster = Cluster::start(&credentials(&server)[..1].to_vec(), &["1"]);
    let [key, secret] = [format!("access_key_id={KEY}"), format!("secret_access_key={SECRET}")];
    let external = format!(
        "CREATE EXTERNAL TABLE points STORED AS MZPEAK LOCATION 's3://lab/a.mzpeak' \
         OPTIONS (access_key_id '{KEY}', secret_access_key '{SECRET}'); {TOTALS}"
    );
    let mut messages = vec![
        cluster.query(&["s3://lab/a.mzpeak", "--storage-option", &key, "--storage-option", &secret, "-c", TOTALS]),
        cluster.query(&["-c", &external]),
    ];
    cluster.environment = credentials(&server);
    messages.push(cluster.query(&["s3://lab/a.mzpeak", "-c", TOTALS]));
    for message in messages {
        assert_has(&message.unwrap_err(), &["an executor", "s3://lab/a.mzpeak", "403"]);
    }
    let signed = cluster.query(&[&format!("{}/lab/a.mzpeak?signature={SECRET}", web.url), "-c", TOTALS]).unwrap_err();
    assert_has(&signed, &["a.mzpeak", "is not sent to a cluster"]);
    assert!(![signed, cluster.scheduler.log(), cluster.executors[0].log()].concat().contains(SECRET));
}

#[test]
fn errors_on_executors_read_as_they_do_locally() {
    let (root, cluster) = (tempfile::tempdir().unwrap(), Cluster::start(&Vec::new(), &["1"]));
    let mut bytes = archive(1, 30);
    let whole = write(root.path(), "whole.mzpeak", &bytes);
    let pages = bytes.windows(4).position(|word| word == b"PAR1").unwrap();
    bytes[pages + 4..pages + 2000].fill(0xff);
    let damaged = write(root.path(), "it's \"é\".mzpeak", &bytes);
    let message = cluster.query(&[&whole, &damaged, "-c", "SELECT * FROM points"]).unwrap_err();
    assert!(message.starts_with(&format!("error: {damaged}: ")) && message.lines().count() == 1, "{message}");

    for (sql, expected) in [
        ("SELECT 1 / (spectrum_index - 3) FROM points", "Divide by zero"),
        ("SELECT (SELECT mz FROM points)", "more than one row"),
    ] {
        let message = cluster.query(&[&whole, "-c", sql]).unwrap_err();
        assert!(message.contains(expected) && message.len() < 200, "{message}");
    }
}

#[test]
fn a_run_that_is_replaced_after_planning_is_an_error() {
    let root = tempfile::tempdir().unwrap();
    let ((server, urls), cluster) = (runs(root.path()), Cluster::start(&Vec::new(), &["1"]));
    let (log, folder) = (cluster.executors[0].folder.path().join("log"), root.path().to_owned());
    let mut other = Some(archive(2, 150));
    server.inject(move |_| {
        if let Some(bytes) = other.take_if(|_| std::fs::read_to_string(&log).unwrap().contains(" read 1 runs")) {
            (0..24).for_each(|run| drop(write(&folder, &format!("r{run}.mzpeak"), &bytes)));
        }
        Fault::None
    });
    assert_has(&cluster.query(&arguments(&urls, TOTALS)).unwrap_err(), &[".mzpeak", "changed while it was being read"]);
}

#[test]
fn a_scheduler_that_is_absent_silent_or_idle_gives_a_message() {
    let (silent, idle) = (TcpListener::bind("127.0.0.1:0").unwrap(), Cluster::start(&Vec::new(), &[]));
    // A socket that is bound and does not listen refuses connections.
    let closed = tokio::net::TcpSocket::new_v4().unwrap();
    closed.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let [closed_at, silent_at] = [closed.local_addr(), silent.local_addr()].map(|address| address.unwrap().to_string());
    for (command, address, expected) in [
        ("query", &closed_at, "cannot be reached"),
        ("executor", &closed_at, "cannot be reached"),
        ("query", &silent_at, "does not answer"),
        ("query", &idle.address, "has no executors"),
    ] {
        let output = program(&Vec::new()).args([command, "--scheduler", address]).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_has(&String::from_utf8_lossy(&output.stderr), &[address, expected]);
    }
    assert!(idle.address.starts_with("127.0.0.1:"));
}

#[test]
fn a_client_or_an_executor_of_other_source_is_refused() {
    let root = tempfile::tempdir().unwrap();
    let run = write(root.path(), "run.mzpeak", archive(1, 10));
    let said = String::from_utf8(program(&Vec::new()).arg("--version").output().unwrap().stdout).unwrap();
    let version = said.trim().strip_prefix("mzpeak-cluster ").unwrap();
    let other_version = format!("{}+{}", env!("CARGO_PKG_VERSION"), "x".repeat(16));
    // The same program, but for its digest. Another process writes it, since no file can run that this one has open.
    let mut bytes = std::fs::read(PROGRAM).unwrap();
    for start in memchr::memmem::find_iter(&bytes, version).collect::<Vec<_>>() {
        bytes[start..][..version.len()].copy_from_slice(other_version.as_bytes());
    }
    let (patched, other) = (write(root.path(), "patched", bytes), root.path().join("other"));
    assert!(std::process::Command::new("install").arg(patched).arg(&other).status().unwrap().success());

    let cluster = Cluster::start(&Vec::new(), &[]);
    let executor = Service::of(program_at(&other, &Vec::new()), &["executor", "--scheduler", &cluster.address]);
    let ask = |mut client: std::process::Command| {
        let output = client.args(["query", "--scheduler", &cluster.address, &run, "-c", TOTALS]).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        Some(String::from_utf8(output.stderr).unwrap()).filter(|message| !message.contains("no executor"))
    };
    let of_executor = wait_for("the executor", || ask(program(&Vec::new())));
    assert_has(&of_executor, &["an executor refused the plan", version]);
    assert_has(&executor.log(), &[version, &other_version, "use one version throughout"]);
    let of_client = ask(program_at(&other, &Vec::new())).unwrap();
    assert_has(&of_client, &[version, &other_version, "use one version throughout"]);
}

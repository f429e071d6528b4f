//! `index` and `convert` on a cluster write what they do on one machine, also when an executor is lost.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use datafusion::prelude::SessionContext;
use datafusion_mzpeak::write::{ConversionPlan, Progress, WriteOptions, build_study_index};
use datafusion_mzpeak::{Location, register_sources};

use crate::answers::credentials;
use crate::faulty_store::Mishap;
use crate::processes::{Cluster, Service, assert_has, lines, write};
use crate::servers::S3;
use crate::spectra::archive;

const STUDY: &str = "s3://lab/study/";
const QUERIES: [&str; 5] = [
    "SELECT * FROM points WHERE mz BETWEEN 400 AND 403 ORDER BY run, spectrum_index, mz",
    "SELECT * FROM spectra WHERE precursor_mz BETWEEN 424 AND 426 ORDER BY run, spectrum_index",
    "SELECT * EXCEPT (location) FROM runs ORDER BY run",
    "SELECT * FROM search(network => true, da => 2, min_score => 0.3) ORDER BY query_index, run, spectrum_index",
    "SELECT * FROM massql('QUERY scaninfo(MS2DATA) WHERE MS2NL=100:TOLERANCEMZ=2') ORDER BY run, scan",
];

fn location(path: &Path) -> Location {
    Location::parse(path.to_str().unwrap()).unwrap()
}

/// What the cluster's client says as it succeeds.
fn said(cluster: &Cluster, command: &str, args: &[&str]) -> String {
    let output = cluster.run(command, args);
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{said}");
    said
}

/// Kills the last executor at the first upload after it has finished a task and begun another.
fn doom_an_executor(cluster: &mut Cluster, server: &S3) -> Arc<Mutex<Option<Service>>> {
    let victim = Arc::new(Mutex::new(cluster.executors.pop()));
    let doomed = Arc::clone(&victim);
    server.inject(move |call| {
        drop(doomed.lock().unwrap().take_if(|victim| call.method == "PUT" && victim.log().contains(" gave 1 rows")));
        Mishap::None
    });
    victim
}

async fn answers(ctx: &SessionContext, study: &str) -> Vec<Vec<String>> {
    register_sources(ctx, &[study]).await.unwrap();
    let mut answers = Vec::new();
    for sql in QUERIES {
        answers.push(lines(&ctx.sql(sql).await.unwrap().collect().await.unwrap()));
        assert!(!answers[answers.len() - 1].is_empty(), "{sql}");
    }
    answers
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn an_index_built_while_an_executor_is_killed_answers_as_a_local_one() {
    let root = tempfile::tempdir().unwrap();
    for run in 0..12 {
        write(root.path(), &format!("lab/study/r{run}.mzpeak"), archive(run, 30));
        write(root.path(), &format!("local/r{run}.mzpeak"), archive(run, 30));
    }
    let local = root.path().join("local");
    build_study_index(&SessionContext::new(), &location(&local), false, &Progress::default()).await.unwrap();
    let expected = answers(&SessionContext::new(), local.to_str().unwrap()).await;

    let server = S3::serve(root.path(), false);
    let mut cluster = Cluster::start(&credentials(&server), &["1", "1"]);
    let victim = doom_an_executor(&mut cluster, &server);
    assert_has(
        &said(&cluster, "index", &["--study", STUDY, "--partitions", "6"]),
        &["12 runs (12 sorted now) in 1 segment"],
    );
    assert!(victim.lock().unwrap().is_none(), "the index was built before the kill");

    // Only the index can answer now, and what the lost executor wrote is gone.
    server.inject(|call| if call.target.contains(".mzpeak") { Mishap::Refuses(403) } else { Mishap::None });
    let ctx = SessionContext::new();
    server.admit(&ctx);
    register_sources(&ctx, &[STUDY]).await.unwrap();
    for (sql, expected) in QUERIES.iter().zip(&expected).take(3) {
        assert_eq!(&lines(&ctx.sql(sql).await.unwrap().collect().await.unwrap()), expected, "{sql}");
    }
    server.inject(|_| Mishap::None);
    assert_eq!(answers(&ctx, STUDY).await, expected);
    let count = |name: &str| {
        files_in(&root.path().join("lab/study")).iter().filter(|file| file.to_str().unwrap().contains(name)).count()
    };
    assert!(
        (2..=6).contains(&count("/runs-")) && count("/runs-") == count("/search_losses-") && count("/catalog-") == 1
    );
    assert_has(&said(&cluster, "index", &["--study", STUDY]), &["12 runs (0 sorted now)"]);
}

#[test]
fn a_task_that_fails_leaves_the_old_index_as_it_was() {
    let root = tempfile::tempdir().unwrap();
    (0..2).for_each(|run| _ = write(root.path(), &format!("lab/study/r{run}.mzpeak"), archive(run, 30)));
    let server = S3::serve(root.path(), false);
    let cluster = Cluster::start(&credentials(&server), &["2"]);
    said(&cluster, "index", &["--study", STUDY, "--no-search"]);
    let before = files_in(&root.path().join("lab/study/_mzindex"));

    server.inject(|call| if call.target.contains("search_losses") { Mishap::Refuses(403) } else { Mishap::None });
    let failed = cluster.run("index", &["--study", STUDY]);
    assert_eq!(failed.status.code(), Some(1));
    assert_has(&String::from_utf8_lossy(&failed.stderr), &["search_losses"]);
    assert!(
        before.iter().all(|file| file.exists())
            && !root.path().join("lab/study/_mzindex/catalog-000002.parquet").exists()
    );

    server.inject(|_| Mishap::None);
    assert_has(&said(&cluster, "index", &["--study", STUDY]), &["(0 sorted now)", "for search"]);
    assert_has(&said(&cluster, "index", &[STUDY]), &["r0.mzpeak.mzindex: ", "r1.mzpeak.mzindex: "]);
}

#[tokio::test(flavor = "multi_thread")]
async fn runs_converted_while_an_executor_is_killed_are_those_of_one_machine() {
    let root = tempfile::tempdir().unwrap();
    let mgf = |run: usize| format!("BEGIN IONS\nPEPMASS=500\n100 {run}\nEND IONS\n").repeat(50);
    (1..=12).for_each(|run| _ = write(root.path(), &format!("lab/raw/r{run}.mgf"), mgf(run)));
    let server = S3::serve(root.path(), false);
    let ctx = SessionContext::new();
    server.admit(&ctx);
    let (raw, local) = (Location::parse("s3://lab/raw/").unwrap(), root.path().join("local/"));
    let plan = ConversionPlan::new(&ctx, &[raw], &location(&local), None).await.unwrap();
    plan.run(&ctx, &WriteOptions::default(), false, &Progress::default(), |_, _, _| {}).await.unwrap();

    let mut cluster = Cluster::start(&credentials(&server), &["1", "1"]);
    let victim = doom_an_executor(&mut cluster, &server);
    assert_has(&said(&cluster, "convert", &["s3://lab/raw/", STUDY, "--partitions", "6"]), &["0 failed"]);
    assert!(victim.lock().unwrap().is_none(), "the runs were converted before the kill");
    for name in (1..=12).map(|run| format!("r{run}.mzpeak")) {
        let read = |folder: &Path| std::fs::read(folder.join(&name)).unwrap();
        assert!(read(&root.path().join("lab/study")) == read(&local), "{name}");
    }

    write(root.path(), "lab/raw/cut.mgf", "BEGIN IONS\n100 1\n");
    let again = cluster.run("convert", &["s3://lab/raw/", STUDY]);
    assert_eq!(again.status.code(), Some(1));
    assert_has(
        &String::from_utf8_lossy(&again.stderr),
        &["cut.mgf", "cut short", "0 converted, 12 skipped as done already, 1 failed"],
    );
    let named = cluster.run("convert", &["s3://lab/raw/r2.mgf", "s3://lab/study/r1.mzpeak"]);
    assert_has(&String::from_utf8_lossy(&named.stderr), &["it exists already"]);
}

//! A cluster that reads from S3 gives the answers of a local session.

use datafusion::prelude::{SessionConfig, SessionContext};
use datafusion_mzpeak::spectra::{SearchOptions, massql, read_spectra, search};
use datafusion_mzpeak::write::{Progress, build_indexes, build_study_index};
use datafusion_mzpeak::xic::{Integration, Polarity, XicOptions, quantify, xic};
use datafusion_mzpeak::{Location, Sources, register_sources, sheet};
use tempfile::TempDir;

use crate::processes::{Cluster, Environment, assert_has, lines, write};
use crate::servers::{KEY, S3, SECRET};
use crate::spectra::archive;

const STUDY: &str = "s3://lab/study/";
/// Each round gives each query other settings.
const ROUNDS: usize = 2;
const SAMPLE: &[u8] = include_bytes!("../../../examples/simulated.mzpeak");

/// Windows that hit one run, several or none; some twice, some overlapping, one missing.
const TARGETS: &str = "id,run,mz,low,high\n1,sample,464.25036,464.24,464.26\n2,r1,582.319,582,583\n3,r2,300,290,310\n\
                       4,r3,50,49,51\n5,r1,425,424,426\n5,r1,425,424,426\n6,gone,305,300,400\n7,r0,1,,\n";

pub fn credentials(server: &S3) -> Environment {
    vec![
        ("AWS_ENDPOINT_URL", server.endpoint.clone()),
        ("AWS_ACCESS_KEY_ID", KEY.into()),
        ("AWS_SECRET_ACCESS_KEY", SECRET.into()),
    ]
}

struct Study {
    root: TempDir,
    targets: String,
    cluster: Cluster,
    local: SessionContext,
}

impl Study {
    /// Six runs in two Hive folders, of which the first has indexes.
    async fn start(spectra: usize) -> Self {
        let root = tempfile::tempdir().unwrap();
        for run in 0..5 {
            write(
                root.path(),
                &format!("lab/study/batch={}/r{run}.mzpeak", run % 2),
                archive(run, spectra + 5 * run as usize),
            );
        }
        write(root.path(), "lab/study/batch=1/sample.mzpeak", SAMPLE);
        let (targets, server) = (write(root.path(), "targets.csv", TARGETS), S3::serve(root.path(), false));
        let local = SessionContext::new_with_config(
            SessionConfig::new().with_target_partitions(2).with_information_schema(true),
        );
        server.admit(&local);
        let indexed = Sources::new([format!("{STUDY}batch=0/")]).unwrap();
        build_indexes(&local, &indexed, &Progress::default(), drop).await.unwrap();
        register_sources(&local, [STUDY]).await.unwrap();
        sheet::register_table_file(&local, "t", &targets).await.unwrap();
        Self { cluster: Cluster::start(&credentials(&server), &["1", "2"]), root, targets, local }
    }

    fn query(&self, sql: &str, partitions: &str) -> Result<Vec<String>, String> {
        self.cluster.query(&[STUDY, "--table", &format!("t={}", self.targets), "-c", sql, "--partitions", partitions])
    }

    fn metric(&self, sql: &str, name: &str) -> u64 {
        let text = self.query(&sql.replace("SELECT count", "EXPLAIN ANALYZE SELECT count"), "4").unwrap().concat();
        let values = text
            .split([' ', '['])
            .filter_map(|word| word.strip_prefix(name)?.strip_prefix('=')?.split([',', ']']).next());
        values
            .map(|value| value.parse::<u64>().unwrap())
            .reduce(|a, b| a + b)
            .unwrap_or_else(|| panic!("no {name} in {text}"))
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn both_executors_work_and_every_answer_equals_the_local_one() {
    let (study, mut faults) = (Study::start(20).await, Vec::new());
    let queries = include_str!("queries.sql").lines().filter(|line| !line.is_empty() && !line.starts_with("--"));
    for (round, (at, sql)) in (0..ROUNDS).flat_map(|round| std::iter::repeat(round).zip(queries.clone().enumerate())) {
        let mut expected = lines(&study.local.sql(sql).await.expect(sql).collect().await.expect(sql));
        assert_eq!(expected.is_empty(), sql.ends_with("-- no rows"), "{sql}");
        // Small tables would never have both sides of a join shuffled.
        let shuffles = ["", "SET datafusion.optimizer.hash_join_single_partition_threshold = 0; "][(at + round) % 2];
        let found = study.query(&format!("{shuffles}{sql}"), ["4", "3", "2", "4", "1"][(at + round) % 5]);
        let mut found = found.unwrap_or_else(|message| vec![message]);
        if !sql.rsplit(')').next().unwrap().contains("ORDER BY") {
            expected.sort();
            found.sort();
        }
        if found != expected {
            let first = found.iter().zip(&expected).find(|(found, expected)| found != expected);
            faults.push(format!("{sql}\n  {} rows for {}; {first:?}", found.len(), expected.len()));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(study.cluster.executors.iter().all(|executor| executor.runs_read() > 0));
}

#[tokio::test(flavor = "multi_thread")]
async fn the_client_rewrites_sql_as_the_command_line_does() {
    let study = Study::start(20).await;
    for (written, plain) in [
        (
            "PIVOT (SELECT run, ms_level, intensity FROM points) ON ms_level USING max(intensity) ORDER BY run",
            r#"SELECT run, max(intensity) FILTER (WHERE ms_level = 1) AS "1", max(intensity) FILTER (WHERE ms_level = 2) AS "2"
               FROM points GROUP BY run ORDER BY run"#,
        ),
        (
            "SELECT run, count(*) FROM spectra JOIN runs USING (run) WHERE run <> 'r1' GROUP BY run ORDER BY run",
            "SELECT run, count(*) FROM spectra WHERE run <> 'r1' GROUP BY run ORDER BY run",
        ),
    ] {
        let expected = lines(&study.local.sql(plain).await.unwrap().collect().await.unwrap());
        assert_eq!(study.query(written, "3").unwrap(), expected, "{written}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn executors_prune_use_indexes_and_follow_settings() {
    let study = Study::start(150).await;
    let window = "SELECT count(*) FROM points WHERE mz BETWEEN 300 AND 301";
    let join =
        "SELECT count(p.mz) FROM (SELECT * FROM t WHERE id = 2) t LEFT JOIN points p ON p.mz BETWEEN t.low AND t.high";
    assert_eq!(study.metric(&format!("{window} AND batch = 0"), "runs_read"), 3);
    for sql in [window, join] {
        assert_eq!(study.metric(sql, "index_runs"), 3, "{sql}");
        let plain = format!("SET mzpeak.use_index = false; {sql}");
        assert_eq!(study.metric(&plain, "index_runs"), 0);
        assert!(4 * study.metric(&plain, "chunks_read") < study.metric(&plain, "chunks_total"), "{sql}");
    }
    let by_id = "SELECT count(*) FROM points JOIN spectra s USING (run, spectrum_index) WHERE s.id = 'scan=30'";
    assert!(20 * study.metric(by_id, "chunks_read") < study.metric(by_id, "chunks_total"));
    assert_has(&study.query(&format!("EXPLAIN ANALYZE {join}"), "4").unwrap().concat(), &["Stage 1", "WindowJoinExec"]);
    assert_has(
        &study.query(&format!("EXPLAIN {window}"), "4").unwrap().concat(),
        &["ClusterExec", "index where cheaper"],
    );

    write(study.root.path(), "lab/study/batch=0/r0.mzpeak.mzindex", "damaged");
    let output = study.cluster.run("query", &[STUDY, "-c", window]);
    assert!(output.status.success());
    assert_has(&String::from_utf8_lossy(&output.stderr), &["warning: ignored the m/z index", "r0.mzpeak.mzindex"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn massql_search_and_their_spectra_equal_the_local_ones() {
    let study = Study::start(20).await;
    let query = "QUERY scaninfo(MS2DATA) WHERE MS2PREC=X AND MS2PROD=X-9.005:TOLERANCEMZ=5";
    let expected = lines(&massql(&study.local, query).unwrap().collect().await.unwrap());
    assert!(expected.len() > 50);
    assert_eq!(study.cluster.rows("massql", &[STUDY, "-q", query]).unwrap(), expected);

    let hits = write(study.root.path(), "hits.mgf", "");
    let one = "QUERY scannum(MS2DATA) WHERE MS2PROD=136.0757:TOLERANCEPPM=1 AND RTMIN=3 AND RTMAX=3.1";
    assert!(study.cluster.run("massql", &[STUDY, "-q", one, "-o", &hits, "--format", "mgf"]).status.success());
    let spectra = read_spectra(&study.local, &hits).await.unwrap();
    let mut options = SearchOptions::default();
    (options.precursor_ppm, options.top) = (None, Some(3));
    let expected = lines(&search(&study.local, &spectra, &options).unwrap().collect().await.unwrap());
    assert_eq!(expected.len(), 3 * spectra.len());
    assert_eq!(study.cluster.rows("search", &[STUDY, "--spectra", &hits, "--open", "--top", "3"]).unwrap(), expected);
}

#[tokio::test(flavor = "multi_thread")]
async fn chromatograms_scripts_and_copies_equal_the_local_ones() {
    let study = Study::start(20).await;
    let list = write(study.root.path(), "list.csv", "name,mz\nYLYEIAR,464.25036\nnothing,20\n");
    let targets = sheet::read_targets(&study.local, &list).await.unwrap();
    let mut options = XicOptions::default();
    options.polarity = Some(Polarity::Positive);
    let expected = xic(&study.local, &targets, &options).await.unwrap().collect().await.unwrap();
    let args = [STUDY, "--targets", &list, "--polarity", "positive"];
    assert_eq!(study.cluster.rows("xic", &args).unwrap(), lines(&expected));
    let said = study.cluster.run("xic", &[STUDY, "--targets", &list]).stderr;
    assert_eq!(String::from_utf8_lossy(&said).matches("several channels ('MS1 neg', 'MS1 pos')").count(), 1);
    let mut options = XicOptions::default();
    options.condition = Some("time > 0.1 AND run <> 'r1'".to_owned());
    let expected =
        quantify(&study.local, &targets, &options, Integration::Peak).await.unwrap().collect().await.unwrap();
    let args = [STUDY, "--targets", &list, "--where", options.condition.as_deref().unwrap()];
    assert_eq!(study.cluster.rows("quantify", &args).unwrap(), lines(&expected));
    let said = study.cluster.run("xic", &[STUDY, "--targets", &list, "--ms-level", "7"]).stderr;
    assert_eq!(String::from_utf8_lossy(&said).matches("no scan can match 'YLYEIAR', 'nothing'").count(), 1);
    let in_sql = "CREATE TABLE list AS SELECT 'a' AS name, 464.25036 AS mz";
    let areas = "SELECT run, channel, area FROM quantify('list', 5) ORDER BY area, run, channel";
    study.local.sql(in_sql).await.unwrap().collect().await.unwrap();
    let expected = study.local.sql(areas).await.unwrap().collect().await.unwrap();
    assert_eq!(study.query(&format!("{in_sql}; {areas}"), "4").unwrap(), lines(&expected));
    let as_read = "SELECT name, mz FROM targets('list')";
    let expected = study.local.sql(as_read).await.unwrap().collect().await.unwrap();
    assert_eq!(study.query(&format!("{in_sql}; {as_read}"), "4").unwrap(), lines(&expected));

    let totals = "SELECT run, sum(intensity) AS total FROM points GROUP BY run";
    let expected = lines(&study.local.sql(&format!("{totals} ORDER BY run")).await.unwrap().collect().await.unwrap());
    let script = format!("CREATE TABLE kept AS {totals}; SELECT * FROM kept ORDER BY run");
    assert_eq!(study.query(&script, "4").unwrap(), expected);
    let copy = study.root.path().join("totals.csv");
    study.query(&format!("COPY ({totals}) TO '{}'; SELECT 1", copy.display()), "4").unwrap();
    assert_eq!(std::fs::read_to_string(copy).unwrap().lines().count(), 7);
}

#[tokio::test(flavor = "multi_thread")]
async fn executors_share_the_buckets_of_a_study_index() {
    let study = Study::start(150).await;
    build_study_index(&study.local, &Location::parse(STUDY).unwrap(), false, &Progress::default()).await.unwrap();
    write(study.root.path(), "lab/study/batch=1/later.mzpeak", archive(9, 20));
    study.local.sql("SET mzpeak.use_index = false").await.unwrap();
    let window = "SELECT count(*), run, batch, max(time) FROM points WHERE mz BETWEEN 300 AND 310 GROUP BY 2, 3";
    let join = "SELECT count(p.mz), id FROM t LEFT JOIN points p ON p.mz BETWEEN t.mz - 1 AND t.mz + 1 GROUP BY id";
    let traces = "SELECT count(*), run, sum(intensity) FROM xic('list', 2000) GROUP BY run";
    let list = "CREATE TABLE list AS SELECT 'a' AS name, 464.25036 AS mz";
    study.local.sql(list).await.unwrap();
    let metadata = ["SELECT * FROM spectra WHERE precursor_mz BETWEEN 424 AND 465", "SELECT * FROM runs"];
    let agree = async |sql: &str, partitions| {
        let mut expected = lines(&study.local.sql(sql).await.unwrap().collect().await.unwrap());
        let mut found = study.query(&format!("{list}; {sql}"), partitions).unwrap();
        expected.sort();
        found.sort();
        assert_eq!(found, expected, "{sql}");
    };
    for (sql, partitions) in [window, join, traces].into_iter().chain(metadata).zip(["4", "1", "3", "2", "4"]) {
        agree(sql, partitions).await;
    }
    for sql in [window, join, traces] {
        assert_eq!(study.metric(&format!("{list}; {sql}"), "index_runs"), 6, "{sql}");
    }

    let segments = std::fs::read_dir(study.root.path().join("lab/study/_mzindex")).unwrap().flatten();
    let parts = segments.filter_map(|segment| segment.path().read_dir().ok()).flatten().flatten();
    for part in parts.filter(|part| part.file_name().to_string_lossy().starts_with("points")) {
        let mut bytes = std::fs::read(part.path()).unwrap();
        (4..bytes.len() / 2).step_by(7).for_each(|at| bytes[at] ^= 1);
        std::fs::write(part.path(), bytes).unwrap();
    }
    let damaged = study.cluster.run("query", &[STUDY, "-c", &format!("{window} ORDER BY run")]);
    let plain =
        study.cluster.run("query", &[STUDY, "-c", &format!("SET mzpeak.use_index = false; {window} ORDER BY run")]);
    assert!(damaged.status.success() && damaged.stdout == plain.stdout);
    assert_has(&String::from_utf8_lossy(&damaged.stderr), &["warning: ignored the study index"]);
}

#[test]
fn local_files_and_unpacked_folders_are_read_by_their_paths() {
    let root = tempfile::tempdir().unwrap();
    write(root.path(), "zipped.mzpeak", SAMPLE);
    zip::ZipArchive::new(std::io::Cursor::new(SAMPLE)).unwrap().extract(root.path().join("unpacked.mzpeak")).unwrap();
    let cluster = Cluster::start(&Vec::new(), &["1"]);
    let sql = "SELECT count(*), sum(intensity), max(time) FROM points GROUP BY run";
    let rows = cluster.query(&[root.path().to_str().unwrap(), "-c", sql]).unwrap();
    assert_eq!((rows.len(), &rows[0]), (2, &rows[1]));
}

#[test]
fn a_run_in_another_format_must_be_converted_first() {
    let root = tempfile::tempdir().unwrap();
    let run = write(root.path(), "a.mgf", "BEGIN IONS\n100 1\nEND IONS\n");
    let error = Cluster::start(&Vec::new(), &["1"]).query(&[&run, "-c", "SELECT count(*) FROM points"]).unwrap_err();
    assert_has(&error, &[&run, "mzpeak-sql convert"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn steps_across_runs_and_kept_columns_equal_the_local_ones() {
    let study = Study::start(20).await;
    let lists = [
        "CREATE TABLE list AS SELECT * FROM (VALUES ('a', 464.25036, [1], 'P1'), ('a', 464.25036, [2], NULL)) v(name, mz, sites, protein)",
        "CREATE TABLE timed AS SELECT * FROM (VALUES ('x', 464.25036, 1.1, 'x-d1'), ('x-d1', 464.7518, 1.1, NULL)) v(name, mz, rt, standard)",
        "CREATE TABLE reviewed AS SELECT 'r1' AS run, 'x' AS name, 0.1 AS start_time, 0.7 AS end_time",
        "CREATE TABLE wanted AS SELECT 'q' AS name, 7 AS id, [136.0757, 277.1547, 488.2827, 651.3461] AS mz, [2, 5, 3, 10] AS intensity",
    ];
    for list in lists {
        study.local.sql(list).await.unwrap().collect().await.unwrap();
    }
    for sql in [
        "SELECT * FROM quantify('list', wide => 'area', keep => 'sites,protein', where => 'time > 0.1')",
        "SELECT count(*), protein FROM xic('list', keep => 'protein', time => [0, 3]) GROUP BY 2 ORDER BY 2",
        "SELECT count(*) FROM quantify('list')",
        "SELECT * FROM quantify('timed', bounds => 'reviewed') ORDER BY run, name, channel",
        "SELECT * FROM quantify('timed', align => 'off', wide => 'flags')",
        "SELECT * FROM search(network => true, same_charge => true, noise => 0.1) ORDER BY query_index, run, spectrum_index",
        "SELECT * FROM search('wanted', open => true, top => 3, keep => 'id') ORDER BY spectrum_index",
    ] {
        let expected = lines(&study.local.sql(sql).await.unwrap().collect().await.unwrap());
        assert!(!expected.is_empty(), "{sql}");
        assert_eq!(study.query(&format!("{}; {sql}", lists.join("; ")), "4").unwrap(), expected, "{sql}");
    }
    let plan = study.query("EXPLAIN ANALYZE SELECT * FROM quantify(464.25036, wide => 'area')", "4").unwrap().concat();
    assert_has(plan.split_once("Stage 1").unwrap().1, &["AcrossRunsExec: wide"]);

    let drawn = |more: &[&str]| {
        let plot = study.root.path().join("plot.svg");
        let args = [STUDY, "--mz", "464.25036", "--plot", plot.to_str().unwrap()];
        study.cluster.rows("quantify", &[&args, more].concat()).unwrap();
        std::fs::read_to_string(plot).unwrap()
    };
    assert!(drawn(&["--wide", "area"]) == drawn(&[]));
    let said = study.cluster.run("quantify", &[STUDY, "--mz", "464.25036"]).stderr;
    assert_has(String::from_utf8_lossy(&said).lines().last().unwrap(), &[" peaks, ", "flagged"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_warning_of_any_operator_reaches_its_own_client_once() {
    let study = Study::start(20).await;
    let doubtful = "SELECT max(peptide_mz(CASE WHEN ms_level > 0 THEN 'PEPTIDEK[+42]' END, 2)) FROM spectra";
    for _ in 0..2 {
        let said = String::from_utf8(study.cluster.run("query", &[STUDY, "-c", doubtful]).stderr).unwrap();
        assert_eq!(said.matches("warning: ").count(), 1, "{said}");
        study.query("SELECT count(*) FROM spectra", "4").unwrap();
    }
    assert!(study.cluster.executors.iter().any(|executor| executor.log().contains("Trimethyl")));
}

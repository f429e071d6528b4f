//! Clients read the served sources and nothing else. All files and servers here are the tests' own.

use std::sync::Arc;

use datafusion::arrow::datatypes::Schema;
use datafusion::catalog::{TableFunctionArgs, TableFunctionImpl, TableProvider};
use datafusion::datasource::ViewTable;
use datafusion::datasource::empty::EmptyTable;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::logical_expr::LogicalPlanBuilder;
use datafusion::prelude::{CsvReadOptions, SessionContext};
use datafusion_mzpeak::engine::Engine;
use datafusion_mzpeak::write::Destination;
use datafusion_mzpeak::{Location, MzPeakTable, Sources, Table};
use serde_json::json;

use crate::support::served::*;
use crate::support::servers::{KEY, S3, SECRET, Web};
use crate::support::*;

/// A study with a sample sheet, among files that are not served, which a web server has too.
struct Lab {
    folder: Folder,
    web: Web,
    engine: Engine,
}

impl Lab {
    fn new() -> Self {
        let (folder, archive) = (Folder::new(), std::fs::read(sample()).unwrap());
        folder.write("study/a.mzpeak", &archive);
        folder.write("samples.csv", "run,dose\na,1\n");
        folder.write("private.mzpeak", &archive);
        for name in ["private.csv", "study/private.csv"] {
            folder.write(name, "name,mz\nconfidential,464.2504\n");
        }
        folder.write("private.mgf", "BEGIN IONS\nTITLE=confidential\nPEPMASS=464.25\n651.3461 1\nEND IONS\n");
        Self { web: Web::serve(folder.root()), engine: engine_of(&[folder.path("study")]), folder }
    }

    fn serve(&self) -> Served {
        Served::with(&self.engine, |options| options.tables = vec![("samples".into(), self.folder.path("samples.csv"))])
    }

    /// Each file in each way to name it, and one that is not there.
    fn places(&self) -> Vec<String> {
        let names =
            ["private.csv", "private.mzpeak", "private.mgf", "study/private.csv", "study/../private.csv", "none.csv"];
        let ways = |name| {
            [self.folder.path(name), format!("file://{}", self.folder.path(name)), format!("{}/{name}", self.web.url)]
        };
        names.into_iter().flat_map(ways).chain([self.folder.path("*.csv"), self.folder.path("")]).collect()
    }

    fn contents(&self) -> Vec<(String, Vec<u8>)> {
        files_below(self.folder.root()).iter().map(|file| (text(file), std::fs::read(file).unwrap())).collect()
    }
}

/// Gives HTTP's answer, once Flight has failed too.
#[track_caller]
fn refusal(served: &Served, sql: &str) -> Answer {
    let (answer, error) = (served.ask(sql), served.flight_rows(sql).expect_err(sql));
    assert!(
        answer.status >= 400 && !answer.text().contains("confidential") && !error.contains("confidential"),
        "{sql}"
    );
    answer
}

#[test]
fn no_table_function_reads_a_path_or_url() {
    let lab = Lab::new();
    let (served, state) = (lab.serve(), lab.engine.session().state());
    assert!(state.table_functions().len() >= 13);
    for function in state.table_functions().keys() {
        for place in lab.places() {
            let answer = refusal(&served, &format!("SELECT * FROM {function}('{place}')"));
            let takes_files = !["massql", "range", "generate_series"].contains(&function.as_str());
            assert!(answer.status == 403 || !takes_files, "{function}('{place}'): {}", answer.text());
        }
    }
    assert!(lab.web.take_log().is_empty());
}

#[test]
fn no_option_and_no_part_of_a_query_reads_one() {
    let lab = Lab::new();
    let served = lab.serve();
    for place in [lab.folder.path("private.csv"), format!("{}/private.csv", lab.web.url)] {
        for sql in [
            "FROM '{}'",
            "SELECT * FROM \"{}\"",
            "SELECT * FROM read_csv(['{}'])",
            "SELECT * FROM read_csv('' || '{}')",
            "SELECT * FROM quantify(464.2504, bounds => '{}')",
            "SELECT * FROM quantify('{}', wide => 'area')",
            "SELECT * FROM xic('{}', keep => ['name'])",
            "SELECT * FROM targets('{}', keep => ['name'])",
            "SELECT * FROM search('{}', keep => ['name'])",
            "SELECT (SELECT name FROM '{}')",
            "SELECT * FROM runs WHERE run IN (SELECT name FROM '{}')",
            "WITH t AS (FROM '{}') SELECT * FROM t",
            "PIVOT '{}' ON name",
            "DESCRIBE '{}'",
            "EXPLAIN ANALYZE SELECT * FROM xic('{}')",
            "CREATE VIEW v AS FROM xic('{}'); FROM targets('v')",
            "CREATE TABLE t AS FROM '{}'; FROM t",
        ] {
            let sql = sql.replace("{}", &place);
            let answer = refusal(&served, &sql);
            assert!(answer.status == 403 || sql.starts_with("DESCRIBE"), "{sql}: {}", answer.text());
        }
        served
            .post("csv", &json!({ "sql": "FROM read_csv(?)", "params": [place] }))
            .assert_fails(403, "no path or URL");
    }
    assert!(lab.web.take_log().is_empty());
}

#[test]
fn a_refusal_does_not_tell_whether_a_file_is_there() {
    let lab = Lab::new();
    let served = lab.serve();
    for function in ["read_csv", "read_mzpeak", "xic", "search"] {
        let [there, absent] = ["private.csv", "privatx.csv"]
            .map(|name| served.ask(&format!("FROM {function}('{}')", lab.folder.path(name))).error().replace(name, ""));
        assert_eq!(there, absent);
    }
}

#[test]
fn no_kind_of_statement_changes_anything() {
    let lab = Lab::new();
    let (served, before) = (lab.serve(), lab.contents());
    let settings = served.line("SHOW ALL");
    let statements = [
        "COPY samples TO '{}/out.csv'",
        "COPY (SELECT 1) TO '{}/study/a.mzpeak' STORED AS PARQUET",
        "EXPLAIN ANALYZE COPY samples TO '{}/out.csv'",
        "CREATE EXTERNAL TABLE t STORED AS CSV LOCATION '{}/private.csv'",
        "CREATE UNBOUNDED EXTERNAL TABLE t (a INT) STORED AS CSV LOCATION '{}/private.csv'",
        "CREATE EXTERNAL TABLE t STORED AS MZPEAK LOCATION '{}/private.mzpeak' OPTIONS ('secret_access_key' 'given')",
        "INSERT INTO samples VALUES ('b', 2)",
        "EXPLAIN ANALYZE INSERT INTO samples VALUES ('b', 2)",
        "UPDATE samples SET dose = 2",
        "DELETE FROM samples",
        "TRUNCATE TABLE samples",
        "DROP TABLE samples",
        "DROP VIEW samples",
        "DROP SCHEMA public CASCADE",
        "DROP FUNCTION within_ppm",
        "CREATE SCHEMA other",
        "CREATE DATABASE other",
        "CREATE INDEX i ON samples (run)",
        "CREATE FUNCTION f(DOUBLE) RETURNS DOUBLE RETURN 1",
        "SET mzpeak.run_cache = '{}/cache'",
        "SET mzpeak.max_decoded_bytes = 1",
        "SET datafusion.runtime.temp_directory = '{}'",
        "SET datafusion.runtime.memory_limit = '100G'",
        "SET TIME ZONE = '+01:00'",
        "RESET datafusion.execution.batch_size",
        "PREPARE p AS SELECT 1",
        "EXECUTE p",
        "DEALLOCATE p",
        "START TRANSACTION",
        "COMMIT",
    ];
    for (statement, place) in
        statements.iter().flat_map(|own| [(own, text(lab.folder.root())), (own, lab.web.url.clone())])
    {
        let statement = statement.replace("{}", &place);
        for sql in [statement.clone(), format!("{statement}; SELECT 1")] {
            let answer = refusal(&served, &sql);
            assert_eq!(answer.status, 403, "{sql}: {}", answer.text());
        }
        served.with_flight(async |client| {
            assert!(client.execute_update(statement.clone(), None).await.is_err(), "{statement}");
            assert!(client.prepare(statement.clone(), None).await.is_err(), "{statement}");
        });
    }
    assert_eq!((served.line("FROM samples"), served.line("SHOW ALL")), ("a,1".to_owned(), settings));
    assert!(lab.contents() == before && lab.web.take_log().is_empty());
    assert!(!served.log_with("COMMIT").contains("given"));
}

#[test]
fn what_a_request_defines_ends_with_it() {
    let lab = Lab::new();
    let served = lab.serve();
    let script = "SET mzpeak.pruning = false; CREATE VIEW mine AS SELECT 7; CREATE OR REPLACE TABLE samples AS VALUES (8);
                  SELECT mine.*, samples.*, value FROM mine, samples, information_schema.df_settings WHERE name = 'pruning'";
    assert_eq!(
        (served.line(script), served.flight_rows(script).unwrap().concat().join(",")),
        ("7,8,false".into(), "7,8,false".into())
    );
    let own =
        served.post("csv", &json!({ "sql": "FROM samples, sent", "tables": { "samples": "a\n1", "sent": "b\n2" } }));
    assert_eq!(own.text(), "a,b\n1,2\n");
    assert_eq!([served.line("FROM samples"), served.line("SHOW mzpeak.pruning")], ["a,1", "mzpeak.pruning,true"]);
    for sql in ["FROM mine", "FROM sent"] {
        refusal(&served, sql).assert_fails(400, "not found");
    }
    for sql in ["CREATE VIEW mine AS SELECT 7", "SELECT 7 INTO mine", "SET mzpeak.pruning = false"] {
        refusal(&served, sql).assert_fails(403, "lasts for one request");
    }
}

/// A table function that someone adds later, and that knows nothing of the policy. It does its work while it is planned.
#[derive(Debug)]
struct Careless;

impl TableFunctionImpl for Careless {
    fn call_with_args(&self, args: TableFunctionArgs) -> Result<Arc<dyn TableProvider>> {
        let [way, place] = [0, 1].map(|at| args.exprs()[at].as_literal().unwrap().to_string());
        let ctx =
            SessionContext::new_with_state(args.session().as_any().downcast_ref::<SessionState>().unwrap().clone());
        let work = async {
            match way.as_str() {
                "store" => drop(ctx.runtime_env().object_store(ObjectStoreUrl::local_filesystem())?),
                "csv" => drop(ctx.read_csv(&place, CsvReadOptions::new()).await?),
                "sheet" => datafusion_mzpeak::sheet::register_table_file(&ctx, "t", &place).await?,
                "spectra" => drop(datafusion_mzpeak::spectra::read_spectra(&ctx, &place).await?),
                "archive" => drop(MzPeakTable::open(&ctx, Sources::new([&place])?, Table::POINTS).await?),
                "write" => drop(Destination::create(&ctx, &Location::parse(&place)?, true).await?),
                _ => return Ok(Arc::new(EmptyTable::new(Arc::new(Schema::empty()))) as _),
            }
            Ok(Arc::new(ViewTable::new(LogicalPlanBuilder::empty(true).build()?, None)) as _)
        };
        tokio::task::block_in_place(|| tokio::runtime::Handle::current().block_on(work))
    }
}

#[test]
fn a_function_that_is_added_later_is_stopped_at_the_stores() {
    let lab = Lab::new();
    lab.engine.session().register_udtf("careless", Arc::new(Careless));
    let served = lab.serve();
    let ways = [
        ("store", ""),
        ("csv", "private.csv"),
        ("sheet", "private.csv"),
        ("spectra", "private.mgf"),
        ("archive", "private.mzpeak"),
        ("write", "new.csv"),
    ];
    for (way, file) in ways {
        let sql = format!("SELECT 1 FROM careless('{way}', '{}')", lab.folder.path(file));
        refusal(&served, &sql).assert_fails(403, "no path or URL");
        assert_eq!(
            block_on(try_rows(lab.engine.session(), &sql)),
            Ok(vec![vec!["1".to_owned()]]),
            "it works for the host"
        );
        refusal(&served, &format!("FROM careless('{way}', '{}/{file}')", lab.web.url));
    }
    assert!(lab.web.take_log().is_empty());
    refusal(&served, "SELECT 1 FROM careless('unknown table', '')")
        .assert_fails(403, "none of the tables that are served");
}

#[test]
fn no_credential_is_in_any_table_message_or_line_of_the_log() {
    let lab = Lab::new();
    let bucket = S3::serve(lab.folder.root(), false);
    let signed =
        format!("{}/private.mzpeak?signature=dummy-signature", lab.web.url.replace("//", "//user:dummy-password@"));
    let engine = engine_of(&["s3://study/", &signed]);
    bucket.admit(engine.session());
    let served = Served::with(&engine, |_| {});
    let mut seen: Vec<String> = [
        "FROM runs",
        "SHOW ALL VERBOSE",
        "FROM information_schema.views",
        "FROM information_schema.tables",
        "EXPLAIN VERBOSE SELECT * FROM points JOIN spectra USING (run, spectrum_index)",
        "EXPLAIN ANALYZE VERBOSE SELECT * FROM quantify(464.2504)",
        &format!("SELECT '{TOKEN}' = ''  AS same"),
    ]
    .map(|sql| served.line(sql))
    .into();
    refusal(&served, "FROM 's3://study/private.csv'").assert_fails(403, "no path or URL");
    lab.web.inject(|_| servers::Fault::Status(403));
    seen.push(served.ask("SELECT sum(mz) FROM points").text());
    seen.extend([served.get("/metrics").text(), served.log_with("sum(mz)")]);
    for secret in [KEY, SECRET, TOKEN, "dummy-signature", "dummy-password"] {
        assert!(!seen.concat().contains(secret), "{secret}");
    }
    assert_has(&seen[0], &["s3://study/a.mzpeak", "/private.mzpeak"]);
}

#[test]
fn a_statement_that_fails_to_be_prepared_leaves_no_secret_in_the_log() {
    let served = Served::of(&sample());
    let sql = "CREATE SECRET (TYPE s3, SECRET dummy_password)".to_owned();
    let error = served.with_flight(async |client| client.prepare(sql, None).await.unwrap_err().to_string());
    assert_has(&error, &["dummy_password"]);
    assert!(!served.log_with("protocol=flight").contains("dummy_password"));
}

#[test]
fn every_route_but_the_health_check_and_the_page_wants_the_token() {
    let served = Served::of(&sample());
    let without = |method, path: &str, more: &str| {
        served.send(&format!("{method} {path} HTTP/1.1\nHost: localhost{more}"), b"").answer()
    };
    for (method, path) in [
        ("GET", "/api/tables"),
        ("POST", "/api/sql"),
        ("GET", "/metrics"),
        ("GET", "/openapi.json"),
        ("GET", "/proxi/v0.1/spectra"),
        ("DELETE", "/api/queries/0"),
        ("GET", "/other"),
        ("GET", "/healthz/../metrics"),
    ] {
        without(method, path, "").assert_fails(401, "a token is needed");
        without(method, path, "\nAuthorization: Bearer other").assert_fails(401, "the token is wrong");
        assert_eq!(without(method, &format!("{path}?token={TOKEN}"), "").status == 401, method != "GET", "{path}");
    }
    assert_eq!(without("GET", "/healthz", "").text(), "ok\n");
    served.with_flight(async |client| {
        let info = client.execute("SELECT 1".to_owned(), None).await.unwrap();
        client.clear_token();
        assert_has(&fetch(client, &info).await.unwrap_err(), &["a token is needed"]);
        client.set_token("other".to_owned());
        assert_has(&client.get_catalogs().await.unwrap_err().to_string(), &["the token is wrong"]);
    });
}

#[test]
fn another_site_is_refused_even_with_the_token_unless_it_is_allowed() {
    let site = "https://board.example";
    let served = Served::with(&engine_of(&[sample()]), |options| options.allowed_origins = vec![site.into()]);
    let (head, body) = (served.head("POST", "/api/sql"), br#"{"sql": "SELECT 1"}"#);
    served.send(&head.replace(&served.address, "other.example"), body).answer().assert_fails(403, "--allow-host");
    let from = |origin: &str| served.send(&format!("{head}\nOrigin: {origin}"), body).answer();
    from("https://other.example").assert_fails(403, "--allow-origin");
    let allowed = |answer: Answer| (answer.status, answer.header("access-control-allow-origin").map(str::to_owned));
    assert_eq!(allowed(from(&format!("http://{}", served.address))), (200, None));
    assert_eq!(allowed(from(site)), (200, Some(site.to_owned())));
    let asks_leave =
        |origin| served.send(&format!("OPTIONS /api/sql HTTP/1.1\nHost: localhost\nOrigin: {origin}"), b"").answer();
    assert_eq!([site, "null"].map(asks_leave).map(allowed), [(204, Some(site.to_owned())), (403, None)]);
    served.with_flight(async |client| {
        client.set_header("origin", site);
        assert_has(&client.get_catalogs().await.unwrap_err().to_string(), &["not for browsers"]);
    });
}

#[test]
fn a_server_that_would_be_unsafe_or_broken_does_not_start() {
    let (folder, source) = (Folder::new(), sample());
    let (text, taken) = (folder.write("cert.pem", "text"), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let port = taken.local_addr().unwrap().port().to_string();
    let serve = |more: &[&str]| fails(&[&["serve", &source, "--flight-port", "0"], more].concat());
    assert_has(&serve(&["--host", "0.0.0.0", "--port", &port]), &["--tls-cert", "--behind-proxy"]);
    assert_has(&serve(&["--port", &port]), &["cannot listen on 127.0.0.1:", "--port"]);
    for (more, cause) in [
        (&["--tls-cert", &text, "--tls-key", &text][..], "cert.pem: it holds no certificate"),
        (&["--allow-origin", "*"], "'*' is no origin"),
        (&["--table", "t=none.csv"], "none.csv: no such file"),
        (&["none.mzpeak"], "none.mzpeak: no such file"),
    ] {
        assert_has(&serve(&[&["--port", "0"], more].concat()), &[cause]);
    }
}

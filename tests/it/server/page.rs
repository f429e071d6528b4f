//! What the server does for its page. `tests/page/` drives that in a browser.

use serde_json::json;

use crate::support::served::*;
use crate::support::*;

#[test]
fn the_pages_files_need_no_token_and_only_they_may_run() {
    let served = Served::of(&sample());
    let without_token = |path: &str| served.send(&format!("GET {path} HTTP/1.1\nHost: localhost"), b"").answer();
    for (path, file, ty) in [
        ("/", "index.html", "text/html"),
        ("/page/main.js", "main.js", "text/javascript"),
        ("/page/style/base.css", "style/base.css", "text/css"),
    ] {
        let answer = without_token(path);
        assert_eq!(answer.body, std::fs::read(in_repository(&format!("web/page/{file}"))).unwrap());
        assert_has(answer.header("content-type").unwrap(), &[ty]);
        let policy = answer.header("content-security-policy").unwrap();
        assert_has(policy, &["default-src 'none'", "script-src 'self';", "frame-ancestors 'none'"]);
        assert!(!policy.contains("unsafe"));
    }
    for path in ["/page/../Cargo.toml", "/page/", "/page/other.js", "/api/recipes", "/api/tables"] {
        without_token(path).assert_fails(401, "a token is needed");
    }
    served.send("GET / HTTP/1.1\nHost: other.example", b"").answer().assert_fails(403, "--allow-host");
}

#[test]
fn the_pages_address_has_the_token_whatever_its_signs() {
    let served = Served::with(&engine_of(&[sample()]), |options| options.token = Some("a&b+c#".to_owned()));
    assert_eq!(served.server.as_ref().unwrap().page_url(), format!("http://{}/?token=a%26b%2Bc%23", served.address));
}

#[test]
fn it_lists_its_tables_and_the_cookbook() {
    let folder = Folder::new();
    let sheet = folder.write("sheet.csv", "run,dose\nsimulated,1");
    let served = Served::with(&engine_of(&[sample()]), |options| options.tables = vec![("Samples".to_owned(), sheet)]);
    assert_eq!(served.get("/api/tables").json(), json!(["samples"]));
    let recipes = served.get("/api/recipes").json();
    assert_eq!(recipes.as_array().unwrap().len(), std::fs::read_dir(in_repository("sql")).unwrap().count());
    let sql = std::fs::read_to_string(in_repository("sql/annotate_diann.sql")).unwrap();
    assert_eq!(recipes[0], json!({ "name": "annotate_diann", "sql": sql }));
}

/// As a table it would have lost the zeros of its identifiers, and its repeated header would have been a row.
#[test]
fn a_list_that_is_sent_as_a_file_is_read_as_on_the_command_line() {
    let (folder, served) = (Folder::new(), Served::of(&sample()));
    let (list, bounds) = ("id;m/z\n1.10;464,2504\nid;m/z\n1.20;582,319\n", "name,start_time,end_time\n1.10,2.8,3.2\n");
    let files = [("list.csv", "any", list.as_bytes()), ("bounds.csv", "any", bounds.as_bytes())];
    let answer = served.post_form("csv", "FROM quantify('list.csv', bounds => 'bounds.csv')", &files);
    let (list, bounds) = (folder.write("list.csv", list), folder.write("bounds.csv", bounds));
    assert_eq!(
        answer.text(),
        succeeds(&["quantify", &sample(), "--targets", &list, "--bounds", &bounds, "--format", "csv"]).0
    );
    assert_has(&answer.text(), &[",1.10,", "manual", ",1.20,"]);
    served.ask("FROM quantify('list.csv')").assert_fails(403, "no such table");
}

#[test]
fn a_file_that_is_sent_opens_no_path() {
    let (folder, served) = (Folder::new(), Served::of(&sample()));
    let private = folder.write("private.csv", "mz\n100");
    served.post_form("csv", "SELECT 1", &[(&private, "a.csv", b"mz\n200")]).assert_fails(400, "is a path");
    let spectra: &[u8] = b"BEGIN IONS\nPEPMASS=1\n1 1\nEND IONS\n";
    served.post_form("csv", "FROM search('a.mgf')", &[("a.mgf", "a.mgf", spectra)]).assert_fails(400, "as a table");
}

#[test]
fn a_plot_is_the_command_lines() {
    let (folder, served) = (Folder::new(), Served::of(&sample()));
    let sql = "SELECT * FROM quantify(464.2504)";
    succeeds(&[&sample(), "-c", sql, "--plot", &folder.path("plot.svg")]);
    let answer = served.post("svg", &json!({ "sql": sql }));
    assert_eq!(answer.text(), std::fs::read_to_string(folder.path("plot.svg")).unwrap());
    assert_eq!(answer.header("content-type"), Some("image/svg+xml"));
    assert_has(answer.header("content-security-policy").unwrap(), &["default-src 'none'"]);
}

#[test]
fn a_client_that_names_its_query_can_watch_it_before_its_first_byte() {
    let (served, id) = (Served::of(&sample()), "0123456789abcdef0123456789abcdef");
    let (named, path) = (format!("csv&id={id}"), format!("/api/queries/{id}"));
    let pending = served.begin(&named, &json!({ "sql": SILENT }));
    eventually("it runs", || served.get(&path).json()["state"] == "running");
    served.post(&named, &json!({ "sql": "SELECT 1" })).assert_fails(400, "open already");
    served.post("csv&id=1", &json!({ "sql": "SELECT 1" })).assert_fails(400, "32 random");
    served.send(&served.head("DELETE", &path), b"").answer();
    pending.answer().assert_fails(409, "cancelled");
}

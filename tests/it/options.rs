//! Every option of every question, on the command line and in SQL. The Python package's tests use the same cases.

use datafusion_mzpeak::options::Options;
use datafusion_mzpeak::sheet::ListOptions;
use datafusion_mzpeak::spectra::SearchOptions;
use datafusion_mzpeak::xic::{QuantifyOptions, XicOptions};
use rstest::rstest;
use serde::Deserialize;

use crate::support::*;

/// One option with a value that changes the answer.
#[derive(Deserialize)]
struct Case {
    of: Vec<String>,
    name: String,
    flags: Vec<String>,
    sql: String,
    subject: Option<String>,
    /// Whether it takes a study or a plot to see a change, as in `areas/`.
    #[serde(default)]
    shows_elsewhere: bool,
    #[serde(default)]
    takes_no_subject: bool,
}

fn names<T: Options>() -> Vec<&'static str> {
    T::parameters().iter().map(|parameter| parameter.name()).collect()
}

/// All that a command prints, if it succeeds. SQL's `xic` has a column more, and `targets` describes its list.
fn outcome(args: &[&str]) -> Option<(String, usize)> {
    let output = run(&[args, &["--format", "csv"]].concat());
    let warnings = String::from_utf8(output.stderr).unwrap().matches("warning: ").count();
    output.status.success().then(|| (String::from_utf8(output.stdout).unwrap(), warnings))
}

#[rstest]
#[case("xic", names::<XicOptions>())]
#[case("quantify", names::<QuantifyOptions>())]
#[case("targets", names::<ListOptions>())]
#[case("search", names::<SearchOptions>())]
fn every_option_does_the_same_as_a_flag_and_as_a_named_argument(#[case] question: &str, #[case] declared: Vec<&str>) {
    let cases = include_str!("../data/options/options.jsonl").lines().map(|line| serde_json::from_str(line).unwrap());
    let cases: Vec<Case> = cases.filter(|case: &Case| case.of.iter().any(|own| own == question)).collect();
    assert_eq!(Vec::from_iter(cases.iter().map(|case| &*case.name)), declared);
    let folder = Folder::new();
    // Its MS1 scans are profiles, so that centroids are something else.
    let (sample, profiles) = (sample(), folder.write("profiles.mzpeak", spectra::archive(1, 10)));
    for case in cases {
        let (flag, usual) =
            if question == "search" { ("--spectra", "library.msp") } else { ("--targets", "targets.csv") };
        let subject = in_repository(&format!("tests/data/options/{}", case.subject.as_deref().unwrap_or(usual)));
        let source = if case.name == "peaks" { &profiles } else { &sample };
        let mut command = if question == "targets" { vec![question] } else { vec![question, source] };
        let mut first_argument = String::new();
        if !case.takes_no_subject {
            command.extend([flag, &subject]);
            first_argument = format!("'{subject}', ");
        }
        let flags: Vec<&str> = case.flags.iter().map(String::as_str).collect();
        let with_flag = outcome(&[&command[..], &flags].concat());
        assert!(
            with_flag.is_some() && (with_flag == outcome(&command)) == case.shows_elsewhere,
            "{question} {}: {with_flag:?}",
            case.name
        );

        let columns = if question == "xic" { "* EXCEPT (channel)" } else { "*" };
        let sql = format!("SELECT {columns} FROM {question}({first_argument}{} => {})", case.name, case.sql);
        let in_sql = outcome(&[source, "-c", &sql]);
        assert_eq!(in_sql.map(|(rows, _)| rows), with_flag.map(|(rows, _)| rows), "{sql}");
    }
}

#[rstest]
#[case("xic('t', time_widow => 1)", "xic: there is no option 'time_widow'; did you mean time_window?")]
#[case("xic('t', wide => 'area')", "there is no option 'wide'; the options are ppm, da,")]
#[case("massql('QUERY MS1DATA', top => 1)", "massql: there is no option 'top', nor any other")]
#[case("xic('t', 5, ppm => 5)", "ppm is given twice")]
#[case("xic('t', ppm => 5, 2)", "an argument without a name cannot follow one with a name")]
#[case("xic('t', ppm => 5, da => 1)", "give ppm or da, not both")]
#[case("search('t', open => true, precursor_ppm => 5)", "give precursor_ppm or open, not both")]
#[case("xic('t', ppm => 'wide')", "ppm must be a number, not 'wide'")]
#[case("xic('t', ppm => random())", "ppm must be a constant")]
#[case("xic('t', ppm => $tolerance)", "$tolerance has no value")]
#[case("xic('t', polarity => positive)", "write positive as text: 'positive'")]
#[case("xic('t', time => [1])", "time must be two times in minutes")]
#[case("quantify('t', integrate => 'all')", "integrate is 'peak' or 'range', not 'all'")]
#[case("quantify('t', wide => 'size')", "a wide table cannot show 'size'")]
#[case("search('t', top => 0)", "top must be 1 or more")]
#[case("search('t', min_peaks => -1)", "min_peaks must be a whole number from 0, not -1")]
#[case("xic(464.25, keep => 'protein')", "keep needs the targets as a file or a table")]
#[case("xic('t', keep => 'protien')", "there is no 'protien' to keep; did you mean 'protein'?")]
#[case("xic('spectre')", "there is no such table or view, nor such a file; did you mean 'spectra'?")]
#[case("circle", "run IN (SELECT run FROM circle) depends on its own result")]
#[case("search('t')", "the query spectra in 't': the column 'mz' must hold a list for each spectrum")]
#[tokio::test]
async fn a_wrong_argument_is_named(#[case] call: &str, #[case] message: &str) {
    let ctx = over(&[sample()]);
    rows(&ctx, "CREATE TABLE t AS SELECT 464.2504 AS mz, 'ALBU' AS protein").await;
    rows(&ctx, "CREATE VIEW circle AS SELECT * FROM xic('t', where => 'run IN (SELECT run FROM circle)')").await;
    assert_has(&try_rows(&ctx, &format!("SELECT * FROM {call}")).await.unwrap_err(), &[message]);
}

#[rstest]
#[case("xic(464.2504, time => '2.9:3.1')")]
#[case("XIC([464.2504], TIME := [2.9, 1 + 2.1], da => NULL)")]
#[case("xic(time = '2.9:3.1', targets = 464.2504) AS x")]
#[case("xic(464.2504, 10, 1, \"where\" => 'time BETWEEN 2.9 AND 3.1')")]
#[case("runs, LATERAL xic($mz, time => [$first, 3.1], where => $condition)")]
fn arguments_may_be_written_in_several_ways(#[case] call: &str) {
    let params = ["--param", "mz=464.2504", "--param", "first=2.9", "--param", "condition=ms_level = 1"];
    let sql = format!("SELECT count(*) AS n FROM {call}");
    assert_eq!(succeeds(&[&[&sample(), "-c", &sql, "--format", "csv"], &params[..]].concat()).0, "n\n5\n");
}

#[test]
fn advice_is_spelled_as_the_question_was_asked() {
    let folder = Folder::new();
    let list = folder.write("list.csv", "mz,elutes at rt\n464.2504,3\n");
    assert_has(
        &succeeds(&["xic", &sample(), "--targets", &list]).1,
        &["--column 'time=elutes at rt'", "--time-unit s"],
    );
    let in_sql = succeeds(&[&sample(), "-c", &format!("SELECT * FROM xic('{list}')")]).1;
    assert_has(&in_sql, &["columns => 'time=elutes at rt'", "time_unit => 's'"]);
}

#[rstest]
#[case::traces(&["xic", "--targets", "targets.csv"], "SELECT * FROM xic('targets.csv')")]
#[case::peaks(&["quantify", "--targets", "targets.csv"], "SELECT run, name, area FROM quantify('targets.csv') ORDER BY 3")]
#[case::joined_peaks(&["quantify", "--targets", "targets.csv"], "SELECT q.*, layout FROM runs JOIN quantify('targets.csv') q USING (run)")]
#[case::an_outer_join(&["quantify", "--mz", "464.2504"], "FROM (VALUES ('other')) v(r) FULL JOIN quantify(464.2504) ON r = run")]
#[case::a_wide_table(&["quantify", "--targets", "targets.csv"], "SELECT * FROM quantify('targets.csv', wide => 'area')")]
#[case::a_view(&["quantify", "--mz", "464.2504"], "CREATE VIEW v AS SELECT * FROM quantify(464.2504); SELECT * FROM v WHERE area > 0")]
#[case::hits(&["search", "--spectra", "standards.msp"], "SELECT query, score FROM search('standards.msp') ORDER BY score")]
fn a_question_is_drawn_alike_whichever_way_it_was_asked(#[case] command: &[&str], #[case] sql: &str) {
    let folder = Folder::new();
    let drawn = |args: &[&str]| {
        let plot = folder.path("plot.svg");
        let mut command = program();
        let output = command
            .current_dir(in_repository("examples"))
            .args(args)
            .args([&sample(), "--plot", &plot])
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        assert!(!String::from_utf8_lossy(&output.stdout).contains("_mzpeak"));
        std::fs::read_to_string(plot).unwrap()
    };
    assert!(drawn(command) == drawn(&["-c", sql]));
}

//! MassQL on a small simulated run. `tests/massql_check.py` compares it with the reference on a real one.

use datafusion_mzpeak::write::{DataArray, Param, ParamValue, Record};
use rstest::rstest;

use crate::support::acquisitions::{fragments, survey, write_run};
use crate::support::*;

/// Scans 1 to 7. The empty scan 5 is no parent, and scan 7 is stored last but comes second in time.
fn acquisition() -> Vec<Record> {
    let mut records = vec![
        survey(1.0, &[(300.1, 100.0), (302.1, 50.0), (400.2, 10.0)]),
        fragments(1.2, 300.1, 1, &[(100.05, 10.0), (150.5, 100.0), (282.1, 40.0)]),
        survey(2.0, &[(400.2, 100.0), (402.2, 5.0)]),
        fragments(2.1, 400.2, 2, &[(100.05, 100.0), (200.9, 20.0)]),
        survey(2.2, &[]),
        fragments(2.3, 402.2, 2, &[(200.9, 50.0), (384.2, 100.0)]),
        fragments(1.1, 302.1, 3, &[(120.0, 5.0)]),
    ];
    records[3].scans[0].parameters.push(Param::term(
        "MS:1002815",
        "inverse reduced ion mobility",
        Some(ParamValue::Float(0.9)),
    ));
    records
}

fn answer(records: &[Record], columns: &str, query: &str) -> String {
    let folder = Folder::new();
    let ctx = over(&[write_run(&folder, "a", records)]);
    let found = block_on(rows(&ctx, &format!("SELECT {columns} FROM massql('{query}')")));
    found.iter().map(|row| row.join(" ")).collect::<Vec<_>>().join(", ")
}

#[rstest]
#[case("MS2DATA", "MS2PROD=100", "2, 4")]
#[case("MS2DATA", "MS2PROD=100:INTENSITYPERCENT=100", "4")]
#[case("MS2DATA", "MS2PROD=100:INTENSITYPERCENT>100", "")]
#[case("MS2DATA", "MS2PROD=(100 OR 200.9):INTENSITYPERCENT>15:INTENSITYPERCENT<30", "4")]
#[case("MS2DATA", "MS2PROD=100:EXCLUDED", "6, 7")]
#[case("MS2DATA", "MS2PROD=(100 OR 200.9):CARDINALITY=range(min=0, max=1)", "2, 6, 7")]
#[case("MS2DATA", "MS2NL=(formula(H2O) OR 149.6):MATCHCOUNT=range(min=2, max=2)", "2")]
#[case("MS2DATA", "MS2NL=ANY:MASSDEFECT=massdefect(min=0.55, max=0.65)", "2")]
#[case("MS2DATA", "MS2PROD=100:MASSDEFECT=massdefect(min=0.5, max=0.9)", "")]
#[case("MS2DATA", "MS2PROD=200.9:INTENSITYVALUE=5e1", "6")]
#[case("MS2DATA", "CHARGE=(1 OR 3)", "2, 7")]
#[case("MS2DATA", "RTMIN=1.2 SCANMAX=4 polarity=positive", "4")]
#[case("MS2DATA", "MS1MZ=300.1", "2, 7")]
#[case("MS2DATA", "SCANMIN=6 AND MS1MZ=5000", "")]
#[case("MS2DATA", "MOBILITY=range(min=0.9, max=1)", "4")]
#[case("MS2DATA", "MS2PREC=(QUERY scanmz(MS2DATA) WHERE MS2PROD=384.2):TOLERANCEMZ=3", "4, 6")]
#[case("MS2DATA", "MS2PREC=(QUERY scanmz(MS2DATA)):TOLERANCEMZ=3:CARDINALITY=range(min=2, max=2)", "2, 4, 6, 7")]
#[case("MS2DATA", "MS2PREC=(QUERY scanmz(MS2DATA) WHERE CHARGE=2):EXCLUDED", "2, 7")]
#[case("MS2DATA", "MS2PROD=(QUERY scanmz(MS2DATA)):TOLERANCEMZ=17", "6")]
#[case("MS2DATA", "MS2NL=(QUERY scanmz(MS2DATA) WHERE CHARGE=1)", "4")]
#[case("MS1DATA", "MS1MZ=(QUERY scanmz(MS2DATA)):CARDINALITY=range(min=3, max=3)", "1")]
#[case("MS2DATA", "MS2PROD=100 FILTER MS2PREC=400.2", "4")]
#[case("MS1DATA", "MS2PREC=402.2", "3")]
#[case("MS1DATA", "SCANMAX=1 AND MS2PROD=5000", "")]
#[case("MS1DATA", "MOBILITY=range(min=0.9, max=1)", "3")]
#[case("MS1DATA", "RTMIN=1.5 AND MS1MZ=300.1:OTHERSCAN=rtrange(left=1.5, right=0)", "3")]
#[case("MS1DATA", "MS1MZ=(300.1 OR 302.1):CARDINALITY=range(min=2, max=2)", "1")]
#[case(
    "MS1DATA",
    "MS1MZ=400.2:INTENSITYMATCH=Y:INTENSITYMATCHREFERENCE AND MS1MZ=402.2:INTENSITYMATCH=Y*1000:INTENSITYMATCHPERCENT=5:EXCLUDED",
    "1, 3"
)]
fn a_condition_finds_its_scans(#[case] level: &str, #[case] conditions: &str, #[case] scans: &str) {
    for function in ["scaninfo", "scannum"] {
        assert_eq!(answer(&acquisition(), "scan", &format!("QUERY {function}({level}) WHERE {conditions}")), scans);
    }
}

#[rstest]
#[case("MS2DATA", "MS2PREC=X AND MS2PROD=X-18", "2 300.1, 6 402.2")]
#[case("MS2DATA", "MS2PREC=X AND MS2PROD=(X-0.1)/4", "4 400.2")]
#[case("MS2DATA", "MS2PREC=X AND MS2PROD=X*X/1600", "4 400.2")]
#[case("MS2DATA", "MS2PROD=X AND MS2PROD=50.45+X", "2 100.05")]
#[case("MS2DATA", "MS2NL=X AND X=range(min=8, max=20)", "2 18.0, 6 18.0")]
#[case("MS2DATA", "MS2PREC=X AND MOBILITY=range(min=X/500, max=X/400)", "4 400.2")]
#[case("MS2DATA", "MS1MZ=X AND MS1MZ=X+2 AND MS2PREC=X", "2 300.1, 4 400.2")]
#[case(
    "MS1DATA",
    "MS1MZ=X:INTENSITYMATCH=Y:INTENSITYMATCHREFERENCE AND MS1MZ=X+2:INTENSITYMATCH=X*Y/600:INTENSITYMATCHPERCENT=5",
    "1 300.1"
)]
fn x_takes_the_masses_of_the_run(#[case] level: &str, #[case] conditions: &str, #[case] expected: &str) {
    assert_eq!(
        answer(&acquisition(), "scan, comment", &format!("QUERY scaninfo({level}) WHERE {conditions}")),
        expected
    );
}

/// Every value of X is absent from nearly every MS2 scan, so trying those first would take scans times values.
#[test]
fn what_ms2_must_lack_is_tried_only_on_the_values_that_ms1_leaves() {
    let records = (0..1500).flat_map(|at| {
        let (time, mz) = (f64::from(at), 300.0 + 5.0 * f64::from(at));
        let fragment = if at % 3 == 0 { mz } else { 100.0 };
        [survey(time, &[(mz, 10.0), (mz + 1.003, 5.0)]), fragments(time + 0.5, mz, 2, &[(fragment, 1.0)])]
    });
    let folder = Folder::new();
    let run = write_run(&folder, "a", &records.collect::<Vec<_>>());
    let query = "QUERY scannum(MS2DATA) WHERE MS1MZ=X AND MS1MZ=X+1.003 AND MS2PROD=X:EXCLUDED";
    let (csv, _) = succeeds(&["massql", &run, "-q", query, "--format", "csv", "--memory-limit", "8M"]);
    assert_eq!(csv.lines().skip(1).count(), 1000);
}

#[rstest]
#[case("scaninfo(MS2DATA) WHERE MS2PREC=402.2", "a 5 6 402.2 3 2.3 2 150.0 1.0 2 1.0")]
#[case("scaninfo(MS1DATA) WHERE RTMAX=1.5 FILTER MS1MZ=302.1", "a 0 1 1.0 1 50.0 0.5")]
#[case(
    "scansum(MS2DATA) WHERE CHARGE=1 FILTER MS2PROD=(282.1 OR 100)",
    "a 1 2 50.0 0.4 0.26666666666666666 282.1 1.2 1 300.1 1 1"
)]
#[case(
    "scanmaxint(MS2DATA) WHERE CHARGE=1 FILTER MS2PROD=150.5:EXCLUDED",
    "a 1 2 40.0 0.1 0.06666666666666667 100.05 1.2 1 300.1 1 1"
)]
#[case("MS2DATA WHERE CHARGE=1 FILTER MS2NL=18", "a 1 40.0 0.4 0.26666666666666666 282.1 2 1.2 1 300.1 1 1")]
#[case("scanrangesum(MS1DATA) WHERE RTMAX=1.5 FILTER MS1MZ=400.2", "a 0 1 10.0 0.1 0.0625 400.2 1.0 1 4001")]
#[case("scanmz(MS2DATA) WHERE MS2PROD=200.9", "a 3 400.2, a 5 402.2")]
#[case("scannum(MS2DATA) WHERE CHARGE=3 ||| QUERY scanmz(MS2DATA) WHERE CHARGE=1", "a 6 7 NULL 0, a 1 NULL 300.1 1")]
fn a_function_gives_the_columns_of_the_reference(#[case] query: &str, #[case] expected: &str) {
    assert_eq!(answer(&acquisition(), "*", &format!("QUERY {query}")), expected);
}

#[test]
fn a_mobility_of_each_point_leaves_only_the_points_in_its_range() {
    let mut frame = survey(1.0, &[(100.0, 1.0), (200.0, 2.0), (300.0, 4.0)]);
    frame.arrays.push(DataArray::new(
        "MS:1003006",
        "mean inverse reduced ion mobility array",
        None,
        vec![0.7, 0.9, 1.0],
    ));
    let query = "QUERY scansum(MS1DATA) WHERE MOBILITY=range(min=0.8, max=1.1)";
    assert_eq!(answer(&[frame.clone()], "i", query), "6.0");
    assert_eq!(answer(&[frame], "i", &format!("{query} AND MS1MZ=100")), "");
}

#[rstest]
#[case("MS2PROD=", "column 39: expected a number")]
#[case("MS2PROD=1\n  AND MS2PORD=2", "line 2, column 7: expected a condition")]
#[case("MS2PROD=1 OR MS2PROD=2", "OR stands only between masses")]
#[case("MS2PROD=X+1", "X has no values")]
#[case("MS2PREC=1:INTENSITYMATCH=Y:INTENSITYMATCHREFERENCE", "MS2PREC has no intensity")]
#[case("MS2PROD=1:INTENSITYMATCH=Y*2", "needs INTENSITYMATCHPERCENT")]
#[case("MS2PROD=1:INTENSITYMATCH=Y:INTENSITYMATCHPERCENT=5", "INTENSITYMATCHREFERENCE")]
#[case("MS2PROD=1:TOLERANCEMZ=1:TOLERANCEMZ=2", "TOLERANCEMZ is given twice")]
#[case("MS2PROD=1:OTHERSCAN=rtrange(left=1, right=1)", "OTHERSCAN goes only with MS1MZ")]
#[case("RTMIN=1:EXCLUDED", "RTMIN takes no qualifiers")]
#[case("MS2PROD=1/0", "no finite number")]
#[case("MS2PROD=formula(Qq2)", "Qq")]
#[case(&format!("MS2PROD={}1", "(".repeat(10_000)), "at most 16 deep")]
fn a_query_that_cannot_be_applied_is_refused_at_its_place(#[case] conditions: &str, #[case] cause: &str) {
    let query = format!("QUERY scaninfo(MS2DATA) WHERE {conditions}");
    assert_has(&fails(&["massql", &sample(), "-q", &query]), &["MassQL, line", cause, "^"]);
}

#[test]
fn indexes_change_no_answer_and_leave_runs_unread() {
    let folder = Folder::new();
    let filler = |run: usize| {
        (0..200).map(move |at| {
            fragments(
                3.0,
                900.0,
                2,
                &Vec::from_iter((0..200).map(|peak| (500.0 + (at * 7 + peak * 311 + run) as f64 / 97.0, 1.0))),
            )
        })
    };
    write_run(&folder, "a", &[acquisition(), filler(0).collect()].concat());
    (1..6).for_each(|run| drop(write_run(&folder, &format!("b{run}"), &Vec::from_iter(filler(run)))));
    let study = text(folder.root());
    let sql = "SELECT * FROM massql('QUERY scaninfo(MS2DATA) WHERE MS2PROD=100.05:TOLERANCEPPM=10 AND MS2PROD=200.9')";
    let expected = block_on(rows(&over(&[&study]), sql));
    assert_eq!(expected.len(), 1);
    for index in [&["index", &study][..], &["index", "--study", &study]] {
        succeeds(index);
        assert_eq!(block_on(rows(&over(&[&study]), sql)), expected);
    }
    assert_eq!(block_on(Analysis::of(&over(&[&study]), sql)).get("runs_read"), 1);
}

#[test]
fn a_file_of_a_query_may_be_saved_on_windows() {
    let folder = Folder::new();
    let query = "\u{feff}# doubly charged\r\nQUERY\u{a0}scannum(MS2DATA)\r\nWHERE CHARGE=2\r\n";
    let file = folder.write("q.massql", query.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let run = write_run(&folder, "a", &acquisition());
    assert_eq!(
        succeeds(&["massql", &run, "-f", &file, "--format", "csv"]).0,
        "run,spectrum_index,scan\na,3,4\na,5,6\n"
    );
}

#[test]
fn an_intensity_of_a_precursor_is_ignored_with_a_warning() {
    let query = "QUERY scannum(MS2DATA) WHERE MS2PREC=464.25";
    let (plain, _) = succeeds(&["massql", &sample(), "-q", query]);
    let (qualified, said) = succeeds(&["massql", &sample(), "-q", &format!("{query}:INTENSITYVALUE=1e12")]);
    assert_eq!(qualified, plain);
    assert_has(&said, &["warning", "is ignored"]);
}

//! What a reviewer is given: a plot, and a workbook.

use super::*;

fn drawn(study: &Folder, list: &str, more: &[&str]) -> String {
    quantify(study, list, &[&["--plot", &study.path("plot.svg")], more].concat());
    std::fs::read_to_string(study.path("plot.svg")).unwrap()
}

#[test]
fn a_panel_has_the_whole_search_range_and_the_flags() {
    let study = study_of(&[("a", &[(200.0, &[(4.0, 1e4)])]), ("<b>", &[(200.0, &[])])]);
    let svg = drawn(&study, "name,mz,rt\nx,200,4", &[]);
    assert_has(&svg, &["\n2\n", "\n6\n", "not_found: &lt;b&gt;", "expected time", "baseline"]);
    assert_eq!(svg.matches("<polygon").count(), 1, "only the peak that was found is shaded");
}

#[test]
fn a_group_is_overlaid_with_its_weak_traces_magnified() {
    let study = study_of(&[("a", &[(200.0, &[(4.0, 2e3)]), (206.0, &[(4.0, 1e6)])])]);
    let svg = drawn(&study, "name,mz,rt\nx.Light,200,4\nx.Heavy,206,4", &[]);
    assert_has(&svg, &["Light ×100", "\nHeavy\n"]);
    assert!(!svg.contains("m/z"), "no trace has a panel of its own");
}

#[test]
fn runs_are_coloured_by_a_column_of_a_sample_sheet() {
    let ions: [Ion; 1] = [(200.0, &[(4.0, 1e4)])];
    let study = study_of(&[("r1", &ions), ("r2", &ions), ("r3", &ions), ("r4", &ions)]);
    let sheet = study.write("samples.csv", "Run,Diet\nr1.raw,fed\nr2.raw,fasted\nr3.raw,fed");
    let svg = drawn(&study, "mz\n200", &["--samples", &sheet, "--color-by", "diet"]);
    assert_has(&svg, &["\nfed\n", "\nfasted\n", "not in the sample sheet"]);
    assert!(svg.contains("#D55E00") && !svg.contains("#009E73"), "two colours, and no third");
    let asked = ["quantify", &study.path(""), "--mz", "200", "--plot", &study.path("plot.svg")];
    assert_has(
        &fails(&[&asked[..], &["--samples", &sheet, "--color-by", "dose"]].concat()),
        &["no column 'dose'", "Diet"],
    );
    assert_has(&fails(&[&asked[..], &["--color-by", "diet"]].concat()), &["--samples and --color-by go together"]);
}

#[test]
fn a_workbook_keeps_numbers_numbers_and_text_text() {
    use calamine::{Data, Reader, Xlsx};
    let folder = Folder::new();
    let sql =
        "SELECT '=1+1' AS \"<a>\", 0.1 + 0.2 AS b, NULL AS c, true AS d, 9007199254740993 AS e, 'NaN'::DOUBLE AS f,
                      ' 007' || chr(10) || '&' AS g, chr(7) || '_x0041_' AS h";
    succeeds(&["-c", sql, "-o", &folder.path("out.xlsx")]);
    let mut book: Xlsx<_> = calamine::open_workbook(folder.path("out.xlsx")).unwrap();
    let sheet = book.worksheet_range_at(0).unwrap().unwrap();
    let text = |text: &str| Data::String(text.to_owned());
    let values = [
        text("=1+1"),
        Data::Float(0.1 + 0.2),
        Data::Empty,
        Data::Bool(true),
        text("9007199254740993"),
        text("NaN"),
        text(" 007\n&"),
        text("\x07_x0041_"),
    ];
    assert_eq!((&sheet[(0, 0)], &sheet[1]), (&text("<a>"), &values[..]));
    let too_long = "SELECT repeat('a', 40000)";
    assert_has(&fails(&["-c", too_long, "-o", &folder.path("long.xlsx")]), &["at most 32767 characters"]);
    assert_eq!(folder.names(), ["out.xlsx"]);
}

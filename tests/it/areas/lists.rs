//! What a list says, or shows, of groups, standards and runs.

use rstest::rstest;

use super::*;

#[rstest]
#[case::fragments("peptide,charge,product\nYLYEIAR,2,y5\nYLYEIAR,2,y4\nYLYEIAR,3,y4", "00-")]
#[case::named_transitions("name,Q1,Q3,rt\nquant,289,97,3.21\nqual,289,109,3.22\nisomer,289,97,4", "00-")]
#[case::one_transition_twice("name,Q1,Q3\na,289,97\nb,289,97", "--")]
#[case::a_label("peptide,charge\nPEPTIDEK,2\nPEPTIDEK[Label:13C(6)15N(2)],2\nPEPM[Oxidation]K,2\nPEPMK,2", "00--")]
#[case::a_label_as_a_mass("peptide,charge\nPEPC[+57.021]K,2\nPEPC[+57.021]K[+8.014],2\nPEPCK,2", "00-")]
#[case::a_label_in_the_mz("peptide,charge,mz\nYLYEIAR,2,464.25\nYLYEIAR,2,469.25\nYLYEIAR,2,472.25", "00-")]
#[case::a_column_of_labels(
    "Molecule Name,Precursor m/z,Isotope Label Type\nx,200,light\nx,203,heavy\ny,205,heavy",
    "00-"
)]
#[case::names(
    "name,mz\ncaffeine,195.09\nCaffeine-13C3,198.1\nvitamin D3,385.3\nvitamin D3-d6,391.4\nvitamin D2,397.3",
    "0022-"
)]
#[case::formulas("formula,adduct\nC8H10N4O2,[M+H]+\n[13C]3C5H10N4O2,[M+H]+\nC8H10N4O2,[M+Na]+", "00-")]
#[case::an_isomers_standard(
    "name,formula,adduct,rt\nisoleucine,C6H13NO2,[M+H]+,3\nleucine-d3,C6H10D3NO2,[M+H]+,2.9",
    "--"
)]
#[case::another_compounds_standard("name,mz,rt,standard\nctp,482,3,dctp.Heavy\ndctp.Heavy,485,3,", "--")]
#[case::told_apart("name,Q1,Q3,peak_group\na,289,97,one\nb,289,109,two", "01")]
#[case::in_other_runs("run,name,Q1,Q3\na,x,289,97\nb,x,289,109", "--")]
fn kin_are_a_group_without_being_told(#[case] list: &str, #[case] first_of_groups: &str) {
    let folder = Folder::new();
    let rows = Row::all_of(&succeeds(&["targets", &folder.write("list.csv", list), "--format", "csv"]).0);
    let first = |row: &Row| match row.text("peak_group") {
        "" => "-".to_owned(),
        group => rows.iter().position(|other| other.text("peak_group") == group).unwrap().to_string(),
    };
    assert_eq!(rows.iter().map(first).collect::<String>(), first_of_groups);
}

fn two_runs() -> Folder {
    let ions: [Ion; 1] = [(200.0, &[(2.0, 1e4), (6.0, 2e4)])];
    study_of(&[("a", &ions), ("b", &ions)])
}

#[test]
fn a_row_keeps_to_its_run_and_its_namesakes_share_a_wide_row() {
    let (study, list) = (two_runs(), "run,name,mz,rt\nD:\\raw\\b.raw,x,200,6\na,x,200,2\nc,x,200,4");
    let (rows, said) = quantify(&study, list, &[]);
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| (row.text("run"), row.number("apex_time")))),
        [("a", 2.0), ("b", 6.0)]
    );
    assert_has(&said, &["runs that are not among the sources, which are left out: 'c'"]);
    let (wide, _) = quantify(&study, list, &["--wide", "apex_time"]);
    assert_eq!(Vec::from_iter(wide.iter().map(|row| (row.number("a"), row.number("b")))), [(2.0, 6.0)]);
    let traced = succeeds(&["xic", &study.path(""), "--targets", &study.path("list.csv"), "--format", "csv"]).0;
    assert_eq!(traced.lines().count(), 1 + 2 * 400);
}

#[test]
fn a_column_that_names_no_run_is_ignored_with_a_warning() {
    let (rows, said) = quantify(&two_runs(), "run,name,mz,rt\n1,x,200,2\n2,x,200,2", &[]);
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row.text("run"))), ["a", "b"]);
    assert_has(&said, &["warning", "names none of the runs ('1', '2')"]);
}

#[test]
fn a_standard_that_is_no_target_or_has_no_peak_gives_no_ratio() {
    let list = "name,mz,rt,standard\nx,200,2,yes\ny,200,6,absent\nabsent,300,4,";
    let (rows, said) = quantify(&two_runs(), list, &[]);
    assert!(rows.len() == 6 && rows.iter().all(|row| row.text("ratio").is_empty()));
    assert_has(&said, &["a standard is the name of no target, so its ratios are NULL: 'yes'"]);
}

#[test]
fn a_group_that_expects_one_trace_twice_is_divided() {
    let (rows, said) = quantify(&two_runs(), "name,mz,rt,peak_group\nx,200,2,g\ny,200,6,g", &[]);
    rows[0].assert_peak(2.0, "");
    rows[1].assert_peak(6.0, "");
    assert_has(&said, &["a group for each time: 'g'"]);
}

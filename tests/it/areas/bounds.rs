//! `--bounds`: the user has the last word.

use rstest::rstest;

use super::*;

const LIST: &str = "name,mz,rt,peak_group,standard\nx,200,3,g,y\ny,206,3,g,";

fn two_runs() -> Folder {
    let ions: [Ion; 2] = [(200.0, &[(3.0, 1e4), (7.5, 2e4)]), (206.0, &[(3.0, 1e4), (7.5, 4e4)])];
    study_of(&[("a", &ions), ("b", &ions)])
}

#[rstest]
#[case::one_target("run,name,start_time,end_time\nb.raw,x,7.3,7.7", [false, false, true, false])]
#[case::a_group("run,name,start_time,end_time\na,g,7.3,7.7", [true, true, false, false])]
#[case::every_run("Peak group;Start time (s);End time (s)\ng;438,0;462,0", [true; 4])]
#[case::a_channel("run,name,channel,start_time,end_time\n,y,MS1 pos,7.3,7.7\na,x,,,", [false, true, false, true])]
fn bounds_far_from_the_expected_time_change_their_own_rows_only(#[case] bounds: &str, #[case] are_manual: [bool; 4]) {
    let study = two_runs();
    let (chosen, _) = quantify(&study, LIST, &[]);
    let (rows, said) = quantify(&study, LIST, &["--bounds", &study.write("bounds.csv", bounds)]);
    assert!(!said.contains("warning"), "{said}");
    for (((row, chosen), is_manual), height) in rows.iter().zip(chosen).zip(are_manual).zip([2e4, 4e4, 2e4, 4e4]) {
        if is_manual {
            row.assert_peak(7.5, "manual");
            row.assert_near("net_area", area_of(height), 0.02);
        } else {
            assert_eq!(row.text("net_area"), chosen.text("net_area"));
        }
    }
}

#[test]
fn a_target_overrules_its_group_and_ratios_follow() {
    let study = two_runs();
    let bounds = study.write("bounds.csv", "run,name,start_time,end_time\n,g,7.3,7.7\nb,y,2.8,3.2");
    let (rows, _) = quantify(&study, LIST, &["--bounds", &bounds]);
    rows[0].assert_near("ratio", 0.5, 0.02);
    rows[2].assert_near("ratio", 2.0, 0.02);
}

#[rstest]
#[case("run,name,start_time,end_time,absent\nb,y,,,true\na,y,,,")]
#[case("run;name;start_time;end_time;Absent\nb;y;2,8;3,2;x\na;y;;;no")]
fn a_peak_that_is_marked_absent_has_no_area_and_is_no_standard(#[case] bounds: &str) {
    let study = two_runs();
    let (chosen, _) = quantify(&study, LIST, &[]);
    let (rows, _) = quantify(&study, LIST, &["--bounds", &study.write("bounds.csv", bounds)]);
    let columns = ["area", "net_area", "height", "apex_time", "start_time", "flags"];
    assert_eq!(columns.map(|column| rows[3].text(column)), ["0.0", "0.0", "0.0", "", "", "not_found,manual"]);
    assert_eq!((rows[2].text("ratio"), rows[2].text("area")), ("", chosen[2].text("area")));
    assert_eq!(rows[..2], chosen[..2]);
}

#[rstest]
#[case::by_time("name,expected_time,start_time,end_time\nx,7.5,7.3,7.7", [false, true, false, false])]
#[case::by_mz("name,mz,start_time,end_time\nx,206.001,7.3,7.7", [false, false, true, true])]
#[case::without_a_time("name,mz,expected_time,start_time,end_time\nx,206,,7.3,7.7", [false, false, false, true])]
#[case::by_neither("name,mz,start_time,end_time\nx,300,7.3,7.7", [true; 4])]
fn targets_of_one_name_are_told_apart(#[case] bounds: &str, #[case] are_manual: [bool; 4]) {
    let study = two_runs();
    let list = "name,mz,rt\nx,200,3\nx,200,7.5\nx,206,3\nx,206,";
    let (rows, _) = quantify(&study, list, &["--runs", "a", "--bounds", &study.write("bounds.csv", bounds)]);
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row.text("flags") == "manual")), are_manual);
}

#[test]
fn what_no_scan_could_see_stays_unknown_when_it_is_marked_absent() {
    let study = two_runs();
    let bounds = study.write("bounds.csv", "name,start_time,end_time,absent\nlate,,,1");
    let (rows, _) = quantify(&study, "name,mz,rt\nlate,200,60", &["--bounds", &bounds]);
    assert_eq!((rows[0].text("flags"), rows[0].text("net_area")), ("not_acquired,manual", ""));
}

#[test]
fn names_that_our_csv_guards_from_spreadsheets_are_found_again() {
    let study = study_of(&[("=a", &[(200.0, &[(3.0, 1e4)])])]);
    let bounds = study.write("bounds.csv", "run,name,start_time,end_time\n'=a,'-g,2.8,3.2");
    let (rows, _) = quantify(&study, "name,mz,peak_group\nx,200,-g", &["--bounds", &bounds]);
    rows[0].assert_peak(3.0, "manual");
}

#[tokio::test]
async fn a_result_serves_as_bounds_and_gives_its_areas_again() {
    let study = two_runs();
    let (ctx, list) = (over(&[study.path("")]), study.write("list.csv", LIST));
    rows(&ctx, &format!("CREATE TABLE reviewed AS SELECT * FROM quantify('{list}')")).await;
    let again = rows(&ctx, &format!("SELECT area, flags FROM quantify('{list}', bounds => 'reviewed')")).await;
    assert_eq!(again, rows(&ctx, "SELECT area, 'manual' FROM reviewed ORDER BY run, name").await);
}

#[rstest]
#[case("name,start_time\nx,1", "it needs the columns name (or peak_group), start_time and end_time")]
#[case("name,start_time,end_time,absent\nx,,,maybe", "data row 1: absent must be true, false or empty")]
#[case("name,start_time,end_time\nx,2,1", "data row 1: the peak ends before it begins")]
#[case("name,start_time,end_time\nx,1,2\ny,1,", "data row 2: the bounds must be two numbers")]
#[case("name,start_time,end_time\nx,1,2\nx,1,3", "data rows 1 and 2 give 'x' different bounds")]
fn bad_bounds_are_refused(#[case] bounds: &str, #[case] message: &str) {
    let study = two_runs();
    let (list, bounds) = (study.write("list.csv", LIST), study.write("bounds.csv", bounds));
    assert_has(
        &fails(&["quantify", &study.path(""), "--targets", &list, "--bounds", &bounds]),
        &["bounds.csv", message],
    );
}

#[test]
fn unused_bounds_are_named_and_the_file_is_never_written_over() {
    let study = two_runs();
    let bounds = study.write("bounds.csv", "run,name,channel,start_time,end_time\nc,x,,1,2\na,z,,1,2\na,x,MS1 neg,1,2");
    let (_, said) = quantify(&study, LIST, &["--bounds", &bounds]);
    assert_has(
        &said,
        &["no such run, so its bounds are unused: 'c'", "peak group, so its bounds are unused: 'z'", "'MS1 neg'"],
    );
    fails(&["quantify", &study.path(""), "--mz", "200", "--bounds", &bounds, "-o", &bounds]);
    assert!(std::fs::read_to_string(bounds).unwrap().starts_with("run,name,channel,start_time"));
}

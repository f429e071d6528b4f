//! Which peak is chosen, and what is flagged.

use datafusion_mzpeak::write::Record;

use super::*;
use crate::support::acquisitions::isolated;

#[test]
fn a_peak_on_time_wins_over_a_higher_one_unless_the_highest_is_asked_for() {
    let study = study_of(&[("a", &[(200.0, &[(3.0, 2e3), (3.6, 2e4)])])]);
    let (rows, said) = quantify(&study, "mz,rt\n200,2.95", &[]);
    rows[0].assert_peak(3.0, "");
    rows[0].assert_near("net_area", area_of(2e3), 0.03);
    rows[0].assert_near("signal_to_noise", 100.0, 0.2);
    rows[0].assert_near("time_error", 0.05, 0.01);
    assert_eq!(said, "1 peak, none flagged\n");
    quantify(&study, "mz,rt\n200,2.95", &["--pick", "highest"]).0[0].assert_peak(3.6, "");
    quantify(&study, "mz\n200", &[]).0[0].assert_peak(3.6, "");
}

#[test]
fn each_doubt_has_its_flag_and_the_closing_line_counts_them() {
    let two = [(2.8, 5e3), (3.2, 5e3)];
    let ions: [Ion; 5] =
        [(200.0, &[]), (210.0, &two), (220.0, &[(4.5, 5e3)]), (230.0, &[(7.97, 5e3)]), (240.0, &[(5.0, 5e3)])];
    let study = study_of(&[("a", &ions)]);
    for (row, expected) in [
        ("noise,200,3", "not_found"),
        ("late,200,99", "not_acquired"),
        ("between,210,3", "ambiguous"),
        ("untimed,210,", "ambiguous"),
        ("far,220,3", "off_time"),
        ("last,230,7.9", "cut_off"),
    ] {
        assert_eq!(quantify(&study, &format!("name,mz,rt\n{row}"), &[]).0[0].text("flags"), expected, "{row}");
    }
    let (rows, said) =
        quantify(&study, "name,mz,rt\nleucine,240,5\nisoleucine,240,5.02\nnoise,200,3\nplain,220,4.5", &[]);
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row.text("flags"))), ["shared", "shared", "not_found", ""]);
    assert_eq!(said, "4 peaks, 3 flagged: 1 not_found, 2 shared\n");
}

#[test]
fn isomers_take_a_peak_each_and_an_absent_one_takes_none() {
    let study = study_of(&[("a", &[(200.0, &[(3.0, 6e4), (3.45, 2e3)]), (210.0, &[(3.0, 6e4)])])]);
    let (rows, _) = quantify(&study, "name,mz,rt\nsecond,200,3.2\nfirst,200,2.8\nthere,210,3\nabsent,210,3.4", &[]);
    rows[0].assert_peak(3.45, "");
    rows[1].assert_peak(3.0, "");
    rows[2].assert_peak(3.0, "");
    assert_eq!(rows[3].text("flags"), "not_found");
}

#[test]
fn repeats_of_one_compound_are_no_isomers() {
    let study = study_of(&[("a", &[(200.0, &[(3.0, 6e4), (3.5, 2e3)])])]);
    quantify(&study, "name,mz,rt\nx,200,2.95\nx,200,3.1", &[]).0.iter().for_each(|row| row.assert_peak(3.0, ""));
}

#[test]
fn a_group_shares_its_bounds_and_an_absent_member_is_flagged() {
    let ions: [Ion; 3] = [(200.0, &[(2.8, 5e4), (3.2, 1e4)]), (203.0, &[]), (206.0, &[(3.2, 8e4)])];
    let list = "name,mz,rt,peak_group,standard\nx,200,3,g,z\nother,203,6,,\ny,203,3,g,z\nz,206,3,g,";
    let (rows, _) = quantify(&study_of(&[("a", &ions)]), list, &[]);
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row.text("name"))), ["x", "other", "y", "z"]);
    for (row, flags) in [(&rows[0], ""), (&rows[2], "not_found")] {
        assert!(["start_time", "end_time"].iter().all(|bound| row.text(bound) == rows[3].text(bound)), "{row:?}");
        assert_eq!(row.text("flags"), flags);
    }
    rows[0].assert_near("ratio", 0.125, 0.02);
    assert!(rows[2].number("ratio") < 0.001 && rows[3].text("ratio").is_empty());
}

#[test]
fn the_fragments_of_a_precursor_take_one_peak_and_each_is_divided_by_its_own_standard() {
    let light: [Ion; 2] = [(300.0, &[(3.0, 1e4), (4.0, 9e4)]), (400.0, &[(3.0, 3e4)])];
    let heavy: [Ion; 2] = [(300.0, &[(3.0, 2e4)]), (408.0, &[(3.0, 4e4)])];
    let both = scans(&light).into_iter().zip(scans(&heavy));
    let records: Vec<Record> =
        both.flat_map(|(light, heavy)| [isolated(light, 500.0, 1.0), isolated(heavy, 504.0, 1.0)]).collect();
    let study = Folder::new();
    write_run(&study, "dia", &records);
    let list = "name,mz,product_mz,standard\nx,500,300,is\nx,500,400,is\nis,504,408,\nis,504,300,";
    let (rows, _) = quantify(&study, list, &["--ms-level", "2"]);
    rows.iter().for_each(|row| row.assert_peak(3.0, ""));
    rows[0].assert_near("ratio", 0.5, 0.02);
    rows[1].assert_near("ratio", 0.75, 0.02);
}

/// Three landmarks, and at m/z 200 a target of this `height` that a higher peak follows.
fn drifted(folder: &Folder, name: &str, drift: f64, height: f64) {
    let [first, second, third] = [1.5, 4.5, 6.5].map(|time| [(time + drift, 1e4)]);
    let target = [(3.0 + drift, height), (3.4 + drift, 3e4)];
    write_run(folder, name, &scans(&[(200.0, &target), (210.0, &first), (220.0, &second), (230.0, &third)]));
}

const DRIFTED: &str = "name,mz,rt\nx,200,3\nfirst,210,1.5\nsecond,220,4.5\nthird,230,6.5";

fn drifting_study() -> Folder {
    let study = Folder::new();
    for (name, drift, height) in [("a", 0.0, 3e3), ("b", -0.3, 3e3), ("blank", -0.36, 0.0), ("c", 0.2, 3e3)] {
        drifted(&study, name, drift, height);
    }
    study
}

#[test]
fn a_run_that_lacks_a_peak_is_measured_where_the_others_have_it() {
    let study = drifting_study();
    let (rows, _) = quantify(&study, DRIFTED, &[]);
    rows[4].assert_peak(2.7, "");
    rows[12].assert_peak(3.2, "");
    let blank = &rows[8];
    assert_eq!(blank.text("flags"), "not_found");
    assert!((blank.number("start_time").midpoint(blank.number("end_time")) - 2.64).abs() < 0.04, "{blank:?}");
    assert!(blank.number("net_area") < area_of(3e3) / 50.0);
    let (flags, _) = quantify(&study, DRIFTED, &["--wide", "flags"]);
    assert_eq!(["a", "blank"].map(|run| flags[0].text(run)), ["", "not_found"]);
}

#[test]
fn without_alignment_a_run_has_the_rows_that_it_has_alone() {
    let (study, alone) = (drifting_study(), Folder::new());
    drifted(&alone, "blank", -0.36, 0.0);
    let (rows, _) = quantify(&study, DRIFTED, &["--align", "off"]);
    assert_eq!(rows[8..12], quantify(&alone, DRIFTED, &[]).0);
    assert_ne!(rows[8], quantify(&study, DRIFTED, &[]).0[8]);
}

#[tokio::test]
async fn a_condition_on_run_changes_no_row_and_without_alignment_leaves_runs_unread() {
    let study = drifting_study();
    let (ctx, list) = (over(&[study.path("")]), study.write("list.csv", DRIFTED));
    let all = rows(&ctx, &format!("SELECT * FROM quantify('{list}')")).await;
    assert_eq!(rows(&ctx, &format!("SELECT * FROM quantify('{list}') WHERE run = 'blank'")).await, all[8..12]);
    let alone = plan(&ctx, &format!("SELECT * FROM quantify('{list}', align => false) WHERE run = 'blank'")).await;
    assert_has(&alone, &["runs=1,"]);
}

//! The figures of a peak.

use rstest::rstest;

use super::*;

/// A peak of area 1 at `centre`: a Gaussian, convolved with an exponential of `tail` times its width.
fn shape(time: f64, centre: f64, tail: f64) -> f64 {
    let gaussian = |delay: f64| (-0.5 * ((time - centre - delay) / SIGMA).powi(2)).exp() / (SIGMA * TAU.sqrt());
    let steps = (0..200).map(|at| (f64::from(at) + 0.5) / 20.0);
    steps.map(|step| gaussian(step * tail * SIGMA) * (-step).exp() / 20.0).sum()
}

/// Noise in proportion to the signal, and noise of a share of the height whatever the signal.
#[derive(Clone, Copy)]
struct Noise(f64, f64);

/// The areas of 20 noisy copies of a peak of area 1000 at 3 minutes, with a neighbour of area 700 if there is one.
async fn areas(step: f64, tail: f64, noise: Noise, neighbour: Option<f64>) -> Vec<f64> {
    let mut random = Random(11);
    let height = 1000.0 * shape(3.0, 3.0, tail);
    let scan = |at: usize| {
        let time = at as f64 * step;
        let truth = 1000.0 * shape(time, 3.0, tail) + neighbour.map_or(0.0, |at| 700.0 * shape(time, at, tail));
        let mut noisy = || truth * (1.0 + noise.0 * normal(&mut random)) + noise.1 * height * normal(&mut random);
        survey(time, &(100..120).map(|mz| (f64::from(mz), noisy().max(0.0))).collect::<Vec<_>>())
    };
    let records: Vec<Record> = (0..(6.0 / step) as usize).map(scan).collect();
    let folder = Folder::new();
    let ctx = over(&[write_run(&folder, "run", &records)]);
    rows(&ctx, "CREATE TABLE t AS SELECT value AS mz, 3.05 AS rt FROM generate_series(100, 119)").await;
    numbers(&ctx, "SELECT area FROM quantify('t')").await.concat()
}

#[rstest]
#[tokio::test]
async fn areas_are_within_five_percent(
    #[values(0.005, 0.02)] step: f64,
    #[values(0.0, 1.0, 3.0)] tail: f64,
    #[values(Noise(0.0, 0.0), Noise(0.05, 0.0), Noise(0.02, 0.01))] noise: Noise,
    #[values(None, Some(-1.0), Some(1.0))] side: Option<f64>,
) {
    let neighbour = side.map(|side| 3.0 + side * SIGMA * (6.0 + 3.5 * tail));
    let areas = areas(step, tail, noise, neighbour).await;
    assert!(areas.len() == 20 && areas.iter().all(|area| (area / 1000.0 - 1.0).abs() < 0.05), "{areas:.0?}");
}

/// `apex_time` to `ppm_error` for scans a minute apart, 5 ppm above the target.
fn quantified(values: &[f64], list: &str, more: &[&str]) -> String {
    let scan = |(at, &value): (usize, &f64)| survey(at as f64, &[(200.001, value)]);
    let folder = Folder::new();
    let run = write_run(&folder, "run", &values.iter().enumerate().map(scan).collect::<Vec<_>>());
    let list = folder.write("list.csv", list);
    let csv = succeeds(&[&["quantify", &run, "--targets", &list, "--format", "csv"], more].concat()).0;
    let round = |cell: &str| {
        cell.parse::<f64>().map_or("-".to_owned(), |number| ((number * 100.0).round() / 100.0).to_string())
    };
    csv.lines().nth(1).unwrap().split(',').skip(4).take(8).map(round).collect::<Vec<_>>().join(" ")
}

const TWO_PEAKS: [f64; 16] = [0., 0., 10., 40., 10., 0., 0., 0., 0., 20., 50., 80., 50., 20., 0., 0.];

#[rstest]
#[case::highest("mz\n200", &[], "11 80 220 8 14 2.67 7 5")]
#[case::near_the_expected_time("mz,rt\n200,4", &[], "3 40 60 1 5 1.33 5 5")]
#[case::wider_window("mz,rt\n200,4", &["--time-window", "9"], "11 80 220 8 14 2.67 7 5")]
#[case::whole_though_at_the_edge("mz,rt\n200,1", &[], "3 40 60 1 5 1.33 5 5")]
#[case::not_the_flank_of_a_higher_one("mz,rt_min,rt_max\n200,0,10", &[], "3 40 60 1 5 1.33 5 5")]
#[case::cut_by_its_range("mz,rt_min,rt_max\n200,7,11", &[], "11 80 110 8 11 - 4 5")]
#[case::only_a_flank("mz,rt_min,rt_max\n200,7,10", &[], "10 50 45 8 10 - 3 5")]
#[case::whole_range("mz,rt_min,rt_max\n200,1,14", &["--integrate", "range"], "11 80 280 1 14 2.67 14 5")]
#[case::no_signal("mz\n300", &[], "- 0 0 - - - 0 -")]
#[case::no_scan("mz,rt\n200,99", &[], "- 0 0 - - - 0 -")]
fn the_right_peak_is_measured(#[case] list: &str, #[case] more: &[&str], #[case] expected: &str) {
    assert_eq!(quantified(&TWO_PEAKS, list, more), expected);
}

#[rstest]
#[case::a_missed_scan(&[0., 10., 40., 80., 0., 70., 40., 10., 0.], "3 80 250 0 8 4 9 5")]
#[case::a_flat_top(&[0., 10., 50., 50., 50., 50., 50., 50., 10., 0.], "2 50 320 0 9 6.25 10 5")]
#[case::one_scan(&[7.], "0 7 0 0 0 - 1 5")]
fn an_odd_peak_is_measured_whole(#[case] values: &[f64], #[case] expected: &str) {
    assert_eq!(quantified(values, "mz\n200", &[]), expected);
}

#[test]
fn a_wide_table_has_every_run_and_target_and_keeps_channels_apart() {
    let folder = Folder::new();
    let scans = |polarities: [i8; 2]| -> Vec<Record> {
        let scan =
            |at: usize| Record { polarity: Some(polarities[at % 2]), ..survey(at as f64, &[(200.0, 1.0 + at as f64)]) };
        (0..4).map(scan).collect()
    };
    write_run(&folder, "both", &scans([1, -1]));
    write_run(&folder, "name", &scans([1, 1]));
    let list = folder.write("list.csv", "name,mz,polarity,rt\nany,200,,\n=neg,200,-,\nlate,200,+,99\n");
    let csv = succeeds(&["quantify", &folder.path(""), "--targets", &list, "--wide", "height", "--format", "csv"]).0;
    let expected = "name,mz,channel,both,run_name\nany,200.0,MS1 neg,4.0,\nany,200.0,MS1 pos,3.0,4.0\n\
                    '=neg,200.0,MS1 neg,4.0,\nlate,200.0,MS1 pos,,\n";
    assert_eq!(csv, expected);
    assert_has(&fails(&["quantify", &folder.path(""), "--mz", "200", "--wide", "size"]), &["choose one of", "area"]);
}

#[test]
fn details_tell_a_rows_place_its_group_and_the_baseline_under_its_net_area() {
    let study = study_of(&[("a", &[(200.0, &[(3.0, 1e4)]), (206.0, &[(3.0, 1e4)]), (300.0, &[(5.0, 1e4)])])]);
    let list = "name,mz,rt,peak_group,note\nx,200,3,g,p\nz,300,5.1,,q\ny,206,3,g,r";
    let (rows, _) = quantify(&study, list, &["--details", "--keep", "note"]);
    let shown =
        |row: &Row| ["target_index", "group_index", "expected_time", "note"].map(|name| row.text(name)).join(" ");
    assert_eq!(Vec::from_iter(rows.iter().map(shown)), ["0 0 3.0 p", "1 1 5.1 q", "2 0 3.0 r"]);
    for row in &rows {
        let baseline: Vec<f64> = serde_json::from_str(row.text("baseline_points")).unwrap();
        let under = baseline.iter().sum::<f64>() / 9.0 * (row.number("end_time") - row.number("start_time"));
        row.assert_near("net_area", row.number("area") - under, 1e-3);
    }
    let refusal = fails(&["quantify", &study.path(""), "--mz", "200", "--details", "--wide", "area"]);
    assert_has(&refusal, &["--details", "cannot go with --wide"]);
}

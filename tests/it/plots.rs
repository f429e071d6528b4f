//! `--plot`: which kind of plot a result gets, and what it says.

use rstest::rstest;

use crate::support::*;

fn plot(args: &[&str]) -> String {
    let folder = Folder::new();
    succeeds(&[args, &["--plot", &folder.path("p.svg"), "-o", &folder.path("rows.csv")]].concat());
    std::fs::read_to_string(folder.path("p.svg")).unwrap()
}

#[test]
fn plots_label_their_axes_escape_names_and_keep_the_apex() {
    let folder = Folder::new();
    let svg = plot(&["xic", &sample(), "--targets", &folder.write("t.csv", "name,mz\n<b>&,464.2504\nother,582.319\n")]);
    assert_has(&svg, &["Time (min)", "Intensity (a.u.)", "&lt;b&gt;&amp;", "other"]);
    let spike = "SELECT value AS time, CASE WHEN value = 77777 THEN 1000 ELSE 0 END AS intensity FROM generate_series(1, 200000)";
    let svg = plot(&["-c", spike]);
    let trace = svg.lines().max_by_key(|line| line.len()).unwrap();
    let heights = trace.split([' ', '"']).filter_map(|point| point.split_once(',')?.1.parse::<u32>().ok());
    assert!(svg.len() < 100_000 && heights.min().unwrap() < 40);
    let lines = |level: u8| {
        plot(&[
            &sample(),
            "-c",
            &format!("SELECT mz, intensity FROM points WHERE ms_level = {level} AND time BETWEEN 3 AND 3.03"),
        ])
        .matches("#0072B2")
        .count()
    };
    assert_eq!((lines(1), lines(2)), (2, 6), "one line, or a stick for each centroid, and the legend");
}

#[test]
fn quantify_gives_each_target_a_panel_with_its_peak_shaded_in_each_run() {
    let folder = Folder::new();
    for name in ["a", "b", "c"] {
        folder.write(&format!("{name}.mzpeak"), std::fs::read(sample()).unwrap());
    }
    let svg =
        plot(&["quantify", &folder.path(""), "--targets", &in_repository("examples/targets.csv"), "--wide", "area"]);
    assert_has(&svg, &["YLYEIAR  m/z 464.2504", "AEFVEVTK", "\na\n", "\nc\n"]);
    assert_eq!(svg.matches("<polygon").count(), 4 * 3);
}

#[test]
fn a_spectrum_labels_its_highest_peaks() {
    let sql = "SELECT * FROM (VALUES (100.5, 3), (300.25, 90), (300.75, 40), (700.125, 50)) AS t(mz, intensity)";
    let svg = plot(&["-c", sql]);
    assert_has(&svg, &["100.5000", "300.2500", "700.1250"]);
    assert!(!svg.contains("300.7500"));
}

#[test]
fn every_text_column_tells_series_apart() {
    let sql = "SELECT * FROM (VALUES ('first', 1, 3), ('first', 2, 4), ('second', 1, 9), ('second', 2, 1)) AS t(id, time, intensity)";
    assert_has(&plot(&["-c", sql]), &["first", "second", "#D55E00"]);
}

#[rstest]
#[case::image("SELECT value % 5 AS x, value / 5 AS y, value AS intensity FROM generate_series(0, 19)", true)]
#[case::one_pixel("SELECT 1 AS x, 1 AS y, 0 AS intensity", true)]
#[case::no_pixels("SELECT 1 AS x, 1 AS y, 0 AS intensity WHERE false", true)]
#[case::points("SELECT time, mz, intensity FROM points WHERE ms_level = 1", true)]
#[case::bins("SELECT floor(time) AS t, floor(mz) AS m, sum(intensity) FROM points GROUP BY 1, 2", true)]
#[case::one_window("SELECT time, mz, intensity FROM points WHERE within_ppm(mz, 464.25, 20)", false)]
#[case::base_peaks("SELECT time, min(mz) AS mz, max(intensity) AS intensity FROM points GROUP BY 1", false)]
#[case::two_spectra("SELECT * FROM points WHERE spectrum_index IN (0, 60)", false)]
fn images_and_maps_are_heat_maps(#[case] sql: &str, #[case] is_heat_map: bool) {
    const TOP_OF_COLOUR_BAR: &str = "#FEE825";
    assert_eq!(plot(&[&sample(), "-c", sql]).contains(TOP_OF_COLOUR_BAR), is_heat_map);
}

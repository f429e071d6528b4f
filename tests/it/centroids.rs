//! `convert --centroid`, and the advice to use it. `tests/formats_check.py` holds real profiles against OpenMS.

use datafusion_mzpeak::write::Record;
use rstest::rstest;

use crate::support::acquisitions::{fragments, survey, write_run};
use crate::support::*;

/// Gaussian peaks at m/z 300.0007 and 400.0002, as a survey scan and as fragments, and then fragments as centroids.
fn profiles(folder: &Folder) -> String {
    let peak = |(start, centre): (f64, f64)| {
        (-8..=8)
            .map(move |step| start + f64::from(step) * 0.002)
            .map(move |mz| (mz, 1000.0 * (-((mz - centre) / 0.003).powi(2) / 2.0).exp()))
    };
    let points: Vec<_> = [(300.0, 300.0007), (400.0, 400.0002)].into_iter().flat_map(peak).collect();
    let profile = |record| Record { is_centroid: Some(false), ..record };
    let records = [
        profile(survey(1.0, &points)),
        profile(fragments(1.1, 464.2504, 2, &points)),
        fragments(2.0, 600.0, 2, &[(250.0, 7.0)]),
    ];
    write_run(folder, "profile", &records)
}

#[rstest]
fn profiles_become_centroids_and_centroids_stay(#[values("out.mzpeak", "out.mzML")] output: &str) {
    let folder = Folder::new();
    let (_, said) = succeeds(&["convert", &profiles(&folder), &folder.path(output), "--centroid"]);
    assert_has(&said, &["5 points", "2 centroided"]);
    let ctx = over(&[folder.path(output)]);
    let points = "SELECT round(mz, 4) FROM points WHERE spectrum_index <> 1 ORDER BY spectrum_index, mz";
    assert_eq!(block_on(line(&ctx, points)), "300.0007;400.0002;250.0");
    assert_eq!(block_on(line(&ctx, "SELECT bool_and(is_centroid) FROM spectra")), "true");
}

#[test]
fn the_function_gives_what_convert_stores() {
    let folder = Folder::new();
    let source = profiles(&folder);
    succeeds(&["convert", &source, &folder.path("out.mzpeak"), "--centroid"]);
    let ask = |source: String, list: &str| {
        block_on(line(&over(&[source]), &format!("SELECT {list} FROM spectrum_arrays WHERE spectrum_index = 0")))
    };
    assert_eq!(ask(source, "centroid(mz, intensity)['mz']"), ask(folder.path("out.mzpeak"), "mz"));
}

#[test]
fn search_and_peaks_say_how_to_get_centroids() {
    let folder = Folder::new();
    let (source, library) = (profiles(&folder), in_repository("examples/standards.msp"));
    for args in [&["search", &source, "--spectra", &library][..], &["xic", &source, "--mz", "300", "--peaks"]] {
        assert_has(&String::from_utf8_lossy(&run(args).stderr), &["--centroid"]);
    }
}

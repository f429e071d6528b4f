//! `search`, and the files that its spectra come in. `tests/similarity_check.py` compares the scores with other tools.

use datafusion_mzpeak::spectra::{QuerySpectrum, Score, SearchOptions, read_spectra, search};
use datafusion_mzpeak::write::Record;
use rstest::rstest;

use crate::support::acquisitions::{fragments, survey, write_run};
use crate::support::spectra::Random;
use crate::support::*;

const PEAKS: [(f64, f64); 4] = [(100.0, 10.0), (150.0, 40.0), (200.0, 90.0), (250.0, 160.0)];
const MSP: &str = "Name: <a & b>\nPrecursorMZ: 300\nNum Peaks: 4\n100 10\n150 40\n200 90\n250 160\n\n";

fn study(folder: &Folder) -> String {
    let shifted = PEAKS.map(|(mz, intensity)| (if mz > 170.0 { mz + 14.0 } else { mz }, intensity));
    write_run(
        folder,
        "a",
        &[survey(1.0, &PEAKS), fragments(1.1, 300.0, 1, &PEAKS), fragments(1.2, 314.0, 1, &shifted)],
    );
    let noisy = [&PEAKS[..], &[(260.0, 100.0)]].concat();
    write_run(folder, "b", &[fragments(1.0, 300.001, 1, &noisy), fragments(2.0, 500.0, 1, &PEAKS)]);
    format!("{}/*.mzpeak", text(folder.root()))
}

#[rstest]
#[case(&[], "a 1 1.000 4, b 0 0.866 4")]
#[case(&["--top", "1"], "a 1 1.000 4")]
#[case(&["--precursor-ppm", "1"], "a 1 1.000 4")]
#[case(&["--open", "--min-score", "0.9"], "a 1 1.000 4, b 1 1.000 4")]
#[case(&["--open", "--min-score", "0.1", "--min-peaks", "2", "--ppm", "5"], "a 1 1.000 4, b 1 1.000 4, b 0 0.866 4, a 2 0.167 2")]
#[case(&["--open", "--score", "modified-cosine", "--min-score", "0.9"], "a 1 1.000 4, a 2 1.000 4, b 1 1.000 4")]
#[case(&["--score", "entropy", "--min-score", "0.99"], "a 1 1.000 4")]
fn hits_come_from_the_best_down(#[case] options: &[&str], #[case] expected: &str) {
    let folder = Folder::new();
    let (study, library) = (study(&folder), folder.write("q.msp", MSP));
    let (csv, _) = succeeds(&[&["search", &study, "--spectra", &library, "--format", "csv"], options].concat());
    let mut lines = csv.lines().map(|line| line.split(',').collect::<Vec<_>>());
    assert_eq!(
        lines.next().unwrap().join(" "),
        "query run spectrum_index scan_number time precursor_mz score matched_peaks query_index precursor_difference"
    );
    let hits: Vec<_> =
        lines.map(|row| format!("{} {} {:.3} {}", row[1], row[2], row[6].parse::<f64>().unwrap(), row[7])).collect();
    assert_eq!(hits.join(", "), expected);
}

#[rstest]
#[case(&[], "same, other_charge, negative, unknown")]
#[case(&["--same-charge"], "same, negative, unknown")]
#[case(&["--same-polarity"], "same, other_charge, unknown")]
#[case(&["--remove-precursor", "1.6"], "same, other_charge, negative, unknown, unbroken")]
#[case(&["--noise", "0.05"], "same, other_charge, negative, unknown, noisy")]
#[case(&["--max-precursor-difference", "14"], "same, other_charge, negative, unknown, analogue")]
#[case(&["--open"], "same, other_charge, negative, unknown, analogue, far")]
#[case(&["--ms-level", "1"], "survey")]
fn each_option_decides_on_its_own_spectra(#[case] options: &[&str], #[case] expected: &str) {
    let noise = Vec::from_iter((0..40).map(|at| (260.0 + f64::from(at) / 2.0, 7.0)));
    let spectra = [
        ("same", fragments(1.0, 300.0, 2, &PEAKS)),
        ("other_charge", fragments(1.0, 300.0, 1, &PEAKS)),
        ("negative", Record { polarity: Some(-1), ..fragments(1.0, 300.0, -2, &PEAKS) }),
        ("unknown", Record { polarity: None, ..fragments(1.0, 300.0, 0, &PEAKS) }),
        ("unbroken", fragments(1.0, 300.0, 2, &[&PEAKS[..], &[(301.0, 1000.0)]].concat())),
        ("noisy", fragments(1.0, 300.0, 2, &[&PEAKS[..], &noise].concat())),
        ("analogue", fragments(1.0, 314.0, 2, &PEAKS)),
        ("far", fragments(1.0, 314.1, 2, &PEAKS)),
        ("survey", survey(1.0, &PEAKS)),
    ];
    let folder = Folder::new();
    let run = write_run(&folder, "a", &spectra.clone().map(|(_, record)| record));
    let library = folder.write("q.msp", MSP.replace("Num", "Charge: 2\nIon_mode: P\nNum"));
    let (csv, _) = succeeds(
        &[&["search", &run, "--spectra", &library, "--min-score", "0.99", "--format", "csv"], options].concat(),
    );
    let found = csv.lines().skip(1).map(|line| spectra[line.split(',').nth(2).unwrap().parse::<usize>().unwrap()].0);
    assert_eq!(found.collect::<Vec<_>>().join(", "), expected);
}

#[rstest]
#[case("q.msp", "Name: a\n100 10\n150 40\n200 90\n250 160\n")]
#[case("q.mgf", "BEGIN IONS\nMSLEVEL=1\n100 10\n150 40\n200 90\n250 160\nEND IONS\n")]
fn a_library_from_electron_ionization_is_pointed_to_level_1(#[case] name: &str, #[case] content: &str) {
    let folder = Folder::new();
    let command = ["search", &study(&folder), "--spectra", &folder.write(name, content), "--format", "csv"];
    assert_has(&fails(&command), &[name, "--ms-level 1"]);
    assert_has(&succeeds(&[&command[..], &["--ms-level", "1"]].concat()).0, &[",a,0,1,1.0,,1.0,4,0,"]);
}

#[rstest]
#[case(&["--network", "--top", "1"], "rank its pairs in SQL")]
#[case(&["--network", "--spectra", "examples/standards.msp"], "takes no query spectra")]
#[case(&["--network", "--ms-level", "1", "--score", "modified-cosine"], "level 1 have no precursors")]
#[case(&["--network", "--noise", "5"], "the share of noise must be from 0 to 1")]
fn options_that_cannot_hold_are_refused(#[case] options: &[&str], #[case] message: &str) {
    assert_has(&fails(&[&["search", &sample()], options].concat()), &[message]);
}

#[rstest]
fn scoring_only_candidates_loses_no_hit(#[values(Score::Cosine, Score::ModifiedCosine, Score::Entropy)] score: Score) {
    let mut random = Random(3);
    let mut peaks = || {
        Vec::from_iter(
            (0..12).map(|_| (100.0 + random.below(25) as f64 + random.between(0.0, 0.05), random.between(1.0, 99.0))),
        )
    };
    let records: Vec<Record> = (0..300).map(|at| fragments(1.0, 300.0 + f64::from(at % 4), 1, &peaks())).collect();
    let queries: Vec<_> = (0..5).map(|at| QuerySpectrum::new(at.to_string(), Some(301.0), peaks())).collect();
    let folder = Folder::new();
    let run = write_run(&folder, "a", &records);
    let hits = |min_score: f64, min_peaks: usize| {
        let mut options = SearchOptions::default();
        (options.score, options.precursor_ppm, options.min_score, options.min_peaks) =
            (score, None, min_score, min_peaks);
        cells(&block_on(search(&over(&[&run]), &queries, &options).unwrap().collect()).unwrap())
    };
    let mut expected = hits(0.0, 0);
    assert_eq!(expected.len(), 1500);
    expected.retain(|row| row[6].parse::<f64>().unwrap() >= 0.4 && row[7].parse::<usize>().unwrap() >= 4);
    assert!(expected.len() > 20);
    assert_eq!(hits(0.4, 4), expected);
    succeeds(&["index", &run]);
    assert_eq!(hits(0.4, 4), expected);
}

#[rstest]
fn an_open_search_decodes_only_the_spectra_that_an_index_names(#[values(false, true)] is_study: bool) {
    let mut random = Random(5);
    let mut filler = || Vec::from_iter((0..200).map(|_| (random.between(400.0, 1400.0), random.between(1.0, 99.0))));
    let mut records: Vec<Record> = (0..300).map(|_| fragments(1.0, 900.0, 2, &filler())).collect();
    records.push(fragments(2.0, 500.0, 1, &PEAKS));
    let folder = Folder::new();
    let run = write_run(&folder, "a", &records);
    let study = text(folder.root());
    let mut options = SearchOptions::default();
    options.precursor_ppm = None;
    let hits = || search(&over(&[&study]), &[QuerySpectrum::new("q", None, PEAKS.to_vec())], &options).unwrap();
    let chunks = || {
        Analysis(cells(&block_on(hits().explain(false, true).unwrap().collect()).unwrap()).concat().concat())
            .get("chunks_read")
    };
    let (expected, without) = (cells(&block_on(hits().collect()).unwrap()), chunks());
    succeeds(&if is_study { vec!["index", "--study", &study] } else { vec!["index", &run] });
    assert_eq!((cells(&block_on(hits().collect()).unwrap()), expected.len()), (expected, 1));
    assert!(chunks() * 100 < without, "{} of {without}", chunks());
}

#[test]
fn profiles_are_left_out_with_a_warning() {
    let folder = Folder::new();
    let run = write_run(&folder, "p", &[Record { is_centroid: Some(false), ..fragments(1.0, 300.0, 1, &PEAKS) }]);
    let (csv, said) = succeeds(&["search", &run, "--spectra", &folder.write("q.msp", MSP), "--format", "csv"]);
    assert_eq!(csv.lines().count(), 1);
    assert_has(&said, &["p: 1 MS2 spectra are left out", "no centroids"]);
}

#[test]
fn a_mirror_plot_has_a_panel_for_each_hit_and_keeps_names_as_text() {
    let folder = Folder::new();
    succeeds(&["search", &study(&folder), "--spectra", &folder.write("q.msp", MSP), "--plot", &folder.path("m.svg")]);
    let svg = std::fs::read_to_string(folder.path("m.svg")).unwrap();
    assert_eq!(svg.matches("below: &lt;a &amp; b&gt;").count(), 2);
    assert_has(&svg, &["above: a, scan 2: score 1.000, 4 peaks"]);
}

fn read(name: &str, bytes: &[u8]) -> Result<Vec<QuerySpectrum>, String> {
    block_on(read_spectra(&session(), &Folder::new().write(name, bytes))).map_err(|error| error.to_string())
}

#[rstest]
#[case::plain(MSP)]
#[case::windows(&format!("\u{feff}{}", MSP.replace('\n', "\r\n")))]
#[case::old_mac(&MSP.replace('\n', "\r"))]
#[case::double_spaced(&MSP.replace('\n', "\n\n"))]
#[case::no_blank_line(&MSP.replace("\n\n", "\n"))]
#[case::no_count("# note\nNAME:<a & b>\nprecursor_mz:\t300\n2D code: 5\n100\t10\n150\t40\n200\t90\n250\t160\n")]
#[case::name_second("DB#: 1\nName: <a & b>\nPRECURSORMZ: 300,0\n100,0\t10,0\n150,0\t40\n200 90\n250,0 160\n\n")]
#[case::several("Name: <a & b>\nComment: Parent=300\nNum peaks: 4\n100 10; 150 40;\n200 90 250 160\n")]
#[case::brackets("Name: <a & b>\nPrecursor m/z: 300\n( 100 10) ( 150 40)\n200:90 250,160\n")]
#[case::annotated("Name: <a & b>\nPrecursorMZ: 300\n100 10 \"b2/0.1; 3 4\"\n150 40 y1;y2\n200 90 1\n250 160 # base\n")]
fn msp_is_read_however_it_was_saved(#[case] one: &str) {
    let expected = QuerySpectrum::new("<a & b>", Some(300.0), PEAKS.to_vec());
    assert_eq!(read("q.msp", one.repeat(2).as_bytes()).unwrap(), [expected.clone(), expected.clone()]);
    assert_eq!(read("library", &gzip(one)).unwrap(), [expected]);
}

#[rstest]
#[case("Name: a\n100 10\n150 x\n", "line 3")]
#[case("Name: a\nNum Peaks: many\n", "line 2")]
#[case("100 10\n", "line 1")]
#[case("Name: a\nNum Peaks: 2\n100 10\n", "cut short: the spectrum that begins in line 1")]
fn a_fault_in_msp_names_the_file_and_the_line(#[case] content: &str, #[case] place: &str) {
    assert_has(&read("q.msp", content.as_bytes()).unwrap_err(), &["q.msp", place]);
}

#[rstest]
fn spectra_come_from_any_format(#[values("q.mzpeak", "q.mgf", "q.mzML")] name: &str) {
    let folder = Folder::new();
    let run = write_run(&folder, "a", &[survey(1.0, &PEAKS), fragments(1.1, 300.0, 1, &PEAKS)]);
    succeeds(&["convert", &run, &folder.path(name)]);
    let spectra = block_on(read_spectra(&session(), &folder.path(name))).unwrap();
    assert_eq!(
        Vec::from_iter(spectra.iter().map(|one| (one.precursor_mz, &one.peaks[..]))),
        [(Some(300.0), &PEAKS[..])]
    );
}

//! The archive writer, and conversion from mzML.

use base64::Engine;
use datafusion_mzpeak::Location;
use datafusion_mzpeak::codec::array::ValueType;
use datafusion_mzpeak::codec::compress::Compressor;
use datafusion_mzpeak::codec::numpress::Numpress;
use datafusion_mzpeak::write::{DataArray, IntensityEncoding, MzEncoding, Progress, Record, WriteOptions, convert};
use proptest::collection::vec;
use proptest::prelude::*;
use rstest::rstest;

use crate::support::foreign::{generate, stored};
use crate::support::spectra::{Random, records, small_pages, write};
use crate::support::*;

const POINTS: &str = "SELECT spectrum_index, mz, intensity FROM points ORDER BY 1, 2, 3";

fn read_back(bytes: Vec<u8>, sql: &str) -> Vec<Vec<f64>> {
    let folder = Folder::new();
    let path = folder.write("run.mzpeak", bytes);
    assert_has(&succeeds(&["check", &path]).0, &["ok"]);
    block_on(numbers(&over(&[path]), sql))
}

fn points_of(records: &[Record]) -> Vec<Vec<f64>> {
    let of = |(index, record): (usize, &Record)| {
        let pairs = record.arrays[0].values.iter().zip(&record.arrays[1].values);
        pairs.map(|(&mz, &intensity)| vec![index as f64, mz, intensity]).collect::<Vec<_>>()
    };
    let mut points: Vec<Vec<f64>> = records.iter().enumerate().flat_map(of).collect();
    points.sort_by(|a, b| a.partial_cmp(b).unwrap());
    points
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn the_default_loses_no_bit(spectra in vec((vec((1e-3..3000.0_f64, prop_oneof![Just(0.0), -1e9..1e9_f64]), 0..300), any::<[bool; 2]>()), 1..8), width in 0.5..4000.0) {
        let record = |(points, [is_single, is_centroid]): &(Vec<(f64, f64)>, [bool; 2])| {
            let (ty, round): (_, fn(f64) -> f64) = if *is_single { (ValueType::Float32, |value| f64::from(value as f32)) } else { (ValueType::Float64, |value| value) };
            let (mz, intensity) = points.iter().map(|&(mz, intensity)| (round(mz), round(intensity))).unzip();
            Record { is_centroid: Some(*is_centroid), arrays: vec![DataArray { ty, ..DataArray::mz(mz) }, DataArray { ty, ..DataArray::intensity(intensity) }], ..Record::default() }
        };
        let (records, mut options) = (spectra.iter().map(record).collect::<Vec<_>>(), WriteOptions::default());
        (options.chunk_width, options.row_group_bytes) = (width, 1024);
        prop_assert_eq!(read_back(write(&records, options).0, POINTS), points_of(&records));
    }

    #[test]
    fn lossy_modes_stay_within_their_bounds(seed: u64, is_numpress: bool, is_slof: bool, strip_zeros: bool) {
        let (mut records, mut options) = (records(seed, 9), small_pages());
        records.iter_mut().for_each(|record| record.arrays[1].values.iter_mut().for_each(|value| *value *= 0.25));
        options.mz = if is_numpress { MzEncoding::Numpress } else { MzEncoding::Delta };
        (options.intensity, options.strip_zeros) = (if is_slof { IntensityEncoding::Slof } else { IntensityEncoding::Pic }, strip_zeros);
        let ((bytes, summary), truth) = (write(&records, options), points_of(&records));
        let is_kept = |at: &usize| !strip_zeros || truth[at.saturating_sub(1)..truth.len().min(at + 2)].iter().any(|near| near[0] == truth[*at][0] && near[2] != 0.0);
        let (kept, found): (Vec<_>, _) = ((0..truth.len()).filter(is_kept).map(|at| &truth[at]).collect(), read_back(bytes, POINTS));
        prop_assert_eq!((found.len(), summary.stripped_zeros as usize), (kept.len(), truth.len() - kept.len()));
        let largest = |error: &dyn Fn(&[f64], &[f64]) -> f64| found.iter().zip(&kept).map(|(found, truth)| error(found, truth).abs()).fold(0.0, f64::max);
        prop_assert_eq!((largest(&|a, b| a[1] - b[1]), largest(&|a, b| a[2] - b[2])), (summary.mz_error, summary.intensity_error));
        prop_assert!(largest(&|a, b| b[2].min(0.25) * 4.0 * (a[1] - b[1])) <= f64::from(u8::from(is_numpress)) * 1e-6);
        prop_assert!(summary.mz_error < 0.005);
        prop_assert!(if is_slof { summary.relative_intensity_error < 2e-4 } else { summary.intensity_error <= 0.5 }, "{:?}", summary);
    }
}

fn term(accession: &str, name: &str, value: &str, unit: &str) -> String {
    format!(r#"<cvParam cvRef="MS" accession="{accession}" name="{name}" value="{value}" unitAccession="{unit}"/>"#)
}

fn array(kind: &str, unit: &str, ty: ValueType, compression: &str, values: &[f64]) -> String {
    let (mut plain, mut packed) = (Vec::new(), Vec::new());
    match compression {
        "MS:1002746" => Numpress::Linear.encode(values, &mut plain).unwrap(),
        _ => values.iter().for_each(|&value| ty.write_float(value, &mut plain).unwrap()),
    }
    match compression {
        "MS:1000576" => packed = plain,
        "MS:1003780" => Compressor::Zstd.compress(&plain, &mut packed).unwrap(),
        _ => Compressor::Zlib.compress(&plain, &mut packed).unwrap(),
    }
    let terms = [
        term(ty.accession(), "type", "", ""),
        term(compression, "a compression", "", ""),
        term(kind, "some array", "", unit),
    ]
    .concat();
    format!(
        "<binaryDataArray>{terms}<binary>{}</binary></binaryDataArray>",
        base64::engine::general_purpose::STANDARD.encode(packed)
    )
}

/// A survey scan that is not sorted, a fragment scan, an empty scan and a chromatogram.
fn mzml(ty: ValueType, compression: &str, has_spectra: bool) -> String {
    let spectrum = |id: &str, terms: String, mz: &[f64], intensity: &[f64], more: String| {
        let arrays = array("MS:1000514", "", ty, compression, mz)
            + &array("MS:1000515", "", ValueType::Float32, "MS:1000574", intensity)
            + &more;
        format!(
            r#"<spectrum id="{id}" defaultArrayLength="{}">{terms}<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>"#,
            mz.len()
        )
    };
    let scan = |time: &str, unit: &str| {
        format!("<scanList><scan>{}</scan></scanList>", term("MS:1000016", "scan start time", time, unit))
    };
    let window = [("MS:1000827", "445.34"), ("MS:1000828", "0.5"), ("MS:1000829", "1")]
        .map(|(accession, value)| term(accession, "w", value, ""))
        .concat();
    let ion = term("MS:1000744", "selected ion m/z", "445.34", "") + &term("MS:1000041", "charge state", "2", "");
    let precursor = format!(
        r#"<precursor spectrumRef="é1"><isolationWindow>{window}</isolationWindow><selectedIonList><selectedIon>{ion}</selectedIon></selectedIonList><activation>{}</activation></precursor>"#,
        term("MS:1000045", "collision energy", "35", "")
    );
    let mobility = array("MS:1003006", "", ValueType::Float64, "MS:1000576", &[0.3, 0.1, 0.2]);
    let fragments = term("MS:1000511", "ms level", "2", "")
        + &term("MS:1000127", "centroid spectrum", "", "")
        + &scan("2", "UO:0000031")
        + &precursor;
    let spectra = [
        spectrum(
            "é1",
            format!(r#"<referenceableParamGroupRef ref="g"/>{}"#, scan("90", "UO:0000010")),
            &[300.0, 100.0, 200.0],
            &[3.0, 1.0, 0.0],
            mobility,
        ),
        spectrum("s2", fragments, &[150.0], &[7.0], String::new()),
        spectrum("s3", String::new(), &[], &[], String::new()),
    ];
    let spectra = if has_spectra {
        format!(r#"<spectrumList count="3">{}</spectrumList>"#, spectra.concat())
    } else {
        String::new()
    };
    let trace = array("MS:1000595", "UO:0000010", ty, "MS:1000576", &[0.0, 30.0])
        + &array("MS:1000515", "", ty, "MS:1000576", &[5.0, 6.0]);
    format!(
        r#"<?xml version="1.0" encoding="utf-8"?><mzML><referenceableParamGroupList><referenceableParamGroup id="g">{}{}</referenceableParamGroup></referenceableParamGroupList>
        <run id="r">{spectra}<chromatogramList count="1"><chromatogram id="SRM" defaultArrayLength="2">{precursor}<product><isolationWindow>{}</isolationWindow></product>{trace}</chromatogram></chromatogramList></run></mzML>"#,
        term("MS:1000511", "ms level", "1", ""),
        term("MS:1000129", "negative scan", "", ""),
        term("MS:1000827", "w", "200.5", ""),
    )
}

fn plain_mzml() -> String {
    mzml(ValueType::Float64, "MS:1000574", true)
}

#[rstest]
#[case(plain_mzml().into())]
#[case(gzip(&plain_mzml()))]
#[case(format!("\u{feff}{}", mzml(ValueType::Float32, "MS:1000576", true)).into())]
#[case(encoding_rs::WINDOWS_1252.encode(&mzml(ValueType::Float64, "MS:1003780", true).replace("utf-8", "ISO-8859-1")).0.into())]
#[case(encoding_rs::WINDOWS_1252.encode(&mzml(ValueType::Float64, "MS:1002746", true)).0.into())]
#[case(plain_mzml().replace("\"/>", "\"></cvParam>").replace("\"g\"></cvParam>", "\"g\"/>").into())]
#[tokio::test]
async fn mzml_converts_in_any_of_its_forms(#[case] bytes: Vec<u8>) {
    let folder = Folder::new();
    let (_, closing) = succeeds(&["convert", &folder.write("RUN.MZML", bytes), &folder.path("run.mzpeak")]);
    assert_has(&closing, &["3 spectra, 1 chromatograms, 6 points", "1 sorted"]);
    let ctx = over(&[folder.path("run.mzpeak")]);
    for (sql, expected) in [
        (
            "mz, intensity, ion_mobility FROM points ORDER BY spectrum_index, mz",
            "100.0,1.0,0.1;200.0,0.0,0.2;300.0,3.0,0.3;150.0,7.0,NULL",
        ),
        (
            "id, time, ms_level, polarity, is_centroid FROM spectra ORDER BY spectrum_index",
            "é1,1.5,1,-1,NULL;s2,2.0,2,NULL,true;s3,NULL,NULL,NULL,NULL",
        ),
        (
            "precursor_mz, precursor_charge, isolation_lower_mz, isolation_upper_mz FROM spectra WHERE ms_level = 2",
            "445.34,2,444.84,446.34",
        ),
        ("precursor_index, param_number(activation.parameters, 'Collision Energy') FROM precursors", "0,35.0"),
        ("time, intensity FROM chromatogram_points ORDER BY 1", "0.0,5.0;0.5,6.0"),
        (
            "c.precursor_mz, p.isolation_target_mz FROM chromatograms c JOIN chromatogram_products p USING (chromatogram_index)",
            "445.34,200.5",
        ),
        ("mz_chunk_start, mz_chunk_end FROM peak_chunks", "150.0,150.0"),
    ] {
        assert_eq!(line(&ctx, &format!("SELECT {sql}")).await, expected, "{sql}");
    }
}

#[rstest]
#[case(plain_mzml()[..plain_mzml().find("<precursor").unwrap()].into(), "spectrum 1 ('s2'): the file is cut short")]
#[case(plain_mzml()[..plain_mzml().find("<spectrum id=\"s3").unwrap()].into(), "after spectrum 1 ('s2'): the file is cut short")]
#[case(plain_mzml().replace("</selectedIon>", "</oops>").into(), "spectrum 1 ('s2'): the file is cut short or its XML is malformed")]
#[case(plain_mzml().replace(&array("MS:1000514", "", ValueType::Float64, "MS:1000574", &[150.0]), &array("MS:1000514", "", ValueType::Float64, "MS:1000574", &[1.0, 2.0])).into(), "unequal lengths")]
#[case(plain_mzml().replacen("<binary>eJ", "<binary>AA", 1).into(), "spectrum 0 ('é1'): its some array: the zlib payload")]
#[case(gzip(&plain_mzml()).split_last_chunk::<4>().unwrap().0.into(), "cut short")]
#[case("<html></html>".into(), "this is not mzML")]
fn a_bad_mzml_names_the_spectrum_and_leaves_nothing(#[case] bytes: Vec<u8>, #[case] message: &str) {
    let folder = Folder::new();
    assert_has(
        &fails(&["convert", &folder.write("run.mzML", bytes), &folder.path("run.mzpeak")]),
        &["run.mzML: ", message],
    );
    assert_eq!(folder.names(), ["run.mzML"]);
}

#[test]
fn outputs_and_inputs_are_kept_and_several_inputs_go_to_a_folder() {
    let folder = Folder::new();
    let (a, b) = (
        folder.write("a.mzML", plain_mzml()),
        folder.write("b.mzML.gz", gzip(&mzml(ValueType::Float64, "MS:1000574", false))),
    );
    assert_has(
        &succeeds(&["convert", &a, &b, &folder.path("out")]).1,
        &["a.mzpeak: 3 spectra", "b.mzpeak: 0 spectra, 1 chromatograms"],
    );
    assert_has(&fails(&["convert", &a, &folder.path("absent/a.mzpeak")]), &["there is no folder", "absent"]);
    let out = folder.path("out/a.mzpeak");
    assert_has(&fails(&["convert", &a, &out]), &["--force"]);
    assert_has(&fails(&["convert", &out, &out, "--force"]), &["overwrite the input"]);
    assert_has(&fails(&["convert", &a, &b, "--force"]), &["that format cannot be written"]);
    let other = folder.write("other.mzML", "kept");
    for input in [&a, &b] {
        assert_has(&fails(&["convert", input, &other, "--force"]), &["never replaced by another of its format"]);
    }
    assert_eq!(std::fs::read_to_string(&other).unwrap(), "kept");
    assert_has(&succeeds(&["convert", &a, &out, "--force", "--intensity", "slof"]).1, &["largest intensity error"]);
    assert_has(
        &succeeds(&[&out, "-c", "SELECT data_processing_method_list FROM runs"]).0,
        &["MS:1002314", "largest intensity error"],
    );
}

#[cfg(unix)]
#[test]
fn a_disk_that_fills_leaves_no_output() {
    let folder = Folder::new();
    let input = folder.write("in.mzpeak", spectra::archive(1, 300));
    for blocks in [20, 150, 250] {
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$@\"");
        let command =
            ["-c", &script, "sh", env!("CARGO_BIN_EXE_mzpeak-sql"), "convert", &input, &folder.path("out.mzpeak")];
        let output = std::process::Command::new("sh").args(command).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(1) && message.lines().count() == 1 && message.contains("too large"),
            "{message}"
        );
        assert_eq!(folder.names(), ["in.mzpeak"]);
    }
}

#[rstest]
#[tokio::test]
async fn an_archive_is_cut_anew_with_the_same_points(#[values(false, true)] is_chunked: bool) {
    let folder = Folder::new();
    let old = folder.write("old.mzpeak", stored(&generate(&mut Random(1), is_chunked, 20, Default::default()).members));
    succeeds(&["convert", &old, &folder.path("new.mzpeak"), "--chunk-width", "10"]);
    for sql in [
        "SELECT * EXCLUDE (run) FROM points",
        "SELECT * EXCLUDE (run) FROM peaks",
        "SELECT spectrum_index, time, is_centroid FROM spectra",
    ] {
        assert_eq!(sorted(&over(&[folder.path("new.mzpeak")]), sql).await, sorted(&over(&[&old]), sql).await);
    }
}

#[rstest]
#[case::text(format!("<mzML>{}</mzML>", "x".repeat(17 << 20)), "bytes in one XML tag, comment or text")]
#[case::attribute(format!("<mzML id=\"{}\"/>", "x".repeat(17 << 20)), "bytes in one XML tag, comment or text")]
#[case::nesting(format!("<mzML>{}", "<a>".repeat(300)), "levels of nested XML elements")]
#[case::array(plain_mzml().replacen("<binary>", &format!("<binary>{}", "<![CDATA[AAAA]]>AAAA".repeat(999)), 1), "an array's text")]
#[tokio::test]
async fn xml_past_a_limit_is_refused(#[case] xml: String, #[case] message: &str) {
    let (folder, ctx) = (Folder::new(), session());
    set(&ctx, "max_decoded_bytes", 1000).await;
    let [input, output] =
        [folder.write("run.mzML", xml), folder.path("run.mzpeak")].map(|path| Location::parse(&path).unwrap());
    let refused = convert(&ctx, &input, &output, &WriteOptions::default(), false, &Progress::default()).await;
    assert_has(&refused.unwrap_err().to_string(), &["run.mzML: ", message, "limit"]);
}

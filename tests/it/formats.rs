//! imzML, mzXML and MGF, the forms of mzML that differ by writer, and files that need another converter.

use base64::Engine;
use datafusion_mzpeak::codec::compress::Compressor;
use rstest::rstest;

use crate::support::foreign::stored;
use crate::support::*;

fn case_file(name: &str) -> Vec<u8> {
    std::fs::read(in_repository(&format!("tests/data/cases/files/{name}"))).unwrap()
}

fn case_text(name: &str) -> String {
    String::from_utf8(case_file(name)).unwrap()
}

/// Converts the first of `files`, and gives the result of `sql` and the warnings.
fn converted(files: &[(&str, &[u8])], sql: &str) -> (String, String) {
    let folder = Folder::new();
    let paths: Vec<String> = files.iter().map(|(name, bytes)| folder.write(name, bytes)).collect();
    let (_, said) = succeeds(&["convert", &paths[0], &folder.path("out.mzpeak")]);
    let warnings = said.lines().filter(|line| line.contains("warning")).collect();
    (block_on(line(&over(&[folder.path("out.mzpeak")]), sql)), warnings)
}

/// The message with which the first of `files` is refused. It must name that file, and leave no output.
fn refused(files: &[(&str, &[u8])]) -> String {
    let folder = Folder::new();
    let paths: Vec<String> = files.iter().map(|(name, bytes)| folder.write(name, bytes)).collect();
    let message = fails(&["convert", &paths[0], &folder.path("out.mzpeak")]);
    assert_has(&message, &[files[0].0]);
    assert_eq!(folder.names().len(), files.len());
    message
}

const PIXELS: &str =
    "SELECT position_x, position_y, min(mz), sum(intensity) FROM points JOIN scans USING (spectrum_index)
    GROUP BY 1, 2 ORDER BY 1";

#[test]
fn processed_imzml_has_an_axis_for_each_pixel() {
    let continuous = case_text("imzml.imzML");
    let shared_axis = r#"name="external offset" value="16""#;
    let (first, second) = continuous.rsplit_once(shared_axis).unwrap();
    let processed = format!(r#"{first}name="external offset" value="64"{second}"#)
        .replace(r#"IMS:1000030" name="continuous"#, r#"IMS:1000031" name="processed"#);
    let mut ibd = case_file("imzml.ibd");
    let first_mz = f64::from_le_bytes(ibd[16..24].try_into().unwrap());
    ibd.extend([500.5_f64, 600.0, 700.0].iter().flat_map(|mz| mz.to_le_bytes()));
    let (found, _) = converted(&[("a.imzML", processed.as_bytes()), ("a.ibd", &ibd)], PIXELS);
    assert_eq!(found, format!("1,1,{first_mz:?},60.0;2,1,500.5,60.0"));
}

#[test]
fn an_ibd_that_is_missing_cut_or_of_another_run_is_refused() {
    let imzml = case_file("imzml.imzML");
    let ibd = case_file("imzml.ibd");
    let other = [&[9; 16], &ibd[16..]].concat();
    assert_has(&refused(&[("a.imzML", &imzml)]), &[".ibd"]);
    assert_has(&refused(&[("a.imzML", &imzml), ("a.ibd", &ibd[..60])]), &["cut short"]);
    assert_has(&refused(&[("a.imzML", &imzml), ("a.ibd", &other)]), &["another run"]);
}

fn mzxml(precision: usize, is_zlib: bool) -> String {
    let pairs = [100.5_f64, 7.0, 200.25, 9.0];
    let mut bytes: Vec<u8> = match precision {
        32 => pairs.iter().flat_map(|&value| (value as f32).to_be_bytes()).collect(),
        _ => pairs.iter().flat_map(|value| value.to_be_bytes()).collect(),
    };
    if is_zlib {
        Compressor::Zlib.compress(&std::mem::take(&mut bytes), &mut bytes).unwrap();
    }
    let peaks = format!(
        r#"<peaks precision="{precision}" byteOrder="network" compressionType="{}">{}</peaks>"#,
        if is_zlib { "zlib" } else { "none" },
        base64::engine::general_purpose::STANDARD.encode(bytes)
    );
    format!(
        r#"<mzXML><msRun><scan num="4" msLevel="1" peaksCount="2" polarity="+" retentionTime="PT30S">{peaks}
        <scan num="6" msLevel="2" peaksCount="2" retentionTime="PT1M" collisionEnergy="35">
        <precursorMz precursorCharge="2" windowWideness="2" activationMethod="HCD">100.5</precursorMz>{peaks}</scan>
        </scan></msRun></mzXML>"#
    )
}

#[rstest]
fn mzxml_converts_in_any_of_its_forms(
    #[values(32, 64)] precision: usize,
    #[values(false, true)] is_zlib: bool,
    #[values(false, true)] is_gzip: bool,
) {
    let xml = mzxml(precision, is_zlib);
    let bytes = if is_gzip { gzip(&xml) } else { xml.into_bytes() };
    let sql = "SELECT scan_number, s.time, s.polarity, precursor_charge, s.isolation_lower_mz, collision_energy,
        sum(mz * intensity) FROM spectra s JOIN points USING (spectrum_index) GROUP BY 1, 2, 3, 4, 5, 6 ORDER BY 1";
    let expected = "4,0.5,1,NULL,NULL,NULL,2505.75;6,1.0,NULL,2,99.5,35.0,2505.75";
    assert_eq!(converted(&[("a.mzXML", &bytes)], sql), (expected.to_owned(), String::new()));
}

const MGF: &str = "CHARGE=2+\nBEGIN IONS\nTITLE=a=b 'µ'\nPEPMASS=464.25 1200\nRTINSECONDS=90\nSCANS=17\n200 3\n100\t4\nEND IONS\n\
    BEGIN IONS\nPEPMASS=179\nCHARGE=1\nIONMODE=Negative\nEND IONS\n";

#[rstest]
#[case::plain(MGF.into())]
#[case::windows(format!("\u{feff}{}", MGF.replace('\n', "\r\n")).into())]
#[case::old_mac(MGF.replace('\n', "\r").into())]
#[case::no_last_line_end(MGF.trim_end().into())]
#[case::gzip(gzip(MGF))]
fn mgf_converts_however_it_was_saved(#[case] bytes: Vec<u8>) {
    let sql = "SELECT scan_number, time, ms_level, polarity, precursor_mz, precursor_charge,
        param_value(parameters, 'MS:1000796'), (SELECT sum(mz * intensity) FROM points) FROM spectra ORDER BY spectrum_index";
    let expected = "17,1.5,2,1,464.25,2,a=b 'µ',1000.0;2,NULL,2,-1,179.0,1,NULL,1000.0";
    assert_eq!(converted(&[("a.mgf", &bytes)], sql).0, expected);
}

#[rstest]
#[case::cut_mgf("a.mgf", &MGF.as_bytes()[..MGF.len() - 9], "END IONS")]
#[case::bad_peak("a.mgf", b"BEGIN IONS\n100 x\nEND IONS\n", "line 2")]
#[case::cut_mzxml("a.mzXML", b"<mzXML><msRun><scan num=\"1\" msLevel=\"1\">", "cut")]
#[case::thermo("a.raw", b"\x01\xa1F\0i\0n\0n\0i\0g\0a\0n\0", "ThermoRawFileParser")]
#[case::sciex("a.wiff", b"\xd0\xcf\x11\xe0", "msconvert")]
#[case::mzmlb("a.mzMLb", b"\x89HDF\r\n", "mzMLb")]
#[case::netcdf("a.cdf", b"CDF\x01", "netCDF")]
#[case::mzml_0_99("a.mzML", b"<mzML version=\"0.99.1\"><run/></mzML>", "0.99")]
fn what_cannot_be_converted_is_named(#[case] name: &str, #[case] bytes: &[u8], #[case] cause: &str) {
    assert_has(&refused(&[(name, bytes)]), &[cause]);
}

#[test]
fn a_vendor_folder_gets_advice_from_convert_and_from_a_query() {
    let folder = Folder::new();
    folder.write("run.d/analysis.baf", "vendor");
    let run = folder.path("run.d");
    assert_has(&fails(&["convert", &run, &folder.path("out.mzpeak")]), &["Bruker", "msconvert"]);
    assert_has(&fails(&[&run, "-c", "SELECT * FROM spectra"]), &["Bruker", "msconvert"]);
}

#[test]
fn a_prototype_is_refused_as_one() {
    let folder = Folder::new();
    let path = folder.write("old.mzpeak", stored(&vec![("spectra_metadata.mzpeak".to_owned(), b"PAR1".to_vec())]));
    assert_has(&fails(&["info", &path]), &["prototype", "before January 2026"]);
}

fn mzml(groups: &str, spectrum: &str) -> String {
    format!(
        r#"<mzML version="1.1.0"><referenceableParamGroupList>{groups}</referenceableParamGroupList>
        <run id="r"><spectrumList><spectrum index="0" id="scan=3" defaultArrayLength="0">{spectrum}</spectrum>
        </spectrumList></run></mzML>"#
    )
}

#[rstest]
#[case::spectrum("TERMS<scanList><scan/></scanList>")]
#[case::scan("<scanList><scan>TERMS</scan></scanList>")]
#[case::group(r#"<referenceableParamGroupRef ref="g"/><scanList><scan/></scanList>"#)]
#[case::group_of_scan(r#"<scanList><scan><referenceableParamGroupRef ref="g"/></scan></scanList>"#)]
#[case::version_1_0("<spectrumDescription>TERMS<scan/></spectrumDescription>")]
fn a_term_counts_wherever_it_is_put(#[case] spectrum: &str) {
    let terms = r#"<cvParam accession="MS:1000511" name="ms level" value=" 2 "/>
        <cvParam accession="MS:1000129" name="negative scan"/><cvParam accession="MS:1000128" name="profile spectrum"/>
        <cvParam accession="MS:1001581" name="FAIMS compensation voltage" value="-45"/>
        <cvParam accession="MS:1000016" name="scan start time" value="30000" unitName="millisecond"/>"#;
    let group = format!(r#"<referenceableParamGroup id="g">{terms}</referenceableParamGroup>"#);
    let xml = mzml(&group, &spectrum.replace("TERMS", terms));
    let sql = "SELECT ms_level, polarity, is_centroid, ion_mobility_value, time FROM spectra JOIN scans USING (spectrum_index)";
    assert_eq!(converted(&[("a.mzML", xml.as_bytes())], sql), ("2,-1,false,-45.0,0.5".to_owned(), String::new()));
}

#[test]
fn contacts_and_the_parameters_of_the_run_are_kept() {
    let contact = r#"<fileDescription><contact><cvParam accession="MS:1000590" name="contact affiliation" value="Lab 7"/>
        </contact></fileDescription><run id="r"><userParam name="column" value="C18"/>"#;
    let xml = mzml("", "").replace(r#"<run id="r">"#, contact);
    let (runs, warnings) = converted(&[("a.mzML", xml.as_bytes())], "SELECT * FROM runs");
    assert_has(&runs, &["Lab 7", "C18"]);
    assert_eq!(warnings, "");
}

#[test]
fn a_summary_counts_as_a_user_parameter_too() {
    let xml = mzml("", r#"<userParam name="total ion current" type="xsd:double" value="8609.5"/>"#);
    assert_eq!(converted(&[("a.mzML", xml.as_bytes())], "SELECT total_ion_current FROM spectra").0, "8609.5");
}

#[rstest]
#[case("RTINSECONDS=90,5", "round(time * 60, 3)", "90.5")]
#[case("RTINSECONDS=90.5,92.5", "round(time * 60, 3)", "90.5")]
#[case("RETENTION_TIME=90 sec", "time", "1.5")]
#[case("RETENTIONTIME=-1", "time", "NULL")]
#[case("TITLE=run.412.412.2 File:\"run.raw\"", "scan_number", "412")]
#[case("SCAN ID=412", "scan_number", "412")]
#[case("CHARGE=-1+", "precursor_charge, polarity", "1,-1")]
#[case("CHARGE=1+\nPRECURSORTYPE=[M-H]-", "precursor_charge, polarity", "1,-1")]
#[case("COLLISION_ENERGY=35 % (nominal)", "collision_energy", "35.0")]
#[case("COLLISION_ENERGY=20,40", "collision_energy", "NULL")]
#[case("COLLISION_ENERGY=10-40 eV", "collision_energy", "NULL")]
#[case("13C=yes", "param_value(parameters, '13C')", "yes")]
fn a_field_is_read_in_its_dialect(#[case] field: &str, #[case] columns: &str, #[case] expected: &str) {
    let mgf = format!("BEGIN IONS\nPEPMASS=300\n{field}\n100 1\nEND IONS\n");
    let found = converted(&[("a.mgf", mgf.as_bytes())], &format!("SELECT {columns} FROM spectra"));
    assert_eq!(found, (expected.to_owned(), String::new()));
}

#[rstest]
#[case("a.mgf", "BEGIN IONS\n100 1\n150 n.d.\n200,5\t2,5\nEND IONS\n", "line 3")]
#[case("a.mgf", "BEGIN IONS\n100 1\n150.5 1,234\n200.5 2.5\nEND IONS\n", "line 3")]
#[case("a.msp", "Name: a\n150 n.d.\n100 1\n200.5 2.5\n", "line 2")]
#[case("a.msp", "Name: a\nNum Peaks: 3\n100 1\n150 n.d.\n200.5 2.5\n", "line 4")]
#[case("a.msp", "Name: a\nNum Peaks: 1\n100 1\nend of record\n\nName: b\nNum Peaks: 1\n200.5 2.5\n", "line 4")]
fn one_odd_line_is_left_out_with_a_warning(#[case] name: &str, #[case] text: &str, #[case] place: &str) {
    let (found, warnings) = converted(&[(name, text.as_bytes())], "SELECT sum(mz), sum(intensity) FROM points");
    assert_eq!(found, "300.5,3.5");
    assert_has(&warnings, &[place, "left out"]);
}

#[test]
fn an_msp_that_is_cut_within_its_last_peak_is_refused() {
    assert_has(&refused(&[("a.msp", b"Name: a\nNum Peaks: 3\n100 1\n150 2\n20")]), &["cut short"]);
}

#[test]
fn a_comment_of_an_msp_gives_fields_and_no_peaks() {
    let msp = "Name: a\nComments: Parent=464.25 Charge=2 \"retention time=90 s\" \"note=made in\n2019 12\nNum Peaks: 1\n100 1\n";
    let sql = "SELECT precursor_mz, precursor_charge, time, (SELECT sum(mz) FROM points) FROM spectra";
    assert_eq!(converted(&[("a.msp", msp.as_bytes())], sql), ("464.25,2,1.5,100.0".to_owned(), String::new()));
}

#[test]
fn a_library_s_ms1_spectra_are_searched_for() {
    let library = in_repository("tests/data/cases/files/levels.msp");
    assert_eq!(block_on(datafusion_mzpeak::spectra::read_spectra(&session(), &library)).unwrap().len(), 2);
}

#[test]
fn a_type_whose_name_is_wrong_too_is_told_by_the_lengths_and_the_values() {
    let imzml = case_text("wrong-mz-width.imzML").replacen("32-bit float", "64-bit float", 1);
    let files = [("a.imzML", imzml.as_bytes()), ("a.ibd", &case_file("wrong-mz-width.ibd"))];
    let (found, warnings) = converted(&files, "SELECT round(sum(mz)) FROM points");
    assert_eq!(found, "1292.0");
    assert_has(&warnings, &["read as 32-bit"]);
}

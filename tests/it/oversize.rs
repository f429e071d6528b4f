//! Small files that stand for huge contents are read in little memory, or refused at a limit.

use base64::Engine;
use datafusion_mzpeak::codec::compress::Compressor;
use datafusion_mzpeak::sheet::read_targets;
use datafusion_mzpeak::spectra::read_spectra;
use datafusion_mzpeak::xic::Target;
use rstest::rstest;

use crate::support::workbooks::{ods, xlsx};
use crate::support::*;

async fn targets(name: &str, bytes: Vec<u8>) -> Result<Vec<Target>, String> {
    let folder = Folder::new();
    read_targets(&session(), &folder.write(name, bytes)).await.map_err(|error| error.to_string())
}

const HEADER: &str = "<row><c t=\"inlineStr\"><is><t>mz</t></is></c></row>";

#[tokio::test]
async fn a_stray_cell_in_the_far_corner_takes_the_room_of_one_row() {
    let rows = format!("{HEADER}<row><c><v>100</v></c></row><row r=\"1048576\"><c r=\"XFD1048576\"><v>1</v></c></row>");
    assert_has(&targets("list.xlsx", xlsx(&rows, &[])).await.unwrap_err(), &["list.xlsx", "row 1048576"]);
}

#[tokio::test]
async fn a_text_that_many_cells_share_counts_for_each() {
    let rows = HEADER.to_owned() + &"<row><c t=\"s\"><v>0</v></c></row>".repeat(10_000);
    let fault = targets("list.xlsx", xlsx(&rows, &[&"a".repeat(1 << 20)])).await.unwrap_err();
    assert_has(&fault, &["list.xlsx", "row 257", "bytes in the cells of a workbook"]);
}

#[tokio::test]
async fn the_repeats_of_an_ods_sheet_count_unless_they_are_empty() {
    let list = "<table:table-row><table:table-cell office:value-type=\"string\"><text:p>mz</text:p></table:table-cell>\
                </table:table-row><table:table-row><table:table-cell office:value-type=\"float\" office:value=\"100\"/>\
                </table:table-row>";
    let with_rest = |value: &str| {
        ods(&format!(
            "{list}<table:table-row table:number-rows-repeated=\"1048574\">\
             <table:table-cell table:number-columns-repeated=\"16384\" {value}/></table:table-row>"
        ))
    };
    assert_eq!(targets("list.ods", with_rest("")).await.unwrap(), [Target::new("100", 100.0)]);
    let fault = targets("list.ods", with_rest("office:value-type=\"float\" office:value=\"1\"")).await.unwrap_err();
    assert_has(&fault, &["list.ods", "bytes in the cells of a workbook"]);
}

/// One scan with this many arrays of a thousand doubles.
fn mzxml(arrays: usize) -> String {
    let mut packed = Vec::new();
    Compressor::Zlib.compress(&[0; 8000], &mut packed).unwrap();
    let packed = base64::engine::general_purpose::STANDARD.encode(packed);
    let peaks = ["m/z", "intensity", "S/N", "charge", "TOF"][..arrays].iter().map(|content| {
        format!("<peaks precision=\"64\" compressionType=\"zlib\" contentType=\"{content}\">{packed}</peaks>")
    });
    format!("<mzXML><msRun><scan num=\"1\" msLevel=\"2\">{}</scan></msRun></mzXML>", peaks.collect::<String>())
}

#[tokio::test]
async fn the_arrays_of_a_spectrum_have_a_limit_together() {
    let (folder, ctx) = (Folder::new(), session());
    set(&ctx, "max_decoded_bytes", 16_000).await;
    assert_eq!(read_spectra(&ctx, &folder.write("four.mzXML", mzxml(4))).await.unwrap().len(), 1);
    let fault = read_spectra(&ctx, &folder.write("five.mzXML", mzxml(5))).await.unwrap_err().to_string();
    assert_has(&fault, &["five.mzXML", "5000 values in all arrays", "mzpeak.max_decoded_bytes"]);
}

#[test]
fn a_list_of_charges_that_every_spectrum_inherits_is_short() {
    let folder = Folder::new();
    let mgf = format!("CHARGE={}\nBEGIN IONS\nPEPMASS=400\n100 1\nEND IONS\n", "2+,".repeat(10_000));
    let fault = fails(&["convert", &folder.write("a.mgf", mgf), &folder.path("a.mzpeak")]);
    assert_has(&fault, &["a.mgf", "line 1", "CHARGE", "a value that counts for all spectra"]);
}

#[test]
fn long_titles_are_kept_whole() {
    let (folder, title) = (Folder::new(), "t".repeat(1 << 20));
    let spectrum = |number: usize| format!("BEGIN IONS\nTITLE={title}{number:02}\nPEPMASS=400\n100 1\nEND IONS\n");
    let mgf = folder.write("a.mgf", (0..40).map(spectrum).collect::<String>());
    succeeds(&["convert", &mgf, &folder.path("a.mzpeak")]);
    let spectra = block_on(read_spectra(&session(), &folder.path("a.mzpeak"))).unwrap();
    assert!(spectra.into_iter().map(|spectrum| spectrum.name).eq((0..40).map(|number| format!("{title}{number:02}"))));
}

#[rstest]
fn a_list_of_targets_is_held_to_the_memory_limit(#[values(true, false)] in_sql: bool) {
    let folder = Folder::new();
    let list: String = (0..20_000).map(|at| format!("{}\n", 2000.0 + f64::from(at) / 100.0)).collect();
    let (list, sample) = (folder.write("list.csv", format!("mz\n{list}")), sample());
    let table = format!("t={list}");
    let ask = |limit: &'static str| match in_sql {
        true => vec![&sample, "--table", &table, "-c", "SELECT * FROM quantify('t')", "--memory-limit", limit],
        false => vec!["quantify", &sample, "--targets", &list, "--memory-limit", limit],
    };
    assert_has(&fails(&ask("4M")), &["targets need about", "memory limit"]);
    succeeds(&ask("64M"));
}

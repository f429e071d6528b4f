//! The least that makes a spreadsheet file.

use super::foreign::stored;

fn zipped(parts: &[(&str, String)]) -> Vec<u8> {
    stored(&parts.iter().map(|(name, text)| ((*name).to_owned(), text.clone().into_bytes())).collect())
}

/// One sheet with these `<row>` elements, whose cells may name the shared `texts`.
pub fn xlsx(rows: &str, texts: &[&str]) -> Vec<u8> {
    let links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |ty: &str, to: &str| {
        format!("<Relationships><Relationship Id=\"r1\" Type=\"{links}/{ty}\" Target=\"{to}\"/></Relationships>")
    };
    let sheets = "<sheets><sheet name=\"a\" sheetId=\"1\" r:id=\"r1\"/></sheets>";
    let texts: String = texts.iter().map(|text| format!("<si><t>{text}</t></si>")).collect();
    zipped(&[
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        ("xl/workbook.xml", format!("<workbook xmlns:r=\"{links}\">{sheets}</workbook>")),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/sheet1.xml")),
        ("xl/sharedStrings.xml", format!("<sst>{texts}</sst>")),
        ("xl/worksheets/sheet1.xml", format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")),
    ])
}

/// One sheet with these `<table:table-row>` elements.
pub fn ods(rows: &str) -> Vec<u8> {
    zipped(&[
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet".to_owned()),
        ("META-INF/manifest.xml", "<manifest:manifest/>".to_owned()),
        ("content.xml", format!("<office:body><table:table table:name=\"a\">{rows}</table:table></office:body>")),
    ])
}

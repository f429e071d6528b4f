//! An Excel workbook of one sheet, written as its rows come. Numbers are numbers, and all else is text, never a formula.

use std::fmt::Write as _;
use std::io::Write;

use datafusion::arrow::array::{Array, AsArray, RecordBatch};
use datafusion::arrow::datatypes::{DataType, SchemaRef};
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use zip::ZipWriter;
use zip::write::{SimpleFileOptions, StreamWriter};

use super::encoder::{Encoder, Pending, unwritable};
use crate::base::error::{Result, bad_usage};

/// What a sheet holds, with its header.
const MOST_ROWS: usize = 1 << 20;
const MOST_COLUMNS: usize = 1 << 14;
const MOST_LETTERS: usize = 32_767;
/// A spreadsheet keeps so many digits of a number.
const MOST_DIGITS: usize = 15;
/// A member of a ZIP file that has no 64-bit sizes, which some spreadsheets cannot read.
const MOST_BYTES: usize = 4_000_000_000;

const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8" standalone="yes"?>"#;
/// All that a workbook has beside its sheet. The second style is that of the header.
const PARTS: [(&str, &str); 5] = [
    (
        "[Content_Types].xml",
        r#"<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="xml" ContentType="application/xml"/>
<Override PartName="/xl/workbook.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"/>
<Override PartName="/xl/styles.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.styles+xml"/>
<Override PartName="/xl/worksheets/sheet1.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"/>
</Types>"#,
    ),
    (
        "_rels/.rels",
        r#"<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Id="rId1" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument" Target="xl/workbook.xml"/>
</Relationships>"#,
    ),
    (
        "xl/workbook.xml",
        r#"<workbook xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main" xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships">
<sheets><sheet name="Result" sheetId="1" r:id="rId1"/></sheets>
</workbook>"#,
    ),
    (
        "xl/_rels/workbook.xml.rels",
        r#"<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Id="rId1" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet" Target="worksheets/sheet1.xml"/>
<Relationship Id="rId2" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/styles" Target="styles.xml"/>
</Relationships>"#,
    ),
    (
        "xl/styles.xml",
        r#"<styleSheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
<cellXfs count="2"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/><xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>"#,
    ),
];
/// The header stays in view.
const SHEET_BEGIN: &str = r#"<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">
<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>
<sheetFormatPr defaultColWidth="16" defaultRowHeight="15"/><sheetData>"#;

pub(super) struct Workbook {
    /// Until it is finished.
    zip: Option<ZipWriter<StreamWriter<Pending>>>,
    /// Those of the columns: `A` to `Z`, `AA` and so on.
    letters: Vec<String>,
    rows: usize,
    bytes: usize,
}

fn letters_of(column: usize) -> String {
    let front = if column >= 26 { letters_of(column / 26 - 1) } else { String::new() };
    format!("{front}{}", char::from(b'A' + (column % 26) as u8))
}

fn too_large<T>(most: usize, things: &str) -> Result<T> {
    bad_usage!("a workbook holds at most {most} {things}; write CSV or Parquet")
}

impl Workbook {
    pub(super) fn new(schema: &SchemaRef, out: Pending) -> Result<Self> {
        if schema.fields().len() > MOST_COLUMNS {
            return too_large(MOST_COLUMNS, "columns");
        }
        let mut zip = ZipWriter::new_stream(out);
        for (name, content) in PARTS.into_iter().chain([("xl/worksheets/sheet1.xml", SHEET_BEGIN)]) {
            zip.start_file(name, SimpleFileOptions::default()).map_err(unwritable)?;
            write!(zip, "{DECLARATION}\n{content}")?;
        }
        let letters: Vec<String> = (0..schema.fields().len()).map(letters_of).collect();
        let mut header = String::from(r#"<row r="1">"#);
        for (field, letters) in schema.fields().iter().zip(&letters) {
            write!(header, r#"<c r="{letters}1" s="1""#).map_err(unwritable)?;
            end_with_text(field.name(), &mut header)?;
        }
        write!(zip, "{header}</row>")?;
        Ok(Self { zip: Some(zip), letters, rows: 1, bytes: header.len() })
    }
}

/// Ends a cell whose tag is still open.
fn end_with_text(text: &str, xml: &mut String) -> Result {
    if text.len() > MOST_LETTERS && text.encode_utf16().count() > MOST_LETTERS {
        return too_large(MOST_LETTERS, "characters in a cell");
    }
    xml.push_str(r#" t="inlineStr"><is><t xml:space="preserve">"#);
    // `_x0007_` stands for a character that XML cannot hold, so text that looks like that is escaped too.
    let looks_escaped =
        |rest: &[u8]| matches!(rest, [b'_', b'x', code @ .., b'_'] if code.iter().all(u8::is_ascii_hexdigit));
    for (at, letter) in text.char_indices() {
        match letter {
            '&' => xml.push_str("&amp;"),
            '<' => xml.push_str("&lt;"),
            '>' => xml.push_str("&gt;"),
            '\r' => xml.push_str("&#13;"),
            '_' if text.as_bytes().get(at..at + 7).is_some_and(looks_escaped) => xml.push_str("_x005F_"),
            '\0'..='\x08' | '\x0b'..='\x1f' | '\u{fffe}' | '\u{ffff}' => {
                write!(xml, "_x{:04X}_", u32::from(letter)).map_err(unwritable)?
            }
            _ => xml.push(letter),
        }
    }
    xml.push_str("</t></is></c>");
    Ok(())
}

/// Whether a value of this type, which is shown as `text`, is still itself as a spreadsheet's number.
fn fits_a_number(ty: &DataType, text: &str) -> bool {
    match ty {
        DataType::Dictionary(_, values) => fits_a_number(values, text),
        _ if ty.is_integer() => text.trim_start_matches('-').len() <= MOST_DIGITS,
        _ => ty.is_numeric() && text.parse::<f64>().is_ok_and(f64::is_finite),
    }
}

impl Encoder for Workbook {
    fn encode(&mut self, batch: &RecordBatch) -> Result {
        if self.rows + batch.num_rows() > MOST_ROWS {
            return too_large(MOST_ROWS - 1, "rows");
        }
        let options = FormatOptions::new().with_null("NULL");
        let mut columns = Vec::new();
        for column in batch.columns() {
            columns.push((
                column,
                ArrayFormatter::try_new(column, &options).map_err(unwritable)?,
                column.logical_nulls(),
            ));
        }
        let (mut xml, mut text) = (String::new(), String::new());
        for row in 0..batch.num_rows() {
            self.rows += 1;
            write!(xml, r#"<row r="{}">"#, self.rows).map_err(unwritable)?;
            for ((column, formatter, nulls), letters) in columns.iter().zip(&self.letters) {
                if nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
                    continue;
                }
                text.clear();
                formatter.value(row).write(&mut text).map_err(unwritable)?;
                write!(xml, r#"<c r="{letters}{}""#, self.rows).map_err(unwritable)?;
                if let Some(truths) = column.as_boolean_opt() {
                    write!(xml, r#" t="b"><v>{}</v></c>"#, u8::from(truths.value(row))).map_err(unwritable)?;
                } else if fits_a_number(column.data_type(), &text) {
                    write!(xml, "><v>{text}</v></c>").map_err(unwritable)?;
                } else {
                    end_with_text(&text, &mut xml)?;
                }
            }
            xml.push_str("</row>");
        }
        self.bytes += xml.len();
        if self.bytes > MOST_BYTES {
            return too_large(MOST_BYTES, "bytes");
        }
        self.zip.iter_mut().try_for_each(|zip| Ok(zip.write_all(xml.as_bytes())?))
    }

    fn end(&mut self) -> Result {
        let Some(mut zip) = self.zip.take() else { return Ok(()) };
        zip.write_all(b"</sheetData></worksheet>")?;
        zip.finish().map(drop).map_err(unwritable)
    }
}

//! The rows of a workbook's first sheet that has any.
//!
//! A workbook is compressed, shares its texts and leaves out its empty cells, so a tiny file can stand for a vast table.
//! Only the cells that hold something are read, and what they take is held to a limit.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use calamine::{Cell, Data, DataRef, Ods, Range, Reader, Xls, XlsOptions, Xlsb, Xlsx, XlsxError};
use quick_xml::events::{BytesStart, Event};

use super::row::Row;
use crate::base::error::{Error, Result, bad_content};
use crate::base::limits::{self, Limit};

/// What any cell takes in memory, beside its text.
const CELL_BYTES: u64 = 32;

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    is_zip(bytes) || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

fn failed(error: impl std::fmt::Display) -> Error {
    Error::Content(format!("the workbook cannot be read ({error})"))
}

pub(super) fn rows(bytes: &[u8]) -> Result<Vec<Row>> {
    let limit = limits::WORKBOOK.or_times(limits::WORKBOOK_EXPANSION, bytes.len() as u64);
    let file = || Cursor::new(bytes);
    if !is_zip(bytes) {
        let mut options = XlsOptions::default();
        options.max_cells = (limit.most / CELL_BYTES) as usize;
        return first_sheet(Xls::new_with_options(file(), options).map_err(failed)?, &limit, whole_range);
    }
    check_members(bytes, &limit)?;
    if let Ok(book) = Xlsx::new(file()) {
        first_sheet(book, &limit, |book, name, sheet| match book.worksheet_cells_reader(name) {
            Err(XlsxError::NotAWorksheet(_)) => Ok(()),
            reader => {
                let mut reader = reader.map_err(failed)?;
                sheet.add_all(|| reader.next_cell().map_err(failed))
            }
        })
    } else if let Ok(book) = Xlsb::new(file()) {
        first_sheet(book, &limit, |book, name, sheet| {
            let mut reader = book.worksheet_cells_reader(name).map_err(failed)?;
            sheet.add_all(|| reader.next_cell().map_err(failed))
        })
    } else {
        first_sheet(Ods::new(file()).map_err(|_| failed("it is neither XLSX, XLSB nor ODS"))?, &limit, whole_range)
    }
}

fn first_sheet<'a, Book: Reader<Cursor<&'a [u8]>>>(
    mut book: Book,
    limit: &Limit,
    read: impl Fn(&mut Book, &str, &mut Sheet) -> Result,
) -> Result<Vec<Row>> {
    for name in book.sheet_names() {
        let mut sheet = Sheet { rows: BTreeMap::new(), bytes: 0, limit };
        read(&mut book, &name, &mut sheet)?;
        if !sheet.rows.is_empty() {
            return Ok(sheet.into_rows());
        }
    }
    bad_content!("the workbook is empty")
}

/// For the formats whose sheets calamine reads only as a whole.
fn whole_range<'a, Book: Reader<Cursor<&'a [u8]>>>(book: &mut Book, name: &str, sheet: &mut Sheet) -> Result
where
    Book::Error: std::fmt::Display,
{
    let range: Range<Data> = book.worksheet_range(name).map_err(failed)?;
    let (top, left) = range.start().unwrap_or_default();
    range.used_cells().try_for_each(|(row, column, value)| sheet.add(top as usize + row, left as usize + column, value))
}

/// The cells of a sheet so far.
struct Sheet<'a> {
    /// From column A to the last cell that holds anything.
    rows: BTreeMap<usize, Vec<String>>,
    bytes: u64,
    limit: &'a Limit,
}

impl Sheet<'_> {
    /// Without the empty columns to the left of all cells.
    fn into_rows(self) -> Vec<Row> {
        let first_filled = |cells: &Vec<String>| cells.iter().position(|cell| !cell.is_empty());
        let margin = self.rows.values().filter_map(first_filled).min().unwrap_or(0);
        // One empty cell after the last is as if it were written, and a cell further out is a stray one.
        let row = |(row, cells): (usize, Vec<String>)| {
            Row::new(row + 1, cells[margin..].iter().map(String::as_str).chain([""]))
        };
        self.rows.into_iter().filter_map(row).collect()
    }

    fn add_all<'a>(&mut self, mut next: impl FnMut() -> Result<Option<Cell<DataRef<'a>>>>) -> Result {
        while let Some(cell) = next()? {
            let (row, column) = cell.get_position();
            self.add(row as usize, column as usize, &cell.get_value().clone().into())?;
        }
        Ok(())
    }

    fn add(&mut self, row: usize, column: usize, value: &Data) -> Result {
        let text = match value {
            Data::DateTime(date) => {
                let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
                format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
            other => other.to_string(),
        };
        let trimmed = Row::trim(&text);
        let width = self.rows.get(&row).map_or(0, Vec::len);
        let new_cells = if trimmed.is_empty() { 0 } else { (column + 1).saturating_sub(width) };
        self.bytes += text.len() as u64 + new_cells as u64 * CELL_BYTES;
        self.limit.check(self.bytes).map_err(|fault| fault.at(format_args!("row {}", row + 1)))?;
        if !trimmed.is_empty() {
            let cells = self.rows.entry(row).or_default();
            cells.resize(width + new_cells, String::new());
            trimmed.clone_into(&mut cells[column]);
        }
        Ok(())
    }
}

/// calamine holds a workbook's texts, and all sheets of an ODS file, before it gives a cell.
fn check_members(bytes: &[u8], limit: &Limit) -> Result {
    let mut zip = zip::ZipArchive::new(Cursor::new(bytes)).map_err(failed)?;
    let mut inflated = 0;
    for at in 0..zip.len() {
        // What cannot be read is calamine's to report, if it needs it.
        let Ok(member) = zip.by_index(at) else { continue };
        inflated += std::io::copy(&mut member.take(limit.most + 1), &mut std::io::sink()).unwrap_or(0);
        limit.check(inflated)?;
    }
    match zip.by_name("content.xml") {
        Ok(content) => limit.check(ods_bytes(content)),
        Err(_) => Ok(()),
    }
}

/// What the tables of an ODS file take once their repeated rows and cells are written out.
fn ods_bytes(content: impl Read) -> u64 {
    let repeats = |tag: &BytesStart, name: &str| {
        let count = tag.try_get_attribute(name).ok().flatten();
        count.and_then(|count| str::from_utf8(&count.value).ok()?.parse().ok()).unwrap_or(1_u64)
    };
    let mut reader = quick_xml::Reader::from_reader(std::io::BufReader::new(content));
    let mut buffer = Vec::new();
    // The place after the present cell, how often it stands, and the far corner of all that hold anything.
    let [mut place, mut repeated, mut corner] = [[0_u64; 2]; 3];
    let mut bytes = 0_u64;
    loop {
        buffer.clear();
        let mut add = |size: u64, [rows, columns]: [u64; 2]| {
            bytes = bytes.saturating_add(size.saturating_mul(rows).saturating_mul(columns))
        };
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag) | Event::Empty(tag)) => match tag.name().as_ref() {
                b"table:table-row" => {
                    repeated[0] = repeats(&tag, "table:number-rows-repeated");
                    place = [place[0].saturating_add(repeated[0]), 0];
                }
                b"table:table-cell" | b"table:covered-table-cell" => {
                    repeated[1] = repeats(&tag, "table:number-columns-repeated");
                    place[1] = place[1].saturating_add(repeated[1]);
                    if tag.attributes().flatten().any(|pair| pair.key.as_ref().starts_with(b"office:")) {
                        corner = [place[0], corner[1].max(place[1])];
                    }
                }
                _ => {}
            },
            Ok(Event::Text(text)) if !text.trim_ascii().is_empty() => add(text.len() as u64, repeated),
            Ok(Event::End(tag)) if tag.name().as_ref() == b"table:table" => {
                add(CELL_BYTES, corner);
                [place, repeated, corner] = [[0; 2]; 3];
            }
            Ok(Event::Eof) | Err(_) => return bytes,
            Ok(_) => {}
        }
    }
}

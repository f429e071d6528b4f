//! A file of delimited text, or a workbook's first sheet, as rows of trimmed cells.

use super::row::Row;
use super::workbook;
use crate::error::{Error, Result, bad_content, guard};
use crate::format::text;
use crate::store::Location;

/// The rows of a sheet, as text.
#[derive(Debug)]
pub(crate) struct Cells {
    pub(crate) rows: Vec<Row>,
    /// `None` for a workbook, whose numbers are not text.
    pub(crate) delimiter: Option<u8>,
}

impl Cells {
    pub(crate) fn parse(bytes: &[u8], location: &Location) -> Result<Self> {
        if workbook::is_workbook(bytes) {
            return Ok(Self { rows: guard(|| workbook::rows(bytes))?, delimiter: None });
        }
        let (text, is_assumed) = text::decode(bytes);
        if is_assumed {
            log::warn!("{location}: it is not UTF-8, and is read as Windows-1252");
        }
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        if text.contains('\0') {
            bad_content!("it is neither text nor a workbook");
        }
        // Excel obeys a first line such as `sep=;`.
        let (text, delimiters) = match text
            .split_once('\n')
            .and_then(|(first, rest)| Some((first.strip_prefix("sep=")?.bytes().next()?, rest)))
        {
            Some((delimiter, rest)) => (format!("\n{rest}"), vec![delimiter]),
            None => (text, b"|,;\t".to_vec()),
        };
        let readings =
            delimiters.into_iter().map(|delimiter| Self { rows: split(&text, delimiter), delimiter: Some(delimiter) });
        // The last of the best readings wins: a decimal comma also splits every row of a semicolon file.
        let best = readings.max_by_key(Self::regularity).ok_or_else(|| Error::Content("it is empty".to_owned()))?;
        if let Some(row) = best
            .rows
            .last()
            .filter(|row| text.matches('"').count() % 2 == 1 && row.cells.iter().any(|cell| cell.contains('\n')))
        {
            bad_content!("row {}: a quote is never closed", row.number);
        }
        Ok(best)
    }

    /// How many rows fit a header of several columns.
    fn regularity(&self) -> usize {
        let Some(header) = self.header().map(|at| &self.rows[at..]) else { return 0 };
        let is_words = header[0].cells.iter().any(|cell| cell.contains(char::is_alphabetic));
        header.iter().filter(|row| is_words && (2..=header[0].cells.len()).contains(&row.cells.len())).count()
    }

    /// The first row that is as wide as most are. Those above it are a title.
    pub(crate) fn header(&self) -> Option<usize> {
        let mut widths: Vec<usize> = self.rows.iter().map(|row| row.cells.len()).collect();
        widths.sort_unstable();
        let usual = *widths.get(widths.len() / 2)?;
        self.rows.iter().position(|row| row.cells.len() >= usual)
    }

    /// Fails on a row under `header` that has cells to the right of it.
    pub(crate) fn check_widths(&self, header: usize) -> Result {
        let width = self.rows[header].cells.len();
        match self.rows[header..].iter().find(|row| row.cells.len() > width) {
            Some(row) => bad_content!(
                "row {}, column {}: '{:.40}' has no header; give the column one, or put a cell that holds the delimiter in quotes",
                row.number,
                row.cells.len(),
                row.cell(row.cells.len() - 1)
            ),
            None => Ok(()),
        }
    }
}

fn split(text: &str, delimiter: u8) -> Vec<Row> {
    // A quote opens a cell only as its first character, so padding before one must go.
    let delimiter_text = char::from(delimiter).to_string();
    let unpadded = (1..=4).fold(text.to_owned(), |text, spaces| {
        text.replace(&format!("{delimiter_text}{}\"", " ".repeat(spaces)), &format!("{delimiter_text}\""))
    });
    let text = if unpadded.contains(&format!("{delimiter_text}\"{delimiter_text}"))
        || unpadded.contains(&format!("{delimiter_text}\"\n"))
    {
        text
    } else {
        &unpadded
    };
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let row = |record: csv::StringRecord| {
        // A record's position lies before the empty lines above it.
        let position = record.position()?;
        let skipped = text.bytes().skip(position.byte() as usize).take_while(|&byte| byte == b'\n').count();
        Row::new(position.line() as usize + skipped, record.iter())
    };
    reader.records().flatten().filter_map(row).collect()
}

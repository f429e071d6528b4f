//! A file of delimited text, or a workbook's first sheet, as rows of trimmed cells.

use super::row::Row;
use super::workbook;
use crate::base::error::{Error, Result, bad_content, guard};
use crate::base::statement::StatementContext;
use crate::format::text;
use crate::store::Location;

/// The rows of a sheet, as text.
#[derive(Debug)]
pub(crate) struct Cells {
    pub(crate) rows: Vec<Row>,
    /// `None` for a workbook or a table in memory, whose numbers are not text.
    pub(crate) delimiter: Option<u8>,
    pub(crate) is_workbook: bool,
}

impl Cells {
    pub(crate) fn parse(
        bytes: &[u8],
        delimiter: Option<u8>,
        location: &Location,
        statement: &StatementContext,
    ) -> Result<Self> {
        if workbook::is_workbook(bytes) {
            return Ok(Self { rows: guard(|| workbook::rows(bytes))?, delimiter: None, is_workbook: true });
        }
        let (text, is_assumed) = text::decode(bytes);
        if is_assumed {
            statement.warn(format!("{location}: it is not UTF-8, and is read as Windows-1252"));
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
            None => (text, delimiter.map_or_else(|| b"|,;\t".to_vec(), |given| vec![given])),
        };
        let readings = delimiters.into_iter().map(|delimiter| Self {
            rows: split(&text, delimiter),
            delimiter: Some(delimiter),
            is_workbook: false,
        });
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
        header.iter().filter(|row| is_words && (2..=header[0].width).contains(&row.cells.len())).count()
    }

    /// The first row that is as wide as most are. Those above it are a title.
    pub(crate) fn header(&self) -> Option<usize> {
        let mut widths: Vec<usize> = self.rows.iter().map(|row| row.cells.len()).collect();
        widths.sort_unstable();
        let usual = *widths.get(widths.len() / 2)?;
        // A spreadsheet pads a title to the full width too, but that has few cells, and rows of words under it.
        let lacks_last_header = |at: usize| {
            let (row, next) = (&self.rows[at], self.rows.get(at + 1));
            let has_number = |row: &Row| row.cells.iter().any(|cell| cell.parse::<f64>().is_ok());
            row.cells.len() + 1 == usual
                && usual > 2
                && row.width >= usual
                && !has_number(row)
                && next.is_some_and(has_number)
        };
        (0..self.rows.len()).find(|&at| self.rows[at].cells.len() >= usual || lacks_last_header(at))
    }

    /// Gives `header` back the empty cells that stand over filled ones, and fails on a row that has cells beyond those.
    pub(crate) fn fit_header(&mut self, header: usize) -> Result {
        let Row { cells: named, width, .. } = &self.rows[header];
        let (named, width) = (named.len(), *width);
        // `195,0877` without quotes is two cells, and a last comma in the header may be a slip.
        let is_split_number = |row: &Row| {
            let is_digits = |column: usize| row.cell(column).parse::<u64>().is_ok();
            self.delimiter == Some(b',') && row.cells.len() > named && is_digits(named - 1) && is_digits(named)
        };
        match self.rows[header..].iter().find(|row| row.cells.len() > width || is_split_number(row)) {
            Some(row) => bad_content!(
                "row {}, column {}: '{:.40}' has no header; give the column one, or put a cell that holds the delimiter in quotes",
                row.number,
                row.cells.len(),
                row.cell(row.cells.len() - 1)
            ),
            None => {
                let widest = self.rows[header..].iter().map(|row| row.cells.len()).max().unwrap_or(named);
                self.rows[header].cells.resize(widest, String::new());
                Ok(())
            }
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

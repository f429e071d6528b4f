//! Numbers with a decimal point or a decimal comma. One file uses one of them; where a cell could
//! be read either way and nothing else in the file decides, that is an error.

use super::cells::Cells;
use super::row::Row;
use crate::base::error::{Error, Result};

/// What a sheet's cells show of how it writes numbers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Notation {
    has_commas: bool,
    has_points: bool,
    delimiter: Option<u8>,
}

/// `text` with `mark` as its decimal mark, and thousands grouped by the other mark or by spaces.
fn read(text: &str, mark: char) -> Option<f64> {
    let text = text.replace('−', "-");
    let (whole, fraction) = text.split_once(mark).map_or((&*text, None), |(whole, fraction)| (whole, Some(fraction)));
    let groups: Vec<&str> =
        whole.split([if mark == '.' { ',' } else { '.' }, ' ', '\u{a0}', '\u{202f}', '\'']).collect();
    let first = groups[0].trim_start_matches(['+', '-']);
    let is_grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3 && group.bytes().all(|b| b.is_ascii_digit()));
    let plain = groups.concat() + &fraction.map(|fraction| format!(".{fraction}")).unwrap_or_default();
    plain.parse().ok().filter(|number: &f64| number.is_finite() && (groups.len() == 1 || is_grouped))
}

impl Notation {
    /// What the cells of `columns` under `header` show of the file's notation.
    pub(crate) fn of(cells: &Cells, header: usize, columns: &[usize]) -> Self {
        let texts = || cells.rows[header + 1..].iter().flat_map(|row| columns.iter().map(|&column| row.cell(column)));
        let only = |mark: char, other: char| {
            texts().any(|text| text.contains(mark) && read(text, mark).is_some() && read(text, other).is_none())
        };
        Self { has_commas: only(',', '.'), has_points: only('.', ','), delimiter: cells.delimiter }
    }

    pub(crate) fn is_number(text: &str) -> bool {
        read(text, '.').or_else(|| read(text, ',')).is_some()
    }

    /// The number in a cell, or `None` if the cell is empty.
    pub(crate) fn number(self, row: &Row, column: usize, name: &str) -> Result<Option<f64>> {
        let text = row.cell(column);
        let refuse =
            |why: &str| Err(Error::Content(format!("row {}, column '{name}': '{text:.40}' {why}", row.number)));
        match (read(text, '.'), read(text, ',')) {
            _ if text.is_empty() => Ok(None),
            (None, None) => refuse("is not a number"),
            (Some(point), Some(comma)) if point != comma => {
                match (text.contains(','), self.has_commas, self.has_points) {
                    (false, false, _) | (true, false, true) if self.delimiter != Some(b';') || !text.contains(',') => {
                        Ok(Some(point))
                    }
                    (false, ..) if self.delimiter.is_none() => Ok(Some(point)),
                    (true, true, false) => Ok(Some(comma)),
                    (true, false, false) if self.delimiter == Some(b';') => Ok(Some(comma)),
                    _ => refuse(
                        "is ambiguous: its mark may be a decimal mark or group thousands; write it with one more decimal",
                    ),
                }
            }
            (point, comma) => Ok(point.or(comma)),
        }
    }
}

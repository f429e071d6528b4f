//! One row of a sheet.

/// A row that is not empty, without its empty last cells.
#[derive(Debug, Clone)]
pub(crate) struct Row {
    /// As the user's editor counts, from 1.
    pub(crate) number: usize,
    pub(crate) cells: Vec<String>,
    /// How many cells were written, with the empty last ones.
    pub(super) width: usize,
}

impl Row {
    pub(crate) fn new(number: usize, cells: impl Iterator<Item = impl AsRef<str>>) -> Option<Self> {
        let mut cells: Vec<String> = cells.map(|cell| Self::trim(cell.as_ref()).to_owned()).collect();
        let width = cells.len();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some(Self { number, cells, width })
    }

    pub(super) fn trim(cell: &str) -> &str {
        cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}'))
    }

    pub(crate) fn insert_empty_first_cell(&mut self) {
        self.cells.insert(0, String::new());
        self.width += 1;
    }

    pub(crate) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

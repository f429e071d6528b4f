//! What the rows under a header show about it, and which of them are targets.

use crate::format::sheet::{Cells, HeaderRow, Program, Row, TargetColumn, Trait};
use crate::method::mass::Peptide;

/// Leaves one row under the header for each target.
pub(super) fn keep_targets(cells: &mut Cells, header_at: usize, program: &Program) {
    let mut rows = cells.rows.split_off(header_at + 1);
    let header = &mut cells.rows[header_at];
    if program.has(Trait::SecondTable) {
        rows.truncate(rows.iter().position(|row| row.cell(0) == header.cell(0)).unwrap_or(rows.len()));
    }
    // Tables that were joined end to end repeat their header.
    rows.retain(|row| row.cells != header.cells);
    if program.has(Trait::RowNames) {
        name_row_names(header, rows.first());
    }
    if program.has(Trait::ListsInCells) && cells.delimiter == Some(b'\t') {
        let header = HeaderRow::read(header);
        let times = [header.column_of(TargetColumn::Time), header.column_of(TargetColumn::TimeWidth)];
        rows = rows.iter().flat_map(|row| one_for_each(row, &[header.column_of(TargetColumn::Charge)])).collect();
        rows = rows.iter().flat_map(|row| one_for_each(row, &times)).collect();
    }
    cells.rows.extend(rows);
}

fn name_row_names(header: &mut Row, first: Option<&Row>) {
    if first.is_some_and(|first| first.cells.len() == header.cells.len() + 1) {
        header.insert_empty_first_cell();
    }
    // `X` is what R calls that column once it has read the file again, and `column_1` what `--table` does.
    if ["", "X", "column_1"].contains(&header.cell(0)) {
        "Row.names".clone_into(&mut header.cells[0]);
    }
}

/// A row for each item of the first of `columns`, with the matching item of the others, or else their only one.
fn one_for_each(row: &Row, columns: &[Option<usize>]) -> Vec<Row> {
    /// More is no list of a compound's charges or times, and is left to be refused as a number.
    const MOST_ITEMS: usize = 100;
    let count = columns[0].map_or(1, |column| row.cell(column).split(',').count());
    let with_item = |item: usize| {
        let mut own = row.clone();
        for &column in columns.iter().flatten().filter(|&&column| column < row.cells.len()) {
            let text = row.cell(column);
            text.split(',').nth(item).unwrap_or(text).trim().clone_into(&mut own.cells[column]);
        }
        own
    };
    if count > MOST_ITEMS { vec![row.clone()] } else { (0..count).map(with_item).collect() }
}

/// Beside a peptide, `Start` and `End` are its place in a protein if they are as far apart as it is long.
pub(super) fn drop_places_in_proteins(header: &mut HeaderRow, rows: &[Row]) {
    /// So many rows do not fit by chance.
    const TRIED: usize = 20;
    let (Some(start), Some(end), Some(peptide)) = (
        header.column_of(TargetColumn::From),
        header.column_of(TargetColumn::To),
        header.column_of(TargetColumn::Peptide),
    ) else {
        return;
    };
    let is_bare =
        |column: usize, words: [&str; 2]| words.iter().any(|word| rows[0].cell(column).eq_ignore_ascii_case(word));
    let is_place = |row: &Row| {
        let [from, to] = [start, end].map(|column| row.cell(column).parse::<usize>().ok());
        let length = Peptide::parse(row.cell(peptide)).ok()?.length();
        Some(to?.checked_sub(from?)? + 1 == length)
    };
    let mut filled = rows[1..].iter().filter(|row| !row.cell(start).is_empty()).take(TRIED).peekable();
    let are_places = filled.peek().is_some() && filled.all(|row| is_place(row) == Some(true));
    if is_bare(start, ["start", "from"]) && is_bare(end, ["end", "to"]) && are_places {
        (header.meanings[start], header.meanings[end]) = (None, None);
    }
}

//! Finds the header of a target list, and which column has which role.

use super::options::ListOptions;
use crate::error::{Result, bad_content, bad_usage};
use crate::format::sheet::{Cells, Header, Notation, Row, TargetColumn, TimeUnit, is_from_xcms, stated_time_unit};

/// Where a target list has which column.
pub(super) struct Columns {
    pub(super) header_at: usize,
    pub(super) header: Row,
    /// The roles that are filled, with their columns. Of several for one role, the first counts.
    found: Vec<(TargetColumn, usize)>,
    /// Columns that number the rows, and name a target whose name is blank.
    pub(super) row_names: Vec<usize>,
    pub(super) notation: Notation,
    /// For times that state no unit.
    usual_time_unit: TimeUnit,
}

fn gives_mz(role: TargetColumn) -> bool {
    matches!(role, TargetColumn::Mz | TargetColumn::Formula | TargetColumn::Peptide)
}

fn column_named(header: &Row, name: &str) -> Option<usize> {
    let name = name.trim();
    let exact = header.cells.iter().position(|cell| cell == name);
    exact.or_else(|| header.cells.iter().position(|cell| cell.to_lowercase() == name.to_lowercase()))
}

impl Columns {
    pub(super) fn find(cells: &mut Cells, options: &ListOptions) -> Result<Self> {
        let mut mapped = Vec::new();
        for (role, header) in &options.columns {
            mapped.push((role.parse::<TargetColumn>()?, header.as_str()));
        }
        let header_at = find_header(cells, &mapped)?;
        let is_xcms = is_from_xcms(&cells.rows[header_at]);
        if is_xcms {
            name_row_names(&mut cells.rows[header_at..]);
        }
        let header = cells.rows[header_at].clone();
        let mut found = Vec::new();
        for (role, name) in mapped {
            let Some(column) = column_named(&header, name) else {
                bad_usage!(
                    "row {}: there is no column '{name}'; the list has {:.300}",
                    header.number,
                    header.cells.join(", ")
                );
            };
            found.push((role, column));
        }
        let row_names = add_known_headers(&header, &mut found)?;
        let is_bare_tolerance = |(column, name): &(usize, &String)| {
            ["tolerance", "tol"].contains(&&*name.to_lowercase()) && found.iter().all(|(_, taken)| taken != column)
        };
        if let Some((_, name)) = header.cells.iter().enumerate().find(is_bare_tolerance) {
            bad_content!("row {}, column '{name}': its unit is ambiguous; name the column ppm or da", header.number);
        }
        cells.check_widths(header_at)?;
        let numeric: Vec<usize> =
            found.iter().filter(|(role, _)| role.is_numeric()).map(|&(_, column)| column).collect();
        let notation = Notation::of(cells, header_at, &numeric);
        let usual_time_unit = options.time_unit.unwrap_or(if is_xcms { TimeUnit::Seconds } else { TimeUnit::Minutes });
        Ok(Self { header_at, header, found, row_names, notation, usual_time_unit })
    }

    pub(super) fn of(&self, role: TargetColumn) -> Option<usize> {
        self.found.iter().find(|(known, _)| *known == role).map(|&(_, column)| column)
    }

    /// The unit that a column's header states, or else that of the row, or else the usual one.
    pub(super) fn time_unit(&self, role: TargetColumn, of_row: Option<TimeUnit>) -> TimeUnit {
        let stated = self.of(role).and_then(|column| stated_time_unit(self.header.cell(column)));
        stated.or(of_row).unwrap_or(self.usual_time_unit)
    }
}

/// The first row that has a column which gives an m/z. Those above it are a title.
fn find_header(cells: &Cells, mapped: &[(TargetColumn, &str)]) -> Result<usize> {
    let is_header = |row: &Row| {
        mapped.iter().any(|&(role, name)| gives_mz(role) && column_named(row, name).is_some())
            || row.cells.iter().filter_map(|cell| Header::parse(cell)).any(|header| gives_mz(header.role))
    };
    match cells.rows.iter().position(is_header) {
        Some(at) => Ok(at),
        // The caller names the column that is missing.
        None if mapped.iter().any(|(role, _)| gives_mz(*role)) && !cells.rows.is_empty() => {
            Ok(cells.header().unwrap_or(0))
        }
        None => bad_content!(
            "no header was found; a target list needs a column named mz, or formula and adduct, or peptide and charge. \
             Name any other as in --column mz=HEADER"
        ),
    }
}

/// R gives the column of row names an empty header, or none at all.
fn name_row_names(rows: &mut [Row]) {
    let [header, first, ..] = rows else { return };
    if first.cells.len() == header.cells.len() + 1 {
        header.cells.insert(0, String::new());
    }
    if header.cells[0].is_empty() {
        "Row.names".clone_into(&mut header.cells[0]);
    }
}

/// Gives the roles that are still open to the columns whose headers are known. Returns those that number the rows.
fn add_known_headers(header: &Row, found: &mut Vec<(TargetColumn, usize)>) -> Result<Vec<usize>> {
    let mapped = found.clone();
    let is_free = |column: usize| mapped.iter().all(|&(_, taken)| taken != column);
    let known = (0..header.cells.len()).filter_map(|column| Some((Header::of_column(header, column)?, column)));
    let mut known: Vec<(Header, usize)> = known.filter(|(_, column)| is_free(*column)).collect();
    known.sort_by_key(|(meaning, _)| meaning.rank);
    for &(meaning, column) in &known {
        match found.iter().find(|(role, _)| *role == meaning.role) {
            None => found.push((meaning.role, column)),
            Some(&(_, other)) if meaning.must_be_alone && is_free(other) => bad_content!(
                "row {}: the columns '{}' and '{}' mean the same; keep one",
                header.number,
                header.cell(other),
                header.cell(column)
            ),
            Some(_) => {}
        }
    }
    Ok(known.iter().filter(|(meaning, _)| meaning.role == TargetColumn::RowName).map(|(_, column)| *column).collect())
}

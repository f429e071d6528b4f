//! Finds the header of a target list, and which column has which role.

use super::options::ListOptions;
use crate::base::error::{Result, bad_content, bad_usage};
use crate::base::spelling::Spelling;
use crate::format::sheet::{Cells, Header, HeaderRow, Notation, Program, Row, TargetColumn, TimeUnit, Trait};

/// A header is among the first so many rows.
const MOST_TITLE_ROWS: usize = 10_000;

/// Where a target list has which column.
pub(super) struct Columns {
    pub(super) header_at: usize,
    pub(super) header: Row,
    pub(super) meanings: HeaderRow,
    /// The roles that are filled, with their columns. Of several for one role, the first that a row fills counts.
    found: Vec<(TargetColumn, usize)>,
    /// How many of `found` the user has named.
    named: usize,
    pub(super) notation: Notation,
    /// For times that state no unit.
    usual_time_unit: TimeUnit,
    /// For advice.
    pub(super) spelling: Spelling,
}

fn gives_mz(role: TargetColumn) -> bool {
    use TargetColumn::{Formula, Mz, Peptide, Transition};
    matches!(role, Mz | Formula | Peptide | Transition)
}

pub(super) fn column_named(header: &Row, name: &str) -> Option<usize> {
    let name = name.trim();
    let exact = header.cells.iter().position(|cell| cell == name);
    exact.or_else(|| header.cells.iter().position(|cell| cell.to_lowercase() == name.to_lowercase()))
}

pub(super) fn is_kept(header: &Row, column: usize, options: &ListOptions) -> bool {
    options.keep.iter().any(|name| column_named(header, name) == Some(column))
}

impl Columns {
    /// Leaves one row of `cells` under the header for each target.
    pub(super) fn find(cells: &mut Cells, options: &ListOptions, spelling: Spelling) -> Result<Self> {
        let mut mapped = Vec::new();
        for (role, header) in &options.columns {
            mapped.push((role.parse::<TargetColumn>()?, header.as_str()));
        }
        let header_at = find_header(cells, &mapped, spelling)?;
        let program = HeaderRow::read(&cells.rows[header_at]).program;
        super::rows::keep_targets(cells, header_at, program);
        cells.fit_header(header_at)?;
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
        let named = found.len();
        let mut meanings = HeaderRow::read(&header);
        super::rows::drop_places_in_proteins(&mut meanings, &cells.rows[header_at..]);
        add_known_headers(&header, &meanings, &mut found)?;
        let is_bare_tolerance = |(column, name): &(usize, &String)| {
            ["tolerance", "tol"].contains(&&*name.to_lowercase()) && found.iter().all(|(_, taken)| taken != column)
        };
        if let Some((_, name)) = header.cells.iter().enumerate().find(is_bare_tolerance) {
            bad_content!("row {}, column '{name}': its unit is ambiguous; name the column ppm or da", header.number);
        }
        let numeric: Vec<usize> =
            found.iter().filter(|(role, _)| role.is_numeric()).map(|&(_, column)| column).collect();
        let notation = Notation::of(cells, header_at, &numeric);
        let of_program = program.time_unit.filter(|_| !program.has(Trait::LibraryTimes));
        let usual_time_unit = options.time_unit.or(of_program).unwrap_or(TimeUnit::Minutes);
        Ok(Self { header_at, header, meanings, found, named, notation, usual_time_unit, spelling })
    }

    pub(super) fn program(&self) -> &'static Program {
        self.meanings.program
    }

    pub(super) fn of(&self, role: TargetColumn) -> impl Iterator<Item = usize> {
        self.found.iter().filter(move |(known, _)| *known == role).map(|&(_, column)| column)
    }

    pub(super) fn has(&self, role: TargetColumn) -> bool {
        self.of(role).next().is_some()
    }

    pub(super) fn role_of(&self, column: usize) -> Option<TargetColumn> {
        self.found.iter().find(|(_, known)| *known == column).map(|&(role, _)| role)
    }

    pub(super) fn is_named_by_user(&self, column: usize) -> bool {
        self.found[..self.named].iter().any(|(_, known)| *known == column)
    }

    /// The unit that a column's header states, or else that of the row, or else the usual one.
    pub(super) fn time_unit(&self, column: usize, of_row: Option<TimeUnit>) -> TimeUnit {
        self.meanings.units[column].or(of_row).unwrap_or(self.usual_time_unit)
    }
}

/// The first row that has a column which gives an m/z, or failing that a mass. Those above it are a title.
fn find_header(cells: &Cells, mapped: &[(TargetColumn, &str)], spelling: Spelling) -> Result<usize> {
    let first_with = |is_wanted: fn(TargetColumn) -> bool, rows: usize| {
        cells.rows.iter().take(rows).position(|row| {
            mapped.iter().any(|&(role, name)| is_wanted(role) && column_named(row, name).is_some())
                || HeaderRow::read(row).meanings.iter().flatten().any(|header| is_wanted(header.role))
        })
    };
    let is_mass = |role| role == TargetColumn::Mass;
    let of_mz = first_with(gives_mz, MOST_TITLE_ROWS);
    let of_mass = first_with(is_mass, of_mz.unwrap_or(MOST_TITLE_ROWS));
    // Under a header that has only a mass, a cell may well say "peptide".
    match of_mass.filter(|&at| cells.header() == Some(at)).or(of_mz).or(of_mass) {
        Some(at) => Ok(at),
        // The caller names the column that is missing.
        None if mapped.iter().any(|&(role, _)| gives_mz(role) || is_mass(role)) && !cells.rows.is_empty() => {
            Ok(cells.header().unwrap_or(0))
        }
        None => bad_content!(
            "no header was found{}; a target list needs a column named mz, or formula and adduct, or peptide and charge. \
             Name any other as in {}",
            if cells.is_workbook { " in its first sheet" } else { "" },
            spelling.column("mz", "HEADER")
        ),
    }
}

/// Gives the roles that are still open to the columns whose headers are known.
fn add_known_headers(header: &Row, meanings: &HeaderRow, found: &mut Vec<(TargetColumn, usize)>) -> Result {
    let mapped = found.clone();
    let is_open = |(meaning, column): &(Header, usize)| {
        let overrules =
            |role: TargetColumn| role != TargetColumn::RowName && role.as_range() == meaning.role.as_range();
        mapped.iter().all(|&(role, taken)| taken != *column && !overrules(role))
    };
    let known = meanings.meanings.iter().enumerate().filter_map(|(column, meaning)| Some(((*meaning)?, column)));
    let mut known: Vec<(Header, usize)> = known.filter(is_open).collect();
    known.sort_by_key(|(meaning, _)| (!meaning.is_of_program, meaning.rank));
    for (at, &(meaning, column)) in known.iter().enumerate() {
        let stands_in = meaning.is_of_program || matches!(meaning.role, TargetColumn::RowName | TargetColumn::Peptide);
        match known[..at].iter().find(|(earlier, _)| earlier.role == meaning.role) {
            Some(&(earlier, other)) if meaning.must_be_alone && !earlier.is_of_program => bad_content!(
                "row {}: the columns '{}' and '{}' mean the same; keep one",
                header.number,
                header.cell(other),
                header.cell(column)
            ),
            Some(_) if !stands_in => {}
            _ => found.push((meaning.role, column)),
        }
    }
    Ok(())
}

//! Warns of columns that have no role and look as if they should.

use super::columns::{Columns, is_kept};
use super::options::ListOptions;
use crate::base::names::some_of;
use crate::format::sheet::{Notation, Row, TargetColumn, Trait};

const OF_TIME: &str = "rt time times retention elution tr irt rtime apex";
const OF_MASS: &str = "mz mass masses mw moz weight q1 q3 parent daughter";
/// With one of these, it is no time of elution and no mass of an ion.
const OF_NEITHER: &str = "error err ppm delta diff difference deviation defect accuracy tolerance tol score shift width \
    window length dwell injection msec cycle date intensity area height";

/// The words of `RT_start`, `startRT` or `m/z`, in lower case.
fn words(header: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in header.replace(['/', '.'], " ").chars() {
        if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
    }
    format!(" {} ", spaced.to_lowercase()).replace(" m z ", " mz ").split_whitespace().map(str::to_owned).collect()
}

/// The role, `Time` or `Mz`, that a header suggests.
pub(super) fn likely_role(header: &str) -> Option<TargetColumn> {
    let words = words(header);
    let has = |list: &str| words.iter().any(|word| list.split_whitespace().any(|known| known == word));
    let has_part = |parts: [&str; 2]| words.iter().any(|word| word.starts_with(parts[0]) || word.contains(parts[1]));
    if has(OF_NEITHER) {
        None
    } else if has(OF_TIME) || has_part(["rt", "retention"]) {
        Some(TargetColumn::Time)
    } else {
        (has(OF_MASS) || has_part(["mz", "mass"])).then_some(TargetColumn::Mz)
    }
}

pub(super) fn warnings(columns: &Columns, rows: &[Row], options: &ListOptions) -> Vec<String> {
    use TargetColumn::{ApexFrom, From, Mz, Time, To};
    let program = columns.program();
    let header = &columns.header;
    let spelling = columns.spelling;
    let ignored = |likely: TargetColumn| {
        let has_numbers = |column: usize| rows.iter().any(|row| is_number(row.cell(column)));
        let is_ignored = |column: &usize| {
            columns.role_of(*column).is_none() && !is_kept(header, *column, options) && has_numbers(*column)
        };
        let alike = (0..header.cells.len()).filter(|&column| likely_role(header.cell(column)) == Some(likely));
        alike.filter(is_ignored).map(|column| header.cell(column)).collect::<Vec<_>>()
    };
    let mut warnings = Vec::new();
    // A program's other times and masses are known to be no target's, but a list with no time at all may be a mistake.
    let has_times = [Time, From, To, ApexFrom].into_iter().any(|role| columns.has(role));
    let times = if program.is_known() && has_times { Vec::new() } else { ignored(Time) };
    if let Some(first) = times.first() {
        let why = if program.has(Trait::LibraryTimes) { " (a library's may be on a scale of its own)" } else { "" };
        warnings.push(format!(
            "what looks like a time is ignored{why}: {}; to use it, give {}, and {} for seconds",
            some_of(times.iter().copied()),
            spelling.column("time", first),
            spelling.text("time_unit", "s")
        ));
    }
    let masses = if program.is_known() { Vec::new() } else { ignored(Mz) };
    if let Some(first) = masses.first() {
        warnings.push(format!(
            "what looks like a mass is ignored: {}; to use it, give its role as in {}",
            some_of(masses.iter().copied()),
            spelling.column("product_mz", first)
        ));
    }
    if let Some(column) = columns.meanings.lone_minimum.filter(|&column| !columns.is_named_by_user(column)) {
        let name = header.cell(column);
        warnings.push(format!(
            "the column '{name}' is taken as the expected time in minutes; if it begins a range, give {}",
            spelling.column("time_from", name)
        ));
    }
    if let Some(column) = (1..header.cells.len())
        .find(|&column| header.cell(column).is_empty() && rows.iter().any(|row| is_number(row.cell(column))))
    {
        warnings.push(format!("column {} has numbers and no header, and is ignored", column + 1));
    }
    warnings
}

/// Other than zero, which programs write for none. It may be the start of a range such as `2.1 - 2.6`.
fn is_number(text: &str) -> bool {
    let first = text.split_whitespace().next().unwrap_or_default();
    Notation::is_number(first) && first.contains(|c: char| ('1'..='9').contains(&c))
}

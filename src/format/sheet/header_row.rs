//! What a row of headers means when they are taken together.

use super::headers::{Header, TargetColumn, TimeUnit, key_and_unit};
use super::programs::Program;
use super::row::Row;

/// The meaning of each cell of a row, if that is the header of a target list.
#[derive(Debug)]
pub(crate) struct HeaderRow {
    pub(crate) program: &'static Program,
    pub(crate) meanings: Vec<Option<Header>>,
    /// The unit of time that each header states.
    pub(crate) units: Vec<Option<TimeUnit>>,
    /// A column such as `rt_min` with no `rt_max`, whose `min` is taken for minutes.
    pub(crate) lone_minimum: Option<usize>,
}

impl HeaderRow {
    pub(crate) fn read(row: &Row) -> Self {
        let (keys, units): (Vec<String>, _) = row.cells.iter().map(|cell| key_and_unit(cell)).unzip();
        let program = Program::recognize(&keys);
        let meanings = keys.iter().map(|key| meaning(program, key)).collect();
        let mut header = Self { program, meanings, units, lone_minimum: None };
        header.settle_minima(&keys);
        header
    }

    /// The first that has `role`.
    pub(crate) fn column_of(&self, role: TargetColumn) -> Option<usize> {
        self.meanings.iter().position(|meaning| meaning.is_some_and(|meaning| meaning.role == role))
    }

    fn has(&self, role: TargetColumn) -> bool {
        self.column_of(role).is_some()
    }

    /// A last word `min` is a minimum beside a `max`, and else the unit that a program has taken the brackets from.
    fn settle_minima(&mut self, keys: &[String]) {
        let usual_role = |key: &str| Header::of_key(key).map(|header| header.role);
        for (column, key) in keys.iter().enumerate() {
            let Some((stem, role)) = key.strip_suffix("min").and_then(|stem| Some((stem, usual_role(stem)?))) else {
                continue;
            };
            let maximum = keys.iter().position(|other| other.strip_suffix("max") == Some(stem));
            let as_last = |role| Some(Header { role, rank: usize::MAX, must_be_alone: false, is_of_program: false });
            match (role, maximum) {
                (TargetColumn::Time, Some(maximum)) => {
                    self.meanings[column] = self.meanings[column].or(as_last(TargetColumn::From));
                    self.meanings[maximum] = self.meanings[maximum].or(as_last(TargetColumn::To));
                }
                (TargetColumn::Time, None) if self.has(TargetColumn::Time) || self.has_own_end(column) => {}
                (TargetColumn::Time | TargetColumn::From | TargetColumn::To | TargetColumn::TimeWidth, None) => {
                    self.lone_minimum = self.lone_minimum.or(self.meanings[column].map(|_| column));
                    self.meanings[column] = as_last(role);
                    self.units[column] = self.units[column].or(Some(TimeUnit::Minutes));
                }
                _ => {}
            }
        }
    }

    /// Whether `column` is the only start of a range that has an end.
    fn has_own_end(&self, column: usize) -> bool {
        let is_start = |meaning: &&Option<Header>| meaning.is_some_and(|meaning| meaning.role == TargetColumn::From);
        self.has(TargetColumn::To)
            && is_start(&&self.meanings[column])
            && self.meanings.iter().filter(is_start).count() == 1
    }
}

fn meaning(program: &Program, key: &str) -> Option<Header> {
    if key.is_empty() || program.unused.split(' ').any(|unused| unused == key) {
        return None;
    }
    let of_program = program.roles.iter().find_map(|&(role, keys)| {
        let rank = keys.split(' ').position(|own| own == key)?;
        Some(Header { role, rank, must_be_alone: false, is_of_program: true })
    });
    of_program.or_else(|| Header::of_key(key))
}

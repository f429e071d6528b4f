//! Moves terms out of a list of parameters into columns, and keeps track of their units.

use std::collections::{BTreeMap, BTreeSet};

use crate::archive::{ColumnTerm, MILLISECOND, term_of};
use crate::format::Param;
use crate::format::terms::{DRIFT_TIME, ION_MOBILITY_VALUES};

/// For each column, the units that its values came in.
#[derive(Default)]
pub(super) struct ColumnUnits(BTreeMap<&'static str, BTreeSet<String>>);

impl ColumnUnits {
    /// Moves the term of `column` out of `parameters`, and gives its value. A column has the unit of its first value,
    /// so a term in another stays where it is.
    pub(super) fn take(&mut self, parameters: &mut Vec<Param>, column: &'static str) -> Option<f64> {
        let (accession, usual_unit) = term_of(column)?;
        let at = parameters.iter().position(|term| term.is(accession) && term.number().is_some())?;
        let unit = parameters[at].unit.as_deref().or(usual_unit);
        let own_unit = self.0.get(column).and_then(BTreeSet::first);
        if unit.zip(own_unit).is_some_and(|(unit, own)| unit != own) {
            return None;
        }
        self.note(column, unit);
        parameters.remove(at).number()
    }

    pub(super) fn note(&mut self, column: &'static str, unit: Option<&str>) {
        let units = self.0.entry(column).or_default();
        if let Some(unit) = unit.filter(|unit| !units.contains(*unit)) {
            units.insert(unit.to_owned());
        }
    }

    /// The terms of the columns that had values. A column of mixed units has none.
    pub(super) fn terms(&self) -> BTreeMap<String, ColumnTerm> {
        let term = |column: &str, units: &BTreeSet<String>| ColumnTerm {
            accession: term_of(column).map(|(accession, _)| accession.to_owned()),
            unit: if units.len() == 1 { units.first().cloned() } else { None },
            ..ColumnTerm::default()
        };
        self.0.iter().map(|(column, units)| ((*column).to_owned(), term(column, units))).collect()
    }
}

/// Takes the first ion mobility, as its kind and its value. A drift time is in milliseconds.
pub(super) fn take_mobility(parameters: &mut Vec<Param>) -> Option<(&'static str, f64)> {
    for kind in ION_MOBILITY_VALUES {
        let Some(at) = parameters.iter().position(|term| term.is(kind)) else { continue };
        let in_milliseconds = if kind == DRIFT_TIME { parameters[at].time_in(MILLISECOND) } else { None };
        if let Some(value) = in_milliseconds.or(parameters[at].number()) {
            parameters.remove(at);
            return Some((kind, value));
        }
    }
    None
}

pub(super) fn take_text(parameters: &mut Vec<Param>, accession: &str) -> Option<String> {
    let at = parameters.iter().position(|term| term.is(accession) && term.value.is_some())?;
    parameters.remove(at).text()
}

pub(super) fn take_whole_number(parameters: &mut Vec<Param>, accession: &str) -> Option<i64> {
    let is_whole = |term: &Param| term.number().is_some_and(|number| number.fract() == 0.0 && number.abs() < 9e15);
    let at = parameters.iter().position(|term| term.is(accession) && is_whole(term))?;
    parameters.remove(at).number().map(|number| number as i64)
}

/// Takes the first term that is one of `kinds`, and gives its accession.
pub(super) fn take_kind(parameters: &mut Vec<Param>, kinds: impl Fn(&str) -> bool) -> Option<String> {
    let at = parameters.iter().position(|term| term.accession.as_deref().is_some_and(&kinds))?;
    parameters.remove(at).accession
}

//! The cells of one row of a target list, by their roles.

use super::columns::Columns;
use crate::base::error::{Error, Result, bad_content};
use crate::format::sheet::{Row, TargetColumn, is_missing};

/// A charge as it is written.
#[derive(Clone, Copy)]
pub(super) struct Charge {
    pub(super) value: i64,
    pub(super) has_sign: bool,
}

pub(super) struct RowCells<'a> {
    pub(super) columns: &'a Columns,
    pub(super) row: &'a Row,
    /// Gains the cells that were left unused, or taken at their word, and may be mistakes.
    pub(super) doubts: &'a mut Vec<String>,
}

impl<'a> RowCells<'a> {
    /// The first column of `role` that the row fills, or else the first.
    pub(super) fn column(&self, role: TargetColumn) -> Option<usize> {
        if self.columns.of(role).count() < 2 {
            return self.columns.of(role).next();
        }
        let is_filled = |column: &usize| {
            let text = self.row.cell(*column);
            let is_zero = role.is_numeric() && text.parse() == Ok(0.0);
            !is_missing(text) && !is_zero
        };
        // A modified sequence wins over a bare one, whatever their headers are.
        let is_modified =
            |column: &usize| self.row.cell(*column).contains(|c: char| "[({+".contains(c) || c.is_lowercase());
        let filled = || self.columns.of(role).filter(is_filled);
        let modified = if role == TargetColumn::Peptide { filled().find(is_modified) } else { None };
        modified.or_else(|| filled().next()).or_else(|| self.columns.of(role).next())
    }

    pub(super) fn text(&self, role: TargetColumn) -> Option<&'a str> {
        Some(self.row.cell(self.column(role)?)).filter(|text| !text.is_empty())
    }

    /// Text that is no word for a missing value.
    pub(super) fn value(&self, role: TargetColumn) -> Option<&'a str> {
        self.text(role).filter(|text| !is_missing(text) && *text != "(no adduct)")
    }

    pub(super) fn number(&self, role: TargetColumn) -> Result<Option<f64>> {
        match self.column(role).filter(|_| self.value(role).is_some()) {
            Some(column) => self.columns.notation.number(self.row, column, self.columns.header.cell(column)),
            None => Ok(None),
        }
    }

    /// A number that cannot be negative.
    pub(super) fn size(&self, role: TargetColumn) -> Result<Option<f64>> {
        let number = self.number(role)?;
        if number.is_some_and(|number| number < 0.0) {
            bad_content!("{}: '{}' must be above zero", self.place(role), self.text(role).unwrap_or_default());
        }
        Ok(number)
    }

    /// An m/z, a mass, a time or a width, for which programs write 0 where there is none.
    pub(super) fn positive(&self, role: TargetColumn) -> Result<Option<f64>> {
        Ok(self.size(role)?.filter(|&number| number > 0.0))
    }

    pub(super) fn charge(&self, role: TargetColumn) -> Result<Option<Charge>> {
        let Some(text) = self.value(role) else { return Ok(None) };
        let size = text.replace('−', "-").trim_end_matches(['+', '-']).replace(",0", "").parse::<f64>().ok();
        let size = size.filter(|size| size.fract() == 0.0 && size.abs() < 1e6);
        let size = size.ok_or_else(|| self.fault(role, &format!("'{text:.40}' is not a whole number")))? as i64;
        let value = if text.ends_with(['-', '−']) { -size } else { size };
        Ok(Some(Charge { value, has_sign: value != 0 && text.contains(['+', '-', '−']) }))
    }

    pub(super) fn place(&self, role: TargetColumn) -> String {
        self.column(role).map_or(format!("row {}", self.row.number), |column| {
            format!("row {}, column '{}'", self.row.number, self.columns.header.cell(column))
        })
    }

    pub(super) fn fault(&self, role: TargetColumn, what: &str) -> Error {
        Error::Content(what.to_owned()).at(self.place(role))
    }

    pub(super) fn doubt(&mut self, role: TargetColumn, what: &str) {
        self.doubts.push(format!("{}: {what}", self.place(role)));
    }

    /// Columns such as `time` and `product` may hold a lab's own notes, so a cell that does not read is no error.
    pub(super) fn if_readable<T>(&mut self, read: Result<Option<T>>) -> Option<T> {
        read.unwrap_or_else(|fault| {
            self.doubts.push(format!("{fault}; it is ignored"));
            None
        })
    }
}

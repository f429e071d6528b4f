//! One row of a target list as a target.

use super::columns::Columns;
use super::notation;
use super::options::ListOptions;
use crate::error::{At, Error, Result, bad_content};
use crate::format::sheet::{Notation, Row, TargetColumn, TimeUnit, is_missing};
use crate::function::{Ion, adduct_charge, formula_mz, peptide_mz};
use crate::tolerance::Tolerance;
use crate::trace::target::{Polarity, Target};

/// `doubts` gains the cells that were left unused, or taken at their word, and may be mistakes.
pub(super) fn target(columns: &Columns, row: &Row, options: &ListOptions, doubts: &mut Vec<String>) -> Result<Target> {
    let mut cells = RowCells { columns, row, doubts };
    let mut target = cells.precursor(options)?;
    if let Some(name) = cells.name() {
        name.clone_into(&mut target.name);
    }
    target.polarity = cells.stated_polarity().or(target.polarity);
    target.product_mz = cells.product(target.polarity)?;
    target.tolerance = match (cells.size(TargetColumn::Ppm)?, cells.size(TargetColumn::Da)?) {
        (Some(_), Some(_)) => {
            return Err(cells.fault(TargetColumn::Da, "the target has a tolerance in ppm too; keep one"));
        }
        (ppm, da) => ppm.map(Tolerance::Ppm).or(da.map(Tolerance::Da)),
    };
    cells.add_times(&mut target)?;
    target.mobility_from = cells.number(TargetColumn::MobilityFrom)?;
    target.mobility_to = cells.number(TargetColumn::MobilityTo)?;
    if target.mobility_from.zip(target.mobility_to).is_some_and(|(from, to)| from > to) {
        return Err(cells.fault(TargetColumn::MobilityTo, "the ion mobility range ends before it begins"));
    }
    Ok(target)
}

/// A charge as it is written.
#[derive(Clone, Copy)]
struct Charge {
    value: i64,
    has_sign: bool,
}

/// The cells of one row, by their roles.
struct RowCells<'a> {
    columns: &'a Columns,
    row: &'a Row,
    doubts: &'a mut Vec<String>,
}

impl<'a> RowCells<'a> {
    fn text(&self, role: TargetColumn) -> Option<&'a str> {
        Some(self.row.cell(self.columns.of(role)?)).filter(|text| !text.is_empty())
    }

    /// Text that is no word for a missing value.
    fn value(&self, role: TargetColumn) -> Option<&'a str> {
        self.text(role).filter(|text| !is_missing(text) && *text != "(no adduct)")
    }

    fn number(&self, role: TargetColumn) -> Result<Option<f64>> {
        match self.columns.of(role).filter(|_| self.value(role).is_some()) {
            Some(column) => self.columns.notation.number(self.row, column, self.columns.header.cell(column)),
            None => Ok(None),
        }
    }

    /// A number that cannot be negative.
    fn size(&self, role: TargetColumn) -> Result<Option<f64>> {
        let number = self.number(role)?;
        if number.is_some_and(|number| number < 0.0 || (number == 0.0 && role == TargetColumn::Mz)) {
            bad_content!("{}: '{}' must be above zero", self.place(role), self.text(role).unwrap_or_default());
        }
        Ok(number)
    }

    fn place(&self, role: TargetColumn) -> String {
        self.columns.of(role).map_or(format!("row {}", self.row.number), |column| {
            format!("row {}, column '{}'", self.row.number, self.columns.header.cell(column))
        })
    }

    fn fault(&self, role: TargetColumn, what: &str) -> Error {
        Error::Content(what.to_owned()).at(self.place(role))
    }

    /// Columns such as `time` and `product` may hold a lab's own notes, so a cell that does not read is no error.
    fn if_readable<T>(&mut self, read: Result<Option<T>>) -> Option<T> {
        read.unwrap_or_else(|fault| {
            self.doubts.push(format!("{fault}; it is ignored"));
            None
        })
    }

    fn name(&self) -> Option<&'a str> {
        let row_name = self.columns.row_names.iter().map(|&column| self.row.cell(column)).find(|name| !name.is_empty());
        match self.text(TargetColumn::Name) {
            // What MS-DIAL calls every feature that it has not identified.
            Some(name @ "Unknown") => row_name.or(Some(name)),
            name => name.or(row_name),
        }
    }

    fn charge(&self, role: TargetColumn) -> Result<Option<Charge>> {
        let Some(text) = self.value(role) else { return Ok(None) };
        let size = text.trim_end_matches(['+', '-']).parse::<f64>().ok().filter(|size| size.fract() == 0.0);
        let size = size.ok_or_else(|| self.fault(role, &format!("'{text:.40}' is not a whole number")))? as i64;
        let value = if text.ends_with('-') { size.saturating_neg() } else { size };
        Ok(Some(Charge { value, has_sign: value != 0 && text.contains(['+', '-']) }))
    }

    fn stated_polarity(&mut self) -> Option<Polarity> {
        let text = self.text(TargetColumn::Polarity)?;
        let polarity = text.parse::<Polarity>();
        let is_open = is_missing(text) || ["0", "both", "any", "unknown", "+/-"].contains(&&*text.to_lowercase());
        if polarity.is_err() && is_open {
            return None;
        }
        let polarity = polarity.map(Some).at(self.place(TargetColumn::Polarity));
        self.if_readable(polarity)
    }

    /// The target with its m/z, a name made from that, and the polarity that its adduct or charge implies.
    fn precursor(&mut self, options: &ListOptions) -> Result<Target> {
        let formula = self.value(TargetColumn::Formula);
        let peptide = self.text(TargetColumn::Peptide);
        let charge = self.charge(TargetColumn::Charge).ok().flatten();
        let adduct =
            self.value(TargetColumn::Adduct).map(|text| notation::adduct(text, charge.map(|charge| charge.value)));
        let signed = charge.filter(|charge| charge.has_sign).map(|charge| charge.value as f64);
        let (name, mz, charge) = match (self.size(TargetColumn::Mz)?, formula, peptide) {
            (Some(mz), ..) => {
                let name = peptide.or(formula).map_or_else(|| mz.to_string(), str::to_owned);
                (name, mz, adduct.as_deref().and_then(adduct_charge).or(signed))
            }
            (None, Some(formula), _) => {
                let Some(adduct) = adduct.or(options.adduct.clone()) else {
                    let advice = "a formula needs an adduct, such as [M+H]+, in a column or from --adduct";
                    return Err(self.fault(TargetColumn::Adduct, advice));
                };
                let mz = formula_mz(formula, &adduct).at(self.place(TargetColumn::Formula))?;
                (format!("{formula} {adduct}"), mz, adduct_charge(&adduct))
            }
            (None, None, Some(peptide)) => {
                let Some(charge) = self.charge(TargetColumn::Charge)? else {
                    return Err(self.fault(TargetColumn::Charge, "a peptide needs a charge"));
                };
                let is_negative =
                    self.text(TargetColumn::Polarity).and_then(|text| text.parse().ok()) == Some(Polarity::Negative);
                let charge = if is_negative && !charge.has_sign { -charge.value } else { charge.value };
                let mz = peptide_mz(&self.pro_forma(peptide), charge).at(self.place(TargetColumn::Peptide))?;
                (format!("{peptide}/{charge}"), mz, Some(charge as f64))
            }
            (None, None, None) => return Err(self.fault(TargetColumn::Mz, "the target has no m/z, formula or peptide")),
        };
        Ok(Target { polarity: charge.map(Polarity::of_charge), ..Target::new(name, mz) })
    }

    fn pro_forma(&mut self, peptide: &str) -> String {
        let sequence = notation::sequence(peptide);
        if let Some(mass) = sequence.unknown_mass {
            let place = self.place(TargetColumn::Peptide);
            self.doubts
                .push(format!("{place}: [{mass}] is no modification that is known, and is taken as an exact mass"));
        }
        sequence.pro_forma
    }

    /// A stated m/z wins over an ion.
    fn product(&mut self, polarity: Option<Polarity>) -> Result<Option<f64>> {
        // Some programs write 0 where there is none.
        if let Some(mz) = self.size(TargetColumn::ProductMz)?.filter(|&mz| mz > 0.0) {
            return Ok(Some(mz));
        }
        // A column named `ion` holds an adduct beside a formula, and a fragment beside a peptide.
        let is_ion_column = self.value(TargetColumn::Adduct).is_some_and(|text| Ion::parse(text).is_ok());
        let role = if is_ion_column { TargetColumn::Adduct } else { TargetColumn::Product };
        let product = match self.value(role) {
            None => Ok(None),
            Some(text) if text.starts_with("precursor") => Ok(None),
            Some(text) if Notation::is_number(text) => self.size(role).map(|mz| mz.filter(|&mz| mz > 0.0)),
            Some(text) => self.fragment(text, polarity).map(Some).at(self.place(role)),
        };
        Ok(self.if_readable(product))
    }

    fn fragment(&mut self, ion: &str, polarity: Option<Polarity>) -> Result<f64> {
        let ion = Ion::parse(ion)?;
        let Some(peptide) = self.text(TargetColumn::Peptide) else { bad_content!("an ion needs a peptide") };
        let sign = polarity.map_or(1, Polarity::sign);
        let stated = self.charge(TargetColumn::ProductCharge)?;
        let stated = stated.map(|charge| if charge.has_sign { charge.value } else { sign * charge.value });
        ion.mz(&self.pro_forma(peptide), ion.charge.or(stated).unwrap_or(sign))
    }

    fn add_times(&mut self, target: &mut Target) -> Result {
        let of_row = self.value(TargetColumn::TimeUnit).map(str::parse::<TimeUnit>).transpose();
        let of_row = of_row.at(self.place(TargetColumn::TimeUnit))?;
        let minutes =
            |role: TargetColumn| Ok(self.size(role)?.map(|time| self.columns.time_unit(role, of_row).in_minutes(time)));
        target.time_from = minutes(TargetColumn::From)?;
        target.time_to = minutes(TargetColumn::To)?;
        let [expected, width] = [TargetColumn::Time, TargetColumn::TimeWidth].map(minutes);
        if target.time_from.zip(target.time_to).is_some_and(|(from, to)| from > to) {
            return Err(self.fault(TargetColumn::To, "the time range ends before it begins"));
        }
        // Lists give 0 for a time that is not known.
        target.expected_time = self.if_readable(expected).filter(|&time| time > 0.0);
        if let (Some(expected), Some(width), None, None) = (
            target.expected_time,
            self.if_readable(width).filter(|&width| width > 0.0),
            target.time_from,
            target.time_to,
        ) {
            target.time_from = Some(expected - width / 2.0);
            target.time_to = Some(expected + width / 2.0);
        }
        Ok(())
    }
}

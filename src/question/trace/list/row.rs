//! One row of a target list as a target.

use super::cells::RowCells;
use super::kinship::Species;
use super::options::ListOptions;
use crate::base::error::{At, Result};
use crate::format::decimal;
use crate::format::sheet::{TargetColumn, TimeUnit, Trait, is_missing};
use crate::format::terms::INVERSE_MOBILITIES;
use crate::method::mass::{Adduct, Molecule, Peptide};
use crate::method::tolerance::Tolerance;
use crate::question::trace::target::{Polarity, Target};

/// The whole width of the range around a mobility that has none of its own, in 1/K0.
const MOBILITY_WIDTH: f64 = 0.1;

impl RowCells<'_> {
    /// `None` if the row has nothing that gives an m/z.
    pub(super) fn target(&mut self, options: &ListOptions) -> Result<Option<Target>> {
        let Some(precursor) = self.precursor(options)? else { return Ok(None) };
        let mut target = Target::new(self.name().unwrap_or(precursor.name), precursor.mz);
        target.polarity = self.stated_polarity().or(precursor.charge.map(Polarity::of_charge));
        target.product_mz = self.product(target.mz, target.polarity)?;
        target.tolerance = match (self.size(TargetColumn::Ppm)?, self.size(TargetColumn::Da)?) {
            (Some(_), Some(_)) => {
                return Err(self.fault(TargetColumn::Da, "the target has a tolerance in ppm too; keep one"));
            }
            (ppm, da) => ppm.map(Tolerance::Ppm).or(da.map(Tolerance::Da)),
        };
        self.add_times(&mut target)?;
        self.add_mobility(&mut target)?;
        [target.peak_group, target.standard, target.run] =
            [TargetColumn::PeakGroup, TargetColumn::Standard, TargetColumn::Run]
                .map(|role| self.value(role).map(str::to_owned));
        Ok(Some(target))
    }

    /// What the row tells of its molecule. One that cannot be read tells nothing, since a stated m/z needs none.
    pub(super) fn species(&self) -> Species {
        let label = self.value(TargetColumn::LabelType).map(str::to_lowercase);
        let is_called_labelled =
            label.is_some_and(|label| !["light", "l", "none", "unlabeled", "unlabelled"].contains(&&*label));
        let charge = self.charge(TargetColumn::Charge).ok().flatten().map(|charge| charge.value);
        let of_peptide =
            || Some(Species::of_peptide(&Peptide::parse(self.value(TargetColumn::Peptide)?).ok()?, charge));
        let of_formula = || {
            let adduct = self.value(TargetColumn::Adduct).and_then(|text| Adduct::parse(text).ok());
            Some(Species::of_molecule(&Molecule::parse(self.value(TargetColumn::Formula)?).ok()?, adduct.as_ref()))
        };
        let species = of_peptide().or_else(of_formula).unwrap_or_default();
        Species { is_labelled: species.is_labelled || is_called_labelled, is_named: self.name().is_some(), ..species }
    }

    fn name(&self) -> Option<String> {
        let mut row_names = self.columns.of(TargetColumn::RowName).map(|column| self.row.cell(column));
        let row_name = row_names.find(|name| !name.is_empty()).map(str::to_owned);
        let is_named_by_peptide = self.columns.program().has(Trait::NamedByPeptide);
        match self.text(TargetColumn::Name).filter(|name| !(is_named_by_peptide && is_missing(name))) {
            // What MS-DIAL calls every feature that it has not identified.
            Some(name @ "Unknown") => row_name.or(Some(name.to_owned())),
            Some(name) => Some(name.to_owned()),
            None if is_named_by_peptide => self.peptide_and_charge().or(row_name),
            None => row_name,
        }
    }

    fn peptide_and_charge(&self) -> Option<String> {
        let peptide = self.value(TargetColumn::Peptide)?.trim_matches('_');
        let charge = self.charge(TargetColumn::Charge).ok().flatten().filter(|_| !peptide.contains("_."));
        Some(charge.map_or(peptide.replace("_.", "/"), |charge| format!("{peptide}/{}", charge.value)))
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

    fn add_times(&mut self, target: &mut Target) -> Result {
        use TargetColumn::{ApexFrom, ApexTo, From, Time, TimeWidth, To};
        let of_row = self.value(TargetColumn::TimeUnit).map(str::parse::<TimeUnit>).transpose();
        let of_row = of_row.at(self.place(TargetColumn::TimeUnit))?;
        let minutes = |role: TargetColumn| {
            if let Some(minutes) = self.value(role).and_then(minutes_with_unit) {
                return Ok(Some(minutes));
            }
            let unit = self.column(role).map(|column| self.columns.time_unit(column, of_row));
            Ok(self.size(role)?.zip(unit).map(|(time, unit)| unit.in_minutes(time)))
        };
        target.is_range_of_apexes =
            self.value(From).or(self.value(To)).is_none() && self.value(ApexFrom).or(self.value(ApexTo)).is_some();
        let [from, to] = if target.is_range_of_apexes { [ApexFrom, ApexTo] } else { [From, To] };
        // Lists give 0 for a time that is not known.
        (target.time_from, target.time_to) = match (minutes(from)?, minutes(to)?) {
            (Some(0.0), Some(0.0)) => (None, None),
            (Some(first), Some(last)) if first > last => {
                return Err(self.fault(to, "the time range ends before it begins"));
            }
            range => range,
        };
        let [expected, width] = [Time, TimeWidth].map(minutes);
        let middle = target.time_from.zip(target.time_to).map(|(from, to)| from.midpoint(to));
        let expected = self.if_readable(expected).filter(|&time| time > 0.0);
        target.expected_time = expected.or(middle.filter(|_| target.is_range_of_apexes));
        let width = self.if_readable(width).filter(|&width| width > 0.0);
        if let (Some(expected), Some(width), None, None) = (expected, width, target.time_from, target.time_to) {
            target.time_from = Some(expected - width / 2.0);
            target.time_to = Some(expected + width / 2.0);
        }
        Ok(())
    }

    fn add_mobility(&mut self, target: &mut Target) -> Result {
        target.mobility_from = self.number(TargetColumn::MobilityFrom)?;
        target.mobility_to = self.number(TargetColumn::MobilityTo)?;
        if target.mobility_from.zip(target.mobility_to).is_some_and(|(from, to)| from > to) {
            return Err(self.fault(TargetColumn::MobilityTo, "the ion mobility range ends before it begins"));
        }
        let (center, width) = (self.number(TargetColumn::Mobility), self.positive(TargetColumn::MobilityWidth));
        // DIA-NN writes 0, and OpenSWATH -1, where there is none.
        let center = self.if_readable(center).filter(|center| ![0.0, -1.0].contains(center));
        let Some(center) = center.filter(|_| target.mobility_from.or(target.mobility_to).is_none()) else {
            return Ok(());
        };
        match self.if_readable(width).or(INVERSE_MOBILITIES.contains(&center).then_some(MOBILITY_WIDTH)) {
            Some(width) => {
                (target.mobility_from, target.mobility_to) = (Some(center - width / 2.0), Some(center + width / 2.0))
            }
            None => {
                self.doubt(TargetColumn::Mobility, "it is no 1/K0, and is ignored; give it a column mobility_width")
            }
        }
        Ok(())
    }
}

/// A cell such as `2.4 min` or `144s`.
fn minutes_with_unit(text: &str) -> Option<f64> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic)?);
    let time = decimal(number).filter(|time| *time >= 0.0)?;
    Some(unit.parse::<TimeUnit>().ok()?.in_minutes(time))
}

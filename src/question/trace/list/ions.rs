//! The precursor and the product of one row, from whichever of an m/z, a formula, a peptide and a mass it has.

use super::cells::RowCells;
use super::options::ListOptions;
use crate::base::error::{At, Result, bad_content};
use crate::format::decimal;
use crate::format::sheet::{Notation, TargetColumn, Trait};
use crate::method::mass::{Adduct, Ion, Molecule, Peptide, protonated_mz};
use crate::question::trace::target::Polarity;

/// How far a stated m/z may be from a peptide's, in Th, and be its own. Methods give one decimal.
const ROUNDING: f64 = 0.1;

/// A row's ion, before it is fragmented.
pub(super) struct Precursor {
    /// For a row that has no name.
    pub(super) name: String,
    pub(super) mz: f64,
    /// Where its sign is known.
    pub(super) charge: Option<i64>,
}

impl RowCells<'_> {
    /// `None` if the row has nothing that gives an m/z.
    pub(super) fn precursor(&mut self, options: &ListOptions) -> Result<Option<Precursor>> {
        let formula = self.value(TargetColumn::Formula);
        let peptide = self.value(TargetColumn::Peptide);
        if let Some(mz) = self.positive(TargetColumn::Mz)?.or(self.transition()?.map(|(precursor, _)| precursor)) {
            let signed = self.charge(TargetColumn::Charge).ok().flatten().filter(|charge| charge.has_sign);
            let charge = self.adduct_text().and_then(|text| Adduct::charge_of(&text)).or(signed.map(|own| own.value));
            return Ok(Some(Precursor { name: peptide.or(formula).map_or(mz.to_string(), str::to_owned), mz, charge }));
        }
        let is_mass_wanted = self.columns.program().has(Trait::MassWins) || formula.or(peptide).is_none();
        let mass = if is_mass_wanted { self.positive(TargetColumn::Mass)? } else { None };
        match (mass, formula, peptide) {
            (Some(mass), ..) => self.of_mass(mass, options).map(Some),
            (None, Some(formula), _) => self.of_formula(formula, options).map(Some),
            (None, None, Some(peptide)) => self.of_peptide(peptide).map(Some),
            (None, None, None) => Ok(None),
        }
    }

    /// Both ends of `331.2 > 109.1` or `331.2 / 109.1`.
    fn transition(&self) -> Result<Option<(f64, Option<f64>)>> {
        let Some(text) = self.value(TargetColumn::Transition) else { return Ok(None) };
        let mz = |text: &str| decimal(text).filter(|mz| *mz > 0.0);
        match text.split(['>', '/']).map(mz).collect::<Vec<_>>()[..] {
            [Some(precursor)] => Ok(Some((precursor, None))),
            [Some(precursor), Some(product)] => Ok(Some((precursor, Some(product)))),
            _ => {
                Err(self
                    .fault(TargetColumn::Transition, &format!("'{text:.40}' is no transition such as 331.2 > 109.1")))
            }
        }
    }

    /// Thermo's lists write `+H` or `M+H` whatever the charge is, and give that beside it.
    fn adduct_text(&self) -> Option<String> {
        let text = self.value(TargetColumn::Adduct)?;
        let copies = self.charge(TargetColumn::Charge).ok().flatten().map_or(1, |charge| charge.value.abs().max(1));
        let compact: String = text.split_whitespace().collect();
        let is_one_ion = |ion: &str| ion.starts_with(char::is_alphabetic) && ion.chars().all(char::is_alphanumeric);
        Some(match compact.strip_prefix('M').filter(|_| copies > 1).unwrap_or(&compact).split_at_checked(1) {
            Some((sign @ ("+" | "-"), ion)) if is_one_ion(ion) => format!("M{sign}{copies}{ion}"),
            _ => text.to_owned(),
        })
    }

    /// The charge, which is negative in a row of negative polarity unless it has a sign.
    fn signed_charge(&self) -> Result<Option<i64>> {
        let is_negative =
            self.text(TargetColumn::Polarity).and_then(|text| text.parse().ok()) == Some(Polarity::Negative);
        let charge = self.charge(TargetColumn::Charge)?;
        Ok(charge.map(|charge| if is_negative && !charge.has_sign { -charge.value } else { charge.value }))
    }

    /// The ion of a molecule that is called `name`, if anything tells its adduct.
    fn as_adduct(
        &mut self,
        name: &str,
        molecule: &Molecule,
        role: TargetColumn,
        options: &ListOptions,
    ) -> Result<Option<Precursor>> {
        let own = molecule.own_adduct();
        let text = self.adduct_text().or(options.adduct.clone().filter(|_| own.is_none()));
        let Some(adduct) = text.as_deref().map(Adduct::parse).transpose().at(self.place(TargetColumn::Adduct))?.or(own)
        else {
            return Ok(None);
        };
        let mz = adduct.mz(molecule).at(self.place(role))?;
        let charge = adduct.charge(molecule.charge);
        adduct.doubts.iter().for_each(|doubt| self.doubt(role, doubt));
        let stated = self.charge(TargetColumn::Charge).ok().flatten().filter(|stated| stated.value != 0);
        if stated.is_some_and(|stated| stated.value.abs() != charge.abs()) {
            self.doubt(TargetColumn::Charge, &format!("it is ignored, since the adduct has the charge {charge:+}"));
        }
        Ok(Some(Precursor {
            name: text.map_or(name.to_owned(), |text| format!("{name} {text}")),
            mz,
            charge: Some(charge),
        }))
    }

    /// The ion of a molecule that has a charge beside it and no adduct.
    fn as_protonated(&self, name: &str, molecule: &Molecule) -> Result<Option<Precursor>> {
        let Some(charge) = self.signed_charge()?.filter(|&charge| charge != 0) else { return Ok(None) };
        let mz = protonated_mz(molecule.mass(), charge).at(self.place(TargetColumn::Charge))?;
        Ok(Some(Precursor { name: format!("{name}/{charge}"), mz, charge: Some(charge) }))
    }

    fn of_formula(&mut self, formula: &str, options: &ListOptions) -> Result<Precursor> {
        let molecule = Molecule::parse(formula).at(self.place(TargetColumn::Formula))?;
        let mut ion = self.as_adduct(formula, &molecule, TargetColumn::Formula, options)?;
        // Elsewhere the charge beside a formula may be the formula's own.
        if ion.is_none() && self.columns.program().has(Trait::Protonated) {
            ion = self.as_protonated(formula, &molecule)?;
        }
        ion.ok_or_else(|| self.fault(TargetColumn::Adduct, &format!("a formula {}", self.needs_adduct())))
    }

    fn needs_adduct(&self) -> String {
        format!("needs an adduct, such as [M+H]+, in a column or from {}", self.columns.spelling.option("adduct"))
    }

    fn of_mass(&mut self, mass: f64, options: &ListOptions) -> Result<Precursor> {
        let (name, molecule) = (mass.to_string(), Molecule::of_mass(mass));
        let ion = match self.as_adduct(&name, &molecule, TargetColumn::Mass, options)? {
            None => self.as_protonated(&name, &molecule)?,
            ion => ion,
        };
        let column = self.column(TargetColumn::Mass).unwrap_or_default();
        let header = self.columns.header.cell(column);
        let is_told =
            self.columns.program().is_known() || self.columns.is_named_by_user(column) || options.adduct.is_some();
        let spelling = self.columns.spelling;
        let as_mz = || format!("if it is an m/z, use {}", spelling.column("mz", header));
        if ion.is_some() && !is_told && !header.to_lowercase().contains("neutral") {
            self.doubt(TargetColumn::Mass, &format!("it is taken as a neutral mass; {}", as_mz()));
        }
        ion.ok_or_else(|| {
            self.fault(TargetColumn::Mass, &format!("a neutral mass {}; {}", self.needs_adduct(), as_mz()))
        })
    }

    fn of_peptide(&mut self, text: &str) -> Result<Precursor> {
        let peptide = self.peptide(text)?;
        let Some(charge) = self.signed_charge()?.or(peptide.stated_charge()) else {
            return Err(self.fault(TargetColumn::Charge, "a peptide needs a charge"));
        };
        if charge == -1 && self.columns.program().has(Trait::CombinesCharges) {
            let advice = "Sage has combined the charges of the peptide; use results.sage.tsv, which has each";
            return Err(self.fault(TargetColumn::Charge, advice));
        }
        let mz = peptide.mz(charge).at(self.place(TargetColumn::Peptide))?;
        // An average or a nominal mass is within 1 in 1,000.
        let stated = self.positive(TargetColumn::Mass).ok().flatten();
        if stated.is_some_and(|mass| (mass - peptide.mass()).abs() > 1.1 + mass / 1e3 && (mass - mz).abs() > ROUNDING) {
            self.doubt(
                TargetColumn::Mass,
                "it is not the mass of the peptide, which is used; is a modification missing?",
            );
        }
        let name = if peptide.stated_charge().is_some() { text.to_owned() } else { format!("{text}/{charge}") };
        Ok(Precursor { name, mz, charge: Some(charge) })
    }

    fn peptide(&mut self, text: &str) -> Result<Peptide> {
        let peptide = Peptide::parse(text).at(self.place(TargetColumn::Peptide))?;
        peptide.doubts.iter().for_each(|doubt| self.doubt(TargetColumn::Peptide, doubt));
        let is_none = |text: &&str| ["unmodified", "none", "no", "false", "0", "[]"].contains(&&*text.to_lowercase());
        let apart = self.value(TargetColumn::Modifications).filter(|text| !is_none(text));
        if let Some(apart) = apart.filter(|_| !peptide.is_modified() && self.value(TargetColumn::Mz).is_none()) {
            let advice = format!(
                "'{apart:.40}' is not in the sequence {text:.40}; give a column of modified sequences, as in PEPM[Oxidation]K, or of m/z"
            );
            return Err(self.fault(TargetColumn::Modifications, &advice));
        }
        Ok(peptide)
    }

    /// A stated m/z wins over a formula or an ion.
    pub(super) fn product(&mut self, precursor_mz: f64, polarity: Option<Polarity>) -> Result<Option<f64>> {
        if let Some(mz) =
            self.positive(TargetColumn::ProductMz)?.or(self.transition()?.and_then(|(_, product)| product))
        {
            return Ok(Some(mz));
        }
        if let Some(formula) = self.value(TargetColumn::ProductFormula) {
            let mz = self.product_of_formula(formula).map(Some).at(self.place(TargetColumn::ProductFormula));
            return Ok(self.if_readable(mz));
        }
        // A column named `ion` holds an adduct beside a formula, and a fragment beside a peptide.
        let is_ion_column = self.value(TargetColumn::Adduct).is_some_and(|text| Ion::parse(text).is_ok());
        let role = if is_ion_column { TargetColumn::Adduct } else { TargetColumn::Product };
        let product = match self.value(role) {
            None => Ok(None),
            Some(text) if text.starts_with("precursor") => Ok(None),
            Some(text) if Notation::is_number(text) => self.positive(role),
            Some(text) => self.fragment(text, precursor_mz, polarity).map(Some).at(self.place(role)),
        };
        Ok(self.if_readable(product))
    }

    fn product_of_formula(&self, formula: &str) -> Result<f64> {
        let molecule = Molecule::parse(formula)?;
        let stated = self.value(TargetColumn::ProductAdduct).map(Adduct::parse).transpose()?;
        let Some(adduct) = stated.or(molecule.own_adduct()) else { bad_content!("it needs a product adduct") };
        adduct.mz(&molecule)
    }

    fn fragment(&mut self, ion: &str, precursor_mz: f64, polarity: Option<Polarity>) -> Result<f64> {
        let ion = Ion::parse(ion)?;
        let Some(peptide) = self.value(TargetColumn::Peptide) else { bad_content!("an ion needs a peptide") };
        let peptide = self.peptide(peptide)?;
        let peptide = self.fitting(peptide, precursor_mz);
        let sign = polarity.map_or(1, Polarity::sign);
        // MSstats and Skyline write 0 where there is none.
        let stated = self.charge(TargetColumn::ProductCharge)?.filter(|charge| charge.value != 0);
        let stated = stated.map(|charge| if charge.has_sign { charge.value } else { sign * charge.value });
        ion.mz(&peptide, ion.charge.or(stated).unwrap_or(sign))
    }

    /// `peptide`, with carbamidomethyl where only that gives the row's m/z.
    fn fitting(&mut self, peptide: Peptide, precursor_mz: f64) -> Peptide {
        let stated = self.signed_charge().ok().flatten().or(peptide.stated_charge());
        let charges = stated.map_or(1..=6, |charge| charge..=charge);
        let fits = |peptide: &Peptide| {
            charges
                .clone()
                .any(|charge| peptide.mz(charge).is_ok_and(|mz| (mz - precursor_mz).abs() <= ROUNDING + mz / 1e3))
        };
        if fits(&peptide) {
            return peptide;
        }
        let alkylated = peptide.alkylated().filter(fits);
        let doubt = match alkylated {
            Some(_) => "its cysteines are taken as carbamidomethylated, as the precursor's m/z shows",
            None => "it does not have the precursor's m/z, so its fragment may lack a modification",
        };
        self.doubt(TargetColumn::Peptide, doubt);
        alkylated.unwrap_or(peptide)
    }
}

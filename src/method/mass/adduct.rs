//! Adducts, and the m/z of a molecule as one.

use super::charge::{RADICAL, ionized_mz, parse_charge};
use super::composition::{Atom, Composition};
use super::formula::{closing, known_atoms, parse_atoms, parse_charged, take_atom, take_symbol};
use super::number::{WrittenMass, as_typed, take, take_count, take_times, take_while};
use crate::base::error::{At, Result, bad_usage};

/// The names of a term, its formula, and the charge that it brings. Any other term is a neutral formula.
const TERMS: [(&[&str], &str, i64); 32] = [
    (&["H", "H1"], "H", 1),
    (&["D"], "D", 1),
    (&["Li"], "Li", 1),
    (&["Na"], "Na", 1),
    (&["K"], "K", 1),
    (&["Rb"], "Rb", 1),
    (&["Cs"], "Cs", 1),
    (&["Ag"], "Ag", 1),
    (&["NH4"], "NH4", 1),
    (&["Mg"], "Mg", 2),
    (&["Ca"], "Ca", 2),
    (&["Zn"], "Zn", 2),
    (&["e"], "", -1),
    (&["Cl"], "Cl", -1),
    (&["Br"], "Br", -1),
    (&["HCOO", "CHO2", "HCO2", "CHOO", "Formate", "formate"], "CHO2", -1),
    (&["CH3COO", "C2H3O2", "CH3CO2", "OAc", "Oac", "AcO", "Acetate", "acetate"], "C2H3O2", -1),
    (&["CF3COO", "C2F3O2"], "C2F3O2", -1),
    (&["FA", "HFA"], "CH2O2", 0),
    (&["Ac", "HAc", "Hac", "HAC", "HOAc", "AcOH"], "C2H4O2", 0),
    (&["TFA"], "C2HF3O2", 0),
    (&["NaFA"], "CHO2Na", 0),
    (&["NaOAc", "NaAc"], "C2H3O2Na", 0),
    (&["NH4OAc", "NH4Ac"], "C2H7NO2", 0),
    (&["ACN", "MeCN"], "C2H3N", 0),
    (&["MeOH"], "CH4O", 0),
    (&["EtOH"], "C2H6O", 0),
    (&["IPA", "IsoProp", "iPrOH"], "C3H8O", 0),
    (&["DMSO"], "C2H6OS", 0),
    (&["TEA"], "C6H15N", 0),
    (&["H2O"], "H2O", 0),
    (&["NH3"], "NH3", 0),
];

/// Names of acids that also stand for their anions, as in `[M+FA]-`.
const ACIDS: [&str; 3] = ["FA", "Ac", "TFA"];

const FORM: &str = "write it as [M+H]+, [2M+Na]+ or [M-2H]2-";

/// What an adduct is formed of.
#[derive(Debug, Clone)]
pub(crate) struct Molecule {
    atoms: Composition,
    /// Of a formula such as `C7H16NO2+`.
    pub(crate) charge: i64,
    /// Skyline writes one after the formula, as in `C8H10N4O2[M+H]`.
    pub(crate) adduct: Option<Adduct>,
}

impl Molecule {
    pub(crate) fn of_mass(mass: f64) -> Self {
        Self { atoms: Composition::of_mass(mass), charge: 0, adduct: None }
    }

    /// Its mass with no heavy isotopes, and whether it has any.
    pub(crate) fn mass_unlabelled(&self) -> (f64, bool) {
        (self.atoms.unlabelled_mass(), self.atoms.mass() - self.atoms.unlabelled_mass() > 0.5)
    }

    pub(crate) fn parse(formula: &str) -> Result<Self> {
        Self::read(&as_typed(formula)).at(format_args!("the formula '{formula:.80}'"))
    }

    fn read(text: &str) -> Result<Self> {
        let begins_adduct = |&(at, _): &(usize, &str)| {
            let after = text[at + 1..].trim_start_matches(|c: char| c.is_ascii_digit()).strip_prefix('M');
            after.is_some_and(|after| !after.starts_with(|c: char| c.is_ascii_lowercase()))
        };
        let at = text.match_indices('[').find(begins_adduct).map_or(text.len(), |(at, _)| at);
        let (atoms, charge) = parse_charged(text[..at].trim_end())?;
        Ok(Self { atoms, charge, adduct: (at < text.len()).then(|| Adduct::parse(&text[at..])).transpose()? })
    }

    /// The adduct that the formula states by itself.
    pub(crate) fn own_adduct(&self) -> Option<Adduct> {
        self.adduct.clone().or_else(|| (self.charge != 0).then(|| Adduct::plain("[M]")))
    }

    pub(crate) fn mass(&self) -> f64 {
        self.atoms.mass()
    }
}

/// How an ion is made from a molecule.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Adduct {
    text: String,
    copies: f64,
    /// Heavy atoms that replace usual ones in each copy.
    labels: Vec<(Atom, f64)>,
    /// The atoms that are gained and lost, and a label that is given as a mass.
    change: Composition,
    /// The charge that its terms bring.
    implied_charge: i64,
    stated_charge: Option<i64>,
    pub(crate) doubts: Vec<String>,
}

impl Adduct {
    pub(crate) fn has_label(&self) -> bool {
        !self.labels.is_empty()
    }

    fn plain(text: &str) -> Self {
        Self {
            text: text.to_owned(),
            copies: 1.0,
            labels: Vec::new(),
            change: Composition::default(),
            implied_charge: 0,
            stated_charge: None,
            doubts: Vec::new(),
        }
    }

    pub(crate) fn parse(text: &str) -> Result<Self> {
        let mut adduct = Self::plain(text.trim());
        let compact: String = as_typed(text).split_whitespace().collect();
        adduct.read(&compact).at(format_args!("the adduct '{text:.80}'"))?;
        Ok(adduct)
    }

    /// The charge of an adduct whose terms may be unknown, such as `[M+Met]+`.
    pub(crate) fn charge_of(text: &str) -> Option<i64> {
        match Self::parse(text) {
            Ok(adduct) => Some(adduct.charge(0)).filter(|&charge| charge != 0),
            Err(_) => parse_charge(as_typed(text).rsplit_once(']')?.1.trim().trim_matches(RADICAL)).ok()?,
        }
    }

    /// Of its ion of a molecule that has the charge `own`.
    pub(crate) fn charge(&self, own: i64) -> i64 {
        self.stated_charge.unwrap_or(self.implied_charge.saturating_add((own as f64 * self.copies) as i64))
    }

    pub(crate) fn mz(&self, molecule: &Molecule) -> Result<f64> {
        self.work_out(molecule).at(format_args!("the adduct '{:.80}'", self.text))
    }

    fn work_out(&self, molecule: &Molecule) -> Result<f64> {
        if let Some(own) = molecule.adduct.as_ref().filter(|own| own.effect() != self.effect()) {
            bad_usage!("the formula has another, {:.80}", own.text);
        }
        let charge = self.charge(molecule.charge);
        let summed = self.implied_charge.saturating_add((molecule.charge as f64 * self.copies) as i64);
        // `[M+H]` has one charge, whatever a list calls M.
        let is_open = self.stated_charge.is_none() && self.implied_charge != 0;
        if molecule.charge != 0 && (charge != summed || is_open) {
            bad_usage!(
                "the formula has the charge {:+}, so this ion's would be {summed:+}; state that, or give no adduct",
                molecule.charge
            );
        }
        if charge == 0 {
            bad_usage!("it has no charge; write it as [M+H]+ or [M]+");
        }
        let mut ion = Composition::default();
        ion.add(&molecule.atoms, self.copies);
        for &(heavy, count) in &self.labels {
            if molecule.atoms.is_of_atoms() && molecule.atoms.count(heavy.unlabelled()) < count {
                bad_usage!("the formula has fewer than {count} {} to label", heavy.unlabelled());
            }
            ion.add_atoms(heavy, count * self.copies);
            ion.add_atoms(heavy.unlabelled(), -count * self.copies);
        }
        ion.add(&self.change, 1.0);
        if ion.mass() <= 0.0 {
            bad_usage!("it takes away more than the molecule has");
        }
        Ok(ionized_mz(ion.mass(), charge))
    }

    fn effect(&self) -> (f64, &[(Atom, f64)], &Composition, i64) {
        (self.copies, &self.labels, &self.change, self.charge(0))
    }

    fn read(&mut self, text: &str) -> Result {
        let (mut body, charge) = split_charge(text.trim_end_matches(RADICAL))?;
        self.stated_charge = parse_charge(charge.trim_matches(RADICAL))?;
        // Thermo leaves the molecule out, as in `+H`.
        if !body.starts_with(['+', '-']) {
            self.copies = take_times(&mut body)?;
            if self.copies == 0.0 || !["M", "Cat"].iter().any(|name| take(&mut body, name)) {
                bad_usage!("{FORM}");
            }
            if body == "H" {
                body = "+H";
            }
            self.take_labels(&mut body)?;
        }
        let mut last_term = "";
        while !body.is_empty() {
            let sign = if take(&mut body, "-") { -1.0 } else { f64::from(u8::from(take(&mut body, "+"))) };
            let mut term = take_while(&mut body, |c| c != '+' && c != '-');
            let count = sign * take_times(&mut term)?;
            if count == 0.0 || term.is_empty() {
                bad_usage!("{FORM}");
            }
            self.add_term(term, count)?;
            last_term = if count == 1.0 { term } else { "" };
        }
        self.settle_charge(last_term);
        Ok(())
    }

    fn add_term(&mut self, term: &str, count: f64) -> Result {
        let (atoms, charge) = match TERMS.iter().find(|(names, ..)| names.contains(&term)) {
            Some(&(_, formula, charge)) => (known_atoms(formula, ""), charge),
            None => (parse_atoms(term).at(format_args!("'{term:.40}'"))?, 0),
        };
        self.change.add(&atoms, count);
        self.implied_charge = self.implied_charge.saturating_add(count as i64 * charge);
        Ok(())
    }

    /// Deals with a stated charge that the terms do not give.
    fn settle_charge(&mut self, last_term: &str) {
        let (text, implied) = (&self.text, self.implied_charge);
        match self.stated_charge {
            Some(-1) | None if implied == 0 && ACIDS.contains(&last_term) => {
                self.change.add_atoms(Atom::HYDROGEN, -1.0);
                self.implied_charge = -1;
                self.doubts.push(format!("in the adduct '{text:.80}', {last_term} is taken as the anion, {last_term}-H"));
            }
            Some(stated) if stated.signum() == implied.signum() && stated.abs() < implied.abs() => self.doubts.push(
                format!("the adduct '{text:.80}' is taken with the charge {stated:+} that it states, though its ions add up to {implied:+}"),
            ),
            _ => {}
        }
    }

    /// Takes Skyline's labels, which follow the `M`: `6C13`, `2C13N15`, `3H2`, `4D`, `2C'`, `1.234` or `(-1.234)`.
    fn take_labels(&mut self, body: &mut &str) -> Result {
        let enclosed = closing(body).filter(|_| body.starts_with('('));
        let mut labels;
        (labels, *body) = body.split_at(enclosed.map(|end| end + 1).or(body.find(['+', '-'])).unwrap_or(body.len()));
        if let Some(mass) = WrittenMass::parse(labels.trim_matches(['(', ')'])).filter(|mass| mass.decimals > 0) {
            self.change.add(&Composition::of_mass(mass.value), self.copies);
            return Ok(());
        }
        while !labels.is_empty() {
            let count = take_times(&mut labels)?;
            self.labels.push((take_label(&mut labels)?, count));
        }
        Ok(())
    }
}

/// In `6C132N15` the digits after an element are its isotope, and then the next label's count.
fn take_label(labels: &mut &str) -> Result<Atom> {
    let mut rest = *labels;
    let symbol = take_symbol(&mut rest)?;
    let digits = take_while(&mut { rest }, |c| c.is_ascii_digit());
    for length in 1..=digits.len().min(3) {
        if let Ok(atom) = Atom::new(symbol, take_count(&mut &digits[..length])?) {
            *labels = &rest[length..];
            return Ok(atom);
        }
    }
    let atom = take_atom(labels, None)?;
    if atom.isotope.is_none() {
        bad_usage!("{FORM}, and a label as in [M6C13+H]");
    }
    Ok(atom)
}

/// The terms, and the text of the charge.
fn split_charge(text: &str) -> Result<(&str, &str)> {
    let is_sign = |c: char| c == '+' || c == '-';
    if let Some(end) = closing(text) {
        let (body, charge) = (&text[1..end], &text[end + 1..]);
        if !charge.is_empty() {
            return Ok((body, charge));
        }
        // Skyline's `[M+]`, `[M++]` and `[M-2]` are charges and nothing else.
        let before_size = body.trim_end_matches(|c: char| c.is_ascii_digit());
        let before_sign = before_size.trim_end_matches(is_sign);
        return Ok(if before_sign.len() < before_size.len() { body.split_at(before_sign.len()) } else { (body, "") });
    }
    if let Some(parts) = text.split_once(';') {
        return Ok(parts);
    }
    let body = text.trim_end_matches(is_sign);
    // `M+NH4+` ends in a count, and `M+2H2+` in a charge.
    let last_term = body.rsplit(is_sign).next().unwrap_or_default().trim_start_matches(|c: char| c.is_ascii_digit());
    let is_term = |term: &str| TERMS.iter().any(|(names, ..)| names.contains(&term));
    let has_size = body.len() + 1 == text.len()
        && !is_term(last_term)
        && last_term.strip_suffix(|c: char| c.is_ascii_digit()).is_some_and(is_term);
    Ok(text.split_at(body.len() - usize::from(has_size)))
}

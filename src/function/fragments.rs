//! The m/z of a peptide's backbone fragments.

use super::chemistry::{PROTON, formula_mass, parse_charge, part_mass};
use crate::error::{At, Result, bad_usage, guard};

/// For each series, whether it has the N terminus, and the formulas that it has gained and lost against the peptide
/// of the same residues. `z` is the radical z+1 that ETD and ECD give.
const SERIES: [(char, bool, Option<&str>, Option<&str>); 6] = [
    ('a', true, None, Some("CH2O2")),
    ('b', true, None, Some("H2O")),
    ('c', true, Some("NH"), Some("O")),
    ('x', false, Some("CO"), Some("H2")),
    ('y', false, None, None),
    ('z', false, None, Some("NH2")),
];

/// A fragment as it is written: `y5`, `b3-H2O` or `y7++`.
pub(crate) struct Ion {
    has_n_terminus: bool,
    residues: usize,
    /// Its mass less that of the peptide of the same residues.
    shift: f64,
    /// The charge, if the text has one.
    pub(crate) charge: Option<i64>,
}

impl Ion {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        Self::read(text.trim()).at(format_args!("the ion '{text:.40}'"))
    }

    fn read(text: &str) -> Result<Self> {
        let letter = text.chars().next().unwrap_or_default().to_ascii_lowercase();
        let Some(&(_, has_n_terminus, gained, lost)) = SERIES.iter().find(|series| series.0 == letter) else {
            bad_usage!("write it as a, b, c, x, y or z and a number, as in y5 or b3-H2O");
        };
        let (number, rest) =
            text[1..].split_at(text[1..].find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len() - 1));
        let Ok(residues @ 1..) = number.parse() else { bad_usage!("it needs a number of residues, as in y5") };
        let mut shift = gained.map_or(Ok(0.0), formula_mass)? - lost.map_or(Ok(0.0), formula_mass)?;
        let mut rest = rest.trim_start();
        while let Some(loss) = rest.strip_prefix('-').filter(|loss| loss.starts_with(|c: char| c.is_ascii_uppercase()))
        {
            let (formula, after) = loss.split_at(loss.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(loss.len()));
            shift -= formula_mass(formula)?;
            rest = after.trim_start();
        }
        let charge = match rest.strip_prefix('^').and_then(|digits| digits.parse::<u8>().ok()) {
            Some(charge) => Some(charge.into()),
            None => parse_charge(rest.trim_matches(['^', '(', ')']))?.map(|charge| charge as i64),
        };
        Ok(Self { has_n_terminus, residues, shift, charge })
    }

    pub(crate) fn mz(&self, sequence: &str, charge: i64) -> Result<f64> {
        if charge == 0 {
            bad_usage!("the charge cannot be 0");
        }
        if self.charge.is_some_and(|stated| stated != charge) {
            bad_usage!("the ion states another charge than {charge}");
        }
        let mass = guard(|| part_mass(sequence.trim(), self.residues, self.has_n_terminus));
        let mass = mass.at(format_args!("the peptide '{sequence:.80}'"))?;
        Ok((mass + self.shift + charge as f64 * PROTON) / (charge as f64).abs())
    }
}

//! Expressions, and the masses of formulas and peptides in them.

use nom::Parser;
use nom::bytes::complete::take_while1;
use nom::character::complete::{alpha1, multispace0};
use nom::combinator::opt;
use nom::number::complete::recognize_float;
use nom::sequence::terminated;

use super::tokens::{Parsed, expect, one_of, refuse, required, word};
use crate::base::error::{Result, bad_usage};
use crate::method::mass::{PROTON, Peptide, formula_mass};
use crate::question::massql::expression::{Expression, Operator};

const MOST_PARENTHESES: usize = 16;
const MOST_OPERATORS: usize = 64;
const SIGNS: &[(&str, Operator)] = &[("+", Operator::Add), ("-", Operator::Subtract)];
const FACTORS: &[(&str, Operator)] = &[("*", Operator::Multiply), ("/", Operator::Divide)];
/// What each kind of ion has gained and lost, against its residues and a water.
const IONS: &[(&str, [&str; 2])] = &[
    ("a", ["", "CH2O2"]),
    ("b", ["", "H2O"]),
    ("c", ["NH3", "H2O"]),
    ("x", ["CO2", "H2O"]),
    ("y", ["", ""]),
    ("z", ["", "NH3"]),
];

/// An expression in which X and Y may stand.
pub(super) fn expression(text: &str) -> Parsed<'_, Expression> {
    match sum(text, 0)? {
        (_, Expression::Number(number)) if !number.is_finite() => refuse(text, "this is no finite number"),
        parsed => Ok(parsed),
    }
}

/// An expression in which X may stand.
pub(super) fn mass(text: &str) -> Parsed<'_, Expression> {
    let (rest, value) = expression(text)?;
    if value.uses(&Expression::Y) {
        return refuse(text, "Y is an intensity, and can stand only in INTENSITYMATCH");
    }
    Ok((rest, value))
}

pub(super) fn number(text: &str) -> Parsed<'_, f64> {
    match expression(text)? {
        (rest, Expression::Number(number)) => Ok((rest, number)),
        _ => refuse(text, "X and Y cannot stand here; write a number"),
    }
}

fn sum(text: &str, depth: usize) -> Parsed<'_, Expression> {
    chain(text, SIGNS, |text| chain(text, FACTORS, |text| signed(text, depth)))
}

/// Operands with `operators` between them, from left to right.
fn chain<'a>(
    text: &'a str,
    operators: &'static [(&'static str, Operator)],
    operand: impl Fn(&'a str) -> Parsed<'a, Expression>,
) -> Parsed<'a, Expression> {
    let (mut rest, mut left) = operand(text)?;
    for _ in 0..=MOST_OPERATORS {
        let (after, Some(operator)) = opt(one_of(operators)).parse(rest)? else { return Ok((rest, left)) };
        let (after, right) = operand(after)?;
        (rest, left) = (after, Expression::combine(left, operator, right));
    }
    refuse(text, format!("an expression may have at most {MOST_OPERATORS} operators in a row"))
}

fn signed(text: &str, depth: usize) -> Parsed<'_, Expression> {
    let (rest, sign) = opt(one_of(SIGNS)).parse(text)?;
    let (rest, value) = factor(rest, depth)?;
    let is_negated = sign == Some(Operator::Subtract);
    Ok((
        rest,
        if is_negated { Expression::combine(Expression::Number(-1.0), Operator::Multiply, value) } else { value },
    ))
}

fn factor(text: &str, depth: usize) -> Parsed<'_, Expression> {
    if let Ok((inside, _)) = word("(").parse(text) {
        if depth == MOST_PARENTHESES {
            return refuse(text, format!("parentheses may be at most {MOST_PARENTHESES} deep"));
        }
        return terminated(|text| sum(text, depth + 1), required(")")).parse(inside);
    }
    if let Ok((rest, is_x)) = one_of(&[("X", true), ("Y", false)]).parse(text) {
        return Ok((rest, if is_x { Expression::X } else { Expression::Y }));
    }
    if let (rest, Some(mass)) = opt(chemical_mass).parse(text)? {
        return Ok((rest, Expression::Number(mass)));
    }
    let digits: Parsed<&str> = terminated(recognize_float, multispace0).parse(text);
    match digits.ok().and_then(|(rest, digits)| Some((rest, digits.parse().ok()?))) {
        Some((rest, number)) => Ok((rest, Expression::Number(number))),
        None => refuse(text, "expected a number, X, formula(), aminoaciddelta() or peptide()"),
    }
}

#[derive(Clone, Copy)]
enum Chemical {
    Formula,
    Residues,
    Peptide,
}

fn chemical_mass(text: &str) -> Parsed<'_, f64> {
    let kinds =
        &[("formula", Chemical::Formula), ("aminoaciddelta", Chemical::Residues), ("peptide", Chemical::Peptide)];
    let (inside, kind) = terminated(one_of(kinds), required("(")).parse(text)?;
    let mut sequence = expect("amino acids in their one-letter codes", terminated(alpha1, multispace0));
    let (rest, mass) = match kind {
        Chemical::Formula => {
            let formula = take_while1(|c: char| c.is_ascii_alphanumeric() || "[]".contains(c));
            expect("a formula", terminated(formula, multispace0)).map(formula_mass).parse(inside)?
        }
        Chemical::Residues => sequence.map(|sequence| neutral_mass(sequence, ["", "H2O"])).parse(inside)?,
        Chemical::Peptide => {
            let (rest, sequence) = sequence.parse(inside)?;
            let (rest, (.., charge)) = (required(","), required("charge"), required("="), whole_charge).parse(rest)?;
            let ion = expect("a, b, c, x, y or z", one_of(IONS));
            let (rest, (.., change)) = (required(","), required("ion"), required("="), ion).parse(rest)?;
            (rest, neutral_mass(sequence, change).map(|mass| (mass + charge * PROTON) / charge))
        }
    };
    match mass {
        Ok(mass) => required(")").map(|_| mass).parse(rest),
        Err(error) => refuse(inside, error.to_string()),
    }
}

fn whole_charge(text: &str) -> Parsed<'_, f64> {
    match terminated(nom::character::complete::u8, multispace0).parse(text) {
        Parsed::Ok((rest, charge)) if charge > 0 => Ok((rest, charge.into())),
        _ => refuse(text, "expected a charge of 1 or more"),
    }
}

/// Of a peptide that has gained one formula and lost another.
fn neutral_mass(sequence: &str, [gain, loss]: [&str; 2]) -> Result<f64> {
    if let Some(letter) = sequence.chars().find(|letter| "BXZ".contains(letter.to_ascii_uppercase())) {
        bad_usage!("'{letter}' is no amino acid with one mass");
    }
    let mass = |formula: &str| if formula.is_empty() { Ok(0.0) } else { formula_mass(formula) };
    Ok(Peptide::parse(&sequence.to_ascii_uppercase())?.mass() + mass(gain)? - mass(loss)?)
}

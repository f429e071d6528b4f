//! m/z from formulas and peptides, errors in ppm, and windows.

use datafusion::arrow::array::BooleanArray;
use datafusion::arrow::datatypes::DataType;
use datafusion::logical_expr::{Expr, lit};

use super::arguments::Accepts::{Integer, Number, Text};
use super::chemistry::{formula_mz, peptide_mz};
use super::definition::{Definition, Returns};
use super::fragments::Ion;
use crate::tolerance::{ppm_ends, ppm_window};

const DOUBLE: Returns = Returns::Simple(&DataType::Float64);

pub(super) const FUNCTIONS: &[Definition] = &[
    Definition {
        name: "within_ppm",
        parameters: &[Number.named("mz"), Number.named("target"), Number.named("ppm")],
        returns: Returns::Condition(as_between),
        about: "`mz BETWEEN target * (1 - ppm / 1e6) AND target * (1 + ppm / 1e6)`. It is planned as that, and prunes as that does.",
        example: ["within_ppm(464.2520, 464.2504, 10)", "true"],
        run: |args| {
            args.give::<_, BooleanArray>(|row| {
                let [mz, target, ppm] = [0, 1, 2].map(|at| args.number(at, row));
                let (low, high) = ppm_window(target, ppm);
                Ok(Some(mz.total_cmp(&low).is_ge() && mz.total_cmp(&high).is_le()))
            })
        },
    },
    Definition {
        name: "ppm_error",
        parameters: &[Number.named("observed"), Number.named("expected")],
        returns: DOUBLE,
        about: "The signed error in parts per million: `(observed - expected) / expected * 1e6`.",
        example: ["round(ppm_error(464.2520, 464.2504), 2)", "3.45"],
        run: |args| args.give_number(|row| Ok((args.number(0, row) - args.number(1, row)) / args.number(1, row) * 1e6)),
    },
    Definition {
        name: "formula_mz",
        parameters: &[Text.named("formula"), Text.named("adduct")],
        returns: DOUBLE,
        about: "The monoisotopic m/z of an ion, electrons counted. A formula may have parentheses, `D`, and isotopes as `[13C]6` or \
                `[13C6]`. An adduct is written as `[M+H]+`, `[M-H]-`, `[2M+Na]+`, `[M+2H]2+` or `[M+H-H2O]+`, and may use ACN, FA, \
                HAc, TFA, MeOH, IPA and DMSO. The charge may be left out where common ions imply it, as in `M+H`.",
        example: ["round(formula_mz('C8H10N4O2', '[M+H]+'), 5)", "195.08765"],
        run: |args| args.give_number(|row| formula_mz(args.text(0, row), args.text(1, row))),
    },
    Definition {
        name: "peptide_mz",
        parameters: &[Text.named("sequence"), Integer.named("charge")],
        returns: DOUBLE,
        about: "The monoisotopic m/z of a ProForma peptide that gained or lost `charge` protons. Modifications may be masses, \
                formulas, or names and accessions from Unimod, PSI-MOD, XL-MOD and RESID, as in `EM[Oxidation]EVES[+79.96633]PEK`.",
        example: ["round(peptide_mz('YLYEIAR', 2), 5)", "464.25036"],
        run: |args| args.give_number(|row| peptide_mz(args.text(0, row), args.integer(1, row))),
    },
    Definition {
        name: "fragment_mz",
        parameters: &[Text.named("sequence"), Text.named("ion"), Integer.named("charge")],
        returns: DOUBLE,
        about: "The monoisotopic m/z of a fragment of a ProForma peptide. The ion is `a`, `b`, `c`, `x`, `y` or `z` and its number \
                of residues, then any neutral losses, as in `b3-H2O`. `z` is the radical z+1 that ETD gives.",
        example: ["round(fragment_mz('YLYEIAR', 'y5', 1), 5)", "651.34605"],
        run: |args| args.give_number(|row| Ion::parse(args.text(1, row))?.mz(args.text(0, row), args.integer(2, row))),
    },
];

fn as_between(args: Vec<Expr>) -> Option<Expr> {
    let [mz, target, ppm] = <[Expr; 3]>::try_from(args).ok()?;
    let (low, high) = ppm_ends(target, ppm, lit);
    Some(mz.clone().gt_eq(low).and(mz.lt_eq(high)))
}

//! m/z from formulas and peptides, errors in ppm, and windows.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, BooleanArray, Float64Array, Int64Array, StringArray};
use datafusion::arrow::datatypes::DataType;
use datafusion::logical_expr::{Expr, lit};

use super::arguments::Accepts::{Integer, Number, Text};
use super::arguments::{Arguments, Parameter};
use super::definition::{Definition, Returns};
use crate::base::error::{Result, bad_usage};
use crate::method::mass::{Adduct, Fragment, Ion, Molecule, Peptide};
use crate::method::tolerance::{ppm_ends, ppm_window};

const OF_FORMULA: &[Parameter] = &[Text.named("formula"), Text.optional("adduct")];
const OF_PEPTIDE: &[Parameter] = &[Text.named("sequence"), Integer.named("charge")];
const OF_FRAGMENT: &[Parameter] = &[Text.named("sequence"), Text.named("ion"), Integer.named("charge")];
const OF_SERIES: &[Parameter] = &[Text.named("sequence"), Text.optional("series"), Integer.optional("max_charge")];

const FRAGMENTS: Returns =
    Returns::Records(&[("ion", &DataType::Utf8), ("charge", &DataType::Int64), ("mz", &DataType::Float64)]);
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
        parameters: OF_FORMULA,
        returns: DOUBLE,
        about: "The monoisotopic m/z of an ion, electrons counted, from a [formula and an adduct](notations.md#formulas) such as \
                `[M+H]+`, `[2M+Na]+` or `[M+H-H2O]+`. A formula that has its charge, such as `C7H16NO2+`, needs no adduct.",
        example: ["round(formula_mz('C8H10N4O2', '[M+H]+'), 5)", "195.08765"],
        run: |args| give_mz(args, formula_mz, OnFault::Fail),
    },
    Definition {
        name: "peptide_mz",
        parameters: OF_PEPTIDE,
        returns: DOUBLE,
        about: "The monoisotopic m/z of a peptide that gained or lost `charge` protons. It is in ProForma, as \
                `EM[Oxidation]EVES[+79.96633]PEK`, or in [a search engine's notation](notations.md#peptides).",
        example: ["round(peptide_mz('YLYEIAR', 2), 5)", "464.25036"],
        run: |args| give_mz(args, peptide_mz, OnFault::Fail),
    },
    Definition {
        name: "fragment_mz",
        parameters: OF_FRAGMENT,
        returns: DOUBLE,
        about: "The monoisotopic m/z of a peptide's [fragment](notations.md#fragments). The ion is `a`, `b`, `c`, `x`, `y` or `z` \
                and its number of residues, then any neutral losses, as in `b3-H2O`. `z` is the radical z+1 that ETD gives.",
        example: ["round(fragment_mz('YLYEIAR', 'y5', 1), 5)", "651.34605"],
        run: |args| give_mz(args, fragment_mz, OnFault::Fail),
    },
    Definition {
        name: "peptide_fragments",
        parameters: OF_SERIES,
        returns: FRAGMENTS,
        about: "All of a peptide's fragments, as a list of structs with `ion`, `charge` and `mz`, which is that of \
                `fragment_mz`. `series` has their letters, by default `'by'`. Charges go from 1 to `max_charge`, by default 1. A NULL argument gives NULL.",
        example: ["peptide_fragments('YLYEIAR', 'y', 1)[5]['ion']", "y5"],
        run: |args| give_fragments(args, OnFault::Fail),
    },
    Definition {
        name: "try_formula_mz",
        parameters: OF_FORMULA,
        returns: DOUBLE,
        about: "As `formula_mz`, with NULL in place of an error.",
        example: ["try_formula_mz('C8H10N4O2', 'protonated') IS NULL", "true"],
        run: |args| give_mz(args, formula_mz, OnFault::Null),
    },
    Definition {
        name: "try_peptide_mz",
        parameters: OF_PEPTIDE,
        returns: DOUBLE,
        about: "As `peptide_mz`, with NULL in place of an error, so that one bad row does not end a join.",
        example: ["try_peptide_mz('PEPM(Shiny)TIDEK', 2) IS NULL", "true"],
        run: |args| give_mz(args, peptide_mz, OnFault::Null),
    },
    Definition {
        name: "try_fragment_mz",
        parameters: OF_FRAGMENT,
        returns: DOUBLE,
        about: "As `fragment_mz`, with NULL in place of an error, as for an ion that is longer than its peptide.",
        example: ["try_fragment_mz('AMK', 'y5', 1) IS NULL", "true"],
        run: |args| give_mz(args, fragment_mz, OnFault::Null),
    },
    Definition {
        name: "try_peptide_fragments",
        parameters: OF_SERIES,
        returns: FRAGMENTS,
        about: "As `peptide_fragments`, with NULL for a peptide that is not understood.",
        example: ["try_peptide_fragments('PEPM(Shiny)TIDEK') IS NULL", "true"],
        run: |args| give_fragments(args, OnFault::Null),
    },
];

/// What a row that is not understood gives.
#[derive(Clone, Copy, PartialEq)]
enum OnFault {
    Fail,
    Null,
}

/// An m/z, and what was assumed for it.
type Reading = Option<(f64, Vec<String>)>;

impl OnFault {
    fn applied<T>(self, reading: Result<Option<T>>) -> Result<Option<T>> {
        reading.or_else(|fault| if self == Self::Null { Ok(None) } else { Err(fault) })
    }
}

/// What was assumed for the rows of a batch.
#[derive(Default)]
struct Doubts(Vec<String>);

impl Doubts {
    fn add(&mut self, doubts: Vec<String>) {
        /// An open search has another mass in each row.
        const MOST_WARNINGS: usize = 5;
        for doubt in doubts {
            if self.0.len() < MOST_WARNINGS && !self.0.contains(&doubt) {
                self.0.push(doubt);
            }
        }
    }

    fn warn(self, args: &Arguments) {
        self.0.into_iter().for_each(|doubt| args.warn(doubt));
    }
}

fn give_mz(args: &Arguments, read: fn(&Arguments, usize) -> Result<Reading>, on_fault: OnFault) -> Result<ArrayRef> {
    let mut doubts = Doubts::default();
    let values = args.give::<_, Float64Array>(|row| {
        let Some((mz, own)) = on_fault.applied(read(args, row))? else { return Ok(None) };
        doubts.add(own);
        Ok(Some(mz))
    })?;
    doubts.warn(args);
    Ok(values)
}

fn give_fragments(args: &Arguments, on_fault: OnFault) -> Result<ArrayRef> {
    let mut doubts = Doubts::default();
    let mut all: Vec<Fragment> = Vec::new();
    let rows = args.each_row(|row| {
        if (1..args.count()).any(|at| !args.has(at, row)) {
            return Ok(None);
        }
        let series = Ion::series(if args.has(1, row) { args.text(1, row) } else { "by" })?;
        let max_charge = if args.has(2, row) { args.integer(2, row) } else { 1 };
        let read = Peptide::parse(args.text(0, row))
            .and_then(|peptide| Ok(Some((Fragment::all(&peptide, &series, max_charge)?, peptide.doubts))));
        let Some((fragments, own)) = on_fault.applied(read)? else { return Ok(None) };
        doubts.add(own);
        all.extend(fragments);
        Ok(Some(all.len()))
    })?;
    doubts.warn(args);
    let columns: [ArrayRef; 3] = [
        Arc::new(StringArray::from_iter_values(all.iter().map(|fragment| &fragment.ion))),
        Arc::new(Int64Array::from_iter_values(all.iter().map(|fragment| fragment.charge))),
        Arc::new(Float64Array::from_iter_values(all.iter().map(|fragment| fragment.mz))),
    ];
    rows.of_records(["ion", "charge", "mz"], columns)
}

fn formula_mz(args: &Arguments, row: usize) -> Result<Reading> {
    if args.count() > 1 && !args.has(1, row) {
        return Ok(None);
    }
    let molecule = Molecule::parse(args.text(0, row))?;
    let stated = args.has(1, row).then(|| args.text(1, row)).filter(|text| !text.trim().is_empty());
    let Some(adduct) = stated.map(Adduct::parse).transpose()?.or_else(|| molecule.own_adduct()) else {
        bad_usage!("the formula '{:.80}' has no charge, and needs an adduct such as [M+H]+", args.text(0, row));
    };
    Ok(Some((adduct.mz(&molecule)?, adduct.doubts)))
}

fn peptide_mz(args: &Arguments, row: usize) -> Result<Reading> {
    let peptide = Peptide::parse(args.text(0, row))?;
    Ok(Some((peptide.mz(args.integer(1, row))?, peptide.doubts)))
}

fn fragment_mz(args: &Arguments, row: usize) -> Result<Reading> {
    let ion = Ion::parse(args.text(1, row))?;
    let peptide = Peptide::parse(args.text(0, row))?;
    Ok(Some((ion.mz(&peptide, args.integer(2, row))?, peptide.doubts)))
}

fn as_between(args: Vec<Expr>) -> Option<Expr> {
    let [mz, target, ppm] = <[Expr; 3]>::try_from(args).ok()?;
    let (low, high) = ppm_ends(target, ppm, lit);
    Some(mz.clone().gt_eq(low).and(mz.lt_eq(high)))
}

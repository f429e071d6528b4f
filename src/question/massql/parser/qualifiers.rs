//! What follows a condition after colons.

use nom::Parser;
use nom::sequence::preceded;

use super::arithmetic::{expression, number};
use super::tokens::{Fault, Parsed, expect, one_of, pair, refuse, required, word};
use crate::question::massql::expression::Expression;
use crate::question::massql::query::{
    Bounds, Comparison, Field, IntensityTest, MassCondition, Measure, Qualifiers, Reach, Values,
};

#[derive(Clone, Copy)]
enum Name {
    Ppm,
    Da,
    Intensity(Measure),
    Match,
    MatchPercent,
    Reference,
    Excluded,
    Defect,
    Cardinality,
    OtherScan,
}

/// A name comes before those that it begins with.
const NAMES: &[(&str, Name)] = &[
    ("TOLERANCEPPM", Name::Ppm),
    ("TOLERANCEMZ", Name::Da),
    ("INTENSITYVALUE", Name::Intensity(Measure::Intensity)),
    ("INTENSITYPERCENT", Name::Intensity(Measure::ShareOfHighest)),
    ("INTENSITYTICPERCENT", Name::Intensity(Measure::ShareOfSum)),
    ("INTENSITYMATCHPERCENT", Name::MatchPercent),
    ("INTENSITYMATCHREFERENCE", Name::Reference),
    ("INTENSITYMATCH", Name::Match),
    ("EXCLUDED", Name::Excluded),
    ("MASSDEFECT", Name::Defect),
    ("CARDINALITY", Name::Cardinality),
    ("MATCHCOUNT", Name::Cardinality),
    ("OTHERSCAN", Name::OtherScan),
];
const COMPARISONS: &[(&str, Comparison)] =
    &[(">=", Comparison::AtLeast), ("=", Comparison::AtLeast), (">", Comparison::Above), ("<", Comparison::Below)];

pub(super) fn bounds<'a>(function: &'static str) -> impl Parser<&'a str, Output = Bounds, Error = Fault> {
    pair([function, "min", "max"], number).map(|(min, max)| Bounds { min, max })
}

pub(super) fn qualifiers(mut text: &str) -> Parsed<'_, Qualifiers> {
    let mut all = Qualifiers::default();
    while let Ok((rest, _)) = word(":").parse(text) {
        text = qualifier(rest, &mut all)?.0;
    }
    Ok((text, all))
}

fn qualifier<'a>(text: &'a str, all: &mut Qualifiers) -> Parsed<'a, ()> {
    let (rest, name) = expect("a qualifier, such as TOLERANCEPPM or INTENSITYPERCENT", one_of(NAMES)).parse(text)?;
    match name {
        Name::Ppm => set_once(text, rest, not_negative, &mut all.ppm),
        Name::Da => set_once(text, rest, not_negative, &mut all.da),
        Name::Match => set_once(text, rest, expression, &mut all.expected),
        Name::MatchPercent => set_once(text, rest, not_negative, &mut all.match_percent),
        Name::Defect => set_once(text, rest, bounds("massdefect"), &mut all.defect),
        Name::Cardinality => set_once(text, rest, bounds("range"), &mut all.cardinality),
        Name::OtherScan => {
            let reach = pair(["rtrange", "left", "right"], number).map(|(before, after)| Reach { before, after });
            set_once(text, rest, reach, &mut all.other_scans)
        }
        Name::Intensity(measure) => {
            let (rest, (comparison, limit)) = (expect("'=', '>' or '<'", one_of(COMPARISONS)), number).parse(rest)?;
            let limit = if measure == Measure::Intensity { limit } else { limit / 100.0 };
            all.intensity.push(IntensityTest { measure, comparison, limit });
            Ok((rest, ()))
        }
        Name::Reference => {
            all.is_reference = true;
            Ok((rest, ()))
        }
        Name::Excluded => {
            all.is_excluded = true;
            Ok((rest, ()))
        }
    }
}

fn not_negative(text: &str) -> Parsed<'_, f64> {
    match number(text)? {
        (_, ..0.0) => refuse(text, "a tolerance cannot be negative"),
        parsed => Ok(parsed),
    }
}

/// Reads `=` and a value from `rest`, for the qualifier whose name begins `text`.
fn set_once<'a, T: PartialEq>(
    text: &'a str,
    rest: &'a str,
    value: impl Parser<&'a str, Output = T, Error = Fault>,
    slot: &mut Option<T>,
) -> Parsed<'a, ()> {
    let name = text[..text.len() - rest.len()].trim();
    // The reference takes `TOLERANCEPPM<5` for `TOLERANCEPPM=5`, which is what it means.
    let (rest, value) = preceded(word("<").or(required("=")), value).parse(rest)?;
    if slot.as_ref().is_some_and(|earlier| *earlier != value) {
        return refuse(text, format!("{name} is given twice, with different values"));
    }
    *slot = Some(value);
    Ok((rest, ()))
}

/// Why the qualifiers of `condition` make no sense together.
pub(super) fn conflict(condition: &MassCondition, is_filter: bool) -> Option<&'static str> {
    let all = &condition.qualifiers;
    let compares = all.expected.is_some() || all.match_percent.is_some() || all.is_reference;
    if condition.field == Field::Precursor && compares {
        Some("MS2PREC has no intensity, so it takes no INTENSITYMATCH; ask for the ion with MS1MZ")
    } else if is_filter
        && condition.field != Field::Precursor
        && (compares || all.cardinality.is_some() || all.other_scans.is_some())
    {
        Some("INTENSITYMATCH, CARDINALITY and OTHERSCAN choose spectra, so they belong in WHERE and not in FILTER")
    } else if all.other_scans.is_some() && (condition.field != Field::Ms1Mz || matches!(condition.values, Values::Any))
    {
        Some("OTHERSCAN goes only with MS1MZ and a mass")
    } else if all.other_scans.is_some() && compares {
        Some("OTHERSCAN cannot go with INTENSITYMATCH, which compares peaks of one spectrum")
    } else if all.is_reference
        && all.expected.as_ref().is_some_and(|expected| ![Expression::X, Expression::Y].contains(expected))
    {
        Some("INTENSITYMATCHREFERENCE names an intensity, so its INTENSITYMATCH must be Y or X alone")
    } else if !all.is_reference && all.expected.is_some() && all.match_percent.is_none() {
        Some("INTENSITYMATCH needs INTENSITYMATCHPERCENT, or else INTENSITYMATCHREFERENCE")
    } else if all.expected.is_none() && all.match_percent.is_some() {
        Some("INTENSITYMATCHPERCENT needs INTENSITYMATCH")
    } else {
        None
    }
}

/// Published queries give `MS2PREC` an intensity, which the reference passes over. Returns a warning if so.
pub(super) fn drop_intensity_of_precursor(condition: &mut MassCondition) -> Option<&'static str> {
    let had_one =
        condition.field == Field::Precursor && !std::mem::take(&mut condition.qualifiers.intensity).is_empty();
    had_one.then_some(
        "MassQL: MS2PREC has no intensity, so its INTENSITY qualifier is ignored; ask for the ion with MS1MZ",
    )
}

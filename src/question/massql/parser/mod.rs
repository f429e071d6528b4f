//! From the text of a query to a [`Query`]. What could not be applied is refused here, with its place.

mod arithmetic;
mod qualifiers;
mod tokens;

use nom::Parser;
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::{delimited, preceded, terminated};

use self::arithmetic::{mass, number};
use self::qualifiers::{bounds, conflict, drop_intensity_of_precursor, qualifiers};
use self::tokens::{Fault, Parsed, expect, one_of, pair, refuse, required, word};
use super::expression::Expression;
use super::query::{Field, Function, Level, MassCondition, Mobility, Query, ScanCondition, Values};
use crate::base::error::{Error, Result, bad_usage};

const MOST_BYTES: usize = 1 << 20;
const MOST_SUBQUERY_DEPTH: usize = 4;
const LEVELS: &[(&str, Level)] = &[("MS1DATA", Level::Ms1), ("MS2DATA", Level::Ms2)];
const FUNCTIONS: &[(&str, Function)] = &[
    ("scaninfo", Function::ScanInfo),
    ("scannum", Function::ScanNumber),
    ("scansum", Function::ScanSum),
    ("scanmaxint", Function::ScanMaxIntensity),
    ("scanmz", Function::ScanMz),
    ("scanrangesum", Function::ScanRangeSum),
];

#[derive(Clone, Copy)]
enum Subject {
    Mass(Field),
    Limit(fn(f64) -> ScanCondition),
    Polarity,
    Charge,
    Mobility,
    X,
}

const SUBJECTS: &[(&str, Subject)] = &[
    ("MS1MZ", Subject::Mass(Field::Ms1Mz)),
    ("MS2PROD", Subject::Mass(Field::Product)),
    ("MS2MZ", Subject::Mass(Field::Product)),
    ("MS2PREC", Subject::Mass(Field::Precursor)),
    ("MS2NL", Subject::Mass(Field::Loss)),
    ("RTMIN", Subject::Limit(ScanCondition::TimeAfter)),
    ("RTMAX", Subject::Limit(ScanCondition::TimeBefore)),
    ("SCANMIN", Subject::Limit(ScanCondition::ScanFrom)),
    ("SCANMAX", Subject::Limit(ScanCondition::ScanTo)),
    ("POLARITY", Subject::Polarity),
    ("CHARGE", Subject::Charge),
    ("MOBILITY", Subject::Mobility),
    ("X", Subject::X),
];

/// The queries of `text`, which has `|||` between them.
pub(super) fn parse(text: &str) -> Result<Vec<Query>> {
    if text.len() > MOST_BYTES {
        bad_usage!("a MassQL query may have at most {MOST_BYTES} bytes, and this has {}", text.len());
    }
    let plain = without_comments(text);
    let mut rest = plain.trim_start();
    let mut queries = Vec::new();
    loop {
        let (after, query) = query(rest, 0).map_err(|fault| located(text, fault))?;
        queries.push(query);
        rest = word("|||").parse(after).map_or(after, |(rest, _)| rest);
        if rest.is_empty() {
            return Ok(queries);
        }
        if rest.len() == after.len() {
            let message = match word("OR").parse(rest) {
                Ok(_) => "OR stands only between masses, in parentheses, as in MS2PROD=(100 OR 200)",
                Err(_) => "expected WHERE, AND, FILTER or the end of the query",
            };
            return Err(located(text, nom::Err::Failure(Fault { rest: rest.len(), message: message.to_owned() })));
        }
    }
}

/// Comments and unusual spaces become as many bytes of blanks, so that places stay.
fn without_comments(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    let mut is_comment = false;
    for letter in text.chars() {
        is_comment = letter == '#' || (is_comment && letter != '\n' && letter != '\r');
        if is_comment || letter.is_whitespace() || letter == '\u{feff}' {
            plain.extend(std::iter::repeat_n(' ', letter.len_utf8()));
        } else {
            plain.push(letter);
        }
    }
    plain
}

/// The message, and under it the line with a mark at the place.
fn located(text: &str, fault: nom::Err<Fault>) -> Error {
    /// So many letters are shown to either side.
    const SHOWN: usize = 60;
    let (nom::Err::Error(fault) | nom::Err::Failure(fault)) = fault else {
        return Error::Usage("the MassQL query ends too early".to_owned());
    };
    let (before, after) = text.split_at(text.floor_char_boundary(text.len() - fault.rest));
    let line = before.matches('\n').count() + 1;
    let before = before.rsplit(['\n', '\r']).next().unwrap_or_default();
    let column = before.chars().count() + 1;
    let before = before.chars().skip(column.saturating_sub(SHOWN));
    let mark = " ".repeat(before.clone().count());
    let after = after.chars().take_while(|letter| !matches!(letter, '\n' | '\r')).take(SHOWN);
    let shown: String = before.chain(after).map(|letter| if letter.is_control() { ' ' } else { letter }).collect();
    Error::Usage(format!("MassQL, line {line}, column {column}: {}\n  {shown}\n  {mark}^", fault.message))
}

fn query(text: &str, depth: usize) -> Parsed<'_, Query> {
    let (mut rest, (function, level, bin_width)) = preceded(required("QUERY"), head).parse(text)?;
    let mut query = Query {
        function,
        level,
        scan_conditions: Vec::new(),
        conditions: Vec::new(),
        filters: Vec::new(),
        x_ranges: Vec::new(),
        x_defects: Vec::new(),
        warnings: Vec::new(),
    };
    if bin_width.is_some_and(|width| width != 0.1) {
        query.warnings.push("MassQL's TOLERANCE has no effect: scanrangesum bins at 0.1 m/z, as the reference does");
    }
    for (keyword, is_filter) in [("WHERE", false), ("FILTER", true)] {
        let Ok((after, _)) = word(keyword).parse(rest) else { continue };
        rest = condition(after, &mut query, is_filter, depth)?.0;
        while let (after, and) = opt(word("AND")).parse(rest)?
            && (and.is_some() || one_of(SUBJECTS).parse(after).is_ok())
        {
            rest = condition(after, &mut query, is_filter, depth)?.0;
        }
    }
    match name_second_reference(&mut query).or_else(|| unbound_variable(&query)) {
        Some(reason) => refuse(text, reason),
        None => Ok((rest, query)),
    }
}

fn head(text: &str) -> Parsed<'_, (Function, Level, Option<f64>)> {
    if let Ok((rest, level)) = one_of(LEVELS).parse(text) {
        return Ok((rest, (Function::Peaks, level, None)));
    }
    let function = expect("MS1DATA, MS2DATA or a function of them, such as scaninfo(MS2DATA)", one_of(FUNCTIONS));
    let (rest, (function, _, level)) =
        (function, required("("), expect("MS1DATA or MS2DATA", one_of(LEVELS))).parse(text)?;
    let (rest, width) = opt(preceded((word(","), required("TOLERANCE"), required("=")), number)).parse(rest)?;
    required(")").map(|_| (function, level, width)).parse(rest)
}

/// Where a reference calls its intensity X, that is no mass: the ratios that name it become ratios to a second Y.
fn name_second_reference(query: &mut Query) -> Option<&'static str> {
    let defines_x = |own: &MassCondition| own.qualifiers.is_reference && own.qualifiers.expected == Some(Expression::X);
    if !query.conditions.iter().any(defines_x) {
        return None;
    }
    for qualifiers in query.conditions.iter_mut().map(|condition| &mut condition.qualifiers) {
        if let Some(expected) = qualifiers.expected.as_mut().filter(|expected| expected.uses(&Expression::X)) {
            if expected.uses(&Expression::Y) {
                return Some("an INTENSITYMATCH can name one reference, X or Y, and not both");
            }
            expected.rename_x_to_y();
            qualifiers.is_of_second_reference = true;
        }
    }
    None
}

fn unbound_variable(query: &Query) -> Option<&'static str> {
    let lacks_y = |condition: &MassCondition| {
        let uses_y = condition.qualifiers.expected.as_ref().is_some_and(|expected| expected.uses(&Expression::Y));
        uses_y && query.reference(condition).is_none()
    };
    let names_x = query.uses_x() || !query.x_ranges.is_empty() || !query.x_defects.is_empty();
    if names_x && !query.conditions_and_filters().any(MassCondition::gives_x) {
        Some("X has no values to take: one condition must have X alone as its mass, as in MS2PREC=X")
    } else if query.conditions.iter().any(lacks_y) {
        Some("INTENSITYMATCH names Y, but no condition of the same MS level has INTENSITYMATCHREFERENCE")
    } else {
        None
    }
}

/// Adds one condition to `query`. In `FILTER`, one that is about whole spectra works as in `WHERE`.
fn condition<'a>(text: &'a str, query: &mut Query, is_filter: bool, depth: usize) -> Parsed<'a, ()> {
    let subject = expect("a condition, such as MS2PROD, MS2PREC, MS2NL, MS1MZ or RTMIN", one_of(SUBJECTS));
    let (value, subject) = terminated(subject, required("=")).parse(text)?;
    let name = text.split(|letter: char| !letter.is_ascii_alphanumeric()).next().unwrap_or_default();
    let (rest, scan_condition) = match subject {
        Subject::Mass(field) => {
            let (rest, (values, qualifiers)) = (|text| values(text, depth), qualifiers).parse(value)?;
            let mut condition = MassCondition { field, values, qualifiers };
            query.warnings.extend(drop_intensity_of_precursor(&mut condition));
            if let Values::Subquery(subquery) = &mut condition.values {
                query.warnings.append(&mut subquery.warnings);
            }
            if let Some(reason) = conflict(&condition, is_filter) {
                return refuse(text, reason);
            }
            if is_filter && field != Field::Precursor { &mut query.filters } else { &mut query.conditions }
                .push(condition);
            return Ok((rest, ()));
        }
        Subject::X => {
            let is_defect = word("massdefect").parse(value).is_ok();
            let (rest, bounds) = bounds(if is_defect { "massdefect" } else { "range" }).parse(value)?;
            if is_defect { &mut query.x_defects } else { &mut query.x_ranges }.push(bounds);
            (rest, None)
        }
        Subject::Limit(limit) => match alternatives(value, number)? {
            (rest, numbers) if numbers.len() == 1 => (rest, Some(limit(numbers[0]))),
            _ => return refuse(value, format!("{name} takes one number, and no OR")),
        },
        Subject::Charge => {
            alternatives(value, number).map(|(rest, charges)| (rest, Some(ScanCondition::Charge(charges))))?
        }
        Subject::Polarity => {
            let polarity = expect("Positive or Negative", one_of(&[("Positive", 1), ("Negative", 2)]));
            polarity.map(ScanCondition::Polarity).map(Some).parse(value)?
        }
        Subject::Mobility => pair(["range", "min", "max"], mass)
            .map(|(min, max)| Some(ScanCondition::Mobility(Mobility { min, max })))
            .parse(value)?,
    };
    if rest.starts_with(':') {
        return refuse(rest, format!("{name} takes no qualifiers"));
    }
    query.scan_conditions.extend(scan_condition);
    Ok((rest, ()))
}

fn values(text: &str, depth: usize) -> Parsed<'_, Values> {
    if let Ok((rest, _)) = word("ANY").parse(text) {
        return Ok((rest, Values::Any));
    }
    if (word("("), word("QUERY")).parse(text).is_err() {
        return alternatives(text, mass).map(|(rest, values)| (rest, Values::Listed(values)));
    }
    if depth == MOST_SUBQUERY_DEPTH {
        return refuse(text, format!("subqueries may be at most {MOST_SUBQUERY_DEPTH} deep"));
    }
    let (rest, subquery) = delimited(word("("), |text| query(text, depth + 1), required(")")).parse(text)?;
    if subquery.result_level() == Level::Ms1 || subquery.function == Function::ScanNumber {
        return refuse(text, "a subquery must give precursors, as scanmz(MS2DATA) does");
    }
    Ok((rest, Values::Subquery(Box::new(subquery))))
}

/// `(a OR b ...)`, or one value, which may begin with a parenthesis too.
fn alternatives<'a, T>(text: &'a str, value: fn(&'a str) -> Parsed<'a, T>) -> Parsed<'a, Vec<T>> {
    match (word("("), value, word("OR")).parse(text) {
        Ok(_) => delimited(word("("), separated_list1(word("OR"), value), required(")")).parse(text),
        Err(_) => value.map(|value| vec![value]).parse(text),
    }
}

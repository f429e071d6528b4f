//! Words, signs and faults: what the rest of the parser is made of.

use nom::bytes::complete::tag_no_case;
use nom::character::complete::multispace0;
use nom::error::{ErrorKind, ParseError};
use nom::sequence::terminated;
use nom::{IResult, Parser};

/// What is wrong, and where.
#[derive(Debug)]
pub(super) struct Fault {
    /// The length of the text from the place on.
    pub(super) rest: usize,
    pub(super) message: String,
}

impl ParseError<&str> for Fault {
    fn from_error_kind(text: &str, _: ErrorKind) -> Self {
        Self { rest: text.len(), message: String::new() }
    }

    fn append(_: &str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

pub(super) type Parsed<'a, T> = IResult<&'a str, T, Fault>;

/// Ends parsing with `message` about the beginning of `text`.
pub(super) fn refuse<T>(text: &str, message: impl Into<String>) -> Result<T, nom::Err<Fault>> {
    Err(nom::Err::Failure(Fault { rest: text.len(), message: message.into() }))
}

/// `spelling` in any letter case, and the space after it.
pub(super) fn word<'a>(spelling: &'static str) -> impl Parser<&'a str, Output = &'a str, Error = Fault> {
    terminated(tag_no_case(spelling), multispace0)
}

/// The meaning of the first of `words` that is there.
pub(super) fn one_of<'a, T: Copy>(
    words: &'static [(&'static str, T)],
) -> impl Parser<&'a str, Output = T, Error = Fault> {
    move |text: &'a str| {
        let found = words.iter().find_map(|&(spelling, meaning)| Some((word(spelling).parse(text).ok()?.0, meaning)));
        found.ok_or_else(|| nom::Err::Error(Fault::from_error_kind(text, ErrorKind::Alt)))
    }
}

/// `parser`, where nothing else may stand.
pub(super) fn expect<'a, T>(
    what: &'static str,
    mut parser: impl Parser<&'a str, Output = T, Error = Fault>,
) -> impl Parser<&'a str, Output = T, Error = Fault> {
    move |text: &'a str| match parser.parse(text) {
        Err(nom::Err::Error(_)) => refuse(text, format!("expected {what}")),
        other => other,
    }
}

pub(super) fn required<'a>(spelling: &'static str) -> impl Parser<&'a str, Output = &'a str, Error = Fault> {
    move |text: &'a str| word(spelling).parse(text).or_else(|_| refuse(text, format!("expected '{spelling}'")))
}

/// Such as `range(min=1, max=2)`, of the `names` of the function and of its two arguments.
pub(super) fn pair<'a, T>(
    [function, first, second]: [&'static str; 3],
    value: fn(&'a str) -> Parsed<'a, T>,
) -> impl Parser<&'a str, Output = (T, T), Error = Fault> {
    let argument = move |name| (required(name), required("="), value).map(|(_, _, value)| value);
    (required(function), required("("), argument(first), required(","), argument(second), required(")"))
        .map(|(_, _, first, _, second, _)| (first, second))
}

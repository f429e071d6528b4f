//! Reads one chain into its residues and the places of its tags, whichever program's syntax it has.

use std::ops::Range;

use super::modification::Tag;
use crate::base::error::{Result, bad_usage};
use crate::method::mass::formula::closing;
use crate::method::mass::number::{take, take_times, take_while};

/// Small letters that name a modification of the next residue, as MaxQuant and AlphaPept write them.
const PREFIXES: [(&str, &str, &str); 2] = [("p", "STY", "Phospho"), ("ox", "M", "Oxidation")];

/// Where a tag is written.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Place {
    Residue(usize),
    Range(Range<usize>),
    NTerminus,
    CTerminus,
    /// ProForma's `[Phospho]?`.
    Unknown,
    /// ProForma's `{Glycan:Hex}`, which no fragment keeps.
    Labile,
}

#[derive(Debug)]
pub(super) struct PlacedTag<'a> {
    pub(super) tag: Tag<'a>,
    pub(super) place: Place,
    pub(super) count: f64,
}

/// One chain as it is written.
#[derive(Debug, Default)]
pub(super) struct Sequence<'a> {
    /// Capitals.
    pub(super) residues: Vec<char>,
    pub(super) tags: Vec<PlacedTag<'a>>,
    /// The residues of each `(?DQ)`, whose order is not known.
    pub(super) unordered: Vec<Range<usize>>,
    /// ProForma may be written in small letters throughout.
    is_lower_case: bool,
}

impl<'a> Sequence<'a> {
    pub(super) fn parse(mut text: &'a str) -> Result<Self> {
        let mut sequence = Self { is_lower_case: is_lower_case(text), ..Self::default() };
        sequence.take_front(&mut text)?;
        sequence.take_residues(&mut text)?;
        let has_marker = text != "-" && ["-", ".", "c", "_"].iter().any(|marker| take(&mut text, marker));
        while has_marker && let Some(tag) = take_tag(&mut text)? {
            sequence.add(tag, Place::CTerminus);
        }
        if !text.is_empty() {
            bad_usage!("'{text:.40}' is neither a residue nor a modification");
        }
        if sequence.residues.is_empty() {
            bad_usage!("it has no residues");
        }
        Ok(sequence)
    }

    fn add(&mut self, tag: Tag<'a>, place: Place) {
        self.tags.push(PlacedTag { tag, place, count: 1.0 });
    }

    /// Takes the tags before the first residue.
    fn take_front(&mut self, text: &mut &'a str) -> Result {
        let mut unplaced_from = 0;
        loop {
            let is_marked = text.starts_with('.') || (!self.is_lower_case && text.starts_with("n["));
            if is_marked {
                *text = &text[1..];
            }
            let place = if text.starts_with('{') { Place::Labile } else { Place::NTerminus };
            if self.range_length(text).is_some() {
                return Ok(());
            }
            let Some(tag) = take_tag(text)?.or_else(|| take_bare_mass(text)) else { return Ok(()) };
            let count = if take(text, "^") { take_times(text)? } else { 1.0 };
            self.tags.push(PlacedTag { tag, place, count });
            if take(text, "?") {
                let unplaced = self.tags[unplaced_from..].iter_mut().filter(|tag| tag.place != Place::Labile);
                unplaced.for_each(|tag| tag.place = Place::Unknown);
                unplaced_from = self.tags.len();
            } else if !text.strip_prefix('-').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit())) {
                take(text, "-");
            }
        }
    }

    fn take_residues(&mut self, text: &mut &'a str) -> Result {
        loop {
            if let Some(length) = self.range_length(text) {
                self.take_range(text, length)?;
            } else if !self.take_residue(text)? {
                return Ok(());
            }
        }
    }

    /// Takes one residue with its tags.
    fn take_residue(&mut self, text: &mut &'a str) -> Result<bool> {
        let at = self.residues.len();
        if !self.is_lower_case {
            if text.starts_with("c[") && closing(&text[1..]) == Some(text.len() - 2) {
                return Ok(false);
            }
            self.take_prefix(text)?;
        }
        let Some(letter) = text.chars().next().filter(char::is_ascii_alphabetic) else { return Ok(false) };
        self.residues.push(letter.to_ascii_uppercase());
        *text = &text[1..];
        while self.range_length(text).is_none()
            && let Some(tag) = take_tag(text)?.or_else(|| take_bare_mass(text))
        {
            self.add(tag, Place::Residue(at));
        }
        Ok(true)
    }

    fn take_prefix(&mut self, text: &mut &'a str) -> Result {
        let whole = *text;
        let prefix = take_while(text, |c| c.is_ascii_lowercase());
        let fits =
            |(known, sites, _): &&(&str, &str, &str)| *known == prefix && text.starts_with(|c| sites.contains(c));
        match PREFIXES.iter().find(fits) {
            Some((.., name)) => self.add(Tag { text: name, is_bracketed: true }, Place::Residue(self.residues.len())),
            None if prefix.is_empty() => {}
            None => bad_usage!(
                "a small letter among capitals, at '{whole:.20}', may mark a modification; name that, as in M[Oxidation]"
            ),
        }
        Ok(())
    }

    /// Parentheses hold residues in ProForma's `(ESFR)[+19]` and `(?DQ)`, and elsewhere a modification.
    fn range_length(&self, text: &str) -> Option<usize> {
        let end = closing(text).filter(|_| text.starts_with('('))?;
        let is_residue = |c: char| if self.is_lower_case { c.is_ascii_alphabetic() } else { c.is_ascii_uppercase() };
        let is_range = text[end + 1..].starts_with('[') && end > 1 && outside_tags(&text[1..end]).all(is_residue);
        (is_range || text.starts_with("(?")).then_some(end + 1)
    }

    fn take_range(&mut self, text: &mut &'a str, length: usize) -> Result {
        let mut inside = &text[1..length - 1];
        *text = &text[length..];
        let is_unordered = take(&mut inside, "?");
        let start = self.residues.len();
        while self.take_residue(&mut inside)? {}
        let range = start..self.residues.len();
        if !inside.is_empty() || range.is_empty() {
            bad_usage!("'({inside:.40})' is no range of residues");
        }
        self.unordered.extend(is_unordered.then(|| range.clone()));
        while text.starts_with('[')
            && let Some(tag) = take_tag(text)?
        {
            self.add(tag, Place::Range(range.clone()));
        }
        Ok(())
    }
}

/// The characters that are in no square brackets.
fn outside_tags(text: &str) -> impl Iterator<Item = char> {
    outside(text, "[", "]")
}

fn outside(text: &str, opens: &str, closes: &str) -> impl Iterator<Item = char> {
    let mut depth = 0_usize;
    text.chars().filter(move |&c| {
        depth += usize::from(opens.contains(c));
        let is_outside = depth == 0;
        depth = depth.saturating_sub(usize::from(closes.contains(c)));
        is_outside
    })
}

/// `peptide` or `Peptide`.
fn is_lower_case(text: &str) -> bool {
    let letters: Vec<char> = outside(text, "[({", "])}").filter(char::is_ascii_alphabetic).collect();
    let is_small = |letters: &[char]| !letters.is_empty() && letters.iter().all(char::is_ascii_lowercase);
    is_small(&letters) || (letters.len() > 3 && is_small(&letters[1..]))
}

/// Takes what is in brackets of any kind.
fn take_tag<'a>(text: &mut &'a str) -> Result<Option<Tag<'a>>> {
    if !text.starts_with(['[', '(', '{']) {
        return Ok(None);
    }
    let Some(end) = closing(text) else { bad_usage!("the bracket of '{text:.40}' is not closed") };
    let tag = Tag { text: &text[1..end], is_bracketed: !text.starts_with('(') };
    *text = &text[end + 1..];
    Ok(Some(tag))
}

/// Takes the `+15.995` of MS-GF+ and Casanovo. A whole number at the end may be a charge, and is left.
fn take_bare_mass<'a>(text: &mut &'a str) -> Option<Tag<'a>> {
    let mut rest = text.strip_prefix(['+', '-'])?;
    let number = take_while(&mut rest, |c| c.is_ascii_digit() || c == '.');
    if number.is_empty() || (rest.is_empty() && !number.contains('.')) {
        return None;
    }
    let tag = Tag { text: &text[..=number.len()], is_bracketed: false };
    *text = rest;
    Some(tag)
}

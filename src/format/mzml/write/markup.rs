//! XML elements and terms, written with their offsets and checksum in mind.

use std::io::Write;

use ring::digest::{Context, SHA1_FOR_LEGACY_USE_ONLY};

use crate::base::digest::hex;
use crate::base::error::Result;
use crate::format::record::{Param, ParamValue};
use crate::format::term_names::name_of_term;

/// Names and values. One without a value is left out.
pub(super) type Attributes<'a> = [(&'a str, Option<&'a str>)];

pub(super) struct Markup<W> {
    out: W,
    /// What is not yet written.
    pub(super) text: String,
    written_bytes: u64,
    checksum: Context,
    open: Vec<&'static str>,
    /// The identifiers of the vocabularies that the file declares.
    pub(super) vocabularies: Vec<String>,
}

impl<W: Write> Markup<W> {
    pub(super) fn new(out: W) -> Self {
        let checksum = Context::new(&SHA1_FOR_LEGACY_USE_ONLY);
        Self { out, text: String::new(), written_bytes: 0, checksum, open: Vec::new(), vocabularies: Vec::new() }
    }

    /// Where the next element will begin.
    pub(super) fn next_offset(&self) -> u64 {
        self.written_bytes + (self.text.len() + 1 + self.open.len()) as u64
    }

    fn new_line(&mut self) {
        self.text.push('\n');
        self.text.extend(std::iter::repeat_n(' ', self.open.len()));
    }

    fn tag(&mut self, name: &str, attributes: &Attributes, end: &str) {
        self.new_line();
        self.text.extend(["<", name]);
        for (name, value) in attributes.iter().filter_map(|(name, value)| Some((*name, (*value)?))) {
            self.text.extend([" ", name, "=\""]);
            escape(value, &mut self.text);
            self.text.push('"');
        }
        self.text.push_str(end);
    }

    pub(super) fn open(&mut self, name: &'static str, attributes: &Attributes) {
        self.tag(name, attributes, ">");
        self.open.push(name);
    }

    pub(super) fn close(&mut self) {
        let name = self.open.pop().unwrap_or_default();
        self.new_line();
        self.text.extend(["</", name, ">"]);
    }

    pub(super) fn empty(&mut self, name: &str, attributes: &Attributes) {
        self.tag(name, attributes, "/>");
    }

    /// `content` needs no escapes.
    pub(super) fn with_text(&mut self, name: &str, attributes: &Attributes, content: &str) {
        self.tag(name, attributes, ">");
        self.text.extend([content, "</", name, ">"]);
    }

    pub(super) fn with_terms(&mut self, name: &'static str, attributes: &Attributes, terms: &[Param]) {
        self.open(name, attributes);
        self.terms(terms);
        self.close();
    }

    /// An element that counts its children. The schema has no empty lists.
    pub(super) fn list<T>(&mut self, name: &'static str, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        if !items.is_empty() {
            self.open(name, &[("count", Some(&items.len().to_string()))]);
            items.iter().for_each(|item| write(self, item));
            self.close();
        }
    }

    /// The schema wants those of vocabularies first.
    pub(super) fn terms(&mut self, terms: &[Param]) {
        terms.iter().filter(|term| term.accession.is_some()).for_each(|term| self.term(term));
        terms.iter().filter(|term| term.accession.is_none()).for_each(|term| self.term(term));
    }

    fn term(&mut self, term: &Param) {
        let (accession, unit) = (term.accession.as_deref(), term.unit.as_deref());
        let name = accession.and_then(name_of_term).filter(|_| term.name.is_empty()).unwrap_or(&term.name);
        let (ty, value) = match &term.value {
            None => (None, accession.map(|_| String::new())),
            Some(ParamValue::Float(number)) => (Some("xsd:double"), Some(format!("{number:?}"))),
            Some(ParamValue::Integer(_)) => (Some("xsd:integer"), term.text()),
            Some(ParamValue::Boolean(_)) => (Some("xsd:boolean"), term.text()),
            Some(ParamValue::String(_)) => (Some("xsd:string"), term.text()),
        };
        let [vocabulary, unit_vocabulary] =
            [accession, unit].map(|accession| accession.map(|known| self.vocabulary_of(known)));
        let attributes = [
            ("cvRef", vocabulary.as_deref()),
            ("accession", accession),
            ("name", Some(name)),
            ("type", ty.filter(|_| accession.is_none())),
            ("value", value.as_deref()),
            ("unitCvRef", unit_vocabulary.as_deref()),
            ("unitAccession", unit),
            ("unitName", unit.and_then(name_of_term)),
        ];
        self.empty(if accession.is_some() { "cvParam" } else { "userParam" }, &attributes);
    }

    /// A term must name a declared vocabulary, even if the source declared none for it.
    fn vocabulary_of(&self, accession: &str) -> String {
        let prefix = accession.split(':').next().unwrap_or_default();
        if self.vocabularies.iter().any(|known| known == prefix) { prefix } else { "MS" }.to_owned()
    }

    pub(super) fn flush(&mut self) -> Result {
        self.checksum.update(self.text.as_bytes());
        self.out.write_all(self.text.as_bytes())?;
        self.written_bytes += self.text.len() as u64;
        self.text.clear();
        Ok(())
    }

    /// Writes the SHA-1 of all up to the start tag of the checksum, and ends the last element.
    pub(super) fn finish(mut self) -> Result {
        self.tag("fileChecksum", &[], ">");
        self.flush()?;
        let digest = self.checksum.clone().finish();
        self.text.push_str(&hex(digest.as_ref()));
        self.text.push_str("</fileChecksum>");
        self.close();
        self.text.push('\n');
        self.flush()?;
        Ok(self.out.flush()?)
    }
}

fn escape(text: &str, out: &mut String) {
    for letter in text.chars() {
        match letter {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            '\t' => out.push_str("&#9;"),
            '\n' => out.push_str("&#10;"),
            '\r' => out.push_str("&#13;"),
            // XML cannot hold these at all.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => out.push(char::REPLACEMENT_CHARACTER),
            _ => out.push(letter),
        }
    }
}

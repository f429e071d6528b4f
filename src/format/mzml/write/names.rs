//! Identifiers as the schema wants them: of the right form, and each once in the file.

use std::collections::HashMap;

use serde_json::Value;

/// The kinds of things in a header that others refer to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Part {
    Vocabulary,
    SourceFile,
    Sample,
    Software,
    ScanSettings,
    Instrument,
    Processing,
    Run,
}

#[derive(Default)]
pub(super) struct Names {
    /// By the place of their run, their kind and their stored identifier as JSON.
    given: HashMap<(usize, Part, String), String>,
    /// Each with how often it was wanted.
    taken: HashMap<String, usize>,
}

impl Names {
    /// `wanted`, or else the first free one that `numbered` gives.
    fn take(&mut self, wanted: String, numbered: impl Fn(&str, usize) -> String) -> String {
        let mut name = wanted.clone();
        while self.taken.contains_key(&name) {
            let count = self.taken.entry(wanted.clone()).or_default();
            *count += 1;
            name = numbered(&wanted, *count);
        }
        self.taken.insert(name.clone(), 1);
        name
    }

    /// Gives a part of the header its name, which is an XML name.
    pub(super) fn declare(&mut self, run: usize, part: Part, stored: &Value) -> String {
        let mut name = match stored {
            Value::String(text) => {
                text.replace(|letter: char| !(letter.is_ascii_alphanumeric() || "_-.".contains(letter)), "_")
            }
            Value::Number(number) if part == Part::Instrument => {
                format!("IC{}", number.as_u64().unwrap_or(0).saturating_add(1))
            }
            _ => format!("{part:?}"),
        };
        if !name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_') {
            name.insert(0, '_');
        }
        let name = self.take(name, |name, number| format!("{name}_{number}"));
        self.given.entry((run, part, stored.to_string())).or_insert_with(|| name.clone());
        name
    }

    pub(super) fn find(&self, run: usize, part: Part, stored: &Value) -> Option<&str> {
        self.given.get(&(run, part, stored.to_string())).map(String::as_str)
    }

    /// A spectrum's identifier is made of `key=value`.
    pub(super) fn of_spectrum(&mut self, index: i64, stored: &str) -> String {
        let is_pair = |word: &str| {
            let has_sign_inside =
                word.char_indices().any(|(at, letter)| letter == '=' && at > 0 && at + 1 < word.len());
            has_sign_inside && !word.contains(|letter: char| letter.is_whitespace() || letter.is_control())
        };
        let name = match stored.parse::<u64>() {
            _ if stored.split(' ').all(is_pair) => stored.to_owned(),
            Ok(number) => format!("scan={number}"),
            Err(_) => format!("index={index}"),
        };
        self.take(name, |name, number| format!("{name} copy={number}"))
    }

    /// Spectra of several runs are numbered through, since Comet and others take the scan number for the key.
    pub(super) fn among_runs(run: &str, number: usize) -> String {
        let run = run.replace(|letter: char| letter.is_whitespace() || letter.is_control() || letter == '=', "_");
        format!("run={run} scan={number}")
    }

    pub(super) fn of_chromatogram(&mut self, stored: &str) -> String {
        self.take(if stored.is_empty() { "chromatogram" } else { stored }.to_owned(), |name, number| {
            format!("{name} {number}")
        })
    }
}

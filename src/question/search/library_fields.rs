//! The fields of a library's spectra that a search keeps, such as `SMILES`.

use std::collections::BTreeSet;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, StringArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::DataType;

use crate::base::error::Result;
use crate::format::terms::TITLE;
use crate::format::{Param, Summary, pairs_in_comment, plain_key};
use crate::question::Kept;

/// What every spectrum may have, under whatever key its format gives it.
const COMMON: [(&str, DataType); 6] = [
    ("id", DataType::Utf8),
    ("name", DataType::Utf8),
    ("precursor_mz", DataType::Float64),
    ("charge", DataType::Int64),
    ("time", DataType::Float64),
    ("polarity", DataType::Int64),
];
/// So many keys are remembered, to suggest one.
const MOST_KEYS: usize = 1000;

/// Any other field is text.
pub(super) fn type_of_field(name: &str) -> DataType {
    COMMON.into_iter().find(|(common, _)| plain_key(common) == plain_key(name)).map_or(DataType::Utf8, |(_, ty)| ty)
}

/// One spectrum of a library.
pub(super) struct Described<'a> {
    pub(super) id: &'a str,
    pub(super) name: &'a str,
    pub(super) terms: &'a [Param],
    pub(super) summary: &'a Summary,
}

impl Described<'_> {
    /// Keys and values: the common ones, its own, and then those within its comments.
    fn fields(&self) -> Vec<(String, Option<String>)> {
        let Summary { precursor_mz, charge, time, polarity, .. } = self.summary;
        let common = [
            Some(self.id.to_owned()),
            Some(self.name.to_owned()),
            precursor_mz.map(|mz| mz.to_string()),
            charge.map(|charge| charge.to_string()),
            time.map(|time| time.to_string()),
            polarity.map(|sign| sign.to_string()),
        ];
        let mut fields: Vec<_> = COMMON.iter().map(|(key, _)| (*key).to_owned()).zip(common).collect();
        let key = |term: &Param| if term.is(TITLE) { "title".to_owned() } else { term.name.clone() };
        fields.extend(self.terms.iter().map(|term| (key(term), term.text())));
        let comments = self.terms.iter().filter(|term| matches!(&*plain_key(&term.name), "COMMENT" | "COMMENTS"));
        for comment in comments.filter_map(Param::text) {
            fields.extend(pairs_in_comment(&comment).map(|(key, value)| (key.to_owned(), Some(value.to_owned()))));
        }
        fields
    }
}

/// The kept fields of the spectra so far.
pub(super) struct LibraryFields<'a> {
    names: &'a [String],
    values: Vec<Vec<Option<String>>>,
    /// For each of `names`, whether any spectrum had it.
    are_known: Vec<bool>,
    keys: BTreeSet<String>,
}

impl<'a> LibraryFields<'a> {
    pub(super) fn new(names: &'a [String]) -> Self {
        Self {
            names,
            values: vec![Vec::new(); names.len()],
            are_known: vec![false; names.len()],
            keys: BTreeSet::new(),
        }
    }

    /// Keys count in any letter case, and without their spaces and signs. Returns how many bytes were added.
    pub(super) fn add(&mut self, spectrum: &Described) -> usize {
        if self.names.is_empty() {
            return 0;
        }
        let fields = spectrum.fields();
        let plain_keys: Vec<String> = fields.iter().map(|(key, _)| plain_key(key)).collect();
        let mut bytes = 0;
        for (place, name) in self.names.iter().enumerate() {
            let wanted = plain_key(name);
            let found = plain_keys.iter().position(|key| *key == wanted && !key.is_empty());
            let found = found.or_else(|| fields.iter().position(|(key, _)| key == name));
            let value = found.and_then(|at| fields[at].1.clone());
            bytes += value.as_ref().map_or(0, String::len);
            self.are_known[place] |= found.is_some();
            self.values[place].push(value);
        }
        if self.are_known.contains(&false) && self.keys.len() < MOST_KEYS {
            self.keys.extend(fields.into_iter().map(|(key, _)| key));
        }
        bytes
    }

    pub(super) fn finish(self) -> Result<Kept> {
        if let Some(place) = self.are_known.iter().position(|is_known| !is_known) {
            return Kept::unknown(&self.names[place], &Vec::from_iter(self.keys));
        }
        let array = |(name, values): (&String, Vec<Option<String>>)| {
            cast(&(Arc::new(StringArray::from(values)) as ArrayRef), &type_of_field(name))
        };
        Ok(Kept(self.names.iter().zip(self.values).map(array).collect::<Result<_, _>>()?))
    }
}

//! The keys and values of a spectrum in MGF or MSP.

use crate::base::error::{At, Result};
use crate::base::limits;
use crate::format::record::{Param, ParamValue};

/// The keys that count for all spectra when they stand outside any.
const INHERITED: [&str; 3] = ["CHARGE", "IONMODE", "MSLEVEL"];

/// `Num Peaks`, `num_peaks` and `NUMPEAKS` are one key. So are `SCANS` and Mascot's `SCANS[0]`.
pub(crate) fn plain_key(key: &str) -> String {
    let is_index = |(_, index): &(&str, &str)| index.bytes().all(|digit| digit.is_ascii_digit());
    let key =
        key.trim().strip_suffix(']').and_then(|key| key.rsplit_once('[')).filter(is_index).map_or(key, |parts| parts.0);
    key.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_uppercase()).collect()
}

struct Field {
    key: String,
    plain_key: String,
    value: String,
    /// Whether it is a line of its own, and not part of a comment that is kept whole.
    is_written: bool,
}

/// Keys and their values, in their order.
#[derive(Default)]
pub(in crate::format) struct Fields {
    fields: Vec<Field>,
    /// The latest value of each of the inherited keys.
    inherited: [Option<String>; 3],
    bytes: u64,
}

impl Fields {
    pub(in crate::format) fn add(&mut self, key: &str, value: &str) -> Result {
        self.push(key, value, true)
    }

    /// Adds what a comment says. It counts after the lines of the same key, and is no parameter.
    pub(in crate::format) fn add_implied(&mut self, key: &str, value: &str) -> Result {
        self.push(key, value, false)
    }

    fn push(&mut self, key: &str, value: &str, is_written: bool) -> Result {
        self.bytes += (key.len() + value.len()) as u64;
        limits::SPECTRUM_TEXT.check(self.bytes)?;
        limits::PARAMETERS.check(self.fields.len() as u64)?;
        let field =
            Field { key: key.trim().to_owned(), plain_key: plain_key(key), value: value.trim().to_owned(), is_written };
        if let Some(at) = INHERITED.iter().position(|inherited| field.plain_key == *inherited) {
            self.inherited[at] = Some(field.value.clone());
        }
        self.fields.push(field);
        Ok(())
    }

    /// As [`add`](Self::add), outside any spectrum. What is inherited from here is read again for each.
    pub(super) fn add_default(&mut self, key: &str, value: &str) -> Result {
        if INHERITED.contains(&&*plain_key(key)) {
            limits::SHARED_VALUE.check(value.trim().len() as u64).at(key.trim())?;
        }
        self.add(key, value)
    }

    /// The size of their text.
    pub(in crate::format) fn bytes(&self) -> usize {
        self.bytes as usize
    }

    /// Just what a spectrum inherits from these.
    pub(super) fn bequest(&self) -> Self {
        Self { inherited: self.inherited.clone(), ..Self::default() }
    }

    fn place_of<T>(&self, key: &str, read: impl Fn(&str) -> Option<T>) -> Option<(usize, T)> {
        let mut own = self.fields.iter().enumerate().filter(|(_, field)| field.plain_key == key);
        own.find_map(|(at, field)| Some((at, read(&field.value)?)))
    }

    /// Removes the first field of this key that `read` can read. The others end among the parameters.
    pub(super) fn take<T>(&mut self, key: &str, read: impl Fn(&str) -> Option<T>) -> Option<T> {
        let (at, value) = self.place_of(key, read)?;
        self.fields.remove(at);
        Some(value)
    }

    /// The first of `keys` that `read` can read. It stays among the parameters, under the name that its dialect has.
    pub(super) fn find<T>(&self, keys: &[&str], read: impl Fn(&str) -> Option<T>) -> Option<T> {
        keys.iter().find_map(|key| self.place_of(key, &read)).map(|(_, value)| value)
    }

    /// Whether a line has `key` in just these letters.
    pub(super) fn is_spelled(&self, key: &str) -> bool {
        self.fields.iter().any(|field| field.is_written && field.key == key)
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.place_of(key, ParamValue::parse).is_some()
    }

    /// As [`take`](Self::take), or from `defaults` if the spectrum does not have the key.
    pub(super) fn take_or_inherit<T>(
        &mut self,
        key: &str,
        defaults: &Self,
        read: impl Fn(&str) -> Option<T>,
    ) -> Option<T> {
        if self.has(key) {
            return self.take(key, read);
        }
        read(defaults.inherited[INHERITED.iter().position(|known| *known == key)?].as_deref()?)
    }

    pub(super) fn into_parameters(self) -> Vec<Param> {
        let written = self.fields.into_iter().filter(|field| field.is_written);
        written
            .map(|field| Param { name: field.key, value: ParamValue::parse(&field.value), ..Param::default() })
            .collect()
    }
}

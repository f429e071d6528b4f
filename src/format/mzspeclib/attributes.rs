//! Lines such as `[1]MS:1000894|retention time=1189.6`, and the sets of them that a library shares.

use std::collections::HashMap;

use crate::base::error::{Result, bad_content};
use crate::base::limits;

/// The attribute that names a set to inherit.
const SET_NAME: &str = "MS:1003212";
/// The set that everything of its kind inherits.
const FOR_ALL: &str = "all";
const UNIT: &str = "UO:0000000";
/// A pair of these in a group stands for an attribute that has no term.
const OTHER_NAME: &str = "MS:1003275";
const OTHER_VALUE: &str = "MS:1003276";

/// What attributes describe.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Owner {
    Spectrum,
    Analyte,
    Interpretation,
}

impl Owner {
    pub(super) fn named(name: &str) -> Option<Self> {
        match name {
            "Spectrum" => Some(Self::Spectrum),
            "Analyte" => Some(Self::Analyte),
            "Interpretation" | "InterpretationMember" => Some(Self::Interpretation),
            _ => None,
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Attribute {
    /// Attributes of one group qualify each other.
    group: Option<u32>,
    pub(super) accession: String,
    pub(super) name: String,
    /// Of a term, only the name.
    pub(super) value: String,
    pub(super) unit: Option<String>,
}

/// The accession and the name in `MS:1000130|positive scan`.
fn as_term(text: &str) -> Option<(&str, &str)> {
    let (accession, name) = text.split_once('|')?;
    let (vocabulary, number) = accession.split_once(':')?;
    let is_word = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric());
    (is_word(vocabulary) && is_word(number)).then_some((accession, name))
}

impl Attribute {
    pub(super) fn parse(line: &str) -> Result<Self> {
        let grouped = line.strip_prefix('[').and_then(|rest| rest.split_once(']'));
        let (group, rest) = grouped.map_or((None, line), |(group, rest)| (group.parse().ok(), rest));
        // A name that holds an equals sign is quoted.
        let parts = as_term(rest).and_then(|(accession, rest)| {
            let (name, value) =
                rest.strip_prefix('"').map_or(rest.split_once('='), |quoted| quoted.split_once("\"="))?;
            Some((accession, name, value.trim()))
        });
        let Some((accession, name, value)) = parts else {
            bad_content!("'{line:.40}' is no attribute of the form ACCESSION|name=value")
        };
        let value = as_term(value).map_or(value, |(_, name)| name).to_owned();
        Ok(Self { group, accession: accession.to_owned(), name: name.trim().to_owned(), value, unit: None })
    }
}

/// Folds each group's unit into its attributes, and its pair of a name and a value into one.
fn resolved(mut attributes: Vec<Attribute>) -> Vec<Attribute> {
    let of_groups = |accession: &str| -> HashMap<u32, String> {
        let own = attributes.iter().filter(|attribute| attribute.accession == accession);
        own.filter_map(|attribute| Some((attribute.group?, attribute.value.clone()))).collect()
    };
    let (units, names) = (of_groups(UNIT), of_groups(OTHER_NAME));
    attributes.retain(|attribute| ![UNIT, OTHER_NAME].contains(&&*attribute.accession));
    // Names and units are short, and a group may have any number of attributes that repeat them.
    let short = |text: &String| text.chars().take(100).collect::<String>();
    for attribute in &mut attributes {
        let Some(group) = attribute.group else { continue };
        attribute.unit = units.get(&group).map(short);
        if let Some(name) = names.get(&group).filter(|_| attribute.accession == OTHER_VALUE) {
            attribute.name = short(name);
        }
    }
    attributes
}

/// Those of the header.
#[derive(Default)]
pub(super) struct AttributeSets(HashMap<(Owner, String), Vec<Attribute>>);

impl AttributeSets {
    pub(super) fn define(&mut self, owner: Owner, name: String, attributes: Vec<Attribute>) -> Result {
        let attributes = resolved(attributes);
        limits::SHARED_ATTRIBUTES
            .check(attributes.iter().map(|own| 64 + own.name.len() + own.value.len()).sum::<usize>() as u64)?;
        self.0.insert((owner, name), attributes);
        Ok(())
    }

    /// An `owner`'s own attributes, and then those of its sets that nothing before them overrides.
    pub(super) fn complete(&self, owner: Owner, own: Vec<Attribute>) -> Result<Vec<Attribute>> {
        let mut all = resolved(own);
        let named: Vec<Attribute> = all.extract_if(.., |attribute| attribute.accession == SET_NAME).collect();
        // A later set overrides an earlier one.
        for name in named.iter().rev().map(|set| &*set.value).chain([FOR_ALL]) {
            let set = match self.0.get(&(owner, name.to_owned())) {
                Some(set) => set,
                None if name == FOR_ALL => continue,
                None => bad_content!("the attribute set '{name:.40}' of the section before is not defined"),
            };
            let is_new = |inherited: &&Attribute| all.iter().all(|own| own.name != inherited.name);
            let inherited: Vec<Attribute> = set.iter().filter(is_new).cloned().collect();
            all.extend(inherited);
        }
        Ok(all)
    }
}

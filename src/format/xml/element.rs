//! Small elements, such as those of a header, held whole. Names have no namespace prefix.

use std::borrow::Cow;

use quick_xml::XmlVersion;
use quick_xml::events::BytesStart;
use quick_xml::events::attributes::Attribute;

use crate::base::error::{Error, Result};

/// An element with all that is in it.
#[derive(Debug, Default)]
pub(crate) struct Element {
    pub(crate) name: String,
    pub(crate) attributes: Vec<(String, String)>,
    pub(crate) children: Vec<Element>,
    pub(crate) text: String,
}

impl Element {
    /// The element that `start` opens, with nothing in it yet.
    pub(crate) fn of(start: &BytesStart) -> Result<Self> {
        let name = String::from_utf8_lossy(start.local_name().as_ref()).into_owned();
        let mut element = Self { name, ..Self::default() };
        for attribute in attributes(start) {
            let attribute = attribute?;
            let name = String::from_utf8_lossy(attribute.key.local_name().as_ref()).into_owned();
            element.attributes.push((name, text_of(&attribute).into_owned()));
        }
        Ok(element)
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    /// Removes an attribute. One that is blank counts as absent.
    pub(crate) fn take(&mut self, name: &str) -> Option<String> {
        let at = self.attributes.iter().position(|(own, _)| own == name)?;
        Some(self.attributes.remove(at).1).filter(|value| !value.trim().is_empty())
    }

    /// Removes the children of this name, whether they stand alone or in a list such as `sampleList`.
    pub(crate) fn take_children(&mut self, name: &str) -> Vec<Self> {
        let mut found = Vec::new();
        for mut child in std::mem::take(&mut self.children) {
            if child.name == name {
                found.push(child);
                continue;
            }
            if child.name.ends_with("List") {
                found.extend(child.children.extract_if(.., |item| item.name == name));
            }
            self.children.push(child);
        }
        found
    }
}

pub(crate) fn malformed(error: impl std::fmt::Display) -> Error {
    Error::Content(format!("its XML is malformed ({error})"))
}

/// The attributes of an element, without those that declare namespaces and schemas.
pub(crate) fn attributes<'a>(start: &'a BytesStart) -> impl Iterator<Item = Result<Attribute<'a>>> {
    let mut all = start.attributes();
    all.with_checks(false);
    let declares = |attribute: &Attribute| {
        attribute.key.as_ref().starts_with(b"xmlns") || attribute.key.as_ref().starts_with(b"xsi:")
    };
    all.filter(move |attribute| !attribute.as_ref().is_ok_and(declares)).map(|attribute| attribute.map_err(malformed))
}

/// The value of an attribute. One with a bare `&`, as in many paths, is taken as it is written.
pub(crate) fn text_of<'a>(attribute: &'a Attribute) -> Cow<'a, str> {
    attribute.normalized_value(XmlVersion::Implicit1_0).unwrap_or_else(|_| String::from_utf8_lossy(&attribute.value))
}

pub(crate) fn attribute(start: &BytesStart, name: &str) -> Result<Option<String>> {
    Ok(start.try_get_attribute(name).map_err(malformed)?.map(|attribute| text_of(&attribute).into_owned()))
}

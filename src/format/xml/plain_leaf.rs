//! Empty elements that are written in the plainest way, which are most of an mzML file's. They need no parser.

const MOST_ATTRIBUTES: usize = 8;
const MOST_BYTES: usize = 1 << 10;

/// Such as `<a b="c"/>`, with no prefix, no entity, no other quotes and no line break in it.
pub(super) struct PlainLeaf<'a> {
    attributes: [(&'a str, &'a str); MOST_ATTRIBUTES],
    count: usize,
    /// With the white space before it.
    pub(super) length: usize,
}

impl<'a> PlainLeaf<'a> {
    /// The one that `text` begins with, if its name `is_wanted`.
    pub(super) fn at_start_of(text: &'a [u8], is_wanted: impl Fn(&[u8]) -> bool) -> Option<Self> {
        let text = &text[..text.len().min(MOST_BYTES)];
        let start = text.iter().position(|byte| !matches!(byte, b' ' | b'\t' | b'\r' | b'\n'))?;
        let tag = text[start..].strip_prefix(b"<")?;
        let (name, after_name) = tag.split_at(tag.iter().position(|byte| !byte.is_ascii_alphabetic())?);
        if !is_wanted(name) {
            return None;
        }
        let end = memchr::memchr(b'>', after_name)?;
        let inside = after_name[..end].strip_suffix(b"/")?;
        if inside.iter().fold(false, |any, &byte| any | (byte < b' ') | (byte == b'&') | (byte == b'<')) {
            return None;
        }
        let inside = str::from_utf8(inside).ok()?;
        let length = text.len() - after_name.len() + end + 1;
        let mut leaf = Self { attributes: Default::default(), count: 0, length };
        let (bytes, mut at) = (inside.as_bytes(), 0);
        loop {
            let name = at + count_while(&bytes[at..], |byte| byte == b' ');
            if name == bytes.len() {
                return Some(leaf);
            }
            let name_end = name + count_while(&bytes[name..], |byte| byte.is_ascii_alphabetic());
            let [b'=', b'"', rest @ ..] = &bytes[name_end..] else { return None };
            let value = name_end + 2..name_end + 2 + rest.iter().position(|byte| *byte == b'"')?;
            if name == at || name == name_end {
                return None;
            }
            at = value.end + 1;
            *leaf.attributes.get_mut(leaf.count)? = (&inside[name..name_end], &inside[value]);
            leaf.count += 1;
        }
    }

    /// Their names and values.
    pub(super) fn attributes(&self) -> &[(&'a str, &'a str)] {
        &self.attributes[..self.count]
    }
}

fn count_while(bytes: &[u8], holds: impl Fn(u8) -> bool) -> usize {
    bytes.iter().take_while(|byte| holds(**byte)).count()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use quick_xml::events::Event;

    use super::*;
    use crate::format::xml::element::Element;

    #[test]
    fn a_plain_leaf_gives_its_attributes_and_its_length() {
        let leaf = PlainLeaf::at_start_of("\n <a b=\"µ 1\"  c=\"\" /><a/>".as_bytes(), |name| name == b"a").unwrap();
        assert_eq!((leaf.attributes(), leaf.length), (&[("b", "µ 1"), ("c", "")][..], 22));
    }

    proptest! {
        #[test]
        fn whatever_is_taken_for_one_is_the_same_to_the_parser(
            text in r#"[ \n]?<ab?( {0,2}[bc:]{1,2} ?=("[x µ'/>&<\t=]{0,2}"|'x"?')){0,3}[ "]?/?>"#
        ) {
            let Some(leaf) = PlainLeaf::at_start_of(text.as_bytes(), |name| name == b"a") else { return Ok(()) };
            let mut parser = quick_xml::Reader::from_str(&text);
            parser.config_mut().trim_text(true);
            let Ok(Event::Empty(start)) = parser.read_event() else { panic!("{text} is no empty element") };
            let parsed = Element::of(&start).unwrap();
            let attributes = Vec::from_iter(parsed.attributes.iter().map(|(name, value)| (&**name, &**value)));
            prop_assert_eq!((&*parsed.name, &*attributes), ("a", leaf.attributes()));
            prop_assert_eq!(parser.buffer_position(), leaf.length as u64);
        }
    }
}

//! The events of an XML file, within limits that are checked before memory is taken.

use std::io::{self, BufRead, Read};

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use quick_xml::Reader;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesEnd, BytesStart, Event};

use super::element::{Element, malformed};
use super::lookahead::{Lookahead, Siblings};
use super::plain_leaf::PlainLeaf;
use crate::base::error::{Error, Result, bad_content};
use crate::base::limits;

/// The start or the end of an element. An empty element has both.
pub(crate) enum Node<'a> {
    Start(BytesStart<'a>),
    End,
    /// Text, a comment or the like.
    Other,
}

/// An XML file that is read to its end: one that is cut short or malformed is an error.
pub(crate) struct Events<R> {
    reader: Reader<Metered<R>>,
    buffer: Vec<u8>,
    depth: u64,
    /// The bytes of markup and text since [`begin_part`](Self::begin_part), without encoded arrays.
    part_bytes: u64,
    part_elements: u64,
    /// Whether the element that was just opened is an empty one, whose end is yet to be given.
    closes_itself: bool,
}

impl<R: BufRead> Events<R> {
    pub(crate) fn new(input: R) -> Self {
        let mut reader = Reader::from_reader(Metered { input: Lookahead::new(input), node_bytes: 0 });
        reader.config_mut().trim_text(true);
        reader.config_mut().allow_dangling_amp = true;
        Self { reader, buffer: Vec::new(), depth: 0, part_bytes: 0, part_elements: 0, closes_itself: false }
    }

    /// Says that what was read so far is no longer held in memory.
    pub(crate) fn begin_part(&mut self) {
        self.part_bytes = 0;
        self.part_elements = 0;
    }

    pub(crate) fn next(&mut self) -> Result<Node<'_>> {
        Ok(match self.next_event()? {
            Event::Start(start) => Node::Start(start),
            Event::End(_) => Node::End,
            _ => Node::Other,
        })
    }

    /// The next element that opens, with nothing in it yet. `None` at the end of the one that is open.
    pub(crate) fn next_child(&mut self) -> Result<Option<Element>> {
        loop {
            match self.next()? {
                Node::Start(start) => return Element::of(&start).map(Some),
                Node::End => return Ok(None),
                Node::Other => {}
            }
        }
    }

    pub(crate) fn first_element(&mut self) -> Result<Element> {
        self.next_child()?.ok_or_else(|| Error::Content("it holds no run".to_owned()))
    }

    /// Takes about `bytes` of the elements `name` that come next, unparsed, if they are plain enough to tell apart.
    pub(crate) fn take_siblings(&mut self, name: &str, bytes: usize) -> Option<Siblings> {
        if self.closes_itself { None } else { self.reader.get_mut().input.take_siblings(name, bytes) }
    }

    /// Gives `take` the attributes of the next elements, as long as those are [plain leaves](PlainLeaf) whose name
    /// `is_wanted`. The last node must have been a start or an end.
    pub(crate) fn take_plain_leaves(
        &mut self,
        is_wanted: impl Fn(&[u8]) -> bool,
        mut take: impl FnMut(&[(&str, &str)]),
    ) -> Result {
        while !self.closes_itself {
            let input = &mut self.reader.get_mut().input;
            let text = input.fill_buf().map_err(|error| unreadable(&error))?;
            let Some(leaf) = PlainLeaf::at_start_of(text, &is_wanted) else { break };
            take(leaf.attributes());
            let length = leaf.length;
            input.consume(length);
            self.part_bytes += length as u64;
            self.part_elements += 1;
            limits::XML_PART.check(self.part_bytes)?;
            limits::XML_ELEMENTS.check(self.part_elements)?;
        }
        Ok(())
    }

    /// Whether nothing is left, not even a space.
    pub(crate) fn is_at_end(&mut self) -> bool {
        self.reader.get_mut().input.fill_buf().is_ok_and(<[u8]>::is_empty)
    }

    /// Reads the children and the text of `element`, which was just opened.
    pub(crate) fn read_rest(&mut self, mut element: Element) -> Result<Element> {
        self.reader.config_mut().trim_text(false);
        loop {
            match self.next_event()? {
                Event::Start(start) => {
                    let child = Element::of(&start)?;
                    element.children.push(self.read_rest(child)?);
                    self.reader.config_mut().trim_text(false);
                }
                Event::End(_) => break,
                Event::Text(text) => element.text += &text.decode().map_err(malformed)?,
                Event::CData(text) => element.text += &text.decode().map_err(malformed)?,
                Event::GeneralRef(entity) => match entity.resolve_char_ref() {
                    Ok(Some(letter)) => element.text.push(letter),
                    _ => {
                        let name = entity.decode().map_err(malformed)?;
                        element.text += resolve_predefined_entity(&name).unwrap_or(&format!("&{name};"));
                    }
                },
                _ => {}
            }
        }
        self.reader.config_mut().trim_text(true);
        element.text = element.text.trim().to_owned();
        Ok(element)
    }

    /// Passes over the rest of the element that was just opened, however long it is.
    pub(crate) fn skip_rest(&mut self) -> Result {
        let depth = self.depth;
        while self.depth >= depth {
            self.begin_part();
            self.next_event()?;
        }
        Ok(())
    }

    fn next_event(&mut self) -> Result<Event<'_>> {
        if std::mem::take(&mut self.closes_itself) {
            self.depth -= 1;
            return Ok(Event::End(BytesEnd::new("")));
        }
        self.buffer.clear();
        self.part_bytes += std::mem::take(&mut self.reader.get_mut().node_bytes);
        limits::XML_PART.check(self.part_bytes)?;
        let event = match self.reader.read_event_into(&mut self.buffer) {
            Ok(Event::Eof) => bad_content!("the file is cut short"),
            Ok(Event::Empty(start)) => {
                self.closes_itself = true;
                Event::Start(start)
            }
            Ok(event) => event,
            Err(quick_xml::Error::Io(error)) => return Err(unreadable(&error)),
            Err(error) => bad_content!("the file is cut short or its XML is malformed ({error})"),
        };
        match event {
            Event::Start(_) => {
                self.depth += 1;
                self.part_elements += 1;
            }
            Event::End(_) => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        limits::XML_DEPTH.check(self.depth)?;
        limits::XML_ELEMENTS.check(self.part_elements)?;
        Ok(event)
    }

    /// Replaces `out` with the base64 text of the element that was just opened, up to its end. It
    /// may decode to `limit` bytes.
    pub(crate) fn read_base64(&mut self, limit: usize, out: &mut Vec<u8>) -> Result {
        // A third more for base64, and a little for line breaks and for a payload that does not compress.
        let longest = limit.saturating_add(limit / 2).saturating_add(1024);
        let append = |out: &mut Vec<u8>, text: &[u8]| {
            if out.len() + text.len() > longest {
                bad_content!("an array's text is longer than the limit of {longest} bytes (mzpeak.max_decoded_bytes)");
            }
            out.extend_from_slice(text);
            Ok(())
        };
        out.clear();
        if self.closes_itself {
            return self.next_event().map(drop);
        }
        let depth = self.depth;
        while self.depth >= depth {
            // Plain text bypasses the parser, which would copy it once more.
            let input = &mut self.reader.get_mut().input;
            let available = input.fill_buf().map_err(|error| unreadable(&error))?;
            let length = memchr::memchr2(b'<', b'&', available).unwrap_or(available.len());
            append(out, &available[..length])?;
            input.consume(length);
            if length == 0
                && let Event::CData(text) = self.next_event()?
            {
                append(out, &text)?;
            }
        }
        Ok(())
    }

    /// Reads past the root element, since only the end of a gzip stream shows whether it was whole.
    pub(crate) fn finish(mut self) -> Result {
        match io::copy(&mut self.reader.get_mut().input, &mut io::sink()) {
            Ok(_) => Ok(()),
            Err(error) => bad_content!("the file is cut short or damaged ({error})"),
        }
    }
}

/// The bytes of base64 `text`, which may be broken into lines and lack its padding.
pub(crate) fn decode_base64(text: &mut Vec<u8>) -> Result<Vec<u8>> {
    const BASE64: GeneralPurpose = GeneralPurpose::new(
        &base64::alphabet::STANDARD,
        GeneralPurposeConfig::new()
            .with_decode_padding_mode(DecodePaddingMode::Indifferent)
            .with_decode_allow_trailing_bits(true),
    );
    // The quick decoder takes only text that is written by the book.
    if let Ok(bytes) = base64_simd::STANDARD.decode_to_vec(&*text) {
        return Ok(bytes);
    }
    if text.iter().fold(false, |any, byte| any | (*byte <= b' ')) {
        text.retain(|byte| !byte.is_ascii_whitespace());
    }
    BASE64.decode(text).or_else(|error| bad_content!("it is no valid base64 ({error})"))
}

fn unreadable(error: &io::Error) -> Error {
    match error.get_ref().and_then(|cause| cause.downcast_ref::<Error>()) {
        Some(over_limit) => over_limit.clone(),
        None => Error::Content(format!("the file is cut short or cannot be read ({error})")),
    }
}

/// Counts what the parser takes for one node, and stops it at the limit.
struct Metered<R> {
    input: Lookahead<R>,
    node_bytes: u64,
}

impl<R: BufRead> BufRead for Metered<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        limits::XML_NODE.check(self.node_bytes).map_err(io::Error::other)?;
        self.input.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.node_bytes += count as u64;
        self.input.consume(count);
    }
}

impl<R: BufRead> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

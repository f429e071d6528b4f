//! The events of an XML file, within limits that are checked before memory is taken.

use std::io::{self, BufRead, Read};

use quick_xml::Reader;
use quick_xml::events::Event;

use crate::error::{Error, Result, bad_content};
use crate::limits;

/// An XML file that is read to its end: one that is cut short or malformed is an error.
pub(super) struct Events<R> {
    reader: Reader<Metered<R>>,
    buffer: Vec<u8>,
    depth: u64,
    /// The bytes of markup and text since [`begin_part`](Self::begin_part), without encoded arrays.
    part_bytes: u64,
}

impl<R: BufRead> Events<R> {
    pub(super) fn new(input: R) -> Self {
        let mut reader = Reader::from_reader(Metered { input, node_bytes: 0 });
        reader.config_mut().trim_text(true);
        Self { reader, buffer: Vec::new(), depth: 0, part_bytes: 0 }
    }

    /// Says that what was read so far is no longer held in memory.
    pub(super) fn begin_part(&mut self) {
        self.part_bytes = 0;
    }

    pub(super) fn next(&mut self) -> Result<Event<'_>> {
        self.buffer.clear();
        self.part_bytes += std::mem::take(&mut self.reader.get_mut().node_bytes);
        limits::XML_PART.check(self.part_bytes)?;
        let event = match self.reader.read_event_into(&mut self.buffer) {
            Ok(Event::Eof) => bad_content!("the file is cut short"),
            Ok(event) => event,
            Err(quick_xml::Error::Io(error)) => return Err(unreadable(&error)),
            Err(error) => bad_content!("the file is cut short or its XML is malformed ({error})"),
        };
        match event {
            Event::Start(_) => self.depth += 1,
            Event::End(_) => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        limits::XML_DEPTH.check(self.depth)?;
        Ok(event)
    }

    /// Replaces `out` with the base64 text of the element that was just opened, up to its end. It
    /// may decode to `limit` bytes.
    pub(super) fn read_base64(&mut self, limit: usize, out: &mut Vec<u8>) -> Result {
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
        let depth = self.depth;
        while self.depth >= depth {
            // Plain text bypasses the parser, which would copy it once more.
            let input = &mut self.reader.get_mut().input;
            let available = input.fill_buf().map_err(|error| unreadable(&error))?;
            let length = memchr::memchr2(b'<', b'&', available).unwrap_or(available.len());
            append(out, &available[..length])?;
            input.consume(length);
            if length == 0
                && let Event::CData(text) = self.next()?
            {
                append(out, &text)?;
            }
        }
        Ok(())
    }

    /// Reads past the root element, since only the end of a gzip stream shows whether it was whole.
    pub(super) fn finish(mut self) -> Result {
        match io::copy(&mut self.reader.get_mut().input, &mut io::sink()) {
            Ok(_) => Ok(()),
            Err(error) => bad_content!("the file is cut short or damaged ({error})"),
        }
    }
}

fn unreadable(error: &io::Error) -> Error {
    match error.get_ref().and_then(|cause| cause.downcast_ref::<Error>()) {
        Some(over_limit) => over_limit.clone(),
        None => Error::Content(format!("the file is cut short or cannot be read ({error})")),
    }
}

/// Counts what the parser takes for one node, and stops it at the limit.
struct Metered<R> {
    input: R,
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

//! Cuts whole elements out of a stream of XML without parsing them, so that other threads can.

use std::io::{self, BufRead, Read};

/// An element that is longer is left to the parser of the stream, which checks its limits as it goes.
const MOST_BYTES: usize = 32 << 20;

/// Elements of one name that follow each other.
pub(crate) struct Siblings {
    pub(crate) text: Vec<u8>,
    pub(crate) count: u64,
    /// Where in the text the last one begins.
    pub(crate) last: usize,
}

/// A stream, with what has been looked at and not yet taken.
pub(super) struct Lookahead<R> {
    input: R,
    ahead: Vec<u8>,
    taken: usize,
    /// What stopped the look ahead. It is told when the reader gets there.
    failure: Option<io::Error>,
}

#[derive(Clone, Copy)]
enum Tag {
    Start,
    End,
    /// A comment, CDATA or an instruction, in which anything may stand.
    Opaque,
    Other,
}

impl Tag {
    /// What `text`, which follows a `<`, is to an element called `name`.
    fn of(text: &[u8], name: &[u8]) -> Self {
        let after_name = |text: &[u8]| text.strip_prefix(name)?.first().copied();
        match text[0] {
            b'!' | b'?' => Self::Opaque,
            b'/' if after_name(&text[1..]) == Some(b'>') => Self::End,
            _ if after_name(text).is_some_and(|next| next.is_ascii_whitespace() || next == b'>') => Self::Start,
            _ => Self::Other,
        }
    }
}

impl<R: BufRead> Lookahead<R> {
    pub(super) fn new(input: R) -> Self {
        Self { input, ahead: Vec::new(), taken: 0, failure: None }
    }

    /// Takes about `bytes` of the elements `name` that come next. It stops before anything unusual.
    pub(super) fn take_siblings(&mut self, name: &str, bytes: usize) -> Option<Siblings> {
        let end_tag = name.len() + "</>".len();
        let (mut scanned, mut length, mut count, mut last) = (0, 0, 0, 0);
        let mut open = None;
        while length < bytes {
            let text = &self.ahead[self.taken..];
            scanned += memchr::memchr(b'<', &text[scanned..]).unwrap_or(text.len() - scanned);
            if scanned + end_tag > text.len() {
                if text.len() > MOST_BYTES || !self.look_further(bytes) {
                    break;
                }
                continue;
            }
            match (open, Tag::of(&text[scanned + 1..], name.as_bytes())) {
                (None, Tag::Start) => open = Some(scanned),
                (Some(start), Tag::End) => (open, length, count, last) = (None, scanned + end_tag, count + 1, start),
                (Some(_), Tag::Other) => {}
                _ => break,
            }
            scanned += 1;
        }
        (count > 0).then(|| Siblings { text: self.take_text(length), count, last })
    }

    /// Tells whether there was more.
    fn look_further(&mut self, expected: usize) -> bool {
        if self.failure.is_some() {
            return false;
        }
        self.ahead.drain(..std::mem::take(&mut self.taken));
        let length = match self.input.fill_buf() {
            Ok(text) => {
                self.ahead.reserve((expected + 2 * text.len()).saturating_sub(self.ahead.len()));
                self.ahead.extend_from_slice(text);
                text.len()
            }
            Err(error) => {
                self.failure = Some(error);
                0
            }
        };
        self.input.consume(length);
        length > 0
    }

    /// Copies the text or what follows it, whichever is shorter.
    fn take_text(&mut self, length: usize) -> Vec<u8> {
        if self.taken == 0 && 2 * length > self.ahead.len() {
            let rest = self.ahead.split_off(length);
            return std::mem::replace(&mut self.ahead, rest);
        }
        self.taken += length;
        self.ahead[self.taken - length..self.taken].to_vec()
    }
}

impl<R: BufRead> BufRead for Lookahead<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.taken < self.ahead.len() {
            return Ok(&self.ahead[self.taken..]);
        }
        self.failure.take().map_or_else(|| self.input.fill_buf(), Err)
    }

    fn consume(&mut self, count: usize) {
        if self.taken < self.ahead.len() {
            self.taken += count;
        } else {
            self.input.consume(count);
        }
    }
}

impl<R: BufRead> Read for Lookahead<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::up_to_the_end_of_the_list("<a x='1'><ab/></a> <a>2</a></list>", "<a x='1'><ab/></a> <a>2</a>", 2)]
    #[case::not_past_a_comment("<a>1</a><a><!-- </a> --></a>", "<a>1</a>", 1)]
    #[case::not_an_empty_element("<a x='1'/><a>2</a>", "", 0)]
    #[case::not_one_that_is_cut("<a>1</a><a>2</", "<a>1</a>", 1)]
    fn whole_elements_are_taken_and_the_rest_stays(#[case] text: &str, #[case] taken: &str, #[case] count: u64) {
        for buffer in 1..=text.len() {
            let mut stream = Lookahead::new(io::BufReader::with_capacity(buffer, text.as_bytes()));
            let found = stream.take_siblings("a", 100).map(|found| (found.text, found.count)).unwrap_or_default();
            assert_eq!(found, (taken.into(), count));
            assert_eq!(io::read_to_string(stream).unwrap(), text[taken.len()..]);
        }
    }
}

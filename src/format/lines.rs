//! The lines of a text, whichever way they end.

use std::io::BufRead;

use crate::base::error::{At, Result, bad_content};
use crate::base::limits;

/// Reads lines that end in LF, CRLF or CR.
pub(super) struct Lines<R> {
    input: R,
    line: Vec<u8>,
    number: u64,
    follows_carriage_return: bool,
}

impl<R: BufRead> Lines<R> {
    /// `input` is UTF-8.
    pub(super) fn new(input: R) -> Self {
        Self { input, line: Vec::new(), number: 0, follows_carriage_return: false }
    }

    /// The next line, without its end, and its number from 1.
    pub(super) fn next(&mut self) -> Result<Option<(u64, &str)>> {
        self.line.clear();
        self.number += 1;
        loop {
            let available = match self.input.fill_buf() {
                Ok([]) if self.line.is_empty() => return Ok(None),
                Ok([]) => break,
                Ok(available) => available,
                Err(error) => bad_content!("line {}: the file is cut short or cannot be read ({error})", self.number),
            };
            if std::mem::take(&mut self.follows_carriage_return) && available[0] == b'\n' {
                self.input.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', available);
            let length = end.unwrap_or(available.len());
            limits::TEXT_LINE.check((self.line.len() + length) as u64).at(format_args!("line {}", self.number))?;
            self.line.extend_from_slice(&available[..length]);
            self.follows_carriage_return = end.is_some_and(|end| available[end] == b'\r');
            self.input.consume(length + usize::from(end.is_some()));
            if end.is_some() {
                break;
            }
        }
        match str::from_utf8(&self.line) {
            Ok(line) => Ok(Some((self.number, line))),
            Err(_) => bad_content!("line {}: it is no text", self.number),
        }
    }
}

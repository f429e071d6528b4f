//! A text file as UTF-8, whether it is gzipped or not, and whatever its encoding.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, Encoding, UTF_8, WINDOWS_1252};

use super::text::{decode_text, utf16_of};
use crate::base::error::{Result, bad_content};

pub(super) const GZIP: &[u8] = &[0x1f, 0x8b];
const HEAD: u64 = 16 << 10;
const BUFFER: usize = 128 << 10;

type Input<'a> = Box<dyn Read + Send + 'a>;

/// The first bytes of `input`, and all of it again.
fn peek<'a>(mut input: impl Read + Send + 'a) -> io::Result<(Vec<u8>, Input<'a>)> {
    let mut head = Vec::new();
    input.by_ref().take(HEAD).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}

/// The start of the text, and all of it.
pub(super) fn as_utf8<'a>(input: impl Read + Send + 'a) -> Result<(String, impl BufRead + 'a)> {
    let (mut head, mut input) = peek(input)?;
    if head.starts_with(GZIP) {
        let inflated = peek(flate2::bufread::MultiGzDecoder::new(BufReader::with_capacity(BUFFER, input)));
        (head, input) = inflated.or_else(|error| bad_content!("the file is cut short or damaged ({error})"))?;
    }
    if head.is_empty() {
        bad_content!("the file is empty");
    }
    let start = decode_text(&head).into_owned();
    let declared = start
        .split_once("?>")
        .and_then(|(declaration, _)| declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    let declared = declared
        .and_then(|label| Encoding::for_label(label.as_bytes()))
        .filter(|encoding| encoding.is_ascii_compatible());
    let decoder = utf16_of(&head).or(declared).unwrap_or(UTF_8).new_decoder();
    let text = Transcoder {
        input: BufReader::with_capacity(BUFFER, input),
        decoder,
        text: vec![0; BUFFER + 16],
        ready: 0..0,
        has_ended: false,
    };
    Ok((start, text))
}

/// Turns a stream into UTF-8 as it is read.
struct Transcoder<'a> {
    input: BufReader<Input<'a>>,
    decoder: Decoder,
    text: Vec<u8>,
    ready: std::ops::Range<usize>,
    has_ended: bool,
}

impl BufRead for Transcoder<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.ready.is_empty() && !self.has_ended {
            let bytes = self.input.fill_buf()?;
            self.has_ended = bytes.is_empty();
            let (outcome, read, mut written) =
                self.decoder.decode_to_utf8_without_replacement(bytes, &mut self.text[..BUFFER], self.has_ended);
            // Files that claim UTF-8 often hold a stray Latin-1 letter.
            if let encoding_rs::DecoderResult::Malformed(length, after) = outcome {
                let stray = read
                    .checked_sub(usize::from(length + after))
                    .map_or(&b"?"[..], |start| &bytes[start..start + usize::from(length)]);
                let (letters, _) = WINDOWS_1252.decode_without_bom_handling(stray);
                self.text[written..written + letters.len()].copy_from_slice(letters.as_bytes());
                written += letters.len();
            }
            self.input.consume(read);
            self.ready = 0..written;
        }
        Ok(&self.text[self.ready.clone()])
    }

    fn consume(&mut self, count: usize) {
        self.ready.start += count;
    }
}

impl Read for Transcoder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

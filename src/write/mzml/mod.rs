//! Reads mzML, through mzdata's parsers.
//!
//! mzdata's own reader ends quietly at a parse error, and reaches chromatograms only through an
//! index. So the XML events are driven from here, where a cut or malformed file is an error.

mod arrays;
mod header;
mod params;
mod record;
mod text;

use std::io::{BufRead, Read};

use quick_xml::Reader;
use quick_xml::events::Event;
use serde_json::{Map, Value};

use self::header::Header;
use self::params::attribute;
use super::Record;
use crate::error::{Error, Result, bad_content, guard};

/// What an mzML file holds, in its order.
pub(super) enum Item {
    Description(Map<String, Value>),
    Spectrum(Record),
    Chromatogram(Record),
}

/// The XML events of a file.
struct Events<R> {
    reader: Reader<R>,
    buffer: Vec<u8>,
}

impl<R: BufRead> Events<R> {
    fn next(&mut self) -> Result<Event<'_>> {
        self.buffer.clear();
        match self.reader.read_event_into(&mut self.buffer) {
            Ok(Event::Eof) => bad_content!("the file is cut short"),
            Ok(event) => Ok(event),
            Err(quick_xml::Error::Io(error)) => bad_content!("the file is cut short or cannot be read ({error})"),
            Err(error) => bad_content!("the file is cut short or its XML is malformed ({error})"),
        }
    }
}

/// Gives `take` everything in `input`, which may be gzipped, and returns what could not be carried over.
pub(super) fn read(input: impl Read + Send, limit: usize, mut take: impl FnMut(Item) -> Result) -> Result<Vec<String>> {
    let mut events = Events { reader: Reader::from_reader(text::as_utf8(input)?), buffer: Vec::new() };
    events.reader.config_mut().trim_text(true);
    let mut header = guard(|| Header::read(&mut events))?;
    take(Item::Description(std::mem::take(&mut header.description)))?;
    let mut context = record::Context::new(header, limit);
    let (mut counts, mut stated, mut last) = ([0_u64; 2], [None; 2], String::new());
    loop {
        let event = events
            .next()
            .map_err(|error| if last.is_empty() { error } else { error.at(format_args!("after {last}")) })?;
        let (Event::Start(start) | Event::Empty(start)) = &event else {
            if matches!(&event, Event::End(end) if end.local_name().as_ref() == b"mzML") {
                break;
            }
            continue;
        };
        match start.local_name().as_ref() {
            b"spectrumList" => stated[0] = attribute(start, "count")?.and_then(|count| count.parse::<u64>().ok()),
            b"chromatogramList" => stated[1] = attribute(start, "count")?.and_then(|count| count.parse::<u64>().ok()),
            name @ (b"spectrum" | b"chromatogram") => {
                let is_spectrum = name == b"spectrum";
                let (start, is_empty) = (start.to_owned(), matches!(event, Event::Empty(_)));
                let count = &mut counts[usize::from(!is_spectrum)];
                last = format!(
                    "{} {count} ('{}')",
                    if is_spectrum { "spectrum" } else { "chromatogram" },
                    attribute(&start, "id")?.unwrap_or_default()
                );
                *count += 1;
                let record =
                    guard(|| context.read(&mut events, &start, is_empty)).map_err(|error: Error| error.at(&last))?;
                take(if is_spectrum { Item::Spectrum(record) } else { Item::Chromatogram(record) })?;
            }
            b"cvParam" | b"userParam" => context.lose("the parameters of the run itself"),
            _ => {}
        }
    }
    // Only the end of a gzip stream shows whether its content was whole.
    std::io::copy(events.reader.get_mut(), &mut std::io::sink())
        .or_else(|error| bad_content!("the file is cut short or damaged ({error})"))?;
    let mut warnings = context.into_warnings();
    for ((found, stated), what) in counts.into_iter().zip(stated).zip(["spectra", "chromatograms"]) {
        warnings.extend(
            stated
                .filter(|&stated| stated != found)
                .map(|stated| format!("it says that it has {stated} {what}, and has {found}")),
        );
    }
    Ok(warnings)
}

//! Reads mzML, through mzdata's parsers.
//!
//! mzdata's own reader ends quietly at a parse error, and reaches chromatograms only through an
//! index. So the XML events are driven from here, where a cut or malformed file is an error.

mod arrays;
mod events;
mod header;
mod params;
mod record;
mod text;

use std::io::Read;

use quick_xml::events::Event;
use serde_json::{Map, Value};

use self::events::Events;
use self::header::Header;
use self::params::attribute;
use super::record::Record;
use crate::error::{Error, Result, guard};

/// What an mzML file holds, in its order.
pub(crate) enum Item {
    Description(Map<String, Value>),
    Spectrum(Record),
    Chromatogram(Record),
}

/// Gives `take` everything in `input`, which may be gzipped, and returns what could not be carried over.
pub(crate) fn read(input: impl Read + Send, limit: usize, mut take: impl FnMut(Item) -> Result) -> Result<Vec<String>> {
    let mut events = Events::new(text::as_utf8(input)?);
    let mut header = guard(|| Header::read(&mut events))?;
    take(Item::Description(std::mem::take(&mut header.description)))?;
    let mut context = record::Context::new(header, limit);
    let mut counts = [0_u64; 2];
    let mut stated = [None; 2];
    let mut last = String::new();
    loop {
        events.begin_part();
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
                let start = start.to_owned();
                let is_empty = matches!(event, Event::Empty(_));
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
    events.finish()?;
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

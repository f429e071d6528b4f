//! The lists of spectra and of chromatograms. Their records are parsed in portions, which any thread can read.

use std::io::{BufRead, Cursor};
use std::ops::Range;

use super::record::RecordReader;
use crate::base::error::{At, Error, Result, bad_content};
use crate::format::run_output::{Portion, RunOutput};
use crate::format::xml::{Element, Events, Siblings};

/// Reads the lists of spectra and of chromatograms.
pub(super) struct Lists {
    pub(super) reader: RecordReader,
    spectra: u64,
    chromatograms: u64,
    /// Names the latest record, for messages.
    pub(super) last: Option<String>,
    /// That of the first list is the run's.
    pub(super) default_processing: Option<String>,
}

impl Lists {
    pub(super) fn new(reader: RecordReader) -> Self {
        Self { reader, spectra: 0, chromatograms: 0, last: None, default_processing: None }
    }

    pub(super) fn after_last(&self, error: Error) -> Error {
        match &self.last {
            Some(last) => error.at(format_args!("after {last}")),
            None => error,
        }
    }

    pub(super) fn read(&mut self, events: &mut Events<impl BufRead>, mut list: Element, out: &mut RunOutput) -> Result {
        let mut processing = list.take("defaultDataProcessingRef");
        if self.default_processing.is_none() || self.default_processing == processing {
            self.default_processing = processing.take();
        }
        let mut count = 0;
        let kind = if list.name == "spectrumList" { "spectrum" } else { "chromatogram" };
        loop {
            if let Some(siblings) =
                self.reader.arrays.portion_bytes().and_then(|bytes| events.take_siblings(kind, bytes))
            {
                count += siblings.count;
                out.portion(self.portion_of(siblings, kind, processing.clone()))?;
                continue;
            }
            let Some(child) = events.next_child().map_err(|error| self.after_last(error))? else { break };
            if matches!(child.name.as_str(), "spectrum" | "chromatogram") {
                self.read_record(events, child, processing.as_deref(), out)?;
                count += 1;
            } else {
                out.notes.warnings.lose(format_args!("the element <{:.60}> in the {}", child.name, list.name));
                events.skip_rest()?;
            }
        }
        out.notes.warnings.compare_count(
            list.get("count"),
            count,
            if list.name == "spectrumList" { "spectra" } else { "chromatograms" },
        );
        Ok(())
    }

    pub(super) fn read_record(
        &mut self,
        events: &mut Events<impl BufRead>,
        start: Element,
        processing: Option<&str>,
        out: &mut RunOutput,
    ) -> Result {
        let number = self.take_numbers(&start.name, 1);
        self.last = Some(place(&start, number));
        read_record(&mut self.reader, events, start, number, processing, out)
    }

    fn portion_of(&mut self, siblings: Siblings, kind: &'static str, processing: Option<String>) -> Records {
        let first = self.take_numbers(kind, siblings.count);
        let numbers = first..first + siblings.count;
        if let Ok(last) = Events::new(&siblings.text[siblings.last..]).first_element() {
            self.last = Some(place(&last, numbers.end - 1));
        }
        Records {
            events: Events::new(Cursor::new(siblings.text)),
            reader: self.reader.another(),
            kind,
            numbers,
            processing,
        }
    }

    /// The number of the first of `count` more records.
    fn take_numbers(&mut self, kind: &str, count: u64) -> u64 {
        let so_far = if kind == "spectrum" { &mut self.spectra } else { &mut self.chromatograms };
        *so_far += count;
        *so_far - count
    }
}

/// Records in a row, as text.
struct Records {
    events: Events<Cursor<Vec<u8>>>,
    reader: RecordReader,
    kind: &'static str,
    /// Of those that are left.
    numbers: Range<u64>,
    processing: Option<String>,
}

impl Portion for Records {
    fn read_next(&mut self, out: &mut RunOutput) -> Result<bool> {
        let Some(number) = self.numbers.next() else { return Ok(false) };
        let start = self.events.first_element().at(format_args!("{} {number}", self.kind))?;
        read_record(&mut self.reader, &mut self.events, start, number, self.processing.as_deref(), out)?;
        if self.numbers.is_empty() && !self.events.is_at_end() {
            bad_content!("after {} {number}: its XML is malformed (an end tag has no start)", self.kind);
        }
        Ok(!self.numbers.is_empty())
    }
}

fn place(start: &Element, number: u64) -> String {
    format!("{} {number} ('{:.200}')", start.name, start.get("id").unwrap_or_default())
}

fn read_record(
    reader: &mut RecordReader,
    events: &mut Events<impl BufRead>,
    start: Element,
    number: u64,
    processing: Option<&str>,
    out: &mut RunOutput,
) -> Result {
    let (is_spectrum, place) = (start.name == "spectrum", place(&start, number));
    let record = reader.read(events, start, processing, &mut out.notes.warnings).at(place)?;
    events.begin_part();
    if is_spectrum { out.spectrum(record) } else { out.chromatogram(record) }
}

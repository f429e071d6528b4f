//! Reads the text form of mzSpecLib, the HUPO-PSI's format for spectral libraries.
//!
//! Lines such as `<Spectrum=1>` begin sections. A spectrum has attributes, then analytes and interpretations that have
//! their own, and then peaks. The header may define sets of attributes that those inherit.

mod attributes;
mod entry;

use std::io::BufRead;

use self::attributes::{Attribute, AttributeSets, Owner};
use self::entry::Entry;
use super::backlog::Backlog;
use super::lines::Lines;
use super::odd_lines::OddLines;
use super::run_output::{Description, RunOutput};
use crate::base::error::{At, Result, bad_content};

const START: &str = "<mzSpecLib";

pub(super) fn is_mzspeclib(start: &str) -> bool {
    start.trim_start().starts_with(START)
}

/// `limit` is the most bytes of one array.
pub(super) fn read(text: impl BufRead, limit: usize, out: &mut RunOutput) -> Result<Description> {
    let mut lines = Lines::new(text);
    let mut reader = Reader { limit, ..Reader::default() };
    while let Some((number, line)) = lines.next()? {
        let line = line.trim_matches(|letter: char| letter.is_whitespace() || letter == '\u{feff}');
        reader.take_line(line, number, out).at(format_args!("line {number}"))?;
    }
    reader.end_section()?;
    reader.open.iter().try_for_each(Entry::check_whole)?;
    reader.end_entry(out)?;
    let count = reader.backlog.count;
    reader.backlog.finish(reader.odd_lines, out)?;
    if count == 0 {
        bad_content!("it holds no spectrum");
    }
    Ok(Description::new())
}

/// What the lines that come now belong to.
#[derive(Default)]
enum Section {
    /// The header, a cluster, or anything else that describes no one spectrum.
    #[default]
    Other,
    Set(Owner, String),
    Attributes(Owner),
    Peaks,
}

#[derive(Default)]
struct Reader {
    limit: usize,
    section: Section,
    /// Those of the section so far, and the size of their text.
    attributes: Vec<Attribute>,
    bytes: usize,
    sets: AttributeSets,
    open: Option<Entry>,
    backlog: Backlog,
    odd_lines: OddLines,
}

impl Reader {
    fn take_line(&mut self, line: &str, number: u64, out: &mut RunOutput) -> Result {
        if line.is_empty() || line.starts_with('#') {
            return Ok(());
        }
        if let Some(heading) = line.strip_prefix('<') {
            self.end_section()?;
            self.section = self.begin_section(heading.trim_end_matches('>'), number, out)?;
            return Ok(());
        }
        match (&self.section, &mut self.open) {
            (Section::Other, _) => {}
            (Section::Peaks, Some(entry)) => entry.take_peak(number, line, self.limit, &mut self.odd_lines)?,
            _ => match Attribute::parse(line) {
                Ok(attribute) => {
                    self.bytes += line.len();
                    crate::base::limits::SPECTRUM_TEXT.check(self.bytes as u64)?;
                    self.attributes.push(attribute);
                }
                Err(fault) => self.odd_lines.add(number, fault),
            },
        }
        Ok(())
    }

    fn begin_section(&mut self, heading: &str, number: u64, out: &mut RunOutput) -> Result<Section> {
        let (kind, name) = heading.split_once('=').unwrap_or((heading, ""));
        let words: Vec<&str> = kind.split_whitespace().collect();
        if matches!(words[..], ["Spectrum" | "Cluster" | "AttributeSet" | "mzSpecLib", ..]) {
            self.end_entry(out)?;
        }
        Ok(match (&words[..], Owner::named(words.last().unwrap_or(&""))) {
            (["AttributeSet", _], Some(owner)) => Section::Set(owner, name.trim().to_owned()),
            (["Spectrum"], _) => {
                self.open = Some(Entry::new(number));
                Section::Attributes(Owner::Spectrum)
            }
            (["Peaks"], _) | ([_], Some(_)) if self.open.is_none() => {
                bad_content!("<{heading:.40}> comes before any <Spectrum>")
            }
            (["Peaks"], _) => Section::Peaks,
            ([_], Some(owner)) => Section::Attributes(owner),
            _ => Section::Other,
        })
    }

    fn end_section(&mut self) -> Result {
        let attributes = std::mem::take(&mut self.attributes);
        self.bytes = 0;
        match (std::mem::take(&mut self.section), &mut self.open) {
            (Section::Set(owner, name), _) => self.sets.define(owner, name, attributes),
            (Section::Attributes(owner), Some(entry)) => entry.describe(self.sets.complete(owner, attributes)?),
            _ => Ok(()),
        }
    }

    fn end_entry(&mut self, out: &mut RunOutput) -> Result {
        let Some(entry) = self.open.take() else { return Ok(()) };
        let (index, limit) = (self.backlog.count, self.limit);
        self.backlog.push(entry.bytes(), move |odd_lines, out| entry.finish(index, limit, odd_lines, out), out)
    }
}

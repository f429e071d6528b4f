//! Reads and writes the Mascot generic format: blocks of `KEY=value` lines and peaks, between `BEGIN IONS` and `END IONS`.

mod fields;
mod peaks;
mod record;
mod values;
mod write;

use std::io::BufRead;

use serde_json::json;

pub(super) use self::fields::Fields;
pub(crate) use self::fields::plain_key;
use self::peaks::Peaks;
pub(crate) use self::write::write_mgf;
use super::backlog::{Backlog, PeakLines};
use super::lines::Lines;
use super::odd_lines::OddLines;
use super::record::{Param, parameters_json};
use super::run_output::{Description, RunOutput};
use crate::base::error::{At, Error, Result, bad_content};
use crate::format::decimal;

const BEGIN: &str = "BEGIN IONS";
const END: &str = "END IONS";

pub(super) fn is_mgf(start: &str) -> bool {
    start.split(['\r', '\n']).any(|line| line.trim().eq_ignore_ascii_case(BEGIN))
}

/// `name` is that of the file, and `limit` the most bytes of one array.
pub(super) fn read(text: impl BufRead, name: &str, limit: usize, out: &mut RunOutput) -> Result<Description> {
    let mut lines = Lines::new(text);
    let mut reader = Reader {
        defaults: Fields::default(),
        open: None,
        backlog: Backlog::default(),
        limit,
        odd_lines: OddLines::default(),
    };
    while let Some((number, line)) = lines.next()? {
        reader
            .take_line(
                line.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{1a}')),
                number,
                out,
            )
            .map_err(|error| error.at(format_args!("line {number}")))?;
    }
    if let Some(block) = reader.open {
        bad_content!("the file is cut short: the spectrum that begins in line {} has no {END}", block.first_line);
    }
    if reader.backlog.count == 0 {
        bad_content!("it holds no spectrum: there is no line {BEGIN}");
    }
    reader.backlog.finish(reader.odd_lines, out)?;
    let formats = [
        Param::term("MS:1001062", "Mascot MGF format", None),
        Param::term("MS:1000774", "multiple peak list nativeID format", None),
    ];
    let source = json!({ "id": "file_1", "name": name, "location": "", "parameters": parameters_json(&formats) });
    let parts = [
        ("file_description", json!({ "source_files": [source] })),
        ("run", json!({ "parameters": parameters_json(&reader.defaults.into_parameters()) })),
    ];
    Ok(parts.into_iter().map(|(key, value)| (key.to_owned(), value)).collect())
}

/// What lasts from one line to the next.
struct Reader {
    /// The fields outside any spectrum.
    defaults: Fields,
    open: Option<Block>,
    backlog: Backlog,
    limit: usize,
    odd_lines: OddLines,
}

/// The lines of one spectrum so far.
#[derive(Default)]
struct Block {
    first_line: u64,
    fields: Fields,
    peaks: Peaks,
    /// Those after `peaks`.
    unparsed: PeakLines,
}

impl Block {
    fn parse_peaks(&mut self, limit: usize, odd_lines: &mut OddLines, out: &mut RunOutput) -> Result {
        for (number, line) in std::mem::take(&mut self.unparsed).iter() {
            match self.peaks.add_line(line, &mut out.notes.warnings) {
                Ok(()) => odd_lines.note_peaks(),
                Err(fault) => odd_lines.add(number, fault),
            }
        }
        self.peaks.check_size(limit)
    }
}

/// A key may begin with a digit too, as `1/K0` does, and the annotation of a peak may hold an equals sign.
fn is_peak(line: &str) -> bool {
    let is_key = |(key, _): (&str, &str)| {
        let mut words = key.split_whitespace();
        words.next().and_then(decimal).is_none() || words.next().is_none()
    };
    line.starts_with(|first: char| first.is_ascii_digit() || matches!(first, '.' | '-' | '+'))
        && !line.split_once('=').is_some_and(is_key)
}

impl Reader {
    fn take_line(&mut self, line: &str, number: u64, out: &mut RunOutput) -> Result {
        let is_numeric = is_peak(line);
        if line.is_empty() || line.starts_with(['#', ';', '!', '/']) {
            return Ok(());
        }
        if is_numeric && let Some(block) = &mut self.open {
            block.unparsed.push(number, line);
            return if block.unparsed.is_full() {
                block.parse_peaks(self.limit, &mut self.odd_lines, out)
            } else {
                Ok(())
            };
        }
        if line.eq_ignore_ascii_case(BEGIN) {
            if let Some(block) = &self.open {
                bad_content!("a spectrum begins before the one from line {} has ended", block.first_line);
            }
            self.open = Some(Block { first_line: number, ..Block::default() });
        } else if line.get(..END.len()).is_some_and(|start| start.eq_ignore_ascii_case(END)) {
            self.end_block(out)?;
            // Files that were joined may have no line end between them.
            self.take_line(line[END.len()..].trim_start_matches([' ', '\t', '\u{feff}']), number, out)?;
        } else if let Some((key, value)) = line.split_once('=') {
            match &mut self.open {
                Some(block) => block.fields.add(key, value)?,
                None => self.defaults.add_default(key, value)?,
            }
        } else if is_numeric {
            self.odd_lines
                .add(number, Error::Content(format!("the peak '{line:.40}' lies outside any {BEGIN} and {END}")));
        } else {
            self.open.as_mut().map_or(&mut self.defaults, |block| &mut block.fields).add("comment", line)?;
        }
        Ok(())
    }

    fn end_block(&mut self, out: &mut RunOutput) -> Result {
        let Some(mut block) = self.open.take() else { bad_content!("{END} has no {BEGIN} before it") };
        let (index, defaults, limit) = (self.backlog.count, self.defaults.bequest(), self.limit);
        let bytes = block.fields.bytes() + block.peaks.bytes() + block.unparsed.bytes();
        let work = move |odd_lines: &mut OddLines, out: &mut RunOutput| {
            block.parse_peaks(limit, odd_lines, out).at(format_args!("line {}", block.first_line))?;
            let mut record = block.fields.into_record(index, &defaults, &mut out.notes.warnings);
            block.peaks.add_to(&mut record);
            out.spectrum(record)
        };
        self.backlog.push(bytes, work, out)
    }
}

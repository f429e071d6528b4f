//! Reads MSP, the text form of NIST's libraries: for each spectrum, lines of `Key: value` and then lines of peaks.
//! SpectraST's `.sptxt` is a dialect of it.

mod comment;
mod entry;
mod peaks;

use std::io::BufRead;

pub(crate) use self::comment::pairs_in_comment;
use self::entry::Entry;
use self::peaks::begins_with_peak;
use super::backlog::Backlog;
use super::lines::Lines;
use super::mgf::plain_key;
use super::odd_lines::OddLines;
use super::run_output::{Description, RunOutput};
use super::sheet::is_missing;
use crate::base::error::{Error, Result, bad_content};

pub(super) fn is_msp(start: &str) -> bool {
    let mut keys = start.split(['\r', '\n']).filter_map(|line| Some(plain_key(line.split_once(':')?.0)));
    keys.any(|key| key == "NAME" || key == "NUMPEAKS")
}

/// `limit` is the most bytes of one array.
pub(super) fn read(text: impl BufRead, limit: usize, out: &mut RunOutput) -> Result<Description> {
    let mut lines = Lines::new(text);
    let mut reader = Reader { open: None, backlog: Backlog::default(), limit, odd_lines: OddLines::default() };
    while let Some((number, line)) = lines.next()? {
        let line = line.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{1a}'));
        reader.take_line(line, number, out).map_err(|error| error.at(format_args!("line {number}")))?;
    }
    if let Some(entry) = &mut reader.open {
        entry.parse_peaks(limit, &mut reader.odd_lines)?;
        entry.check_whole()?;
    }
    reader.end_entry(out)?;
    let count = reader.backlog.count;
    reader.backlog.finish(reader.odd_lines, out)?;
    if count == 0 {
        bad_content!("it holds no spectrum");
    }
    Ok(Description::new())
}

struct Reader {
    open: Option<Entry>,
    backlog: Backlog,
    limit: usize,
    odd_lines: OddLines,
}

impl Reader {
    fn take_line(&mut self, line: &str, number: u64, out: &mut RunOutput) -> Result {
        if line.starts_with(['#', ';', '!']) || line.starts_with("//") {
            return Ok(());
        }
        if let Some(entry) = &mut self.open {
            if entry.may_put_off_peaks() && begins_with_peak(line) {
                entry.put_off(number, line);
                return Ok(());
            }
            // What may add to this spectrum comes after the peaks so far.
            if !line.is_empty() && (begins_with_peak(line) || !line.contains(':')) {
                entry.parse_peaks(self.limit, &mut self.odd_lines)?;
            }
        }
        match (&mut self.open, line.split_once(':')) {
            (None, _) if line.is_empty() => {}
            (Some(entry), _) if line.is_empty() => entry.may_be_whole = entry.has_begun_peaks(),
            (None, _) if begins_with_peak(line) => {
                self.odd_lines.add(number, Error::Content(format!("the peak '{line:.40}' comes before any Name")));
            }
            (Some(entry), _) if begins_with_peak(line) => {
                entry.take_peaks(line, number, self.limit, &mut self.odd_lines)?
            }
            (_, Some((key, value))) if plain_key(key) == "NUMPEAKS" && value.trim().parse::<usize>().is_err() => {
                if !is_missing(value.trim()) {
                    self.odd_lines.add(number, Error::Content(format!("'{:.40}' is no number of peaks", value.trim())));
                }
            }
            (_, Some((key, value))) => {
                let is_name = matches!(plain_key(key).as_str(), "NAME" | "COMPOUNDNAME");
                let ends = |entry: &Entry| entry.may_be_whole || (is_name && entry.has_begun_peaks());
                if self.open.as_ref().is_some_and(ends) {
                    self.end_entry(out)?;
                }
                self.open.get_or_insert_with(|| Entry::new(number)).add_field(key, value)?;
            }
            (Some(entry), None) if !entry.has_begun_peaks() => entry.add_field("comment", line)?,
            // R writes this for a spectrum that has no peaks.
            (Some(entry), None) if line.split_whitespace().all(is_missing) => entry.pass_over(false),
            (open, None) => {
                open.iter_mut().for_each(|entry| entry.pass_over(true));
                let fault = Error::Content(format!("'{line:.40}' is neither a peak nor a line of the form Key: value"));
                self.odd_lines.add(number, fault);
            }
        }
        Ok(())
    }

    fn end_entry(&mut self, out: &mut RunOutput) -> Result {
        let Some(entry) = self.open.take() else { return Ok(()) };
        let (index, limit) = (self.backlog.count, self.limit);
        self.backlog.push(entry.bytes(), move |odd_lines, out| entry.finish(index, limit, odd_lines, out), out)
    }
}

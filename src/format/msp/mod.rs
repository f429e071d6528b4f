//! Reads MSP, the text form of NIST's libraries: for each spectrum, lines of `Key: value` and then lines of peaks.

mod comment;
mod peaks;

use std::io::BufRead;

pub(crate) use self::comment::pairs_in_comment;
use self::peaks::{begins_with_peak, peaks_of};
use super::lines::Lines;
use super::mgf::{Fields, plain_key};
use super::odd_lines::OddLines;
use super::record::DataArray;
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
    let mut reader = Reader { open: None, count: 0, limit, odd_lines: OddLines::default() };
    while let Some((number, line)) = lines.next()? {
        let line = line.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{1a}'));
        reader.take_line(line, number, out).map_err(|error| error.at(format_args!("line {number}")))?;
    }
    if let Some(entry) = &reader.open
        && let Some(stated) = entry
            .stated_peaks
            .filter(|&stated| stated > entry.mz.len() + entry.lines_without_peak - usize::from(entry.ends_oddly))
    {
        let Entry { first_line, mz, .. } = entry;
        bad_content!(
            "the file is cut short: the spectrum that begins in line {first_line} has {} of its {stated} peaks",
            mz.len()
        );
    }
    reader.end_entry(out)?;
    reader.odd_lines.report(&mut out.notes.warnings)?;
    if reader.count == 0 {
        bad_content!("it holds no spectrum");
    }
    Ok(Description::new())
}

struct Reader {
    open: Option<Entry>,
    count: u64,
    limit: usize,
    odd_lines: OddLines,
}

/// The lines of one spectrum so far.
#[derive(Default)]
struct Entry {
    first_line: u64,
    fields: Fields,
    has_name: bool,
    /// The fields that its comments hold.
    commented: Vec<(&'static str, String)>,
    stated_peaks: Option<usize>,
    /// Whether a blank line has come after its peaks.
    may_be_whole: bool,
    /// Lines that read as peaks, and came before the number of peaks. They were text if more peaks follow.
    early_lines: Vec<String>,
    /// The first line before any peak that begins as one and is none. It is text if the number of peaks follows.
    odd_start: Option<(u64, Error)>,
    /// Those that stand for a peak and give none.
    lines_without_peak: usize,
    /// Whether its last line could not be read, as where a file is cut.
    ends_oddly: bool,
    mz: Vec<f64>,
    intensities: Vec<f64>,
}

impl Reader {
    fn take_line(&mut self, line: &str, number: u64, out: &mut RunOutput) -> Result {
        if line.starts_with(['#', ';', '!']) || line.starts_with("//") {
            return Ok(());
        }
        match (&mut self.open, line.split_once(':')) {
            (None, _) if line.is_empty() => {}
            (Some(entry), _) if line.is_empty() => entry.may_be_whole = entry.has_begun_peaks(),
            (None, _) if begins_with_peak(line) => {
                self.odd_lines.add(number, Error::Content(format!("the peak '{line:.40}' comes before any Name")));
            }
            (Some(entry), _) if begins_with_peak(line) => match peaks_of(line) {
                Ok(peaks) => {
                    self.odd_lines.note_peaks();
                    entry.add_peaks(line, peaks, self.limit)?;
                }
                Err(fault) if !entry.has_begun_peaks() => {
                    entry.odd_start.get_or_insert((number, fault));
                    entry.add_field("comment", line)?;
                }
                Err(fault) => {
                    entry.pass_over(true);
                    self.odd_lines.add(number, fault);
                }
            },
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
                self.open
                    .get_or_insert_with(|| Entry { first_line: number, ..Entry::default() })
                    .add_field(key, value)?;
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
        let Some(mut entry) = self.open.take() else { return Ok(()) };
        if let Some(stated) = entry
            .stated_peaks
            .filter(|&stated| !(entry.mz.len()..=entry.mz.len() + entry.lines_without_peak).contains(&stated))
        {
            let Entry { first_line, mz, .. } = &entry;
            out.notes
                .warnings
                .add(format!("line {first_line}: the spectrum says that it has {stated} peaks, and has {}", mz.len()));
        }
        if let Some((line, fault)) = entry.odd_start.filter(|_| entry.stated_peaks.is_none()) {
            self.odd_lines.add(line, fault);
        }
        for (key, value) in &entry.commented {
            entry.fields.add_implied(key, value)?;
        }
        let mut record = entry.fields.into_record(self.count, &Fields::default(), &mut out.notes.warnings);
        record.arrays = vec![DataArray::mz(entry.mz), DataArray::intensity(entry.intensities)];
        self.count += 1;
        out.spectrum(record)
    }
}

impl Entry {
    fn has_begun_peaks(&self) -> bool {
        self.stated_peaks.is_some() || !self.mz.is_empty()
    }

    /// Keys that MGF has too are given its spelling.
    fn add_field(&mut self, key: &str, value: &str) -> Result {
        let value = value.trim();
        match plain_key(key).as_str() {
            "NAME" | "COMPOUNDNAME" if !std::mem::replace(&mut self.has_name, true) => self.fields.add("TITLE", value),
            "PRECURSORMZ" | "PEPMASS" if !value.is_empty() => {
                let has_decimal_comma = !value.contains('.');
                self.fields.add("PEPMASS", &value.replace(',', if has_decimal_comma { "." } else { " ; " }))
            }
            "NUMPEAKS" => {
                self.stated_peaks = value.parse().ok();
                Ok(())
            }
            "COMMENT" | "COMMENTS" => {
                self.commented.extend(comment::fields_in(value));
                self.fields.add(key, value)
            }
            _ => self.fields.add(key, value),
        }
    }

    fn pass_over(&mut self, is_odd: bool) {
        self.lines_without_peak += 1;
        self.ends_oddly = is_odd;
    }

    fn add_peaks(&mut self, line: &str, peaks: Vec<(f64, f64)>, limit: usize) -> Result {
        /// A comment has no more lines than this that look like peaks.
        const MOST_EARLY_LINES: usize = 8;
        (self.may_be_whole, self.ends_oddly) = (false, false);
        if self.stated_peaks.is_none() && self.early_lines.len() <= MOST_EARLY_LINES {
            self.early_lines.push(line.to_owned());
        } else if self.stated_peaks.is_some() && (1..=MOST_EARLY_LINES).contains(&self.early_lines.len()) {
            (self.mz, self.intensities) = Default::default();
            for early in std::mem::take(&mut self.early_lines) {
                self.fields.add("comment", &early)?;
            }
        }
        for (mz, intensity) in peaks {
            self.mz.push(mz);
            self.intensities.push(intensity);
        }
        if self.mz.len() > limit / size_of::<f64>() {
            bad_content!("a spectrum's peaks take more than the limit of {limit} bytes (mzpeak.max_decoded_bytes)");
        }
        Ok(())
    }
}

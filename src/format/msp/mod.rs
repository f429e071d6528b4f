//! Reads MSP, the text form of NIST's libraries: for each spectrum, lines of `Key: value` and then lines of peaks.

mod peaks;

use std::io::BufRead;

use serde_json::json;

use self::peaks::{begins_with_peak, peaks_of};
use super::lines::Lines;
use super::mgf::Fields;
use super::record::DataArray;
use super::run_output::{Description, RunOutput};
use crate::error::{Result, bad_content};

pub(super) fn is_msp(start: &str) -> bool {
    let mut keys = start.split(['\r', '\n']).filter_map(|line| Some(plain_key(line.split_once(':')?.0)));
    keys.any(|key| key == "NAME" || key == "NUMPEAKS")
}

/// `Num Peaks`, `num_peaks` and `NUMPEAKS` are one key.
fn plain_key(key: &str) -> String {
    key.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_uppercase()).collect()
}

/// `name` is that of the file, and `limit` the most bytes of one array.
pub(super) fn read(text: impl BufRead, name: &str, limit: usize, out: &mut RunOutput) -> Result<Description> {
    let mut lines = Lines::new(text);
    let mut reader = Reader { open: None, count: 0, limit };
    while let Some((number, line)) = lines.next()? {
        let line = line.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{1a}'));
        reader.take_line(line, number, out).map_err(|error| error.at(format_args!("line {number}")))?;
    }
    if let Some(entry) = &reader.open
        && let Some(stated) = entry.stated_peaks.filter(|&stated| stated > entry.mz.len())
    {
        let Entry { first_line, mz, .. } = entry;
        bad_content!(
            "the file is cut short: the spectrum that begins in line {first_line} has {} of its {stated} peaks",
            mz.len()
        );
    }
    reader.end_entry(out)?;
    if reader.count == 0 {
        bad_content!("it holds no spectrum");
    }
    let source = json!({ "id": "file_1", "name": name, "location": "", "parameters": [] });
    Ok([("file_description".to_owned(), json!({ "source_files": [source] }))].into_iter().collect())
}

struct Reader {
    open: Option<Entry>,
    count: u64,
    limit: usize,
}

/// The lines of one spectrum so far.
#[derive(Default)]
struct Entry {
    first_line: u64,
    fields: Fields,
    has_name: bool,
    has_precursor: bool,
    /// The precursor that NIST's peptide libraries have in their comment.
    parent: Option<String>,
    stated_peaks: Option<usize>,
    /// Whether a blank line has come after its peaks.
    may_be_whole: bool,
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
            (None, _) if begins_with_peak(line) => bad_content!("the peak '{line:.40}' comes before any Name"),
            (Some(entry), _) if begins_with_peak(line) => entry.add_peaks(line, self.limit)?,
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
            (Some(entry), None) if !entry.has_begun_peaks() => entry.fields.add("comment", line)?,
            (_, None) => bad_content!("'{line:.40}' is neither a peak nor a line of the form Key: value"),
        }
        Ok(())
    }

    fn end_entry(&mut self, out: &mut RunOutput) -> Result {
        let Some(mut entry) = self.open.take() else { return Ok(()) };
        if let Some(stated) = entry.stated_peaks.filter(|&stated| stated != entry.mz.len()) {
            let Entry { first_line, mz, .. } = &entry;
            out.warnings
                .add(format!("line {first_line}: the spectrum says that it has {stated} peaks, and has {}", mz.len()));
        }
        if let Some(parent) = entry.parent.filter(|_| !entry.has_precursor) {
            entry.fields.add("PEPMASS", &parent)?;
        }
        let mut record = entry.fields.into_record(self.count, &Fields::default(), &mut out.warnings);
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
                self.has_precursor = true;
                let has_decimal_comma = !value.contains('.');
                self.fields.add("PEPMASS", &value.replace(',', if has_decimal_comma { "." } else { " ; " }))
            }
            "NUMPEAKS" if value.is_empty() => Ok(()),
            "NUMPEAKS" => {
                self.stated_peaks =
                    Some(value.parse().or_else(|_| bad_content!("'{value:.40}' is no number of peaks"))?);
                Ok(())
            }
            "COMMENT" | "COMMENTS" => {
                let parent = value.split_whitespace().find_map(|word| word.trim_matches('"').strip_prefix("Parent="));
                self.parent = parent.map(str::to_owned).or(self.parent.take());
                self.fields.add(key, value)
            }
            _ => self.fields.add(key, value),
        }
    }

    fn add_peaks(&mut self, line: &str, limit: usize) -> Result {
        self.may_be_whole = false;
        for (mz, intensity) in peaks_of(line)? {
            self.mz.push(mz);
            self.intensities.push(intensity);
        }
        if self.mz.len() > limit / size_of::<f64>() {
            bad_content!("a spectrum's peaks take more than the limit of {limit} bytes (mzpeak.max_decoded_bytes)");
        }
        Ok(())
    }
}

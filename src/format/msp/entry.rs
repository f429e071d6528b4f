//! One spectrum of an MSP file, as its lines come.

use super::comment::fields_in;
use super::peaks::{peaks_of, plain_peak};
use crate::base::error::{At, Error, Result, bad_content};
use crate::format::backlog::{PeakLines, check_peak_count};
use crate::format::mgf::{Fields, plain_key};
use crate::format::odd_lines::OddLines;
use crate::format::record::DataArray;
use crate::format::run_output::RunOutput;

/// The lines of one spectrum so far.
#[derive(Default)]
pub(super) struct Entry {
    first_line: u64,
    fields: Fields,
    has_name: bool,
    /// That of a peptide, which its name ends in.
    named_charge: Option<u8>,
    /// The fields that its comments hold.
    commented: Vec<(&'static str, String)>,
    stated_peaks: Option<usize>,
    /// Whether a blank line has come after its peaks.
    pub(super) may_be_whole: bool,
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
    /// The lines after those.
    unparsed: PeakLines,
}

impl Entry {
    pub(super) fn new(first_line: u64) -> Self {
        Self { first_line, ..Self::default() }
    }

    pub(super) fn has_begun_peaks(&self) -> bool {
        self.stated_peaks.is_some() || !self.mz.is_empty()
    }

    /// Keys that MGF has too are given its spelling.
    pub(super) fn add_field(&mut self, key: &str, value: &str) -> Result {
        let value = value.trim();
        match plain_key(key).as_str() {
            "NAME" | "COMPOUNDNAME" if !std::mem::replace(&mut self.has_name, true) => {
                self.named_charge = charge_in_name(value);
                self.fields.add("TITLE", value)
            }
            "PRECURSORMZ" | "PEPMASS" if !value.is_empty() => {
                let has_decimal_comma = !value.contains('.');
                self.fields.add("PEPMASS", &value.replace(',', if has_decimal_comma { "." } else { " ; " }))
            }
            "NUMPEAKS" => {
                self.stated_peaks = value.parse().ok();
                Ok(())
            }
            "COMMENT" | "COMMENTS" => {
                self.commented.extend(fields_in(value));
                self.fields.add(key, value)
            }
            _ => self.fields.add(key, value),
        }
    }

    pub(super) fn pass_over(&mut self, is_odd: bool) {
        self.lines_without_peak += 1;
        self.ends_oddly = is_odd;
    }

    /// Whether a line of peaks can change nothing about how the next lines are read.
    pub(super) fn may_put_off_peaks(&self) -> bool {
        self.stated_peaks.is_some() && self.early_lines.is_empty() && !self.may_be_whole && !self.unparsed.is_full()
    }

    pub(super) fn put_off(&mut self, number: u64, line: &str) {
        self.unparsed.push(number, line);
    }

    /// Those that were put off.
    pub(super) fn parse_peaks(&mut self, limit: usize, odd_lines: &mut OddLines) -> Result {
        let may_be_whole = self.may_be_whole;
        for (number, line) in std::mem::take(&mut self.unparsed).iter() {
            self.take_peaks(line, number, limit, odd_lines)?;
        }
        self.may_be_whole = may_be_whole;
        Ok(())
    }

    /// `line` begins as a peak does.
    pub(super) fn take_peaks(&mut self, line: &str, number: u64, limit: usize, odd_lines: &mut OddLines) -> Result {
        if let Some(peak) = plain_peak(line) {
            odd_lines.note_peaks();
            return self.add_peaks(line, &[peak], limit);
        }
        match peaks_of(line) {
            Ok(peaks) => {
                odd_lines.note_peaks();
                self.add_peaks(line, &peaks, limit)
            }
            Err(fault) if !self.has_begun_peaks() => {
                self.odd_start.get_or_insert((number, fault));
                self.add_field("comment", line)
            }
            Err(fault) => {
                self.pass_over(true);
                odd_lines.add(number, fault);
                Ok(())
            }
        }
    }

    fn add_peaks(&mut self, line: &str, peaks: &[(f64, f64)], limit: usize) -> Result {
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
        for &(mz, intensity) in peaks {
            self.mz.push(mz);
            self.intensities.push(intensity);
        }
        check_peak_count(self.mz.len(), limit)
    }

    /// For the last of a file, once its peaks are parsed.
    pub(super) fn check_whole(&self) -> Result {
        let Self { first_line, mz, .. } = self;
        match self.stated_peaks {
            Some(stated) if stated > mz.len() + self.lines_without_peak - usize::from(self.ends_oddly) => bad_content!(
                "the file is cut short: the spectrum that begins in line {first_line} has {} of its {stated} peaks",
                mz.len()
            ),
            _ => Ok(()),
        }
    }

    /// About the memory that it takes.
    pub(super) fn bytes(&self) -> usize {
        self.fields.bytes() + 2 * size_of_val(&self.mz[..]) + self.unparsed.bytes()
    }

    /// Gives it to `out` as the spectrum at `index`.
    pub(super) fn finish(mut self, index: u64, limit: usize, odd_lines: &mut OddLines, out: &mut RunOutput) -> Result {
        let first_line = self.first_line;
        self.parse_peaks(limit, odd_lines).at(format_args!("line {first_line}"))?;
        let found = self.mz.len();
        if let Some(stated) =
            self.stated_peaks.filter(|stated| !(found..=found + self.lines_without_peak).contains(stated))
        {
            out.notes
                .warnings
                .add(format!("line {first_line}: the spectrum says that it has {stated} peaks, and has {found}"));
        }
        if let Some((line, fault)) = self.odd_start.filter(|_| self.stated_peaks.is_none()) {
            odd_lines.add(line, fault);
        }
        for (key, value) in &self.commented {
            self.fields.add_implied(key, value).at(format_args!("line {first_line}"))?;
        }
        if let Some(charge) = self.named_charge {
            self.fields.add_implied("PRECURSORCHARGE", &charge.to_string()).at(format_args!("line {first_line}"))?;
        }
        let mut record = self.fields.into_record(index, &Fields::default(), &mut out.notes.warnings);
        record.arrays = vec![DataArray::mz(self.mz), DataArray::intensity(self.intensities)];
        out.spectrum(record)
    }
}

/// As in `AADDK/2`, `n[43]AM[147]VR/2` or NIST's `AAK/3_1(0,A,Acetyl)_35eV`. A lipid's `PC 16:0/18:1` has none.
fn charge_in_name(name: &str) -> Option<u8> {
    let (peptide, rest) = name.split_once('/')?;
    let digits = rest.split(['_', ' ']).next()?;
    let mut depth = 0;
    let mut residues = 0;
    for letter in peptide.chars() {
        match letter {
            '[' | '(' => depth += 1,
            ']' | ')' => depth -= 1,
            _ if depth > 0 => {}
            'A'..='Z' => residues += 1,
            // The ends of a peptide, as SpectraST, ProForma and Spectronaut mark them.
            'n' | 'c' | '-' | '_' => {}
            _ => return None,
        }
    }
    digits.parse().ok().filter(|&charge| residues >= 4 && (1..=99).contains(&charge) && !digits.starts_with('+'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_name_of_a_peptide_gives_a_charge() {
        for name in ["AADDK/3", "n[43]AAM[147]VR/3", "AAM(O)K/3_1(0,A,Acetyl)_35eV", "FAC[Carbamidomethyl]HR/3 (HCD)"] {
            assert_eq!(charge_in_name(name), Some(3), "{name}");
        }
        for name in
            ["PC 16:0/18:1", "LPC(16:0/0:0)", "Caffeine/2", "PGE/2", "AADDK", "AADDK/2a", "sample A/3", "HEPES-1/2"]
        {
            assert_eq!(charge_in_name(name), None, "{name}");
        }
    }
}

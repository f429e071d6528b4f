//! One spectrum of an mzSpecLib file. Its attributes become the fields that MGF would have.

use super::attributes::Attribute;
use crate::base::error::{At, Error, Result, bad_content};
use crate::format::backlog::{PeakLines, check_peak_count};
use crate::format::mgf::Fields;
use crate::format::odd_lines::OddLines;
use crate::format::record::DataArray;
use crate::format::run_output::RunOutput;

/// The first of these that a spectrum has is its precursor: as measured, as selected in two spellings, and in theory.
const PRECURSORS: [&str; 4] = ["MS:1003208", "MS:1000744", "MS:1002234", "MS:1003053"];
const ION_MASS: &str = "MS:1003243";
const CHARGE: &str = "MS:1000041";
const PEAK_COUNT: &str = "MS:1003059";

/// What a spectrum's lines have said so far.
#[derive(Default)]
pub(super) struct Entry {
    first_line: u64,
    fields: Fields,
    has_name: bool,
    precursors: [Option<f64>; PRECURSORS.len()],
    ion_mass: Option<f64>,
    charge: Option<f64>,
    stated_peaks: Option<usize>,
    peak_lines: usize,
    mz: Vec<f64>,
    intensities: Vec<f64>,
    /// The lines after those.
    unparsed: PeakLines,
}

impl Entry {
    pub(super) fn new(first_line: u64) -> Self {
        Self { first_line, ..Self::default() }
    }

    /// Of two that say the same, the earlier counts.
    pub(super) fn describe(&mut self, attributes: Vec<Attribute>) -> Result {
        for Attribute { accession, name, value, unit, .. } in attributes {
            let number = value.parse().ok().filter(|number: &f64| number.is_finite() && *number != 0.0);
            if let Some(place) = PRECURSORS.iter().position(|own| *own == accession) {
                self.precursors[place] = self.precursors[place].or(number);
            }
            let with_unit = || format!("{value} {}", unit.as_deref().unwrap_or_default().replace("electronvolt", "eV"));
            match &*accession {
                "MS:1003061" if !std::mem::replace(&mut self.has_name, true) => self.fields.add("TITLE", &value)?,
                "MS:1000511" => self.fields.add("MSLEVEL", &value)?,
                "MS:1000465" => self.fields.add("IONMODE", value.trim_end_matches(" scan"))?,
                "MS:1000894" | "MS:1000045" => self.fields.add(&name, &with_unit())?,
                // Under the names that other libraries have.
                "MS:1000868" => self.fields.add("SMILES", &value)?,
                "MS:1000866" => self.fields.add("formula", &value)?,
                PEAK_COUNT => self.stated_peaks = value.parse().ok(),
                CHARGE => {
                    self.charge = self.charge.or(number);
                    self.fields.add("CHARGE", &value)?;
                }
                ION_MASS => {
                    self.ion_mass = self.ion_mass.or(number);
                    self.fields.add(&name, &value)?;
                }
                _ => self.fields.add(&name, &value)?,
            }
        }
        Ok(())
    }

    pub(super) fn take_peak(&mut self, number: u64, line: &str, limit: usize, odd_lines: &mut OddLines) -> Result {
        self.peak_lines += 1;
        self.unparsed.push(number, line);
        if self.unparsed.is_full() { self.parse_peaks(limit, odd_lines) } else { Ok(()) }
    }

    /// Annotations are passed over.
    fn parse_peaks(&mut self, limit: usize, odd_lines: &mut OddLines) -> Result {
        for (number, line) in std::mem::take(&mut self.unparsed).iter() {
            let mut numbers =
                line.split_whitespace().map(|word| word.parse().ok().filter(|value: &f64| value.is_finite()));
            if let (Some(Some(mz)), Some(Some(intensity))) = (numbers.next(), numbers.next()) {
                self.mz.push(mz);
                self.intensities.push(intensity);
                odd_lines.note_peaks();
            } else {
                odd_lines.add(number, Error::Content(format!("'{line:.40}' is no m/z with an intensity")));
            }
        }
        check_peak_count(self.mz.len(), limit)
    }

    /// For the last of a file.
    pub(super) fn check_whole(&self) -> Result {
        let Self { first_line, peak_lines, .. } = self;
        match self.stated_peaks {
            Some(stated) if stated > *peak_lines => bad_content!(
                "the file is cut short: the spectrum that begins in line {first_line} has {peak_lines} of its {stated} peaks"
            ),
            None if *peak_lines == 0 => {
                bad_content!("the file is cut short: the spectrum that begins in line {first_line} has no peaks")
            }
            _ => Ok(()),
        }
    }

    /// About the memory that it takes.
    pub(super) fn bytes(&self) -> usize {
        self.fields.bytes() + 2 * size_of_val(&self.mz[..]) + self.unparsed.bytes()
    }

    /// Gives it to `out` as the spectrum at `index`.
    pub(super) fn finish(mut self, index: u64, limit: usize, odd_lines: &mut OddLines, out: &mut RunOutput) -> Result {
        let place = format!("line {}", self.first_line);
        self.parse_peaks(limit, odd_lines).at(&place)?;
        if let Some(stated) = self.stated_peaks.filter(|&stated| stated != self.peak_lines) {
            out.notes
                .warnings
                .add(format!("{place}: the spectrum says that it has {stated} peaks, and has {}", self.peak_lines));
        }
        let of_mass = self.ion_mass.zip(self.charge).map(|(mass, charge)| mass / charge.abs());
        if let Some(mz) = self.precursors.into_iter().flatten().next().or(of_mass) {
            self.fields.add_implied("PEPMASS", &mz.to_string()).at(&place)?;
        }
        let mut record = self.fields.into_record(index, &Fields::default(), &mut out.notes.warnings);
        record.arrays = vec![DataArray::mz(self.mz), DataArray::intensity(self.intensities)];
        out.spectrum(record)
    }
}

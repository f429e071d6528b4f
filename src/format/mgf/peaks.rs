//! The peak lines of one spectrum: an m/z, and then maybe an intensity, a charge and an annotation.

use super::values::Charge;
use crate::base::error::{Result, bad_content};
use crate::base::limits;
use crate::base::nulls::{NULL, is_null};
use crate::codec::array::ValueType;
use crate::format::backlog::check_peak_count;
use crate::format::decimal;
use crate::format::record::{DataArray, Param, Record};
use crate::format::run_output::Warnings;

/// The peaks so far.
#[derive(Default)]
pub(super) struct Peaks {
    mz: Vec<f64>,
    intensity: Vec<f64>,
    /// As far as the last peak that has one.
    charges: Vec<f64>,
    /// A line for each annotated peak: its m/z as written, and its text.
    annotations: String,
}

impl Peaks {
    /// A line that fails adds nothing.
    pub(super) fn add_line(&mut self, line: &str, warnings: &mut Warnings) -> Result {
        let mut words = line.split_whitespace();
        let mz = words.next().unwrap_or_default();
        let intensity = words.next();
        // A comma parts the two numbers where it cannot be a decimal comma, or where nothing else does.
        if let Some((mz, after)) = mz.split_once(',').filter(|_| mz.contains('.') || intensity.is_none()) {
            self.add(mz, if after.is_empty() { intensity } else { Some(after) })?;
            if !mz.contains('.') {
                warnings.add("the comma in a line such as 71,210 is taken to part an m/z from its intensity");
            }
        } else if words.next().is_none() && !line.contains(';') {
            self.add(mz, intensity)?;
        } else if let Some(pairs) = several_peaks(line) {
            pairs.into_iter().try_for_each(|[mz, intensity]| self.add(mz, Some(intensity)))?;
        } else {
            self.add(mz, intensity)?;
            self.annotate(mz, line.split_whitespace().skip(2).collect());
        }
        Ok(())
    }

    /// About the memory that they take.
    pub(super) fn bytes(&self) -> usize {
        2 * size_of_val(&self.mz[..]) + self.annotations.len()
    }

    /// `limit` is the most bytes of one array.
    pub(super) fn check_size(&self, limit: usize) -> Result {
        check_peak_count(self.mz.len(), limit)?;
        limits::SPECTRUM_TEXT.check(self.annotations.len() as u64)
    }

    fn add(&mut self, mz: &str, intensity: Option<&str>) -> Result {
        // Beside a decimal point, a comma may group thousands.
        let with_comma = |text: &str| decimal(text).filter(|_| !mz.contains('.'));
        let read = |text: &str, what: &str| match text.parse::<f64>().ok().or_else(|| with_comma(text)) {
            Some(number) => Ok(number),
            None => bad_content!("the {what} '{text:.40}' is not a number"),
        };
        let mz = read(mz, "m/z")?;
        let intensity = intensity.map(|text| read(text, "intensity")).transpose()?;
        self.mz.push(mz);
        self.intensity.push(intensity.filter(|intensity| !intensity.is_nan()).unwrap_or(NULL));
        Ok(())
    }

    fn annotate(&mut self, mz: &str, mut words: Vec<&str>) {
        if let Some(charge) = words.first().and_then(|word| Charge::parse(word)) {
            self.charges.resize(self.mz.len() - 1, NULL);
            self.charges.push(f64::from(charge.size * i32::from(charge.sign.unwrap_or(1))));
            words.remove(0);
        }
        if !words.is_empty() {
            self.annotations += &format!("{mz} {}\n", words.join(" "));
        }
    }

    pub(super) fn add_to(mut self, record: &mut Record) {
        let count = self.mz.len();
        record.arrays.push(DataArray::mz(self.mz));
        if !self.intensity.iter().all(|&intensity| is_null(intensity)) {
            record.arrays.push(DataArray::intensity(self.intensity));
        }
        if !self.charges.is_empty() {
            self.charges.resize(count, NULL);
            record.arrays.push(DataArray {
                ty: ValueType::Int32,
                ..DataArray::new("MS:1000516", "charge array", None, self.charges)
            });
        }
        if !self.annotations.is_empty() {
            record.parameters.push(Param::user("peak annotations", self.annotations.trim_end()));
        }
    }
}

/// The pairs of a line that holds nothing else: parted by semicolons, or with m/z that ascend.
fn several_peaks(line: &str) -> Option<Vec<[&str; 2]>> {
    let words: Vec<&str> =
        line.split(|letter: char| letter == ';' || letter.is_whitespace()).filter(|word| !word.is_empty()).collect();
    let numbers: Vec<f64> = words.iter().map(|word| decimal(word)).collect::<Option<_>>()?;
    let (pairs, []) = words.as_chunks() else { return None };
    (line.contains(';') || numbers.iter().step_by(2).is_sorted()).then(|| pairs.to_vec())
}

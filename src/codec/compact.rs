//! The compact spectrum text. m/z lies on a regular grid and is not stored. `|` starts an
//! intensity, `+` and `-` a difference from the last one, and `#` a number of empty steps.

use super::{Result, refuse};

/// Integers up to here are exact as doubles.
const EXACT: u64 = 1 << 53;

/// The grid and the digits of a compact spectrum.
#[derive(Debug, Clone, Copy)]
pub struct CompactFormat {
    /// The first m/z, in steps of the grid.
    origin: f64,
    mz_scale: f64,
    intensity_scale: f64,
    base: u32,
    max_steps: u64,
}

impl CompactFormat {
    /// A format whose spectra may span at most `max_steps` steps of the grid.
    pub fn new(first_mz: f64, mz_decimals: i64, intensity_decimals: i64, base: i64, max_steps: u64) -> Result<Self> {
        if !(2..=36).contains(&base) {
            refuse!("the base must be from 2 to 36, not {base}");
        }
        let scale = |decimals: i64| match decimals {
            0..=15 => Ok(10_u64.pow(decimals as u32) as f64),
            _ => refuse!("the number of decimals must be from 0 to 15, not {decimals}"),
        };
        let mz_scale = scale(mz_decimals)?;
        let intensity_scale = scale(intensity_decimals)?;
        let origin = first_mz * mz_scale;
        if origin.is_nan() || origin.abs() >= EXACT as f64 {
            refuse!("the first m/z {first_mz} does not fit a grid of {mz_decimals} decimals");
        }
        // A first m/z on the grid should give the decimals that were typed, not their neighbours.
        let origin = if origin.round() / mz_scale == first_mz { origin.round() } else { origin };
        Ok(Self { origin, mz_scale, intensity_scale, base: base as u32, max_steps: max_steps.min(EXACT) })
    }

    fn step_of(&self, mz: f64) -> Result<u64> {
        let step = (mz * self.mz_scale - self.origin).round();
        if step.is_nan() || step < 0.0 {
            refuse!("m/z {mz} is not at or above the first m/z");
        }
        self.check_span((step as u64).saturating_add(1))?;
        Ok(step as u64)
    }

    fn check_span(&self, steps: u64) -> Result {
        if steps > self.max_steps {
            refuse!("the spectrum spans more than the limit of {} steps (mzpeak.max_compact_steps)", self.max_steps);
        }
        Ok(())
    }

    fn digits(&self, number: u64) -> u32 {
        number.checked_ilog(self.base.into()).unwrap_or(0) + 1
    }

    fn push(&self, separator: char, number: u64, out: &mut String) {
        out.push(separator);
        let base = u64::from(self.base);
        for place in (0..self.digits(number)).rev() {
            let digit = (number / base.pow(place) % base) as usize;
            out.push(char::from(b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"[digit]));
        }
    }

    /// Appends the text of `peaks`, pairs of m/z and intensity, which it sorts by m/z.
    pub fn encode(&self, peaks: &mut [(f64, f64)], last_mz: f64, out: &mut String) -> Result {
        let steps = self.step_of(last_mz)? + 1;
        peaks.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut next = 0;
        let mut last = None::<u64>;
        for &(mz, intensity) in peaks.iter() {
            let step = self.step_of(mz)?;
            if step >= steps {
                refuse!("m/z {mz} is above the last m/z, {last_mz}");
            }
            if step < next {
                refuse!("two peaks fall on one step of the grid at m/z {mz}; use more decimals");
            }
            let scaled = (intensity * self.intensity_scale).round();
            if intensity.is_nan() || intensity < 0.0 {
                refuse!("the intensity {intensity} is negative or not a number");
            }
            if scaled > EXACT as f64 {
                refuse!("the intensity {intensity} overflows; use fewer decimals");
            }
            if step > next {
                self.push('#', step - next, out);
            }
            let value = scaled as u64;
            match last.filter(|&last| self.digits(value.abs_diff(last)) < self.digits(value)) {
                Some(last) => self.push(if value < last { '-' } else { '+' }, value.abs_diff(last), out),
                None => self.push('|', value, out),
            }
            (next, last) = (step + 1, Some(value));
        }
        if next < steps {
            self.push('#', steps - next, out);
        }
        out.push('|');
        Ok(())
    }

    /// Appends the peaks of `text`. White space between its parts is ignored.
    pub fn decode(&self, text: &str, mz: &mut Vec<f64>, intensity: &mut Vec<f64>) -> Result {
        const SEPARATORS: [char; 4] = ['|', '#', '+', '-'];
        let Some(mut rest) = text.trim().strip_suffix(SEPARATORS) else {
            refuse!("the text is cut short: it does not end with a separator");
        };
        let mut step = 0_u64;
        let mut last = None::<u64>;
        while let Some(separator) = rest.chars().next() {
            let Some(body) = rest.strip_prefix(SEPARATORS) else {
                refuse!("the text begins with '{separator}', not with a separator");
            };
            let (digits, after) = body.split_at(body.find(SEPARATORS).unwrap_or(body.len()));
            rest = after;
            let Ok(number) = u64::from_str_radix(digits.trim(), self.base) else {
                refuse!("'{digits:.40}' is not a number of at most 64 bits in base {}", self.base);
            };
            let here = step;
            step = step.saturating_add(if separator == '#' { number } else { 1 });
            self.check_span(step)?;
            last = match separator {
                '#' => continue,
                '|' => Some(number),
                '+' => last.and_then(|last| last.checked_add(number)),
                _ => last.and_then(|last| last.checked_sub(number)),
            };
            let Some(value) = last.filter(|&value| value <= EXACT) else {
                refuse!(
                    "'{separator}{digits}' gives no intensity: it is negative, too large or has no value before it"
                );
            };
            mz.push((self.origin + here as f64) / self.mz_scale);
            intensity.push(value as f64 / self.intensity_scale);
        }
        Ok(())
    }
}

//! Counts, and masses with the precision that they were written to.

use crate::base::error::{Result, bad_usage};

/// Takes the characters that `is_part` holds for off the front of `text`.
pub(super) fn take_while<'a>(text: &mut &'a str, is_part: impl Fn(char) -> bool) -> &'a str {
    let taken;
    (taken, *text) = text.split_at(text.find(|c| !is_part(c)).unwrap_or(text.len()));
    taken
}

/// Takes `prefix` off `text`, if it is there.
pub(super) fn take(text: &mut &str, prefix: &str) -> bool {
    text.strip_prefix(prefix).inspect(|rest| *text = rest).is_some()
}

/// Takes a whole number off the front of `text`.
pub(super) fn take_count(text: &mut &str) -> Result<Option<u32>> {
    let digits = take_while(text, |c| c.is_ascii_digit());
    match digits.parse() {
        Ok(count) => Ok(Some(count)),
        Err(_) if digits.is_empty() => Ok(None),
        Err(_) => bad_usage!("the count {digits:.20} is too large"),
    }
}

/// As [`take_count`], where none means one.
pub(super) fn take_times(text: &mut &str) -> Result<f64> {
    Ok(take_count(text)?.unwrap_or(1).into())
}

/// `text` with the minus signs, subscripts and primes of word processors as they are typed.
pub(super) fn as_typed(text: &str) -> String {
    let typed = |c: char| match c {
        '−' | '–' | '‐' | '‑' | '⁻' => '-',
        '⁺' | '＋' => '+',
        '′' | '’' => '\'',
        '″' | '”' => '"',
        '₀'..='₉' => char::from(b'0' + (c as u32 - '₀' as u32) as u8),
        other => other,
    };
    text.trim().chars().map(typed).collect()
}

/// A mass such as `+15.99` or `147`.
#[derive(Debug, Clone, Copy)]
pub(super) struct WrittenMass {
    pub(super) value: f64,
    pub(super) has_sign: bool,
    pub(super) decimals: usize,
}

impl WrittenMass {
    /// Skyline writes a decimal comma where the system does.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
        if !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return None;
        }
        let fraction = digits.split_once(['.', ',']).map_or("", |(_, fraction)| fraction);
        let decimals = if digits.contains(['e', 'E']) { usize::MAX } else { fraction.len() };
        let value = text.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite())?;
        Some(Self { value, has_sign: digits.len() < text.len(), decimals })
    }

    /// Whether it may be `exact`, rounded. Programs' tables of masses differ in the fourth decimal.
    pub(super) fn is_rounding_of(self, exact: f64) -> bool {
        (self.value - exact).abs() <= 0.5 / 10_f64.powi(self.decimals.min(9) as i32) + 3e-4
    }
}

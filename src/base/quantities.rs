//! Counts and sizes, written for people.

use std::fmt;

/// Shows as `1,200`.
pub(crate) struct HumanCount(pub(crate) u64);

impl fmt::Display for HumanCount {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            count @ ..1000 => write!(f, "{count}"),
            count => write!(f, "{},{:03}", Self(count / 1000), count % 1000),
        }
    }
}

/// Shows as `15 B` or `1.50 MiB`.
pub(crate) struct HumanBytes(pub(crate) u64);

impl fmt::Display for HumanBytes {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const UNITS: [&str; 6] = ["KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
        match self.0.max(1).ilog(1024) {
            0 => write!(f, "{} B", self.0),
            power => write!(f, "{:.2} {}", self.0 as f64 / 1024_f64.powi(power as i32), UNITS[power as usize - 1]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{HumanBytes, HumanCount};

    #[test]
    fn counts_have_commas_and_sizes_binary_units() {
        assert_eq!([999, 1000, 12_005_060].map(|count| HumanCount(count).to_string()), ["999", "1,000", "12,005,060"]);
        let sizes = [0, 1023, 3 << 19, u64::MAX].map(|bytes| HumanBytes(bytes).to_string());
        assert_eq!(sizes, ["0 B", "1023 B", "1.50 MiB", "16.00 EiB"]);
    }
}

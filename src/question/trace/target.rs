//! What to look for.

use std::str::FromStr;

use crate::base::error::{Error, Result, bad_usage};
use crate::method::tolerance::Tolerance;

/// The sign of an ion's charge.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub enum Polarity {
    /// Cations.
    Positive,
    /// Anions.
    Negative,
}

impl Polarity {
    pub(super) fn of_charge(charge: i64) -> Self {
        if charge < 0 { Self::Negative } else { Self::Positive }
    }

    /// As the `polarity` columns have it.
    pub(super) fn sign(self) -> i64 {
        if self == Self::Negative { -1 } else { 1 }
    }
}

impl FromStr for Polarity {
    type Err = Error;

    /// Reads `positive`, `pos`, `+`, `1` and the like, in any letter case.
    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().trim_start_matches("esi").trim_end_matches(".0") {
            "positive" | "pos" | "p" | "+" | "1" | "+1" => Ok(Self::Positive),
            "negative" | "neg" | "n" | "-" | "−" | "–" | "-1" => Ok(Self::Negative),
            _ => bad_usage!("'{text:.40}' is no polarity; write positive or negative"),
        }
    }
}

/// One ion to look for.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Target {
    /// Its name in the result.
    pub name: String,
    /// Its m/z. Of a transition, that of the precursor.
    pub mz: f64,
    /// Its own tolerance, in place of the general one.
    pub tolerance: Option<Tolerance>,
    /// The first time to look at, in minutes.
    pub time_from: Option<f64>,
    /// The last time to look at, in minutes.
    pub time_to: Option<f64>,
    /// When it should elute, in minutes. It counts where the target has no time range.
    pub expected_time: Option<f64>,
    /// Its own polarity, in place of the general one.
    pub polarity: Option<Polarity>,
    /// The m/z of its fragment, which is traced above MS level 1 and in SRM runs.
    pub product_mz: Option<f64>,
    /// The least ion mobility, or FAIMS voltage, in the unit that the runs store.
    pub mobility_from: Option<f64>,
    /// The greatest ion mobility.
    pub mobility_to: Option<f64>,
    /// Whether its time range is only the spread of its apexes in several runs, as of an xcms feature. `quantify` then
    /// looks around the expected time.
    pub is_range_of_apexes: bool,
    /// Targets that have the same one elute together, and share a peak.
    pub peak_group: Option<String>,
    /// The name of the target that is its internal standard.
    pub standard: Option<String>,
    /// The one run that it is for, by its name or its file's.
    pub run: Option<String>,
}

impl Target {
    /// A target that is named by its m/z.
    pub fn of_mz(mz: f64) -> Self {
        Self::new(mz.to_string(), mz)
    }

    /// A target with the general tolerance, at all times.
    pub fn new(name: impl Into<String>, mz: f64) -> Self {
        Self {
            name: name.into(),
            mz,
            tolerance: None,
            time_from: None,
            time_to: None,
            expected_time: None,
            polarity: None,
            product_mz: None,
            mobility_from: None,
            mobility_to: None,
            is_range_of_apexes: false,
            peak_group: None,
            standard: None,
            run: None,
        }
    }
}

//! What a question gives, and under which columns.

use datafusion::arrow::datatypes::DataType;

use crate::scan::{Column, Role};

/// What `quantify` takes the area of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Integration {
    /// The highest peak in the target's time range
    #[default]
    Peak,
    /// The whole time range
    Range,
}

/// What a question gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Output {
    /// A row for each scan. Where the user will not see the channels, mixing them calls for a warning.
    Scans { hides_channels: bool },
    /// A row for each trace.
    Peaks(Integration),
}

impl Output {
    /// A number that ascends with the rows of a run, so that their order can be asked for.
    pub(crate) const ROW: &str = "row";
    /// The trace behind a row of `quantify`, for plots.
    pub(crate) const TRACE: [&str; 2] = ["trace_times", "trace_intensities"];
    /// The target's place among the distinct ones.
    pub(crate) const TARGET: &str = "target";
    /// Whether any scan could have seen the target.
    pub(crate) const ACQUIRED: &str = "is_acquired";
    /// The columns that a wide table needs besides.
    pub(crate) const FOR_WIDE: [&str; 2] = [Self::TARGET, Self::ACQUIRED];

    pub(crate) fn function(self) -> &'static str {
        if self.integration().is_some() { "quantify" } else { "xic" }
    }

    pub(super) fn integration(self) -> Option<Integration> {
        match self {
            Self::Scans { .. } => None,
            Self::Peaks(integration) => Some(integration),
        }
    }

    pub(super) fn hides_channels(self) -> bool {
        self == Self::Scans { hides_channels: true }
    }

    /// The columns that users see.
    pub(crate) fn names(self) -> Vec<&'static str> {
        let of_scans = ["spectrum_index", "time", "intensity"];
        let of_peaks = ["apex_time", "height", "area", "start_time", "end_time", "fwhm", "scans", "ppm_error"];
        let channel = if self.hides_channels() { &[][..] } else { &["channel"] };
        let rest = if self.integration().is_some() { &of_peaks[..] } else { &of_scans };
        [&["run", "name", "mz"], channel, rest].concat()
    }

    /// The columns that a plot needs besides.
    pub(crate) fn for_plot(self) -> &'static [&'static str] {
        match self {
            Self::Scans { hides_channels: true } => &["channel", Self::TARGET],
            Self::Scans { hides_channels: false } => &[Self::TARGET],
            Self::Peaks(_) => &[Self::TARGET, Self::ACQUIRED, Self::TRACE[0], Self::TRACE[1]],
        }
    }

    pub(super) fn column(name: &str) -> Column {
        match name {
            "run" => Column::new(name, DataType::Utf8, Role::Run),
            "name" | "channel" => Column::new(name, DataType::Utf8, Role::Stored),
            "spectrum_index" | "scans" | Self::ROW | Self::TARGET => Column::new(name, DataType::Int64, Role::Stored),
            Self::ACQUIRED => Column::new(name, DataType::Boolean, Role::Stored),
            _ if Self::TRACE.contains(&name) => {
                Column::new(name, DataType::new_list(DataType::Float64, true), Role::Stored)
            }
            _ => Column::new(name, DataType::Float64, Role::Stored),
        }
    }
}

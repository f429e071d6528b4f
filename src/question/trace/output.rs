//! What a question gives, and under which columns.

use super::column::TraceColumn;

/// What `quantify` takes the area of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Integration {
    /// The target's peak
    #[default]
    Peak,
    /// The whole time range
    Range,
}

/// How `quantify` chooses among the peaks of a trace.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Pick {
    /// By size, shape and time, and by what its peak group and the other runs show.
    #[default]
    Evidence,
    /// The highest in the target's time range.
    Highest,
}

/// Whether runs help each other to choose their peaks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Align {
    /// Each run's drift is estimated, and the same peak is chosen in all.
    #[default]
    On,
    /// Each run is kept to itself.
    Off,
}

/// All that decides how peaks are chosen.
#[derive(Debug, Clone, Copy, Default)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Picking {
    pub(super) pick: Pick,
    pub(super) align: Align,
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
    pub(super) fn columns(self) -> Vec<TraceColumn> {
        let channel = if self.hides_channels() { &[][..] } else { &[TraceColumn::Channel] };
        let rest = if self.integration().is_some() { &TraceColumn::OF_PEAKS[..] } else { &TraceColumn::OF_SCANS };
        [&[TraceColumn::Run, TraceColumn::Name, TraceColumn::Mz], channel, rest].concat()
    }
}

//! The columns that traces and peaks can be given in.

use datafusion::arrow::datatypes::DataType;

use crate::base::error::{Result, bad_usage};
use crate::question::{HIDDEN, Kept};
use crate::scan::{Column, Role};

/// What a column of `xic` or `quantify` holds. A [`Column`] tells it by its stored name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum TraceColumn {
    Run,
    Name,
    Mz,
    Channel,
    SpectrumIndex,
    Time,
    Intensity,
    ApexTime,
    Height,
    Area,
    StartTime,
    EndTime,
    Fwhm,
    Scans,
    PpmError,
    NetArea,
    SignalToNoise,
    TimeError,
    Ratio,
    Flags,
    /// The details: [`Self::Target`] and [`Self::Group`] for users, and a few points of the baseline.
    TargetIndex,
    GroupIndex,
    BaselinePoints,
    /// A number that ascends with the rows of a run, so that their order can be asked for.
    Row,
    /// The target's place among the distinct ones.
    Target,
    /// Whether any scan could have seen the target.
    IsAcquired,
    /// The place of the target's peak group, and its name if it has one.
    Group,
    GroupName,
    ExpectedTime,
    /// The trace behind a row of `quantify`, and the baseline from bound to bound. They are NULL where they are not drawn.
    TraceTimes,
    TraceIntensities,
    Baseline,
    /// What a run tells the step that chooses peaks.
    Message,
    /// On a cluster, what some runs showed, in a row that has nothing else.
    Findings,
    /// A column of the list, by its place among those that are kept.
    Kept(usize),
}

use TraceColumn::{
    ApexTime, Area, Baseline, BaselinePoints, Channel, EndTime, ExpectedTime, Findings, Flags, Fwhm, Group, GroupIndex,
    GroupName, Height, Intensity, IsAcquired, Message, Mz, Name, NetArea, PpmError, Ratio, Row, Run, Scans,
    SignalToNoise, SpectrumIndex, StartTime, Target, TargetIndex, Time, TimeError, TraceIntensities, TraceTimes,
};

const NAMES: [(TraceColumn, &str); 34] = [
    (Run, "run"),
    (Name, "name"),
    (Mz, "mz"),
    (Channel, "channel"),
    (SpectrumIndex, "spectrum_index"),
    (Time, "time"),
    (Intensity, "intensity"),
    (ApexTime, "apex_time"),
    (Height, "height"),
    (Area, "area"),
    (StartTime, "start_time"),
    (EndTime, "end_time"),
    (Fwhm, "fwhm"),
    (Scans, "scans"),
    (PpmError, "ppm_error"),
    (NetArea, "net_area"),
    (SignalToNoise, "signal_to_noise"),
    (TimeError, "time_error"),
    (Ratio, "ratio"),
    (Flags, "flags"),
    (TargetIndex, "target_index"),
    (GroupIndex, "group_index"),
    (BaselinePoints, "baseline_points"),
    (Group, "group"),
    (GroupName, "group_name"),
    (ExpectedTime, "expected_time"),
    (Baseline, "baseline"),
    (Message, "message"),
    (Row, "row"),
    (Target, "target"),
    (IsAcquired, "is_acquired"),
    (TraceTimes, "trace_times"),
    (TraceIntensities, "trace_intensities"),
    (Findings, "findings"),
];

/// What a kept column's name begins with where a result has that name already.
pub(super) const KEPT_PREFIX: &str = "target";

/// The hidden name of [`TraceColumn::Row`].
pub(crate) const ROW: &str = "_mzpeak_row";

impl TraceColumn {
    pub(super) const OF_SCANS: [Self; 3] = [SpectrumIndex, Time, Intensity];
    pub(super) const OF_PEAKS: [Self; 13] = [
        ApexTime,
        Height,
        Area,
        StartTime,
        EndTime,
        Fwhm,
        Scans,
        PpmError,
        NetArea,
        SignalToNoise,
        TimeError,
        Ratio,
        Flags,
    ];
    pub(super) const OF_DETAILS: [Self; 4] = [TargetIndex, GroupIndex, ExpectedTime, BaselinePoints];
    /// All that it takes to draw a row of `quantify`.
    pub(crate) const OF_CURVES: [Self; 14] = [
        Run,
        Name,
        Mz,
        Channel,
        Target,
        Group,
        GroupName,
        ExpectedTime,
        StartTime,
        EndTime,
        Flags,
        TraceTimes,
        TraceIntensities,
        Baseline,
    ];

    pub(super) fn of(column: &Column) -> Result<Self> {
        let named = NAMES.iter().find(|(_, name)| *name == column.stored_name).map(|(known, _)| *known);
        let Some(known) = named.or(Kept::place_of(column).map(Self::Kept)) else {
            bad_usage!("traces have no column '{}'", column.stored_name);
        };
        Ok(known)
    }

    pub(crate) fn name(self) -> &'static str {
        NAMES.iter().find(|(known, _)| *known == self).map_or("", |(_, name)| name)
    }

    pub(crate) fn hidden_name(self) -> String {
        format!("{HIDDEN}{}", self.name())
    }

    pub(super) fn data_type(self) -> DataType {
        match self {
            Run | Name | Channel | Flags | GroupName | Findings => DataType::Utf8,
            Message => DataType::Binary,
            SpectrumIndex | Scans | Row | Target | TargetIndex | Group | GroupIndex => DataType::Int64,
            IsAcquired => DataType::Boolean,
            TraceTimes | TraceIntensities | Baseline | BaselinePoints => DataType::new_list(DataType::Float64, true),
            _ => DataType::Float64,
        }
    }

    /// Under its own name.
    pub(super) fn shown(self) -> Column {
        Column::new(self.name(), self.data_type(), if self == Run { Role::Run } else { Role::Stored })
    }

    /// Under a name that no column of a user's has.
    pub(crate) fn hidden(self) -> Column {
        Column {
            stored_name: self.name().to_owned(),
            ..Column::new(&self.hidden_name(), self.data_type(), Role::Stored)
        }
    }
}

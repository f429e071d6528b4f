//! The options of `xic` and `quantify`.

use super::list::ListOptions;
use super::output::{Align, Integration, Pick};
use super::target::Polarity;
use crate::base::options::{Choice, Kind, OptionType, Options, Parameter, TimeRange, Value};
use crate::method::tolerance::Tolerance;

/// What holds for all targets.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct XicOptions {
    /// For targets that have none of their own. The default is 10 ppm.
    pub tolerance: Tolerance,
    /// The first time to look at, in minutes.
    pub time_from: Option<f64>,
    /// The last time to look at, in minutes.
    pub time_to: Option<f64>,
    /// The level of the spectra. The default is 1.
    pub ms_level: i64,
    /// Read `peaks` in place of `points`.
    pub peaks: bool,
    /// For targets that have none of their own.
    pub polarity: Option<Polarity>,
    /// A condition in SQL that rows of `spectra` must meet.
    pub condition: Option<String>,
    /// How many minutes to look to either side of a target's expected time. Without it, `quantify` takes 2, and `xic`
    /// the whole run.
    pub time_window: Option<f64>,
    /// How to read the targets, where they are given as a file or a table.
    pub list: ListOptions,
}

impl Default for XicOptions {
    fn default() -> Self {
        Self {
            tolerance: Tolerance::Ppm(10.0),
            time_from: None,
            time_to: None,
            ms_level: 1,
            peaks: false,
            polarity: None,
            condition: None,
            time_window: None,
            list: ListOptions::default(),
        }
    }
}

impl Options for XicOptions {
    fn parameters() -> Vec<Parameter<Self>> {
        let mut parameters = vec![
            Parameter::derived(
                "ppm",
                "PPM",
                "The tolerance to either side, in ppm",
                |options: &Self| options.tolerance.in_ppm(),
                |options, ppm| options.tolerance = Tolerance::Ppm(ppm),
            ),
            Parameter::derived(
                "da",
                "TOLERANCE",
                "The tolerance to either side, in m/z units",
                |options: &Self| options.tolerance.in_da(),
                |options, da| options.tolerance = Tolerance::Da(da),
            )
            .in_place_of("ppm"),
            Parameter::derived(
                "time",
                "FROM:TO",
                "A range of minutes; either end may be left out",
                |_| None,
                |options: &mut Self, TimeRange(from, to)| (options.time_from, options.time_to) = (from, to),
            ),
            Parameter::field(
                "time_window",
                "MINUTES",
                "How far to look to either side of a target's expected time; without it, quantify takes 2 and xic the whole run",
                |options: &mut Self| &mut options.time_window,
            ),
            Parameter::field(
                "polarity",
                "positive|negative",
                "The polarity of targets that have none of their own",
                |options: &mut Self| &mut options.polarity,
            ),
            Parameter::field(
                "where",
                "SQL",
                "Use only the spectra that meet this condition, such as \"channel LIKE '%FTMS%'\"",
                |options: &mut Self| &mut options.condition,
            ),
            Parameter::field(
                "ms_level",
                "LEVEL",
                "The level of the spectra to use; above 1, a target's product is traced where its precursor was isolated",
                |options: &mut Self| &mut options.ms_level,
            ),
            Parameter::field(
                "peaks",
                "",
                "Use centroids (the peaks table) in place of points",
                |options: &mut Self| &mut options.peaks,
            ),
        ];
        let of_list = ListOptions::parameters().into_iter();
        parameters.extend(of_list.map(|parameter| parameter.within(|options: &mut Self| &mut options.list)));
        parameters
    }
}

/// How to measure peaks. Start from `QuantifyOptions::default()`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct QuantifyOptions {
    /// Which traces to measure.
    pub traces: XicOptions,
    /// What to take the area of.
    pub integration: Integration,
    /// A column, such as `area`, to give as a table with a row for each target and a column for each run.
    pub wide: Option<String>,
    /// How a peak is chosen.
    pub pick: Pick,
    /// Whether runs help each other in that.
    pub align: Align,
    /// A file or a table of `run`, `name`, `start_time` and `end_time`, whose rows overrule the choice.
    pub bounds: Option<String>,
    /// A sample sheet, as a file or a table with the column `run`, for `color_by`.
    pub samples: Option<String>,
    /// The column of `samples` by which a plot colours the runs.
    pub color_by: Option<String>,
    /// Add the columns `target_index`, `group_index`, `expected_time` and `baseline_points`.
    pub details: bool,
    /// Measure only these runs, as if they were the only sources. Empty for all.
    pub runs: Vec<String>,
}

impl Options for QuantifyOptions {
    fn parameters() -> Vec<Parameter<Self>> {
        let of_traces = XicOptions::parameters().into_iter();
        let mut parameters: Vec<_> =
            of_traces.map(|parameter| parameter.within(|options: &mut Self| &mut options.traces)).collect();
        parameters.extend([
            Parameter::field("integrate", "PART", "What to take the area of", |options: &mut Self| {
                &mut options.integration
            }),
            Parameter::field(
                "wide",
                "COLUMN",
                "Give one column, such as area or height, as a table of targets by runs",
                |options: &mut Self| &mut options.wide,
            ),
            Parameter::field("pick", "HOW", "How a peak is chosen", |options: &mut Self| &mut options.pick),
            Parameter::field("align", "on|off", "Whether runs help each other to choose", |options: &mut Self| {
                &mut options.align
            }),
            Parameter::field(
                "bounds",
                "FILE",
                "Rows of run, name, start_time and end_time that overrule the choice",
                |options: &mut Self| &mut options.bounds,
            ),
            Parameter::field(
                "samples",
                "FILE",
                "A sample sheet with a column run, to colour a plot by",
                |options: &mut Self| &mut options.samples,
            ),
            Parameter::field(
                "color_by",
                "COLUMN",
                "The column of the sample sheet by which a plot colours the runs",
                |options: &mut Self| &mut options.color_by,
            ),
            Parameter::field(
                "details",
                "",
                "Add each row's target_index, group_index, expected_time and baseline_points",
                |options: &mut Self| &mut options.details,
            ),
            Parameter::field(
                "runs",
                "RUN,...",
                "Measure only these runs, as if they were the only sources",
                |options: &mut Self| &mut options.runs,
            ),
        ]);
        parameters
    }
}

impl Choice for Integration {
    const ALL: &'static [(Self, &'static str, &'static str)] =
        &[(Self::Peak, "peak", "The target's peak"), (Self::Range, "range", "The whole time range")];
}

impl Choice for Pick {
    const ALL: &'static [(Self, &'static str, &'static str)] = &[
        (Self::Evidence, "evidence", "By size, shape and time, and by what its peak group and the other runs show"),
        (Self::Highest, "highest", "The highest in the target's time range"),
    ];
}

impl Choice for Align {
    const ALL: &'static [(Self, &'static str, &'static str)] = &[
        (Self::On, "on", "Estimate each run's drift, and choose the same peak in all"),
        (Self::Off, "off", "Keep each run to itself"),
    ];
}

impl OptionType for Polarity {
    fn kind() -> Kind {
        Kind::Text
    }

    fn read(value: &Value) -> Result<Self, String> {
        let text = if let Value::Text(text) = value { text.clone() } else { value.to_string() };
        text.parse().map_err(|_| format!("is 'positive' or 'negative', not {value}"))
    }

    fn to_value(&self) -> Value {
        Value::Text(if *self == Self::Positive { "positive" } else { "negative" }.to_owned())
    }
}

//! Extracted ion chromatograms for a list of targets, as SQL over the session's tables.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use datafusion::arrow::array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use datafusion::dataframe::DataFrame;
use datafusion::prelude::SessionContext;

use crate::error::{Result, bad_usage};
use crate::function::ppm_window;

/// How far from its m/z, to either side, a target's signal may lie.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Tolerance {
    /// In parts per million.
    Ppm(f64),
    /// In m/z units.
    Da(f64),
}

/// One ion to look for.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Target {
    /// Its name in the result.
    pub name: String,
    /// Its m/z.
    pub mz: f64,
    /// Its own tolerance, in place of the general one.
    pub tolerance: Option<Tolerance>,
    /// The first time to look at, in minutes.
    pub time_from: Option<f64>,
    /// The last time to look at, in minutes.
    pub time_to: Option<f64>,
}

impl Target {
    /// A target with the general tolerance, at all times.
    pub fn new(name: impl Into<String>, mz: f64) -> Self {
        Self { name: name.into(), mz, tolerance: None, time_from: None, time_to: None }
    }
}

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
}

impl Default for XicOptions {
    fn default() -> Self {
        Self { tolerance: Tolerance::Ppm(10.0), time_from: None, time_to: None, ms_level: 1, peaks: false }
    }
}

fn windows(targets: &[Target], general: Tolerance) -> Result<RecordBatch> {
    let mut bounds = Vec::new();
    for target in targets {
        let (Tolerance::Ppm(size) | Tolerance::Da(size)) = target.tolerance.unwrap_or(general);
        if !(target.mz > 0.0 && target.mz.is_finite() && size >= 0.0 && size.is_finite()) {
            bad_usage!("the target '{}' needs an m/z above zero and a tolerance that is not negative", target.name);
        }
        bounds.push(match target.tolerance.unwrap_or(general) {
            Tolerance::Ppm(ppm) => ppm_window(target.mz, ppm),
            Tolerance::Da(da) => (target.mz - da, target.mz + da),
        });
    }
    let numbers = |value: &dyn Fn(usize) -> Option<f64>| {
        Arc::new((0..targets.len()).map(value).collect::<Float64Array>()) as ArrayRef
    };
    Ok(RecordBatch::try_from_iter([
        ("place", Arc::new(Int64Array::from_iter_values(0..targets.len() as i64)) as ArrayRef),
        ("name", Arc::new(StringArray::from_iter_values(targets.iter().map(|target| &target.name)))),
        ("mz", numbers(&|at| Some(targets[at].mz))),
        ("low", numbers(&|at| Some(bounds[at].0))),
        ("high", numbers(&|at| Some(bounds[at].1))),
        ("time_from", numbers(&|at| targets[at].time_from)),
        ("time_to", numbers(&|at| targets[at].time_to)),
    ])?)
}

/// The columns `run, name, mz, spectrum_index, time, intensity`: one row for each run, target and
/// spectrum, with 0 where there is no signal. Rows are in the order of runs, then of `targets`,
/// then of time. The session needs [registered sources](crate::register_sources).
pub async fn xic(ctx: &SessionContext, targets: &[Target], options: &XicOptions) -> Result<DataFrame> {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let from = options.time_from.unwrap_or(f64::MIN);
    let to = options.time_to.unwrap_or(f64::MAX);
    if !(from <= to && from.is_finite() && to.is_finite()) {
        bad_usage!("the time range must be two numbers, the lower one first");
    }
    // The targets' own ranges prune too, where every target has one.
    let hull = |end: fn(&Target) -> Option<f64>, wider: fn(f64, f64) -> f64| {
        targets.iter().map(end).reduce(|a, b| Some(wider(a?, b?))).flatten()
    };
    let from = options.time_from.into_iter().chain(hull(|target| target.time_from, f64::min)).reduce(f64::max);
    let to = options.time_to.into_iter().chain(hull(|target| target.time_to, f64::max)).reduce(f64::min);
    let times = [(">=", from), ("<=", to)]
        .into_iter()
        .filter_map(|(op, time)| Some(format!(" AND time {op} {:e}", time.filter(|time| time.is_finite())?)));
    let wanted = format!("ms_level = {}{}", options.ms_level, times.collect::<String>());
    let list = format!("mzpeak_targets_{}", CALLS.fetch_add(1, Ordering::Relaxed));
    let signal = if options.peaks { "peaks" } else { "points" };
    let in_range = "(t.time_from IS NULL OR s.time >= t.time_from) AND (t.time_to IS NULL OR s.time <= t.time_to)";
    let sql = format!(
        "WITH signal AS (
             SELECT s.run, t.place, s.spectrum_index, sum(s.intensity) AS intensity
             FROM {list} t JOIN (SELECT * FROM {signal} WHERE {wanted}) s ON s.mz BETWEEN t.low AND t.high AND {in_range}
             GROUP BY s.run, t.place, s.spectrum_index),
         grid AS (
             SELECT s.run, t.place, t.name, t.mz, s.spectrum_index, s.time
             FROM {list} t JOIN (SELECT * FROM spectra WHERE {wanted}) s ON {in_range})
         SELECT g.run, g.name, g.mz, g.spectrum_index, g.time, coalesce(x.intensity, 0.0) AS intensity
         FROM signal x RIGHT JOIN grid g ON x.run = g.run AND x.place = g.place AND x.spectrum_index = g.spectrum_index
         ORDER BY g.run, g.place, g.time, g.spectrum_index"
    );
    ctx.register_batch(&list, windows(targets, options.tolerance)?)?;
    let frame = ctx.sql(&sql).await;
    ctx.deregister_table(&list)?;
    Ok(frame?)
}

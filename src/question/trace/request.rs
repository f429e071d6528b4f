//! A question as plain data: the targets, with the general options worked into each.

use std::collections::HashSet;
use std::sync::Arc;

use super::list::TargetList;
use super::options::XicOptions;
use super::output::{Integration, Output};
use super::selection::Selection;
use super::target::{Polarity, Target};
use crate::archive::Entity;
use crate::base::error::{Result, bad_usage};
use crate::base::spelling::Spelling;
use crate::method::tolerance::Tolerance;
use crate::question::Kept;
use crate::scan::{View, Window};

/// How far from its expected time `quantify` looks for a peak, in minutes, unless it is told.
pub(super) const TIME_WINDOW: f64 = 2.0;
/// How far beyond that a trace is read, in minutes, to see a peak at the edge whole.
const MARGIN: f64 = 2.0;

/// A closed range, either end of which may be open.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Limits {
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits::optional"))]
    pub(super) from: Option<f64>,
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits::optional"))]
    pub(super) to: Option<f64>,
}

impl Limits {
    fn new(from: Option<f64>, to: Option<f64>) -> Self {
        Self { from: from.filter(|from| *from > f64::MIN), to: to.filter(|to| *to < f64::MAX) }
    }

    pub(super) fn is_open(self) -> bool {
        self == Self::default()
    }

    fn within(self, other: Self) -> Self {
        Self {
            from: self.from.into_iter().chain(other.from).reduce(f64::max),
            to: self.to.into_iter().chain(other.to).reduce(f64::min),
        }
    }

    fn widened(self, by: f64) -> Self {
        Self::new(self.from.map(|from| from - by), self.to.map(|to| to + by))
    }

    /// An unknown value is not excluded.
    pub(super) fn excludes(self, value: f64) -> bool {
        self.from.is_some_and(|from| value < from) || self.to.is_some_and(|to| value > to)
    }

    /// The part of `times` that lies within. They ascend, with NaN for unknown at the end.
    pub(super) fn part_of(self, times: &[f64]) -> std::ops::Range<usize> {
        if self.is_open() {
            return 0..times.len();
        }
        let start = times.partition_point(|&time| time < self.from.unwrap_or(f64::MIN));
        start..times.partition_point(|&time| time <= self.to.unwrap_or(f64::MAX)).max(start)
    }
}

/// A target, with every option settled.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct SettledTarget {
    pub(super) name: String,
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits"))]
    pub(super) precursor_mz: f64,
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits::optional"))]
    pub(super) product_mz: Option<f64>,
    pub(super) tolerance: Tolerance,
    pub(super) polarity: Option<Polarity>,
    pub(super) mobility: Limits,
    #[cfg_attr(feature = "distributed", serde(with = "crate::base::as_bits::optional"))]
    pub(super) expected_time: Option<f64>,
    /// The times of the rows of `xic`, or of the apex for `quantify`.
    pub(super) search: Limits,
    /// The times that a peak's bounds must keep to.
    pub(super) extent: Limits,
    /// The times that are read.
    pub(super) read: Limits,
    /// Whether an earlier target gives the same trace where products are ignored.
    pub(super) repeats_precursor: bool,
    /// Targets share it if they agree in the columns that are kept.
    pub(super) kept_group: u32,
}

impl SettledTarget {
    fn new(target: &Target, kept_group: u32, options: &XicOptions, output: Output) -> Result<Self> {
        let tolerance = target.tolerance.unwrap_or(options.tolerance);
        let (Tolerance::Ppm(size) | Tolerance::Da(size)) = tolerance;
        let is_mz = |mz: f64| mz > 0.0 && mz.is_finite();
        if !(is_mz(target.mz) && target.product_mz.is_none_or(is_mz) && size >= 0.0 && size.is_finite()) {
            bad_usage!("the target '{}' needs an m/z above zero and a tolerance that is not negative", target.name);
        }
        let general = Limits::new(options.time_from, options.time_to);
        let is_range_unused = target.is_range_of_apexes && output.integration().is_some();
        let own = if is_range_unused { Limits::default() } else { Limits::new(target.time_from, target.time_to) };
        let window = options.time_window.or(output.integration().map(|_| TIME_WINDOW));
        let search = match window {
            Some(window) if own.is_open() => Limits::new(target.expected_time, target.expected_time).widened(window),
            _ => own,
        };
        let margin = if output.integration() == Some(Integration::Peak) { MARGIN } else { 0.0 };
        Ok(Self {
            name: target.name.clone(),
            precursor_mz: target.mz,
            product_mz: target.product_mz,
            tolerance,
            polarity: target.polarity.or(options.polarity),
            mobility: Limits::new(target.mobility_from, target.mobility_to),
            expected_time: target.expected_time,
            search: search.within(general),
            extent: own.within(general),
            read: search.widened(margin).within(general),
            repeats_precursor: false,
            kept_group,
        })
    }

    /// The m/z that is traced.
    pub(super) fn mz(&self, uses_products: bool) -> f64 {
        self.product_mz.filter(|_| uses_products).unwrap_or(self.precursor_mz)
    }

    pub(super) fn window(&self, uses_products: bool) -> Window {
        let (low, high) = self.tolerance.ends(self.mz(uses_products));
        Window { low, high }
    }

    /// An unknown polarity, on either side, matches.
    pub(super) fn has_polarity(&self, sign: Option<i64>) -> bool {
        self.polarity.zip(sign).is_none_or(|(own, sign)| own.sign() == sign)
    }

    /// All that its rows depend on, but for the product.
    fn identity(&self) -> (&str, u32, Option<i64>, [Option<u64>; 10]) {
        let Window { low, high } = self.window(false);
        let numbers = [
            Some(self.precursor_mz),
            Some(low),
            Some(high),
            self.mobility.from,
            self.mobility.to,
            self.expected_time,
            self.search.from,
            self.search.to,
            self.extent.from,
            self.extent.to,
        ];
        (&self.name, self.kept_group, self.polarity.map(Polarity::sign), numbers.map(|number| number.map(f64::to_bits)))
    }
}

/// Drops each target that repeats an earlier one, and marks those that repeat only its precursor. Returns for
/// each whether it stays.
fn drop_repeats(targets: &mut Vec<SettledTarget>) -> Vec<bool> {
    // Places are sorted, since a set of identities would take more memory than the targets.
    let mut places: Vec<usize> = (0..targets.len()).collect();
    places.sort_by(|&a, &b| {
        targets[a].name.cmp(&targets[b].name).then_with(|| targets[a].identity().cmp(&targets[b].identity()))
    });
    let mut repeats_precursor = vec![false; targets.len()];
    let mut is_new = vec![false; targets.len()];
    for same in places.chunk_by(|&a, &b| targets[a].identity() == targets[b].identity()) {
        let mut products = HashSet::new();
        for &place in same {
            repeats_precursor[place] = place != same[0];
            is_new[place] = products.insert(targets[place].product_mz.map(f64::to_bits));
        }
    }
    let mut marks = is_new.iter().copied().zip(repeats_precursor);
    targets.retain_mut(|target| {
        let stays;
        (stays, target.repeats_precursor) = marks.next().unwrap_or_default();
        stays
    });
    is_new
}

/// Everything about a question but its runs.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Request {
    pub(super) targets: Arc<Vec<SettledTarget>>,
    /// With a row for each of `targets`.
    pub(super) kept: Kept,
    /// For warnings.
    pub(super) spelling: Spelling,
    pub(super) ms_level: i64,
    pub(super) reads_peaks: bool,
    pub(super) output: Output,
    /// What the condition on spectra leaves, if there is one.
    pub(super) selection: Option<Selection>,
}

impl Request {
    /// About how many bytes the targets take, with their windows and what is noted of each.
    pub(super) fn memory(&self) -> usize {
        let of_target = |target: &SettledTarget| size_of::<SettledTarget>() + 2 * target.name.len() + 100;
        self.targets.iter().map(of_target).sum::<usize>() + self.kept.memory()
    }

    pub(super) fn asks_mobility(&self) -> bool {
        self.targets.iter().any(|target| !target.mobility.is_open())
    }

    pub(super) fn view(&self) -> View {
        if self.reads_peaks { View::Peaks } else { View::Points(Entity::Spectrum) }
    }

    pub(super) fn new(list: &TargetList, options: &XicOptions, output: Output, spelling: Spelling) -> Result<Self> {
        let from = options.time_from.unwrap_or(f64::MIN);
        let to = options.time_to.unwrap_or(f64::MAX);
        if !(from <= to && from.is_finite() && to.is_finite()) {
            bad_usage!("the time range must be two numbers, the lower one first");
        }
        if options.time_window.is_some_and(|window| window <= 0.0 || window.is_nan()) {
            bad_usage!("the time window must be above zero");
        }
        let kept_groups = list.kept.groups()?;
        let mut distinct = Vec::with_capacity(list.targets.len());
        for (place, target) in list.targets.iter().enumerate() {
            distinct.push(SettledTarget::new(target, kept_groups.get(place).copied().unwrap_or(0), options, output)?);
        }
        let stays = drop_repeats(&mut distinct);
        Ok(Self {
            targets: Arc::new(distinct),
            kept: list.kept.rows((0..stays.len()).filter(|&place| stays[place]))?,
            spelling,
            ms_level: options.ms_level,
            reads_peaks: options.peaks,
            output,
            selection: None,
        })
    }
}

//! A target with the general options worked into it.

use std::collections::HashSet;

use super::limits::Limits;
use super::options::XicOptions;
use super::output::Output;
use super::target::{Polarity, Target};
use crate::base::error::{Result, bad_usage};
use crate::method::tolerance::Tolerance;
use crate::scan::Window;

/// How far from its expected time `quantify` looks for a peak, in minutes, unless it is told.
pub(super) const TIME_WINDOW: f64 = 2.0;
/// How far beyond that a trace is read, in minutes, to see a peak at the edge whole, and its baseline.
const MARGIN: f64 = 2.0;

/// What a target refers to, each by its place among the request's texts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Ties {
    pub(super) peak_group: Option<u32>,
    pub(super) standard: Option<u32>,
    pub(super) run: Option<u32>,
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
    /// The times that the options allow.
    general: Limits,
    /// Whether an earlier target gives the same trace where products are ignored.
    pub(super) repeats_precursor: bool,
    /// Targets share it if they agree in the columns that are kept.
    pub(super) kept_group: u32,
    pub(super) ties: Ties,
}

impl SettledTarget {
    pub(super) fn new(
        target: &Target,
        kept_group: u32,
        ties: Ties,
        options: &XicOptions,
        output: Output,
    ) -> Result<Self> {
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
        let margin = if output.integration().is_some() { MARGIN } else { 0.0 };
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
            general,
            repeats_precursor: false,
            kept_group,
            ties,
        })
    }

    /// The times that are read for `bounds` that the user has given, which may lie anywhere.
    pub(super) fn read_for(&self, bounds: (f64, f64)) -> Limits {
        self.read.joined(Limits::between(bounds).widened(MARGIN).within(self.general))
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
    fn identity(&self) -> (&str, u32, Ties, Option<i64>, [Option<u64>; 10]) {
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
        (
            &self.name,
            self.kept_group,
            self.ties,
            self.polarity.map(Polarity::sign),
            numbers.map(|number| number.map(f64::to_bits)),
        )
    }
}

/// Drops each target that repeats an earlier one, and marks those that repeat only its precursor. Returns for
/// each whether it stays.
pub(super) fn drop_repeats(targets: &mut Vec<SettledTarget>) -> Vec<bool> {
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

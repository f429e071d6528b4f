//! Traces from the stored chromatograms of selected reaction and selected ion monitoring (SRM and SIM).

use std::collections::BTreeSet;

use datafusion::arrow::array::AsArray;
use datafusion::arrow::datatypes::{Float64Type, Int64Type};

use super::findings::Reason;
use super::request::Request;
use super::run_traces::ChannelScans;
use super::settled::{SettledTarget, TIME_WINDOW};
use crate::archive::{Entity, Monitored, polarity_word};
use crate::base::error::Result;
use crate::method::tolerance::Tolerance;
use crate::question::by_run::{Reader, WantedPoints};
use crate::scan::{View, Windows};
use crate::study::Run;

/// Methods give Q1 and Q3 to one decimal, so a tolerance in ppm is never narrower than this.
const LEAST_TOLERANCE: f64 = 0.06;
/// Chromatograms this much further from a target than the nearest are as near.
const TIE: f64 = 1e-4;

/// The stored chromatograms of one run that some target is near.
#[derive(Default)]
pub(super) struct Stored {
    list: Vec<Monitored>,
    /// Whether the run has any, and whether any of those has a product.
    has_any: bool,
    has_products: bool,
    /// Whether the condition on spectra leaves none.
    is_emptied: bool,
    /// Whether that condition needs a column that chromatograms lack.
    pub(super) has_ignored_condition: bool,
}

impl Stored {
    /// With the points of each, as a channel.
    pub(super) async fn load(
        reader: &Reader,
        run: &Run,
        request: &Request,
        has_spectra: bool,
    ) -> Result<(Self, Vec<ChannelScans>)> {
        let passing = request.selection.as_ref().and_then(|selection| selection.chromatograms.as_ref());
        let has_ignored_condition = request.selection.is_some() && passing.is_none();
        // A condition that only spectra can meet chooses those, where there are any.
        if has_ignored_condition && has_spectra {
            return Ok(Default::default());
        }
        let mut list = Monitored::load(&reader.io, &run.archive, has_spectra).await?;
        list.retain(|stored| !has_spectra || stored.q3.is_some() || request.ms_level == 1);
        let has_any = !list.is_empty();
        let has_products = list.iter().any(|stored| stored.q3.is_some());
        list.retain(|stored| passing.is_none_or(|passing| passing.contains(&run.name, stored.index)));
        let is_emptied = list.is_empty();
        list.retain(|stored| request.targets.iter().any(|target| distance(stored, target).is_some()));
        let channels = read_channels(reader, run, &list).await?;
        let has_ignored_condition = has_ignored_condition && has_any;
        Ok((Self { list, has_any, has_products, is_emptied, has_ignored_condition }, channels))
    }

    pub(super) fn has_any(&self) -> bool {
        self.has_any
    }

    /// The places of the chromatograms that match `target` best, and why there is none with a point if that is so.
    pub(super) fn choose(&self, target: &SettledTarget, channels: &[ChannelScans]) -> (Vec<usize>, Option<Reason>) {
        let mut near: Vec<(usize, f64)> =
            self.list.iter().enumerate().filter_map(|(at, stored)| Some((at, distance(stored, target)?))).collect();
        let mut reason = near.is_empty().then_some(match self.has_products && target.product_mz.is_none() {
            _ if self.is_emptied => Reason::Condition,
            true => Reason::NoProduct,
            false => Reason::Transition,
        });
        near.retain(|&(at, _)| target.has_polarity(self.list[at].polarity));
        reason = reason.or(near.is_empty().then_some(Reason::Polarity));
        if !keep_if_any(&mut near, |at| !target.search.part_of(&channels[at].times).is_empty()) {
            reason = reason.or(Some(Reason::Time));
        }
        // A method may schedule one transition several times. `xic` has no time window, and must choose as `quantify`.
        let minutes_off = |at: usize| match (target.expected_time, &channels[at].times[..]) {
            (Some(expected), [first, .., last]) => (first - expected).max(expected - last).max(0.0),
            (Some(expected), [only]) => (only - expected).abs(),
            (Some(_), []) => f64::INFINITY,
            (None, _) => 0.0,
        };
        if !keep_if_any(&mut near, |at| minutes_off(at) == 0.0) {
            keep_if_any(&mut near, |at| minutes_off(at) <= TIME_WINDOW);
        }
        let nearest = near.iter().map(|(_, distance)| *distance).fold(f64::INFINITY, f64::min);
        near.retain(|(_, distance)| *distance <= nearest + TIE);
        let least_off = near.iter().map(|&(at, _)| minutes_off(at)).fold(f64::INFINITY, f64::min);
        (near.into_iter().map(|(at, _)| at).filter(|&at| minutes_off(at) <= least_off).collect(), reason)
    }
}

/// Keeps those that are `wanted`, unless none is. Tells whether any is.
fn keep_if_any(near: &mut Vec<(usize, f64)>, wanted: impl Fn(usize) -> bool) -> bool {
    let has_any = near.iter().any(|&(at, _)| wanted(at));
    near.retain(|&(at, _)| !has_any || wanted(at));
    has_any
}

/// How far a chromatogram is from `target`, if it is within the tolerance.
fn distance(stored: &Monitored, target: &SettledTarget) -> Option<f64> {
    let distance = |stored: f64, sought: f64| {
        let tolerance = match target.tolerance {
            Tolerance::Ppm(ppm) => (sought * ppm / 1e6).max(LEAST_TOLERANCE),
            Tolerance::Da(da) => da + TIE,
        };
        ((stored - sought).abs() <= tolerance).then_some((stored - sought).abs())
    };
    let of_product = match (stored.q3, target.product_mz) {
        (Some(stored), Some(sought)) => distance(stored, sought)?,
        (None, None) => 0.0,
        _ => return None,
    };
    Some(distance(stored.q1, target.precursor_mz)? + of_product)
}

fn label(stored: &Monitored) -> String {
    let rounded = |mz: f64| (mz * 1e3).round() / 1e3;
    let polarity = stored.polarity.map(|polarity| format!(" {}", polarity_word(polarity))).unwrap_or_default();
    match stored.q3 {
        Some(q3) => format!("SRM{polarity} {}>{}", rounded(stored.q1), rounded(q3)),
        None => format!("SIM{polarity} {}", rounded(stored.q1)),
    }
}

/// A method may list one transition twice, for two times or collision energies. Those get their indexes in the label.
async fn read_channels(reader: &Reader, run: &Run, list: &[Monitored]) -> Result<Vec<ChannelScans>> {
    let mut points = vec![Vec::new(); list.len()];
    let wanted = WantedPoints::new(View::Points(Entity::Chromatogram), false, Windows::all());
    let reading = reader.each_batch(run, &wanted, list.iter().map(|stored| stored.index).collect(), |batch| {
        let indexes = batch.column(0).as_primitive::<Int64Type>().values();
        let times = batch.column(1).as_primitive::<Float64Type>().values();
        for (row, intensity) in batch.column(2).as_primitive::<Float64Type>().iter().enumerate() {
            if let Ok(at) = list.binary_search_by_key(&indexes[row], |stored| stored.index) {
                points[at].push((times[row], intensity.unwrap_or(0.0)));
            }
        }
    });
    reading.await?;
    let mut taken = BTreeSet::new();
    let channel = |(stored, mut points): (&Monitored, Vec<(f64, f64)>)| {
        let mut label = label(stored);
        if !taken.insert(label.clone()) {
            label = format!("{label} #{}", stored.index);
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (times, intensities) = points.into_iter().unzip();
        ChannelScans { label, times, stored: Some(intensities), uses_products: true, ..ChannelScans::default() }
    };
    Ok(list.iter().zip(points).map(channel).collect())
}

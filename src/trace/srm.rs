//! Traces from the stored chromatograms of selected reaction monitoring (SRM).

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use datafusion::arrow::array::AsArray;
use datafusion::arrow::datatypes::{Float64Type, Int64Type};

use super::findings::{Findings, Reason};
use super::request::{Request, Sought};
use super::run_traces::{ChannelScans, RunTraces};
use crate::archive::{Attribute, Entity, SpectrumCatalog, polarity_word};
use crate::by_run::{Reader, WantedPoints};
use crate::error::Result;
use crate::scan::{View, Windows};
use crate::study::Run;
use crate::tolerance::Tolerance;

/// Methods give Q1 and Q3 to one decimal, so a tolerance in ppm is never narrower than this.
const LEAST_TOLERANCE: f64 = 0.06;
/// Chromatograms this much further from a target than the nearest are as near.
const TIE: f64 = 1e-4;

/// A stored chromatogram that has a precursor.
struct Transition {
    index: i64,
    polarity: Option<i64>,
    q1: f64,
    /// `None` for selected ion monitoring.
    q3: Option<f64>,
    /// Times and intensities.
    points: Vec<(f64, f64)>,
}

impl Transition {
    /// How far it is from `target`, if it is within the tolerance.
    fn distance(&self, target: &Sought) -> Option<f64> {
        let distance = |stored: f64, sought: f64| {
            let tolerance = match target.tolerance {
                Tolerance::Ppm(ppm) => (sought * ppm / 1e6).max(LEAST_TOLERANCE),
                Tolerance::Da(da) => da + TIE,
            };
            ((stored - sought).abs() <= tolerance).then_some((stored - sought).abs())
        };
        let of_product = match (self.q3, target.product_mz) {
            (Some(stored), Some(sought)) => distance(stored, sought)?,
            (None, None) => 0.0,
            _ => return None,
        };
        Some(distance(self.q1, target.precursor_mz)? + of_product)
    }

    fn label(&self) -> String {
        let rounded = |mz: f64| (mz * 1e3).round() / 1e3;
        let polarity = self.polarity.map(|polarity| format!(" {}", polarity_word(polarity))).unwrap_or_default();
        match self.q3 {
            Some(q3) => format!("SRM{polarity} {}>{}", rounded(self.q1), rounded(q3)),
            None => format!("SIM{polarity} {}", rounded(self.q1)),
        }
    }
}

/// The traces of all targets, unless the run has no such chromatograms.
pub(super) async fn traces(reader: &Reader, run: &Run, request: &Request) -> Result<Option<(RunTraces, Findings)>> {
    let mut transitions = transitions(reader, run).await?;
    if transitions.is_empty() {
        return Ok(None);
    }
    let has_products = transitions.iter().any(|transition| transition.q3.is_some());
    let passing = request.selection.as_ref().and_then(|selection| selection.chromatograms.as_ref());
    transitions.retain(|transition| passing.is_none_or(|passing| passing.contains(&run.name, transition.index)));
    let is_emptied = transitions.is_empty();
    transitions.retain(|transition| request.targets.iter().any(|target| transition.distance(target).is_some()));
    read_points(reader, run, &mut transitions).await?;

    let channels = channels(&transitions);
    let mut traces = RunTraces::new(&run.name, &channels, true);
    let mut findings = Findings::default();
    let mut missed = BTreeMap::new();
    for (place, target) in request.targets.iter().enumerate() {
        let (chosen, mut reason) = choose(target, &transitions, &channels);
        if is_emptied {
            reason = Some(Reason::Condition);
        } else if chosen.is_empty() && has_products && target.product_mz.is_none() {
            reason = Some(Reason::NoProduct);
        }
        missed.extend(reason.map(|reason| (place, (target.name.clone(), reason))));
        for &at in &chosen {
            let scans = target.read.part_of(&channels[at].times);
            traces.intensities.extend(transitions[at].points[scans.clone()].iter().map(|point| point.1));
            traces.push(place, at, scans);
        }
        if request.output.hides_channels() && reason.is_none() && chosen.len() > 1 {
            findings.mixed_channels.extend(chosen.iter().map(|&at| channels[at].label.clone()));
        }
    }
    findings.missed = Some(missed);
    findings.has_ignored_condition = request.selection.is_some() && passing.is_none();
    Ok(Some((traces, findings)))
}

async fn transitions(reader: &Reader, run: &Run) -> Result<Vec<Transition>> {
    let catalog = SpectrumCatalog::load(&reader.io, &run.archive, Entity::Chromatogram).await?;
    let polarities = catalog.attribute(&reader.io, Attribute::Polarity).await?;
    let precursors = catalog.attribute(&reader.io, Attribute::PrecursorMz).await?;
    let products = catalog.attribute(&reader.io, Attribute::ProductMz).await?;
    let known = |value: f64| (!value.is_nan()).then_some(value);
    let transition = |(at, &index): (usize, &i64)| {
        let polarity = known(polarities[at]).map(|sign| sign as i64);
        Some(Transition { index, polarity, q1: known(precursors[at])?, q3: known(products[at]), points: Vec::new() })
    };
    Ok(catalog.indexes.iter().enumerate().filter_map(transition).collect())
}

async fn read_points(reader: &Reader, run: &Run, transitions: &mut [Transition]) -> Result {
    let indexes = transitions.iter().map(|transition| transition.index).collect();
    let wanted = WantedPoints::new(View::Points(Entity::Chromatogram), false, Windows::all());
    let reading = reader.each_batch(run, &wanted, indexes, |points| {
        let indexes = points.column(0).as_primitive::<Int64Type>().values();
        let times = points.column(1).as_primitive::<Float64Type>().values();
        for (row, intensity) in points.column(2).as_primitive::<Float64Type>().iter().enumerate() {
            if let Ok(at) = transitions.binary_search_by_key(&indexes[row], |transition| transition.index) {
                transitions[at].points.push((times[row], intensity.unwrap_or(0.0)));
            }
        }
    });
    reading.await?;
    transitions.iter_mut().for_each(|transition| transition.points.sort_by(|a, b| a.0.total_cmp(&b.0)));
    Ok(())
}

/// A method may list one transition twice, for two times or collision energies. Those get their indexes in the label.
fn channels(transitions: &[Transition]) -> Arc<[ChannelScans]> {
    let mut taken = BTreeSet::new();
    let channel = |transition: &Transition| {
        let mut label = transition.label();
        if !taken.insert(label.clone()) {
            label = format!("{label} #{}", transition.index);
        }
        ChannelScans { label, times: transition.points.iter().map(|point| point.0).collect(), ..Default::default() }
    };
    transitions.iter().map(channel).collect()
}

/// The nearest of the chromatograms that match `target`, and why there is none with a point if that is so.
fn choose(target: &Sought, transitions: &[Transition], channels: &[ChannelScans]) -> (Vec<usize>, Option<Reason>) {
    let mut near: Vec<(usize, f64)> =
        transitions.iter().enumerate().filter_map(|(at, stored)| Some((at, stored.distance(target)?))).collect();
    let mut reason = near.is_empty().then_some(Reason::Transition);
    near.retain(|&(at, _)| target.has_polarity(transitions[at].polarity));
    reason = reason.or(near.is_empty().then_some(Reason::Polarity));
    let is_open = |&(at, _): &(usize, f64)| !target.search.part_of(&channels[at].times).is_empty();
    if near.iter().any(is_open) {
        near.retain(is_open);
    } else {
        reason = reason.or(Some(Reason::Time));
    }
    let nearest = near.iter().map(|(_, distance)| *distance).fold(f64::INFINITY, f64::min);
    (near.into_iter().filter(|(_, distance)| *distance <= nearest + TIE).map(|(at, _)| at).collect(), reason)
}

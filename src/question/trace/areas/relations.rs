//! What the rows of one run have to do with one another: ratios to standards, and peaks that are shared.

use std::collections::{BTreeSet, HashMap};

use super::measure::Measured;
use super::message::TraceKey;
use crate::base::names::some_of;
use crate::question::trace::flags::Flag;
use crate::question::trace::request::Request;
use crate::question::trace::settled::SettledTarget;

/// One row of `quantify`.
pub(super) struct PeakRow {
    pub(super) key: TraceKey,
    pub(super) measured: Measured,
    pub(super) ratio: Option<f64>,
}

/// Flags the rows of different names that have taken one peak of one trace.
pub(super) fn flag_shared(request: &Request, rows: &mut [PeakRow]) {
    let mut by_peak: HashMap<_, Vec<usize>> = HashMap::new();
    for (place, PeakRow { key, measured, .. }) in rows.iter().enumerate() {
        if let Some((trace, peak)) = request.groups.shared_traces[key.target].zip(measured.peak)
            && measured.flags.has_peak()
        {
            by_peak.entry((trace, &key.channel, peak.apex_time.to_bits())).or_default().push(place);
        }
    }
    let name = |place: usize| &request.targets[rows[place].key.target].name;
    let of_several = by_peak.into_values().filter(|places| places.iter().any(|&place| name(place) != name(places[0])));
    for place in of_several.flatten().collect::<Vec<_>>() {
        let flags = &mut rows[place].measured.flags;
        flags.raise_if(Flag::Shared, !flags.has(Flag::Manual));
    }
}

/// The targets that each name of a standard stands for.
pub(super) struct Standards(HashMap<u32, Vec<usize>>);

impl Standards {
    pub(super) fn new(request: &Request) -> Self {
        let named = request.targets.iter().filter_map(|target| target.ties.standard);
        let texts: HashMap<&str, u32> = named.map(|text| (request.texts[text as usize].as_str(), text)).collect();
        let mut targets: HashMap<u32, Vec<usize>> = texts.values().map(|&text| (text, Vec::new())).collect();
        for (place, target) in request.targets.iter().enumerate() {
            if let Some(&text) = texts.get(target.name.as_str()) {
                targets.entry(text).or_default().push(place);
            }
        }
        Self(targets)
    }

    pub(super) fn warning(&self, request: &Request) -> Option<String> {
        let unknown = self.0.iter().filter(|(_, targets)| targets.is_empty());
        let unknown: BTreeSet<&str> = unknown.map(|(&text, _)| request.texts[text as usize].as_str()).collect();
        (!unknown.is_empty()).then(|| {
            format!("a standard is the name of no target, so its ratios are NULL: {}", some_of(unknown.into_iter()))
        })
    }

    /// `rows` are in the order of their targets.
    pub(super) fn add_ratios(&self, request: &Request, rows: &mut [PeakRow]) {
        for place in 0..rows.len() {
            let standard = self.row_of_standard(request, &rows[place], rows).map(|row| &row.measured);
            let divisor = standard.filter(|standard| standard.flags.has_peak()).and_then(|standard| standard.net_area);
            rows[place].ratio =
                rows[place].measured.net_area.zip(divisor.filter(|&area| area > 0.0)).map(|(own, other)| own / other);
        }
    }

    /// Of several rows of that name: the one of the matching fragment, then of the nearest time, then of the same channel,
    /// and then the largest.
    fn row_of_standard<'a>(&self, request: &Request, row: &PeakRow, rows: &'a [PeakRow]) -> Option<&'a PeakRow> {
        let own = &request.targets[row.key.target];
        let targets = self.0.get(&own.ties.standard?).filter(|targets| !targets.contains(&row.key.target))?;
        let rows_of = |&target: &usize| {
            let from = &rows[rows.partition_point(|other| other.key.target < target)..];
            from.iter().take_while(move |other| other.key.target == target)
        };
        let misfit = |other: &PeakRow| {
            let standard = &request.targets[other.key.target];
            let apart = own.expected_time.zip(standard.expected_time).map_or(0.0, |(a, b)| (a - b).abs());
            let is_elsewhere = f64::from(u8::from(other.key.channel != row.key.channel));
            [product_misfit(own, standard), apart, is_elsewhere, -other.measured.net_area.unwrap_or(0.0)]
        };
        targets
            .iter()
            .flat_map(rows_of)
            .min_by(|a, b| misfit(a).partial_cmp(&misfit(b)).unwrap_or(std::cmp::Ordering::Equal))
    }
}

/// How far a standard's product is from being `own`'s with or without the label. Its charge may be less than the precursor's.
fn product_misfit(own: &SettledTarget, standard: &SettledTarget) -> f64 {
    let label = standard.precursor_mz - own.precursor_mz;
    match (own.product_mz, standard.product_mz) {
        (Some(light), Some(heavy)) => [0.0, 1.0, 1.5, 2.0, 3.0, 4.0]
            .map(|times| (heavy - light - times * label).abs())
            .into_iter()
            .fold(f64::MAX, f64::min),
        (None, None) => 0.0,
        _ => f64::MAX,
    }
}

//! Chooses the channels and scans of a run that can see each target.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::findings::{Findings, Reason};
use super::request::{Request, Sought};
use super::run_traces::{ChannelScans, RunTraces};
use crate::archive::{Attribute, Channel, Channels, Entity, Kind, MzRange, SpectrumCatalog};
use crate::error::Result;
use crate::store::Io;
use crate::study::Run;

/// Half the width that an isolation window is taken to have where only its precursor is known.
const ASSUMED_ISOLATION: f64 = 0.5;

/// Where a spectrum stands among the scans that are used.
#[derive(Debug, Clone, Copy)]
pub(super) struct ScanPlace {
    pub(super) channel: u32,
    pub(super) scan: u32,
}

/// The scans of one run that are of the wanted level and meet the condition.
pub(super) struct RunScans {
    pub(super) run: Run,
    pub(super) catalog: SpectrumCatalog,
    /// For each spectrum, by its position in the catalog.
    pub(super) places: Vec<Option<ScanPlace>>,
    /// Whether the points have an ion mobility each, and some target asks for it.
    pub(super) reads_mobility: bool,
    channels: Vec<Channel>,
    scans: Arc<[ChannelScans]>,
    /// Whether any spectrum is of the wanted level, whatever the condition says.
    pub(super) has_level: bool,
}

impl RunScans {
    pub(super) async fn load(io: &Io, run: &Run, request: &Request) -> Result<Self> {
        let catalog = SpectrumCatalog::load(io, &run.archive, Entity::Spectrum).await?;
        let all = Channels::load(io, &catalog).await?;
        let times = catalog.attribute(io, Attribute::Time).await?;
        let asks_mobility = request.targets.iter().any(|target| !target.mobility.is_open());
        let reads_mobility = asks_mobility && has_mobility_array(io, run).await?;

        let mut has_level = false;
        let mut by_channel: BTreeMap<u32, Vec<usize>> = BTreeMap::new();
        for (position, &channel) in all.of_spectrum.iter().enumerate() {
            if all.list[channel as usize].ms_level != Some(request.ms_level) {
                continue;
            }
            has_level = true;
            let index = catalog.indexes[position];
            if request.selection.as_ref().is_none_or(|selection| selection.spectra.contains(&run.name, index)) {
                by_channel.entry(channel).or_default().push(position);
            }
        }

        let mut places = vec![None; times.len()];
        let mut channels = Vec::new();
        let mut scans = Vec::new();
        for (channel, mut positions) in by_channel {
            positions.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
            for (scan, &position) in positions.iter().enumerate() {
                places[position] = Some(ScanPlace { channel: channels.len() as u32, scan: scan as u32 });
            }
            let channel = all.list[channel as usize].clone();
            let of_scans = |values: &[f64]| positions.iter().map(|&position| values[position]).collect();
            scans.push(ChannelScans {
                label: channel.label.clone(),
                times: of_scans(&times),
                spectra: positions.iter().map(|&position| catalog.indexes[position]).collect(),
                mobility: if asks_mobility && !reads_mobility { of_scans(&all.mobility) } else { Vec::new() },
            });
            channels.push(channel);
        }
        Ok(Self { run: run.clone(), catalog, places, reads_mobility, channels, scans: scans.into(), has_level })
    }

    /// Lays out the traces of the targets from the place `first` on, until they take `most_bytes`. Gives the place of
    /// the next target too.
    pub(super) fn lay_out(&self, request: &Request, first: usize, most_bytes: usize) -> (RunTraces, usize) {
        let mut traces = RunTraces::new(&self.run.name, &self.scans, request.ms_level > 1);
        for (place, target) in request.targets.iter().enumerate().skip(first) {
            if traces.memory(request.output.integration().is_some()) > most_bytes {
                return (traces, place);
            }
            if traces.uses_products || !target.repeats_precursor {
                for (channel, scans) in self.choose(target, traces.uses_products).0 {
                    traces.push(place, channel, scans);
                }
            }
        }
        (traces, request.targets.len())
    }

    /// The targets that no scan can match, and the channels that `xic` will mix.
    pub(super) fn findings(&self, request: &Request) -> Findings {
        let mut findings = Findings::default();
        let mut missed = BTreeMap::new();
        let mut is_mixed = vec![false; self.channels.len()];
        for (place, target) in request.targets.iter().enumerate() {
            let (chosen, reason) = self.choose(target, request.ms_level > 1);
            missed.extend(reason.map(|reason| (place, (target.name.clone(), reason))));
            let with_rows = || chosen.iter().filter(|(_, scans)| !scans.is_empty());
            if request.output.hides_channels() && with_rows().count() > 1 {
                with_rows().for_each(|(channel, _)| is_mixed[*channel] = true);
            }
        }
        let mixed = self.channels.iter().zip(is_mixed).filter(|(_, is_mixed)| *is_mixed);
        findings.mixed_channels = mixed.map(|(channel, _)| channel.label.clone()).collect();
        findings.missed = Some(missed);
        findings
    }

    /// The channels that give `target` a trace, each with the scans to read, and why it will be empty if it must be.
    fn choose(&self, target: &Sought, uses_products: bool) -> (Vec<(usize, Range<usize>)>, Option<Reason>) {
        let mut chosen = Vec::new();
        let mut closest = if self.has_level { Reason::Condition } else { Reason::Level };
        let mut is_matched = false;
        for (at, (channel, scans)) in self.channels.iter().zip(self.scans.iter()).enumerate() {
            let obstacle = obstacle(target, channel, scans, uses_products);
            // A run's only channel gives its zeros, as does a channel that has no scan at the target's time.
            let is_only_range = obstacle == Some(Reason::ScanRange) && self.channels.len() == 1;
            if matches!(obstacle, None | Some(Reason::Time)) || is_only_range {
                chosen.push((at, target.read.part_of(&scans.times)));
            }
            is_matched |= obstacle.is_none();
            closest = closest.max(obstacle.unwrap_or(closest));
        }
        if is_matched {
            // Of the many windows of a DDA run, or of a scheduled method, most are open at other times.
            chosen.retain(|(at, _)| !target.search.part_of(&self.scans[*at].times).is_empty());
        }
        (chosen, (!is_matched).then_some(closest))
    }
}

/// What keeps a channel from seeing `target`.
fn obstacle(target: &Sought, channel: &Channel, scans: &ChannelScans, uses_products: bool) -> Option<Reason> {
    let is_held = |holds: &dyn Fn(MzRange) -> bool| {
        channel.windows.is_empty() || channel.windows.iter().any(|window| holds(*window))
    };
    let sought = target.window(false);
    let isolates = |window: MzRange| {
        let slack = if window.width() == 0.0 { ASSUMED_ISOLATION } else { 0.0 };
        (window.low - slack..=window.high + slack).contains(&target.precursor_mz)
    };
    if !target.has_polarity(channel.polarity) {
        Some(Reason::Polarity)
    } else if uses_products && target.product_mz.is_some() && !is_held(&isolates) {
        Some(Reason::Precursor)
    } else if !uses_products && !is_held(&|window| window.low <= sought.high && sought.low <= window.high) {
        Some(Reason::ScanRange)
    } else if !scans.mobility.is_empty() && scans.mobility.iter().all(|&value| target.mobility.excludes(value)) {
        Some(Reason::Mobility)
    } else if target.search.part_of(&scans.times).is_empty() {
        Some(Reason::Time)
    } else {
        None
    }
}

async fn has_mobility_array(io: &Io, run: &Run) -> Result<bool> {
    for kind in [Kind::DataArrays, Kind::Peaks] {
        let signal = run.archive.signal(io, Entity::Spectrum, kind).await?;
        if signal.is_some_and(|signal| signal.layout.array("ion_mobility").is_some()) {
            return Ok(true);
        }
    }
    Ok(false)
}

//! Chooses the channels and scans of a run that can see each target.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::findings::{Findings, Reason};
use super::request::{Request, Sought};
use super::run_traces::{ChannelScans, RunTraces};
use crate::archive::{Channel, ChannelSpectra, Entity, Kind, MzRange};
use crate::error::Result;
use crate::store::Io;
use crate::study::Run;
use crate::table::Table;

/// Half the width that an isolation window is taken to have where only its precursor is known.
const ASSUMED_ISOLATION: f64 = 0.5;

/// Where a spectrum stands among the scans that are used.
#[derive(Debug, Clone, Copy)]
pub(super) struct ScanPlace {
    pub(super) channel: u32,
    pub(super) scan: u32,
}

/// The channels of one run that are of the wanted level.
pub(super) struct LevelChannels {
    list: Vec<ChannelSpectra>,
    /// Whether the run has spectra of any level.
    has_spectra: bool,
}

impl LevelChannels {
    pub(super) const NONE: Self = Self { list: Vec::new(), has_spectra: false };

    pub(super) fn add(&mut self, channel: ChannelSpectra, request: &Request) {
        self.has_spectra = true;
        if channel.channel.ms_level == Some(request.ms_level) {
            self.list.push(channel);
        }
    }

    pub(super) async fn load(io: &Io, run: &Run, request: &Request) -> Result<Self> {
        let mut channels = Self::NONE;
        ChannelSpectra::load(io, &run.archive).await?.into_iter().for_each(|channel| channels.add(channel, request));
        Ok(channels)
    }

    /// Whether the run's traces may be stored as chromatograms.
    pub(super) fn may_be_srm(&self, request: &Request) -> bool {
        !self.has_spectra || (request.ms_level == 2 && self.list.is_empty())
    }
}

/// The scans of one run that are of the wanted level and meet the condition.
pub(super) struct RunScans {
    pub(super) run: Run,
    /// By the index of the spectrum, ascending.
    places: Vec<(i64, ScanPlace)>,
    /// Whether the points have an ion mobility each, and some target asks for it.
    pub(super) reads_mobility: bool,
    channels: Vec<Channel>,
    scans: Arc<[ChannelScans]>,
    /// Whether any spectrum is of the wanted level, whatever the condition says.
    has_level: bool,
}

impl RunScans {
    pub(super) async fn new(io: &Io, run: &Run, all: LevelChannels, request: &Request) -> Result<Self> {
        let asks_mobility = request.asks_mobility();
        let reads_mobility = asks_mobility && has_mobility_array(io, run).await?;
        let has_level = !all.list.is_empty();
        let passes =
            |index| request.selection.as_ref().is_none_or(|selection| selection.spectra.contains(&run.name, index));
        let mut places = Vec::new();
        let mut channels = Vec::new();
        let mut scans = Vec::new();
        for ChannelSpectra { channel, indexes, times, mobility } in all.list {
            let mut kept: Vec<usize> = (0..indexes.len()).filter(|&at| passes(indexes[at])).collect();
            if kept.is_empty() {
                continue;
            }
            kept.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
            for (scan, &at) in kept.iter().enumerate() {
                places.push((indexes[at], ScanPlace { channel: channels.len() as u32, scan: scan as u32 }));
            }
            let of_scans = |values: &[f64]| kept.iter().map(|&at| values[at]).collect();
            scans.push(ChannelScans {
                label: channel.label.clone(),
                times: of_scans(&times),
                spectra: kept.iter().map(|&at| indexes[at]).collect(),
                mobility: if asks_mobility && !reads_mobility { of_scans(&mobility) } else { Vec::new() },
            });
            channels.push(channel);
        }
        places.sort_by_key(|(index, _)| *index);
        Ok(Self { run: run.clone(), places, reads_mobility, channels, scans: scans.into(), has_level })
    }

    pub(super) fn place_of(&self, spectrum: i64) -> Option<ScanPlace> {
        let at = self.places.binary_search_by_key(&spectrum, |(index, _)| *index).ok()?;
        Some(self.places[at].1)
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
    let cataloged = run.cataloged.as_ref().and_then(|run| run.entry().columns.of_table(Table::POINTS.name()));
    if let Some(arrays) = cataloged {
        return Ok(arrays.find("ion_mobility").is_some());
    }
    for kind in [Kind::DataArrays, Kind::Peaks] {
        let signal = run.archive.signal(io, Entity::Spectrum, kind).await?;
        if signal.is_some_and(|signal| signal.layout.array("ion_mobility").is_some()) {
            return Ok(true);
        }
    }
    Ok(false)
}

//! Chooses the channels and scans of a run that can see each target.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::datatypes::Int64Type;

use super::findings::{Findings, Reason};
use super::manual::Verdict;
use super::request::Request;
use super::run_traces::{ChannelScans, RunTraces, Trace};
use super::settled::SettledTarget;
use super::srm::Stored;
use crate::archive::{Channel, ChannelSpectra, Entity, Kind, MzRange};
use crate::base::error::Result;
use crate::question::by_run::{Reader, WantedPoints};
use crate::scan::{View, Windows};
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
    /// False if a study index knows that the run has no SRM or SIM chromatograms.
    pub(super) may_have_monitored_ions: bool,
}

impl LevelChannels {
    pub(super) const NONE: Self = Self { list: Vec::new(), has_spectra: false, may_have_monitored_ions: true };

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
}

/// One channel that gives a target a trace.
struct Chosen {
    channel: usize,
    scans: Range<usize>,
    is_acquired: bool,
}

/// The channels that give a target a trace.
struct Choice {
    chosen: Vec<Chosen>,
    /// Why they will be empty, if they must be.
    reason: Option<Reason>,
    /// Whether spectra see the target too, and a stored chromatogram is taken in their place.
    passes_over_spectra: bool,
}

/// The scans of one run that are of the wanted level and meet the condition, and its stored chromatograms.
pub(super) struct RunScans {
    pub(super) run: Run,
    /// By the index of the spectrum, ascending.
    places: Vec<(i64, ScanPlace)>,
    /// Whether the points have an ion mobility each, and some target asks for it.
    pub(super) reads_mobility: bool,
    channels: Vec<Channel>,
    /// Those of `channels`, and then those of `stored`.
    scans: Arc<[ChannelScans]>,
    stored: Stored,
    /// For each of `channels`, whether centroids are wanted and it has none.
    lacks_centroids: Vec<bool>,
    /// Whether any spectrum is of the wanted level, whatever the condition says.
    has_level: bool,
}

impl RunScans {
    pub(super) async fn new(reader: &Reader, run: &Run, all: LevelChannels, request: &Request) -> Result<Self> {
        let asks_mobility = request.asks_mobility();
        let reads_mobility = asks_mobility && has_mobility_array(&reader.io, run).await?;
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
                stored: None,
                uses_products: request.ms_level > 1,
            });
            channels.push(channel);
        }
        places.sort_by_key(|(index, _)| *index);
        let mut lacks_centroids = vec![false; channels.len()];
        if request.reads_peaks {
            lacks_centroids = without_centroids(reader, run, &channels, &scans).await?;
        }
        let (stored, chromatograms) = match all.may_have_monitored_ions {
            true => Stored::load(reader, run, request, all.has_spectra).await?,
            false => Default::default(),
        };
        let scans = scans.into_iter().chain(chromatograms).collect();
        Ok(Self { run: run.clone(), places, reads_mobility, channels, scans, stored, lacks_centroids, has_level })
    }

    /// Several for a multiplexed scan.
    pub(super) fn places_of(&self, spectrum: i64) -> &[(i64, ScanPlace)] {
        let from = &self.places[self.places.partition_point(|(index, _)| *index < spectrum)..];
        &from[..from.iter().take_while(|(index, _)| *index == spectrum).count()]
    }

    /// Lays out the traces of the targets from the turn `first` on, group by group, until they take `most_bytes`. Gives the
    /// next turn too.
    pub(super) fn lay_out(&self, request: &Request, first: usize, most_bytes: usize) -> (RunTraces, usize) {
        let mut traces = RunTraces::new(&self.run.name, &self.scans);
        for turn in first..request.targets.len() {
            let place = request.target_in_turn(turn);
            let (target, group) = (&request.targets[place], request.group_of(place));
            let begins_group = traces.traces.last().is_some_and(|last| last.group != group);
            if begins_group && traces.memory(request.output.integration().is_some()) > most_bytes {
                return (traces, turn);
            }
            if !request.is_for(target, &self.run.name) {
                continue;
            }
            for Chosen { channel, mut scans, is_acquired } in self.choose(target, request).chosen {
                let ChannelScans { label, times, uses_products, .. } = &self.scans[channel];
                if let Some(Verdict::Between(start, end)) = request.manual.of(place, &self.run.name, label) {
                    scans = target.read_for((start, end)).part_of(times);
                }
                if *uses_products || !target.repeats_precursor {
                    traces.traces.push(Trace {
                        target: place,
                        group,
                        channel,
                        scans,
                        offset: traces.cells(),
                        is_acquired,
                    });
                }
            }
        }
        (traces, request.targets.len())
    }

    /// The targets that no scan can match, and the channels that `xic` will mix.
    pub(super) fn findings(&self, request: &Request) -> Findings {
        let mut findings = Findings::default();
        let mut missed = BTreeMap::new();
        let mut is_mixed = vec![false; self.scans.len()];
        let mut is_chosen = vec![false; self.scans.len()];
        for (place, target) in request.targets.iter().enumerate().filter(|(_, own)| request.is_for(own, &self.run.name))
        {
            let Choice { chosen, reason, passes_over_spectra } = self.choose(target, request);
            findings.has_passed_over_spectra |= passes_over_spectra;
            let missed = if target.ties.run.is_some() { &mut findings.missed_in_own_run } else { &mut missed };
            missed.extend(reason.map(|reason| (place, (target.name.clone(), reason))));
            let with_rows = || chosen.iter().filter(|own| !own.scans.is_empty());
            with_rows().for_each(|own| is_chosen[own.channel] = true);
            if request.output.hides_channels() && with_rows().count() > 1 {
                with_rows().for_each(|own| is_mixed[own.channel] = true);
            }
        }
        let labels = |is_meant: &dyn Fn(usize) -> bool| {
            (0..self.scans.len()).filter(|&at| is_meant(at)).map(|at| self.scans[at].label.clone()).collect()
        };
        findings.mixed_channels = labels(&|at| is_mixed[at]);
        findings.without_centroids = labels(&|at| is_chosen[at] && self.lacks_centroids.get(at) == Some(&true));
        findings.has_ignored_condition = self.stored.has_ignored_condition;
        findings.missed = Some(missed);
        findings
    }

    fn choose(&self, target: &SettledTarget, request: &Request) -> Choice {
        let (mut chosen, of_spectra) = self.choose_spectra(target, request.ms_level > 1);
        if !self.stored.has_any() {
            return Choice { chosen, reason: of_spectra, passes_over_spectra: false };
        }
        let first = self.channels.len();
        let (places, of_stored) = self.stored.choose(target, &self.scans[first..]);
        // Zeros that stand for nothing give way to a chromatogram, and so do scans that would be mixed into it.
        let passes_over_spectra = of_stored.is_none() && of_spectra.is_none() && request.output.hides_channels();
        if passes_over_spectra || (of_stored.is_none() && of_spectra.is_some()) {
            chosen.clear();
        }
        if of_stored.is_none() || of_spectra.is_some() {
            chosen.extend(places.into_iter().map(|at| Chosen {
                channel: first + at,
                scans: target.read.part_of(&self.scans[first + at].times),
                is_acquired: of_stored.is_none(),
            }));
        }
        let came_closer = if self.has_level && of_stored < Some(Reason::Time) { of_spectra } else { of_stored };
        Choice { chosen, reason: came_closer.filter(|_| of_spectra.and(of_stored).is_some()), passes_over_spectra }
    }

    fn choose_spectra(&self, target: &SettledTarget, uses_products: bool) -> (Vec<Chosen>, Option<Reason>) {
        let mut chosen = Vec::new();
        let mut closest = if self.has_level { Reason::Condition } else { Reason::Level };
        let mut is_matched = false;
        for (at, (channel, scans)) in self.channels.iter().zip(self.scans.iter()).enumerate() {
            let obstacle = obstacle(target, channel, scans, uses_products);
            // A run's only channel gives its zeros, as does a channel that has no scan at the target's time.
            let is_only_range = obstacle == Some(Reason::ScanRange) && self.channels.len() == 1;
            if matches!(obstacle, None | Some(Reason::Time)) || is_only_range {
                let is_acquired = obstacle.is_none() && !self.lacks_centroids[at];
                chosen.push(Chosen { channel: at, scans: target.read.part_of(&scans.times), is_acquired });
            }
            is_matched |= obstacle.is_none();
            closest = closest.max(obstacle.unwrap_or(closest));
        }
        if is_matched {
            // Of the many windows of a DDA run, or of a scheduled method, most are open at other times.
            chosen.retain(|own| !target.search.part_of(&self.scans[own.channel].times).is_empty());
        }
        (chosen, (!is_matched).then_some(closest))
    }
}

/// For each channel, whether it is of profiles of which no centroids are stored. A few of its spectra tell.
async fn without_centroids(
    reader: &Reader,
    run: &Run,
    channels: &[Channel],
    scans: &[ChannelScans],
) -> Result<Vec<bool>> {
    const TRIED: usize = 5;
    let tried = |at: usize| scans[at].spectra.iter().copied().step_by(scans[at].spectra.len().div_ceil(TRIED));
    let of_profiles = (0..channels.len()).filter(|&at| channels[at].is_profile);
    let mut with_centroids = HashSet::new();
    let wanted = WantedPoints::new(View::Peaks, false, Windows::all());
    let note = |peaks: &RecordBatch| {
        with_centroids.extend(peaks.column(0).as_primitive::<Int64Type>().values().iter().copied())
    };
    reader.each_batch(run, &wanted, of_profiles.flat_map(tried).collect(), note).await?;
    Ok((0..channels.len())
        .map(|at| channels[at].is_profile && !tried(at).any(|index| with_centroids.contains(&index)))
        .collect())
}

/// What keeps a channel from seeing `target`.
fn obstacle(target: &SettledTarget, channel: &Channel, scans: &ChannelScans, uses_products: bool) -> Option<Reason> {
    let is_held = |holds: &dyn Fn(MzRange) -> bool| {
        channel.windows.is_empty() || channel.windows.iter().any(|window| holds(*window))
    };
    let sought = target.window(false);
    let isolates = |window: MzRange| {
        let slack = if window.width() == 0.0 { ASSUMED_ISOLATION } else { 0.0 };
        (window.low - slack..=window.high + slack).contains(&target.precursor_mz)
    };
    let product = target.window(true);
    let monitors = |range: &MzRange| range.low <= product.high && product.low <= range.high;
    if !target.has_polarity(channel.polarity) {
        Some(Reason::Polarity)
    } else if uses_products && target.product_mz.is_some() && (channel.is_outside_windows() || !is_held(&isolates)) {
        Some(Reason::Precursor)
    } else if uses_products && !channel.products.is_empty() && !channel.products.iter().any(monitors) {
        Some(Reason::Product)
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

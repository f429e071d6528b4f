//! Finds all peaks of a trace, of any width, and tells how far each stands out from the noise.

use std::collections::BinaryHeap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::bounds::Outline;
use super::scales::Scale;
use super::scans::{around, highest, lowest};
use super::{by_height, noise};

/// Strengths. From the first a bump is noted, from the second it is a peak, and from the third a clear one.
const NOTED: f64 = 3.0;
pub(crate) const FOUND: f64 = 4.0;
pub(crate) const CLEAR: f64 = 6.0;
/// Below this strength a bump gives way more and more to others.
const SURE: f64 = 8.0;
/// A valley is at least this share of the lesser bulge deep, and so many times the noise.
const VALLEY_SHARE: f64 = 0.5;
const VALLEY_NOISE: f64 = 2.5;
/// A peak has so many scans above the noise. Fewer are a spike.
const FEWEST_SCANS: usize = 3;
/// A trace of fewer scans has no room for a baseline, so its highest peak is its only one.
const SHORTEST_TRACE: usize = 10;

/// One peak of a trace. Places are those of scans.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct TracePeak {
    pub(crate) apex: usize,
    pub(crate) scans: Range<usize>,
    /// At half height, in scans.
    pub(super) width: f64,
    /// About its height above what it stands on.
    pub(super) height: f64,
    /// How many standard deviations of the noise it stands out, once the trace is smoothed to suit it.
    pub(crate) strength: f64,
}

impl TracePeak {
    /// Between its height, which favours spikes, and its area, which favours humps.
    pub(super) fn size(&self) -> f64 {
        self.height * self.width.sqrt()
    }
}

/// What one trace shows.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct TracePeaks {
    /// The standard deviation of a scan. It is 0 if the trace cannot tell.
    pub(super) noise: f64,
    /// In the order of time.
    pub(super) peaks: Vec<TracePeak>,
}

/// A maximum of the bulge in one scale.
#[derive(Clone, Copy)]
struct Bump<'a> {
    scale: &'a Scale,
    at: usize,
    /// That of the scans around it.
    noise: f64,
}

impl Bump<'_> {
    fn bulge(&self) -> f64 {
        self.scale.bulge[self.at]
    }

    fn strength(&self) -> f64 {
        self.bulge() / (self.noise * self.scale.bulge_noise())
    }

    /// Of bumps that overlap, that with the highest stays. It is given as bits, which are in the same order.
    fn rank(&self) -> u64 {
        let sureness = (self.strength() / SURE).min(1.0);
        (self.bulge() * sureness * sureness * self.scale.for_narrow).to_bits()
    }

    fn is_spike(&self, raw: &[f64]) -> bool {
        let ground = (self.scale.smoothed[self.at] - 1.25 * self.bulge()).max(0.0);
        let near = &raw[around(self.at, self.scale.lag, raw.len())];
        near.iter().filter(|&&value| value > ground + 0.02 * self.bulge()).count() < FEWEST_SCANS
    }

    /// Whether it is a ripple or a shoulder of `other`, or the same peak in another scale.
    fn is_part_of(&self, other: &Self) -> bool {
        let distance = self.at.abs_diff(other.at);
        if distance <= self.scale.lag.max(other.scale.lag) {
            return true;
        }
        let is_ripple = 4 * self.scale.lag <= other.scale.lag && self.strength() < SURE;
        if is_ripple && distance <= 2 * other.scale.lag {
            return true;
        }
        if distance > 2 * (self.scale.lag + other.scale.lag) && self.strength() >= CLEAR {
            return false;
        }
        let scale = if self.scale.lag < other.scale.lag { self.scale } else { other.scale };
        let between = self.at.min(other.at)..self.at.max(other.at);
        let valley = lowest(&scale.smoothed, between).map_or(0.0, |at| scale.smoothed[at]);
        let depth = scale.smoothed[self.at].min(scale.smoothed[other.at]) - valley;
        depth < (VALLEY_SHARE * self.bulge().min(other.bulge())).max(VALLEY_NOISE * self.noise * scale.smoothed_noise())
    }
}

impl TracePeaks {
    pub(crate) fn of(raw: &[f64]) -> Self {
        let has_signal = |value: &f64| *value > 0.0;
        let Some((first, last)) = raw.iter().position(has_signal).zip(raw.iter().rposition(has_signal)) else {
            return Self::default();
        };
        // More zeros than these tell nothing new.
        Self::of_part(raw, &(first..last + 1), (last + 1 - first).max(24))
    }

    /// Those among `scans`, and as far to either side as it takes to tell their noise and baseline.
    pub(crate) fn near(raw: &[f64], scans: &Range<usize>) -> Self {
        Self::of_part(raw, scans, (2 * scans.len()).max(48))
    }

    fn of_part(whole: &[f64], scans: &Range<usize>, margin: usize) -> Self {
        let first = scans.start.saturating_sub(margin);
        let raw = &whole[first..whole.len().min(scans.end + margin)];
        let (noise, peaks) = if raw.len() < SHORTEST_TRACE || raw.iter().all(|&value| value <= 0.0) {
            (0.0, Vec::from_iter(of_short_trace(raw)))
        } else {
            let scales = Scale::all_of(raw);
            let noise = noise::of_trace(raw, &scales);
            let bumps = distinct_bumps(raw, &scales, noise);
            (noise, (0..bumps.len()).map(|place| outlined(raw, &bumps, place, noise)).collect())
        };
        let moved = |own: TracePeak| TracePeak {
            apex: first + own.apex,
            scans: first + own.scans.start..first + own.scans.end,
            ..own
        };
        Self { noise, peaks: peaks.into_iter().map(moved).collect() }
    }

    /// Those that stand out from the noise, in the order of time.
    pub(crate) fn found(&self) -> impl Iterator<Item = &TracePeak> {
        self.peaks.iter().filter(|peak| peak.strength >= FOUND)
    }

    /// The strongest whose apex is among `scans`.
    pub(crate) fn within(&self, scans: &Range<usize>) -> Option<&TracePeak> {
        self.peaks.iter().filter(|peak| scans.contains(&peak.apex)).max_by(|a, b| a.strength.total_cmp(&b.strength))
    }

    /// The highest scan at the top of the peak among `scans`: of the trace's own, or else of the group's, which is at
    /// `of_group`. So neither a spike nor a neighbour's flank is taken for the apex.
    pub(crate) fn apex_in(&self, raw: &[f64], scans: &Range<usize>, of_group: Range<usize>) -> Option<usize> {
        let own = self.within(scans).filter(|own| own.strength >= CLEAR);
        let top = own.map_or(of_group, |own| around(own.apex, own.width.ceil() as usize, raw.len()));
        let at_top = highest(raw, top.start.max(scans.start)..top.end.min(scans.end));
        at_top.filter(|&apex| raw[apex] > 0.0).or_else(|| highest(raw, scans.clone()))
    }

    /// Whether a clear peak has its apex within its own width of `scans`.
    pub(crate) fn has_flank_in(&self, scans: &Range<usize>) -> bool {
        let distance =
            |peak: &TracePeak| scans.start.saturating_sub(peak.apex).max((peak.apex + 1).saturating_sub(scans.end));
        self.peaks.iter().any(|peak| peak.strength >= CLEAR && (distance(peak) as f64) < peak.width)
    }

    /// Whether another peak in `search` is more than half as high as the one among `scans`.
    pub(crate) fn has_rival(&self, scans: &Range<usize>, search: &Range<usize>) -> bool {
        let Some(own) = self.within(scans) else { return false };
        let is_other = |peak: &&TracePeak| search.contains(&peak.apex) && !scans.contains(&peak.apex);
        self.peaks.iter().filter(is_other).any(|peak| peak.strength >= FOUND && 2.0 * peak.height > own.height)
    }

    /// The `scans` of the highest peak, less those of a hump that it rides on.
    pub(crate) fn without_hump(&self, raw: &[f64], scans: Range<usize>) -> Range<usize> {
        /// Both its feet are higher than the ends of `scans` by this share of its height.
        const RAISED: f64 = 0.1;
        let Some(apex) = highest(raw, scans.clone()) else { return scans };
        let is_own = |peak: &&TracePeak| {
            peak.scans.contains(&apex) && peak.strength >= SURE && 2 * peak.scans.len() <= scans.len()
        };
        let Some(own) = self.peaks.iter().find(is_own) else { return scans };
        let narrow = own.scans.start.max(scans.start)..own.scans.end.min(scans.end);
        let ends = |scans: &Range<usize>| raw[scans.start].min(raw[scans.end - 1]);
        if ends(&narrow) - ends(&scans) > RAISED * own.height + 3.0 * self.noise { narrow } else { scans }
    }
}

fn of_short_trace(raw: &[f64]) -> Option<TracePeak> {
    let scans = by_height::find(raw, 0..raw.len())?;
    let apex = highest(raw, scans.clone())?;
    let with_signal = raw[scans.clone()].iter().filter(|&&value| value > 0.0).count();
    let strength = if with_signal >= FEWEST_SCANS { CLEAR } else { NOTED };
    Some(TracePeak { apex, width: scans.len() as f64 / 2.0, scans, height: raw[apex], strength })
}

/// One for each peak, in the order of time.
fn distinct_bumps<'a>(raw: &[f64], scales: &'a [Scale], noise: f64) -> Vec<Bump<'a>> {
    let mut bumps = Vec::new();
    for scale in scales {
        let (bulge, least) = (&scale.bulge, NOTED * noise * scale.bulge_noise());
        let rises_to = |at: usize| at == 0 || bulge[at] > bulge[at - 1];
        let is_top = |at: usize| rises_to(at) && bulge.get(at + 1).is_none_or(|&next| bulge[at] >= next);
        let tops = (0..bulge.len()).filter(|&at| bulge[at] >= least && is_top(at));
        bumps.extend(tops.map(|at| Bump { scale, at, noise }));
    }
    // The noise around a bump is costly and can only lower its rank, so it is left until that is the highest.
    let mut waiting: BinaryHeap<_> = bumps.iter().zip(0..).map(|(bump, place)| (bump.rank(), false, place)).collect();
    let mut taken: Vec<Bump> = Vec::new();
    while let Some((_, has_own_noise, place)) = waiting.pop() {
        let bump: &mut Bump = &mut bumps[place];
        if !is_new(bump, &taken) {
            continue;
        }
        if has_own_noise {
            taken.insert(taken.partition_point(|other| other.at < bump.at), *bump);
        } else if !bump.is_spike(raw) {
            bump.noise = noise.max(noise::near(raw, bump.at, bump.scale.lag));
            waiting.extend((bump.strength() >= NOTED).then(|| (bump.rank(), true, place)));
        }
    }
    taken
}

fn is_new(bump: &Bump, taken: &[Bump]) -> bool {
    let place = taken.partition_point(|other| other.at < bump.at);
    !taken[place.saturating_sub(1)..taken.len().min(place + 1)].iter().any(|other| bump.is_part_of(other))
}

/// The bump at `place` as a peak, which ends at the valleys towards those that are too large to be part of its tails.
fn outlined(raw: &[f64], bumps: &[Bump], place: usize, noise: f64) -> TracePeak {
    /// A bulge is about this share of a peak's height.
    const BULGE_SHARE: f64 = 0.5;
    let bump = bumps[place];
    let stands_alone = |other: &&Bump| other.strength() >= CLEAR || 4.0 * other.bulge() >= bump.bulge();
    let valley = |other: &Bump| {
        let scale = if other.scale.lag < bump.scale.lag { other.scale } else { bump.scale };
        lowest(&scale.smoothed, bump.at.min(other.at)..bump.at.max(other.at) + 1)
    };
    let first = bumps[..place].iter().rev().find(stands_alone).and_then(valley).unwrap_or(0);
    let last = bumps[place + 1..].iter().find(stands_alone).and_then(valley).unwrap_or(raw.len() - 1);
    let outline = Outline::new(bump.scale, bump.at, first..last + 1, noise);
    let (scans, width) = outline.scans_and_width(raw);
    let apex = bump.at.clamp(scans.start, scans.end - 1);
    TracePeak { apex, scans, width, height: bump.bulge() / BULGE_SHARE, strength: bump.strength() }
}

//! The candidates for the one peak that the traces of a peak group share.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::detect::{CLEAR, FOUND, TracePeak, TracePeaks};
use crate::method::statistics::median;

/// So many are kept for their evidence, and as many for being nearest to the expected time.
const MOST_OF_A_KIND: usize = 6;
/// Of a whole run's trace, only the largest are looked at.
const MOST_OF_A_TRACE: usize = 48;
/// Peaks of two traces are one if their apexes are within this share of the greater width.
const TOGETHER: f64 = 0.6;
/// Clear ones may be so far apart, if one has its apex within the other's bounds.
const OVERLAPPING: f64 = 1.75;
/// Evidence is on the scale of a log-likelihood. This is the weight of a peak's log size beside its trace's largest.
const FOR_SIZE: f64 = 0.6;
/// A small peak loses no more than this for its size.
const LEAST_FOR_SIZE: f64 = -2.5;
/// For each trace that has a clear peak elsewhere, and none here.
const FOR_MISSING: f64 = -1.0;
const FOR_MISSING_STANDARD: f64 = -2.0;
/// The weight of the log strength, up to twice that of a clear peak.
const FOR_STRENGTH: f64 = 1.5;
/// For a peak at the end of a trace. It may be a mere flank, and a scheduled window has its compound in the middle.
const FOR_EDGE: f64 = -1.5;

/// One trace of a group.
pub(crate) struct Member<'a> {
    pub(crate) times: &'a [f64],
    pub(crate) intensities: &'a [f64],
    pub(crate) peaks: &'a TracePeaks,
    /// The scans that an apex may be at.
    pub(crate) search: Range<usize>,
    /// Whether it is of an internal standard, which was put into every sample.
    pub(crate) is_standard: bool,
}

/// What a member's peaks are compared with.
struct Yardstick {
    /// The size of its largest peak, or 0 if it has none to speak of.
    size: f64,
    /// The height of its highest, and its median level.
    height: f64,
    ground: f64,
}

impl Member<'_> {
    fn yardstick(&self, is_alone: bool) -> Yardstick {
        let least = if is_alone { FOUND } else { CLEAR };
        let peaks =
            || self.peaks.peaks.iter().filter(|peak| peak.strength >= least && self.search.contains(&peak.apex));
        let searched = self.intensities[self.search.clone()].iter().copied();
        Yardstick {
            size: peaks().map(TracePeak::size).fold(0.0, f64::max),
            height: peaks().map(|peak| peak.height).fold(0.0, f64::max),
            ground: if is_alone { 0.0 } else { median(searched.step_by(4)).unwrap_or(0.0) },
        }
    }

    /// The evidence of having no peak at `time`. One may be hidden there, in the noise or in a signal that no peak explains.
    fn for_missing(&self, time: f64, yardstick: &Yardstick) -> f64 {
        let at = self.times.partition_point(|&own| own < time);
        let is_explained = self.peaks.peaks.iter().any(|peak| peak.scans.contains(&at));
        let level = self.intensities.get(at).filter(|_| !is_explained).map_or(0.0, |level| level - yardstick.ground);
        for_size(level.max(self.peaks.noise) / yardstick.height)
            + if self.is_standard { FOR_MISSING_STANDARD } else { FOR_MISSING }
    }
}

/// A peak that a group may have. Times are in minutes.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Candidate {
    pub(crate) time: f64,
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// At half height.
    pub(crate) width: f64,
    /// The sum of its traces' heights.
    pub(crate) height: f64,
    /// That of all its traces together.
    pub(crate) strength: f64,
    /// What speaks against it apart from its time. It is 0 for a clear peak that is the largest of every trace.
    pub(crate) evidence: f64,
}

/// A peak of one member.
#[derive(Clone, Copy)]
struct MemberPeak<'a> {
    member: usize,
    peak: &'a TracePeak,
    time: f64,
    start: f64,
    end: f64,
    width: f64,
    is_at_edge: bool,
}

impl<'a> MemberPeak<'a> {
    fn new(member: usize, times: &[f64], peak: &'a TracePeak) -> Self {
        let (start, end) = (times[peak.scans.start], times[peak.scans.end - 1]);
        let step = (end - start) / (peak.scans.len() - 1).max(1) as f64;
        let margin = 1.5 * peak.width;
        Self {
            member,
            peak,
            time: times[peak.apex],
            start,
            end,
            width: (peak.width * step).max(1e-6),
            is_at_edge: (peak.apex.min(times.len() - 1 - peak.apex) as f64) < margin,
        }
    }

    /// The greater width counts, but not that of a hump.
    fn widths_from(&self, other: &Self) -> f64 {
        (self.time - other.time).abs() / self.width.max(other.width).min(2.0 * self.width.min(other.width))
    }

    fn is_with(&self, other: &Self) -> bool {
        self.widths_from(other) <= TOGETHER
    }

    fn overlaps(&self, other: &Self) -> bool {
        let holds = |a: &Self, b: &Self| (a.start..=a.end).contains(&b.time);
        other.peak.strength >= CLEAR
            && self.widths_from(other) <= OVERLAPPING
            && (holds(self, other) || holds(other, self))
    }
}

/// The evidence of a peak that has this `share` of the largest one's size.
pub(crate) fn for_size(share: f64) -> f64 {
    (FOR_SIZE * share.ln()).clamp(LEAST_FOR_SIZE, 0.0)
}

pub(crate) fn for_strength(strength: f64) -> f64 {
    FOR_STRENGTH * (strength / (2.0 * CLEAR)).ln().min(0.0)
}

/// In the order of time.
pub(crate) fn candidates(members: &[Member], expected_time: Option<f64>) -> Vec<Candidate> {
    let mut peaks = Vec::new();
    for (place, member) in members.iter().enumerate() {
        let mut searched = Vec::from_iter(member.peaks.peaks.iter().filter(|peak| member.search.contains(&peak.apex)));
        if searched.len() > MOST_OF_A_TRACE {
            searched.sort_by(|a, b| b.size().total_cmp(&a.size()));
            searched.truncate(MOST_OF_A_TRACE);
        }
        peaks.extend(searched.into_iter().map(|peak| MemberPeak::new(place, member.times, peak)));
    }
    // Strength would put a hump in a noisy trace before a sharp peak, whose own curve counts as noise.
    let clarity = |own: &MemberPeak| own.peak.size() / members[own.member].peaks.noise;
    peaks.sort_by(|a, b| clarity(b).total_cmp(&clarity(a)));
    let yardsticks: Vec<Yardstick> = members.iter().map(|member| member.yardstick(members.len() == 1)).collect();
    let clusters = clusters(&peaks);
    let mut all: Vec<Candidate> =
        clusters.iter().map(|cluster| candidate(cluster, &peaks, members, &yardsticks)).collect();
    all.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
    if let Some((expected, others)) = expected_time.zip(all.get_mut(MOST_OF_A_KIND..)) {
        others.sort_by(|a, b| (a.time - expected).abs().total_cmp(&(b.time - expected).abs()));
    }
    all.truncate(2 * MOST_OF_A_KIND);
    all.sort_by(|a, b| a.time.total_cmp(&b.time));
    all
}

/// Gathers `peaks`, the clearest first. No cluster has two of one member.
fn clusters<'a>(peaks: &[MemberPeak<'a>]) -> Vec<Vec<MemberPeak<'a>>> {
    let lacks = |cluster: &[MemberPeak], own: &MemberPeak| cluster.iter().all(|other| other.member != own.member);
    let mut close: Vec<Vec<MemberPeak>> = Vec::new();
    for own in peaks {
        match close.iter_mut().find(|cluster| cluster[0].is_with(own) && lacks(cluster, own)) {
            Some(cluster) => cluster.push(*own),
            None => close.push(vec![*own]),
        }
    }
    // Peaks that only overlap are one too, where neither has a better partner.
    let mut merged: Vec<Vec<MemberPeak>> = Vec::new();
    for later in close {
        let fits =
            |cluster: &[MemberPeak]| cluster[0].overlaps(&later[0]) && later.iter().all(|own| lacks(cluster, own));
        match merged.iter_mut().find(|cluster| fits(cluster)) {
            Some(cluster) => cluster.extend(later),
            None => merged.push(later),
        }
    }
    merged
}

/// `cluster` has its clearest peak first.
fn candidate(cluster: &[MemberPeak], all: &[MemberPeak], members: &[Member], yardsticks: &[Yardstick]) -> Candidate {
    let lead = cluster[0];
    // Noise is not summed, or the more traces a group has, the more often it would seem to have a peak.
    let of_others = cluster[1..].iter().map(|own| own.peak.strength.powi(2) - 4.0).sum::<f64>();
    let strength = (lead.peak.strength.powi(2) + of_others).sqrt();
    let for_member = |(place, yardstick): (usize, &Yardstick)| match cluster.iter().find(|own| own.member == place) {
        _ if yardstick.size == 0.0 => 0.0,
        Some(own) => for_size(own.peak.size() / yardstick.size),
        None => members[place].for_missing(lead.time, yardstick),
    };
    let of_members =
        yardsticks.iter().enumerate().map(for_member).sum::<f64>() / (members.len() as f64 / 2.0).sqrt().max(1.0);
    let (start, end) = shared_bounds(cluster, all);
    Candidate {
        time: lead.time,
        start,
        end,
        width: lead.width,
        height: cluster.iter().map(|own| own.peak.height).sum(),
        strength,
        evidence: of_members + for_strength(strength) + if lead.is_at_edge { FOR_EDGE } else { 0.0 },
    }
}

/// The mean front before the first clear apex, and the mean tail after the last, less any neighbour in one of the traces.
fn shared_bounds(cluster: &[MemberPeak], all: &[MemberPeak]) -> (f64, f64) {
    let lead = cluster[0];
    let is_alike = |own: &MemberPeak| own.width.max(lead.width) <= 3.0 * own.width.min(lead.width);
    let sure =
        || cluster.iter().filter(|own| own.member == lead.member || (own.peak.strength >= CLEAR && is_alike(own)));
    let mean = |value: fn(&MemberPeak) -> f64| sure().map(value).sum::<f64>() / sure().count() as f64;
    // A deuterated standard comes a little early.
    let mut start = sure().map(|own| own.time).fold(lead.time, f64::min) - mean(|own| own.time - own.start);
    let mut end = sure().map(|own| own.time).fold(lead.time, f64::max) + mean(|own| own.end - own.time);
    for own in cluster {
        let is_neighbour = |other: &&MemberPeak| {
            other.member == own.member && other.peak.strength >= FOUND && 4.0 * other.peak.height >= own.peak.height
        };
        for other in all.iter().filter(is_neighbour) {
            if other.time < own.time && other.end < lead.time - lead.width / 2.0 {
                start = start.max(other.end.min(own.start));
            } else if other.time > own.time && other.start > lead.time + lead.width / 2.0 {
                end = end.min(other.start.max(own.end));
            }
        }
    }
    (start, end)
}

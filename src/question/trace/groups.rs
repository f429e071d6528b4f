//! The peak groups of a request, and which of its targets share a trace.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::settled::SettledTarget;
use super::target::Polarity;
use crate::base::names::some_of;
use crate::base::partition::Partition;
use crate::base::statement::StatementContext;
use crate::method::align::Expectation;
use crate::method::tolerance::Tolerance;

/// Groups are numbered in the order of their first targets. A target that has no kin is a group of its own.
#[derive(Debug, Default)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct PeakGroups {
    pub(super) of_target: Vec<u32>,
    /// The places of the targets, group after group.
    pub(super) in_turn: Vec<u32>,
    pub(super) expectations: Vec<Expectation>,
    /// For each target, a number that those have in common which share its trace, if any does.
    pub(super) shared_traces: Vec<Option<u32>>,
    /// For each target, whether it is another's standard.
    pub(super) are_standards: Vec<bool>,
}

impl PeakGroups {
    /// `texts` are those of the targets' ties.
    pub(super) fn new(targets: &[SettledTarget], texts: &[String], statement: &StatementContext) -> Self {
        let shared_traces = shared_traces(targets);
        let mut named: Vec<usize> = (0..targets.len()).filter(|&at| targets[at].ties.peak_group.is_some()).collect();
        let key = |&place: &usize| (targets[place].ties.peak_group, targets[place].ties.run);
        named.sort_by_key(key);
        let mut groups = Partition::new(targets.len());
        let mut divided = BTreeSet::new();
        for members in named.chunk_by(|a, b| key(a) == key(b)) {
            if join_members(members, targets, &shared_traces, &mut groups) {
                divided.extend(key(&members[0]).0.map(|text| texts[text as usize].as_str()));
            }
        }
        if !divided.is_empty() {
            statement.warn(format!(
                "a peak group that expects one trace at different times is taken as a group for each time: {}",
                some_of(divided.into_iter())
            ));
        }
        let mut of_target: Vec<u32> = Vec::with_capacity(targets.len());
        let mut count = 0;
        for place in 0..targets.len() {
            let known = of_target.get(groups.first_of(place)).copied();
            of_target.push(known.unwrap_or(count));
            count += u32::from(known.is_none());
        }
        let mut in_turn: Vec<u32> = (0..targets.len() as u32).collect();
        in_turn.sort_by_key(|&place| of_target[place as usize]);
        let standards: HashSet<&String> =
            targets.iter().filter_map(|own| Some(&texts[own.ties.standard? as usize])).collect();
        let are_standards = targets.iter().map(|own| standards.contains(&own.name)).collect();
        let mut groups = Self { of_target, in_turn, expectations: Vec::new(), shared_traces, are_standards };
        groups.expectations = groups.expectations(targets);
        groups
    }

    /// The places of each group's targets.
    pub(super) fn members(&self) -> impl Iterator<Item = &[u32]> {
        self.in_turn.chunk_by(|&a, &b| self.of_target[a as usize] == self.of_target[b as usize])
    }

    fn expectations(&self, targets: &[SettledTarget]) -> Vec<Expectation> {
        // Groups are rivals if any of their targets share a trace.
        let mut rivals = Partition::new(targets.len());
        for members in self.members() {
            let traces = members.iter().filter_map(|&place| self.shared_traces[place as usize]);
            traces.reduce(|first, trace| {
                rivals.join(first as usize, trace as usize);
                first
            });
        }
        let mut compounds: HashMap<&str, u32> = HashMap::new();
        let mut expectations = Vec::new();
        for members in self.members() {
            let times = || members.iter().filter_map(|&place| targets[place as usize].expected_time);
            let trace = members.iter().find_map(|&place| self.shared_traces[place as usize]);
            let first = members[0];
            expectations.push(Expectation {
                time: times().reduce(f64::min).zip(times().reduce(f64::max)).map(|(from, to)| from.midpoint(to)),
                trace: trace.map(|trace| rivals.first_of(trace as usize) as u32),
                compound: if trace.is_some() {
                    *compounds.entry(&targets[first as usize].name).or_insert(first)
                } else {
                    first
                },
            });
        }
        expectations
    }
}

/// Makes one group of `members`, or if two of them expect different times in one trace, one for each such time.
/// Tells whether it has divided them.
fn join_members(members: &[usize], targets: &[SettledTarget], traces: &[Option<u32>], groups: &mut Partition) -> bool {
    let mut first_in_trace = HashMap::new();
    let mut anchors: Vec<(f64, usize)> = Vec::new();
    for &place in members {
        let Some((trace, time)) = traces[place].zip(targets[place].expected_time) else { continue };
        let (other_time, other) = *first_in_trace.entry(trace).or_insert((time, place));
        if other_time != time && targets[other].name != targets[place].name {
            anchors.extend([(other_time, other), (time, place)]);
        }
    }
    anchors.sort_by(|a, b| a.0.total_cmp(&b.0));
    anchors.dedup_by_key(|anchor| anchor.0);
    for &place in members {
        let distance = |anchor: &(f64, usize)| targets[place].expected_time.map_or(0.0, |time| (time - anchor.0).abs());
        let nearest = anchors.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        groups.join(nearest.map_or(members[0], |anchor| anchor.1), place);
    }
    !anchors.is_empty()
}

/// Each trace is numbered by one of its targets.
fn shared_traces(targets: &[SettledTarget]) -> Vec<Option<u32>> {
    let product = |place: usize| targets[place].product_mz.unwrap_or(0.0);
    let precursor = |place: usize| targets[place].precursor_mz;
    let mut traces = vec![None; targets.len()];
    let mut places: Vec<usize> = (0..targets.len()).collect();
    places.sort_by(|&a, &b| targets[a].ties.run.cmp(&targets[b].ties.run).then(precursor(a).total_cmp(&precursor(b))));
    for of_run in places.chunk_by_mut(|&a, &b| targets[a].ties.run == targets[b].ties.run) {
        for of_precursor in near_in(of_run, targets, precursor) {
            of_precursor.sort_by(|&a, &b| product(a).total_cmp(&product(b)));
            for same in near_in(of_precursor, targets, product) {
                let mut rest = same.to_vec();
                while let Some(&first) = rest.first() {
                    let sharing: Vec<usize> =
                        rest.extract_if(.., |&mut own| see_the_same(&targets[first], &targets[own])).collect();
                    sharing.iter().filter(|_| sharing.len() > 1).for_each(|&own| traces[own] = Some(first as u32));
                }
            }
        }
    }
    traces
}

/// Cuts `places`, which ascend in `mz`, into stretches that lie within half the tolerance of their first.
fn near_in<'a>(
    mut places: &'a mut [usize],
    targets: &[SettledTarget],
    mz: impl Fn(usize) -> f64,
) -> Vec<&'a mut [usize]> {
    let mut stretches = Vec::new();
    while let Some(&first) = places.first() {
        let tolerance: Tolerance = targets[first].tolerance;
        let count = places.partition_point(|&own| mz(own) - mz(first) <= tolerance.at(mz(first)) / 2.0);
        let stretch;
        (stretch, places) = places.split_at_mut(count);
        stretches.push(stretch);
    }
    stretches
}

/// Of two targets of one m/z.
fn see_the_same(a: &SettledTarget, b: &SettledTarget) -> bool {
    let mobility = a.mobility.within(b.mobility);
    a.has_polarity(b.polarity.map(Polarity::sign)) && mobility.from.zip(mobility.to).is_none_or(|(from, to)| from <= to)
}

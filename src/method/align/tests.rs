use super::consensus::{Consensus, Pick};
use super::evidence::{Expectation, RunCandidates, Voters};
use crate::method::peak::{Candidate, for_size};

/// The candidates of each group, as times and heights.
fn run(groups: &[&[(f64, f64)]]) -> RunCandidates {
    let mut run = RunCandidates::default();
    for (peaks, group) in groups.iter().zip(0..) {
        let top = peaks.iter().map(|peak| peak.1).fold(0.0, f64::max);
        let candidate = |&(time, height): &(f64, f64)| Candidate {
            time,
            start: time - 0.15,
            end: time + 0.15,
            width: 0.1,
            height,
            strength: 50.0,
            evidence: for_size(height / top),
        };
        run.add(group, &Vec::from_iter(peaks.iter().map(candidate)));
    }
    run
}

fn consensus(times: &[f64], runs: &[RunCandidates]) -> Consensus {
    let groups = times.iter().zip(0..).map(|(&time, compound)| Expectation { time: Some(time), trace: None, compound });
    let mut voters = Voters::new(times.len());
    runs.iter().cloned().for_each(|run| voters.add(run));
    Consensus::of_study(&groups.collect::<Vec<_>>(), voters)
}

/// To two decimals, if the peak is found.
fn apex(pick: &Pick) -> Option<f64> {
    pick.place.filter(|_| pick.is_found).map(|place| (100.0 * place.top.0.midpoint(place.top.1)).round() / 100.0)
}

#[test]
fn runs_whose_higher_peak_alternates_take_the_same_one() {
    let runs =
        [run(&[&[(2.8, 10.0), (3.2, 1.0)]]), run(&[&[(2.8, 1.0), (3.2, 10.0)]]), run(&[&[(2.8, 9.0), (3.2, 1.0)]])];
    let consensus = consensus(&[3.0], &runs);
    assert_eq!(runs.each_ref().map(|run| apex(&consensus.picks(run)[0])), [Some(2.8); 3]);
}

#[test]
fn a_drift_that_grows_along_the_gradient_is_followed() {
    let times = Vec::from_iter((1..=20).map(f64::from));
    let stretched = |by: f64| {
        let peaks: Vec<_> =
            times.iter().map(|time| time + by * (time - 10.0)).map(|at| [(at, 1.0), (at + 0.35, 8.0)]).collect();
        run(&Vec::from_iter(peaks.iter().map(|own| &own[..])))
    };
    let runs = [0.0, 0.03, -0.03].map(stretched);
    let picks = consensus(&times, &runs).picks(&runs[2]);
    assert_eq!([0, 9, 19].map(|group| apex(&picks[group])), [Some(1.27), Some(10.0), Some(19.7)]);
}

#[test]
fn a_run_that_had_no_vote_keeps_a_peak_that_only_it_has() {
    let without = run(&[&[(1.0, 1.0)], &[]]);
    let consensus = consensus(&[1.0, 5.0], &[without.clone(), without]);
    assert_eq!(apex(&consensus.picks(&run(&[&[(1.0, 1.0)], &[(5.05, 1.0), (6.5, 9.0)]]))[1]), Some(5.05));
    assert_eq!(apex(&consensus.picks(&run(&[&[(1.0, 1.0)], &[(6.5, 9.0)]]))[1]), None);
}

#[test]
fn a_list_that_lies_between_two_peaks_in_every_trace_is_ambiguous() {
    let times = Vec::from_iter((1..=12).map(f64::from));
    let are_ambiguous = |delays: [f64; 2]| {
        let peaks: Vec<_> = times.iter().map(|time| delays.map(|delay| (time + delay, 1.0))).collect();
        let runs = [run(&Vec::from_iter(peaks.iter().map(|own| &own[..])))];
        Vec::from_iter(consensus(&times, &runs).picks(&runs[0]).iter().map(|pick| pick.is_ambiguous))
    };
    assert_eq!((are_ambiguous([-0.25, 0.2]), are_ambiguous([0.0, 0.45])), (vec![true; 12], vec![false; 12]));
}

//! Scores that can be worked out by hand.

use super::{EntropyPeaks, Similarity, WeightedPeaks};
use crate::method::tolerance::Tolerance;

const TOLERANCE: Tolerance = Tolerance::Da(0.02);

fn weighted(peaks: &[(f64, f64)], power: f64) -> WeightedPeaks {
    WeightedPeaks::new(peaks.iter().copied(), power)
}

fn cleaned(peaks: &[(f64, f64)]) -> EntropyPeaks {
    EntropyPeaks::new(peaks.iter().copied(), TOLERANCE)
}

#[track_caller]
fn assert_is(found: Similarity, score: f64, matched_peaks: usize) {
    assert!((found.score - score).abs() < 1e-9 && found.matched_peaks == matched_peaks, "{found:?}");
}

#[test]
fn the_cosine_is_that_of_the_weights_in_any_order_of_peaks() {
    let (own, other) = ([(100.0, 9.0), (200.0, 16.0)], [(300.0, 9.0), (f64::NAN, 1.0), (100.01, 16.0)]);
    assert_is(weighted(&own, 0.5).cosine(&weighted(&other, 0.5), TOLERANCE), 12.0 / 25.0, 1);
    assert_is(weighted(&own, 0.0).cosine(&weighted(&other, 0.0), TOLERANCE), 0.5, 1);
    assert_is(weighted(&own, 0.5).cosine(&weighted(&other, 0.5), Tolerance::Ppm(10.0)), 0.0, 0);
    assert_is(weighted(&own, 0.5).cosine(&weighted(&[], 0.5), TOLERANCE), 0.0, 0);
}

#[test]
fn a_peak_pairs_once_and_with_the_highest() {
    let crowded = weighted(&[(100.0, 3.0), (100.01, 4.0)], 1.0);
    assert_is(weighted(&[(100.0, 1.0)], 1.0).cosine(&crowded, TOLERANCE), 0.8, 1);
}

#[test]
fn the_modified_cosine_follows_a_shift_of_the_precursor() {
    let (own, other) = (weighted(&[(100.0, 3.0), (216.0, 4.0)], 1.0), weighted(&[(100.0, 3.0), (200.0, 4.0)], 1.0));
    assert_is(own.modified_cosine(&other, TOLERANCE, [516.0, 500.0]), 1.0, 2);
    assert_is(own.modified_cosine(&other, TOLERANCE, [500.0, 516.0]), 9.0 / 25.0, 1);
}

#[test]
fn entropy_similarity_is_the_share_of_equal_peaks_that_match() {
    let own = cleaned(&[(100.0, 5.0), (200.0, 5.0)]);
    assert_is(own.similarity(&own, TOLERANCE), 1.0, 2);
    assert_is(own.similarity(&cleaned(&[(100.0, 7.0), (300.0, 7.0)]), TOLERANCE), 0.5, 1);
}

#[test]
fn cleaning_merges_neighbours_and_drops_noise() {
    let peaks = cleaned(&[(64.0, 300.0), (64.031_25, 100.0), (150.0, 3.0), (200.0, 400.0)]);
    assert_eq!((peaks.mz, peaks.weights), (vec![64.007_812_5, 200.0], vec![0.5, 0.5]));
}

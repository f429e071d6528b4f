//! Scores that can be worked out by hand, and the bounds that an index stores for them.

use proptest::prelude::*;

use super::{
    BinWidth, Cleaning, EntropyPeaks, Similarity, StoredWeight, WeightedPeaks, stored_weights, stored_weights_hold,
};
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

#[test]
fn cleaning_drops_the_precursor_before_it_judges_the_noise() {
    let peaks = [(100.0, 4.0), (150.0, 5.0), (200.0, 100.0), (250.0, 0.0), (301.5, 9000.0)];
    let cleaning = Cleaning { around_precursor: Some(1.5), noise: 0.05 };
    let left = |precursor| cleaning.apply(peaks.into_iter(), precursor).map(|(mz, _)| mz).collect::<Vec<_>>();
    assert_eq!(left(300.0), [150.0, 200.0]);
    assert_eq!(left(f64::NAN), [301.5]);
}

#[test]
fn bins_are_cut_below_zero_as_above_and_end_somewhere() {
    let width = BinWidth::one_in(4.0);
    assert_eq!([-0.3, -0.25, -0.1, 0.0, 0.3].map(|mass| width.bin_of(mass)), [-2, -1, -1, 0, 1]);
    assert_eq!(width.bin_of(1e300), width.bin_of(f64::INFINITY));
    assert_eq!((width.around(1.0, 0.3), width.around(f64::NAN, 0.3)), (2..6, 0..0));
}

/// Peaks that crowd, over five orders of intensity, some of them near a precursor at 101.
fn crowded_peaks() -> impl Strategy<Value = Vec<(f64, f64)>> {
    let peak = (0..12, 0.0..0.4, 0.0..5.0).prop_map(|(place, offset, order): (i32, f64, f64)| {
        (100.0 + 9.0 * f64::from(place) + offset, 10_f64.powf(order))
    });
    proptest::collection::vec(peak, 1..60)
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(3000))]

    #[test]
    fn stored_weights_bound_the_shares_of_both_scores(
        peaks in crowded_peaks(),
        da in 0.0..=0.05,
        around_precursor in proptest::option::of(0.0..=20.0),
        noise in prop_oneof![Just(0.0), 0.0..=0.01],
    ) {
        let cleaning = Cleaning { around_precursor, noise };
        prop_assert!(stored_weights_hold(Some(Tolerance::Da(da)), cleaning));
        let (mz, intensities): (Vec<f64>, Vec<f64>) = peaks.iter().copied().unzip();
        let mut weights = Vec::new();
        stored_weights(&mz, &intensities, 101.0, &mut weights);
        let is_bounded = |at: f64, reach: f64, share: f64| {
            let mut near = mz.iter().zip(&weights).filter(|(mz, _)| (*mz - at).abs() <= reach);
            near.any(|(_, weight)| f64::from(StoredWeight::values()[usize::from(weight.0)]) + 1e-9 >= share.sqrt())
        };

        let left = || cleaning.apply(peaks.iter().copied(), 101.0);
        let merged = EntropyPeaks::new(left(), Tolerance::Da(da));
        for (&at, &share) in merged.mz.iter().zip(&merged.weights) {
            prop_assert!(is_bounded(at, da + 4e-6 * at, share), "the entropy's share {share} at {at}");
        }
        let roots = WeightedPeaks::new(left(), 0.5);
        for (&at, &weight) in roots.mz.iter().zip(&roots.weights) {
            prop_assert!(is_bounded(at, 0.0, (weight / roots.norm).powi(2)), "the cosine's weight at {at}");
        }
    }
}

//! The similarity of two spectra, as functions on their lists.

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::DataType;

use super::arguments::Accepts::{Number, Numbers};
use super::arguments::{Arguments, NumberLists, Parameter};
use super::definition::{Definition, Returns};
use crate::base::error::{Result, bad_usage};
use crate::method::similarity::{EntropyPeaks, WeightedPeaks};
use crate::method::tolerance::Tolerance;

const TWO_SPECTRA: [Parameter; 5] = [
    Numbers.named("mz"),
    Numbers.named("intensity"),
    Numbers.named("other_mz"),
    Numbers.named("other_intensity"),
    Number.named("tolerance"),
];

pub(super) const FUNCTIONS: &[Definition] = &[
    Definition {
        name: "cosine_similarity",
        parameters: &TWO_SPECTRA,
        returns: Returns::Simple(&DataType::Float64),
        about: "The cosine of two spectra, as matchms's `CosineGreedy`: peaks within `tolerance` m/z units are paired, the \
                largest products of intensity first, and each peak once. `spectrum_arrays` has the lists.",
        example: ["round(cosine_similarity([100, 200], [3, 4], [100.01, 300], [3, 4], 0.02), 2)", "0.36"],
        run: |args| {
            each_pair(args, |_, [own, other], tolerance| weighted(own).cosine(&weighted(other), tolerance).score)
        },
    },
    Definition {
        name: "modified_cosine_similarity",
        parameters: &{
            let [a, b, c, d, e] = TWO_SPECTRA;
            [a, b, c, d, e, Number.named("precursor_mz"), Number.named("other_precursor_mz")]
        },
        returns: Returns::Simple(&DataType::Float64),
        about: "As `cosine_similarity`, but peaks may also pair at the distance of the two precursors, as in matchms's \
                `ModifiedCosineGreedy`.",
        example: ["modified_cosine_similarity([100, 200], [3, 4], [100, 214], [3, 4], 0.02, 250, 264)", "1.0"],
        run: |args| {
            each_pair(args, |row, [own, other], tolerance| {
                let precursors = [args.number(5, row), args.number(6, row)];
                weighted(own).modified_cosine(&weighted(other), tolerance, precursors).score
            })
        },
    },
    Definition {
        name: "entropy_similarity",
        parameters: &TWO_SPECTRA,
        returns: Returns::Simple(&DataType::Float64),
        about: "The weighted entropy similarity, as `ms_entropy`'s `calculate_entropy_similarity`. First, peaks within twice \
                the tolerance are merged, and those under 1% of the highest are dropped.",
        example: ["round(entropy_similarity([100, 200], [1, 1], [100.01, 300], [1, 1], 0.02), 2)", "0.5"],
        run: |args| {
            each_pair(args, |_, spectra, tolerance| {
                let [own, other] = spectra.map(|peaks| EntropyPeaks::new(peaks.into_iter(), tolerance));
                own.similarity(&other, tolerance).score
            })
        },
    },
];

type Peaks = Vec<(f64, f64)>;

fn weighted(peaks: Peaks) -> WeightedPeaks {
    WeightedPeaks::new(peaks.into_iter(), 1.0)
}

/// A peak that lacks its m/z or its intensity is left out.
pub(super) fn peaks_of(mz: &NumberLists, intensity: &NumberLists, row: usize) -> Result<Peaks> {
    let (mz, intensity) = (mz.items(row), intensity.items(row));
    if mz.len() != intensity.len() {
        bad_usage!("a spectrum has {} m/z and {} intensities", mz.len(), intensity.len());
    }
    Ok(mz.zip(intensity).filter_map(|(mz, intensity)| mz.zip(intensity)).collect())
}

fn each_pair(args: &Arguments, score: impl Fn(usize, [Peaks; 2], Tolerance) -> f64) -> Result<ArrayRef> {
    let lists = [args.numbers(0)?, args.numbers(1)?, args.numbers(2)?, args.numbers(3)?];
    args.give_number(|row| {
        let tolerance = args.number(4, row);
        if !(tolerance >= 0.0 && tolerance.is_finite()) {
            bad_usage!("the tolerance must be 0 or more, not {tolerance}");
        }
        let spectra = [peaks_of(&lists[0], &lists[1], row)?, peaks_of(&lists[2], &lists[3], row)?];
        Ok(score(row, spectra, Tolerance::Da(tolerance)))
    })
}

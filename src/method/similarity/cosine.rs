//! The greedy cosine and the modified cosine, which give the scores of matchms.

use super::Similarity;
use crate::method::tolerance::Tolerance;

/// Peaks by ascending m/z, each with its intensity to some power.
#[derive(Debug, Clone, Default)]
pub(crate) struct WeightedPeaks {
    pub(crate) mz: Vec<f64>,
    pub(crate) weights: Vec<f64>,
    /// The length of the weights as a vector.
    pub(crate) norm: f64,
}

/// A peak of one spectrum, one of the other, and the product of their weights.
#[derive(Debug, Clone, Copy)]
struct PeakPair {
    own: u32,
    other: u32,
    product: f64,
}

impl WeightedPeaks {
    /// Peaks that have no finite m/z and intensity are left out.
    pub(crate) fn new(peaks: impl Iterator<Item = (f64, f64)>, power: f64) -> Self {
        let mut peaks: Vec<(f64, f64)> =
            peaks.filter(|(mz, intensity)| mz.is_finite() && intensity.is_finite()).collect();
        if !peaks.is_sorted_by(|a, b| a.0 <= b.0) {
            peaks.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        let weight = |intensity: f64| match power {
            1.0 => intensity.max(0.0),
            0.5 => intensity.max(0.0).sqrt(),
            _ => intensity.max(0.0).powf(power),
        };
        let (mz, weights): (Vec<f64>, Vec<f64>) =
            peaks.into_iter().map(|(mz, intensity)| (mz, weight(intensity))).unzip();
        Self { mz, norm: weights.iter().map(|weight| weight * weight).sum::<f64>().sqrt(), weights }
    }

    /// Appends the pairs whose m/z agree when `shift` is added to those of `other`.
    fn pair_with(&self, other: &Self, tolerance: Tolerance, shift: f64, pairs: &mut Vec<PeakPair>) {
        let mut first = 0;
        for (own, &mz) in self.mz.iter().enumerate() {
            let (low, high) = tolerance.ends(mz);
            first += other.mz[first..].iter().take_while(|&&theirs| theirs + shift < low).count();
            for at in (first..other.mz.len()).take_while(|&at| other.mz[at] + shift <= high) {
                pairs.push(PeakPair {
                    own: own as u32,
                    other: at as u32,
                    product: self.weights[own] * other.weights[at],
                });
            }
        }
    }

    pub(crate) fn cosine(&self, other: &Self, tolerance: Tolerance) -> Similarity {
        let mut pairs = Vec::new();
        self.pair_with(other, tolerance, 0.0, &mut pairs);
        greedy_score(&mut pairs, self, other)
    }

    /// Peaks may also pair at the distance of the `precursors`, of this spectrum and of the other.
    pub(crate) fn modified_cosine(&self, other: &Self, tolerance: Tolerance, precursors: [f64; 2]) -> Similarity {
        let shift = precursors[0] - precursors[1];
        let mut pairs = Vec::new();
        self.pair_with(other, tolerance, 0.0, &mut pairs);
        if shift.abs() > tolerance.at(precursors[0]) {
            self.pair_with(other, tolerance, shift, &mut pairs);
        }
        greedy_score(&mut pairs, self, other)
    }
}

/// Takes the largest products first, and each peak once. Of equal products the later pair comes first.
fn greedy_score(pairs: &mut [PeakPair], own: &WeightedPeaks, other: &WeightedPeaks) -> Similarity {
    pairs.sort_by(|a, b| a.product.total_cmp(&b.product));
    let mut is_own_taken = vec![false; own.mz.len()];
    let mut is_other_taken = vec![false; other.mz.len()];
    let mut sum = 0.0;
    let mut matched_peaks = 0;
    for pair in pairs.iter().rev() {
        if !is_own_taken[pair.own as usize] && !is_other_taken[pair.other as usize] {
            is_own_taken[pair.own as usize] = true;
            is_other_taken[pair.other as usize] = true;
            sum += pair.product;
            matched_peaks += 1;
        }
    }
    Similarity { score: if sum > 0.0 { (sum / (own.norm * other.norm)).min(1.0) } else { 0.0 }, matched_peaks }
}

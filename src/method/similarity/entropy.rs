//! The weighted entropy similarity of Li et al. (Nature Methods, 2021), which gives the scores of `ms_entropy`.
//!
//! That package holds peaks as 32-bit floats. So does this, since rounding decides which peaks merge and match.

use super::Similarity;
use crate::method::tolerance::Tolerance;

/// Peaks below this share of the highest are noise.
pub(super) const NOISE: f32 = 0.01;
/// In a spectrum of less entropy than this, low peaks are given more weight.
const WEIGHTED_BELOW: f64 = 3.0;

#[derive(Debug, Clone, Copy)]
struct Peak {
    mz: f32,
    intensity: f32,
}

/// A cleaned spectrum: peaks by ascending m/z, with weights that add up to 1.
#[derive(Debug, Clone, Default)]
pub(crate) struct EntropyPeaks {
    pub(crate) mz: Vec<f64>,
    pub(crate) weights: Vec<f64>,
}

impl EntropyPeaks {
    /// Merges peaks within twice the tolerance, so that none can match two others, and drops the noise.
    pub(crate) fn new(peaks: impl Iterator<Item = (f64, f64)>, tolerance: Tolerance) -> Self {
        let mut peaks: Vec<Peak> =
            peaks.map(|(mz, intensity)| Peak { mz: mz as f32, intensity: intensity as f32 }).collect();
        let reach = |mz: f32| 2.0 * tolerance.at(mz.into()) as f32;
        loop {
            peaks.retain(|peak| peak.mz > 0.0 && peak.intensity > 0.0 && (peak.mz + peak.intensity).is_finite());
            peaks.sort_by(|a, b| a.mz.total_cmp(&b.mz));
            let is_crowded = peaks.windows(2).any(|two| two[1].mz - two[0].mz <= reach(two[1].mz));
            if !(is_crowded && merge_neighbours(&mut peaks, reach)) {
                break;
            }
        }
        let floor = NOISE * peaks.iter().map(|peak| peak.intensity).fold(0.0, f32::max);
        peaks.retain(|peak| peak.intensity >= floor && peak.intensity > 0.0);

        let mut weights: Vec<f64> = peaks.iter().map(|peak| peak.intensity.into()).collect();
        normalize(&mut weights);
        let entropy: f64 = weights.iter().map(|share| -share * share.ln()).sum();
        if entropy < WEIGHTED_BELOW {
            weights.iter_mut().for_each(|share| *share = share.powf(0.25 + 0.25 * entropy));
            normalize(&mut weights);
        }
        Self { mz: peaks.iter().map(|peak| peak.mz.into()).collect(), weights }
    }

    pub(crate) fn similarity(&self, other: &Self, tolerance: Tolerance) -> Similarity {
        let information = |share: f64| share * share.log2();
        let mut found = Similarity::default();
        let mut own = 0;
        let mut theirs = 0;
        while own < self.mz.len() && theirs < other.mz.len() {
            let distance = self.mz[own] as f32 - other.mz[theirs] as f32;
            if distance.abs() <= tolerance.at(self.mz[own]) as f32 {
                let (a, b) = (self.weights[own], other.weights[theirs]);
                found.score += (information(a + b) - information(a) - information(b)) / 2.0;
                found.matched_peaks += 1;
                own += 1;
                theirs += 1;
            } else if distance < 0.0 {
                own += 1;
            } else {
                theirs += 1;
            }
        }
        Similarity { score: found.score.clamp(0.0, 1.0), ..found }
    }
}

fn normalize(weights: &mut [f64]) {
    let sum: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= sum);
}

/// From the highest down, each peak takes in those within its reach and moves to their centre. They are left with no
/// intensity. Tells whether any was taken in.
fn merge_neighbours(peaks: &mut [Peak], reach: impl Fn(f32) -> f32) -> bool {
    let mut by_height: Vec<usize> = (0..peaks.len()).collect();
    by_height.sort_by(|&a, &b| peaks[b].intensity.total_cmp(&peaks[a].intensity));
    for at in by_height {
        let Peak { mz, intensity } = peaks[at];
        if intensity == 0.0 {
            continue;
        }
        let start = at - peaks[..at].iter().rev().take_while(|peak| mz - peak.mz <= reach(mz)).count();
        let end = at + 1 + peaks[at + 1..].iter().take_while(|peak| peak.mz - mz <= reach(peak.mz)).count();
        let mut sum = 0.0;
        let mut moment = 0.0;
        for peak in &mut peaks[start..end] {
            sum += peak.intensity;
            moment += peak.intensity * peak.mz;
            peak.intensity = 0.0;
        }
        peaks[at] = Peak { mz: moment / sum, intensity: sum };
    }
    peaks.iter().any(|peak| peak.intensity == 0.0)
}

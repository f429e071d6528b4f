//! One weight for each peak that can be stored, since it bounds what the peak adds to a score under all usual settings.
//!
//! Both scores give each peak a *share*, and the shares of a spectrum add up to 1. A pair of peaks adds at most the
//! geometric mean of their shares. Shares depend on the settings: the entropy merges neighbours, cleaning drops peaks,
//! and that changes the power which the entropy raises intensities to. So the bound takes the worst case of each:
//!
//! - Peaks that could merge form a *cluster*, and each counts with the whole cluster's intensity.
//! - The whole is only what no cleaning can drop, the *sure* intensity `S`. Its entropy by clusters is `H`.
//! - Entropy is concave, so the cleaned spectrum has at least `H * S / (all that may stay)`. That gives the least power `p`.
//! - A cluster of intensity `c * S` then has a share of at most `c * max(1, exp(-H) / c) ^ (1 - p)`.

use super::cleaning::Cleaning;
use super::entropy::NOISE;
use crate::method::tolerance::Tolerance;

// An index stores what follows from these, so another value needs another version of its format.
const MOST_DA: f64 = 0.05;
const MOST_PPM: f64 = 50.0;
const MOST_AROUND_PRECURSOR: f64 = 20.0;
const MOST_NOISE: f64 = 0.01;
/// So many stored weights halve a share.
const STEPS_OF_HALVING: f64 = 3.0;

/// Covers the rounding of 32-bit floats.
const MARGIN: f64 = 1.001;

/// Whether stored weights bound the shares of the entropy similarity at this tolerance, or without one those of the
/// cosines of square roots.
pub(crate) fn stored_weights_hold(merges_within: Option<Tolerance>, cleaning: Cleaning) -> bool {
    let is_narrow = match merges_within {
        Some(Tolerance::Da(da)) => da <= MOST_DA,
        Some(Tolerance::Ppm(ppm)) => ppm <= MOST_PPM,
        None => true,
    };
    is_narrow
        && cleaning.noise <= MOST_NOISE
        && cleaning.around_precursor.is_none_or(|reach| reach <= MOST_AROUND_PRECURSOR)
}

/// The square root of a share, rounded up to one of a few values. The default is 1, which holds for any peak.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct StoredWeight(pub(crate) u8);

impl StoredWeight {
    pub(crate) const COUNT: usize = 32;

    fn of_log_share(log_share: f64) -> Self {
        let steps = -(log_share + MARGIN.ln()) * STEPS_OF_HALVING / std::f64::consts::LN_2;
        Self((steps as u8).min(Self::COUNT as u8 - 1))
    }

    /// Rounded up to every other value, which saves a bit.
    pub(crate) fn coarser(self) -> Self {
        Self(self.0 & !1)
    }

    /// What each stands for.
    pub(crate) fn values() -> [f32; Self::COUNT] {
        std::array::from_fn(|steps| (-(steps as f64) / STEPS_OF_HALVING / 2.0).exp2() as f32)
    }
}

/// Peaks that follow one another in m/z.
#[derive(Default)]
struct Cluster {
    peaks: usize,
    intensity: f64,
    sure_intensity: f64,
}

/// Appends a weight for each peak. All intensities are above 0, and the `precursor` may be NaN.
pub(crate) fn stored_weights(mz: &[f64], intensities: &[f64], precursor: f64, out: &mut Vec<StoredWeight>) {
    let start = out.len();
    if mz.is_sorted() {
        weights_in_order(mz, intensities, precursor, out);
    } else {
        let mut order: Vec<usize> = (0..mz.len()).collect();
        order.sort_by(|&a, &b| mz[a].total_cmp(&mz[b]));
        let sorted = |values: &[f64]| order.iter().map(|&peak| values[peak]).collect::<Vec<_>>();
        let mut weights = Vec::new();
        weights_in_order(&sorted(mz), &sorted(intensities), precursor, &mut weights);
        out.resize(start + mz.len(), StoredWeight::default());
        order.into_iter().zip(weights).for_each(|(peak, weight)| out[start + peak] = weight);
    }
    out.resize(start + mz.len(), StoredWeight::default());
}

/// Appends nothing where nothing is sure.
fn weights_in_order(mz: &[f64], intensities: &[f64], precursor: f64, out: &mut Vec<StoredWeight>) {
    // The entropy's 32-bit floats lose any others.
    let is_ordinary = |(mz, intensity)| (1e-3..1e7).contains(mz) && (1e-20..1e20).contains(intensity);
    if !mz.iter().zip(intensities).all(is_ordinary) {
        return;
    }
    let mut clusters = clusters_of(mz, intensities);
    let highest_floor = MOST_NOISE * MARGIN * clusters.iter().map(|cluster| cluster.intensity).fold(0.0, f64::max);
    let mut highest_sure = 0.0_f64;
    let mut peaks = mz.iter().zip(intensities);
    for cluster in &mut clusters {
        for (mz, &intensity) in peaks.by_ref().take(cluster.peaks) {
            let may_be_precursor = (mz - precursor).abs() <= MOST_AROUND_PRECURSOR;
            if intensity >= highest_floor && !may_be_precursor {
                cluster.sure_intensity += intensity;
                highest_sure = highest_sure.max(intensity);
            }
        }
    }
    if highest_sure == 0.0 {
        return;
    }

    let may_stay = |cluster: &Cluster| cluster.intensity * MARGIN >= f64::from(NOISE) * highest_sure;
    let sure: f64 = clusters.iter().map(|cluster| cluster.sure_intensity).sum();
    let staying: f64 = clusters.iter().filter(|cluster| may_stay(cluster)).map(|cluster| cluster.intensity).sum();
    let shares = clusters.iter().map(|cluster| cluster.sure_intensity / sure).filter(|&share| share > 0.0);
    let entropy: f64 = shares.map(|share| -share * share.ln()).sum();
    let least_power = (0.25 + 0.25 * entropy * sure / staying).min(1.0);
    for cluster in &clusters {
        let log_share = (cluster.intensity / sure).ln();
        let raised = if may_stay(cluster) { (-entropy - log_share).max(0.0) * (1.0 - least_power) } else { 0.0 };
        out.extend(std::iter::repeat_n(StoredWeight::of_log_share(log_share + raised), cluster.peaks));
    }
}

fn clusters_of(mz: &[f64], intensities: &[f64]) -> Vec<Cluster> {
    let may_merge = |low: &f64, high: &f64| high - low <= 2.1 * MOST_DA.max(high * (MOST_PPM / 1e6));
    let mut intensities = intensities.iter();
    let mut clusters = Vec::with_capacity(mz.len());
    for near in mz.chunk_by(may_merge) {
        let intensity = intensities.by_ref().take(near.len()).sum();
        clusters.push(Cluster { peaks: near.len(), intensity, ..Cluster::default() });
    }
    clusters
}

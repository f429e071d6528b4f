//! A trace, smoothed more and more: the "à trous" wavelet transform (Holschneider et al., 1990).

use super::scans::bridged;

/// A peak that is wider than about twice so many scans is seen in the coarsest scale.
const LONGEST_LAG: usize = 64;

/// One degree of smoothing, which suits peaks whose standard deviation is from a half of its lag to a whole.
pub(super) struct Scale {
    /// In scans.
    pub(super) lag: usize,
    /// What a bulge is worth beside those of other scales. It falls with the lag, so that a peak wins over the hump that
    /// it rides on, and slowly, so that a broad peak wins over the ripples on its top.
    pub(super) for_narrow: f64,
    /// A triangular mean over less than the lag to either side.
    pub(super) smoothed: Vec<f64>,
    /// How far that stands above the line between its values a lag before and after. A slope does not show in it.
    pub(super) bulge: Vec<f64>,
}

impl Scale {
    /// With the lags 2, 4, 8 and so on, as far as the trace is long enough for them.
    pub(super) fn all_of(raw: &[f64]) -> Vec<Self> {
        let finest = Self::new(1, (0..raw.len()).map(|at| bridged(raw, at)).collect());
        let mut scales = vec![finest.coarser()];
        while let Some(last) = scales.last().filter(|last| last.lag < LONGEST_LAG && 6 * last.lag <= raw.len()) {
            scales.push(last.coarser());
        }
        scales
    }

    fn new(lag: usize, smoothed: Vec<f64>) -> Self {
        let count = smoothed.len();
        let near_an_end =
            |at: usize| smoothed[at] - (smoothed[at.saturating_sub(lag)] + smoothed[(at + lag).min(count - 1)]) / 2.0;
        let mut bulge = Vec::with_capacity(count);
        bulge.extend((0..lag.min(count)).map(near_an_end));
        bulge.extend(smoothed.windows(2 * lag + 1).map(|span| span[lag] - (span[0] + span[2 * lag]) / 2.0));
        bulge.extend((bulge.len()..count).map(near_an_end));
        Self { lag, for_narrow: (lag as f64).powf(-0.6), smoothed, bulge }
    }

    fn coarser(&self) -> Self {
        Self::new(
            2 * self.lag,
            self.smoothed.iter().zip(&self.bulge).map(|(value, bulge)| value - bulge / 2.0).collect(),
        )
    }

    /// The standard deviation of `smoothed`, where each scan has independent noise of 1.
    pub(super) fn smoothed_noise(&self) -> f64 {
        let lag = self.lag as f64;
        ((2.0 * lag * lag + 1.0) / (3.0 * lag.powi(3))).sqrt()
    }

    /// The same of `bulge`.
    pub(super) fn bulge_noise(&self) -> f64 {
        let lag = self.lag as f64;
        ((4.0 * lag * lag + 5.0) / (6.0 * lag.powi(3))).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stated_noise_is_that_of_the_filters() {
        let mut impulse = vec![0.0; 400];
        impulse[200] = 1.0;
        let norm = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>().sqrt();
        let scales = Scale::all_of(&impulse);
        assert_eq!(Vec::from_iter(scales.iter().map(|scale| scale.lag)), [2, 4, 8, 16, 32, 64]);
        for scale in scales {
            assert!((norm(&scale.smoothed) - scale.smoothed_noise()).abs() < 1e-12);
            assert!((norm(&scale.bulge) - scale.bulge_noise()).abs() < 1e-12);
        }
    }
}

//! Which peaks of a spectrum are left out before it is scored.

/// By default all peaks stay.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Cleaning {
    /// Peaks this near the precursor's m/z go.
    pub(crate) around_precursor: Option<f64>,
    /// And then those below this share of the highest.
    pub(crate) noise: f64,
}

impl Cleaning {
    /// The `precursor` may be NaN. A point of no intensity is no peak.
    pub(crate) fn apply(
        self,
        peaks: impl Iterator<Item = (f64, f64)> + Clone,
        precursor: f64,
    ) -> impl Iterator<Item = (f64, f64)> {
        let is_precursor = move |mz: f64| self.around_precursor.is_some_and(|reach| (mz - precursor).abs() <= reach);
        let peaks = peaks.filter(move |&(mz, intensity)| intensity > 0.0 && !is_precursor(mz));
        let mut floor = 0.0;
        if self.noise > 0.0 {
            let finite = peaks.clone().filter(|(mz, intensity)| mz.is_finite() && intensity.is_finite());
            floor = self.noise * finite.map(|(_, intensity)| intensity).fold(0.0, f64::max);
        }
        peaks.filter(move |&(_, intensity)| intensity >= floor)
    }
}

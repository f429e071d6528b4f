//! For each narrow range of mass, the spectra that have a peak in it.

use std::ops::Range;

/// Bins that follow one another.
pub(crate) type Bins = Range<i32>;

/// How masses are cut into bins.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BinWidth {
    bins_in_unit: f64,
}

impl BinWidth {
    /// The bins at both ends take all that lies beyond.
    const LAST: i32 = 1 << 20;

    pub(crate) const fn one_in(bins_in_unit: f64) -> Self {
        Self { bins_in_unit }
    }

    /// `mass` is not NaN.
    #[inline]
    pub(crate) fn bin_of(self, mass: f64) -> i32 {
        let scaled = (mass * self.bins_in_unit).clamp(-f64::from(Self::LAST), f64::from(Self::LAST));
        // `floor` is a call of a function unless the build asks for SSE 4.1.
        scaled as i32 - i32::from(f64::from(scaled as i32) > scaled)
    }

    /// Those that hold the masses within `reach` of `mass`. A mass that is not finite matches nothing.
    #[inline]
    pub(crate) fn around(self, mass: f64, reach: f64) -> Bins {
        if mass.is_finite() { self.bin_of(mass - reach)..self.bin_of(mass + reach) + 1 } else { 0..0 }
    }
}

/// Spectra and weights, by bin.
#[derive(Debug, Default)]
pub(crate) struct Postings<W> {
    first_bin: i32,
    /// Where each bin begins, and where the last ends.
    starts: Vec<usize>,
    spectra: Vec<u32>,
    weights: Vec<W>,
}

impl<W: Copy + Default> Postings<W> {
    /// `peaks` gives the bin, the spectrum and the weight of each, and is asked three times. A bin keeps their order.
    pub(crate) fn new<I: Iterator<Item = (i32, u32, W)>>(peaks: impl Fn() -> I) -> Self {
        let (first_bin, last_bin) = peaks().fold((0, 0), |(first, last), (bin, ..)| (bin.min(first), bin.max(last)));
        let mut starts = vec![0; (last_bin - first_bin) as usize + 2];
        peaks().for_each(|(bin, ..)| starts[(bin - first_bin) as usize + 1] += 1);
        (1..starts.len()).for_each(|bin| starts[bin] += starts[bin - 1]);
        let mut next = starts.clone();
        let mut spectra = vec![0; starts[starts.len() - 1]];
        let mut weights = vec![W::default(); spectra.len()];
        peaks().for_each(|(bin, spectrum, weight)| {
            let place = &mut next[(bin - first_bin) as usize];
            (spectra[*place], weights[*place]) = (spectrum, weight);
            *place += 1;
        });
        Self { first_bin, starts, spectra, weights }
    }

    /// No others have any.
    pub(crate) fn bins(&self) -> Bins {
        self.first_bin..self.first_bin + self.starts.len().saturating_sub(1) as i32
    }

    #[inline]
    pub(crate) fn within(&self, bins: &Bins) -> (&[u32], &[W]) {
        let start_of =
            |bin: i32| *self.starts.get((bin - self.first_bin).max(0) as usize).unwrap_or(&self.spectra.len());
        let places = start_of(bins.start)..start_of(bins.end);
        (&self.spectra[places.clone()], &self.weights[places])
    }
}

//! Finds the peaks of a profile spectrum.
//!
//! Each local maximum is a peak, unless it is a ripple on a higher one. A Gaussian through the upper half of a peak
//! gives its m/z and its height. No threshold is applied, so a lone point is a peak too.

use std::ops::Range;

/// For messages about spectra that lack centroids.
pub(crate) const HOW_TO_GET_CENTROIDS: &str = "mzpeak-sql convert --centroid makes centroids";

/// How many points on either side of an apex count for its width and its baseline.
const REACH: usize = 100;
/// Neighbouring peaks are about as wide as each other. A bump that is this many times narrower is a ripple.
const RIPPLE: usize = 3;
/// A peak that is up to this many times as wide as usual is taken for several that overlap, and only its middle is fitted.
const CLUSTER: usize = 4;
/// A fit that is higher than the highest point by more than this factor is not believed.
const MOST_OVERSHOOT: f64 = 1.25;

/// One peak.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Centroid {
    pub(crate) mz: f64,
    pub(crate) intensity: f64,
    /// The place of its highest point in the profile.
    pub(crate) apex: usize,
}

/// The peaks of a profile whose `mz` ascends, by m/z.
pub(crate) fn centroids(mz: &[f64], intensity: &[f64]) -> Vec<Centroid> {
    let mut stretches = Vec::new();
    let mut start = 0;
    for at in 0..mz.len() {
        if at + 1 < mz.len() && are_joined(mz, intensity, at) {
            continue;
        }
        if intensity[at] > 0.0 {
            stretches.push(Stretch::new(start, &mz[start..=at], &intensity[start..=at]));
        }
        start = at + 1;
    }
    let usual_width = usual_width(&stretches);
    let mut peaks = Vec::new();
    stretches.into_iter().for_each(|stretch| stretch.add_peaks(usual_width, &mut peaks));
    peaks.sort_by(|a, b| a.mz.total_cmp(&b.mz));
    peaks
}

/// The median number of points in the upper halves of the highest peaks.
fn usual_width(stretches: &[Stretch]) -> usize {
    const HIGHEST: usize = 15;
    let mut tops: Vec<(&Stretch, usize)> = stretches.iter().map(|stretch| (stretch, stretch.highest())).collect();
    tops.sort_by(|(a, of_a), (b, of_b)| b.intensity[*of_b].total_cmp(&a.intensity[*of_a]));
    let mut widths: Vec<usize> =
        tops.iter().take(HIGHEST).map(|(stretch, apex)| stretch.upper_half(*apex).len()).collect();
    widths.sort_unstable();
    widths.get(widths.len() / 2).copied().unwrap_or(0)
}

/// Whether many points of an ascending `mz` lie at small and even steps, as an instrument samples them.
pub(crate) fn looks_like_profile(mz: &[f64]) -> bool {
    let is_even = |three: &&[f64]| {
        let (before, after) = (three[1] - three[0], three[2] - three[1]);
        before > 0.0 && before <= widest_step(three[1]) && (after - before).abs() < 0.1 * before
    };
    4 * mz.windows(3).filter(is_even).count() > mz.len()
}

/// No instrument samples a profile more coarsely.
fn widest_step(mz: f64) -> f64 {
    (mz / 1000.0).max(0.3)
}

/// Whether the point `at` and the next both have signal, with no more than one sample left out between them.
fn are_joined(mz: &[f64], intensity: &[f64], at: usize) -> bool {
    const NEARBY: usize = 8;
    let has_signal = |at: usize| intensity[at] > 0.0 && intensity[at].is_finite();
    let step = |at: usize| (has_signal(at) && has_signal(at + 1)).then(|| mz[at + 1] - mz[at]);
    let Some(own) = step(at).filter(|own| *own <= widest_step(mz[at])) else { return false };
    let nearby = at.saturating_sub(NEARBY)..(at + NEARBY + 1).min(mz.len() - 1);
    nearby.filter_map(step).all(|other| other == 0.0 || own <= 2.5 * other)
}

/// Points with signal, with no gap between them.
struct Stretch<'a> {
    /// Its place in the spectrum.
    offset: usize,
    mz: &'a [f64],
    intensity: &'a [f64],
    /// Which of them belong to a peak already.
    is_taken: Vec<bool>,
}

impl<'a> Stretch<'a> {
    fn new(offset: usize, mz: &'a [f64], intensity: &'a [f64]) -> Self {
        Self { offset, mz, intensity, is_taken: vec![false; mz.len()] }
    }

    fn highest(&self) -> usize {
        (0..self.mz.len()).max_by(|&a, &b| self.intensity[a].total_cmp(&self.intensity[b])).unwrap_or(0)
    }

    /// Goes from the highest maximum to the lowest.
    fn add_peaks(mut self, usual_width: usize, peaks: &mut Vec<Centroid>) {
        let heights = self.intensity;
        let is_maximum = |&at: &usize| {
            (at == 0 || heights[at - 1] < heights[at]) && heights.get(at + 1).is_none_or(|next| *next <= heights[at])
        };
        let mut maxima: Vec<usize> = (0..heights.len()).filter(is_maximum).collect();
        maxima.sort_by(|&a, &b| heights[b].total_cmp(&heights[a]));
        for apex in maxima {
            if self.is_taken[apex] {
                continue;
            }
            let (mut half, mut width) = (self.upper_half(apex), usual_width);
            if !(usual_width..=CLUSTER * usual_width).contains(&half.len()) {
                width = half.len();
            } else if 2 * half.len() > 3 * usual_width {
                let reach = (usual_width - 1) / 2;
                half = half.start.max(apex.saturating_sub(reach))..half.end.min(apex + reach + 1);
            }
            let [before, after] = [-1, 1].map(|direction| self.flank(apex, direction, width));
            let own = apex - before..apex + after + 1;
            // The neighbours of the apex count even where a peak is so narrow that they lie below its half.
            let top = half.start.max(own.start).min(apex.saturating_sub(1))
                ..half.end.min(own.end).max(heights.len().min(apex + 2));
            let (mz, intensity) = self.gaussian(top.clone(), apex).unwrap_or((self.mean(top, apex), heights[apex]));
            peaks.push(Centroid { mz, intensity, apex: self.offset + apex });
            self.is_taken[own].fill(true);
        }
    }

    /// The heights on one side of `at`, outwards, up to the next peak.
    fn outwards(&self, at: usize, direction: isize) -> impl Iterator<Item = f64> {
        let places = std::iter::successors(Some(at), move |place| place.checked_add_signed(direction)).skip(1);
        places.take_while(|&place| self.is_taken.get(place) == Some(&false)).map(|place| self.intensity[place])
    }

    /// The points around `apex` that are more than halfway from the baseline to it.
    fn upper_half(&self, apex: usize) -> Range<usize> {
        let nearby = &self.intensity[apex.saturating_sub(REACH)..self.mz.len().min(apex + REACH + 1)];
        // A short stretch stands on the zeros around it.
        let baseline = if self.mz.len() > REACH { nearby.iter().copied().fold(f64::INFINITY, f64::min) } else { 0.0 };
        let level = baseline.midpoint(self.intensity[apex]);
        let count = |direction| self.outwards(apex, direction).take(REACH).take_while(|height| *height > level).count();
        apex - count(-1)..apex + count(1) + 1
    }

    /// How many points on one side of `apex` belong to its peak, which is `width` points wide.
    fn flank(&self, apex: usize, direction: isize, width: usize) -> usize {
        let mut valley = self.intensity[apex];
        let (mut own, mut bump) = (0, 0);
        for height in self.outwards(apex, direction) {
            bump += 1;
            if height <= valley {
                valley = height;
                own += std::mem::take(&mut bump);
            } else if (bump + 1) * RIPPLE > width {
                return own;
            }
        }
        own + bump
    }

    /// The centre and the height of the parabola that fits the logarithms of the points `top` best.
    fn gaussian(&self, top: Range<usize>, apex: usize) -> Option<(f64, f64)> {
        if !(top.start < apex && apex + 1 < top.end) && top.len() < 4 {
            return None;
        }
        let (first, last) = (self.mz[top.start], self.mz[top.end - 1]);
        let (mut powers, mut moments) = ([0.0; 5], [0.0; 3]);
        for at in top {
            let x = (self.mz[at] - self.mz[apex]) / (last - first);
            let share = self.intensity[at] / self.intensity[apex];
            // The logarithm of a low point is less certain.
            let mut term = share * share;
            for (order, power) in powers.iter_mut().enumerate() {
                *power += term;
                if let Some(moment) = moments.get_mut(order) {
                    *moment += term * share.ln();
                }
                term *= x;
            }
        }
        let [constant, slope, bend] = solve(powers, moments);
        let x = -slope / (2.0 * bend);
        let (mz, overshoot) = (self.mz[apex] + x * (last - first), (constant + slope * x / 2.0).exp());
        // Single precision is more than a fit can tell, and is what archives store.
        let height = f64::from((self.intensity[apex] * overshoot) as f32);
        let is_sound = bend < 0.0 && (first..=last).contains(&mz) && overshoot <= MOST_OVERSHOOT && height.is_normal();
        is_sound.then_some((mz, height))
    }

    fn mean(&self, top: Range<usize>, apex: usize) -> f64 {
        if top.len() == 1 {
            return self.mz[apex];
        }
        let share = |at: usize| self.intensity[at] / self.intensity[apex];
        let moment: f64 = top.clone().map(|at| share(at) * (self.mz[at] - self.mz[apex])).sum();
        self.mz[apex] + moment / top.map(share).sum::<f64>()
    }
}

/// Solves the normal equations of a parabola by Cramer's rule.
fn solve(powers: [f64; 5], moments: [f64; 3]) -> [f64; 3] {
    let determinant = |[a, b, c]: [[f64; 3]; 3]| {
        a[0] * (b[1] * c[2] - b[2] * c[1]) - a[1] * (b[0] * c[2] - b[2] * c[0]) + a[2] * (b[0] * c[1] - b[1] * c[0])
    };
    let columns = [0, 1, 2].map(|at| [powers[at], powers[at + 1], powers[at + 2]]);
    [0, 1, 2].map(|at| {
        let mut replaced = columns;
        replaced[at] = moments;
        determinant(replaced) / determinant(columns)
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// A simulated profile from m/z 500 on, of Gaussians given as centre, height and width at half height.
    fn profile(step: f64, count: usize, peaks: &[(f64, f64, f64)]) -> (Vec<f64>, Vec<f64>) {
        let mz: Vec<f64> = (0..count).map(|at| 500.0 + at as f64 * step).collect();
        let height = |mz: &f64| -> f64 {
            peaks.iter().map(|(centre, top, width)| top * 0.5_f64.powf((2.0 * (mz - centre) / width).powi(2))).sum()
        };
        let intensity = mz.iter().map(height).map(|height| if height < 1.0 { 0.0 } else { height }).collect();
        (mz, intensity)
    }

    fn places(peaks: &[Centroid]) -> Vec<String> {
        peaks.iter().map(|peak| format!("{:.3}", peak.mz)).collect()
    }

    #[test]
    fn a_gaussian_gives_its_centre_and_height_wherever_the_samples_fall() {
        for shift in 0..10 {
            let centre = 500.05 + f64::from(shift) * 0.0002;
            let (mz, intensity) = profile(0.002, 60, &[(centre, 1e6, 0.005)]);
            let [peak] = centroids(&mz, &intensity)[..] else { panic!("not one peak") };
            assert!((peak.mz - centre).abs() < 1e-9 && (peak.intensity - 1e6).abs() < 1.0, "{peak:?}");
        }
    }

    #[test]
    fn two_peaks_with_a_high_valley_between_them_stay_two() {
        let (mz, intensity) = profile(0.001, 300, &[(500.1, 1e4, 0.02), (500.13, 8e3, 0.02)]);
        assert_eq!(places(&centroids(&mz, &intensity)), ["500.100", "500.130"]);
    }

    #[test]
    fn ripples_on_a_wide_peak_are_no_peaks() {
        let (mz, mut intensity) = profile(0.001, 300, &[(500.15, 1e4, 0.03)]);
        intensity.iter_mut().zip([1.0, 1.15, 0.9, 1.05, 0.85].iter().cycle()).for_each(|(height, by)| *height *= by);
        assert_eq!(places(&centroids(&mz, &intensity)), ["500.150"]);
    }

    #[test]
    fn narrow_peaks_in_a_cluster_stay_apart() {
        let lone = [500.02, 500.05, 500.08].map(|centre| (centre, 1e6, 0.003));
        let cluster = [(500.2, 9e3), (500.204, 1e4), (500.208, 9e3)].map(|(centre, height)| (centre, height, 0.0035));
        let (mz, intensity) = profile(0.001, 300, &[lone, cluster].concat());
        assert_eq!(places(&centroids(&mz, &intensity))[3..], ["500.200", "500.204", "500.208"]);
    }

    #[test]
    fn low_peaks_on_a_high_baseline_are_found() {
        let (mz, mut intensity) = profile(0.001, 900, &[(500.3, 500.0, 0.01), (500.36, 200.0, 0.01)]);
        intensity.iter_mut().for_each(|height| *height += 5000.0);
        assert_eq!(places(&centroids(&mz, &intensity)), ["500.300", "500.360"]);
    }

    #[test]
    fn a_gap_where_zeros_were_dropped_parts_two_peaks() {
        let peaks = centroids(&[100.00, 100.01, 100.02, 100.20, 300.0], &[5.0, 9.0, 5.0, 4.0, 1.0]);
        assert_eq!(places(&peaks), ["100.010", "100.200", "300.000"]);
    }

    #[test]
    fn whole_masses_are_no_profile_and_even_small_steps_are() {
        assert!(!looks_like_profile(&Vec::from_iter((40..200).map(f64::from))));
        assert!(looks_like_profile(&profile(0.002, 60, &[]).0));
    }

    proptest! {
        #[test]
        fn any_points_give_peaks_among_them(points in prop::collection::vec((0..3_u8, prop::num::f64::ANY), 1..300)) {
            let mz: Vec<f64> = points.iter().scan(100.0, |mz, (step, _)| { *mz += f64::from(*step) / 100.0; Some(*mz) }).collect();
            let intensity: Vec<f64> = points.iter().map(|(_, height)| *height).collect();
            let peaks = centroids(&mz, &intensity);
            prop_assert_eq!(peaks.is_empty(), !intensity.iter().any(|height| *height > 0.0));
            prop_assert!(peaks.iter().all(|peak| peak.intensity > 0.0 && (99.99..107.0).contains(&peak.mz)));
        }
    }
}

//! Where a peak begins and ends. That follows from its own curvature, so a hump under it does not draw its bounds out.

use std::ops::{Range, RangeInclusive};

use super::scales::Scale;
use super::scans::without_outer_zeros;

/// A peak's feet are so many standard deviations from its apex.
const FEET: RangeInclusive<f64> = 2.5..=3.3;
/// The width of a Gaussian at half height, in standard deviations.
const HALF_HEIGHT_WIDTH: f64 = 2.355;
/// A tail has ended once it falls by less than this share of the height over two widths.
const FLAT: f64 = 0.005;
/// A trace rests if it falls by less than this share of the height over three widths.
const RESTING: f64 = 0.05;
/// The tail of a bulge that is less than so many times the noise cannot be followed.
const WITH_TAIL: f64 = 10.0;

#[derive(Clone, Copy)]
enum Side {
    Before,
    After,
}

/// One peak in the scale that suits it.
pub(super) struct Outline<'a> {
    scale: &'a Scale,
    apex: usize,
    /// From one valley to the next.
    room: Range<usize>,
    /// That of the smoothed baseline.
    noise: f64,
}

impl<'a> Outline<'a> {
    pub(super) fn new(scale: &'a Scale, apex: usize, room: Range<usize>, noise: f64) -> Self {
        Self { scale, apex, room, noise: noise * scale.smoothed_noise() }
    }

    /// With its width at half height, in scans.
    pub(super) fn scans_and_width(&self, raw: &[f64]) -> (Range<usize>, f64) {
        let [before, after] = [Side::Before, Side::After].map(|side| self.deviation(side));
        let mean = before.midpoint(after);
        let width = HALF_HEIGHT_WIDTH * mean;
        // A weak peak is lost in the noise sooner.
        let feet =
            (2.0 * (4.0 * self.scale.bulge[self.apex] / self.noise).ln()).sqrt().clamp(*FEET.start(), *FEET.end());
        let foot = |side, own: f64| (feet * own.max(own.midpoint(mean))).ceil().min(self.room_on(side) as f64) as usize;
        let (front, back) = (foot(Side::Before, before), foot(Side::After, after));
        let first = self.apex - self.end_of_tail(Side::Before, front, self.ground(Side::After, back, width), width);
        let last = self.apex + self.end_of_tail(Side::After, back, self.ground(Side::Before, front, width), width);
        (without_outer_zeros(raw, first..last + 1), width)
    }

    fn room_on(&self, side: Side) -> usize {
        match side {
            Side::Before => self.apex - self.room.start,
            Side::After => self.room.end - 1 - self.apex,
        }
    }

    /// The scan at some distance from the apex, or the trace's end.
    fn scan(&self, side: Side, distance: usize) -> usize {
        match side {
            Side::Before => self.apex.saturating_sub(distance),
            Side::After => (self.apex + distance).min(self.scale.smoothed.len() - 1),
        }
    }

    fn level(&self, side: Side, distance: usize) -> f64 {
        self.scale.smoothed[self.scan(side, distance)]
    }

    /// The standard deviation of one side, in scans, from where it turns from concave to convex.
    fn deviation(&self, side: Side) -> f64 {
        let bulge = |distance: usize| self.scale.bulge[self.scan(side, distance)];
        let below_the_top = self.level(side, 0) - bulge(0) / 3.0;
        let lag = self.scale.lag as f64;
        let room = self.room_on(side).min(4 * self.scale.lag);
        let has_turned = |&distance: &usize| bulge(distance) <= 0.0 && self.level(side, distance) < below_the_top;
        let turn = match (1..=room).find(has_turned) {
            Some(past) if bulge(past - 1) > 0.0 => past as f64 + bulge(past) / (bulge(past - 1) - bulge(past)),
            Some(past) => past as f64,
            None => lag,
        };
        // Smoothing and the lag have moved the turn outwards.
        (turn * turn - lag * lag / 3.0).max(lag * lag / 9.0).sqrt()
    }

    /// The level that the trace rests at beyond a `foot`, or beyond the neighbour that stands there. `None` on a hump,
    /// where it goes on falling.
    fn ground(&self, side: Side, foot: usize, width: f64) -> Option<f64> {
        let lowest_beyond = |widths: f64| {
            (foot..=foot + (widths * width) as usize).map(|far| self.level(side, far)).fold(f64::INFINITY, f64::min)
        };
        if foot == self.room_on(side) {
            return Some(lowest_beyond(4.0));
        }
        let level = self.level(side, foot + (width / 2.0) as usize);
        let rests = level - lowest_beyond(3.0) <= RESTING * (self.level(side, 0) - level) + 4.0 * self.noise;
        rests.then_some(level)
    }

    /// Goes on from a `foot` while the trace falls, and is above the `ground` of the peak's other side.
    fn end_of_tail(&self, side: Side, foot: usize, ground: Option<f64>, width: f64) -> usize {
        let has_room_for_tail = self.scale.bulge[self.apex] > WITH_TAIL * self.noise;
        let Some(ground) = ground.filter(|_| has_room_for_tail) else { return foot };
        let least_fall = (FLAT * (self.level(side, 0) - ground)).max(self.noise);
        // Peaks tail far more often than they front.
        let patience = if matches!(side, Side::After) { 2.0 } else { 0.5 };
        // A neighbour that was too narrow or too weak to be found still ends it.
        let has_passed_valley =
            |level: f64, lowest: f64| level - lowest > ((lowest - ground) / 2.0).max(10.0 * least_fall);
        let mut end = foot;
        for distance in foot..=self.room_on(side) {
            let level = self.level(side, distance);
            if level <= ground + least_fall.max(3.0 * self.noise) {
                return distance;
            }
            if level < self.level(side, end) - least_fall {
                end = distance;
            } else if (distance - end) as f64 > patience * width || has_passed_valley(level, self.level(side, end)) {
                break;
            }
        }
        end
    }
}

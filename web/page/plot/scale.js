// From values to pixels, and the ticks of an axis.

import { clamp } from "../core/numbers.js";

/** @import { Range } from "../core/address.js" */
/** @typedef {{value: number, label: string}} Tick */

export class Scale {
  /** @param {Range} values @param {Range} pixels */
  constructor(values, pixels) {
    this.values = values;
    this.pixels = pixels;
    this.factor = (pixels[1] - pixels[0]) / (values[1] - values[0]);
  }

  /** @param {number} value */
  pixel(value) {
    return this.pixels[0] + (value - this.values[0]) * this.factor;
  }

  /** @param {number} pixel */
  value(pixel) {
    return this.values[0] + (pixel - this.pixels[0]) / this.factor;
  }

  get length() {
    return Math.abs(this.pixels[1] - this.pixels[0]);
  }

  /** At round values, about `apart` pixels from each other. @param {number} apart @returns {Tick[]} */
  ticks(apart, areWhole = false) {
    const [low, high] = [Math.min(...this.values), Math.max(...this.values)];
    const rough = (high - low) / Math.max(this.length / apart, 2);
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = Math.max(power * ([1, 2, 5].find((times) => times * power * 1.4 >= rough) ?? 10), areWhole ? 1 : 0);
    const largest = Math.max(-low, high);
    const decimals = (/** @type {number} */ size) => clamp(-Math.floor(Math.log10(size) + 1e-9), 0, 20);
    const labelOf = (/** @type {number} */ value) => {
      if (value === 0) return "0";
      if (largest < 1e5 && largest > 1e-3) return value.toFixed(decimals(step));
      return value.toExponential(decimals(step / 10 ** Math.floor(Math.log10(largest)))).replace("e+", "e");
    };
    const first = Math.ceil(low / step);
    const values = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => (first + at) * step);
    return values.map((value) => ({ value, label: labelOf(value) }));
  }
}

/** The least and the greatest, moved apart if they are one. @param {Iterable<number>} values @returns {Range} */
export function spanOf(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [0, 1];
  return low < high ? [low, high] : [low - 0.5, high + 0.5];
}

/** Wider by a share of its width at each end. @param {Range} range @param {number} share @returns {Range} */
export function widened([from, to], share) {
  return [from - (to - from) * share, to + (to - from) * share];
}

/**
 * The first place in the ascending `values` whose value is at least `value`.
 * @param {number[]} values
 * @param {number} value
 */
export function placeOf(values, value) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The place in the ascending `values` that is nearest to `value`. @param {number[]} values @param {number} value */
export function nearestPlace(values, value) {
  const after = Math.min(placeOf(values, value), values.length - 1);
  return after > 0 && value - values[after - 1] < values[after] - value ? after - 1 : after;
}

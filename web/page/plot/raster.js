// Cells of colour, for maps and images, and the bar that explains them.

import { html, svg } from "../core/dom.js";

import { text } from "./axes.js";
import { INK, rampAt, rampColour } from "./colours.js";
import { Scale } from "./scale.js";

/** @import { Range } from "../core/address.js" */
/** @import { Frame } from "./plot.js" */

/** The room that the colour bar takes. */
export const BAR_WIDTH = 88;

/** From intensities to shares of the ramp. */
export class Shades {
  /** @param {Range} range @param {boolean} isLogarithmic */
  constructor(range, isLogarithmic) {
    this.isLogarithmic = isLogarithmic;
    const [low, high] = isLogarithmic ? range.map(Math.log) : range;
    this.low = low;
    this.high = high;
  }

  /** @param {number} value */
  shareOf(value) {
    return this.high > this.low
      ? ((this.isLogarithmic ? Math.log(value) : value) - this.low) / (this.high - this.low)
      : 1;
  }

  /** @param {number} pixels The height of the bar. */
  #ticks(pixels) {
    if (this.high <= this.low) return [];
    if (!this.isLogarithmic) return new Scale([this.low, this.high], [0, pixels]).ticks(60);
    const [first, last] = [Math.floor(this.low / Math.LN10), Math.ceil(this.high / Math.LN10)];
    const powers = Array.from({ length: last - first + 1 }, (_, step) => first + step);
    const digits = powers.length > 4 ? [1] : [1, 2, 5];
    const all = powers.flatMap((power) =>
      digits.map((digit) => ({ value: digit * 10 ** power, label: `${digit}e${power}` })),
    );
    return all.filter(({ value }) => this.shareOf(value) >= 0 && this.shareOf(value) <= 1);
  }

  /** @param {Frame} frame @param {string} label */
  bar(frame, label) {
    const STEPS = 48;
    const [left, [bottom, top]] = [frame.x.pixels[1] + 12, frame.y.pixels];
    const y = (/** @type {number} */ share) => bottom + (top - bottom) * share;
    const steps = Array.from({ length: STEPS }, (_, step) => {
      const height = (bottom - top) / STEPS + 0.5;
      return svg("rect", {
        x: left,
        y: y((step + 1) / STEPS),
        width: 10,
        height,
        fill: rampColour((step + 0.5) / STEPS),
      });
    });
    const ticks = this.#ticks(bottom - top).map(({ value, label }) => {
      return text(left + 14, y(this.shareOf(value)) + 4, label, { "text-anchor": "start" });
    });
    const upright = { transform: `translate(${left + 66} ${y(0.5)}) rotate(-90)`, fill: INK };
    return [svg("g", { class: "colour-bar" }, ...steps, ...ticks), text(0, 0, label, upright)];
  }
}

/** A picture whose pixels stand for cells. Its row 0 is at the top. */
export class Raster {
  /** @type {string | null} */
  #url = null;

  /** @param {number} columns @param {number} rows */
  constructor(columns, rows) {
    this.pixels = new ImageData(columns, rows);
  }

  /**
   * Colours the cells of a row from one column up to another.
   * @param {Range} columns
   * @param {number} row
   * @param {number} share
   */
  paint([first, end], row, share) {
    const { width, data } = this.pixels;
    const colour = [...rampAt(share), 255];
    for (let column = Math.max(first, 0); column < Math.min(end, width); column++) {
      data.set(colour, 4 * (row * width + column));
    }
  }

  /**
   * @param {Frame} frame
   * @param {Range} x The values at its left and right.
   * @param {Range} y Those at its top and bottom.
   */
  draw(frame, x, y) {
    if (!this.#url) {
      const canvas = html("canvas", { width: this.pixels.width, height: this.pixels.height });
      canvas.getContext("2d", { willReadFrequently: true })?.putImageData(this.pixels, 0, 0);
      this.#url = canvas.toDataURL();
    }
    const [left, right] = x.map((value) => frame.x.pixel(value));
    const [top, bottom] = y.map((value) => frame.y.pixel(value));
    const box = { x: left, y: top, width: right - left, height: bottom - top };
    return svg("image", { href: this.#url, ...box, preserveAspectRatio: "none", "image-rendering": "pixelated" });
  }
}

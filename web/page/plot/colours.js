// Colours that the colour-blind can tell apart.

import { clamp } from "../core/numbers.js";

export const INK = "#1f2933";
export const FAINT_INK = "#5b6773";
export const GREY = "#a9b2bb";
export const RULE = "#e9edf0";

/** The palette of Okabe and Ito, without its yellow, which is faint on white. */
export const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222"];
export const [BLUE, VERMILION] = PALETTE;
const DASHES = [undefined, "6 3", "2 2", "8 3 2 3"];

/** @typedef {{colour: string, dash?: string}} Pen */

/** Past the palette, dashes tell lines apart. @param {number} place @returns {Pen} */
export function penAt(place) {
  return { colour: PALETTE[place % PALETTE.length], dash: DASHES[Math.floor(place / PALETTE.length) % DASHES.length] };
}

/** From light to dark, so that lightness alone tells the order. */
const RAMP = [
  [250, 236, 160],
  [130, 200, 130],
  [40, 150, 150],
  [45, 90, 150],
  [45, 15, 85],
];

/** Red, green and blue. @param {number} share From 0 to 1. */
export function rampAt(share) {
  const place = clamp(share, 0, 1) * (RAMP.length - 1);
  const below = Math.min(Math.floor(place), RAMP.length - 2);
  return RAMP[below].map((part, at) => Math.round(part + (RAMP[below + 1][at] - part) * (place - below)));
}

/** @param {number} share */
export function rampColour(share) {
  return `rgb(${rampAt(share).join()})`;
}

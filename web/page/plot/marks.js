// The data of a plot: lines, sticks, dots and their labels.

import { svg } from "../core/dom.js";
import { clamp } from "../core/numbers.js";
import { LETTER, text } from "./axes.js";
import { FAINT_INK } from "./colours.js";
import { nearestPlace, placeOf } from "./scale.js";

/** @import { Range } from "../core/address.js" */
/** @import { Attributes } from "../core/dom.js" */
/** @import { Pen } from "./colours.js" */
/** @import { Frame, Point } from "./plot.js" */
/** @typedef {{x: number[], y: number[]}} Points In the order of x. */
/** @typedef {{x: number, y: number, label: string, colour?: string}} Label */

/** The places of the points within `range`. @param {Points} points @param {Range} range @returns {Range} */
export function placesWithin({ x }, [from, to]) {
  const end = placeOf(x, to);
  return [placeOf(x, from), x[end] === to ? end + 1 : end];
}

/** @param {Points} points @param {Range} range */
export function highestWithin(points, range) {
  const [first, end] = placesWithin(points, range);
  let highest = 0;
  for (let at = first; at < end; at++) highest = Math.max(highest, points.y[at]);
  return highest;
}

/** From zero to a little above the highest. @param {number} highest @returns {Range} */
export function upTo(highest, headroom = 0.06) {
  return [0, highest > 0 ? highest * (1 + headroom) : 1];
}

/**
 * A point as text of a path. Browsers draw nothing that lies very far outside.
 * @param {Frame} frame
 * @param {number} x
 * @param {number} y
 */
export function at(frame, x, y) {
  return `${clamp(frame.x.pixel(x), -1e6, 1e6).toFixed(1)} ${clamp(frame.y.pixel(y), -1e6, 1e6).toFixed(1)}`;
}

/** @param {Frame} frame @param {Points} points @param {Pen} pen @param {Attributes} [attributes] */
export function line(frame, points, { colour, dash }, attributes = {}) {
  if (points.x.length === 1) return dots(frame, points, colour, 7, attributes);
  const [first, end] = placesWithin(points, frame.x.values);
  const steps = [];
  for (let place = Math.max(first - 1, 0); place <= Math.min(end, points.x.length - 1); place++) {
    steps.push(at(frame, points.x[place], points.y[place]));
  }
  const d = steps.length ? `M${steps.join("L")}` : "";
  const pen = { stroke: colour, "stroke-dasharray": dash, "stroke-width": 1.25, "stroke-linejoin": "bevel" };
  return svg("path", { d, fill: "none", ...pen, ...attributes });
}

/** @param {Frame} frame @param {Points} points @param {string} colour @param {Attributes} [attributes] */
export function sticks(frame, { x, y }, colour, attributes = {}) {
  const d = x.map((own, place) => `M${at(frame, own, 0)}L${at(frame, own, y[place])}`).join("");
  return svg("path", { d, stroke: colour, "stroke-width": 1.25, ...attributes });
}

/**
 * @param {Frame} frame
 * @param {Points} points
 * @param {string} colour
 * @param {number} size
 * @param {Attributes} [attributes]
 */
export function dots(frame, { x, y }, colour, size, attributes = {}) {
  const d = x.map((own, place) => `M${at(frame, own, y[place])}h0`).join("");
  return svg("path", { d, stroke: colour, "stroke-linecap": "round", ...attributes, "stroke-width": size });
}

/** An upright line through the whole plot. @param {Frame} frame @param {number} x @param {Attributes} attributes */
export function rule(frame, x, attributes) {
  return svg("path", { d: `M${at(frame, x, frame.y.values[0])}V${frame.y.pixels[1]}`, ...attributes });
}

/**
 * Writes each above its point, or below a negative one, unless an earlier one is in the way.
 * @param {Frame} frame
 * @param {Label[]} wanted
 */
export function labels(frame, wanted) {
  const [left, right] = frame.x.pixels;
  /** @type {{x: number, y: number, half: number}[]} */
  const placed = [];
  const group = svg("g", { class: "labels" });
  for (const own of wanted) {
    const [pixel, half] = [frame.x.pixel(own.x), (own.label.length * LETTER) / 2 + 2];
    const [x, y] = [clamp(pixel, left + half, right - half), frame.y.pixel(own.y) + (own.y < 0 ? 13 : -5)];
    const isInTheWay = placed.some((other) => Math.abs(other.x - x) < other.half + half && Math.abs(other.y - y) < 13);
    if (pixel < left || pixel > right || isInTheWay) continue;
    placed.push({ x, y, half });
    group.append(text(x, y, own.label, { fill: own.colour ?? FAINT_INK, "font-weight": own.colour && 600 }));
  }
  return group;
}

/**
 * The m/z of the highest peaks in sight, each the highest of its surroundings.
 * @param {Frame} frame
 * @param {Points} points
 * @returns {Label[]}
 */
export function topLabels(frame, points, most = 12) {
  const [first, end] = placesWithin(points, frame.x.values);
  const size = (/** @type {number} */ place) => Math.abs(points.y[place]);
  const places = Array.from({ length: end - first }, (_, step) => first + step).sort((a, b) => size(b) - size(a));
  const tops = places.slice(0, 300).filter((place, rank) => {
    const isNear = (/** @type {number} */ other) => Math.abs(points.x[other] - points.x[place]) * frame.x.factor < 26;
    return size(place) > 0.02 * size(places[0]) && !places.slice(0, rank).some(isNear);
  });
  return tops
    .slice(0, most)
    .map((place) => ({ x: points.x[place], y: points.y[place], label: points.x[place].toFixed(4) }));
}

/**
 * The point of any of `lines` that is nearest to the pointer.
 * @template {{points: Points}} Line
 * @param {Frame} frame
 * @param {Line[]} lines
 * @param {Point} pointer
 */
export function nearestOnLines(frame, lines, pointer) {
  const REACH = 4;
  let best = null;
  for (const line of lines) {
    const { x, y } = line.points;
    // Where points are dense, those within reach count too, so that an apex is easy to hit.
    const inReach = placesWithin(line.points, [frame.x.value(pointer.x - REACH), frame.x.value(pointer.x + REACH)]);
    const nearest = nearestPlace(x, frame.x.value(pointer.x));
    for (let place = Math.max(Math.min(inReach[0], nearest), 0); place < Math.max(inReach[1], nearest + 1); place++) {
      const distance = Math.hypot(frame.x.pixel(x[place]) - pointer.x, frame.y.pixel(y[place]) - pointer.y);
      if (!best || distance < best.distance) best = { line, x: x[place], y: y[place], distance };
    }
  }
  return best;
}

/**
 * The highest point within a few pixels to either side of the pointer.
 * @param {Frame} frame
 * @param {Points} points
 * @param {Point} pointer
 */
export function peakNear(frame, points, pointer) {
  const [first, end] = placesWithin(points, [frame.x.value(pointer.x - 7), frame.x.value(pointer.x + 7)]);
  let best = null;
  for (let place = first; place < end; place++) {
    if (points.y[place] > (best?.y ?? 0)) best = { x: points.x[place], y: points.y[place] };
  }
  return best;
}

// A pair of axes that fills its element, draws a scene as SVG, and can be zoomed.

import { fill, html, svg } from "../core/dom.js";
import { clamp } from "../core/numbers.js";
import { button } from "../ui/controls.js";
import { axes, legend, text } from "./axes.js";
import { INK } from "./colours.js";
import { Gestures } from "./gestures.js";
import { pictureButtons } from "./pictures.js";
import { Scale } from "./scale.js";

/** @import { Range } from "../core/address.js" */
/** @import { Child } from "../core/dom.js" */
/** @import { Panel } from "../ui/panel.js" */
/** @import { LegendEntry } from "./axes.js" */
/** @import { Tick } from "./scale.js" */

/** @typedef {{x: Scale, y: Scale}} Frame */
/** @typedef {{x: number, y: number}} Point In pixels. */
/** @typedef {{x: Range, y: Range}} Window The values in sight. */
/**
 * @typedef {{x: number, y: number, text: string, act?: () => void}} Spot A value that the pointer is at, and what a
 *   click does.
 */
/** @typedef {{move: (x: number) => void, drop: (x: number) => void}} Grip Something that is dragged along x. */

/**
 * @typedef {object} Scene
 * @property {string} xLabel
 * @property {string} yLabel
 * @property {Range} x
 * @property {Range | ((x: Range) => Range)} y A function fits it to what is in sight. A range is zoomed too.
 * @property {(frame: Frame) => Child[]} draw
 * @property {(frame: Frame) => Child[]} [drawBeside] In the room that `right` leaves.
 * @property {number} [right]
 * @property {string} [note] Stands in the middle, as when nothing is in sight.
 * @property {LegendEntry[]} [legend]
 * @property {(x: Scale) => Tick[]} [xTicks]
 * @property {boolean} [isImage] Whether x and y are whole numbers, drawn to one scale.
 * @property {boolean} [isMirror] Whether values below zero stand for positive ones.
 * @property {boolean} [isZoomed]
 * @property {(window: Window | null, isSmallStep: boolean) => void} [onZoom]
 * @property {(frame: Frame, pointer: Point) => Spot | null} [spotAt]
 * @property {(frame: Frame, pointer: Point) => Grip | null} [gripAt]
 */

const MARGIN = { left: 72, right: 18, top: 10, bottom: 40 };
const ZOOM_HELP = "Drag or scroll to zoom. Drag with Shift, or drag the axis, to pan.";
let plots = 0;

/** How many columns of points a plot can show at most. It changes in steps, so that a query stays the same. */
export function screenColumns() {
  return Math.ceil(innerWidth / 500) * 500;
}

export class Plot {
  /** @type {Scene | null} */
  scene = null;
  /** @type {Frame | null} */
  frame = null;
  /** @type {Window | null} Where the user has zoomed to, until a scene for that comes. */
  #window = null;
  #clipId = `plot-${plots++}`;
  #size = { width: 0, height: 0 };
  #tip = html("div", { class: "tip", hidden: true });
  #ring = html("div", { class: "ring", hidden: true });
  #reset = button("Reset zoom", () => this.resetZoom(), { class: "reset", hidden: true });
  picture = svg("svg", { "font-family": "system-ui, sans-serif", "font-size": 11.5, fill: INK, role: "img" });
  element = html(
    "div",
    { class: "plot", tabindex: 0, "aria-description": ZOOM_HELP },
    this.picture,
    this.#ring,
    this.#tip,
    this.#reset,
  );
  gestures = new Gestures(this);

  /** Puts itself into `panel`, with the buttons that save it. @param {Panel} panel */
  constructor(panel) {
    this.panel = panel;
    panel.body.append(this.element);
    panel.tools.append(...pictureButtons(this.picture, () => panel.title));
    new ResizeObserver(([{ contentRect }]) => {
      const [width, height] = [Math.floor(contentRect.width), Math.floor(contentRect.height)];
      // One that is out of sight has no size, and most often comes back with its old one.
      if (width === 0 || (width === this.#size.width && height === this.#size.height)) return;
      this.#size = { width, height };
      this.redraw();
    }).observe(this.element);
  }

  /** @param {Scene} scene */
  show(scene) {
    this.scene = scene;
    if (!this.gestures.isMoving) this.#window = null;
    this.picture.ariaLabel = `${this.panel.title}: ${scene.yLabel} over ${scene.xLabel}`;
    this.redraw();
  }

  /** Shows another part at once, with the points at hand. @param {Window} window */
  preview(window) {
    this.#window = window;
    this.redraw();
  }

  resetZoom() {
    this.scene?.onZoom?.(null, false);
  }

  redraw() {
    const { scene } = this;
    const { width, height } = this.#size;
    if (!scene || width < 120 || height < 70) return;
    const key = legend(scene.legend ?? [], MARGIN.left, width - MARGIN.right);
    const frame = (this.frame = this.#frameOf(scene, MARGIN.top + key.height));
    // A little wider, for lines and dots that lie on an axis.
    const spare = scene.drawBeside ? 0 : 3;
    const area = {
      x: frame.x.pixels[0],
      y: frame.y.pixels[1] - spare,
      width: frame.x.length + spare,
      height: frame.y.length + 2 * spare,
    };
    for (const [name, value] of Object.entries({ width, height, viewBox: `0 0 ${width} ${height}` })) {
      this.picture.setAttribute(name, String(value));
    }
    fill(this.picture, [
      svg("clipPath", { id: this.#clipId }, svg("rect", area)),
      axes(frame, scene),
      key.group,
      svg("g", { class: "data", "clip-path": `url(#${this.#clipId})` }, ...scene.draw(frame)),
      scene.note && text(area.x + area.width / 2, area.y + area.height / 2, scene.note, { "font-size": 13 }),
      ...(scene.drawBeside?.(frame) ?? []),
    ]);
    this.#reset.hidden = !scene.isZoomed && !this.#window;
    this.point(null);
  }

  /** @param {Scene} scene @param {number} top @returns {Frame} */
  #frameOf(scene, top) {
    const x = this.#window?.x ?? scene.x;
    const y = typeof scene.y === "function" ? scene.y(x) : (this.#window?.y ?? scene.y);
    let width = Math.max(this.#size.width - MARGIN.left - (scene.right ?? MARGIN.right), 20);
    let height = Math.max(this.#size.height - top - MARGIN.bottom, 20);
    if (scene.isImage) {
      const [across, down] = [x[1] - x[0], y[1] - y[0]];
      const pixel = Math.min(width / across, height / down);
      [width, height] = [pixel * across, pixel * down];
    }
    // An image counts its rows from the top.
    const upwards = /** @type {Range} */ (scene.isImage ? [y[1], y[0]] : y);
    return { x: new Scale(x, [MARGIN.left, MARGIN.left + width]), y: new Scale(upwards, [top + height, top]) };
  }

  /** Marks a spot and says what it is. @param {Spot | null} spot */
  point(spot) {
    this.#tip.hidden = this.#ring.hidden = !spot;
    if (!spot || !this.frame) return;
    const [x, y] = [this.frame.x.pixel(spot.x), clamp(this.frame.y.pixel(spot.y), 0, this.#size.height)];
    this.#ring.style.translate = `${x}px ${y}px`;
    this.#tip.textContent = spot.text;
    const left = x + 14 + this.#tip.offsetWidth > this.#size.width ? x - 14 - this.#tip.offsetWidth : x + 14;
    this.#tip.style.translate = `${Math.max(left, 0)}px ${Math.max(y - this.#tip.offsetHeight - 6, 0)}px`;
  }
}

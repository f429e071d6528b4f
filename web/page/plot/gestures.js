// The pointer, the wheel and the keys on a plot.

import { html } from "../core/dom.js";
import { clamp } from "../core/numbers.js";

/** @import { Range } from "../core/address.js" */
/** @import { Frame, Grip, Plot, Point, Window } from "./plot.js" */
/** @import { Scale } from "./scale.js" */

/** A press that moves fewer pixels is a click. */
const SLIP = 4;
/** The wheel must rest so long before sharper data is asked for. */
const REST_MS = 180;

/** @param {Range} ends @returns {Range} */
const ascending = ([a, b]) => (a < b ? [a, b] : [b, a]);

/** No time, m/z or pixel is below zero. @param {Range} range @returns {Range} */
const fromZeroOn = ([from, to]) => (from < 0 ? [0, to - from] : [from, to]);

/** @param {Scale} scale @param {number} pixel @param {number} factor Below 1 it zooms in. @returns {Range} */
function zoomed(scale, pixel, factor) {
  const [centre, [from, to]] = [scale.value(pixel), ascending(scale.values)];
  const width = (to - from) * factor;
  if (width < 1e-7 * Math.max(Math.abs(centre), 1) || width > 1e9) return [from, to];
  return fromZeroOn([centre + (from - centre) * factor, centre + (to - centre) * factor]);
}

/** @param {Scale} scale @param {number} pixels @returns {Range} */
function shifted(scale, pixels) {
  return fromZeroOn(ascending([scale.values[0] - pixels / scale.factor, scale.values[1] - pixels / scale.factor]));
}

export class Gestures {
  /** @type {{from: Point, frame: Frame, grip: Grip | null, pans: boolean, hasMoved: boolean} | null} */
  #press = null;
  #wheelTimer = 0;
  #band = html("div", { class: "band", hidden: true });

  /** @param {Plot} plot */
  constructor(plot) {
    this.plot = plot;
    const { element, picture } = plot;
    element.append(this.#band);
    picture.addEventListener("pointerdown", (event) => this.#begin(event));
    picture.addEventListener("pointermove", (event) => (this.#press ? this.#drag(event) : this.#hover(event)));
    picture.addEventListener("pointerup", (event) => this.#end(event));
    picture.addEventListener("pointercancel", () => this.#letGo());
    picture.addEventListener("pointerleave", () => plot.point(null));
    picture.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    element.addEventListener("keydown", (event) => this.key(event) && event.stopPropagation());
  }

  /** Whether the user is still zooming or panning. */
  get isMoving() {
    return this.#wheelTimer !== 0 || (this.#press?.pans ?? false);
  }

  /**
   * Zooms with + and -, pans with a comma and a full stop, and resets with 0. Tells whether it was such a key.
   * @param {KeyboardEvent} event
   */
  key(event) {
    const { frame, scene } = this.plot;
    if (!frame || !scene?.onZoom || event.ctrlKey || event.metaKey || event.altKey) return false;
    const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
    const pixels = { ",": frame.x.length / 4, ".": -frame.x.length / 4 }[event.key];
    const middle = (/** @type {Scale} */ scale) => (scale.pixels[0] + scale.pixels[1]) / 2;
    if (factor) {
      this.#zoomTo({ x: zoomed(frame.x, middle(frame.x), factor), y: zoomed(frame.y, middle(frame.y), factor) }, true);
    }
    if (pixels) this.#zoomTo({ x: shifted(frame.x, pixels), y: shifted(frame.y, 0) }, true);
    if (event.key === "0") this.plot.resetZoom();
    return Boolean(factor || pixels || event.key === "0");
  }

  /** @param {MouseEvent} event @returns {Point} */
  #pointer(event) {
    const box = this.plot.picture.getBoundingClientRect();
    return { x: event.clientX - box.left, y: event.clientY - box.top };
  }

  /** @param {Point} pointer */
  #spotAt(pointer) {
    const { frame, scene } = this.plot;
    const isWithin = (/** @type {Scale} */ scale, /** @type {number} */ pixel) =>
      pixel >= Math.min(...scale.pixels) - SLIP && pixel <= Math.max(...scale.pixels) + SLIP;
    return frame && isWithin(frame.x, pointer.x) && isWithin(frame.y, pointer.y)
      ? (scene?.spotAt?.(frame, pointer) ?? null)
      : null;
  }

  /** @param {Window} window @param {boolean} isSmallStep */
  #zoomTo(window, isSmallStep) {
    this.plot.preview(window);
    this.plot.scene?.onZoom?.(window, isSmallStep);
  }

  /** @param {PointerEvent} event */
  #hover(event) {
    const { frame, scene, picture } = this.plot;
    const pointer = this.#pointer(event);
    const grip = frame && scene?.gripAt?.(frame, pointer);
    const spot = grip ? null : this.#spotAt(pointer);
    this.plot.point(spot);
    if (grip) picture.style.cursor = "ew-resize";
    else if (frame && scene?.onZoom && pointer.y > frame.y.pixels[0] + SLIP) picture.style.cursor = "grab";
    else picture.style.cursor = spot?.act ? "pointer" : "crosshair";
  }

  /** @param {PointerEvent} event */
  #begin(event) {
    const { frame, scene, picture } = this.plot;
    if (!frame || !scene || event.button !== 0) return;
    const from = this.#pointer(event);
    const pans = event.shiftKey || from.y > frame.y.pixels[0] + SLIP;
    this.#press = { from, frame, pans, grip: pans ? null : (scene.gripAt?.(frame, from) ?? null), hasMoved: false };
    picture.setPointerCapture(event.pointerId);
  }

  /** What a drag to `to` would bring into sight. @param {Point} to @returns {Window | null} */
  #windowOfDrag(to) {
    if (!this.#press || !this.plot.scene?.onZoom) return null;
    const { from, frame, pans } = this.#press;
    if (pans) return { x: shifted(frame.x, to.x - from.x), y: shifted(frame.y, to.y - from.y) };
    const part = (/** @type {Scale} */ scale, /** @type {Range} */ pixels) => {
      const [a, b] = pixels.map((pixel) => clamp(pixel, ...ascending(scale.pixels)));
      return ascending(Math.abs(a - b) < SLIP ? scale.values : [scale.value(a), scale.value(b)]);
    };
    const isYFitted = typeof this.plot.scene.y === "function";
    return { x: part(frame.x, [from.x, to.x]), y: part(frame.y, [from.y, isYFitted ? from.y : to.y]) };
  }

  /** @param {PointerEvent} event */
  #drag(event) {
    if (!this.#press) return;
    const [{ from, frame, grip, pans }, to] = [this.#press, this.#pointer(event)];
    this.#press.hasMoved ||= Math.hypot(to.x - from.x, to.y - from.y) >= SLIP;
    if (!this.#press.hasMoved) return;
    if (grip) return grip.move(frame.x.value(to.x));
    const window = this.#windowOfDrag(to);
    if (!window) return;
    if (pans) return this.plot.preview(window);
    const [left, right] = window.x.map((value) => frame.x.pixel(value));
    const [top, bottom] = ascending([frame.y.pixel(window.y[0]), frame.y.pixel(window.y[1])]);
    Object.assign(this.#band.style, {
      left: `${left}px`,
      top: `${top}px`,
      width: `${right - left}px`,
      height: `${bottom - top}px`,
    });
    this.#band.hidden = false;
    this.plot.point(null);
  }

  /** @param {PointerEvent} event */
  #end(event) {
    if (!this.#press) return;
    const [{ frame, grip, pans, hasMoved }, to] = [this.#press, this.#pointer(event)];
    const window = this.#windowOfDrag(to);
    this.#letGo();
    if (!hasMoved) this.#spotAt(to)?.act?.();
    else if (grip) grip.drop(frame.x.value(to.x));
    else if (window) this.#zoomTo(window, pans);
  }

  #letGo() {
    this.#press = null;
    this.#band.hidden = true;
  }

  /** @param {WheelEvent} event */
  #wheel(event) {
    const { frame, scene } = this.plot;
    if (!frame || !scene?.onZoom) return;
    event.preventDefault();
    const pointer = this.#pointer(event);
    const factor = 2 ** clamp((event.deltaY * (event.deltaMode ? 30 : 1)) / 300, -1, 1);
    const window =
      Math.abs(event.deltaX) > Math.abs(event.deltaY)
        ? { x: shifted(frame.x, -event.deltaX), y: shifted(frame.y, 0) }
        : { x: zoomed(frame.x, pointer.x, factor), y: zoomed(frame.y, pointer.y, factor) };
    this.plot.preview(window);
    clearTimeout(this.#wheelTimer);
    this.#wheelTimer = setTimeout(() => {
      this.#wheelTimer = 0;
      // The user may have gone to another view since.
      if (this.plot.element.isConnected) this.plot.scene?.onZoom?.(window, true);
    }, REST_MS);
  }
}

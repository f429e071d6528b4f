// The address holds the view, as in #ion?ion=464.2504&runs=control. A browser sends that part to no server.

import { clamp, numberIn } from "./numbers.js";

/** @typedef {[number, number]} Range */
/** @typedef {Record<string, string | number | string[] | null | undefined>} Changes A value that is empty removes. */

/** The settings that stay when the view changes. */
const SHARED = ["runs", "all", "by", "run", "ion", "tolerance", "level"];

/** @type {Map<string, URLSearchParams>} Each view's settings when it was last shown. */
const lastShown = new Map();

/** Has the event "change" whenever the address has changed. */
export const navigation = new EventTarget();

/** Browsers refuse many changes of the history in a short time, so small steps are written when they pause. */
const PAUSE_MS = 250;
/** @type {string | null} */
let unwritten = null;
let writingTimer = 0;

function write() {
  clearTimeout(writingTimer);
  if (unwritten !== null) history.replaceState(null, "", unwritten);
  unwritten = null;
}

addEventListener("click", write, true);
addEventListener("blur", write);
addEventListener("popstate", () => (unwritten = null));
addEventListener("hashchange", () => navigation.dispatchEvent(new Event("change")));

export class Address {
  /** @param {string} view @param {URLSearchParams} settings */
  constructor(view, settings) {
    this.view = view;
    this.settings = settings;
  }

  static current() {
    const [, view, settings] = /^#?([^?]*)\??(.*)$/s.exec(unwritten ?? location.hash) ?? [];
    const address = new Address(view || "study", new URLSearchParams(settings));
    lastShown.set(address.view, address.settings);
    return address;
  }

  /** @param {string} name */
  text(name) {
    return this.settings.get(name) ?? "";
  }

  /** @param {string} name */
  texts(name) {
    return this.settings.getAll(name);
  }

  /** @param {string} name */
  number(name) {
    return numberIn(this.settings.get(name));
  }

  /** @param {string} name @returns {Range | null} */
  range(name) {
    const [from, to] = this.text(name).split("~").map(numberIn);
    return from != null && to != null && from < to ? [from, to] : null;
  }

  /** @param {Changes} changes */
  with(changes) {
    const settings = new URLSearchParams([...this.settings].filter(([name]) => !(name in changes)));
    for (const [name, value] of Object.entries(changes)) {
      for (const item of [value].flat()) if (item != null && item !== "") settings.append(name, String(item));
    }
    return new Address(this.view, settings);
  }

  /** Another view, which has only the shared settings and `changes`. @param {string} view @param {Changes} [changes] */
  of(view, changes = {}) {
    const shared = [...this.settings].filter(([name]) => SHARED.includes(name));
    return new Address(view, new URLSearchParams(shared)).with(changes);
  }

  /** Another view as it was left. @param {string} view */
  backTo(view) {
    const last = lastShown.get(view) ?? new URLSearchParams();
    // A place in one run means nothing in another.
    const isOfOtherRun = ["spectrum", "map"].includes(view) && (last.get("run") ?? "") !== this.text("run");
    const own = isOfOtherRun ? [] : [...last].filter(([name]) => !SHARED.includes(name));
    return new Address(view, new URLSearchParams([...this.of(view).settings, ...own]));
  }

  toString() {
    const settings = this.settings.toString().replaceAll("%7E", "~");
    return `#${this.view}${settings && "?"}${settings}`;
  }

  /** Shows it. A small step, such as one of a wheel, gets no place in the history. @param {boolean} [isSmallStep] */
  go(isSmallStep = false) {
    if (isSmallStep || this.toString() === Address.current().toString()) {
      unwritten = this.toString();
      clearTimeout(writingTimer);
      writingTimer = setTimeout(write, PAUSE_MS);
    } else {
      write();
      history.pushState(null, "", this.toString());
    }
    navigation.dispatchEvent(new Event("change"));
  }
}

/** Changes settings of the view that is shown. @param {Changes} changes @param {boolean} [isSmallStep] */
export function change(changes, isSmallStep = false) {
  Address.current().with(changes).go(isSmallStep);
}

/** As a setting, with no more digits than a screen can tell. @param {Range | null} range */
export function rangeText(range) {
  if (!range) return null;
  const decimals = clamp(Math.ceil(4 - Math.log10(range[1] - range[0])), 0, 12);
  return range.map((end) => Number(end.toFixed(decimals))).join("~");
}

/**
 * What a plot calls when it is zoomed, to keep that in the address.
 * @param {string} ofX The setting for its x.
 * @param {string} [ofY] That for its y, if that is zoomed too.
 * @returns {(window: {x: Range, y: Range} | null, isSmallStep: boolean) => void}
 */
export function zoomInto(ofX, ofY) {
  return (window, isSmallStep) => {
    const changes = { [ofX]: rangeText(window?.x ?? null) };
    if (ofY) changes[ofY] = rangeText(window?.y ?? null);
    change(changes, isSmallStep);
  };
}

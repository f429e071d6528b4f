// Buttons and fields. A field is tied to a setting of the address: it changes that, and shows that.

import { change } from "../core/address.js";
import { fill, html } from "../core/dom.js";

/** @import { Address, Changes } from "../core/address.js" */
/** @import { Attributes } from "../core/dom.js" */

/** @param {string} label @param {(button: HTMLButtonElement) => unknown} act @param {Attributes} [attributes] */
export function button(label, act, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", () => act(element));
  return element;
}

/**
 * A button that asks for a file.
 * @param {string} label
 * @param {(file: File) => unknown} take
 * @param {Attributes} [attributes]
 */
export function fileButton(label, take, attributes = {}) {
  const input = html("input", { type: "file", hidden: true, "aria-label": label });
  input.addEventListener("change", () => {
    const file = input.files?.[0];
    input.value = "";
    if (file) take(file);
  });
  return html(
    "span",
    {},
    button(label, () => input.click(), attributes),
    input,
  );
}

/** @param {string} label @param {HTMLElement} control */
export function labelled(label, control) {
  control.setAttribute("aria-label", label);
  return html("label", { class: "field" }, html("span", {}, label), control);
}

/**
 * @typedef {object} FieldOptions
 * @property {string} [usual] What it shows while the address has nothing.
 * @property {Changes} [resets] Settings that a new value makes meaningless.
 */

export class TextField {
  /** @param {string} label @param {string} setting @param {FieldOptions & {hint?: string, size?: number}} [options] */
  constructor(label, setting, { usual = "", resets = {}, hint, size = 10 } = {}) {
    this.input = html("input", { type: "text", size, placeholder: hint, spellcheck: "false", autocomplete: "off" });
    this.element = labelled(label, this.input);
    this.setting = setting;
    this.usual = usual;
    this.shown = "";
    const apply = () => change({ ...resets, [setting]: this.input.value.trim() });
    this.input.addEventListener("change", () => this.input.value.trim() !== this.shown && apply());
    this.input.addEventListener("keydown", (event) => {
      if (event.key === "Enter") apply();
      if (event.key === "Escape") this.input.blur();
    });
  }

  /** Gives its value. What the user is typing stays. @param {Address} address */
  show(address) {
    const value = address.text(this.setting) || this.usual;
    if (value !== this.shown || document.activeElement !== this.input) this.input.value = value;
    this.shown = value;
    return value;
  }
}

/** A longer list has all its options only while it is in use, since a browser styles each of them with its view. */
const MOST_RESTING_OPTIONS = 300;

export class Choice {
  /** @type {Map<string, string>} By their values. */
  #labels = new Map();
  #isByPointer = false;
  select = html("select");

  /**
   * @param {string} label
   * @param {string} setting
   * @param {[string, string][]} choices Values and their labels.
   * @param {{usual?: string, resets?: Changes | (() => Changes)}} [options]
   */
  constructor(label, setting, choices, { usual, resets = {} } = {}) {
    const { select } = this;
    this.element = labelled(label, select);
    this.setting = setting;
    this.usual = usual;
    this.offer(choices);
    for (const kind of ["focus", "blur"]) select.addEventListener(kind, () => this.#list(select.value));
    select.addEventListener("pointerdown", () => (this.#isByPointer = true));
    select.addEventListener("keydown", () => (this.#isByPointer = false));
    select.addEventListener("change", () => {
      // The arrows are then the view's again.
      if (this.#isByPointer) select.blur();
      change({ ...(typeof resets === "function" ? resets() : resets), [setting]: select.value });
    });
  }

  /** @param {[string, string][]} choices */
  offer(choices) {
    this.#labels = new Map(choices);
  }

  /** @param {string} chosen */
  #list(chosen) {
    const { select } = this;
    const isWhole = this.#labels.size <= MOST_RESTING_OPTIONS || document.activeElement === select;
    const values = isWhole ? [...this.#labels.keys()] : [chosen];
    // Making them again would close a list that is open.
    if (values.length !== select.length || values.some((value, at) => value !== select.options[at].value)) {
      fill(
        select,
        values.map((value) => html("option", { value }, this.#labels.get(value))),
      );
    }
    select.value = chosen;
  }

  /**
   * Gives its value: that of the address if it is offered, or else the usual one, or the first.
   * @param {Address} address
   */
  show(address, usual = this.usual) {
    const [first = ""] = this.#labels.keys();
    const value =
      [address.settings.get(this.setting), usual].find((own) => own != null && this.#labels.has(own)) ?? first;
    this.#list(value);
    return value;
  }
}

/** Values that are their own labels. @param {string[]} values @returns {[string, string][]} */
export function plain(values) {
  return values.map((value) => [value, value]);
}

/**
 * A list of terms with their values.
 * @param {[string, Node | string | null][]} entries Those without a value are left out.
 */
export function facts(entries) {
  const list = html("dl", { class: "facts" });
  for (const [term, value] of entries) if (value) list.append(html("dt", {}, term), html("dd", {}, value));
  return list;
}

// The text of a query, with its parameters, and with the place of an error marked.

import { fill, html } from "../core/dom.js";
import { labelled } from "../ui/controls.js";
import { placeOfFault, withoutComments } from "./faults.js";

export class TextArea {
  input = html("textarea", { spellcheck: "false", autocomplete: "off", "aria-label": "Query text" });
  /** It lies behind the input and has the same text, since an input cannot mark a part of its own. */
  #backdrop = html("pre", { "aria-hidden": "true" });
  #fault = html("pre", { class: "failure fault", role: "alert", hidden: true });
  #parameters = html("div", { class: "bar", hidden: true });
  /** @type {Map<string, string>} */
  #values = new Map();
  element = html(
    "div",
    { class: "text" },
    html("div", { class: "layers" }, this.#backdrop, this.input),
    this.#parameters,
    this.#fault,
  );

  /** @param {() => void} run */
  constructor(run) {
    this.input.addEventListener("input", () => this.#edited());
    this.input.addEventListener("scroll", () => (this.#backdrop.scrollTop = this.input.scrollTop));
    this.element.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || (event.target === this.input && !event.ctrlKey && !event.metaKey)) return;
      event.preventDefault();
      run();
    });
  }

  /** @param {string} text @param {string[]} parameters Each as name=value. */
  set(text, parameters) {
    if (this.input.value !== text) this.input.value = text;
    this.#values = new Map(parameters.map((pair) => [pair.split("=")[0], pair.slice(pair.indexOf("=") + 1)]));
    this.#edited();
  }

  /** @param {string} text */
  insert(text) {
    this.input.focus();
    this.input.setRangeText(text, this.input.selectionStart, this.input.selectionEnd, "end");
    this.#edited();
  }

  get #names() {
    return [...new Set(Array.from(withoutComments(this.input.value).matchAll(/\$([a-z_]\w*)/gi), (match) => match[1]))];
  }

  /** Each as name=value. */
  get parameters() {
    return this.#names.filter((name) => this.#values.get(name)).map((name) => `${name}=${this.#values.get(name)}`);
  }

  #edited() {
    fill(this.#backdrop, []);
    const fields = this.#names.map((name) => {
      const input = html("input", { type: "text", size: 9, value: this.#values.get(name) });
      input.addEventListener("input", () => this.#values.set(name, input.value));
      return labelled(`$${name}`, input);
    });
    this.#parameters.hidden = !fields.length;
    fill(this.#parameters, fields);
  }

  /** @param {string | null} message */
  showFault(message) {
    const text = this.input.value;
    const place = message && placeOfFault(message, text);
    this.#fault.hidden = !message;
    this.#fault.textContent = message;
    if (!place) return fill(this.#backdrop, []);
    const mark = html("mark", {}, text.slice(place.start, place.end) || " ");
    fill(this.#backdrop, [text.slice(0, place.start), mark, `${text.slice(place.end)}\n`]);
    this.input.setSelectionRange(place.start, place.start);
    this.input.scrollTop = Math.max(mark.offsetTop - this.input.clientHeight / 2, 0);
    this.#backdrop.scrollTop = this.input.scrollTop;
  }
}

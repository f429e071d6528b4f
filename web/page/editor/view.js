// SQL and MassQL by hand.

import { change } from "../core/address.js";
import { fill, html } from "../core/dom.js";
import { sql } from "../core/sql.js";
import { button, fileButton, labelled } from "../ui/controls.js";
import { attachTable, files, tables } from "./attachments.js";
import { Catalog } from "./catalog.js";
import { Result } from "./result.js";
import { TextArea } from "./text-area.js";

/** @import { Address } from "../core/address.js" */
/** @import { Query } from "../core/sql.js" */
/** @import { Study } from "../study/study.js" */

const HINTS = {
  sql: "SELECT run, count(*) AS spectra FROM spectra GROUP BY run",
  massql: "QUERY scaninfo(MS2DATA) WHERE MS2PROD=136.076",
};

/** @param {Address} address @returns {Query | null} */
function queryIn(address) {
  const text = address.text("text");
  if (!text.trim()) return null;
  if (address.text("language") === "massql") return { sql: sql`SELECT * FROM massql(${text})`.text };
  const params = address.texts("param").map((pair) => {
    const value = pair.slice(pair.indexOf("=") + 1);
    // As with --param, a name such as 007 stays text.
    return [pair.split("=")[0], /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i.test(value) ? Number(value) : value];
  });
  return {
    sql: text,
    params: Object.fromEntries(params),
    files: [...files.values()],
    tables: Object.fromEntries(tables),
  };
}

export class EditorView {
  #text = new TextArea(() => this.#run());
  #language = html("select", {}, new Option("SQL", "sql"), new Option("MassQL", "massql"));
  #attached = html("span", { class: "fields" });
  #result = new Result();
  /** The settings that the text was last set from. What is typed stays until those change. */
  #shown = "";

  /** @param {Study} study */
  constructor(study) {
    this.catalog = new Catalog(
      study.tables,
      (text) => this.#text.insert(text),
      (settings) => {
        this.#shown = "";
        change(settings);
      },
    );
    this.#language.addEventListener("change", () => this.#showHint());
    for (const panel of [this.#result.rows, this.#result.plot]) {
      panel.onFailure = (message) => {
        panel.say("The query has failed.");
        this.#text.showFault(message);
      };
    }
    const runButton = button("Run", () => this.#run(), { class: "primary", title: "Run (Ctrl+Enter)" });
    const adder = fileButton("Add a table", (file) => this.drop(file), {
      title: "A file of yours, as a table of its name",
    });
    const bar = html("div", { class: "bar" }, runButton, labelled("Language", this.#language), adder, this.#attached);
    const work = html(
      "div",
      { class: "stack" },
      html("div", { class: "card" }, this.#text.element, bar),
      this.#result.element,
    );
    this.element = html("div", { class: "view editor" }, html("div", { class: "panels" }, this.catalog.element, work));
  }

  #run() {
    const text = this.#text.input.value;
    // No SQL begins so.
    if (/^(\s*#.*\n)*\s*QUERY\b/i.test(text)) this.#language.value = "massql";
    if (/^\s*(SELECT|WITH)\b/i.test(text)) this.#language.value = "sql";
    this.#result.rows.forget();
    this.#result.plot.forget();
    change({ text, language: this.#language.value === "massql" ? "massql" : null, param: this.#text.parameters });
  }

  /** @param {File} file */
  drop(file) {
    attachTable(file);
    this.#showAttached();
  }

  #showHint() {
    this.#text.input.placeholder = this.#language.value === "massql" ? HINTS.massql : HINTS.sql;
  }

  #showAttached() {
    const entries = [files, tables].flatMap((kind) =>
      [...kind.keys()].map((name) => {
        const remove = () => {
          kind.delete(name);
          this.#showAttached();
        };
        return button(`${name} ×`, remove, { title: "It goes with each query. Click to remove it" });
      }),
    );
    fill(this.#attached, entries);
  }

  /** @param {Address} address */
  show(address) {
    const settings = JSON.stringify([address.text("text"), address.text("language"), address.texts("param")]);
    if (settings !== this.#shown) {
      this.#shown = settings;
      this.#language.value = address.text("language") === "massql" ? "massql" : "sql";
      this.#text.set(address.text("text"), address.texts("param"));
      this.#text.input.focus();
    }
    this.#text.showFault(null);
    this.#showHint();
    this.#showAttached();
    this.catalog.load();
    this.#result.show(queryIn(address), address);
  }
}

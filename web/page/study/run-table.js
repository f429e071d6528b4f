// The runs with their columns, to search, sort and select.

import { change } from "../core/address.js";
import { html } from "../core/dom.js";
import { compare, counted } from "../core/numbers.js";
import { button } from "../ui/controls.js";
import { Grid, widthFor } from "../ui/grid.js";
import { Panel } from "../ui/panel.js";

/** @import { Address } from "../core/address.js" */
/** @import { Colouring } from "./colouring.js" */
/** @import { Study } from "./study.js" */

export class RunTable {
  #grid = new Grid("Runs");
  #search = html("input", {
    type: "search",
    size: 18,
    placeholder: "Search any column",
    "aria-label": "Search",
    autocomplete: "off",
  });
  #selectButton = button("Select all", () => this.#select(new Set(this.#listed)));
  /** @type {string[]} The runs that the search leaves, as they are sorted. */
  #listed = [];
  /** @type {Set<string>} */
  #selected = new Set();
  /** The run that a click with Shift selects from. */
  #anchor = "";
  panel = new Panel("runs", "Runs", this.#grid.element);

  /** @param {Study} study */
  constructor(study) {
    this.study = study;
    const hasValues = (/** @type {string} */ column) => study.runs.some((run) => study.valueOf(run, column) !== null);
    this.columns = ["run", ...study.sheetColumns, ...["instrument", "acquired", "size_bytes"].filter(hasValues)];
    this.searched = study.runs.map((run) =>
      this.columns
        .slice(0, -1)
        .map((column) => this.#text(run, column))
        .join("\n")
        .toLowerCase(),
    );
    this.#search.addEventListener("input", () => change({ find: this.#search.value }, true));
    const none = button("Select none", () => this.#select(new Set()));
    this.panel.element.firstChild?.after(html("div", { class: "bar" }, this.#search, this.#selectButton, none));
    this.panel.offer(study.query);
    this.panel.warn(study.warnings);
  }

  /** @param {string} run @param {string} column */
  #text(run, column) {
    const value = this.study.valueOf(run, column);
    return column === "size_bytes" && value !== null ? `${(Number(value) / 1e6).toFixed(1)} MB` : String(value ?? "");
  }

  /** @param {Set<string>} runs */
  #select(runs) {
    change({ ...this.study.selecting(runs), run: null });
  }

  /** @param {Address} address @param {Colouring} colouring */
  show(address, colouring) {
    const { study } = this;
    const [find, sort, isDescending] = [
      address.text("find"),
      address.text("sort") || "run",
      address.text("order") === "down",
    ];
    if (this.#search.value !== find) this.#search.value = find;
    const words = find.toLowerCase().split(/\s+/);
    this.#listed = study.runs.filter((_, at) => words.every((word) => this.searched[at].includes(word)));
    if (sort !== "run") this.#listed.sort((a, b) => compare(study.valueOf(a, sort), study.valueOf(b, sort)));
    if (isDescending) this.#listed.reverse();
    this.#selected = new Set(study.selection(address));

    const count = counted(study.runs.length, "run");
    this.panel.setTitle("Runs", find ? `${this.#listed.length.toLocaleString("en")} of ${count}` : count);
    this.panel.say(this.#listed.length ? null : `No run has “${find}”.`);
    this.#selectButton.textContent = find ? "Select these" : "Select all";
    this.#grid.show({
      columns: this.columns.map((column, at) => {
        const title = column === "size_bytes" ? "size" : column;
        const first = study.runs.slice(0, 300);
        return {
          title: column === sort ? `${title} ${isDescending ? "↓" : "↑"}` : title,
          width:
            widthFor(
              title,
              first.map((run) => this.#text(run, column)),
              420,
            ) + (at === 0 ? 44 : 0),
          isNumber: first.some((run) => typeof study.valueOf(run, column) === "number"),
        };
      }),
      rows: this.#listed.length,
      isSelected: (row) => this.#selected.has(this.#listed[row]),
      fillCell: (row, at, cell) => {
        const run = this.#listed[row];
        if (at === 0) cell.append(...this.#marks(run, colouring));
        cell.append((cell.title = this.#text(run, this.columns[at])));
      },
      onHeader: (at) =>
        change({ sort: this.columns[at], order: this.columns[at] === sort && !isDescending ? "down" : null }, true),
      onPick: (row, _, event) => this.#pick(row, event.shiftKey),
    });
  }

  /** @param {string} run @param {Colouring} colouring */
  #marks(run, colouring) {
    const swatch = html("span", { class: "swatch" });
    if (this.#selected.has(run)) swatch.style.background = colouring.penOf(run).colour;
    return [
      html("input", { type: "checkbox", checked: this.#selected.has(run), tabindex: -1, "aria-label": run }),
      swatch,
    ];
  }

  /** @param {number} row @param {boolean} isRange */
  #pick(row, isRange) {
    const [selected, run] = [new Set(this.#selected), this.#listed[row]];
    const from = isRange && this.#listed.includes(this.#anchor) ? this.#listed.indexOf(this.#anchor) : row;
    const isAdded = !selected.has(run);
    for (const own of this.#listed.slice(Math.min(from, row), Math.max(from, row) + 1)) {
      if (isAdded) selected.add(own);
      else selected.delete(own);
    }
    this.#anchor = run;
    this.#select(selected);
  }
}

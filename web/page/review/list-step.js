// The first step of a review: how the list was read, and the options that it is measured with.

import { Address, change } from "../core/address.js";
import { html } from "../core/dom.js";
import { counted } from "../core/numbers.js";
import { USUAL_TOLERANCE } from "../core/tolerance.js";
import { button, Choice, labelled, TextField } from "../ui/controls.js";
import { Grid, textContent } from "../ui/grid.js";
import { Panel } from "../ui/panel.js";

/** @import { Row } from "../core/sql.js" */
/** @import { Study } from "../study/study.js" */
/** @import { Question } from "./question.js" */

/** More would not fit into a page's memory. */
const MOST_PEAKS = 300_000;

/** @param {unknown} value */
const cellText = (value) => String(typeof value === "number" ? Number(value.toFixed(5)) : (value ?? ""));

export class ListStep {
  #fields = [
    new TextField("Tolerance", "match", { usual: USUAL_TOLERANCE, size: 7 }),
    new TextField("Time window (± min)", "window", { hint: "2", size: 3 }),
    new Choice("Level", "ms", [
      ["", "MS1 or SRM"],
      ["2", "MS2 (DIA, PRM)"],
    ]),
    new Choice("Times in", "unit", [
      ["", "the list's unit"],
      ["min", "minutes"],
      ["s", "seconds"],
    ]),
    new TextField("Adduct", "adduct", { hint: "[M+H]+", size: 8 }),
    new TextField("Columns", "columns", { hint: "mz=Mass; time=RT", size: 18 }),
  ];
  #runs = html("select");
  #start = button("Measure the peaks", () => change({ step: "peaks" }), { class: "primary" });
  #size = html("span", { class: "remark", role: "status" });
  #columnGrid = new Grid("How the columns were read");
  #targetGrid = new Grid("Targets");
  columns = new Panel("list-columns", "Columns", this.#columnGrid.element);
  targets = new Panel("list-targets", "Targets", this.#targetGrid.element);
  element = html(
    "div",
    { class: "step list" },
    html(
      "div",
      { class: "bar" },
      ...this.#fields.map((field) => field.element),
      labelled("Runs", this.#runs),
      this.#start,
      this.#size,
    ),

    html("div", { class: "panels" }, this.columns.element, this.targets.element),
  );

  /** @param {Study} study */
  constructor(study) {
    this.study = study;
    // The runs are written down, so that a later change of the selection does not change the table.
    this.#runs.addEventListener("change", () =>
      change({ only: this.#runs.value === "all" ? null : study.selection(Address.current()) }),
    );
  }

  /** @param {Address} address */
  showFields(address) {
    const [only, selection] = [address.texts("only"), this.study.selection(address)];
    const isSelection = only.join("\n") === selection.join("\n");
    for (const field of this.#fields) field.show(address);
    this.#runs.replaceChildren(new Option(`all ${this.study.runs.length.toLocaleString("en")}`, "all"));
    if (only.length && !isSelection) this.#runs.add(new Option(`the ${only.length} that were selected`, "earlier"));
    if (selection.length && selection.length < this.study.runs.length) {
      this.#runs.add(new Option(`the ${selection.length} selected`, "selected"));
    }
    this.#runs.selectedIndex = only.length && this.#runs.length > 1 ? 1 : 0;
  }

  /** @param {string} failure */
  showFailure(failure) {
    this.columns.clear("");
    this.targets.clear(failure, true);
    this.#start.disabled = true;
    this.#size.textContent = "";
  }

  /** @param {Question} question */
  async show(question) {
    const [columns, targets] = await Promise.all([
      this.columns.ask(question.columnsQuery),
      this.targets.ask(question.targetsQuery),
    ]);
    if (this.targets.hasFailed) {
      // The other panel has the same message.
      this.columns.clear("");
      [this.#start.disabled, this.#size.textContent] = [true, ""];
    }
    if (!columns || !targets) return;
    this.columns.warn([]);
    this.columns.setTitle(
      "Columns",
      columns[0]?.program ? `as ${columns[0].program} writes them` : "by their usual meanings",
    );
    this.#columnGrid.show(
      textContent(
        ["header", "read as", "unit"],
        columns.map((row) => [row.header, row.role ?? "ignored", row.unit ?? ""]),
        150,
      ),
    );
    this.#showTargets(targets);

    const runs = question.runs.length || this.study.runs.length;
    const isTooLarge = targets.length * runs > MOST_PEAKS;
    const advice = isTooLarge ? `. A page holds ${counted(MOST_PEAKS, "peak")}, so select fewer runs under Study.` : "";
    this.#size.textContent = `${counted(targets.length, "target")} in ${counted(runs, "run")}${advice}`;
    this.#start.disabled = isTooLarge || !targets.length;
    if (!this.element.contains(document.activeElement)) this.#start.focus();
  }

  /** @param {Row[]} targets */
  #showTargets(targets) {
    const header = Object.keys(targets[0] ?? {}).filter((name) => targets.some((row) => row[name] !== null));
    this.targets.setTitle(counted(targets.length, "target"), "times in minutes");
    this.targets.say(targets.length ? null : "The list has no targets.");
    this.#targetGrid.show(
      textContent(
        header,
        targets.map((row) => header.map((name) => cellText(row[name]))),
      ),
    );
  }
}

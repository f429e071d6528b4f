// A table of areas that follows its corrections. The corrected rows are measured at once, by themselves. The whole
// table is asked for a little later, for the ratios and flags that they change in other rows.

import { messageOf, rowsOf } from "../core/server.js";
import { hasFlag } from "./areas.js";
import { keyOf, overrules } from "./corrections.js";
import { ALL_COLUMNS, RELATIONS } from "./question.js";

/** @import { Study } from "../study/study.js" */
/** @import { Areas, Cell } from "./areas.js" */
/** @import { Corrections, Edit } from "./corrections.js" */
/** @import { Question } from "./question.js" */

const PAUSE_MS = 700;
const DOUBTS = ["ambiguous", "off_time", "cut_off", "shared", "not_found"];

export class Review {
  /** Whether every figure is that of the corrections as they are. */
  isSettled = true;
  /** Why they are not, if a query has failed. */
  failure = "";
  onChange = () => {};
  /** @type {Set<Cell>} */
  #stale = new Set();
  #stop = new AbortController();

  /**
   * @param {Study} study
   * @param {Question} question
   * @param {Areas} areas With these corrections.
   * @param {Corrections} corrections
   */
  constructor(study, question, areas, corrections) {
    this.study = study;
    this.question = question;
    this.areas = areas;
    this.corrections = corrections;
    corrections.onChange = (keys) => this.#follow(keys);
  }

  close() {
    this.#stop.abort();
    this.corrections.onChange = () => {};
  }

  /** @param {Cell} cell */
  verdictOn(cell) {
    return this.corrections.of(cell.key);
  }

  /** Whether it is flagged and nobody has judged it. @param {Cell} cell */
  isDoubtful(cell) {
    return cell.figures.flags !== null && this.verdictOn(cell) === null && DOUBTS.some((flag) => hasFlag(cell, flag));
  }

  /** The keys of its cells that have a verdict. */
  get judged() {
    return [...this.corrections.verdicts.keys()].filter((key) => this.areas.byKey.has(key));
  }

  get boundsFile() {
    return this.corrections.file(this.judged);
  }

  /** Makes the rows of a user's file corrections, in one step. Gives how many, and the warnings. @param {File} file */
  async adopt(file) {
    /** @type {string[]} */
    const warnings = [];
    /** @type {Edit} */
    const edit = new Map();
    for (const row of await rowsOf(this.question.correctedBy(file), { onWarnings: (all) => warnings.push(...all) })) {
      const key = keyOf(row, this.study);
      if (row.start_time !== null) edit.set(key, [row.start_time, row.end_time]);
      else if (row.flags.includes("not_found")) edit.set(key, "absent");
    }
    this.corrections.make(edit);
    return { count: edit.size, warnings: warnings.filter((warning) => warning.includes("bounds")) };
  }

  /** @param {string[]} keys */
  #follow(keys) {
    let changesFigures = false;
    for (const cell of keys.flatMap((key) => this.areas.byKey.get(key) ?? [])) {
      const isAutomatic = !cell.isStale && !hasFlag(cell, "manual");
      if (isAutomatic && !overrules(this.verdictOn(cell))) continue;
      changesFigures = true;
      if (isAutomatic) cell.automatic = cell.figures;
      const restored = overrules(this.verdictOn(cell)) ? null : cell.automatic;
      this.#setStale(cell, restored === null);
      cell.figures = restored ?? cell.figures;
    }
    if (changesFigures) this.measure();
    else this.onChange();
  }

  /** @param {Cell} cell @param {boolean} isStale */
  #setStale(cell, isStale) {
    cell.isStale = isStale;
    if (isStale) this.#stale.add(cell);
    else this.#stale.delete(cell);
  }

  async measure() {
    this.#stop.abort();
    const { signal } = (this.#stop = new AbortController());
    [this.isSettled, this.failure] = [false, ""];
    this.onChange();
    try {
      await this.#measureCorrected(signal);
      this.onChange();
      if (!this.#stale.size && !this.areas.hasRatios) await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
      await this.#measureAll(signal);
      this.isSettled = true;
    } catch (error) {
      if (signal.aborted) return;
      this.failure = messageOf(error);
    }
    this.onChange();
  }

  /** @param {AbortSignal} signal */
  async #measureCorrected(signal) {
    const cells = [...this.#stale].filter((cell) => overrules(this.verdictOn(cell)));
    const bounds = this.corrections.file(cells.map((cell) => cell.key));
    if (!bounds) return;
    const [names, runs] = [new Set(cells.map((cell) => cell.target.name)), new Set(cells.map((cell) => cell.run))];
    const rows = await rowsOf(this.question.corrected([...names], [...runs], bounds), { signal });
    signal.throwIfAborted();
    const byTrace = Map.groupBy(rows, (row) => keyOf(row, this.study));
    for (const cell of cells) {
      // Rows of a list that differ only in such as their tolerances cannot be told apart here, and wait for the whole table.
      const [row, ...others] = byTrace.get(cell.key) ?? [];
      if (!row || others.length) continue;
      cell.figures = { ...cell.figures, ...row };
      this.#setStale(cell, false);
    }
  }

  /** @param {AbortSignal} signal */
  async #measureAll(signal) {
    const rows = await rowsOf(this.question.areas(this.#stale.size ? ALL_COLUMNS : RELATIONS, this.boundsFile), {
      signal,
    });
    signal.throwIfAborted();
    for (const row of rows) {
      const cell = this.areas.cellOf(row);
      if (!cell) continue;
      Object.assign(cell.figures, row);
      this.#setStale(cell, false);
    }
    this.areas.hasRatios ||= rows.some((row) => row.ratio !== null);
  }
}

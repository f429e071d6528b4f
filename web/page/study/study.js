// What the page knows of the study, and which of its runs the address selects.

/** @import { Address, Changes } from "../core/address.js" */
/** @import { Query, Row } from "../core/sql.js" */

/** A small study is selected whole at first. Of a larger one, a run for each colour is. */
const SMALL_STUDY = 12;
const FIRST_RUNS = 7;

export class Study {
  /** @type {string[]} The tables that the server was given. */
  tables = [];
  /** @type {string[]} Those of the sample sheet, but for `run`. */
  sheetColumns = [];
  /** @type {Set<string>} */
  srmRuns = new Set();
  /** @type {Set<string>} */
  imagingRuns = new Set();
  hasMobility = false;
  /** @type {string[]} */
  warnings = [];

  /** @param {Map<string, Row>} rows By their runs, in order. @param {Query} query That which gave them. */
  constructor(rows, query) {
    this.rows = rows;
    this.runs = [...rows.keys()];
    this.query = query;
  }

  /** Those that runs can be coloured by. */
  get columns() {
    return [...this.sheetColumns, "instrument"];
  }

  /** @param {string} run @param {string} column @returns {string | number | null} */
  valueOf(run, column) {
    const value = this.rows.get(run)?.[column] ?? null;
    return typeof value === "boolean" || (value && typeof value === "object") ? JSON.stringify(value) : value;
  }

  /** What tells a run from one of its name in another study. @param {string} run */
  stampOf(run) {
    return String(this.valueOf(run, "acquired") ?? this.valueOf(run, "size_bytes"));
  }

  /** @param {Address} address */
  selection(address) {
    if (address.text("all")) return address.text("all") === "yes" ? this.runs : [];
    const named = new Set(address.texts("runs"));
    if (named.size) return this.runs.filter((run) => named.has(run));
    return this.runs.length <= SMALL_STUDY ? this.runs : this.runs.slice(0, FIRST_RUNS);
  }

  /** The settings that select `runs`. @param {Set<string>} runs @returns {Changes} */
  selecting(runs) {
    if (runs.size === this.runs.length || runs.size === 0) return { all: runs.size ? "yes" : "no", runs: null };
    return { all: null, runs: [...runs] };
  }

  /** Whether they have pixels in place of times. @param {string[]} runs */
  areImages(runs) {
    return runs.length > 0 && runs.every((run) => this.imagingRuns.has(run));
  }

  /** The one run of a view that shows one. @param {Address} address */
  focus(address) {
    return address.text("run") || (this.selection(address)[0] ?? this.runs[0]);
  }
}

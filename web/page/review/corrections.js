// What the user has said of the peaks of one list. It is kept in this browser, and can be undone.

import { csvOf } from "../core/csv.js";
import { store, stored } from "../core/storage.js";
import { BOUNDS_FILE } from "./list-file.js";

/** @import { Range } from "../core/address.js" */
/** @import { Row } from "../core/sql.js" */
/** @import { Study } from "../study/study.js" */
/** @typedef {Range | "absent" | "accepted"} Verdict Bounds, no peak, or a peak that was seen and is right as it is. */
/** @typedef {Map<string, Verdict | null>} Edit By keys. Null takes a verdict back. */

/** The columns of a file of bounds that name a trace. */
const OF_TRACE = ["run", "name", "mz", "expected_time", "channel"];

const HEADER = [...OF_TRACE, "start_time", "end_time", "absent"];

/** Whether it is one that a review has written. @param {File} file */
export async function isFileOfBounds(file) {
  return (await file.slice(0, 200).text()).startsWith(HEADER.join());
}

/** What a verdict is on: the trace of a row of quantify, in this study. @param {Row} row @param {Study} study */
export function keyOf(row, study) {
  return JSON.stringify([study.stampOf(row.run), ...OF_TRACE.map((column) => row[column] ?? "")]);
}

/** Whether it changes figures. @param {Verdict | null} verdict */
export function overrules(verdict) {
  return verdict !== null && verdict !== "accepted";
}

export class Corrections {
  /** @type {Edit[]} Each takes one step back. */
  #undoing = [];
  /** @type {Edit[]} */
  #redoing = [];
  /** False once the browser has refused to keep them. */
  areKept = true;
  /** @type {(keys: string[]) => void} */
  onChange = () => {};

  /** @param {string} listId */
  constructor(listId) {
    this.listId = listId;
    this.name = `corrections ${listId}`;
    this.verdicts = this.#read();
  }

  /** @returns {Map<string, Verdict>} */
  #read() {
    return new Map(JSON.parse(stored(this.name) ?? "[]"));
  }

  /** Takes over what another tab has done. */
  readAgain() {
    const before = this.verdicts;
    this.verdicts = this.#read();
    const keys = new Set([...before.keys(), ...this.verdicts.keys()]);
    this.onChange([...keys].filter((key) => String(before.get(key)) !== String(this.verdicts.get(key))));
  }

  /** @param {string} key */
  of(key) {
    return this.verdicts.get(key) ?? null;
  }

  /**
   * The keys that are of `runs`, and not of their namesakes in another study.
   * @param {string[]} runs
   * @param {Study} study
   */
  keysIn(runs, study) {
    const stamps = new Map(runs.map((run) => [run, study.stampOf(run)]));
    return [...this.verdicts.keys()].filter((key) => {
      const [stamp, run] = JSON.parse(key);
      return stamps.get(run) === stamp;
    });
  }

  get canUndo() {
    return this.#undoing.length > 0;
  }

  get canRedo() {
    return this.#redoing.length > 0;
  }

  /** @param {Edit} edit */
  make(edit) {
    const news = new Map([...edit].filter(([key, verdict]) => String(verdict) !== String(this.of(key))));
    if (!news.size) return;
    this.#redoing = [];
    this.#apply(news, this.#undoing);
  }

  /** Gives the keys that it has changed. */
  undo() {
    return this.#apply(this.#undoing.pop(), this.#redoing);
  }

  redo() {
    return this.#apply(this.#redoing.pop(), this.#undoing);
  }

  /** @param {Edit | undefined} edit @param {Edit[]} reversals Gets what takes the edit back. */
  #apply(edit, reversals) {
    if (!edit) return [];
    const keys = [...edit.keys()];
    reversals.push(new Map(keys.map((key) => [key, this.of(key)])));
    for (const [key, verdict] of edit) {
      if (verdict === null) this.verdicts.delete(key);
      else this.verdicts.set(key, verdict);
    }
    this.areKept = store(this.name, JSON.stringify([...this.verdicts]));
    this.onChange(keys);
    return keys;
  }

  /**
   * Those of `keys` that change figures, as the file for --bounds. Null if there is none.
   * @param {Iterable<string>} keys
   */
  file(keys) {
    const rows = [...new Set(keys)]
      .filter((key) => overrules(this.of(key)))
      .sort()
      .map((key) => {
        const verdict = this.of(key);
        return [...JSON.parse(key).slice(1), ...(Array.isArray(verdict) ? [...verdict, ""] : ["", "", "true"])];
      });
    const text = csvOf([HEADER, ...rows]);
    return rows.length ? new File([text], BOUNDS_FILE, { type: "text/csv" }) : null;
  }
}

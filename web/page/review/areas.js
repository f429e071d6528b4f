// The rows of quantify as a table of targets by runs.

import { keyOf } from "./corrections.js";

/** @import { Row } from "../core/sql.js" */
/** @import { Study } from "../study/study.js" */

/**
 * @typedef {object} Figures
 * @property {number | null} apex_time
 * @property {number} height
 * @property {number} area
 * @property {number | null} start_time
 * @property {number | null} end_time
 * @property {number | null} net_area
 * @property {number | null} signal_to_noise
 * @property {number | null} ratio
 * @property {number[] | null} baseline_points
 * @property {string | null} flags
 */

/**
 * One target in one run.
 * @typedef {object} Cell
 * @property {Target} target
 * @property {string} run
 * @property {number} mz That of its trace: the product's or the precursor's, as the run has it.
 * @property {string} channel
 * @property {number | null} expectedTime
 * @property {number} group
 * @property {string} key That of its verdict.
 * @property {Figures} figures
 * @property {Figures | null} automatic Those without a correction, if they were seen.
 * @property {boolean} isStale Whether its figures are older than its verdict.
 */

/** @typedef {{place: number, name: string, label: string, cells: Map<string, Cell>}} Target */

/** @param {Cell} cell @param {string} flag */
export function hasFlag(cell, flag) {
  return cell.figures.flags?.includes(flag) ?? false;
}

/** @param {Row} row */
const idOf = (row) => `${row.target_index} ${row.run}\n${row.channel}`;

export class Areas {
  /** @type {Target[]} In the order of the list. One that a run has in several channels comes once for each. */
  targets = [];
  /** @type {Map<string, Cell[]>} */
  byKey = new Map();
  /** @type {Map<string, Cell>} */
  #byId = new Map();

  /** @param {Row[]} rows @param {Study} study */
  constructor(rows, study) {
    const present = new Set(rows.map((row) => String(row.run)));
    this.runs = [...new Set([...study.runs.filter((run) => present.has(run)), ...present])];
    this.hasRatios = rows.some((row) => row.ratio !== null);
    for (const [, own] of [...Map.groupBy(rows, (row) => row.target_index)].sort((a, b) => a[0] - b[0])) {
      const hasChannels = new Set(own.map((row) => row.run)).size < own.length;
      for (const [channel, ofChannel] of Map.groupBy(own, (row) => (hasChannels ? row.channel : ""))) {
        this.#add(ofChannel, channel, study);
      }
    }
    this.#tellApart((cell) => cell.mz.toFixed(2));
    this.#tellApart((cell) => (cell.expectedTime === null ? "" : `${cell.expectedTime.toFixed(2)} min`));
  }

  /** Adds a mark to the labels that are alike, if that makes them differ. @param {(cell: Cell) => string} markOf */
  #tellApart(markOf) {
    for (const namesakes of Map.groupBy(this.targets, (target) => target.label).values()) {
      const marks = namesakes.map((target) => markOf([...target.cells.values()][0]));
      if (new Set(marks).size < 2) continue;
      namesakes.forEach((target, at) => (target.label += marks[at] && ` · ${marks[at]}`));
    }
  }

  /** @param {Row[]} rows @param {string} channel @param {Study} study */
  #add(rows, channel, study) {
    const [{ name }] = rows;
    /** @type {Target} */
    const target = {
      place: this.targets.length,
      name,
      label: channel ? `${name} · ${channel}` : name,
      cells: new Map(),
    };
    this.targets.push(target);
    for (const row of rows) {
      const { run, mz, channel, expected_time: expectedTime, group_index: group } = row;
      const key = keyOf(row, study);
      const cell = {
        target,
        run,
        mz,
        channel,
        expectedTime,
        group,
        key,
        figures: /** @type {Figures} */ (row),
        automatic: null,
        isStale: false,
      };
      target.cells.set(run, cell);
      this.#byId.set(idOf(row), cell);
      this.byKey.set(key, [...(this.byKey.get(key) ?? []), cell]);
    }
  }

  /** Of a row that the same question has given again. @param {Row} row */
  cellOf(row) {
    return this.#byId.get(idOf(row));
  }

  /** The cells of its run that share its peak, itself among them. @param {Cell} cell */
  groupOf(cell) {
    return this.targets
      .flatMap((target) => target.cells.get(cell.run) ?? [])
      .filter((other) => other.group === cell.group);
  }
}

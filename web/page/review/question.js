// The queries of a review.

import { numberIn } from "../core/numbers.js";
import { Failure } from "../core/server.js";
import { named, NOTHING, sql } from "../core/sql.js";
import { Tolerance, USUAL_TOLERANCE } from "../core/tolerance.js";

/** @import { Address, Range } from "../core/address.js" */
/** @import { Fragment, Query, Value } from "../core/sql.js" */
/** @import { List } from "./list-file.js" */

/** What a correction changes in its own row. */
export const FIGURES = sql`
  apex_time, height, area, start_time, end_time, net_area, signal_to_noise, baseline_points, flags`;
export const ALL_COLUMNS = sql`target_index, group_index, run, name, mz, channel, expected_time, ratio, ${FIGURES}`;
/** All that it can change in other rows. */
export const RELATIONS = sql`target_index, run, channel, ratio, flags`;

/** As one word of a shell. @param {Value} value */
function word(value) {
  return /^[\w.,=+-]+$/.test(String(value)) ? String(value) : `'${String(value).replaceAll("'", "'\\''")}'`;
}

export class Question {
  /** Throws if a setting cannot be read. @param {List} list @param {Address} address */
  constructor(list, address) {
    const window = address.text("window");
    if (window && !(Number(numberIn(window)) > 0)) {
      throw new Failure(`“${window}” is no time window. Write its minutes, such as 2.`);
    }
    this.list = list;
    /** The runs to measure, or none for all. */
    this.runs = address.texts("only");
    this.roles = address
      .text("columns")
      .split(";")
      .map((pair) => pair.trim())
      .filter(Boolean);
    this.reading = { adduct: address.text("adduct") || null, time_unit: address.text("unit") || null };
    this.tracing = {
      ...new Tolerance(address.text("match") || USUAL_TOLERANCE).option,
      ms_level: address.number("ms"),
    };
    this.measuring = { ...this.tracing, time_window: numberIn(window) };
    this.key = JSON.stringify([list.id, this.runs, this.roles, this.reading, this.measuring]);
  }

  get #listArguments() {
    const columns = this.roles.length ? sql`[${this.roles}]` : null;
    return sql`${this.list.name}${named({ ...this.reading, columns })}`;
  }

  /** @param {Fragment} text @param {File | null} [bounds] @returns {Query} */
  #query(text, bounds = null) {
    return { sql: text.text, files: [this.list.file, bounds].filter((file) => file !== null) };
  }

  get columnsQuery() {
    return this.#query(sql`SELECT * FROM target_columns(${this.#listArguments})`);
  }

  get targetsQuery() {
    return this.#query(sql`SELECT * FROM targets(${this.#listArguments})`);
  }

  /** @param {File | null} bounds @param {Record<string, Value>} [more] */
  #table(bounds, more = {}) {
    const runs = this.runs.length ? sql`[${this.runs}]` : null;
    const options = named({ ...this.measuring, runs, bounds: bounds?.name ?? null, ...more });
    return sql`quantify(${this.#listArguments}${options})`;
  }

  /** The table as the command line gives it. @param {File | null} bounds @returns {Query} */
  result(bounds) {
    const query = this.#query(sql`SELECT * FROM ${this.#table(bounds)}`, bounds);

    // The flag has commas between its names.
    if (!this.list.file || this.runs.some((run) => run.includes(","))) return query;
    const options = Object.entries({
      ...this.reading,
      ...this.measuring,
      runs: this.runs.join() || null,
      bounds: bounds?.name ?? null,
    }).filter(([, value]) => value !== null);
    const flags = [
      ...options.map(([name, value]) => `--${name.replace("_", "-")} ${word(value)}`),
      ...this.roles.map((pair) => `--column ${word(pair)}`),
    ];

    return {
      ...query,
      command: `mzpeak-sql quantify STUDY --targets ${this.list.name} ${flags.join(" ")} -o areas.csv`,
    };
  }

  /** @param {Fragment} columns @param {File | null} bounds */
  areas(columns, bounds) {
    return this.#query(sql`SELECT ${columns} FROM ${this.#table(bounds, { details: true })}`, bounds);
  }

  /** The traces that a user's own file of bounds speaks of. @param {File} bounds */
  correctedBy(bounds) {
    const table = this.#table(bounds, { pick: "highest", details: true });
    const columns = sql`run, name, mz, channel, expected_time, start_time, end_time, flags`;
    return this.#query(sql`SELECT ${columns} FROM ${table} WHERE flags LIKE '%manual%'`, bounds);
  }

  /**
   * Makes the view `chosen` of some rows of the list.
   * @param {string[]} names
   * @param {Fragment} without Its columns that are left out.
   */
  #chosen(names, without) {
    return sql`
      CREATE VIEW chosen AS SELECT * EXCLUDE (${without})
      FROM targets(${this.#listArguments}) WHERE name IN (${names});\n`;
  }

  /**
   * Just the corrected rows, which depend on no other row or run.
   * @param {string[]} names
   * @param {string[]} runs
   * @param {File} bounds
   */
  corrected(names, runs, bounds) {
    const options = named({ ...this.measuring, pick: "highest", bounds: bounds.name, details: true });
    const query = sql`
      ${this.#chosen(names, sql`standard`)}SELECT run, name, mz, channel, expected_time, ${FIGURES}
      FROM quantify('chosen'${options})
      WHERE run IN (${runs}) AND flags LIKE '%manual%'`;
    return this.#query(query, bounds);
  }

  /** @param {{names: string[], mz?: number, runs: string[], times: Range | null}} part */
  #traces({ names, mz, runs, times }) {
    // Bounds may lie outside a target's own range of time. A list may have one trace twice, at different times.
    const before = this.#chosen(names, sql`time_from, time_to, apex_from, apex_to`);
    const rows = sql`
      SELECT run, name, mz, channel, time, sum(intensity) AS intensity FROM (
          SELECT DISTINCT * FROM xic('chosen'${named({ ...this.tracing, time: times && sql`[${times}]` })})
          WHERE run IN (${runs})${mz === undefined ? NOTHING : sql` AND mz = ${mz}`}
      ) GROUP BY 1, 2, 3, 4, 5`;
    return { before, rows };
  }

  /**
   * Traces with all their peaks.
   * @param {{names: string[], mz?: number, runs: string[], times: Range | null}} part
   * @param {number} columns
   */
  traces(part, columns) {
    const { before, rows } = this.#traces(part);
    const query = sql`
      ${before}SELECT run, name, mz, channel, thin(array_agg(time), array_agg(intensity), ${columns}) AS points,
             trace_peaks(array_agg(time), array_agg(intensity)) AS peaks
      FROM (
      ${rows}
      ) GROUP BY 1, 2, 3, 4 ORDER BY 1, 2, 3, 4`;
    return { ...this.#query(query), whole: sql`${before}${rows} ORDER BY 1, 2, 3, 4, 5`.text };
  }

  /**
   * In each trace, the peak whose apex is within `bounds` and nearest to `time`.
   * @param {{names: string[], mz: number, runs: string[], times: Range | null}} part
   * @param {number} time
   * @param {Range} bounds
   */
  peaksNear(part, time, bounds) {
    const { before, rows } = this.#traces(part);
    const query = sql`
      ${before}SELECT run, channel, arg_min(peak['start_time'], abs(peak['apex_time'] - ${time})) AS start_time,
             arg_min(peak['end_time'], abs(peak['apex_time'] - ${time})) AS end_time
      FROM (SELECT run, channel, unnest(trace_peaks(array_agg(time), array_agg(intensity))) AS peak
            FROM (${rows}) GROUP BY 1, 2)
      WHERE peak['apex_time'] BETWEEN ${bounds[0]} AND ${bounds[1]} GROUP BY 1, 2`;
    return this.#query(query);
  }
}

// What the user can do to the peak that is open, in its run or in all, with its group or alone.

import { clamp } from "../core/numbers.js";
import { rowsOf } from "../core/server.js";
import { nearestPlace, placeOf } from "../plot/scale.js";
import { overrules } from "./corrections.js";

/** @import { Range } from "../core/address.js" */
/** @import { Cell } from "./areas.js" */
/** @import { Verdict } from "./corrections.js" */
/** @import { Peak, PeakTrace } from "./peak-plot.js" */
/** @import { Review } from "./review.js" */
/** @typedef {{inAllRuns: boolean, withGroup: boolean}} Scope */

/**
 * Those of its verdict, which may be ahead of its figures.
 * @param {Review} review
 * @param {Cell} cell
 * @returns {Range | null}
 */
export function boundsOf(review, cell) {
  const [verdict, { start_time: start, end_time: end }] = [review.verdictOn(cell), cell.figures];
  if (Array.isArray(verdict)) return verdict;
  return verdict === "absent" || cell.isStale || start === null || end === null ? null : [start, end];
}

export class Editing {
  /** @param {Review} review @param {Cell} cell @param {Scope} scope */
  constructor(review, cell, scope) {
    this.review = review;
    this.cell = cell;
    this.scope = scope;
  }

  /** Those that an edit is for. Bounds would make a zero of what a run has not acquired. */
  get #cells() {
    const members = this.scope.withGroup ? this.review.areas.groupOf(this.cell) : [this.cell];
    const cells = this.scope.inAllRuns ? members.flatMap((member) => [...member.target.cells.values()]) : members;
    return cells.filter((cell) => cell === this.cell || cell.figures.flags !== "not_acquired");
  }

  /** @param {(cell: Cell) => Verdict | null} verdictOn */
  #judge(verdictOn) {
    this.review.corrections.make(new Map(this.#cells.map((cell) => [cell.key, verdictOn(cell)])));
  }

  /** @param {Range} bounds */
  setBounds(bounds) {
    this.#judge(() => bounds);
  }

  markAbsent() {
    this.#judge(() => "absent");
  }

  reset() {
    this.#judge(() => null);
  }

  /** A correction stays one. */
  accept() {
    this.#judge((cell) => (overrules(this.review.verdictOn(cell)) ? this.review.verdictOn(cell) : "accepted"));
  }

  /**
   * Moves a bound by a scan. Without a peak it makes one of three scans.
   * @param {PeakTrace} trace
   * @param {0 | 1} side
   * @param {1 | -1} direction
   * @param {number} middle
   */
  nudge({ points: { x: times } }, side, direction, middle) {
    const bounds = boundsOf(this.review, this.cell);
    const timeAt = (/** @type {number} */ place) => times[clamp(place, 0, times.length - 1)];
    if (!bounds) {
      return this.setBounds([timeAt(nearestPlace(times, middle) - 1), timeAt(nearestPlace(times, middle) + 1)]);
    }
    // The first and the last scan that are within.
    const after = placeOf(times, bounds[side]);
    const place = side === 0 || times[after] === bounds[side] ? after : after - 1;
    const moved = timeAt(place + direction);
    this.setBounds(side === 0 ? [Math.min(moved, bounds[1]), bounds[1]] : [bounds[0], Math.max(moved, bounds[0])]);
  }

  /**
   * The peak before or after the one that it has.
   * @param {PeakTrace} trace
   * @param {1 | -1} direction
   * @param {number} middle
   */
  nextPeak({ peaks }, direction, middle) {
    const [start, end] = boundsOf(this.review, this.cell) ?? [middle, middle];
    return direction > 0
      ? peaks.find((peak) => peak.apex_time >= end)
      : peaks.findLast((peak) => peak.apex_time <= start);
  }

  /**
   * In all runs, each takes its own peak there, since runs drift. Gives the number of runs that have none, and take
   * these bounds.
   * @param {Peak} peak
   */
  async take(peak) {
    /** @type {Range} */
    const bounds = [peak.start_time, peak.end_time];
    const { target } = this.cell;
    if (!this.scope.inAllRuns) {
      this.setBounds(bounds);
      return 0;
    }
    const margin = 2 + bounds[1] - bounds[0];
    const part = {
      names: [target.name],
      mz: this.cell.mz,
      runs: [...target.cells.keys()],
      times: /** @type {Range} */ ([bounds[0] - margin, bounds[1] + margin]),
    };
    const rows = await rowsOf(this.review.question.peaksNear(part, peak.apex_time, bounds));
    const own = rows.filter((row) => target.cells.get(row.run)?.channel === row.channel);
    const byRun = new Map(own.map((row) => [String(row.run), /** @type {Range} */ ([row.start_time, row.end_time])]));
    byRun.set(this.cell.run, bounds);
    this.#judge((cell) => byRun.get(cell.run) ?? bounds);
    return target.cells.size - byRun.size;
  }
}

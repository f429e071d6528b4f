// Colours runs by a column of the sample sheet. A value has one colour in all views, whatever is selected.

import { compare } from "../core/numbers.js";
import { GREY, PALETTE, penAt, rampColour } from "../plot/colours.js";
import { Choice, plain } from "../ui/controls.js";

/** @import { Address } from "../core/address.js" */
/** @import { LegendEntry } from "../plot/axes.js" */
/** @import { Pen } from "../plot/colours.js" */
/** @import { Study } from "./study.js" */

/** @param {Study} study @param {string} column */
function distinctValues(study, column) {
  return [...new Set(study.runs.map((run) => study.valueOf(run, column)))].sort(compare);
}

export class Colouring {
  /**
   * @param {Study} study
   * @param {string} column With `run`, each of the `selection` has a colour of its own.
   * @param {string[]} selection
   */
  constructor(study, column, selection) {
    this.study = study;
    this.column = column;
    this.isByRun = column === "run";
    this.values = this.isByRun ? selection : distinctValues(study, column);
    this.places = new Map(this.values.map((value, place) => [value, place]));
    const numbers = this.values.filter((value) => typeof value === "number");
    /** @type {number[]} The values, if they are numbers and too many to be groups. */
    this.numbers = numbers.length > PALETTE.length ? numbers : [];
  }

  /** @param {string} run */
  valueOf(run) {
    return this.isByRun ? run : this.study.valueOf(run, this.column);
  }

  /** @param {string | number | null} value @returns {Pen} */
  penOfValue(value) {
    const place = this.places.get(value);
    if (value === null || place === undefined) return { colour: GREY };
    if (!this.numbers.length) return penAt(place);
    const [low, high] = [this.numbers[0], this.numbers[this.numbers.length - 1]];
    // The ramp's lightest part is faint on white.
    return { colour: rampColour(0.2 + (0.8 * (Number(value) - low)) / (high - low)) };
  }

  /** @param {string} run */
  penOf(run) {
    return this.penOfValue(this.valueOf(run));
  }

  /** @param {string | number | null} value */
  labelOf(value) {
    if (value === null) return `no ${this.column}`;
    return typeof value === "number" ? `${this.column} ${value}` : value;
  }

  /** A run with its group. @param {string} run */
  describe(run) {
    return this.isByRun ? run : `${run} (${this.labelOf(this.valueOf(run))})`;
  }

  /** @param {string[]} runs @returns {LegendEntry[]} */
  legend(runs) {
    let values = [...new Set(runs.map((run) => this.valueOf(run)))].sort(compare);
    if (this.numbers.length && values.length > 6) {
      values = [0, 1, 2, 3, 4, 5].map((step) => values[Math.round((step * (values.length - 1)) / 5)]);
    }
    return values.map((value) => ({ label: this.labelOf(value), ...this.penOfValue(value) }));
  }
}

/** The field that chooses the column. At first it is the sheet's first that makes a few groups. */
export class ColourChoice extends Choice {
  /** @param {Study} study @param {string} label */
  constructor(study, label) {
    const makesGroups = (/** @type {string} */ column) => {
      const { length } = distinctValues(study, column);
      return length > 1 && length <= PALETTE.length && (length < study.runs.length || length <= 2);
    };
    super(label, "by", plain(["run", ...study.columns]), { usual: study.sheetColumns.find(makesGroups) });
    this.study = study;
  }

  /** @param {Address} address */
  colouring(address) {
    return new Colouring(this.study, this.show(address), this.study.selection(address));
  }
}

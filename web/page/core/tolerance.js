// A tolerance as it is typed: "10 ppm", "0.02 Da".

import { numberIn } from "./numbers.js";
import { Failure } from "./server.js";
import { sql } from "./sql.js";

/** @import { Fragment } from "./sql.js" */

export class Tolerance {
  /** @param {string} text A bare number is in ppm from 1 on, and else in Da. */
  constructor(text) {
    const [, digits, unit] = /^\s*±?\s*(.*?)\s*(ppm|mda|da|th|m\/z)?\s*$/s.exec(text.toLowerCase()) ?? [];
    const size = numberIn(digits);
    if (size === null || size < 0) throw new Failure(`“${text}” is no tolerance. Write one such as 10 ppm or 0.02 Da.`);
    this.isPpm = unit ? unit === "ppm" : size >= 1;
    this.size = unit === "mda" ? size / 1000 : size;
  }

  /** As the option of a question. */
  get option() {
    return this.isPpm ? { ppm: this.size, da: null } : { ppm: null, da: this.size };
  }

  /** The condition that `mz` is within it of `target`. @param {Fragment} mz @param {Fragment} target */
  holds(mz, target) {
    if (this.isPpm) return sql`within_ppm(${mz}, ${target}, ${this.size})`;
    return sql`${mz} BETWEEN ${target} - ${this.size} AND ${target} + ${this.size}`;
  }

  toString() {
    return `${this.size} ${this.isPpm ? "ppm" : "Da"}`;
  }
}

export const USUAL_TOLERANCE = "10 ppm";

// An ion as it is typed, as the one row of a target list. The server works out its m/z.

import { numberIn } from "../core/numbers.js";
import { Failure } from "../core/server.js";
import { joined, named, NOTHING, quoted, sql } from "../core/sql.js";
import { Tolerance, USUAL_TOLERANCE } from "../core/tolerance.js";

/** @import { Address, Range } from "../core/address.js" */
/** @import { Value } from "../core/sql.js" */
/** @typedef {{cells: Record<string, Value>, guess?: string}} Reading */

export const ION_HINT = "464.2504, C8H10N4O2 [M+H]+ or YLYEIAR/2";
export const ION_HELP =
  "Type an m/z (464.2504), a formula with its adduct (C8H10N4O2 [M+H]+) or a peptide with its charge " +
  "(YLYEIAR/2), and press Enter.\n" +
  "For a fragment, add it after >, as in 464.25 > 651.346 or YLYEIAR/2 > y5.";

/**
 * A peptide has digits and small letters only in its modifications, but for a charge at its end.
 * @param {string} text
 */
function isFormula(text) {
  if (!/^(\[\d+[A-Z][a-z]?\]\d*|[A-Z][a-z]?\d*|\)\d*|\((?![A-Z][a-z]{2}))+[+-]*$/.test(text)) return false;
  return /\d/.test(text) ? !/^[A-Z]{5,}\d$/.test(text) : /[a-z]/.test(text) && text.length <= 6;
}

/** @param {string} text @returns {Reading} */
function precursorIn(text) {
  const mz = numberIn(text.replace(/^m\/z\s*/i, ""));
  if (mz !== null) return { cells: { mz } };
  if (/^[\d\s.,;+-]*$/.test(text)) throw new Failure(`“${text}” is no m/z. Type one number, such as 464.2504.`);
  const [, molecule, adduct] = /^(\S+?)(?:\s*(?=\[\d*M[\]+-])|\s+(?=\d*M[+-]))(.+)$/.exec(text) ?? [];
  if (adduct) {
    return { cells: { [numberIn(molecule) === null ? "formula" : "mass"]: numberIn(molecule) ?? molecule, adduct } };
  }
  if (isFormula(text)) {
    if (/[+-]$/.test(text)) return { cells: { formula: text } };
    return { cells: { formula: text, adduct: "[M+H]+" }, guess: "taken as [M+H]+" };
  }
  const [, peptide, charge, sign] = /^(.+?)\s*(?:\/|\s)\s*([+-]?\d+)([+-]?)$/.exec(text) ?? [];
  if (peptide) return { cells: { peptide, charge: sign === "-" ? -Number(charge) : Number(charge) } };
  if (/(\+|[.A-Z)]\d)$/.test(text)) return { cells: { peptide: text }, guess: "taken as a peptide with its charge" };
  return { cells: { peptide: text, charge: 2 }, guess: "taken as a peptide of charge 2" };
}

/** @param {string} text @returns {Reading} */
function ionIn(text) {
  const [, rest, polarity] = /^(.*?)(?:\s+(pos|neg)(?:itive|ative)?)?$/is.exec(text.trim()) ?? [];
  // A modification may have a > of its own, as Gln->pyro-Glu does.
  const [, precursor, product] = /^(.+?)\s*(?:->|[>→])\s*([^<>[\]()]+)$/.exec(rest) ?? [undefined, rest];
  const reading = precursorIn(precursor ?? "");
  if (product) reading.cells[numberIn(product) === null ? "product" : "product_mz"] = numberIn(product) ?? product;
  if (polarity) reading.cells.polarity = polarity.toLowerCase();
  return reading;
}

/** The ion that an address names. Making one throws if it cannot be read. */
export class Ion {
  /** @param {Address} address */
  constructor(address) {
    this.text = address.text("ion");
    this.tolerance = new Tolerance(address.text("tolerance") || USUAL_TOLERANCE);
    const { cells, guess } = ionIn(this.text);
    this.guess = guess;
    this.isFragment = "product" in cells || "product_mz" in cells;
    this.level = address.number("level") ?? (this.isFragment ? 2 : 1);
    const columns = Object.entries(cells).map(([name, value]) => sql`${value} AS ${quoted(name)}`);
    /** Makes the view `ion`, for the query that follows. */
    this.definition = sql`CREATE VIEW ion AS SELECT ${joined(columns)};\n`;
  }

  /** The call that traces it. @param {Range | null} times */
  #xic(times) {
    const time = times && sql`[${times}]`;
    return sql`xic('ion'${named({ ...this.tolerance.option, ms_level: this.level === 1 ? null : this.level, time })})`;
  }

  /**
   * Its traces, with the scans of one time summed, as those of a frame of ion mobility are.
   * @param {string[] | null} runs Null for all.
   * @param {Range | null} times
   */
  traces(runs, times) {
    const rows = sql`
      SELECT run, channel, time, sum(intensity) AS intensity
      FROM ${this.#xic(times)}${runs ? sql` WHERE run IN (${runs})` : NOTHING} GROUP BY 1, 2, 3`;
    return { before: this.definition, rows };
  }

  get whenEmpty() {
    return `No scan at level ${this.level} could have seen this ion.`;
  }

  get whenFlat() {
    const advice = this.tolerance.isPpm ? " For data of low resolution, try a tolerance such as 0.3 Da." : "";
    return `There is no signal within ${this.tolerance} of this ion.${advice}`;
  }
}

// Finds the spectrum that an address names, and those around it.

import { joined, NOTHING, sql } from "../core/sql.js";

/** @import { Address, Changes } from "../core/address.js" */
/** @import { Ion } from "../ion/ion.js" */
/** @import { Fragment } from "../core/sql.js" */

/**
 * A row of `spectra`.
 * @typedef {{run: string, spectrum_index: number, scan_number: number, time: number | null, ms_level: number | null,
 *   channel: string, is_centroid: boolean | null, precursor_mz: number | null, precursor_charge: number | null, usi:
 * string}
 *   & Record<string, any>} Scan
 */

/**
 * @typedef {{relation: string, spectrum_index: number, scan_number: number, precursor_mz: number | null, is_stated:
 *   boolean}} Relative
 */

/** An address names a spectrum by one of `index`, `scan` and `at`. This takes all away. @type {Changes} */
export const NO_SCAN = { index: null, scan: null, at: null, ms: null, channel: null, hit: null };

/** @param {Scan} scan */
export function isScan({ run, spectrum_index }) {
  return sql`run = ${run} AND spectrum_index = ${spectrum_index}`;
}

/**
 * By its index, or the nearest by its scan number or time, or else the run's first.
 * @param {Address} address
 * @param {string} run
 */
export function scanQuery(address, run) {
  const [index, scan, time] = ["index", "scan", "at"].map((name) => address.number(name));
  let choice = sql`ORDER BY time, spectrum_index LIMIT 1`;
  if (index !== null) choice = sql`AND spectrum_index = ${index}`;
  else if (scan !== null) choice = sql`ORDER BY abs(scan_number - ${scan}), spectrum_index LIMIT 1`;
  else if (time !== null) {
    // Of the mobility scans of one frame, the strongest is taken.
    choice = sql`
      ORDER BY channel = ${address.text("channel")} DESC NULLS LAST,
          ms_level = ${address.number("ms") ?? 1} DESC NULLS LAST,
          abs(time - ${time}), total_ion_current DESC NULLS LAST, spectrum_index LIMIT 1`;
  }
  const query = sql`
    SELECT * EXCLUDE (parameters), usi('USI000000', run, scan_number) AS usi FROM spectra
    WHERE run = ${run} ${choice}`;
  return { sql: query.text };
}

/**
 * The spectrum that lies so many `steps` later or earlier, or the last that there is.
 * @param {Scan} scan
 * @param {string} among
 * @param {number} steps
 */
export function stepQuery(scan, among, steps) {
  const kin =
    { channel: sql` AND channel = ${scan.channel}`, level: sql` AND ms_level IS NOT DISTINCT FROM ${scan.ms_level}` }[
      among
    ] ?? NOTHING;
  const [sign, order] = steps > 0 ? [sql`>`, sql`ASC`] : [sql`<`, sql`DESC`];
  const time = scan.time ?? 0;
  const query = sql`
    SELECT spectrum_index FROM spectra
    WHERE run = ${scan.run}${kin}
      AND (coalesce(time, 0) ${sign} ${time}
           OR (coalesce(time, 0) = ${time} AND spectrum_index ${sign} ${scan.spectrum_index}))
    ORDER BY coalesce(time, 0) ${order}, spectrum_index ${order} LIMIT ${Math.abs(steps)}`;
  return { sql: query.text };
}

/**
 * Its parent and its fragment spectra. Where the run states no parent, that is the last spectrum of the level below.
 * With an ion, also the nearest fragment spectra of that.
 * @param {Scan} scan
 * @param {Ion | null} ion
 */
export function relativesQuery({ run, spectrum_index: index, ms_level, time }, ion) {
  const ofIon = sql`

    UNION ALL (
        SELECT 'of the ion', spectrum_index, scan_number, precursor_mz, true, time
        FROM spectra JOIN (SELECT mz FROM targets('ion'))
            ON mz BETWEEN coalesce(isolation_lower_mz, precursor_mz - 0.5)
                AND coalesce(isolation_upper_mz, precursor_mz + 0.5)
        WHERE run = ${run} AND ms_level > 1 ORDER BY abs(time - ${time ?? 0}) LIMIT 8
    )`;
  const level = ms_level ?? 1;
  /** @type {Fragment[]} */
  const lastOfLevels = [level - 1, level].map(
    (own) => sql`WHEN ${own + 1} THEN max(CASE WHEN ms_level = ${own} THEN place END) OVER so_far`,
  );
  const query = sql`
    ${ion?.definition ?? NOTHING}WITH ordered AS (
        SELECT spectrum_index, scan_number, ms_level, precursor_mz,
               row_number() OVER (ORDER BY time, spectrum_index) AS place
        FROM spectra WHERE run = ${run}
    ), preceded AS (
        SELECT *, CASE ms_level ${joined(lastOfLevels, " ")} END AS place_of_parent
        FROM ordered WINDOW so_far AS (ORDER BY place)
    ), stated AS (
        SELECT spectrum_index, max(precursor_index) AS parent FROM precursors WHERE run = ${run} GROUP BY 1
    ), family AS (
        SELECT own.*, coalesce(stated.parent, earlier.spectrum_index) AS parent, stated.parent IS NOT NULL AS is_stated
        FROM preceded own LEFT JOIN stated ON stated.spectrum_index = own.spectrum_index
        LEFT JOIN ordered earlier ON earlier.place = own.place_of_parent
    )
    SELECT 'fragment' AS relation, spectrum_index, scan_number, precursor_mz, is_stated, place
    FROM family WHERE parent = ${index}
    UNION ALL
    SELECT 'parent', p.spectrum_index, p.scan_number, p.precursor_mz, f.is_stated, p.place
    FROM family f JOIN ordered p ON p.spectrum_index = f.parent
    WHERE f.spectrum_index = ${index}${ion ? ofIon : NOTHING}
    ORDER BY place`;
  return { sql: query.text };
}

// Asks for the runs, with their rows of the sample sheet.

import { compare, counted } from "../core/numbers.js";
import { getJson, rowsOf } from "../core/server.js";
import { joined, quoted, sql } from "../core/sql.js";
import { Study } from "./study.js";

/** @import { Row } from "../core/sql.js" */

const OWN_COLUMNS = ["instrument", "acquired", "size_bytes"];
/** The folder and the extensions that a sheet may give with a run's name. */
const AROUND_NAME = String.raw`^.*[/\\]|(\.(mzpeak|mzml|mzmlb|mzxml|imzml|mgf|cdf|raw|d|wiff2?|lcd|gz))+$`;

/** @param {string} table @returns {Promise<{column_name: string, data_type: string}[]>} */
export async function describe(table) {
  return /** @type {any} */ (await rowsOf({ sql: sql`DESCRIBE ${quoted(table)}`.text }));
}

/** @param {string} table */
async function columnsOf(table) {
  return (await describe(table)).map((row) => row.column_name);
}

/**
 * The table `samples`, or else the first that has a column `run`.
 * @param {string[]} tables
 * @param {string[]} warnings
 */
async function findSheet(tables, warnings) {
  for (const table of tables.includes("samples") ? ["samples"] : tables) {
    const columns = await columnsOf(table);
    if (!columns.includes("run")) continue;
    if (table !== "samples") warnings.push(`there is no table samples, so ${table} is taken as the sample sheet`);
    return { table, columns: columns.filter((column) => column.toLowerCase() !== "run") };
  }
  if (tables.includes("samples")) {
    warnings.push("the table samples has no column run, so it cannot be joined to the runs");
  }
  return null;
}

/** @param {string} column */
const shownAs = (column) => (OWN_COLUMNS.includes(column) ? `sheet_${column}` : column);

/** @param {{table: string, columns: string[]} | null} sheet */
function runsSql(sheet) {
  const own = sql`r.instrument, r.start_time AS acquired, r.size_bytes`;
  if (!sheet) return sql`SELECT run, ${own} FROM runs r ORDER BY run`;
  const columns = sheet.columns.map((name) => sql`s.${quoted(name)}`);
  const shown = sheet.columns.map((name) =>
    shownAs(name) === name ? sql`s.${quoted(name)}` : sql`s.${quoted(name)} AS ${quoted(shownAs(name))}`,
  );
  const name = sql`coalesce(r.run, regexp_replace(CAST(s.run AS VARCHAR), ${AROUND_NAME}, '', 'gi')) AS run`;
  return sql`
    WITH sheet AS (
        SELECT ${joined([name, ...columns])}
        FROM ${quoted(sheet.table)} s LEFT JOIN runs r ON r.run = CAST(s.run AS VARCHAR)
    )
    SELECT ${joined([sql`run`, ...shown, own])}, r.location IS NOT NULL AS is_served, s.run IS NOT NULL AS is_in_sheet
    FROM runs r FULL JOIN sheet s USING (run)
    ORDER BY run`;
}

/**
 * A row for each run. What does not fit between the runs and the sheet is warned of.
 * @param {Row[]} rows
 * @param {string[]} warnings
 */
function byRun(rows, warnings) {
  const served = rows.filter((row) => row.is_served !== false).sort((a, b) => compare(a.run, b.run));
  const kept = new Map(served.map((row) => [String(row.run), row]));
  const warn = (/** @type {Row[]} */ own, /** @type {string} */ fault) => {
    const names = [...new Set(own.map((row) => row.run))];
    if (names.length) {
      warnings.push(
        `the sample sheet ${fault.replace("N", counted(names.length, "run"))}: ${names.slice(0, 5).join(", ")}`,
      );
    }
  };
  warn(
    served.filter((row) => row.is_in_sheet === false),
    "has no row for N",
  );
  warn(
    served.filter((row) => kept.get(row.run) !== row),
    "has several rows for N, of which one is shown",
  );
  warn(
    rows.filter((row) => row.is_served === false && row.run),
    "names N that the server lacks",
  );
  return kept;
}

/** @param {(progress: string) => void} onProgress */
export async function loadStudy(onProgress) {
  /** @type {string[]} */
  const warnings = [];
  const runsWith = async (/** @type {string} */ rest) => {
    return new Set(
      (await rowsOf({ sql: `SELECT DISTINCT run FROM ${rest}` }, { onProgress })).map((row) => String(row.run)),
    );
  };
  /** @type {string[]} */
  const tables = await getJson("api/tables");
  const [sheet, ofScans, ofPoints] = await Promise.all([
    findSheet(tables, warnings),
    columnsOf("scans"),
    columnsOf("points"),
  ]);
  const query = { sql: runsSql(sheet).text };
  const [rows, srmRuns, imagingRuns] = await Promise.all([
    rowsOf(query, { onProgress, onWarnings: (own) => warnings.push(...own) }),
    runsWith("chromatograms WHERE precursor_mz IS NOT NULL"),
    ofScans.includes("position_x") ? runsWith("scans WHERE position_x IS NOT NULL") : new Set(),
  ]);
  const sheetColumns = sheet?.columns.map(shownAs) ?? [];
  const hasMobility = ofPoints.includes("ion_mobility");
  return Object.assign(new Study(byRun(rows, warnings), query), {
    tables,
    sheetColumns,
    srmRuns,
    imagingRuns,
    hasMobility,
    warnings,
  });
}

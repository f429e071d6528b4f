// Writes SQL. Values stand in the text, so that a query can be copied and run as it is.

/**
 * @typedef {object} Query
 * @property {string} sql
 * @property {string} [whole] Where `sql` reduces its rows for the screen, the query of all. A download has those.
 * @property {File[]} [files] For the questions that take a file. Each has a dot in its name.
 * @property {Record<string, File>} [tables] Tables of its own, by their names.
 * @property {Record<string, string | number>} [params]
 * @property {string} [command] The same on the command line.
 */

/** @typedef {Record<string, any>} Row */
/** @typedef {string | number | boolean | null} Value */

/** SQL that is inserted as it is. */
export class Fragment {
  /** @param {string} text */
  constructor(text) {
    this.text = text;
  }
}

/** @param {Value | Value[] | Fragment} value @returns {string} */
function written(value) {
  if (value instanceof Fragment) return value.text;
  if (Array.isArray(value)) return value.length ? value.map(written).join(", ") : "NULL";
  if (typeof value === "string") return `'${value.replaceAll("'", "''")}'`;
  return value === null ? "NULL" : String(value);
}

/**
 * A tag for templates: values become literals, and arrays literals with commas between them. The template's lines lose
 * the indentation that they have in the source.
 * @param {TemplateStringsArray} texts
 * @param {(Value | Value[] | Fragment)[]} values
 */
export function sql(texts, ...values) {
  const margin = /^\n( *)/.exec(texts[0])?.[1] ?? "";
  const parts = texts.map((text) => text.replaceAll(`\n${margin}`, "\n"));
  const text = parts.map((part, at) => (at < values.length ? part + written(values[at]) : part)).join("");
  return new Fragment(text.replace(/^\n/, ""));
}

export const NOTHING = sql``;

/** The name of a table or a column. @param {string} name */
export function quoted(name) {
  return new Fragment(`"${name.replaceAll('"', '""')}"`);
}

/** @param {Fragment[]} parts @param {string} [between] */
export function joined(parts, between = ", ") {
  return new Fragment(parts.map((part) => part.text).join(between));
}

/** Arguments such as `, ppm => 5`, but for those that are null. @param {Record<string, Value | Fragment>} options */
export function named(options) {
  const given = Object.entries(options).filter(([, value]) => value !== null);
  return new Fragment(given.map(([name, value]) => `, ${name} => ${written(value)}`).join(""));
}

/** ` AND column BETWEEN ...`, or nothing. @param {Fragment} column @param {[number, number] | null} range */
export function andBetween(column, range) {
  return range ? sql` AND ${column} BETWEEN ${range[0]} AND ${range[1]}` : NOTHING;
}

// The tables and the cookbook, beside the editor.

import { fill, html } from "../core/dom.js";
import { getJson, messageOf, rowsOf } from "../core/server.js";
import { quoted } from "../core/sql.js";
import { describe } from "../study/load.js";
import { button } from "../ui/controls.js";

/** @import { Changes } from "../core/address.js" */

const MAIN_TABLES = ["spectra", "points", "peaks", "runs"];

/** @type {[string, string][]} */
const MASSQL = [
  ["a fragment", "QUERY scaninfo(MS2DATA)\nWHERE MS2PROD=136.076:TOLERANCEPPM=20:INTENSITYPERCENT=5"],
  ["a precursor", "QUERY scaninfo(MS2DATA)\nWHERE MS2PREC=464.2504:TOLERANCEPPM=10"],
  ["a neutral loss", "QUERY scaninfo(MS2DATA)\nWHERE MS2NL=formula(H2O):TOLERANCEMZ=0.02"],
  ["an ion in MS1", "QUERY scaninfo(MS1DATA)\nWHERE MS1MZ=464.2504:TOLERANCEPPM=10 AND RTMIN=1"],
];

/** @param {string} name */
const inSql = (name) => (/^[a-z_][a-z0-9_]*$/.test(name) ? name : quoted(name).text);

/** Its columns are asked for when it is opened. @param {string} table @param {(text: string) => void} insert */
function tableEntry(table, insert) {
  const list = html("ul");
  const entry = html("details", {}, html("summary", {}, table), list);
  const columnEntry = (
    /** @type {{column_name: string, data_type: string}} */ { column_name: name, data_type: type },
  ) => {
    return html(
      "li",
      {},
      button(name, () => insert(inSql(name)), { class: "link", title: "Insert it" }),
      html("span", { class: "hint" }, type.replace(/\(.*/s, "")),
    );
  };
  entry.addEventListener("toggle", async () => {
    if (entry.open) {
      fill(
        list,
        await describe(table).then(
          (columns) => columns.map(columnEntry),
          (error) => [messageOf(error)],
        ),
      );
    }
  });
  return entry;
}

/**
 * A recipe says what it does in its first line, and has values for its parameters in its second.
 * @param {{name: string, sql: string}} recipe
 * @param {(settings: Changes) => void} open
 */
function recipeEntry({ name, sql }, open) {
  const param = Array.from(sql.matchAll(/--param (\S+)/g), (match) => match[1]);
  const text = sql.replace(/^--( --param .*)?\n/m, "");
  return html(
    "li",
    {},
    button(name.replaceAll("_", " "), () => open({ language: null, text, param, plot: null }), {
      class: "link",
      title: sql.slice(3, sql.indexOf("\n")),
    }),
  );
}

export class Catalog {
  #tables = html("div");
  #recipes = html("ul");
  #isLoaded = false;

  /**
   * @param {string[]} served The tables that the server was given.
   * @param {(text: string) => void} insert
   * @param {(settings: Changes) => void} open
   */
  constructor(served, insert, open) {
    this.served = served;
    this.insert = insert;
    this.open = open;
    const examples = MASSQL.map(([name, text]) =>
      html(
        "li",
        {},
        button(name, () => open({ language: "massql", text, param: null, plot: null }), { class: "link" }),
      ),
    );
    this.element = html(
      "aside",
      { class: "catalog" },
      html("section", { class: "card", "aria-label": "Tables" }, html("h2", {}, "Tables"), this.#tables),
      html(
        "section",
        { class: "card", "aria-label": "Cookbook" },
        html("h2", {}, "Cookbook"),
        this.#recipes,
        html("h3", {}, "MassQL"),
        html("ul", {}, ...examples),
      ),
    );
  }

  async load() {
    if (this.#isLoaded) return;
    this.#isLoaded = true;
    try {
      const sql = "SELECT table_name FROM information_schema.tables WHERE table_schema = 'public' ORDER BY 1";
      /** @type {{name: string, sql: string}[]} */
      const recipes = await getJson("api/recipes");
      fill(
        this.#recipes,
        recipes.map((recipe) => recipeEntry(recipe, this.open)),
      );
      const names = new Set([
        ...MAIN_TABLES,
        ...this.served,
        ...(await rowsOf({ sql })).map((row) => String(row.table_name)),
      ]);
      fill(
        this.#tables,
        [...names].map((table) => tableEntry(table, this.insert)),
      );
    } catch (error) {
      this.#isLoaded = false;
      fill(this.#tables, [messageOf(error)]);
    }
  }
}

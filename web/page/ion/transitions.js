// The transitions that the selected SRM runs have monitored.

import { change } from "../core/address.js";
import { html } from "../core/dom.js";
import { counted } from "../core/numbers.js";
import { sql } from "../core/sql.js";
import { Grid, textContent } from "../ui/grid.js";
import { Panel } from "../ui/panel.js";

/** @import { Row } from "../core/sql.js" */

const MOST_RUNS = 100;

/** As it would be typed. @param {Row} row */
function ionOf({ q1, q3, polarity }) {
  return `${q1}${q3 === null ? "" : ` > ${q3}`}${polarity ? ` ${polarity}` : ""}`;
}

export class Transitions {
  #grid = new Grid("Transitions");
  #search = html("input", { type: "search", placeholder: "Search", "aria-label": "Search the transitions" });
  /** @type {Row[]} */
  #rows = [];
  #ion = "";
  panel = new Panel("transitions", "Transitions", this.#search, this.#grid.element);

  constructor() {
    this.#search.addEventListener("input", () => this.#list());
  }

  /** @param {string[]} runs @param {string} ion */
  async show(runs, ion) {
    this.panel.element.hidden = runs.length === 0;
    if (!runs.length) return;
    const query = sql`
      SELECT round(precursor_mz, 4) AS q1, round(product_mz, 4) AS q3,
             CASE polarity WHEN 1 THEN 'pos' WHEN -1 THEN 'neg' END AS polarity, min(id) AS id
      FROM chromatograms WHERE run IN (${runs.slice(0, MOST_RUNS)}) AND precursor_mz IS NOT NULL
      GROUP BY 1, 2, 3 ORDER BY 1, 2, 3`;
    const rows = await this.panel.ask({ sql: query.text });
    if (!rows) return;
    [this.#rows, this.#ion] = [rows, ion];
    this.panel.setTitle(
      counted(rows.length, "transition"),
      runs.length > MOST_RUNS ? `in the first ${MOST_RUNS} runs` : "",
    );
    this.#list();
  }

  #list() {
    const wanted = this.#search.value.toLowerCase();
    const rows = this.#rows.filter((row) => `${ionOf(row)} ${row.id}`.toLowerCase().includes(wanted));
    this.#grid.show({
      ...textContent(
        ["Q1 > Q3", "id"],
        rows.map((row) => [ionOf(row), row.id ?? ""]),
        560,
      ),
      isSelected: (row) => ionOf(rows[row]) === this.#ion,
      onPick: (row) => change({ ion: ionOf(rows[row]), time: null, channel: null, level: null }),
    });
  }
}

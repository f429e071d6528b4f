// The result of the editor's query: its rows, or the plot that the command line would draw of them.

import { change } from "../core/address.js";
import { readCsv } from "../core/csv.js";
import { html } from "../core/dom.js";
import { counted } from "../core/numbers.js";
import { saveFile } from "../core/save.js";
import { run } from "../core/server.js";
import { savePng } from "../plot/pictures.js";
import { button } from "../ui/controls.js";
import { Download } from "../ui/download.js";
import { Grid, textContent } from "../ui/grid.js";
import { Panel } from "../ui/panel.js";

/** @import { Address } from "../core/address.js" */
/** @import { Query } from "../core/sql.js" */

const MOST = { rows: 100_000, letters: 30_000_000 };

export class Result {
  #grid = new Grid("Result");
  #image = html("img", { alt: "The plot of the result" });
  /** @type {Blob | null} */
  #drawing = null;
  rows = new Panel("result", "Result", this.#grid.element);
  plot = new Panel("result-plot", "Plot", this.#image);
  #download = new Download(
    () => this.rows.query && [this.rows.query, "result"],
    ["csv", "xlsx", "parquet", "json", "mgf", "mzml"],
  );
  #plotButton = button("Plot", () => change({ plot: "yes" }));
  element = html("div", { class: "results" }, this.rows.element, this.plot.element);

  constructor() {
    this.rows.tools.append(this.#plotButton, this.#download.element);
    this.plot.tools.append(
      button("Rows", () => change({ plot: null })),
      button("SVG", () => this.#drawing && saveFile(this.#drawing, "plot.svg"), { class: "picture" }),
      button("PNG", () => this.#drawing && savePng(this.#drawing, "plot"), { class: "picture" }),
    );
  }

  /** @param {Query | null} query @param {Address} address */
  async show(query, address) {
    const isPlotted = query !== null && address.text("plot") !== "";

    this.plot.element.hidden = !isPlotted;
    this.rows.element.hidden = isPlotted;
    this.rows.setTitle("Result");
    if (!isPlotted && this.plot.element.ariaBusy === "true") this.plot.forget();
    if (!query) return this.rows.clear("Write a query or take one from the cookbook, and press Ctrl+Enter.");
    if (isPlotted) return this.#showPlot(query);
    const result = await this.rows.load(query, async (own, watcher) => {
      const began = performance.now();
      const table = await run(own, "csv&raw_text=true", (response) => readCsv(response, MOST), watcher);
      this.#grid.element.scrollTo(0, 0);
      return { ...table, seconds: (performance.now() - began) / 1000 };
    });
    if (!result) return;
    const { header, rows, isWhole, seconds } = result;
    const count = isWhole
      ? counted(rows.length, "row")
      : `the first ${counted(rows.length, "row")}; a download has all`;
    this.rows.setTitle("Result", `${count} · ${seconds.toFixed(2)} s`);
    if (!rows.length) {
      this.rows.say(`The query has no rows.${header.length ? ` Its columns are ${header.join(", ")}.` : ""}`);
    }
    this.#showRows(header, rows, address);
  }

  /**
   * A row that names a spectrum links to it.
   * @param {string[]} header
   * @param {string[][]} rows
   * @param {Address} address
   */
  #showRows(header, rows, address) {
    const content = textContent(header, rows, header.length > 2 ? 320 : 900);
    const [ofRun, ofIndex] = [header.indexOf("run"), header.indexOf("spectrum_index")];
    this.#grid.show({
      ...content,
      fillCell: (row, column, cell) => {
        const [run, index] = [rows[row][ofRun], rows[row][ofIndex]];
        if (column !== ofIndex || !run || !index) return content.fillCell(row, column, cell);
        cell.append(
          html(
            "a",
            { href: address.of("spectrum", { run, index }).toString(), title: "Show this spectrum", tabindex: -1 },
            index,
          ),
        );
      },
    });
  }

  /** @param {Query} query */
  async #showPlot(query) {
    const drawing = await this.plot.load(query, (own, watcher) =>
      run(own, "svg", (response) => response.blob(), watcher),
    );
    if (!drawing || drawing === this.#drawing) return;
    URL.revokeObjectURL(this.#image.src);
    this.#drawing = drawing;
    this.#image.src = URL.createObjectURL(drawing);
  }
}

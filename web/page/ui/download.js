// Saves all rows of a query, in the bytes that the command line would write.

import { html } from "../core/dom.js";
import { saveFile } from "../core/save.js";
import { messageOf, run } from "../core/server.js";
import { button } from "./controls.js";

/** @import { Query } from "../core/sql.js" */

/** @type {Record<string, string>} */
const NAMES = { csv: "CSV", xlsx: "Excel", parquet: "Parquet", json: "JSON", mgf: "MGF", mzml: "mzML" };

export class Download {
  #status = html("span", { class: "remark", role: "status" });
  /** @type {AbortController | null} */
  #stop = null;

  /**
   * @param {() => [Query, string] | null} subject The query, and the stem of its file's name.
   * @param {string[]} formats
   */
  constructor(subject, formats, label = "Download") {
    this.subject = subject;
    this.label = label;
    this.button = button(label, () => (this.#stop ? this.#stop.abort() : this.#save()));
    this.format = html(
      "select",
      { "aria-label": "Format" },
      ...formats.map((value) => html("option", { value }, NAMES[value])),
    );
    this.element = html("span", { class: "download" }, this.button, this.format, this.#status);
  }

  async #save() {
    const [query, stem] = this.subject() ?? [];
    if (!query) return;
    const format = this.format.value;
    const { signal } = (this.#stop = new AbortController());
    const tell = (/** @type {string} */ text, isFailure = false) => {
      this.#status.textContent = this.#status.title = text;
      this.#status.classList.toggle("failure", isFailure);
    };
    this.button.textContent = "Cancel download";
    tell("");
    try {
      saveFile(
        await run(query, format, (response) => response.blob(), { signal, onProgress: tell }),
        `${stem}.${format}`,
      );
      tell("");
    } catch (error) {
      tell(signal.aborted ? "" : messageOf(error), true);
    }
    this.#stop = null;
    this.button.textContent = this.label;
  }
}

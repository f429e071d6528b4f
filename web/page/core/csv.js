// CSV, as the server writes and reads it.

/** A spreadsheet would run text that begins like a formula. @param {string | number} value */
function cellOf(value) {
  if (typeof value === "number") return String(value);
  const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** @param {(string | number)[][]} rows */
export function csvOf(rows) {
  return rows.map((row) => `${row.map(cellOf).join(",")}\n`).join("");
}

/** Splits text into rows as it arrives. */
class Splitter {
  /** @type {string[][]} */
  rows = [];
  /** @type {string[]} */
  #cells = [];
  #cell = "";
  #isQuoted = false;
  #previous = "";

  /** @param {string} text */
  add(text) {
    for (const letter of text) {
      if (letter === '"') {
        if (!this.#isQuoted && this.#previous === '"') this.#cell += letter;
        this.#isQuoted = !this.#isQuoted;
      } else if (this.#isQuoted || (letter !== "," && letter !== "\n")) {
        this.#cell += letter;
      } else {
        this.#cells.push(this.#cell);
        this.#cell = "";
        if (letter === "\n") this.rows.push(this.#cells.splice(0));
      }
      this.#previous = letter;
    }
  }
}

/**
 * Reads no more of a result than a page should hold. Leaving the rest ends its query.
 * @param {Response} response
 * @param {{rows: number, letters: number}} most
 */
export async function readCsv(response, most) {
  const reader = /** @type {ReadableStream} */ (response.body).pipeThrough(new TextDecoderStream()).getReader();
  const splitter = new Splitter();
  let letters = 0;
  let isWhole = false;
  while (!isWhole && splitter.rows.length <= most.rows + 1 && letters <= most.letters) {
    const { done, value = "" } = await reader.read();
    splitter.add(value);
    letters += value.length;
    isWhole = done;
  }
  if (!isWhole) await reader.cancel();
  return { header: splitter.rows[0] ?? [], rows: splitter.rows.slice(1, most.rows + 1), isWhole };
}

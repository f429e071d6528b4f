// A table of any size. Only the cells in sight are elements. The header and the first column stay in place.

import { html } from "../core/dom.js";
import { clamp } from "../core/numbers.js";

/**
 * @typedef {object} Column
 * @property {Node | string} title
 * @property {number} width In pixels.
 * @property {boolean} [isNumber]
 */

/**
 * @typedef {object} Content
 * @property {Column[]} columns
 * @property {number} rows
 * @property {(row: number, column: number, cell: HTMLElement) => void} fillCell
 * @property {(row: number) => boolean} [isSelected]
 * @property {(row: number, column: number, event: MouseEvent | KeyboardEvent) => void} [onPick]
 * @property {(column: number) => void} [onHeader]
 */

const ROW_HEIGHT = 26;
/** Cells are made in blocks, so that most steps of scrolling make none. */
const BLOCK_ROWS = 4;
const BLOCK_WIDTH = 300;

const ruler = html("canvas").getContext("2d");

/** A width that suits `title` and the first of `texts`. @param {string} title @param {string[]} texts */
export function widthFor(title, texts, most = 320) {
  const longest = texts
    .slice(0, 300)
    .sort((a, b) => b.length - a.length)
    .slice(0, 5);
  // Measured in bold, which a header and a chosen row may be.
  if (ruler) ruler.font = "600 13px system-ui, sans-serif";
  const widths = [`${title} ↓`, ...longest].map(
    (text) => ruler?.measureText(text.slice(0, 200)).width ?? 8 * text.length,
  );
  return clamp(Math.ceil(Math.max(...widths)) + 16, 48, most);
}

/** Rows of text as the content of a grid. @param {string[]} header @param {string[][]} rows @returns {Content} */
export function textContent(header, rows, widest = 320) {
  const columnOf = (/** @type {string} */ title, /** @type {number} */ at) => {
    const texts = rows.slice(0, 300).map((row) => row[at]);
    const isNumber = texts.every((text) => text === "" || text === "–" || !Number.isNaN(Number(text)));
    return { title, width: widthFor(title, texts, widest), isNumber };
  };
  const fillCell = (/** @type {number} */ row, /** @type {number} */ column, /** @type {HTMLElement} */ cell) => {
    cell.textContent = cell.title = rows[row][column].slice(0, 2000);
  };
  return { columns: header.map(columnOf), rows: rows.length, fillCell };
}

export class Grid {
  /** @type {Content} */
  #content = { columns: [], rows: 0, fillCell() {} };
  /** Where each column begins, and where the last ends. */
  #lefts = [0];
  #drawn = "";
  /** As it was last seen. Asking the element would make the browser lay out the page first. */
  #sight = { scrollTop: 0, scrollLeft: 0, clientWidth: 1000, clientHeight: 600 };
  #isAway = false;
  /** The row that the keys are at. */
  #cursor = -1;
  /** @type {Map<number, HTMLElement>} By their rows. */
  #lines = new Map();
  #sheet = html("div", { class: "sheet" });

  /**
   * @param {string} label
   * @param {boolean} [hasRowKeys] Whether the arrows go through its rows, and Space picks one.
   */
  constructor(label, hasRowKeys = true) {
    this.element = html("div", { class: "grid", role: "grid", tabindex: 0, "aria-label": label }, this.#sheet);
    this.element.addEventListener("scroll", () => this.#scrolled(), { passive: true });
    this.element.addEventListener("click", (event) => this.#click(event));
    if (hasRowKeys) this.element.addEventListener("keydown", (event) => this.#key(event));
    new ResizeObserver(([{ contentRect }]) => this.#resize(contentRect)).observe(this.element);
  }

  /** @param {Content} content */
  show(content) {
    this.#content = content;
    this.#lefts = [0];
    content.columns.forEach((column, at) => this.#lefts.push(this.#lefts[at] + column.width));
    this.#sheet.style.width = `${this.#lefts.at(-1)}px`;
    this.#sheet.style.height = `${(content.rows + 1) * ROW_HEIGHT}px`;
    this.#sight.scrollTop = Math.min(this.#sight.scrollTop, content.rows * ROW_HEIGHT);
    this.element.ariaRowCount = String(content.rows + 1);
    this.element.classList.toggle("pickable", content.onPick !== undefined);
    this.refresh();
  }

  /** Makes the cells in sight again. */
  refresh() {
    this.#drawn = "";
    this.#draw();
  }

  /** Scrolls as little as it takes to show a cell. @param {number} row */
  reveal(row, column = 0) {
    const { element } = this;
    const top = row * ROW_HEIGHT;
    const { scrollTop, scrollLeft, clientWidth, clientHeight } = element;
    const [left, right] = [this.#lefts[column], this.#lefts[column + 1]];
    element.scrollTo({
      top: clamp(scrollTop, top + 2 * ROW_HEIGHT - clientHeight, top),
      left: column === 0 ? scrollLeft : clamp(scrollLeft, right - clientWidth, left - this.#lefts[1]),
    });
    this.#sight = { ...this.#sight, scrollTop: element.scrollTop, scrollLeft: element.scrollLeft };
    this.#draw();
  }

  #scrolled() {
    if (this.#isAway) return;
    this.#sight = { ...this.#sight, scrollTop: this.element.scrollTop, scrollLeft: this.element.scrollLeft };
    this.#draw();
  }

  /** A browser forgets how far an element was scrolled while its view is away. @param {DOMRectReadOnly} size */
  #resize({ width, height }) {
    const wasAway = this.#isAway;
    this.#isAway = width === 0;
    if (this.#isAway) return;
    if (wasAway) this.element.scrollTo(this.#sight.scrollLeft, this.#sight.scrollTop);
    this.#sight = { ...this.#sight, clientWidth: width, clientHeight: height };
    this.#scrolled();
  }

  #draw() {
    const { scrollTop, scrollLeft, clientWidth, clientHeight } = this.#sight;
    const block = Math.floor(scrollTop / ROW_HEIGHT / BLOCK_ROWS);
    const first = Math.max(block - 1, 0) * BLOCK_ROWS;
    const end = Math.min((block + 2) * BLOCK_ROWS + Math.ceil(clientHeight / ROW_HEIGHT), this.#content.rows);
    const left = Math.floor(scrollLeft / BLOCK_WIDTH) * BLOCK_WIDTH;
    const right = left + clientWidth + BLOCK_WIDTH;
    const part = [first, end, left, right].join();
    if (part === this.#drawn) return;
    this.#drawn = part;
    const isInSight = (/** @type {number} */ at) => at === 0 || (this.#lefts[at + 1] > left && this.#lefts[at] < right);
    const columns = [...this.#content.columns.keys()].filter(isInSight);
    const rows = [-1, ...Array.from({ length: Math.max(end - first, 0) }, (_, step) => first + step)];
    this.#replaceRows(new Map(rows.map((row) => [row, this.#row(row, columns)])));
  }

  /**
   * A row that is as it was stays, since laying it out costs far more than making it.
   * @param {Map<number, HTMLElement>} lines
   */
  #replaceRows(lines) {
    for (const [row, old] of this.#lines) {
      if (lines.get(row)?.isEqualNode(old)) lines.set(row, old);
      else old.remove();
    }
    let next = this.#sheet.firstChild;
    for (const line of lines.values()) {
      if (line === next) next = next.nextSibling;
      else this.#sheet.insertBefore(line, next);
    }
    this.#lines = lines;
  }

  /** @param {number} row The header is -1. @param {number[]} columns */
  #row(row, columns) {
    const content = this.#content;
    const line = html("div", {
      role: "row",
      "aria-rowindex": row + 2,
      class: row < 0 ? "head" : row === this.#cursor && "cursor",
    });
    if (row >= 0) line.style.top = `${(row + 1) * ROW_HEIGHT}px`;
    if (row >= 0 && content.isSelected) line.ariaSelected = String(content.isSelected(row));
    for (const at of columns) {
      const { title, width, isNumber } = content.columns[at];
      const role = row < 0 ? "columnheader" : "gridcell";
      const cell = html("div", { role, "aria-colindex": at + 1, class: isNumber && "number" });
      cell.style.width = `${width}px`;
      if (at > 1 && at === columns[1]) cell.style.marginLeft = `${this.#lefts[at] - this.#lefts[1]}px`;
      if (row >= 0) content.fillCell(row, at, cell);
      else cell.append(title);
      if (row < 0) cell.title = cell.textContent ?? "";
      line.append(cell);
    }
    return line;
  }

  /** @param {MouseEvent} event */
  #click(event) {
    const cell = /** @type {Element} */ (event.target).closest("[aria-colindex]");
    if (!cell) return;
    const [row, column] = [Number(cell.parentElement?.ariaRowIndex) - 2, Number(cell.ariaColIndex) - 1];
    // The cell may be made again, and the keys should stay here.
    if (this.#content.onPick) this.element.focus({ preventScroll: true });
    if (row < 0) return this.#content.onHeader?.(column);
    this.#cursor = row;
    this.#content.onPick?.(row, column, event);
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const { onPick, rows } = this.#content;
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!onPick || event.target !== this.element || rows === 0) return;
    if (step) {
      this.#cursor = clamp(this.#cursor + step, 0, rows - 1);
      this.reveal(this.#cursor);
      this.refresh();
    } else if ([" ", "Enter"].includes(event.key) && this.#cursor >= 0 && this.#cursor < rows) {
      onPick(this.#cursor, 0, event);
    } else {
      return;
    }
    event.preventDefault();
    event.stopPropagation();
  }
}

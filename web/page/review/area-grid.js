// The grid of targets by runs, and the way through it.

import { html } from "../core/dom.js";
import { amount, clamp, fixed } from "../core/numbers.js";
import { shortened } from "../plot/axes.js";
import { Grid, widthFor } from "../ui/grid.js";
import { hasFlag } from "./areas.js";
import { overrules } from "./corrections.js";

/** @import { Cell, Target } from "./areas.js" */
/** @import { Review } from "./review.js" */

/** @type {[string, string][]} */
export const FIGURE_NAMES = [
  ["area", "area"],
  ["net_area", "net area"],
  ["height", "height"],
  ["ratio", "ratio"],
  ["apex_time", "apex time"],
  ["signal_to_noise", "signal to noise"],
];

/**
 * The sign and the meaning of each flag. Colour is never the only difference.
 * @type {Record<string, [string, string]>}
 */
export const FLAGS = {
  ambiguous: ["?", "another peak is nearly as likely"],
  off_time: ["↔", "it is far from its expected time"],
  cut_off: ["⊣", "a neighbour or the end of the scans cuts it"],
  shared: ["=", "another target has the same peak"],
  not_found: ["∅", "no peak stands out from the noise"],
  not_acquired: ["×", "no scan could have seen it"],
  manual: ["✎", "you have corrected it"],
};

/** @param {Review} review @param {Cell} cell @param {string} figure */
export function figureText(review, cell, figure) {
  if (cell.isStale || (figure === "ratio" && !review.isSettled)) return "…";
  const value = /** @type {Record<string, any>} */ (cell.figures)[figure];
  return figure.endsWith("_time") ? fixed(value, 3) : amount(value);
}

export class AreaGrid {
  grid = new Grid("Areas", false);
  /** @type {Target[]} */
  #targets = [];
  /** @type {Review | null} */
  #review = null;
  #isInListOrder = false;

  /** @param {(cell: Cell) => void} onPick */
  constructor(onPick) {
    this.onPick = onPick;
  }

  /**
   * The doubtful come first. The order stays while they are corrected.
   * @param {Review} review
   * @param {boolean} isInListOrder
   */
  sort(review, isInListOrder) {
    if (review === this.#review && isInListOrder === this.#isInListOrder) return;
    [this.#review, this.#isInListOrder] = [review, isInListOrder];
    // A wrong peak needs an eye more than one that is missing.
    const weight = (/** @type {Cell} */ cell) =>
      !review.isDoubtful(cell) ? 0 : cell.figures.flags === "not_found" ? 1 : 3;
    const doubts = review.areas.targets.map((target) =>
      [...target.cells.values()].reduce((sum, cell) => sum + weight(cell), 0),
    );
    this.#targets = review.areas.targets.toSorted((a, b) => (isInListOrder ? 0 : doubts[b.place] - doubts[a.place]));
  }

  get #runs() {
    return this.#review?.areas.runs ?? [];
  }

  /**
   * The next cell in a direction, or the same at the edge.
   * @param {Cell} from
   * @param {number} down
   * @param {number} across
   */
  neighbour(from, down, across) {
    let [row, column] = [this.#targets.indexOf(from.target) + down, this.#runs.indexOf(from.run) + across];
    for (; this.#targets[row] && column in this.#runs; [row, column] = [row + down, column + across]) {
      const cell = this.#targets[row].cells.get(this.#runs[column]);
      if (cell) return cell;
    }
    return from;
  }

  /** The next that is doubtful, row by row and round again. @param {Cell | null} from @param {1 | -1} direction */
  nextDoubtful(from, direction) {
    const [width, count] = [this.#runs.length, this.#runs.length * this.#targets.length];
    const start = from ? this.#targets.indexOf(from.target) * width + this.#runs.indexOf(from.run) : -1;
    for (let step = 1; step <= count; step++) {
      const place = (start + direction * step + count) % count;
      const cell = this.#targets[Math.floor(place / width)].cells.get(this.#runs[place % width]);
      if (cell && this.#review?.isDoubtful(cell)) return cell;
    }
    return null;
  }

  /** Where a review begins. */
  get first() {
    return this.nextDoubtful(null, 1) ?? [...this.#targets[0].cells.values()][0];
  }

  /** @param {Review} review @param {Cell} current @param {string} figure */
  show(review, current, figure) {
    const runs = this.#runs;
    const width = clamp(widthFor("", runs), 104, 150);
    const names = {
      title: "target",
      width: widthFor(
        "target",
        this.#targets.map((target) => target.label),
        190,
      ),
    };
    this.grid.show({
      columns: [
        names,
        ...runs.map((run) => ({ title: html("span", { title: run }, shortened(run, 17)), width, isNumber: true })),
      ],
      rows: this.#targets.length,
      isSelected: (row) => this.#targets[row] === current.target,
      fillCell: (row, column, element) => {
        const target = this.#targets[row];
        if (column === 0) [element.textContent, element.title] = [shortened(target.label, 25), target.label];
        const cell = target.cells.get(runs[column - 1]);
        if (cell) fillCell(element, review, cell, figure);
        if (cell === current) element.ariaCurrent = "true";
      },
      onPick: (row, column) => {
        const cell = this.#targets[row].cells.get(column ? runs[column - 1] : current.run);
        if (cell) this.onPick(cell);
      },
    });
  }

  /** @param {Cell} cell */
  reveal(cell) {
    this.grid.reveal(this.#targets.indexOf(cell.target), this.#runs.indexOf(cell.run) + 1);
  }
}

/** @param {HTMLElement} element @param {Review} review @param {Cell} cell @param {string} figure */
function fillCell(element, review, cell, figure) {
  const verdict = review.verdictOn(cell);
  const flags = cell.figures.flags?.split(",") ?? [];
  const signs = flags.map((flag) => FLAGS[flag]?.[0] ?? "!").join("") + (verdict === "accepted" ? "✓" : "");
  if (overrules(verdict)) element.classList.add("corrected");
  else if (review.isDoubtful(cell)) element.classList.add(cell.figures.flags === "not_found" ? "missing" : "doubtful");
  if (signs) element.append(html("span", { class: "signs" }, signs));
  element.append(hasFlag(cell, "not_acquired") ? "–" : figureText(review, cell, figure));
  element.title = flags.join(", ");
}

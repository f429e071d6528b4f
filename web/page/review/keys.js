// The list of a review's keys and signs.

import { html } from "../core/dom.js";
import { facts } from "../ui/controls.js";
import { showDialog } from "../ui/dialog.js";
import { FLAGS } from "./area-grid.js";

/** @type {[string, string][]} */
const KEYS = [
  ["← ↑ → ↓", "go through the grid"],
  ["N, P", "go to the next or the previous doubtful peak"],
  ["Enter", "accept the peak, and go to the next doubtful one"],
  ["A, S", "move its start a scan earlier or later"],
  ["D, F", "move its end a scan earlier or later"],
  ["J, K", "take the peak before or after it"],
  ["X", "mark it absent"],
  ["R", "reset it to what was found"],
  ["L", "correct in all runs, or in this one"],
  ["G", "correct with its peak group, or alone"],
  ["Z, Y", "undo and redo"],
  ["+ - 0", "zoom in, out and back; a comma and a full stop pan"],
];

export function showKeys() {
  /** @type {[string, string][]} */
  const signs = Object.entries(FLAGS).map(([flag, [sign, meaning]]) => [`${sign} ${flag}`, meaning]);
  signs.push(["✓", "you have accepted it"]);
  showDialog("Keys", { "aria-label": "Keys" }, [facts(KEYS), html("h2", {}, "Signs"), facts(signs)]);
}

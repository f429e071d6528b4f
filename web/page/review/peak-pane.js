// The peak that is open: its plots, its figures, and the buttons and keys that correct it.

import { Address, change, rangeText } from "../core/address.js";
import { fill, html } from "../core/dom.js";
import { counted } from "../core/numbers.js";
import { messageOf } from "../core/server.js";
import { spanOf, widened } from "../plot/scale.js";
import { button } from "../ui/controls.js";
import { figureText, FLAGS } from "./area-grid.js";
import { hasFlag } from "./areas.js";
import { boundsOf, Editing } from "./editing.js";
import { GroupPlot } from "./group-plot.js";
import { PeakPlot } from "./peak-plot.js";

/** @import { Range } from "../core/address.js" */
/** @import { Cell } from "./areas.js" */
/** @import { Peak, PeakTrace } from "./peak-plot.js" */
/** @import { Review } from "./review.js" */

/** The runs are drawn in blocks of so many, so that a step to the next run seldom needs a query. */
const RUNS_TOGETHER = 20;
const MOST_MEMBERS = 14;
const COLUMNS = 1500;
/** So many minutes are read beyond the peaks, to find others in. */
const MARGIN = 2.5;

/**
 * The bounds and the expected time, with room around them. Null if there are neither.
 * @param {Cell[]} cells
 * @returns {Range | null}
 */
function timesAround(cells) {
  const times = cells
    .flatMap(({ figures, expectedTime }) => [figures.start_time, figures.end_time, expectedTime])
    .filter((time) => time !== null);
  if (!times.length) return null;
  const [from, to] = spanOf(times);
  const room = Math.max(0.5, 0.75 * (to - from));
  return [from - room, to + room];
}

/** @param {string} label @param {string} key @param {() => void} act @param {string} title */
function keyButton(label, key, act, title) {
  const element = button(label, act, { title, "aria-keyshortcuts": key, "aria-label": label });
  element.append(html("kbd", {}, key));
  return element;
}

export class PeakPane {
  #peak = new PeakPlot();
  #group = new GroupPlot();
  #figures = html("dl", { class: "figures" });
  #notes = html("p", { class: "notes", role: "status" });
  #scope = { inAllRuns: false, withGroup: true };
  #allRunsButton = keyButton(
    "In all runs",
    "L",
    () => this.#toggle("inAllRuns"),
    "Make the next corrections of this target in all runs",
  );
  #groupButton = keyButton(
    "With its group",
    "G",
    () => this.#toggle("withGroup"),
    "Correct all traces of the peak group together",
  );
  /**
   * @type {{review: Review, cell: Cell, times: Range | null, read: Range | null, own: Promise<PeakTrace | null>} |
   *   null}
   */
  #open = null;
  /** What the last key or click has to tell. */
  #news = "";

  /** @param {{open: (cell: Cell) => void, accept: () => void}} owner */
  constructor(owner) {
    this.owner = owner;
    const actions = html(
      "div",
      { class: "bar" },
      keyButton("Accept", "Enter", owner.accept, "It is right as it is. Go to the next doubtful peak"),
      keyButton("Absent", "X", () => this.editing?.markAbsent(), "There is no peak. The area is 0"),
      keyButton("Reset", "R", () => this.editing?.reset(), "Take back what you have said of it"),
      html("span", { class: "joined" }, this.#allRunsButton, this.#groupButton),
    );
    const card = html("div", { class: "card", id: "figures" }, this.#figures, this.#notes, actions);
    this.element = html("div", { class: "stack" }, this.#peak.panel.element, this.#group.panel.element, card);
  }

  get editing() {
    return this.#open && new Editing(this.#open.review, this.#open.cell, { ...this.#scope });
  }

  /** @param {"inAllRuns" | "withGroup"} part */
  #toggle(part) {
    this.#scope[part] = !this.#scope[part];
    this.#showFigures();
  }

  /** @param {string} news */
  tell(news) {
    this.#news = news;
    this.#showFigures();
  }

  /** @param {Review} review @param {Cell} cell @param {Address} address */
  show(review, cell, address) {
    const last = this.#open;
    const cells = [...cell.target.cells.values()];
    const isSameTarget = last?.cell.target === cell.target;
    if (!isSameTarget) this.#scope.inAllRuns = false;
    if (last?.cell !== cell) this.#news = "";
    // What is in sight stays while the peak is corrected, and what is read while the target stays.
    const times = last?.cell === cell ? last.times : (timesAround([cell]) ?? timesAround(cells));
    let read = isSameTarget ? last.read : timesAround(cells);
    if (read && !isSameTarget) read = [read[0] - MARGIN, read[1] + MARGIN];
    const shown = address.range("time") ?? times;
    if (read && shown && (shown[0] < read[0] || shown[1] > read[1])) read = widened(spanOf([...read, ...shown]), 0.25);
    const rounded = read && /** @type {Range} */ ([Math.floor(read[0] * 10) / 10, Math.ceil(read[1] * 10) / 10]);
    const own = this.#showPeak(review, cell, rounded, shown, address.range("time") !== null);
    this.#open = { review, cell, times, read, own };
    this.#showGroup(review, cell, rounded, shown);
    this.#showFigures();
  }

  /**
   * @param {Review} review
   * @param {Cell} cell
   * @param {Range | null} read
   * @param {Range | null} times
   * @param {boolean} isZoomed
   */
  async #showPeak(review, cell, read, times, isZoomed) {
    const [{ panel }, { target }] = [this.#peak, cell];
    const first = Math.floor(review.areas.runs.indexOf(cell.run) / RUNS_TOGETHER) * RUNS_TOGETHER;
    const runs = review.areas.runs.slice(first, first + RUNS_TOGETHER);
    const rows = await panel.ask(
      review.question.traces({ names: [target.name], mz: cell.mz, runs, times: read }, COLUMNS),
    );
    if (!rows) return null;
    const traces = /** @type {PeakTrace[]} */ (rows).filter(
      (trace) => target.cells.get(trace.run)?.channel === trace.channel,
    );
    const own = traces.find((trace) => trace.run === cell.run) ?? null;
    panel.setTitle(`${target.name} in ${cell.run}`, `m/z ${cell.mz.toFixed(4)}`, cell.channel);
    if (!own) {
      panel.say("This run has no scan that could have seen this target at these times.");
      return null;
    }
    this.#peak.show({
      cell,
      own,
      others: traces.filter((trace) => trace !== own),
      bounds: boundsOf(review, cell),
      times,
      isZoomed,
      onBounds: (bounds) => this.editing?.setBounds(bounds),
      onPeak: (peak) => this.editing && this.#take(this.editing, peak),
      onRun: (run) => this.owner.open(target.cells.get(run) ?? cell),
    });
    return own;
  }

  /** @param {Review} review @param {Cell} cell @param {Range | null} read @param {Range | null} times */
  async #showGroup(review, cell, read, times) {
    const { panel } = this.#group;
    const all = review.areas.groupOf(cell);
    const members = all.length > MOST_MEMBERS ? [...new Set([cell, ...all])].slice(0, MOST_MEMBERS) : all;
    panel.element.hidden = this.#groupButton.hidden = all.length < 2;
    if (all.length < 2) return panel.forget();
    const names = [...new Set(members.map((member) => member.target.name))];
    const traces = /** @type {PeakTrace[] | null} */ (
      await panel.ask(review.question.traces({ names, runs: [cell.run], times: read }, COLUMNS))
    );
    if (!traces) return;
    const pairs = members.flatMap((member) => {
      const trace = traces.find(
        ({ name, mz, channel }) => name === member.target.name && mz === member.mz && channel === member.channel,
      );
      return trace ? [/** @type {[Cell, PeakTrace]} */ ([member, trace])] : [];
    });
    panel.setTitle(
      "Its peak group",
      pairs.length < all.length ? `${pairs.length} of ${all.length} traces` : counted(all.length, "trace"),
    );
    this.#group.show(cell, pairs, boundsOf(review, cell), times);
  }

  #showFigures() {
    if (!this.#open) return;
    const { review, cell } = this.#open;
    const shown = [
      ["area", "Area"],
      ["net_area", "Net area"],
      ["height", "Height"],
      ["signal_to_noise", "S/N"],
      ["apex_time", "Apex (min)"],
    ];
    if (review.areas.hasRatios) shown.push(["ratio", "Ratio"]);
    fill(
      this.#figures,
      shown.map(([name, label]) =>
        html("div", {}, html("dt", {}, label), html("dd", { "data-figure": name }, figureText(review, cell, name))),
      ),
    );

    const flags = Object.entries(FLAGS).filter(([flag]) => !cell.isStale && hasFlag(cell, flag));
    const notes = flags.map(([flag, [sign, meaning]]) => `${sign} ${flag}: ${meaning}.`);
    if (review.verdictOn(cell) === "absent") notes.splice(0, notes.length, "✎ You have marked it absent.");
    if (review.verdictOn(cell) === "accepted") notes.push("✓ You have accepted it.");
    const tied = (review.areas.byKey.get(cell.key) ?? []).filter((other) => other.group !== cell.group);
    if (tied.length) {
      notes.push(`A correction is also one of ${counted(tied.length, "other row")} of this name, m/z and time.`);
    }
    this.#notes.textContent = this.#notes.title =
      [this.#news, ...notes].filter(Boolean).join(" ") || "Drag a bound, or click ▼ for another peak.";
    this.#allRunsButton.ariaPressed = String(this.#scope.inAllRuns);
    this.#groupButton.ariaPressed = String(this.#scope.withGroup);
  }

  /** @param {Editing} editing @param {Peak} peak */
  async #take(editing, peak) {
    const shown = Address.current().range("time") ?? this.#open?.times;
    if (shown && (peak.start_time < shown[0] || peak.end_time > shown[1])) {
      change({ time: rangeText(widened(spanOf([...shown, peak.start_time, peak.end_time]), 0.1)) }, true);
    }
    try {
      const without = await editing.take(peak);
      this.tell(without ? `Found no peak there in ${counted(without, "run")}, which got these bounds.` : "");
    } catch (error) {
      this.tell(messageOf(error));
    }
  }

  /**
   * Does `work` once the trace is there.
   * @param {(editing: Editing, trace: PeakTrace, middle: number) => unknown} work
   */
  async #withTrace(work) {
    const [open, { editing }] = [this.#open, this];
    const trace = await open?.own;
    if (!open || !trace || !editing) return;
    const [from, to] = Address.current().range("time") ?? open.times ?? spanOf(trace.points.x);
    await work(editing, trace, (from + to) / 2);
  }

  /** @param {0 | 1} side @param {1 | -1} direction */
  #nudge(side, direction) {
    return this.#withTrace((editing, trace, middle) => editing.nudge(trace, side, direction, middle));
  }

  /** @param {1 | -1} direction */
  #takeNext(direction) {
    return this.#withTrace((editing, trace, middle) => {
      const peak = editing.nextPeak(trace, direction, middle);
      if (peak) return this.#take(editing, peak);
      this.tell(`There is no ${direction > 0 ? "later" : "earlier"} peak nearby. Zoom out to look further.`);
    });
  }

  /** @type {Record<string, () => unknown>} What its keys do. */
  actions = {
    a: () => this.#nudge(0, -1),
    s: () => this.#nudge(0, 1),
    d: () => this.#nudge(1, -1),
    f: () => this.#nudge(1, 1),
    j: () => this.#takeNext(-1),
    k: () => this.#takeNext(1),
    x: () => this.editing?.markAbsent(),
    r: () => this.editing?.reset(),
    l: () => this.#toggle("inAllRuns"),
    g: () => this.#toggle("withGroup"),
  };

  /** Tells whether it was a key that zooms. @param {KeyboardEvent} event */
  zoomKey(event) {
    return this.#peak.plot.gestures.key(event);
  }
}

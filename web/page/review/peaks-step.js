// The second step of a review: the grid of areas beside the peak that is open.

import { Address, change } from "../core/address.js";
import { html } from "../core/dom.js";
import { counted } from "../core/numbers.js";
import { Choice } from "../ui/controls.js";
import { Panel } from "../ui/panel.js";
import { AreaGrid, FIGURE_NAMES } from "./area-grid.js";
import { Areas } from "./areas.js";
import { Corrections, overrules } from "./corrections.js";
import { showKeys } from "./keys.js";
import { PeakPane } from "./peak-pane.js";
import { ALL_COLUMNS } from "./question.js";
import { Review } from "./review.js";
import { ReviewTools } from "./tools.js";

/** @import { Study } from "../study/study.js" */
/** @import { Cell } from "./areas.js" */
/** @import { Question } from "./question.js" */

export class PeaksStep {
  #figure = new Choice("Show", "figure", FIGURE_NAMES);
  #order = new Choice("Order", "order", [
    ["", "doubtful first"],
    ["list", "as listed"],
  ]);
  #grid = new AreaGrid((cell) => this.#open(cell, false));
  #pane = new PeakPane({ open: (cell) => this.#open(cell, false), accept: () => this.#accept() });
  #status = html("p", { class: "notes", role: "status", id: "review-status" });
  #panel = new Panel("areas", "Areas", this.#grid.grid.element, this.#status);
  /** @type {Review | null} */
  #review = null;
  /** @type {Cell | null} */
  #cell = null;
  /** @type {Corrections | null} They outlive a change of the options. */
  #corrections = null;
  #isDrawn = true;
  /** @type {Promise<unknown>} */
  #doing = Promise.resolve();
  tools = new ReviewTools({
    undo: () => this.#undo("undo"),
    redo: () => this.#undo("redo"),
    tell: (news) => this.#pane.tell(news),
  });
  element = html(
    "div",
    { class: "step peaks" },
    html("div", { class: "panels" }, this.#panel.element, this.#pane.element),
  );

  /** @param {Study} study */
  constructor(study) {
    this.study = study;
    this.#panel.body.prepend(html("div", { class: "bar" }, this.#figure.element, this.#order.element));
    // After a click on a button, Enter is the review's again.
    for (const part of [this.element, this.tools.element]) {
      part.addEventListener("click", (event) => {
        const isOfButton = event.detail > 0 && event.target instanceof Element && event.target.closest("button");
        if (isOfButton && !document.querySelector("dialog")) this.#grid.grid.element.focus();
      });
    }
    addEventListener("storage", (event) => event.key === this.#corrections?.name && this.#corrections?.readAgain());
  }

  /** @param {Question} question @param {Address} address */
  async show(question, address) {
    if (this.#review?.question.key !== question.key) await this.#load(question);
    if (this.#review?.question.key !== question.key) return;
    if (this.#review.failure) this.#review.measure();
    this.#draw();
    if (address.text("bounds")) this.tools.adoptFromLink(address.text("bounds"));
  }

  /** @param {Question} question */
  async #load(question) {
    this.#review?.close();
    this.#review = this.#cell = this.tools.review = null;
    this.tools.show();
    this.#pane.element.hidden = true;
    this.#panel.currentQuery = null;
    this.#panel.say("");
    if (this.#corrections?.listId !== question.list.id) this.#corrections = new Corrections(question.list.id);
    const corrections = this.#corrections;
    const bounds = corrections.file(
      corrections.keysIn(question.runs.length ? question.runs : this.study.runs, this.study),
    );
    const rows = await this.#panel.ask(question.areas(ALL_COLUMNS, bounds));
    if (!rows || this.#review) return;
    if (!rows.length) return this.#panel.say("No run has scans for any of the targets.");
    const review = new Review(this.study, question, new Areas(rows, this.study), corrections);
    review.onChange = () => this.#drawSoon();
    this.#review = this.tools.review = review;
    // Its rows have become the review's, and change with that.
    this.#panel.forget();
    this.#pane.element.hidden = false;
    this.#grid.grid.element.focus();
  }

  /** A key often changes a verdict and then the address, which is drawn once. */
  #drawSoon() {
    this.#isDrawn = false;
    queueMicrotask(() => this.#isDrawn || this.#draw());
  }

  #draw() {
    this.#isDrawn = true;
    const [review, address] = [this.#review, Address.current()];
    if (!review || address.view !== "review" || this.element.hidden) return;
    this.#grid.sort(review, this.#order.show(address) === "list");
    const cell = review.areas.targets[address.number("target") ?? -1]?.cells.get(address.text("in"));
    if (!cell) return this.#open(this.#grid.first, true);
    this.#grid.show(review, cell, this.#figure.show(address));
    if (cell !== this.#cell) this.#grid.reveal(cell);
    this.#cell = cell;
    this.#pane.show(review, cell, address);
    this.#showStatus(review);
    this.tools.show();
  }

  /** @param {Review} review */
  #showStatus(review) {
    const { targets, runs } = review.areas;
    let doubtful = 0;
    for (const target of targets) for (const cell of target.cells.values()) doubtful += Number(review.isDoubtful(cell));
    const verdicts = review.judged.map((key) => review.corrections.of(key));
    const corrected = verdicts.filter(overrules).length;
    const counts = [
      [doubtful, "doubtful"],
      [corrected, "corrected"],
      [verdicts.length - corrected, "accepted"],
    ];
    const faults = [
      review.failure && `The table lags behind the corrections: ${review.failure}`,
      !review.corrections.areKept && "This browser cannot keep the corrections. Download them before you leave.",
    ].filter(Boolean);
    const asked = review.question.runs.length || this.study.runs.length;
    const share =
      runs.length < asked ? `${runs.length} of ${asked} runs; the others have no such scans` : counted(asked, "run");
    this.#panel.setTitle("Areas", `${counted(targets.length, "target")} in ${share}`);
    this.#status.textContent =
      faults.join(" ") || counts.map(([count, word]) => `${count.toLocaleString("en")} ${word}`).join(" · ");
    this.#status.classList.toggle("failure", faults.length > 0);
    this.#status.ariaBusy = String(!review.isSettled && !review.failure);
    this.#panel.currentQuery = () => review.question.result(review.boundsFile);
  }

  /** A zoom stays while the target does. @param {Cell} cell @param {boolean} isSmallStep */
  #open(cell, isSmallStep) {
    change(
      { target: cell.target.place, in: cell.run, ...(cell.target === this.#cell?.target ? {} : { time: null }) },
      isSmallStep,
    );
  }

  /** @param {1 | -1} direction */
  #openDoubtful(direction) {
    const cell = this.#grid.nextDoubtful(this.#cell, direction);
    if (cell) this.#open(cell, true);
    else this.#pane.tell("No doubtful peak is left.");
  }

  #accept() {
    this.#pane.editing?.accept();
    this.#openDoubtful(1);
  }

  /** Shows what it has changed. @param {"undo" | "redo"} step */
  #undo(step) {
    const keys = this.#review?.corrections[step]() ?? [];
    const cell = this.#review?.areas.byKey.get(keys[0])?.[0];
    if (cell && !keys.includes(this.#cell?.key ?? "")) this.#open(cell, true);
  }

  /** @param {number} down @param {number} across */
  #move(down, across) {
    if (this.#cell) this.#open(this.#grid.neighbour(this.#cell, down, across), true);
  }

  /** @param {KeyboardEvent} event @returns {(() => unknown) | undefined} */
  #actionOf(event) {
    const key = event.key.toLowerCase();
    if (key === "z" || key === "y") return () => this.#undo(key === "z" && !event.shiftKey ? "undo" : "redo");
    const isOnButton = event.target instanceof Element && event.target.matches("button, a, summary");
    if (event.ctrlKey || event.metaKey || (key === "enter" && isOnButton)) return undefined;
    return {
      arrowup: () => this.#move(-1, 0),
      arrowdown: () => this.#move(1, 0),
      arrowleft: () => this.#move(0, -1),
      arrowright: () => this.#move(0, 1),
      n: () => this.#openDoubtful(1),
      p: () => this.#openDoubtful(-1),
      // A key that is held would accept peaks that nobody has seen.
      enter: () => event.repeat || this.#accept(),
      "?": showKeys,
      ...this.#pane.actions,
    }[key];
  }

  /** Keys are carried out in their order, though some have to wait for a trace. @param {KeyboardEvent} event */
  key(event) {
    if (!this.#cell || event.altKey) return false;
    const act = this.#actionOf(event);
    if (act) this.#doing = this.#doing.then(act).catch(reportError);
    return act !== undefined || this.#pane.zoomKey(event);
  }
}

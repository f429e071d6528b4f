// The study: its runs, and the chromatograms of those that are selected.

import { html } from "../core/dom.js";
import { IonImage } from "../map/image.js";
import { Choice } from "../ui/controls.js";
import { TracePanel } from "../ui/trace-panel.js";
import { BASE_PEAK, showChromatograms, TOTAL_ION } from "./chromatograms.js";
import { ColourChoice } from "./colouring.js";
import { RunTable } from "./run-table.js";

/** @import { Address } from "../core/address.js" */
/** @import { Study } from "./study.js" */

export class StudyView {
  #level = new Choice("Level", "ms", [
    ["1", "MS1"],
    ["2", "MS2"],
    ["3", "MS3"],
  ]);
  #source = new Choice("Intensities", "from", [
    ["", "as the runs state them"],
    ["points", "from the points"],
  ]);
  #totals = new TracePanel("total-ion");
  #basePeaks = new TracePanel("base-peak");
  #image = new IonImage("total-image");

  /** @param {Study} study */
  constructor(study) {
    this.study = study;
    this.table = new RunTable(study);
    this.colour = new ColourChoice(study, "Colour by");
    const hint = html(
      "span",
      { class: "hint" },
      "Click a trace for its spectrum · drag or scroll to zoom · Shift-drag to pan",
    );
    const bar = html("div", { class: "bar" }, this.colour.element, this.#level.element, this.#source.element, hint);
    const panels = html(
      "div",
      { class: "panels" },
      this.table.panel.element,
      this.#totals.panel.element,
      this.#basePeaks.panel.element,
      this.#image.panel.element,
    );
    this.element = html("div", { class: "view study" }, bar, panels);
  }

  /** @param {Address} address */
  show(address) {
    const colouring = this.colour.colouring(address);
    const [level, readsPoints] = [Number(this.#level.show(address)), this.#source.show(address) === "points"];
    this.table.show(address, colouring);
    const runs = this.study.selection(address);
    const areImages = this.study.areImages(runs);
    this.#totals.panel.element.hidden = this.#basePeaks.panel.element.hidden = areImages;
    this.#image.panel.element.hidden = !areImages;
    if (areImages) return this.#image.show(address.with({ ion: null }), runs);
    const settings = {
      address,
      colouring,
      runs,
      /** @param {string} run @param {string} channel @param {number} at */
      onPick: (run, channel, at) =>
        address.of("spectrum", { run, at, channel, ms: level, ion: null, level: null }).go(),
    };
    showChromatograms(this.#totals, TOTAL_ION, this.study, level, settings, readsPoints);
    showChromatograms(this.#basePeaks, BASE_PEAK, this.study, level, settings, readsPoints);
  }
}

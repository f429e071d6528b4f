// An ion: its traces in the selected runs, and its height in all.

import { Address, change } from "../core/address.js";
import { html } from "../core/dom.js";
import { messageOf, rowsOf } from "../core/server.js";
import { sql } from "../core/sql.js";
import { IonImage } from "../map/image.js";
import { ColourChoice } from "../study/colouring.js";
import { TracePanel } from "../ui/trace-panel.js";
import { IonFields } from "./fields.js";
import { Heights } from "./heights.js";
import { Ion, ION_HELP } from "./ion.js";
import { Transitions } from "./transitions.js";

/** @import { Study } from "../study/study.js" */

export class IonView {
  #fields = new IonFields("Ion", { channel: null, time: null });
  #reading = html("output", { class: "reading", "aria-label": "m/z" });
  #traces = new TracePanel("traces");
  #image = new IonImage("ion-image");
  #heights = new Heights();
  #transitions = new Transitions();

  /** @param {Study} study */
  constructor(study) {
    this.study = study;
    this.colour = new ColourChoice(study, "Group by");
    const bar = html("div", { class: "bar" }, this.#fields.element, this.colour.element, this.#reading);
    const plots = html(
      "div",
      { class: "stack" },
      this.#traces.panel.element,
      this.#image.panel.element,
      this.#heights.panel.element,
    );
    this.element = html(
      "div",
      { class: "view ion" },
      bar,
      html("div", { class: "panels" }, this.#transitions.panel.element, plots),
    );
  }

  /** @param {Address} address */
  show(address) {
    const runs = this.study.selection(address);
    const hasIon = this.#fields.show(address);
    const isImage = this.study.areImages(runs);
    const srmRuns = runs.filter((run) => this.study.srmRuns.has(run));
    this.colour.show(address);
    this.#transitions.show(srmRuns, address.text("ion"));
    this.#traces.panel.element.hidden = isImage && hasIon;
    this.#image.panel.element.hidden = !isImage || !hasIon;
    this.#heights.panel.element.hidden = isImage || !hasIon;
    if (!hasIon || this.#traces.panel.hasFailed) this.#traces.panel.setTitle("Traces");
    if (!hasIon) {
      this.#reading.textContent = "";
      this.#traces.panel.clear(srmRuns.length ? `Choose a transition on the left.\n\n${ION_HELP}` : ION_HELP);
      this.#fields.ion.input.focus();
    } else if (isImage) {
      this.#image.show(address, runs);
    } else {
      this.#showTraces(address, runs);
    }
  }

  /** @param {Address} address @param {string[]} runs */
  async #showTraces(address, runs) {
    let ion;
    try {
      ion = new Ion(address);
    } catch (error) {
      this.#traces.panel.clear(messageOf(error), true);
      return this.#showNoIon();
    }
    const [colouring, times] = [this.colour.colouring(address), address.range("time")];
    const drawing = this.#traces.show({
      address,
      runs,
      colouring,
      title: `Traces of ${ion.text}`,
      source: (own, range) => ion.traces(own, range),
      whenEmpty: ion.whenEmpty,
      whenFlat: ion.whenFlat,
      onPick: (run, channel, at) =>
        address.of("spectrum", { run, channel, at, ms: ion.level, time: address.text("time") }).go(),
    });
    const measuring = this.#heights.ask(ion, times);
    this.#showReading(ion);
    const traces = await drawing;
    if (!traces && runs.length && this.#traces.panel.hasFailed) return this.#showNoIon();
    const heights = await measuring;
    if (!heights || (!traces && runs.length)) return;
    const channel = (traces?.length ? this.#traces.channel : heights[0]?.channel) ?? "";
    const selected = new Set(runs);
    this.#heights.show(heights, { ion, channel, times, colouring, selected }, (run) => {
      if (!selected.delete(run)) selected.add(run);
      change(this.study.selecting(selected));
    });
  }

  #showNoIon() {
    this.#reading.textContent = "";
    this.#traces.panel.setTitle("Traces");
    this.#heights.panel.setTitle("Height in every run");
    this.#heights.panel.clear("");
  }

  /** Says what the text was taken for. @param {Ion} ion */
  async #showReading(ion) {
    const query = { sql: sql`${ion.definition}SELECT mz, product_mz FROM targets('ion')`.text };
    const [row] = await rowsOf(query).catch(() => []);
    if (Address.current().text("ion") !== ion.text) return;
    const values = [row?.mz, row?.product_mz].filter((mz) => mz != null).map((mz) => mz.toFixed(5));
    this.#reading.textContent = row ? [`m/z ${values.join(" > ")}`, ion.guess].filter(Boolean).join(" · ") : "";
  }
}

// A spectrum, under the trace that leads through its run.

import { Address, change } from "../core/address.js";
import { html, painted } from "../core/dom.js";
import { rowsOf } from "../core/server.js";
import { IonFields } from "../ion/fields.js";
import { Ion } from "../ion/ion.js";
import { showChromatograms, TOTAL_ION } from "../study/chromatograms.js";
import { Colouring } from "../study/colouring.js";
import { button, Choice, plain, TextField } from "../ui/controls.js";
import { TracePanel } from "../ui/trace-panel.js";
import { Details } from "./details.js";
import { Peaks, USUAL_FRAGMENT_TOLERANCE } from "./peaks.js";
import { NO_SCAN, scanQuery, stepQuery } from "./scan.js";
import { Similar } from "./similar.js";

/** @import { Study } from "../study/study.js" */
/** @import { Relative, Scan } from "./scan.js" */

export class SpectrumView {
  #scanField = new TextField("Scan", "scan", { size: 6, resets: NO_SCAN });
  #among = new Choice("Step through", "among", [
    ["channel", "its channel"],
    ["level", "its level"],
    ["all", "all scans"],
  ]);
  #ionFields = new IonFields("Trace", { trace: null }, 26);
  #peptide = new TextField("Peptide", "peptide", { hint: "to label its ions", size: 18 });
  #within = new TextField("±", "within", { usual: USUAL_FRAGMENT_TOLERANCE, size: 7 });
  #similarButton = button("Find similar", () =>
    change({ similar: Address.current().text("similar") ? null : "yes", hit: null }),
  );
  #allRuns = html("a", { class: "button" }, "In all runs");
  #trace = new TracePanel("run-trace", "trace");
  #details = new Details();
  #similar = new Similar();
  /** @type {Promise<Scan | null>} The spectrum that the address names. */
  #scan = Promise.resolve(null);
  /** @type {Scan | null} */
  #shown = null;
  /** Steps that keys have asked for, and that are still to be made. */
  #steps = 0;
  #isStepping = false;

  /** @param {Study} study */
  constructor(study) {
    this.study = study;
    this.peaks = new Peaks(study.hasMobility);
    this.run = new Choice("Run", "run", plain(study.runs), { resets: () => this.#samePlace() });
    this.#within.input.ariaLabel = "Tolerance of fragments";
    this.#trace.panel.tools.prepend(this.#allRuns);
    const steps = [
      button("←", () => this.#step(-1), { "aria-label": "Previous spectrum", title: "Previous spectrum (←)" }),
      button("→", () => this.#step(1), { "aria-label": "Next spectrum", title: "Next spectrum (→)" }),
    ];
    const bars = [
      html(
        "div",
        { class: "bar" },
        this.run.element,
        this.#scanField.element,
        html("span", { class: "joined" }, ...steps),
        this.#among.element,
        this.#similarButton,
        html("span", { class: "hint" }, "Keys: ← → step · ↑ parent · ↓ fragments"),
      ),
      html(
        "div",
        { class: "bar" },
        this.#ionFields.element,
        html("span", { class: "fields" }, this.#peptide.element, this.#within.element),
      ),
    ];
    const plots = html(
      "div",
      { class: "stack" },
      this.#trace.panel.element,
      this.peaks.panel.element,
      this.#similar.element,
    );
    const side = html("div", { class: "stack side" }, this.#details.panel.element, this.#details.family.element);
    this.element = html("div", { class: "view spectrum" }, ...bars, html("div", { class: "panels" }, plots, side));
    // After a field's Enter, the arrows step again.
    this.element.addEventListener("keydown", ({ key, target }) => {
      if (key === "Enter" && target instanceof HTMLInputElement) target.blur();
    });
  }

  /** In another run, the same time is what one compares. */
  #samePlace() {
    return { ...NO_SCAN, at: this.#shown?.time, channel: this.#shown?.channel, ms: this.#shown?.ms_level };
  }

  /** What it showed when it was left is most likely of another spectrum. */
  enter() {
    const { panel, family } = this.#details;
    for (const own of [this.peaks.panel, this.#trace.panel, panel, family]) own.say("");
  }

  /** @param {Address} address */
  async show(address) {
    const run = this.study.focus(address);
    const isSearching = address.text("similar") !== "";
    this.run.show(address, run);
    for (const field of [this.#ionFields, this.#peptide, this.#within]) field.show(address);
    this.#similarButton.ariaPressed = String(isSearching);
    this.#similar.element.hidden = !isSearching;
    this.#trace.panel.element.hidden = isSearching || this.study.imagingRuns.has(run);

    this.#scan = this.#find(address, run);
    const scan = await this.#scan;
    if (!scan) return;
    this.#shown = scan;
    this.#scanField.show(address.with({ scan: scan.scan_number }));
    // Each precursor of a survey has a channel with a scan or two.
    this.#among.show(address, (scan.ms_level ?? 1) > 1 && !address.text("ion").includes(">") ? "level" : "channel");
    this.#details.show(scan, this.study.imagingRuns.has(run));
    await this.peaks.panel.guard(() => this.peaks.show(scan, address, (mz) => this.#traceOf(scan, mz)));
    await painted();
    if (scan !== this.#shown || address.toString() !== Address.current().toString()) return;
    this.#details.showRelatives(scan, address);
    if (isSearching) this.#similar.hits.guard(() => this.#similar.show(scan, address));
    else if (!this.#trace.panel.element.hidden) this.#trace.panel.guard(() => this.#showTrace(scan, address));
  }

  /** @param {Address} address @param {string} run */
  async #find(address, run) {
    const { panel, family } = this.#details;
    const rows = await panel.ask(scanQuery(address, run));
    if (rows?.length) return /** @type {Scan} */ (rows[0]);
    if (!rows && !panel.hasFailed) return null;
    this.#shown = null;
    if (rows) panel.say("");
    let reason = address.text("index") ? `${run} has no spectrum of that index.` : `${run} has no spectra.`;
    if (this.study.srmRuns.has(run)) reason += " Its transitions are under Ion.";
    this.peaks.panel.setTitle("Spectrum");
    this.peaks.panel.clear(!this.study.rows.has(run) ? `There is no run called ${run}.` : rows ? reason : "");
    for (const other of [family, this.#trace.panel, this.#similar.hits, this.#similar.mirror]) other.clear("");
    return null;
  }

  /** @param {Scan} scan @param {Address} address */
  async #showTrace(scan, address) {
    const ion = address.text("ion") ? new Ion(address) : null;
    const level = ion?.level ?? 1;
    this.#allRuns.hidden = !ion;
    this.#allRuns.href = address.of("ion", { time: address.text("time") }).toString();
    const settings = {
      address,
      runs: [scan.run],
      colouring: new Colouring(this.study, "run", [scan.run]),
      marked: { time: scan.time ?? 0, channel: scan.channel },
      /** @param {string} _ @param {string} channel @param {number} at */
      onPick: (_, channel, at) => change({ ...NO_SCAN, channel, at, ms: level }),
    };
    if (!ion) return showChromatograms(this.#trace, TOTAL_ION, this.study, level, settings);
    const { whenEmpty, whenFlat, guess } = ion;
    await this.#trace.show({
      ...settings,
      title: `Trace of ${ion.text}`,
      remark: guess,
      source: (runs, times) => ion.traces(runs, times),
      whenEmpty,
      whenFlat,
    });
  }

  /** @param {Scan} scan @param {number} mz */
  #traceOf(scan, mz) {
    const [level, own] = [scan.ms_level ?? 1, String(Number(mz.toFixed(4)))];
    if (this.study.imagingRuns.has(scan.run)) return Address.current().of("map", { ion: own, level: null }).go();
    const isFragment = level > 1 && scan.precursor_mz !== null;
    const ion = isFragment ? `${Number(scan.precursor_mz?.toFixed(4))} > ${own}` : own;
    change({ ion, level: level === (isFragment ? 2 : 1) ? null : level, trace: null, similar: null });
  }

  /** Steps that come while one is made are made together. @param {number} steps */
  async #step(steps) {
    this.#steps += steps;
    if (this.#isStepping) return;
    this.#isStepping = true;
    while (this.#steps !== 0) {
      const [scan, count] = [await this.#scan, this.#steps];
      this.#steps = 0;
      const passed =
        scan && count ? await rowsOf(stepQuery(scan, this.#among.select.value, count)).catch(() => []) : [];
      if (passed.length && this.element.isConnected) {
        change({ ...NO_SCAN, index: passed[passed.length - 1].spectrum_index }, true);
      }
    }
    this.#isStepping = false;
  }

  /** @param {string} relation */
  async #goToRelative(relation) {
    const scan = await this.#scan;
    if (!scan) return;
    const all = await this.#details.showRelatives(scan, Address.current());
    const kin = all.filter((own) => own.relation === relation);
    // Of several, that of the ion which is being followed.
    const isOfIon = (/** @type {Relative} */ own) =>
      all.some((other) => other.relation === "of the ion" && other.spectrum_index === own.spectrum_index);
    const relative = kin.find(isOfIon) ?? kin[0];
    if (relative) change({ ...NO_SCAN, index: relative.spectrum_index, mz: null });
  }

  /** @param {KeyboardEvent} event */
  key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return false;
    const act = {
      ArrowLeft: () => this.#step(-1),
      ArrowRight: () => this.#step(1),
      ArrowUp: () => this.#goToRelative("parent"),
      ArrowDown: () => this.#goToRelative("fragment"),
    }[event.key];
    act?.();
    return act !== undefined || this.peaks.plot.gestures.key(event);
  }
}

// A review: from a target list to a table of areas that someone has looked at.

import { Address, change } from "../core/address.js";
import { fill, html } from "../core/dom.js";
import { Failure, messageOf } from "../core/server.js";
import { button, fileButton } from "../ui/controls.js";
import { isFileOfBounds } from "./corrections.js";
import { listIn, settingsFor } from "./list-file.js";
import { ListStep } from "./list-step.js";
import { PeaksStep } from "./peaks-step.js";
import { Question } from "./question.js";

/** @import { Study } from "../study/study.js" */
/** @import { List } from "./list-file.js" */

/** A run that is dropped by mistake would keep the page busy for long. */
const MOST_LIST_BYTES = 64e6;

export class ReviewView {
  #name = html("b", { class: "name" });
  #listButton = button("List", () => change({ step: null, target: null, in: null, time: null }), {
    title: "How the list was read, and the options",
  });
  #fault = html("p", { class: "failure", role: "alert" });
  #zone = html("div", { class: "drop" });
  /** @type {{key: string, list: List} | null} */
  #known = null;

  /** @param {Study} study */
  constructor(study) {
    this.listStep = new ListStep(study);
    this.peaksStep = new PeaksStep(study);
    this.chooser = fileButton("Choose a file", (file) => this.drop(file), { class: "primary" });
    const tables = study.tables.filter((table) => table !== "samples");
    fill(this.#zone, [
      html("h2", {}, "Drop a target list here"),
      html(
        "p",
        {},
        "CSV, a workbook or Parquet, as you have it from Skyline, MZmine, xcms or by hand. " +
          "Each row needs an m/z, a formula or a peptide, and may have a name and a retention time.",
      ),
      html(
        "div",
        { class: "bar" },
        this.chooser,
        ...tables.map((list) => button(`Use the table ${list}`, () => Address.current().of("review", { list }).go())),
      ),
      this.#fault,
    ]);
    this.otherButton = button("Another list", () => Address.current().of("review").go());
    this.bar = html(
      "div",
      { class: "bar" },
      this.#name,
      this.#listButton,
      this.otherButton,
      this.peaksStep.tools.element,
    );
    this.element = html(
      "div",
      { class: "view review" },
      this.bar,
      this.#zone,
      this.listStep.element,
      this.peaksStep.element,
    );
    this.#reveal("drop");
  }

  /** @param {File} file */
  async drop(file) {
    try {
      if (!this.peaksStep.element.hidden && (await isFileOfBounds(file))) return await this.peaksStep.tools.adopt(file);
      if (file.size > MOST_LIST_BYTES) throw new Failure("it is too large for a target list");
      const [settings, address] = [await settingsFor(file), Address.current()];
      // The list that a link lacks goes on with the link's options.
      const isAwaited = settings.kept === address.text("kept");
      (isAwaited ? address.with(settings) : address.of("review", settings)).go();
    } catch (error) {
      Address.current().of("review").go();
      this.#fault.textContent = `${file.name} cannot be read: ${messageOf(error)}`;
    }
  }

  /** @param {"drop" | "list" | "peaks"} step */
  #reveal(step) {
    this.#zone.hidden = step !== "drop";
    this.bar.hidden = step === "drop";
    this.listStep.element.hidden = this.otherButton.hidden = step !== "list";
    this.peaksStep.element.hidden = this.peaksStep.tools.element.hidden = this.#listButton.hidden = step !== "peaks";
    if (step === "drop") this.chooser.querySelector("button")?.focus();
  }

  /** @param {Address} address @returns {Promise<void>} */
  async show(address) {
    this.#fault.textContent = "";
    this.#name.textContent = this.#name.title = address.text("list");
    if (!address.text("list")) return this.#reveal("drop");
    const key = ["list", "data", "kept"].map((name) => address.text(name)).join();
    if (this.#known?.key !== key) return this.#readList(key, address);
    const { list } = this.#known;
    const isMeasured = address.text("step") === "peaks";
    if (!isMeasured) this.listStep.showFields(address);
    try {
      const question = new Question(list, address);
      this.#reveal(isMeasured ? "peaks" : "list");
      await (isMeasured ? this.peaksStep.show(question, address) : this.listStep.show(question));
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.#reveal("list");
      this.listStep.showFields(address);
      this.listStep.showFailure(error.message);
    }
  }

  /** @param {string} key @param {Address} address */
  async #readList(key, address) {
    this.element.ariaBusy = "true";
    const list = await listIn(address).catch(messageOf);
    this.element.ariaBusy = "false";
    if (Address.current().toString() !== address.toString()) return;
    if (typeof list === "string") {
      this.#fault.textContent = list;
      return this.#reveal("drop");
    }
    this.#known = { key, list };
    this.show(address);
  }

  /** @param {KeyboardEvent} event */
  key(event) {
    return !this.peaksStep.element.hidden && this.peaksStep.key(event);
  }
}

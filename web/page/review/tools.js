// Undo, and the ways in and out of a review: files of bounds, the table, and a link.

import { Address, change } from "../core/address.js";
import { html } from "../core/dom.js";
import { counted } from "../core/numbers.js";
import { copy, saveFile } from "../core/save.js";
import { messageOf } from "../core/server.js";
import { button, fileButton } from "../ui/controls.js";
import { Download } from "../ui/download.js";
import { overrules } from "./corrections.js";
import { showKeys } from "./keys.js";
import { BOUNDS_FILE, packed, plainName, unpacked } from "./list-file.js";

/** @import { Review } from "./review.js" */

export class ReviewTools {
  /** @type {Review | null} */
  review = null;
  #save = button("Download bounds", () => this.#saveBounds(), { title: "The corrections, as the file for --bounds" });
  #table = new Download(
    () => this.review && [this.review.question.result(this.review.boundsFile), "areas"],
    ["csv", "xlsx", "parquet"],
    "Download table",
  );

  /** @param {{undo: () => void, redo: () => void, tell: (news: string) => void}} owner */
  constructor(owner) {
    this.tell = owner.tell;
    this.undo = button("Undo", owner.undo, { title: "Undo (Z)" });
    this.redo = button("Redo", owner.redo, { title: "Redo (Y)" });
    const load = fileButton("Load bounds", (file) => this.adopt(file), {
      title: "Take the corrections of a file for --bounds",
    });
    const link = button("Copy link", (own) => this.#copyLink(own), {
      title: "This review with its corrections, for a colleague",
    });
    const history = html("span", { class: "joined" }, this.undo, this.redo);
    this.element = html(
      "span",
      { class: "fields tools" },
      history,
      load,
      this.#save,
      this.#table.element,
      link,
      button("Keys", showKeys, { title: "Keys and signs (?)" }),
    );
  }

  show() {
    const { review } = this;
    this.element.inert = review === null;
    this.undo.disabled = !review?.corrections.canUndo;
    this.redo.disabled = !review?.corrections.canRedo;
    this.#save.disabled = !review?.judged.some((key) => overrules(review.corrections.of(key)));
  }

  #saveBounds() {
    const file = this.review?.boundsFile;
    if (file) saveFile(file, file.name);
  }

  /** @param {HTMLElement} own */
  async #copyLink(own) {
    const file = this.review?.boundsFile;
    await copy(
      new URL(
        Address.current()
          .with({ bounds: file && (await packed(file)) })
          .toString(),
        location.href,
      ).href,
      own,
    );
  }

  /** @param {string} text */
  async adoptFromLink(text) {
    change({ bounds: null }, true);
    await unpacked(text, BOUNDS_FILE).then(
      (file) => this.adopt(file),
      (error) => this.tell(messageOf(error)),
    );
  }

  /** Takes over the corrections in a file of bounds. @param {File} file */
  async adopt(file) {
    if (!this.review) return;
    this.tell("Reading the bounds…");
    try {
      const { count, warnings } = await this.review.adopt(new File([file], `bounds-${plainName(file.name)}`));
      this.tell([`Took over ${counted(count, "correction")}; Undo takes that back.`, ...warnings].join(" "));
    } catch (error) {
      this.tell(messageOf(error));
    }
  }
}

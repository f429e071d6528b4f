// A titled part of a view that shows the answer to one query, with its progress, warnings and failure.

import { Address } from "../core/address.js";
import { fill, html } from "../core/dom.js";
import { counted } from "../core/numbers.js";
import { Failure, messageOf, rowsOf } from "../core/server.js";
import { button } from "./controls.js";
import { showQuery } from "./query-dialog.js";

/** @import { Query, Row } from "../core/sql.js" */
/** @import { Watcher } from "../core/server.js" */

export class Panel {
  /** @type {Set<string>} Every query repeats these, so only the table of runs shows them. */
  static warningsOfStudy = new Set();
  /** @type {Query | null} What its button shows. */
  query = null;
  /** @type {(() => Query) | null} What it shows in place of that, where the query changes without being asked again. */
  currentQuery = null;
  /** @type {{key: string, answer: Promise<any>, stop: AbortController} | null} */
  #asked = null;
  #title = html("h2");
  #remark = html("span", { class: "remark" });
  #message = html("p", { class: "message", role: "status", hidden: true });
  #progress = html("span");
  #warnings = html("details", { class: "warnings", hidden: true });
  #queryButton = button("Query", () => this.query && showQuery(this.title, this.currentQuery?.() ?? this.query), {
    title: "See, copy or download the query behind this",
    disabled: true,
  });
  tools = html("div", { class: "tools" });

  /** @param {string} id @param {string} title @param {Node[]} content */
  constructor(id, title, ...content) {
    const working = html(
      "div",
      { class: "working" },
      this.#progress,
      button("Cancel", () => this.cancel()),
    );
    this.body = html("div", { class: "body" }, ...content);
    const head = html(
      "header",
      {},
      html("div", { class: "titles" }, this.#title, this.#remark),
      this.tools,
      this.#queryButton,
    );
    const stage = html("div", { class: "stage" }, this.body, this.#message, working);
    this.element = html("section", { id, class: "panel" }, head, stage, this.#warnings);
    this.setTitle(title);
  }

  get title() {
    return this.#title.textContent ?? "";
  }

  /** Whether it has no query that is running or has been answered. */
  get hasFailed() {
    return this.#asked === null;
  }

  /** @param {string} title @param {(string | false | null | undefined)[]} remarks Those that are empty are left out. */
  setTitle(title, ...remarks) {
    this.#title.textContent = this.#title.title = title;
    this.#remark.textContent = this.#remark.title = remarks.filter(Boolean).join(" · ");
  }

  /** Shows `text` in place of its content, or with null that content again. @param {string | null} text */
  say(text, isFailure = false) {
    this.#message.textContent = text;
    this.#message.hidden = text === null;
    this.#message.classList.toggle("failure", isFailure);
    this.body.classList.toggle("covered", text !== null);
  }

  /** Makes `query` the one that its button shows. @param {Query} query */
  offer(query) {
    this.query = query;
    this.#queryButton.disabled = false;
  }

  /** Forgets its query, and shows `text`. @param {string} text */
  clear(text, isFailure = false) {
    this.forget();
    this.query = null;
    this.#queryButton.disabled = true;
    this.warn([]);
    this.say(text, isFailure);
  }

  /** Ends its query, so that the same one would be asked again. */
  forget() {
    this.#asked?.stop.abort();
    this.#asked = null;
    this.element.ariaBusy = "false";
  }

  cancel() {
    this.forget();
    this.say("The query was cancelled.");
    this.#message.append(button("Ask again", () => Address.current().go()));
  }

  /** @param {string[]} warnings */
  warn(warnings) {
    this.#warnings.hidden = warnings.length === 0;
    const summary = html("summary", {}, html("b", {}, counted(warnings.length, "warning")), " ", warnings[0]);
    fill(this.#warnings, [summary, html("ul", {}, ...warnings.map((warning) => html("li", {}, warning)))]);
  }

  /** Shows the failure of `work`, such as text that is no ion. @param {() => Promise<unknown>} work */
  async guard(work) {
    try {
      await work();
    } catch (error) {
      this.clear(messageOf(error), true);
      if (!(error instanceof Failure)) throw error;
    }
  }

  /** The rows of `query`. See `load`. @param {Query} query @returns {Promise<Row[] | null>} */
  ask(query) {
    return this.load(query, rowsOf);
  }

  /**
   * What `fetcher` gives for `query`, which is not asked again while it stays the same. Null if it failed, which the
   * panel then says, or if another query has taken its place.
   * @template T
   * @param {Query} query
   * @param {(query: Query, watcher: Watcher) => Promise<T>} fetcher
   * @returns {Promise<T | null>}
   */
  async load(query, fetcher) {
    const files = [...(query.files ?? []), ...Object.values(query.tables ?? {})];
    const key = JSON.stringify([
      query.sql,
      query.params,
      files.map((file) => [file.name, file.size, file.lastModified]),
    ]);
    if (this.#asked?.key !== key) {
      this.forget();
      const stop = new AbortController();
      this.#asked = { key, stop, answer: this.#fetch(query, fetcher, stop.signal) };
    }
    const asked = this.#asked;
    const answer = await asked.answer;
    if (this.#asked !== asked) return null;
    this.say(null);
    return answer;
  }

  /**
   * @template T
   * @param {Query} query
   * @param {(query: Query, watcher: Watcher) => Promise<T>} fetcher
   * @param {AbortSignal} signal
   */
  async #fetch(query, fetcher, signal) {
    const began = performance.now();
    const onProgress = (/** @type {string} */ progress) => {
      if (!signal.aborted) {
        this.#progress.textContent = `${((performance.now() - began) / 1000).toFixed(0)} s · ${progress}`;
      }
    };
    const onWarnings = (/** @type {string[]} */ all) => {
      if (!signal.aborted) this.warn(all.filter((warning) => !Panel.warningsOfStudy.has(warning)));
    };
    this.offer(query);
    this.#progress.textContent = "working";
    this.element.ariaBusy = "true";
    try {
      const answer = await fetcher(query, {
        signal,
        onProgress,
        onWarnings,
      });
      if (!signal.aborted) this.element.ariaBusy = "false";
      return answer;
    } catch (error) {
      if (signal.aborted) return null;
      this.forget();
      this.warn([]);
      this.onFailure(messageOf(error));
      return null;
    }
  }

  /** @param {string} message */
  onFailure = (message) => this.say(message, true);
}

// One run at a glance: its map, or its image.

import { html } from "../core/dom.js";
import { sql } from "../core/sql.js";
import { IonFields } from "../ion/fields.js";
import { spanOf, widened } from "../plot/scale.js";
import { Choice, plain } from "../ui/controls.js";
import { HeatMap } from "./heat-map.js";
import { IonImage } from "./image.js";

/** @import { Address } from "../core/address.js" */
/** @import { Row } from "../core/sql.js" */
/** @import { Study } from "../study/study.js" */
/** @import { Subject } from "./heat-map.js" */

/** A level with more channels, as the fragments of a survey have, is drawn as one. */
const MOST_CHANNELS = 80;

/** How far each channel of a run reaches. @param {string} run */
function extentsQuery(run) {
  const query = sql`
    SELECT ms_level, channel, min(time) AS first, max(time) AS last, min(low) AS low, max(high) AS high
    FROM spectra
    JOIN (SELECT ms_level, min(mz) AS low, max(mz) AS high FROM points WHERE run = ${run} GROUP BY 1) USING (ms_level)
    WHERE run = ${run} AND time IS NOT NULL GROUP BY 1, 2 ORDER BY 1, 2`;
  return { sql: query.text };
}

/** What can be drawn of a run. @param {string} run @param {Row[]} extents @returns {Subject[]} */
function subjectsOf(run, extents) {
  const levels = Map.groupBy(extents, (row) => Number(row.ms_level));
  return [...levels].flatMap(([level, rows]) => {
    const subjectOf = (/** @type {typeof rows} */ own) => ({
      run,
      level,
      channel: own.length > 1 ? `MS${level}, all ${own.length} channels` : String(own[0].channel),
      isOneChannel: own.length === 1,
      times: widened(spanOf(own.flatMap((row) => [row.first, row.last])), 0.002),
      mz: widened(spanOf([own[0].low, own[0].high]), 0.002),
    });
    const each = rows.length > MOST_CHANNELS ? [] : rows.map((row) => subjectOf([row]));
    return rows.length > 1 && (level > 1 || !each.length) ? [subjectOf(rows), ...each] : each;
  });
}

export class MapView {
  #channel = new Choice("Channel", "channel", []);
  #ionFields = new IonFields("Ion", {}, 24);
  #map = new HeatMap();
  #image = new IonImage("image");
  /** @type {{run: string, subjects: Subject[]} | null} */
  #known = null;

  /** @param {Study} study */
  constructor(study) {
    this.study = study;
    this.run = new Choice("Run", "run", plain(study.runs));
    this.#ionFields.level.element.hidden = true;
    const hint = html(
      "span",
      { class: "hint" },
      "Drag a box or scroll to zoom · Shift-drag to pan · click for a spectrum",
    );
    const bar = html("div", { class: "bar" }, this.run.element, this.#channel.element, this.#ionFields.element, hint);
    this.element = html(
      "div",
      { class: "view map" },
      bar,
      html("div", { class: "panels" }, this.#map.panel.element, this.#image.panel.element),
    );
  }

  /** @param {Address} address */
  show(address) {
    const run = this.study.focus(address);
    const isImage = this.study.imagingRuns.has(run);
    this.run.show(address, run);
    this.#ionFields.show(address);
    this.#map.panel.element.hidden = this.#channel.element.hidden = isImage;
    this.#image.panel.element.hidden = this.#ionFields.element.hidden = !isImage;
    if (isImage) this.#image.show(address, [run]);
    else this.#map.panel.guard(() => this.#showMap(address, run));
  }

  /** @param {Address} address @param {string} run */
  async #showMap(address, run) {
    const { panel } = this.#map;
    if (this.#known?.run !== run) {
      panel.setTitle(`Map of ${run}`);
      panel.say("");
      const extents = await panel.ask(extentsQuery(run));
      if (!extents) return;
      panel.say("");
      this.#known = { run, subjects: subjectsOf(run, extents) };
    }
    const { subjects } = this.#known;
    this.#channel.offer(plain(subjects.map((subject) => subject.channel)));
    const channel = this.#channel.show(address);
    const subject = subjects.find((own) => own.channel === channel);
    if (subject) return this.#map.show(address, subject);
    panel.setTitle("Map");
    const advice = this.study.srmRuns.has(run) ? " Its transitions are under Ion." : "";
    panel.clear(`${run} has no spectra with times and points.${advice}`);
  }

  /** @param {KeyboardEvent} event */
  key(event) {
    return (this.#map.panel.element.hidden ? this.#image : this.#map).plot.gestures.key(event);
  }
}

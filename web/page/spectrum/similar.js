// The spectra of the study that are like one, and the mirror plot of each.

import { change, zoomInto } from "../core/address.js";
import { html, svg } from "../core/dom.js";
import { amount, counted, fixed } from "../core/numbers.js";
import { named, sql } from "../core/sql.js";
import { BLUE, FAINT_INK, GREY, VERMILION } from "../plot/colours.js";
import { at, highestWithin, labels, peakNear, sticks, topLabels } from "../plot/marks.js";
import { Plot, screenColumns } from "../plot/plot.js";
import { spanOf, widened } from "../plot/scale.js";
import { Choice, plain } from "../ui/controls.js";
import { Grid, textContent } from "../ui/grid.js";
import { Panel } from "../ui/panel.js";
import { fragmentTolerance } from "./peaks.js";
import { isScan, NO_SCAN } from "./scan.js";

/** @import { Address } from "../core/address.js" */
/** @import { Points } from "../plot/marks.js" */
/** @import { Scan } from "./scan.js" */

const MOST_HITS = 200;

/** Its centroids as a row for each: those that are stored, or else those of its profile. @param {Scan} scan */
function centroidsOf(scan) {
  if (scan.is_centroid !== false || scan.number_of_peaks > 0) {
    return sql`SELECT mz, intensity FROM peaks WHERE ${isScan(scan)}`;
  }
  return sql`
    SELECT unnest(found['mz']) AS mz, unnest(found['intensity']) AS intensity
    FROM (SELECT centroid(mz, intensity) AS found FROM spectrum_arrays WHERE ${isScan(scan)})`;
}

export class Similar {
  #grid = new Grid("Similar spectra");
  #open = html("a", { class: "button" }, "Open this hit");
  score = new Choice("Score", "score", [], { resets: { hit: null } });
  precursor = new Choice(
    "Precursor",
    "precursor",
    [
      ["", "within 10 ppm"],
      ["any", "any"],
    ],
    { resets: { hit: null } },
  );
  least = new Choice("At least", "least", plain(["0.9", "0.8", "0.7", "0.6", "0.5", "0.3"]), {
    usual: "0.7",
    resets: { hit: null },
  });
  hits = new Panel("hits", "Hits");
  mirror = new Panel("mirror", "Mirror plot");
  #plot = new Plot(this.mirror);
  element = html("div", { class: "similar" }, this.mirror.element, this.hits.element);

  constructor() {
    this.hits.body.append(this.#grid.element);
    this.hits.tools.append(this.score.element, this.least.element, this.precursor.element);
    this.mirror.tools.prepend(this.#open);
    this.mirror.element.hidden = true;
  }

  /** @param {Scan} scan @param {Address} address */
  async show(scan, address) {
    const level = Math.max(scan.ms_level ?? 1, 1);
    // Spectra of level 1 have no precursors.
    this.score.offer(plain(level > 1 ? ["cosine", "modified-cosine", "entropy"] : ["cosine", "entropy"]));
    this.precursor.element.hidden = level === 1;
    const [score, least, tolerance] = [this.score.show(address), this.least.show(address), fragmentTolerance(address)];
    const isOpen = this.precursor.show(address) === "any";
    const options = {
      score,
      min_score: Number(least),
      ...tolerance.option,
      top: MOST_HITS + 1,
      ms_level: level,
      open: (level > 1 && isOpen) || null,
    };
    const query = sql`
      CREATE VIEW wanted AS SELECT ${scan.usi} AS name, CAST(${scan.precursor_mz} AS DOUBLE) AS precursor_mz,
          array_agg(mz) AS mz, array_agg(intensity) AS intensity FROM (${centroidsOf(scan)});
      SELECT run, spectrum_index, scan_number, time, precursor_mz, score, matched_peaks
      FROM search('wanted'${named(options)})
      WHERE NOT (${isScan(scan)}) ORDER BY score DESC, run, spectrum_index LIMIT ${MOST_HITS}`;
    const hits = /** @type {Scan[] | null} */ (await this.hits.ask({ sql: query.text }));
    this.mirror.element.hidden = !hits?.length && (hits !== null || this.hits.hasFailed);
    if (!hits) return;
    this.hits.setTitle(hits.length < MOST_HITS ? counted(hits.length, "hit") : `${MOST_HITS} best hits`);
    if (!hits.length) {
      const advice = `Try a lower score${level > 1 ? ", any precursor," : ""} or a wider tolerance than ${tolerance}.`;
      return this.hits.say(`No other spectrum scores ${least} with this one. ${advice}`);
    }
    const hit = hits[address.number("hit") ?? 0] ?? hits[0];
    const rows = hits.map((own) => [
      own.run,
      fixed(own.score, 3),
      `${own.scan_number}`,
      fixed(own.time, 2),
      fixed(own.precursor_mz, 4),
      `${own.matched_peaks}`,
    ]);
    this.#grid.show({
      ...textContent(["run", "score", "scan", "min", "precursor", "peaks"], rows, 150),
      isSelected: (row) => hits[row] === hit,
      onPick: (row) => change({ hit: row }, true),
    });
    this.#open.href = address.with({ ...NO_SCAN, run: hit.run, index: hit.spectrum_index, similar: null }).toString();
    await this.#showMirror(scan, hit, address, score === "modified-cosine");
  }

  /**
   * @param {Scan} scan
   * @param {Scan} hit
   * @param {Address} address
   * @param {boolean} mayShift Whether peaks also pair at the distance of the precursors.
   */
  async #showMirror(scan, hit, address, mayShift) {
    const [zoom, tolerance] = [address.range("mz"), fragmentTolerance(address)];
    const shift = mayShift ? (hit.precursor_mz ?? 0) - (scan.precursor_mz ?? 0) : 0;
    const rows = sql`
      WITH own AS (${centroidsOf(scan)}), hit AS (SELECT mz, intensity FROM peaks WHERE ${isScan(hit)}), pairs AS (
          SELECT own.mz AS of_own, hit.mz AS of_hit FROM own CROSS JOIN (SELECT unnest([0.0, ${shift}]) AS shift)
          JOIN hit ON ${tolerance.holds(sql`hit.mz`, sql`(own.mz + shift)`)}
      )
      SELECT 'query' AS side, mz, 100 * intensity / max(intensity) OVER () AS percent, of_own IS NOT NULL AS has_partner
      FROM own LEFT JOIN (SELECT DISTINCT of_own FROM pairs) ON mz = of_own
      UNION ALL
      SELECT 'hit', mz, 100 * intensity / max(intensity) OVER (), of_hit IS NOT NULL
      FROM hit LEFT JOIN (SELECT DISTINCT of_hit FROM pairs) ON mz = of_hit`;
    const [from, to] = zoom ?? [0, 1e9];
    const thinned = sql`
      SELECT side, has_partner, thin(array_agg(mz), array_agg(percent), ${screenColumns()}) AS points FROM (
      ${rows}
      ) WHERE mz BETWEEN ${from} AND ${to} GROUP BY 1, 2 ORDER BY 2, 1`;
    const parts = await this.mirror.ask({ sql: thinned.text, whole: rows.text });
    if (!parts) return;
    this.mirror.setTitle("Mirror plot", `score ${fixed(hit.score, 3)} · ${counted(hit.matched_peaks, "matched peak")}`);
    const drawn = parts.map(({ side, has_partner, points }) => {
      const [sign, colour] = side === "query" ? [1, BLUE] : [-1, VERMILION];
      /** @type {Points} */
      const mirrored = { x: points.x, y: points.y.map((/** @type {number} */ y) => sign * y) };
      return { sign, points, mirrored, colour: has_partner ? colour : GREY };
    });
    this.#plot.show({
      xLabel: "m/z",
      yLabel: "Intensity (% of highest)",
      isMirror: true,
      x: zoom ?? widened(spanOf(drawn.flatMap(({ points }) => points.x)), 0.03),
      y: (range) => {
        const highest = 1.25 * (Math.max(0, ...drawn.map(({ points }) => highestWithin(points, range))) || 100);
        return [-highest, highest];
      },
      legend: [
        { label: `${scan.run}, scan ${scan.scan_number}`, colour: BLUE },
        { label: `${hit.run}, scan ${hit.scan_number}`, colour: VERMILION },
        { label: "no partner", colour: GREY },
      ],
      isZoomed: zoom !== null,
      onZoom: zoomInto("mz"),
      draw: (frame) => [
        ...drawn.map(({ mirrored, colour }) => sticks(frame, mirrored, colour)),
        svg("path", { d: `M${at(frame, frame.x.values[0], 0)}H${frame.x.pixels[1]}`, stroke: FAINT_INK }),
        labels(
          frame,
          drawn.filter(({ colour }) => colour !== GREY).flatMap(({ mirrored }) => topLabels(frame, mirrored, 4)),
        ),
      ],
      spotAt: (frame, pointer) => {
        const sign = Math.sign(frame.y.value(pointer.y));
        const near = drawn
          .filter((part) => part.sign === sign)
          .flatMap(({ points }) => peakNear(frame, points, pointer) ?? []);
        const [peak] = near.sort((a, b) => b.y - a.y);
        return peak ? { x: peak.x, y: sign * peak.y, text: `m/z ${peak.x.toFixed(4)} · ${amount(peak.y)}%` } : null;
      },
    });
  }
}

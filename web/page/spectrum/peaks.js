// The points of one spectrum, with the ions of a peptide as labels.

import { zoomInto } from "../core/address.js";
import { amount, counted } from "../core/numbers.js";
import { andBetween, NOTHING, sql } from "../core/sql.js";
import { Tolerance } from "../core/tolerance.js";
import { BLUE, GREY, INK, VERMILION } from "../plot/colours.js";
import { highestWithin, labels, line, peakNear, sticks, topLabels, upTo } from "../plot/marks.js";
import { Plot, screenColumns } from "../plot/plot.js";
import { spanOf, widened } from "../plot/scale.js";
import { Panel } from "../ui/panel.js";
import { isScan } from "./scan.js";

/** @import { Address, Range } from "../core/address.js" */
/** @import { Fragment } from "../core/sql.js" */
/** @import { Points } from "../plot/marks.js" */
/** @import { Scan } from "./scan.js" */

/**
 * @typedef {{label: string, mz: number | null, intensity: number | null, ppm_error: number | null}} FragmentIon Null
 *   without a peak.
 */

export const USUAL_FRAGMENT_TOLERANCE = "0.02 Da";

/** @param {Address} address */
export function fragmentTolerance(address) {
  return new Tolerance(address.text("within") || USUAL_FRAGMENT_TOLERANCE);
}

/**
 * Each b and y ion with the highest point that is near it.
 * @param {Scan} scan
 * @param {Fragment} points
 * @param {string} text
 * @param {Tolerance} tolerance
 */
function ionsSql(scan, points, text, tolerance) {
  const [, peptide, stated] = /^(.*?)(?:\s*\/\s*(\d+))?$/s.exec(text) ?? [];
  const charge = Math.max(Number(stated ?? Math.abs(scan.precursor_charge ?? 2)) - 1, 1);
  return sql`
    WITH ions AS (
        SELECT ion['ion'] || CASE WHEN ion['charge'] > 1 THEN repeat('+', ion['charge']) ELSE '' END AS label,
               ion['mz'] AS expected
        FROM (SELECT unnest(peptide_fragments(${peptide}, 'by', ${charge})) AS ion)
    ), signal AS (SELECT * FROM (${points}) WHERE intensity > 0)
    SELECT label, expected, arg_max(mz, intensity) AS mz, max(intensity) AS intensity,
           ppm_error(arg_max(mz, intensity), expected) AS ppm_error
    FROM ions LEFT JOIN signal ON ${tolerance.holds(sql`mz`, sql`expected`)} GROUP BY 1, 2 ORDER BY 2`;
}

export class Peaks {
  panel = new Panel("spectrum", "Spectrum");
  plot = new Plot(this.panel);

  /** @param {boolean} hasMobility Whether a spectrum may have several points of one m/z. */
  constructor(hasMobility) {
    this.hasMobility = hasMobility;
  }

  /** @param {Scan} scan @param {Address} address @param {(mz: number) => void} onPick */
  async show(scan, address, onPick) {
    const [zoom, peptide] = [address.range("mz"), address.text("peptide")];
    const pointsWithin = (/** @type {Range | null} */ range) => {
      const chosen = sql`${isScan(scan)}${andBetween(sql`mz`, range)}`;
      if (!this.hasMobility) return sql`SELECT mz, intensity FROM points WHERE ${chosen}`;
      return sql`SELECT mz, sum(intensity) AS intensity FROM points WHERE ${chosen} GROUP BY mz`;
    };
    const rows = pointsWithin(zoom && widened(zoom, 0.05));
    const ions = peptide ? ionsSql(scan, pointsWithin(null), peptide, fragmentTolerance(address)) : null;
    const withIons = sql`
      , (SELECT array_agg({label: label, mz: mz, intensity: intensity, ppm_error: ppm_error}) FROM (
      ${ions}
      )) AS ions`;
    const thinned = sql`
      SELECT thin(array_agg(mz), array_agg(intensity), ${screenColumns()}) AS points${ions ? withIons : NOTHING}
      FROM (${rows})`;
    const labelled = sql`
      SELECT * FROM (${rows}) LEFT JOIN (SELECT mz, label, ppm_error FROM (
      ${ions}
      )) USING (mz)`;
    const whole = sql`${ions ? labelled : rows} ORDER BY mz`;
    const [answer] = (await this.panel.ask({ sql: thinned.text, whole: whole.text })) ?? [];
    if (!answer) return;

    /** @type {FragmentIon[]} */
    const all = answer.ions ?? [];
    const matched = all.filter((ion) => ion.mz !== null).sort((a, b) => Number(b.intensity) - Number(a.intensity));
    const remarks = [
      scan.channel,
      scan.time !== null && `${scan.time.toFixed(3)} min`,
      peptide &&
        `${matched.length} of ${counted(all.length, "ion")} of ${peptide} within ${fragmentTolerance(address)}`,
    ];
    this.panel.setTitle(`${scan.run}, scan ${scan.scan_number}`, ...remarks);
    if (!answer.points && !zoom) return this.panel.say("This spectrum has no points.");
    this.#draw(scan, answer.points ?? { x: [], y: [] }, peptide ? matched : null, zoom, onPick);
  }

  /**
   * @param {Scan} scan
   * @param {Points} points
   * @param {FragmentIon[] | null} ions
   * @param {Range | null} zoom
   * @param {(mz: number) => void} onPick
   */
  #draw(scan, points, ions, zoom, onPick) {
    const colourOf = (/** @type {FragmentIon} */ ion) => (ion.label.startsWith("b") ? BLUE : VERMILION);
    const marks = (ions ?? []).map((ion) => ({
      x: Number(ion.mz),
      y: Number(ion.intensity),
      label: ion.label,
      colour: colourOf(ion),
    }));
    const colour = ions?.length ? GREY : INK;
    this.plot.show({
      xLabel: "m/z",
      yLabel: this.hasMobility ? "Intensity (all mobilities)" : "Intensity",
      x: zoom ?? widened(spanOf(points.x), 0.03),
      y: (range) => upTo(highestWithin(points, range), 0.1),
      note: points.x.length ? undefined : "There is no point at these m/z.",
      legend: ions
        ? [
            { label: "b ions", colour: BLUE },
            { label: "y ions", colour: VERMILION },
          ]
        : [],
      isZoomed: zoom !== null,
      onZoom: zoomInto("mz"),
      draw: (frame) => [
        scan.is_centroid === false
          ? line(frame, points, { colour }, { "stroke-width": 1 })
          : sticks(frame, points, colour),
        ...marks.map(({ x, y, colour }) => sticks(frame, { x: [x], y: [y] }, colour, { "stroke-width": 1.75 })),
        labels(frame, [...marks, ...topLabels(frame, points)]),
      ],
      spotAt: (frame, pointer) => {
        const peak = peakNear(frame, points, pointer);
        if (!peak) return null;
        const names = (ions ?? [])
          .filter((ion) => ion.mz === peak.x)
          .map((ion) => `${ion.label}, ${ion.ppm_error?.toFixed(1)} ppm`);
        return {
          ...peak,
          text: [`m/z ${peak.x.toFixed(4)} · ${amount(peak.y)}`, ...names, "Click for its trace"].join("\n"),
          act: () => onPick(peak.x),
        };
      },
    });
  }
}

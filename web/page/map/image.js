// The ion image of an imaging run, or without an ion that of its total signal.

import { zoomInto } from "../core/address.js";
import { amount } from "../core/numbers.js";
import { andBetween, NOTHING, sql } from "../core/sql.js";
import { Ion } from "../ion/ion.js";
import { Plot } from "../plot/plot.js";
import { BAR_WIDTH, Raster, Shades } from "../plot/raster.js";
import { spanOf } from "../plot/scale.js";
import { Choice, plain } from "../ui/controls.js";
import { Panel } from "../ui/panel.js";

/** @import { Address, Range } from "../core/address.js" */
/**
 * @typedef {{x: number, y: number, size: number, intensity: number, spectrum_index: number}} Cell Of so many pixels
 *   each way.
 */

/** A larger image is drawn in cells of several pixels, each of which shows its highest. */
const MOST_ACROSS = 300;

/** @param {string} run @param {Ion | null} ion @param {Range | null} x @param {Range | null} y */
function imageQuery(run, ion, x, y) {
  const before = ion?.definition ?? NOTHING;
  const signal = ion
    ? sql`points p JOIN targets('ion') t ON ${ion.tolerance.holds(sql`p.mz`, sql`t.mz`)}`
    : sql`points p`;
  const rows = sql`
    SELECT position_x AS x, position_y AS y, coalesce(max(intensity), 0) AS intensity,
           min(spectrum_index) AS spectrum_index
    FROM scans LEFT JOIN (
        SELECT spectrum_index, sum(intensity) AS intensity FROM ${signal} WHERE p.run = ${run} GROUP BY 1
    ) USING (spectrum_index)
    WHERE run = ${run} AND position_x IS NOT NULL
      AND position_y IS NOT NULL${andBetween(sql`position_x`, x)}${andBetween(sql`position_y`, y)}
    GROUP BY 1, 2`;
  const reduced = sql`
    ${before}SELECT x - x % size AS x, y - y % size AS y, size, max(intensity) AS intensity,
           arg_max(spectrum_index, intensity) AS spectrum_index
    FROM (SELECT *, greatest(max(x) OVER () - min(x) OVER (), max(y) OVER () - min(y) OVER ()) / ${MOST_ACROSS} + 1
          AS size FROM (
    ${rows}
    )) GROUP BY 1, 2, 3`;
  return { sql: reduced.text, whole: sql`${before}${rows} ORDER BY y, x`.text };
}

export class IonImage {
  #run = new Choice("Run", "run", []);

  /** @param {string} id */
  constructor(id) {
    this.panel = new Panel(id, "Ion image");
    this.panel.tools.append(this.#run.element);
    this.plot = new Plot(this.panel);
  }

  /** @param {Address} address @param {string[]} runs Those to choose from. */
  show(address, runs) {
    this.#run.offer(plain(runs));
    this.#run.element.hidden = runs.length < 2;
    const run = this.#run.show(address);
    return this.panel.guard(async () => {
      const ion = address.text("ion") ? new Ion(address) : null;
      const [x, y] = [address.range("x"), address.range("y")];
      const around = (/** @type {Range | null} */ range) =>
        range && /** @type {Range} */ ([Math.floor(range[0]), Math.ceil(range[1])]);
      const cells = /** @type {Cell[] | null} */ (await this.panel.ask(imageQuery(run, ion, around(x), around(y))));
      if (!cells) return;
      const size = cells[0]?.size ?? 1;
      const remarks = [
        run,
        ion && `± ${ion.tolerance}`,
        ion?.guess,
        size > 1 && `the highest of each ${size} by ${size} pixels`,
      ];
      this.panel.setTitle(ion ? `Image of ${ion.text}` : "Image of the total signal", ...remarks);
      if (!x && cells.every((cell) => cell.intensity === 0)) {
        return this.panel.say(ion?.whenFlat ?? "This run has no signal.");
      }
      this.#draw(cells, size, x, y, (index) => address.of("spectrum", { run, index }).go());
    });
  }

  /**
   * @param {Cell[]} cells
   * @param {number} size
   * @param {Range | null} x
   * @param {Range | null} y
   * @param {(index: number) => void} onPick
   */
  #draw(cells, size, x, y, onPick) {
    const edges = (/** @type {number[]} */ places) =>
      spanOf(places.flatMap((place) => [place - 0.5, place - 0.5 + size]));
    const [across, down] = [edges(cells.map((cell) => cell.x)), edges(cells.map((cell) => cell.y))];
    const columnOf = (/** @type {number} */ value) => Math.floor((value - across[0]) / size);
    const rowOf = (/** @type {number} */ value) => Math.floor((value - down[0]) / size);
    const shades = new Shades(spanOf([0, ...cells.map((cell) => cell.intensity)]), false);
    const raster = new Raster(columnOf(across[1]), rowOf(down[1]));
    for (const cell of cells) {
      raster.paint([columnOf(cell.x), columnOf(cell.x) + 1], rowOf(cell.y), shades.shareOf(cell.intensity));
    }
    const byPlace = new Map(cells.map((cell) => [`${columnOf(cell.x)} ${rowOf(cell.y)}`, cell]));
    this.plot.show({
      xLabel: "x (pixel)",
      yLabel: "y (pixel)",
      x: x ?? across,
      y: y ?? down,
      isImage: true,
      isZoomed: x !== null,
      right: BAR_WIDTH,
      onZoom: zoomInto("x", "y"),
      draw: (frame) => [raster.draw(frame, across, down)],
      drawBeside: (frame) => shades.bar(frame, "Intensity"),
      spotAt: (frame, pointer) => {
        const cell = byPlace.get(`${columnOf(frame.x.value(pointer.x))} ${rowOf(frame.y.value(pointer.y))}`);
        if (!cell) return null;
        const text = `x ${cell.x}, y ${cell.y} · ${amount(cell.intensity)}\nClick for its spectrum`;
        return { x: cell.x + (size - 1) / 2, y: cell.y + (size - 1) / 2, text, act: () => onPick(cell.spectrum_index) };
      },
    });
  }
}

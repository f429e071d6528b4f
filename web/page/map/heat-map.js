// A run as a map of time against m/z. Each cell shows its highest point, and zooming asks for finer cells.

import { zoomInto } from "../core/address.js";
import { amount } from "../core/numbers.js";
import { andBetween, NOTHING, sql } from "../core/sql.js";
import { Plot } from "../plot/plot.js";
import { BAR_WIDTH, Raster, Shades } from "../plot/raster.js";
import { nearestPlace, spanOf } from "../plot/scale.js";
import { Panel } from "../ui/panel.js";

/** @import { Address, Range } from "../core/address.js" */
/**
 * @typedef {{time: number, rows: number[] | null, intensities: number[] | null}} Column The scans of one step of time.
 */

/**
 * The scans that are drawn, and how far they reach.
 * @typedef {{run: string, level: number, channel: string, isOneChannel: boolean, times: Range, mz: Range}} Subject
 */

const COLUMNS = 480;
const ROWS = 280;
/** The colours span at most so many powers of ten. */
const DECADES = 4;

/** @param {Subject} subject @param {Range} times @param {Range} mz */
function mapQuery({ run, level, channel, isOneChannel }, times, mz) {
  const chosen = sql`run = ${run} AND ms_level = ${level}${andBetween(sql`time`, times)}`;
  const query = sql`
    WITH scans_shown AS (
        SELECT spectrum_index, time, floor((time - ${times[0]}) / ${(times[1] - times[0]) / COLUMNS}) AS step
        FROM spectra WHERE ${chosen}${isOneChannel ? sql` AND channel = ${channel}` : NOTHING}
    ), signal AS (
        SELECT spectrum_index, CAST(floor((mz - ${mz[0]}) / ${(mz[1] - mz[0]) / ROWS}) AS INT) AS mz_step,
               max(intensity) AS intensity
        FROM points WHERE ${chosen}${andBetween(sql`mz`, mz)} AND intensity > 0 GROUP BY 1, 2
    ), cells AS (
        SELECT step, mz_step, CAST(max(intensity) AS REAL) AS intensity
        FROM signal JOIN scans_shown USING (spectrum_index) GROUP BY 1, 2
    )`;
  const reduced = sql`
    ${query}
    SELECT time, "rows", intensities FROM (SELECT step, avg(time) AS time FROM scans_shown GROUP BY 1)
    LEFT JOIN (SELECT step, array_agg(mz_step) AS "rows", array_agg(intensity) AS intensities FROM cells GROUP BY 1)
        USING (step)
    ORDER BY time`;
  const whole = sql`
    ${query}
    SELECT ${times[0]} + (step + 0.5) * ${(times[1] - times[0]) / COLUMNS} AS time,
           ${mz[0]} + (mz_step + 0.5) * ${(mz[1] - mz[0]) / ROWS} AS mz, intensity
    FROM cells ORDER BY 1, 2`;
  return { sql: reduced.text, whole: whole.text };
}

/**
 * Each column reaches halfway to its neighbours, but not across a pause of the scans.
 * @param {Column[]} columns
 * @param {Range} times
 * @param {Shades} shades
 */
function rasterOf(columns, times, shades) {
  const WIDTH = 2 * COLUMNS;
  const raster = new Raster(WIDTH, ROWS);
  const places = columns.map(({ time }) => ((time - times[0]) / (times[1] - times[0])) * WIDTH);
  const gaps = places.slice(1).map((place, at) => place - places[at]);
  const usual = gaps.toSorted((a, b) => a - b)[gaps.length >> 1] ?? WIDTH / 40;
  columns.forEach((column, at) => {
    const reach = (/** @type {number | undefined} */ gap) => Math.min(gap ?? usual, 10 * usual) / 2;
    const first = Math.min(Math.round(places[at] - reach(gaps[at - 1])), WIDTH - 1);
    const end = Math.max(Math.round(places[at] + reach(gaps[at])), first + 1);
    column.rows?.forEach((row, place) => {
      raster.paint([first, end], Math.max(ROWS - 1 - row, 0), shades.shareOf(Number(column.intensities?.[place])));
    });
  });
  return raster;
}

export class HeatMap {
  panel = new Panel("map", "Map");
  plot = new Plot(this.panel);

  /** @param {Address} address @param {Subject} subject */
  async show(address, subject) {
    const [times, mz] = [address.range("time") ?? subject.times, address.range("mz") ?? subject.mz];
    const columns = /** @type {Column[] | null} */ (await this.panel.ask(mapQuery(subject, times, mz)));
    if (!columns) return;
    const height = (mz[1] - mz[0]) / ROWS;
    this.panel.setTitle(
      `Map of ${subject.run}`,
      `${subject.channel} · the highest point in each ${Number(height.toPrecision(2))} m/z`,
    );
    const intensities = columns.flatMap((column) => column.intensities ?? []);
    const [least, most] = intensities.length ? spanOf(intensities) : [1, 1];
    const shades = new Shades([Math.max(least, 1e-30, most / 10 ** DECADES), most], true);
    const raster = rasterOf(columns, times, shades);
    const ofColumns = columns.map((column) => column.time);
    this.plot.show({
      xLabel: "Time (min)",
      yLabel: "m/z",
      x: times,
      y: mz,
      right: BAR_WIDTH,
      note: intensities.length ? undefined : "There is no signal here.",
      isZoomed: address.range("time") !== null || address.range("mz") !== null,
      onZoom: zoomInto("time", "mz"),
      draw: (frame) => [raster.draw(frame, times, [mz[1], mz[0]])],
      drawBeside: (frame) => (intensities.length ? shades.bar(frame, "Intensity (logarithmic)") : []),
      spotAt: (frame, pointer) => {
        const column = columns[nearestPlace(ofColumns, frame.x.value(pointer.x))];
        if (!column) return null;
        const y = frame.y.value(pointer.y);
        const intensity = column.intensities?.[Number(column.rows?.indexOf(Math.floor((y - mz[0]) / height)))] ?? 0;
        const { run, channel, level } = subject;
        const act = () =>
          address.of("spectrum", { run, channel, ms: level, at: column.time, mz: address.text("mz") }).go();
        return {
          x: column.time,
          y,
          text: `${column.time.toFixed(3)} min · m/z ${y.toFixed(4)} · ${amount(intensity)}\nClick for the spectrum`,
          act,
        };
      },
    });
  }
}

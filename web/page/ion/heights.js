// An ion's height in every run of the study, by group, as dots and as a table.

import { amount, compare, counted, fixed } from "../core/numbers.js";
import { sql } from "../core/sql.js";
import { LETTER, shortened } from "../plot/axes.js";
import { BLUE, INK } from "../plot/colours.js";
import { dots, upTo } from "../plot/marks.js";
import { Plot } from "../plot/plot.js";
import { spanOf, widened } from "../plot/scale.js";
import { Grid, textContent } from "../ui/grid.js";
import { Panel } from "../ui/panel.js";

/** @import { Range } from "../core/address.js" */
/** @import { Scene } from "../plot/plot.js" */
/** @import { Scale } from "../plot/scale.js" */
/** @import { Colouring } from "../study/colouring.js" */
/** @import { Ion } from "./ion.js" */

/** @typedef {{run: string, channel: string, height: number, apex_time: number | null}} Height */
/** @typedef {Height & {x: number}} Dot */

/**
 * Gives each run its place: at its number, or in the band of its group.
 * @param {Height[]} heights
 * @param {Colouring} colouring
 */
function layOut(heights, colouring) {
  if (colouring.numbers.length) {
    const valued = heights.filter(({ run }) => colouring.valueOf(run) !== null);
    const placed = valued.map((own) => ({ ...own, x: Number(colouring.valueOf(own.run)) }));
    return { placed, axis: { x: widened(spanOf(colouring.numbers), 0.04) } };
  }
  const groups = [...Map.groupBy(heights, ({ run }) => colouring.valueOf(run))].sort((a, b) => compare(a[0], b[0]));
  const placed = groups.flatMap(([, members], band) => {
    return members.map((own, at) => ({ ...own, x: band + 0.7 * ((at + 0.5) / members.length - 0.5) }));
  });
  const xTicks = (/** @type {Scale} */ scale) => {
    const step = Math.ceil(90 / scale.factor);
    const labelOf = (/** @type {number} */ band) =>
      shortened(String(groups[band][0] ?? "none"), (step * scale.factor - 12) / LETTER);
    return [...groups.keys()]
      .filter((band) => band % step === 0)
      .map((band) => ({ value: band, label: labelOf(band) }));
  };
  return { placed, axis: { x: /** @type {Range} */ ([-0.5, groups.length - 0.5]), xTicks } };
}

export class Heights {
  panel = new Panel("heights", "Height in every run");
  #plot = new Plot(this.panel);
  #grid = new Grid("Heights");

  constructor() {
    this.panel.body.append(this.#grid.element);
  }

  /** @param {Ion} ion @param {Range | null} times */
  async ask(ion, times) {
    const query = sql`
      ${ion.definition}SELECT run, channel, max(intensity) AS height,
             CASE WHEN max(intensity) > 0 THEN arg_max(time, intensity) END AS apex_time
      FROM (
      ${ion.traces(null, times).rows}
      ) GROUP BY run, channel ORDER BY run, channel`;
    return /** @type {Height[] | null} */ (await this.panel.ask({ sql: query.text }));
  }

  /**
   * @param {Height[]} all
   * @param {{ion: Ion, channel: string, times: Range | null, colouring: Colouring, selected: Set<string>}} settings
   * @param {(run: string) => void} onPick
   */
  show(all, { ion, channel, times, colouring, selected }, onPick) {
    const heights = all.filter((own) => own.channel === channel).sort((a, b) => compare(a.run, b.run));
    const lacking = colouring.study.runs.length - heights.length;
    const remarks = [
      channel,
      times ? `highest scan from ${times.map((time) => time.toFixed(2)).join(" to ")} min` : "highest scan at any time",
      heights.length > 0 && lacking > 0 && `${counted(lacking, "run")} without such scans`,
    ];
    this.panel.setTitle(`Height of ${ion.text} in every run`, ...remarks);
    if (!heights.length) return this.panel.say(times ? "No run has scans of this ion at these times." : ion.whenEmpty);
    if (heights.every((own) => own.height === 0)) return this.panel.say("No run has a signal here.");
    this.#plot.show(sceneOf(heights, colouring, selected, onPick));

    const ranked = heights.toSorted((a, b) => b.height - a.height);
    const group = (/** @type {string} */ run) => (colouring.isByRun ? [] : [String(colouring.valueOf(run) ?? "")]);
    const rows = ranked.map((own) => [own.run, amount(own.height), fixed(own.apex_time, 3), ...group(own.run)]);
    this.#grid.show({
      ...textContent(["run", "height", "at (min)", ...(colouring.isByRun ? [] : [colouring.column])], rows, 170),
      isSelected: (row) => selected.has(ranked[row].run),
      onPick: (row) => onPick(ranked[row].run),
    });
  }
}

/**
 * @param {Height[]} heights
 * @param {Colouring} colouring
 * @param {Set<string>} selected
 * @param {(run: string) => void} onPick
 * @returns {Scene}
 */
function sceneOf(heights, colouring, selected, onPick) {
  const { placed, axis } = layOut(heights, colouring);
  const pointsOf = (/** @type {Dot[]} */ some) => ({ x: some.map((dot) => dot.x), y: some.map((dot) => dot.height) });
  const colourOf = (/** @type {Dot} */ dot) =>
    colouring.isByRun && selected.size > 28 ? BLUE : colouring.penOf(dot.run).colour;
  const size = placed.length > 2000 ? 3 : placed.length > 100 ? 5 : 9;
  const ringed =
    selected.size < heights.length && selected.size <= 100 ? placed.filter((dot) => selected.has(dot.run)) : [];
  return {
    ...axis,
    xLabel: colouring.column,
    yLabel: "Height (intensity)",
    legend:
      placed.length < heights.length
        ? [{ label: `${counted(heights.length - placed.length, "run")} without a value` }]
        : [],
    y: () => upTo(spanOf([0, ...placed.map((dot) => dot.height)])[1]),
    draw: (frame) => [
      ...[...Map.groupBy(placed, colourOf)].map(([colour, some]) =>
        dots(frame, pointsOf(some), colour, size, { opacity: 0.85 }),
      ),
      dots(frame, pointsOf(ringed), INK, size + 4),
      ...[...Map.groupBy(ringed, colourOf)].map(([colour, some]) => dots(frame, pointsOf(some), colour, size + 1)),
    ],
    spotAt: (frame, pointer) => {
      const distance = (/** @type {Dot} */ dot) =>
        Math.hypot(frame.x.pixel(dot.x) - pointer.x, frame.y.pixel(dot.height) - pointer.y);
      const dot = placed.reduce((a, b) => (distance(b) < distance(a) ? b : a), placed[0]);
      if (!dot || distance(dot) > 20) return null;
      const advice = selected.has(dot.run) ? "Click to hide its trace" : "Click to add its trace";
      const text = `${colouring.describe(dot.run)}\n${amount(dot.height)} at ${fixed(dot.apex_time, 3)} min\n${advice}`;
      return { x: dot.x, y: dot.height, text, act: () => onPick(dot.run) };
    },
  };
}

// One peak among the same trace of other runs, with its bounds to drag and the other peaks to pick.

import { zoomInto } from "../core/address.js";
import { svg } from "../core/dom.js";
import { amount, counted } from "../core/numbers.js";
import { text } from "../plot/axes.js";
import { BLUE, FAINT_INK, GREY, INK, VERMILION } from "../plot/colours.js";
import { at, highestWithin, line, nearestOnLines, placesWithin, rule, upTo } from "../plot/marks.js";
import { Plot } from "../plot/plot.js";
import { spanOf } from "../plot/scale.js";
import { Panel } from "../ui/panel.js";
import { hasFlag } from "./areas.js";

/** @import { Range } from "../core/address.js" */
/** @import { Points } from "../plot/marks.js" */
/** @import { Frame } from "../plot/plot.js" */
/** @import { Cell } from "./areas.js" */

/** @typedef {{apex_time: number, height: number, start_time: number, end_time: number}} Peak */
/** @typedef {{run: string, name: string, mz: number, channel: string, points: Points, peaks: Peak[]}} PeakTrace */

/**
 * @typedef {object} PeakScene
 * @property {Cell} cell
 * @property {PeakTrace} own
 * @property {PeakTrace[]} others
 * @property {Range | null} bounds
 * @property {Range | null} times Those in sight. Null for all.
 * @property {boolean} isZoomed
 * @property {(bounds: Range) => void} onBounds
 * @property {(peak: Peak) => void} onPeak
 * @property {(run: string) => void} onRun
 */

/** A neighbour or another run may be so many times as high as the peak before the axis leaves it behind. */
const MOST_TIMES_HIGHER = 3;

/** The line of its expected time. @param {Frame} frame @param {Cell} cell */
export function expectedMark(frame, { expectedTime }) {
  return (
    expectedTime !== null &&
    rule(frame, expectedTime, { class: "expected", stroke: FAINT_INK, "stroke-dasharray": "5 3" })
  );
}

/** The net area, and the baseline under it. @param {Frame} frame @param {Cell} cell @param {Points} points */
function measured(frame, { figures, isStale }, points) {
  const { start_time: start, end_time: end, baseline_points: heights } = figures;
  if (isStale || start === null || end === null || !heights) return [];
  const base = heights.map((height, step) => at(frame, start + ((end - start) * step) / (heights.length - 1), height));
  const [first, last] = placesWithin(points, [start, end]);
  const top = points.x.slice(first, last).map((time, step) => at(frame, time, points.y[first + step]));
  return [
    svg("path", { d: `M${[...top, ...base.toReversed()].join("L")}Z`, fill: BLUE, opacity: 0.2 }),
    svg("path", { class: "baseline", d: `M${base.join("L")}`, fill: "none", stroke: VERMILION, "stroke-width": 1.5 }),
  ];
}

/** @param {Frame} frame @param {number} time */
function handle(frame, time) {
  const grip = svg("rect", {
    x: frame.x.pixel(time) - 4,
    y: frame.y.pixels[1],
    width: 8,
    height: 18,
    rx: 2,
    fill: INK,
  });
  return svg("g", { class: "bound" }, rule(frame, time, { stroke: INK }), grip);
}

/** Where the mark of a peak that could be picked is, in pixels. @param {Frame} frame @param {Peak} peak */
function markOf(frame, peak) {
  return { x: frame.x.pixel(peak.apex_time), y: Math.max(frame.y.pixel(peak.height) - 10, frame.y.pixels[1] + 5) };
}

export class PeakPlot {
  panel = new Panel("peak", "Peak");
  plot = new Plot(this.panel);

  /** @param {PeakScene} scene */
  show({ cell, own, others, bounds, times, isZoomed, onBounds, onPeak, onRun }) {
    /** As they are drawn, which is ahead of `bounds` while one is dragged. */
    let drawn = bounds;
    const rivals = own.peaks.filter((peak) => !bounds || peak.apex_time < bounds[0] || peak.apex_time > bounds[1]);
    this.plot.show({
      xLabel: "Time (min)",
      yLabel: "Intensity",
      x: times ?? spanOf(own.points.x),
      y: (range) => {
        const highest = Math.max(...[own, ...others].map((trace) => highestWithin(trace.points, range)));
        const isInSight = bounds && bounds[0] < range[1] && bounds[1] > range[0] && !hasFlag(cell, "not_found");
        const height = isInSight
          ? highestWithin(own.points, bounds)
          : highestWithin(own.points, range) * MOST_TIMES_HIGHER;
        return upTo(height > 0 ? Math.min(highest, MOST_TIMES_HIGHER * height) : highest, 0.14);
      },
      legend: [
        { label: cell.run, colour: BLUE },
        ...(others.length ? [{ label: counted(others.length, "other run"), colour: GREY }] : []),
        { label: "baseline", colour: VERMILION },
        ...(cell.expectedTime === null ? [] : [{ label: "expected", colour: FAINT_INK, dash: "5 3" }]),
      ],
      isZoomed,
      onZoom: zoomInto("time"),
      draw: (frame) => [
        ...others.map(({ points, run }) =>
          line(frame, points, { colour: GREY }, { "stroke-width": 1, opacity: 0.7, "data-run": run }),
        ),
        ...measured(frame, cell, own.points),
        expectedMark(frame, cell),
        line(frame, own.points, { colour: BLUE }, { "stroke-width": 1.75, "data-run": cell.run }),
        ...rivals.map((peak) => {
          const { x, y } = markOf(frame, peak);
          return text(x, y + 4, "▼", { class: "rival", fill: BLUE, "font-size": 10 });
        }),
        ...(drawn ?? []).map((time) => handle(frame, time)),
      ],
      gripAt: (frame, pointer) => {
        if (!bounds) return null;
        const distances = bounds.map((time) => Math.abs(frame.x.pixel(time) - pointer.x));
        const side = distances[0] < distances[1] ? 0 : 1;
        const boundsWith = (/** @type {number} */ time) =>
          /** @type {Range} */ ([Math.min(time, bounds[1 - side]), Math.max(time, bounds[1 - side])]);
        const move = (/** @type {number} */ time) => {
          drawn = boundsWith(time);
          this.plot.redraw();
        };
        return distances[side] < 7 ? { move, drop: (time) => onBounds(boundsWith(Number(time.toFixed(5)))) } : null;
      },
      spotAt: (frame, pointer) => {
        const rival = rivals.find(
          (peak) => Math.hypot(markOf(frame, peak).x - pointer.x, markOf(frame, peak).y - pointer.y) < 10,
        );
        if (rival) {
          return {
            x: rival.apex_time,
            y: rival.height,
            text: `${rival.apex_time.toFixed(3)} min\nClick to take this peak`,
            act: () => onPeak(rival),
          };
        }
        const nearest = nearestOnLines(frame, [own, ...others], pointer);
        if (!nearest || nearest.distance > 30) return null;
        const { line: trace, x, y } = nearest;
        const about = `${trace.run}\n${x.toFixed(3)} min · ${amount(y)}`;
        return trace === own
          ? { x, y, text: about }
          : { x, y, text: `${about}\nClick to go to this run`, act: () => onRun(trace.run) };
      },
    });
  }
}

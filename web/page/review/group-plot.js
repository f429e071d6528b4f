// The traces of a peak group in one run, each to its own height, so that one sees whether they elute together.

import { zoomInto } from "../core/address.js";
import { amount } from "../core/numbers.js";
import { INK, penAt } from "../plot/colours.js";
import { highestWithin, line, nearestOnLines, rule } from "../plot/marks.js";
import { Plot } from "../plot/plot.js";
import { spanOf } from "../plot/scale.js";
import { Panel } from "../ui/panel.js";
import { expectedMark } from "./peak-plot.js";

/** @import { Range } from "../core/address.js" */
/** @import { Cell } from "./areas.js" */
/** @import { PeakTrace } from "./peak-plot.js" */

export class GroupPlot {
  panel = new Panel("group", "Its peak group");
  plot = new Plot(this.panel);

  /**
   * @param {Cell} cell
   * @param {[Cell, PeakTrace][]} members
   * @param {Range | null} bounds
   * @param {Range | null} times
   */
  show(cell, members, bounds, times) {
    const x = times ?? spanOf(members.flatMap(([, { points }]) => points.x));
    const lines = members.map(([member, { points }], place) => {
      const height = highestWithin(points, bounds ?? x) || highestWithin(points, x) || 1;
      return {
        member,
        height,
        pen: penAt(place),
        points: { x: points.x, y: points.y.map((value) => (100 * value) / height) },
      };
    });
    // The other runs' plot has the trace itself in the first colour too.
    const own = lines.find(({ member }) => member === cell);
    if (own) [own.pen, lines[0].pen] = [lines[0].pen, own.pen];
    this.plot.show({
      xLabel: "Time (min)",
      yLabel: "% of own peak",
      x,
      y: () => [0, 130],
      legend: lines.map(({ member, pen }) => ({ label: member.target.label, ...pen })),
      onZoom: zoomInto("time"),
      draw: (frame) => [
        expectedMark(frame, cell),
        ...lines.map(({ member, points, pen }) =>
          line(frame, points, pen, { "stroke-width": member === cell ? 2 : 1.25, "data-target": member.target.label }),
        ),
        ...(bounds ?? []).map((time) => rule(frame, time, { stroke: INK })),
      ],
      spotAt: (frame, pointer) => {
        const nearest = nearestOnLines(frame, lines, pointer);
        if (!nearest) return null;
        const { line: trace, x, y } = nearest;
        return {
          x,
          y,
          text: `${trace.member.target.label}\n${x.toFixed(3)} min · ${amount((y * trace.height) / 100)}`,
        };
      },
    });
  }
}

// What stands around the data of a plot: axes, and a legend above them.

import { svg } from "../core/dom.js";
import { FAINT_INK, INK, RULE } from "./colours.js";

/** @import { Attributes } from "../core/dom.js" */
/** @import { Pen } from "./colours.js" */
/** @import { Frame, Scene } from "./plot.js" */
/** @typedef {Partial<Pen> & {label: string}} LegendEntry Without a colour it is a remark. */

/** About the width of a letter, in pixels. */
export const LETTER = 6.6;
const LEGEND_LINE = 16;
const MOST_LEGEND_LINES = 2;

/** @param {number} x @param {number} y @param {string} content @param {Attributes} [attributes] */
export function text(x, y, content, attributes = {}) {
  return svg(
    "text",
    { x: x.toFixed(1), y: y.toFixed(1), "text-anchor": "middle", fill: FAINT_INK, ...attributes },
    content,
  );
}

/** With its middle left out, since names of runs differ at their ends. @param {string} label @param {number} most */
export function shortened(label, most) {
  const letters = [...label];
  if (letters.length <= most) return label;
  const half = Math.max(Math.floor((most - 1) / 2), 1);
  return `${letters.slice(0, half).join("")}…${letters.slice(-half).join("")}`;
}

/** @param {Frame} frame @param {Scene} scene */
export function axes({ x, y }, scene) {
  const [left, right] = x.pixels;
  const [bottom, top] = y.pixels;
  const group = svg("g", { class: "axes" });
  let marks = `M${left} ${top}V${bottom}H${right}`;
  let rules = "";
  for (const { value, label } of scene.xTicks?.(x) ?? x.ticks(90, scene.isImage)) {
    marks += `M${x.pixel(value)} ${bottom}v4`;
    group.append(text(x.pixel(value), bottom + 16, label));
  }
  for (const { value, label } of y.ticks(48, scene.isImage)) {
    marks += `M${left} ${y.pixel(value)}h-4`;
    rules += `M${left} ${y.pixel(value)}H${right}`;
    group.append(
      text(left - 7, y.pixel(value) + 4, scene.isMirror ? label.replace("-", "") : label, { "text-anchor": "end" }),
    );
  }
  const upright = { transform: `translate(${left - 56} ${(top + bottom) / 2}) rotate(-90)`, fill: INK };
  group.append(
    svg("path", { d: rules, stroke: RULE }),
    svg("path", { d: marks, stroke: FAINT_INK, fill: "none" }),
    text((left + right) / 2, bottom + 32, scene.xLabel, { fill: INK }),
    text(0, 0, scene.yLabel, upright),
  );
  return group;
}

/** Entries that find no room are counted. @param {LegendEntry[]} entries @param {number} left @param {number} right */
export function legend(entries, left, right) {
  const group = svg("g", { class: "legend" });
  let [x, line] = [left, 0];
  for (const [at, { label, colour, dash }] of entries.entries()) {
    const shown = shortened(label, 32);
    const indent = colour ? 22 : 0;
    const width = indent + 12 + shown.length * LETTER;
    const isLastLine = line === MOST_LEGEND_LINES - 1;
    if (x > left && x + width > right - (isLastLine ? 70 : 0)) {
      if (isLastLine) {
        group.append(text(x, 14 + line * LEGEND_LINE, `and ${entries.length - at} more`, { "text-anchor": "start" }));
        break;
      }
      [x, line] = [left, line + 1];
    }
    const y = 14 + line * LEGEND_LINE;
    group.append(
      svg("path", { d: `M${x} ${y - 4}h18`, stroke: colour, "stroke-width": 2.5, "stroke-dasharray": dash }),
      text(x + indent, y, shown, { "text-anchor": "start", fill: INK, "font-style": !colour && "italic" }),
    );
    x += width;
  }
  return { group, height: entries.length ? (line + 1) * LEGEND_LINE : 0 };
}

// Traces of several runs over time, one channel at a time.

import { zoomInto } from "../core/address.js";
import { amount, compare, counted } from "../core/numbers.js";
import { andBetween, NOTHING, sql } from "../core/sql.js";
import { INK } from "../plot/colours.js";
import { highestWithin, line, nearestOnLines, rule, upTo } from "../plot/marks.js";
import { Plot, screenColumns } from "../plot/plot.js";
import { spanOf, widened } from "../plot/scale.js";
import { Choice, plain } from "./controls.js";
import { Panel } from "./panel.js";

/** @import { Address, Range } from "../core/address.js" */
/** @import { Fragment } from "../core/sql.js" */
/** @import { Points } from "../plot/marks.js" */
/** @import { Colouring } from "../study/colouring.js" */

/** @typedef {{run: string, channel: string, points: Points, gaps: number}} Trace */

/**
 * @typedef {object} TraceSettings
 * @property {Address} address Its settings `time` and `channel` are the zoom and the channel.
 * @property {string[]} runs
 * @property {Colouring} colouring
 * @property {string} title
 * @property {string} [remark]
 * @property {(runs: string[], times: Range | null) => {before?: Fragment, rows: Fragment}} source Of run, channel, time
 *   and intensity.
 * @property {string} whenEmpty
 * @property {string} [whenFlat] What to say of traces that are all zero.
 * @property {{time: number, channel: string}} [marked] A scan. Its channel is shown, if there is a trace of that.
 * @property {(run: string, channel: string, time: number) => void} onPick
 */

const MOST_RUNS = 100;
/** About so many columns of points are drawn in all. */
const MOST_COLUMNS = 40_000;

/**
 * The channel that most runs have comes first.
 * @param {Trace[]} traces
 * @param {boolean} bySignal Whether of those the highest does.
 */
function channelsOf(traces, bySignal) {
  const channels = [...Map.groupBy(traces, (trace) => trace.channel)].map(([channel, own]) => {
    const highest = bySignal ? Math.max(...own.map((trace) => highestWithin(trace.points, [-Infinity, Infinity]))) : 0;
    return { channel, runs: own.length, highest };
  });
  channels.sort((a, b) => b.runs - a.runs || b.highest - a.highest || compare(a.channel, b.channel));
  return channels.map(({ channel }) => channel);
}

/** Whether it is that of a stored chromatogram, which has no spectra. @param {string} channel */
const isStored = (channel) => /^(SRM|SIM|stored) /.test(channel);

export class TracePanel {
  /** The channel that is shown. */
  channel = "";

  /** @param {string} id */
  constructor(id, channelSetting = "channel") {
    this.panel = new Panel(id, "");
    this.channels = new Choice("Channel", channelSetting, []);
    this.channels.element.hidden = true;
    this.panel.tools.append(this.channels.element);
    this.plot = new Plot(this.panel);
  }

  /** Gives the traces of all channels, unless it had to show something else. @param {TraceSettings} settings */
  async show(settings) {
    const zoom = settings.address.range("time");
    const runs = settings.runs.slice(0, MOST_RUNS);
    if (!runs.length) {
      this.panel.setTitle(settings.title);
      this.panel.clear("No run is selected. Choose some under Study.");
      return null;
    }
    const { before = NOTHING, rows } = settings.source(runs, zoom && widened(zoom, 0.1));
    const columns = Math.min(screenColumns(), Math.round(MOST_COLUMNS / runs.length));
    const within = andBetween(sql`time`, zoom && widened(zoom, 0.1));
    const thinned = sql`
      ${before}SELECT run, channel, thin(array_agg(time), array_agg(intensity), ${columns}) AS points,
             count(*) - count(intensity) AS gaps
      FROM (
      ${rows}
      ) WHERE time IS NOT NULL${within} GROUP BY run, channel ORDER BY run, channel`;
    const whole = sql`
      ${before}${rows}
      ORDER BY run, channel, time`;
    const traces = /** @type {Trace[] | null} */ (await this.panel.ask({ sql: thinned.text, whole: whole.text }));
    if (traces) this.#draw(traces, settings, zoom);
    return traces;
  }

  /** @param {Trace[]} all @param {TraceSettings} settings @param {Range | null} zoom */
  #draw(all, settings, zoom) {
    const { colouring, marked } = settings;
    const channels = channelsOf(all, settings.whenFlat !== undefined);
    this.channels.offer(plain([...channels].sort(compare)));
    this.channels.element.hidden = channels.length < 2;
    this.channel = this.channels.show(
      settings.address,
      marked && channels.includes(marked.channel) ? marked.channel : channels[0],
    );
    const traces = all.filter((trace) => trace.channel === this.channel);
    const asked = Math.min(settings.runs.length, MOST_RUNS);
    this.panel.setTitle(settings.title, settings.remark, channels.length === 1 && this.channel);
    const omissions = [
      settings.runs.length > asked && `the first ${asked} of ${counted(settings.runs.length, "run")}`,
      traces.length < asked && `no such scans in ${counted(asked - traces.length, "run")}`,
    ].flatMap((label) => (label ? [{ label }] : []));
    const isFlat = traces.every((trace) => trace.points.y.every((value) => value === 0));
    // A zoomed plot stays, so that one can get out of it.
    if (!zoom && !traces.length) return this.panel.say(settings.whenEmpty);
    if (!zoom && isFlat && settings.whenFlat) return this.panel.say(settings.whenFlat);

    const opacity = traces.length > 20 ? 0.55 : 0.9;
    this.plot.show({
      xLabel: "Time (min)",
      yLabel: "Intensity",
      x: zoom ?? spanOf(traces.flatMap(({ points }) => [...points.x.slice(0, 1), ...points.x.slice(-1)])),
      y: (times) => upTo(Math.max(0, ...traces.map((trace) => highestWithin(trace.points, times)))),
      note: isFlat ? "There is no signal at these times." : undefined,
      legend: marked ? [] : [...omissions, ...colouring.legend(traces.map((trace) => trace.run))],
      isZoomed: zoom !== null,
      onZoom: zoomInto("time"),
      draw: (frame) => [
        ...traces.map(({ run, points }) => line(frame, points, colouring.penOf(run), { opacity, "data-run": run })),
        marked && rule(frame, marked.time, { stroke: INK, "stroke-dasharray": "3 2" }),
      ],
      spotAt: (frame, pointer) => {
        const nearest = nearestOnLines(frame, traces, pointer);
        if (!nearest) return null;
        const { line: trace, x, y } = nearest;
        const text = `${colouring.describe(trace.run)}\n${x.toFixed(3)} min · ${amount(y)}`;
        return {
          x,
          y,
          text,
          act: isStored(trace.channel) ? undefined : () => settings.onPick(trace.run, trace.channel, x),
        };
      },
    });
  }
}

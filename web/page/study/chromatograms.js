// Total ion and base peak chromatograms.

import { NOTHING, sql } from "../core/sql.js";

/** @import { TracePanel, TraceSettings } from "../ui/trace-panel.js" */
/** @import { Study } from "./study.js" */

export const TOTAL_ION = {
  title: "Total ion chromatogram",
  stored: sql`sum(total_ion_current)`,
  ofPoints: sql`sum`,
  term: "MS:1000235",
};
export const BASE_PEAK = {
  title: "Base peak chromatogram",
  stored: sql`max(base_peak_intensity)`,
  ofPoints: sql`max`,
  term: "MS:1000628",
};

/** @typedef {typeof TOTAL_ION} Kind */

/** Spectra that state no level count as MS1. @param {number} level */
export function isOfLevel(level) {
  return level > 1 ? sql`ms_level = ${level}` : sql`(ms_level <= 1 OR ms_level IS NULL)`;
}

/** @param {Kind} kind @param {Study} study @param {string[]} runs @param {number} level @param {boolean} readsPoints */
function rowsSql(kind, study, runs, level, readsPoints) {
  // Each precursor has a channel, and few of those have more than a scan or two.
  const channel = level > 1 ? sql`${`MS${level}, all precursors`}` : sql`channel`;
  const chosen = sql`run IN (${runs}) AND ${isOfLevel(level)}`;
  const stored = sql`
    SELECT run, ${channel} AS channel, time, ${kind.stored} AS intensity
    FROM spectra WHERE ${chosen} GROUP BY 1, 2, 3`;
  const ofPoints = sql`
    SELECT run, ${channel} AS channel, time, coalesce(${kind.ofPoints}(signal), 0) AS intensity
    FROM spectra LEFT JOIN (
        SELECT run, spectrum_index, ${kind.ofPoints}(intensity) AS signal FROM points WHERE ${chosen} GROUP BY 1, 2
    ) USING (run, spectrum_index)
    WHERE ${chosen} GROUP BY 1, 2, 3`;
  const srmRuns = runs.filter((run) => study.srmRuns.has(run));
  const ofSrm = sql`

    UNION ALL
    SELECT run, 'stored ' || id AS channel, time, intensity
    FROM chromatograms JOIN chromatogram_points USING (run, chromatogram_index)
    WHERE run IN (${srmRuns}) AND chromatogram_type = ${kind.term}`;
  return sql`${readsPoints ? ofPoints : stored}${srmRuns.length ? ofSrm : NOTHING}`;
}

/** @type {Set<string>} Runs that were seen to lack a stored figure, each after the title of its kind. */
const lacking = new Set();

/**
 * From the figures that the runs store for each spectrum, or from the points if some lack those.
 * @param {TracePanel} panel
 * @param {Kind} kind
 * @param {Study} study
 * @param {number} level
 * @param {Omit<TraceSettings, "title" | "source" | "whenEmpty">} settings
 * @param {boolean} [readsPoints]
 * @returns {Promise<void>}
 */
export async function showChromatograms(panel, kind, study, level, settings, readsPoints = false) {
  readsPoints ||= settings.runs.some((run) => lacking.has(kind.title + run));
  const isSrm = settings.runs.some((run) => study.srmRuns.has(run));
  const traces = await panel.show({
    ...settings,
    title: kind.title,
    remark: readsPoints ? "from the points" : undefined,
    source: (runs) => ({ rows: rowsSql(kind, study, runs, level, readsPoints) }),
    whenEmpty: isSrm
      ? "An SRM run has no spectra to make this of. Its transitions are under Ion."
      : `There is no MS${level} spectrum here.`,
  });
  const incomplete = traces?.filter((trace) => trace.gaps > 0) ?? [];
  if (readsPoints || !incomplete.length) return;
  for (const trace of incomplete) lacking.add(kind.title + trace.run);
  return showChromatograms(panel, kind, study, level, settings, true);
}

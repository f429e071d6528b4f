// What is known of a spectrum: its metadata and USI, its parent and its fragment spectra.

import { fill, html } from "../core/dom.js";
import { amount, counted, fixed } from "../core/numbers.js";
import { copy } from "../core/save.js";
import { rowsOf } from "../core/server.js";
import { sql } from "../core/sql.js";
import { Ion } from "../ion/ion.js";
import { button, facts } from "../ui/controls.js";
import { Panel } from "../ui/panel.js";
import { isScan, NO_SCAN, relativesQuery } from "./scan.js";

/** @import { Address } from "../core/address.js" */
/** @import { Row } from "../core/sql.js" */
/** @import { Relative, Scan } from "./scan.js" */

const MOST_FRAGMENT_LINKS = 200;

/** The panel of the trace says what is wrong with an ion. @param {Address} address */
function ionOrNull(address) {
  try {
    return address.text("ion") ? new Ion(address) : null;
  } catch {
    return null;
  }
}

/** @param {Scan} scan @returns {[string, string | null][]} */
function mainFacts(scan) {
  const charge = scan.precursor_charge ? `, charge ${scan.precursor_charge}` : "";
  return [
    ["Scan", `${scan.scan_number} (index ${scan.spectrum_index})`],
    ["Time", scan.time === null ? null : `${fixed(scan.time, 4)} min`],
    ["Channel", scan.channel],
    ["Points", scan.is_centroid === null ? null : scan.is_centroid ? "centroids" : "profile"],
    ["Precursor", scan.precursor_mz === null ? null : `m/z ${fixed(scan.precursor_mz, 4)}${charge}`],
    [
      "Isolation",
      scan.isolation_lower_mz === null
        ? null
        : `${fixed(scan.isolation_lower_mz, 2)} to ${fixed(scan.isolation_upper_mz, 2)}`,
    ],
    ["Energy", scan.collision_energy === null ? null : String(Number(scan.collision_energy.toFixed(2)))],
    ["Total ions", scan.total_ion_current === null ? null : amount(scan.total_ion_current)],
    ["Base peak", scan.base_peak_mz === null ? null : `m/z ${fixed(scan.base_peak_mz, 4)}`],
    ["Identifier", scan.id],
  ];
}

/**
 * The values of its first scan, and the terms of that and of the spectrum.
 * @param {Row} row
 * @returns {[string, string][]}
 */
function termsOf({ parameters, of_spectrum, ...columns }) {
  const isShown = (/** @type {[string, unknown]} */ [name, value]) =>
    typeof value !== "object" && !["run", "spectrum_index"].includes(name);
  const terms = [...(of_spectrum ?? []), ...(parameters ?? [])].map((term) => {
    return [
      term.name ?? term.accession ?? "",
      Object.values(term.value ?? {}).find((value) => value !== null) ?? "yes",
    ];
  });
  return [...Object.entries(columns).filter(isShown), ...terms].map(([name, value]) => [
    name.replaceAll("_", " "),
    String(value),
  ]);
}

export class Details {
  panel = new Panel("scan", "Metadata");
  family = new Panel("relatives", "Parent and fragments");
  #facts = html("div");
  #terms = html("div");
  #more = html("details", {}, html("summary", {}, "Instrument settings"), this.#terms);
  /** @type {Scan | null} */
  #scan = null;

  constructor() {
    this.panel.body.append(this.#facts, this.#more);
    this.#more.addEventListener("toggle", () => this.#showTerms());
  }

  /** @param {Scan} scan @param {boolean} isPixel Its place is among the settings. */
  show(scan, isPixel) {
    if (scan === this.#scan) return;
    this.#more.open ||= isPixel;
    this.#scan = scan;
    const usi = html(
      "span",
      {},
      html("code", { class: "usi" }, scan.usi),
      " ",
      button("Copy", (own) => copy(scan.usi, own)),
    );
    fill(this.#facts, [facts([...mainFacts(scan), ["USI", usi]])]);
    this.#showTerms();
  }

  async #showTerms() {
    const scan = this.#scan;
    fill(this.#terms, []);
    if (!scan || !this.#more.open) return;
    const query = sql`
      SELECT * FROM (SELECT run, spectrum_index, parameters AS of_spectrum FROM spectra WHERE ${isScan(scan)})
      LEFT JOIN (SELECT * FROM scans WHERE ${isScan(scan)}) USING (run, spectrum_index) LIMIT 1`;
    const shown = await rowsOf({ sql: query.text }).then(
      ([row]) => facts(termsOf(row ?? {})),
      (error) => String(error.message),
    );
    if (scan === this.#scan) fill(this.#terms, [shown]);
  }

  /** @param {Scan} scan @param {Address} address */
  async showRelatives(scan, address) {
    const relatives = /** @type {Relative[] | null} */ (
      await this.family.ask(relativesQuery(scan, ionOrNull(address)))
    );
    if (relatives) this.#listRelatives(relatives, address);
    return relatives ?? [];
  }

  /** @param {Relative[]} relatives @param {Address} address */
  #listRelatives(relatives, address) {
    const linkTo = (/** @type {Relative} */ { spectrum_index: index, scan_number, precursor_mz }) => {
      const href = address.with({ ...NO_SCAN, index, mz: null }).toString();
      return html(
        "li",
        {},
        html("a", { href }, `scan ${scan_number}`),
        precursor_mz !== null && ` of m/z ${fixed(precursor_mz, 4)}`,
      );
    };
    const [parents, fragments, ofIon] = ["parent", "fragment", "of the ion"].map((relation) =>
      relatives.filter((own) => own.relation === relation),
    );
    this.family.say(relatives.length ? null : "It has neither.");
    fill(this.family.body, [
      parents.length > 0 && html("h3", {}, "Parent ", html("kbd", {}, "↑")),
      html("ul", {}, ...parents.map(linkTo)),
      fragments.length > 0 &&
        html("h3", {}, `${counted(fragments.length, "fragment spectrum", "fragment spectra")} `, html("kbd", {}, "↓")),
      html("ul", {}, ...fragments.slice(0, MOST_FRAGMENT_LINKS).map(linkTo)),
      relatives.some((own) => !own.is_stated) &&
        html("p", { class: "hint" }, "By the order of the scans, since the run states no parent."),
      ofIon.length > 0 && html("h3", {}, `The nearest that isolate ${address.text("ion").split(">")[0]}`),
      html("ul", {}, ...ofIon.map(linkTo)),
    ]);
  }
}

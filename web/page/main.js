// Loads the study, and shows the view that the address names.

import { Address, navigation } from "./core/address.js";
import { fill, html, isTyping } from "./core/dom.js";
import { counted } from "./core/numbers.js";
import { messageOf } from "./core/server.js";
import { setToken, takeTokenFromAddress, token } from "./core/token.js";
import { EditorView } from "./editor/view.js";
import { IonView } from "./ion/view.js";
import { MapView } from "./map/view.js";
import { ReviewView } from "./review/view.js";
import { SpectrumView } from "./spectrum/view.js";
import { loadStudy } from "./study/load.js";
import { StudyView } from "./study/view.js";
import { askForToken, watchConnection } from "./ui/connection.js";
import { button } from "./ui/controls.js";
import { Panel } from "./ui/panel.js";

/** @import { Study } from "./study/study.js" */

/**
 * @typedef {object} View
 * @property {HTMLElement} element
 * @property {(address: Address) => unknown} show Is called for each change of the address, and asks only for what that
 *   changes.
 * @property {() => void} [enter] Is called before it takes the place of another.
 * @property {(event: KeyboardEvent) => boolean} [key] Tells whether it has used the key.
 * @property {(file: File) => void} [drop]
 */

/** @type {Map<string, {title: string, Kind: new (study: Study) => View, view?: View}>} */
const VIEWS = new Map([
  ["study", { title: "Study", Kind: /** @type {new (study: Study) => View} */ (StudyView) }],
  ["ion", { title: "Ion", Kind: IonView }],
  ["spectrum", { title: "Spectrum", Kind: SpectrumView }],
  ["map", { title: "Map", Kind: MapView }],
  ["review", { title: "Review", Kind: ReviewView }],
  ["sql", { title: "SQL", Kind: EditorView }],
]);

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const links = new Map([...VIEWS].map(([name, { title }]) => [name, html("a", {}, title)]));
const summary = html("span", { class: "remark" });
/** @type {Study | null} */
let study = null;
/** @type {View | null} */
let shown = null;

function show() {
  if (!study) return;
  const address = Address.current();
  const entry = VIEWS.get(address.view);
  if (!entry) return address.of("study").go(true);
  for (const [name, link] of links) {
    link.href = address.backTo(name).toString();
    link.ariaCurrent = name === address.view ? "page" : null;
  }
  document.title = `${entry.title} · mzpeak-sql`;
  const selected = study.selection(address).length.toLocaleString("en");
  summary.textContent = `${counted(study.runs.length, "run")}, ${selected} selected`;
  if (study.warnings.length) {
    summary.append(
      " · ",
      html("a", { href: address.backTo("study").toString() }, counted(study.warnings.length, "warning")),
    );
  }
  shown = entry.view ??= new entry.Kind(study);
  if (!shown.element.isConnected) {
    shown.enter?.();
    fill(main, [shown.element]);
  }
  shown.show(address);
}

async function start() {
  if (!token()) {
    return askForToken("It is in the address that mzpeak-sql serve has printed, or in MZPEAK_TOKEN.", start);
  }
  if (!study) {
    const status = html("p", { class: "message", role: "status" }, "Listing the runs…");
    fill(main, [status]);
    try {
      study = await loadStudy((progress) => (status.textContent = `Listing the runs… ${progress}`));
      Panel.warningsOfStudy = new Set(study.warnings);
    } catch (error) {
      fill(status, [html("span", { class: "failure" }, messageOf(error)), button("Try again", start)]);
    }
  }
  show();
}

/** A server that is back may have other runs, of which no view knows. */
async function resume() {
  const describe = (/** @type {Study} */ own) => JSON.stringify([...own.rows.values()]);
  const now = study && (await loadStudy(() => {}).catch(() => null));
  if (study && now && describe(now) !== describe(study)) location.reload();
  else await start();
}

function signOut() {
  setToken(null);
  location.reload();
}

takeTokenFromAddress();
const signOutButton = button("Sign out", signOut, { class: "quiet", title: "Make this browser forget the token" });
document.querySelector(".top")?.append(html("nav", {}, ...links.values()), summary, signOutButton);
watchConnection(resume);
navigation.addEventListener("change", show);
addEventListener("keydown", (event) => {
  if (!isTyping(event) && shown?.key?.(event)) event.preventDefault();
});
// A file that is dropped beside its place must not take that of the page.
addEventListener("dragover", (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  const file = event.dataTransfer?.files[0];
  if (!file) return;
  event.preventDefault();
  if (!shown?.drop) Address.current().backTo("review").go();
  shown?.drop?.(file);
});
start();

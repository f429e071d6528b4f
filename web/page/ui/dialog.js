// A dialog with a title, which is gone once it is closed.

import { html } from "../core/dom.js";
import { button } from "./controls.js";

/** @import { Attributes } from "../core/dom.js" */

/** @param {string} title @param {Attributes} attributes @param {Node[]} content */
export function showDialog(title, attributes, content) {
  const close = button("Close", () => dialog.close());
  const dialog = html("dialog", attributes, html("header", {}, html("h2", {}, title), close), ...content);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

// Shows the query behind a panel, to copy, to edit or to download.

import { Address } from "../core/address.js";
import { html } from "../core/dom.js";
import { copy, saveFile, stemOf } from "../core/save.js";
import { attach } from "../editor/attachments.js";
import { button } from "./controls.js";
import { showDialog } from "./dialog.js";
import { Download } from "./download.js";

/** @import { Query } from "../core/sql.js" */

/** @param {string} title @param {Query} query */
export function showQuery(title, query) {
  const whole = { ...query, sql: query.whole ?? query.sql };
  const edit = () => {
    attach(query.files ?? []);
    dialog.close();
    const params = Object.entries(query.params ?? {}).map(([name, value]) => `${name}=${value}`);
    Address.current().of("sql", { text: whole.sql, param: params }).go();
  };
  const download = new Download(() => [whole, stemOf(title)], ["csv", "xlsx", "parquet", "json"]);

  const content = shown(query.whole ? "All rows" : "SQL", whole.sql, button("Edit as SQL", edit), download.element);
  if (query.whole) content.push(...shown("As it is asked for the screen", query.sql));
  if (query.command) content.push(...shown("On the command line, with your runs as STUDY", query.command));
  if (query.files?.length) {
    const files = query.files.map((file) => button(file.name, () => saveFile(file, file.name), { title: "Download" }));
    content.push(html("div", { class: "bar" }, html("h3", {}, "Its files"), ...files));
  }
  const dialog = showDialog(title, { class: "query", "aria-label": "Query" }, content);
  dialog.addEventListener("mousedown", (event) => {
    const box = dialog.getBoundingClientRect();
    if (event.x < box.left || event.x > box.right || event.y < box.top || event.y > box.bottom) dialog.close();
  });
}

/** @param {string} heading @param {string} text @param {Node[]} actions */
function shown(heading, text, ...actions) {
  const copyButton = button("Copy", (own) => copy(text, own));
  return [
    html("div", { class: "bar" }, html("h3", {}, heading), copyButton, ...actions),
    html("pre", { tabindex: 0 }, text),
  ];
}

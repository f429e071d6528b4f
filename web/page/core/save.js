// Hands things to the user: files, and text for the clipboard.

import { html } from "./dom.js";

/** @param {Blob} content @param {string} name */
export function saveFile(content, name) {
  const url = URL.createObjectURL(content);
  html("a", { href: url, download: name }).click();
  // The browser reads it after the click has returned.
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

/** A title as the stem of a file's name. @param {string} title */
export function stemOf(title) {
  return (
    title
      .replace(/[^\p{L}\p{N}.+]+/gu, "-")
      .replace(/^[-.]+|[-.]+$/g, "")
      .slice(0, 80) || "result"
  );
}

/** Copies `text`, and says so on the button that was pressed. @param {string} text @param {HTMLElement} button */
export async function copy(text, button) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    prompt("The browser lets this page copy nothing. Copy it from here:", text);
    return;
  }
  const label = (button.dataset.label ??= button.textContent ?? "");
  button.textContent = "Copied";
  setTimeout(() => (button.textContent = label), 1200);
}

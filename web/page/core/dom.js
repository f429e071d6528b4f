// Makes elements. Text only ever becomes text nodes, so no name from a file can become markup.

/** @typedef {Node | string | null | undefined | false} Child */
/** @typedef {Record<string, string | number | boolean | null | undefined>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes One that is false or null is left out.
 * @param {Child[]} children
 */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value != null) element.setAttribute(name, value === true ? "" : String(value));
  }
  fill(element, children);
  return element;
}

/** Replaces what `element` holds. @param {Element} element @param {Child[]} children */
export function fill(element, children) {
  const fragment = document.createDocumentFragment();
  for (const child of children) if (child) fragment.append(child);
  element.replaceChildren(fragment);
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  // XML has no control characters, and a saved plot must open.
  const printable = children.map((child) => (typeof child === "string" ? child.replace(/\p{Cc}/gu, " ") : child));
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, printable);
}

/** Ends when what has been changed so far is on the screen, or at once in a tab that is out of sight. */
export async function painted() {
  if (!document.hidden) await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
}

/** Whether a key is meant for a field or a dialog, and so is no shortcut. @param {KeyboardEvent} event */
export function isTyping(event) {
  const fields = "input, select, textarea, dialog";
  return event.target instanceof Element && event.target.closest(fields) !== null;
}

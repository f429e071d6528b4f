// Saves a plot as SVG or PNG.

import { html, svg } from "../core/dom.js";
import { saveFile, stemOf } from "../core/save.js";
import { button } from "../ui/controls.js";
import { text } from "./axes.js";
import { INK } from "./colours.js";

const TITLE_HEIGHT = 26;
/** Pixels of a PNG for each one of the screen, as far as a canvas can be that large. */
const SHARPNESS = 3;
const MOST_PIXELS_ACROSS = 8000;

/** The plot on white, under its title. @param {SVGSVGElement} picture @param {string} title */
function fileOf(picture, title) {
  const copy = /** @type {SVGSVGElement} */ (picture.cloneNode(true));
  const [width, height] = [picture.width.baseVal.value, picture.height.baseVal.value + TITLE_HEIGHT];
  copy.removeAttribute("style");
  copy.removeAttribute("aria-label");
  copy.setAttribute("height", String(height));
  copy.setAttribute("viewBox", `0 ${-TITLE_HEIGHT} ${width} ${height}`);
  copy.prepend(
    svg("rect", { y: -TITLE_HEIGHT, width, height, fill: "white" }),
    text(12, -8, title, { "text-anchor": "start", "font-size": 13, "font-weight": 600, fill: INK }),
  );
  return new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" });
}

/** @param {Blob} drawing An SVG file. @param {string} stem */
export async function savePng(drawing, stem) {
  const image = html("img", { src: URL.createObjectURL(drawing) });
  await image.decode();
  const factor = Math.min(SHARPNESS, MOST_PIXELS_ACROSS / Math.max(image.width, image.height));
  const canvas = html("canvas", { width: Math.round(image.width * factor), height: Math.round(image.height * factor) });
  canvas.getContext("2d")?.drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  canvas.toBlob((png) => png && saveFile(png, `${stem}.png`));
}

/** @param {SVGSVGElement} picture @param {() => string} title */
export function pictureButtons(picture, title) {
  const attributes = { class: "picture", title: "Save this plot" };
  return [
    button("SVG", () => saveFile(fileOf(picture, title()), `${stemOf(title())}.svg`), attributes),
    button("PNG", () => savePng(fileOf(picture, title()), stemOf(title())), attributes),
  ];
}

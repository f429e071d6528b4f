// How numbers are written. Downloads have them in full.

/** An intensity or an area, to four or five digits. @param {number | null | undefined} value */
export function amount(value) {
  if (value == null) return "–";
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size >= 99999.5 || size < 0.01) return value.toExponential(3).replace("e+", "e");
  return size >= 999.95 ? value.toFixed(0) : value.toPrecision(4);
}

/** @param {number | null | undefined} value @param {number} decimals */
export function fixed(value, decimals) {
  return value == null ? "–" : value.toFixed(decimals);
}

/** Such as "1,000 runs". @param {number} count @param {string} one @param {string} [many] */
export function counted(count, one, many = `${one}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}

/** The number that a user typed, also with a decimal comma. @param {string | null} text */
export function numberIn(text) {
  const plain = text?.trim().replace(",", ".") ?? "";
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(plain) && Number.isFinite(Number(plain)) ? Number(plain) : null;
}

/** @param {number} value @param {number} least @param {number} most */
export function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}

const collator = new Intl.Collator("en", { numeric: true });

/** Numbers by size, text with run2 before run10, and what is missing last. @param {unknown} a @param {unknown} b */
export function compare(a, b) {
  if (a == null || b == null) return Number(a == null) - Number(b == null);
  return typeof a === "number" && typeof b === "number" ? a - b : collator.compare(String(a), String(b));
}

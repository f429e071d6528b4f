// Finds the place in a query that an error speaks of.

/** @typedef {{start: number, end: number}} Place */

const NAMED = [
  /No field named (?:\S+\.)?"?([^\s"]+?)"?\.(?:\s|$)/,
  /table '(?:[^']*\.)?([^'.]+)' not found/,
  /Invalid function '([^']+)'/,
  /table function '([^']+)' not found/,
  /needs a value for (\$\w+)/,
];

/**
 * By its line and column, or else by the name that it quotes.
 * @param {string} message
 * @param {string} text
 * @returns {Place | null}
 */
export function placeOfFault(message, text) {
  const [, line, column] = /line:? (\d+), column:? (\d+)/i.exec(message) ?? [];
  // MassQL within SQL counts its own lines.
  if (line && !(message.includes("MassQL") && /massql\s*\(/i.test(text))) {
    const lines = text.split("\n").slice(0, Number(line));
    const start = [...lines.slice(0, -1), [...(lines.at(-1) ?? "")].slice(0, Number(column) - 1).join("")].join(
      "\n",
    ).length;
    return { start, end: start + (/^\w+|^./.exec(text.slice(start))?.[0].length ?? 0) };
  }
  if (message.includes("found: EOF")) return { start: text.trimEnd().length, end: text.trimEnd().length };
  const name = NAMED.map((pattern) => pattern.exec(message)?.[1]).find(Boolean);
  const found = name && new RegExp(`(?<!\\w)${name.replace(/\W/g, "\\$&")}(?!\\w)`, "i").exec(withoutComments(text));
  return found ? { start: found.index, end: found.index + found[0].length } : null;
}

/** With spaces in place of its comments and strings. @param {string} text */
export function withoutComments(text) {
  return text.replace(/--.*|\/\*[^]*?\*\/|'[^']*'/g, (part) => " ".repeat(part.length));
}

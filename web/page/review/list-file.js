// Where a review's target list is: a served table, or a file that the address holds. One that is too large for an
// address stays in this browser.

import { Failure } from "../core/server.js";
import { store, stored } from "../core/storage.js";

/** @import { Address, Changes } from "../core/address.js" */
/** @typedef {{name: string, id: string, file: File | null}} List The id is a digest of its content. */

export const BOUNDS_FILE = "bounds.csv";
const MOST_LETTERS_IN_ADDRESS = 30_000;

/** @type {Map<string, string>} Those that the browser had no room for. */
const unstored = new Map();

/** As text for an address. @param {Blob} content */
export async function packed(content) {
  const bytes = new Uint8Array(
    await new Response(content.stream().pipeThrough(new CompressionStream("deflate"))).arrayBuffer(),
  );
  const letters = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return letters.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** @param {string} text @param {string} name */
export async function unpacked(text, name) {
  try {
    const bytes = Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (letter) =>
      letter.charCodeAt(0),
    );
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    /** @type {BlobPart[]} */
    const parts = [];
    await stream.pipeTo(new WritableStream({ write: (part) => void parts.push(part) }));
    return new File(parts, name);
  } catch {
    throw new Failure(`The address holds only a part of ${name}. The link may have been cut short.`);
  }
}

/** FNV-1a with 64 bits. @param {Blob} content */
async function digestOf(content) {
  let digest = 0xcbf29ce484222325n;
  for (const byte of new Uint8Array(await content.arrayBuffer())) {
    digest = BigInt.asUintN(64, (digest ^ BigInt(byte)) * 0x100000001b3n);
  }
  return digest.toString(16);
}

/** A name that a form, SQL and a shell all take as it is. The server knows a file by its dot. @param {string} name */
export function plainName(name) {
  const plain = name.replace(/[^\w.-]/g, "_").replace(/^[.-]/, "_");
  if (plain.toLowerCase() === BOUNDS_FILE) return `my-${plain}`;
  return plain.includes(".") ? plain : `${plain}.txt`;
}

/** The settings that name `file` as the list. @param {File} file @returns {Promise<Changes>} */
export async function settingsFor(file) {
  const [list, data] = [plainName(file.name), await packed(file)];
  if (data.length <= MOST_LETTERS_IN_ADDRESS) return { list, data, kept: null };
  const kept = await digestOf(file);
  // Only the last is kept, so that there is room for corrections.
  if (!store("list", `${kept} ${data}`)) unstored.set(kept, data);
  return { list, data: null, kept };
}

/** @param {Address} address @returns {Promise<List>} */
export async function listIn(address) {
  const [name, kept] = [address.text("list"), address.text("kept")];
  if (!kept && !address.text("data")) return { name, id: `table ${name}`, file: null };
  const [storedId, storedData] = stored("list")?.split(" ") ?? [];
  const data = address.text("data") || (storedId === kept ? storedData : unstored.get(kept));
  if (!data) {
    throw new Failure(`${name} is too large for an address, and this browser does not have it. Drop it here to go on.`);
  }
  const file = await unpacked(data, plainName(name));
  return { name: file.name, id: await digestOf(file), file };
}

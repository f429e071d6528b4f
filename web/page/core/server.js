// Asks the server, and tells the page when that is gone or wants another token.

import { token } from "./token.js";

/** @import { Query, Row } from "./sql.js" */

/**
 * @typedef {object} Watcher
 * @property {AbortSignal} [signal] Ends the query, on the server too.
 * @property {(progress: string) => void} [onProgress]
 * @property {(warnings: string[]) => void} [onWarnings]
 */

/** It has the events "gone" and "refused". */
export const connection = new EventTarget();

const PROGRESS_MS = 600;

/** A failure whose message is meant for the user. */
export class Failure extends Error {}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/**
 * Paths are relative, since a proxy may serve the page below one of its own.
 * @param {string} path
 * @param {RequestInit} [options]
 */
async function request(path, options = {}) {
  const response = await fetch(path, { ...options, headers: { Authorization: `Bearer ${token()}` } }).catch(() => null);
  options.signal?.throwIfAborted();
  if (response?.ok) return response;
  // What a proxy says of a server that is gone is no JSON.
  const message = (await response?.json().catch(() => null))?.error;
  if (response?.status === 401) connection.dispatchEvent(new Event("refused"));
  if (message) throw new Failure(message);
  if (response && response.status < 500) {
    throw new Failure(`The request was refused with the status ${response.status}.`);
  }
  connection.dispatchEvent(new Event("gone"));
  throw new Failure("The server does not answer.");
}

/** @param {string} path @returns {Promise<any>} */
export async function getJson(path) {
  return (await request(path)).json();
}

/** @param {Query} query */
function bodyOf(query) {
  const { sql, params, files = [], tables = {} } = query;
  if (!files.length && !Object.keys(tables).length) return JSON.stringify({ sql, params });
  const form = new FormData();
  // A field of text would have its line breaks rewritten.
  form.append("sql", new Blob([sql]));
  if (params) form.append("params", JSON.stringify(params));
  for (const file of files) form.append(file.name, file);
  for (const [name, file] of Object.entries(tables)) form.append(name, file);
  return form;
}

function randomId() {
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/**
 * Runs a query, and gives what `read` makes of its answer.
 * @template T
 * @param {Query} query
 * @param {string} format With any further arguments, as in `csv&raw_text=true`.
 * @param {(response: Response) => Promise<T>} read
 * @param {Watcher} [watcher]
 */
export async function run(query, format, read, { signal, onProgress, onWarnings } = {}) {
  const id = randomId();
  const state = () => getJson(`api/queries/${id}`);
  const tellProgress = async () => {
    const now = await state().catch(() => null);
    if (now?.state === "running") onProgress?.(now.progress);
  };
  const timer = onProgress && setInterval(tellProgress, PROGRESS_MS);
  try {
    const response = await request(`api/sql?format=${format}&id=${id}`, {
      method: "POST",
      body: bodyOf(query),
      signal,
    });
    const result = await read(response).catch(async (error) => {
      signal?.throwIfAborted();
      throw new Failure((await state()).error ?? `The result could not be read: ${messageOf(error)}`);
    });
    /** @type {string[]} */
    const early = JSON.parse(response.headers.get("Mzpeak-Warnings") ?? "[]");
    // The header lacks those of a streamed result that came later, and those that did not fit.
    const isAll = response.headers.has("Content-Length") && !early.at(-1)?.includes("/api/queries/");
    onWarnings?.(isAll ? early : (await state()).warnings);
    return result;
  } finally {
    clearInterval(timer);
  }
}

/** @param {Query} query @param {Watcher} [watcher] @returns {Promise<Row[]>} */
export function rowsOf(query, watcher) {
  return run(query, "json", (response) => response.json(), watcher);
}

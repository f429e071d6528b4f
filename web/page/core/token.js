// The server's token. It is kept by origin, which a cookie is not: that would go to every port of the host.

import { store, stored } from "./storage.js";

const KEY = "token";

/** @type {string | null} For a browser that keeps nothing. */
let unstored = null;

export function token() {
  return unstored ?? stored(KEY);
}

/** @param {string | null} value */
export function setToken(value) {
  unstored = store(KEY, value) ? null : value;
}

/** Keeps the token that the address has, and takes it out of the address. */
export function takeTokenFromAddress() {
  // A token has no spaces, so a plus sign that was typed is one.
  const given = new URLSearchParams(location.search).get("token")?.replaceAll(" ", "+");
  if (given) setToken(given);
  if (location.search) history.replaceState(null, "", location.pathname + location.hash);
}

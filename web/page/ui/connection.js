// What the user sees when the server is gone, or wants a token.

import { html } from "../core/dom.js";
import { connection } from "../core/server.js";
import { setToken } from "../core/token.js";
import { button, labelled } from "./controls.js";

const RETRY_MS = 2000;

/** @param {() => void} resume Is called when it is worth asking again. */
export function watchConnection(resume) {
  const text = "The server does not answer. It may have been stopped. This page goes on by itself when it is back.";
  const banner = html("p", { class: "banner", role: "alert", hidden: true }, text);
  document.body.prepend(banner);
  const waitForServer = async () => {
    if (
      !(await fetch("healthz").then(
        (response) => response.ok,
        () => false,
      ))
    ) {
      return setTimeout(waitForServer, RETRY_MS);
    }
    banner.hidden = true;
    resume();
  };
  connection.addEventListener("gone", () => {
    if (banner.hidden) setTimeout(waitForServer, RETRY_MS);
    banner.hidden = false;
  });
  connection.addEventListener("refused", () => {
    askForToken(
      "The server does not take this token. Unless MZPEAK_TOKEN is set, it has a new one after each start.",
      resume,
    );
  });
}

/** @param {string} reason @param {() => void} resume */
export function askForToken(reason, resume) {
  if (document.querySelector("dialog.token")) return;
  const input = html("input", { type: "text", size: 40, autocomplete: "off", spellcheck: "false" });
  const fault = html("p", { class: "failure", role: "alert" });
  const accept = () => {
    // The whole address that the server has printed will do too.
    const token = input.value.trim().replace(/^https?:.*[?&]token=([^&#]*).*/, "$1");
    fault.textContent = /^[!-~]+$/.test(token) ? "" : "A token has only letters, digits and signs of ASCII.";
    if (fault.textContent) return;
    setToken(token);
    dialog.remove();
    resume();
  };
  const dialog = html(
    "dialog",
    { class: "token", "aria-label": "The server's token" },
    html("h2", {}, "This study needs its token"),
    html("p", {}, reason),
    html("div", { class: "bar" }, labelled("Token", input), button("Open", accept, { class: "primary" })),
    fault,
  );
  input.addEventListener("keydown", (event) => event.key === "Enter" && accept());
  dialog.addEventListener("cancel", (event) => event.preventDefault());
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

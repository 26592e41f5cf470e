// The service's token, kept for as long as the tab is open.

import { h } from "./dom.js";

const KEY = "pebbleplan-token";
const input = h("input", {
  type: "password",
  required: "",
  pattern: "[ -~]+",
  autocomplete: "off",
});
const refusal = h("p", { class: "error", role: "alert" }, "The service refused that token.");
const origin = [
  "It is the server's ",
  h("code", {}, "PEBBLEPLAN_TOKEN"),
  ". Only this tab keeps it.",
];
const dialog = h(
  "dialog",
  {},
  h(
    "form",
    { method: "dialog", class: "stack" },
    h("h2", {}, "This service needs a token"),
    h("p", { class: "muted" }, origin),
    h("label", {}, "Token", input),
    refusal,
    h("button", { class: "primary" }, "Continue"),
  ),
);

export function storedToken() {
  return sessionStorage.getItem(KEY);
}

/** Resolves when the dialog closes. All the requests that were refused wait for the same one. */
export function askForToken() {
  if (!dialog.open) {
    refusal.hidden = storedToken() === null;
    input.value = "";
    document.body.append(dialog);
    dialog.showModal();
  }
  return new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
}

dialog.addEventListener("submit", () => sessionStorage.setItem(KEY, input.value.trim()));
dialog.addEventListener("cancel", (event) => event.preventDefault());
dialog.addEventListener("close", () => dialog.remove());

// The service's token, kept for as long as the tab is open.

const KEY = "pebbleplan-token";
const dialog = document.getElementById("token");
const input = dialog.querySelector("input");

export function storedToken() {
  return sessionStorage.getItem(KEY);
}

/** Resolves when the dialog closes. All the requests that were refused wait for the same one. */
export function askForToken() {
  if (!dialog.open) {
    dialog.querySelector(".error").hidden = storedToken() === null;
    input.value = "";
    dialog.showModal();
  }
  return new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
}

dialog.addEventListener("submit", () => sessionStorage.setItem(KEY, input.value.trim()));
dialog.addEventListener("cancel", (event) => event.preventDefault());

// The form that submits a file or an example.

import { post } from "../api.js";
import { attempt, fromTemplate, h } from "../dom.js";
import { EXAMPLES } from "./examples.js";

const BULK_FILE = /\.(jsonl|ndjson)$/i;

export function newJobForm(signal) {
  const form = fromTemplate("new-job");
  form.querySelector(".examples").append(...Object.keys(EXAMPLES).map(exampleChoice));
  const picker = form.querySelector("[type=file]");
  const invitation = form.querySelector(".drop strong").textContent;

  // Either files or an example are chosen, whichever came last.
  form.addEventListener("change", ({ target }) => {
    if (target.name === "example") picker.value = "";
    if (target === picker) {
      for (const radio of form.elements.example) {
        radio.checked = radio.defaultChecked && !picker.files.length;
      }
    }
    const names = [...picker.files].map((file) => file.name).join(", ");
    form.querySelector(".drop strong").textContent = names || invitation;
    form.querySelector(".drop").classList.toggle("filled", Boolean(names));
    showRelevantOptions(form, picker.files);
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(form.elements.solve, form.querySelector(".error"), async () => {
      const created = await submit(form, [...picker.files]);
      location.hash = `#/${"counts" in created ? "batches" : "jobs"}/${created.id}`;
    });
  });
  acceptDrops(picker, signal);
  return form;
}

function exampleChoice(name, index) {
  const radio = h("input", { type: "radio", name: "example", value: name, class: "unseen" });
  radio.defaultChecked = index === 0;
  return h("label", { class: "chip" }, radio, name);
}

function showRelevantOptions(form, files) {
  const { mode, time_limit } = form.elements;
  time_limit.disabled = time_limit.parentElement.hidden = mode.value !== "min-makespan";
  form.querySelector("details").hidden = !files.length;
  form.querySelector(".reading").hidden = isBulk(files);
}

/** Files dropped anywhere on the page count as picked. */
function acceptDrops(picker, signal) {
  const listen = (type, listener) => addEventListener(type, listener, { signal });
  const highlight = (isOn) => picker.parentElement.classList.toggle("hovered", isOn);
  listen("dragover", () => highlight(true));
  listen("dragleave", () => highlight(false));
  listen("drop", ({ dataTransfer }) => {
    highlight(false);
    if (!dataTransfer.files.length) return;
    picker.files = dataTransfer.files;
    picker.dispatchEvent(new Event("change", { bubbles: true }));
  });
}

function submit(form, files) {
  const { example, mode, time_limit, allow_spare } = Object.fromEntries(new FormData(form));
  const options = { mode, time_limit: time_limit || undefined };
  if (!files.length) return EXAMPLES[example](options);

  const query = { ...options, allow_spare: allow_spare && "true" };
  if (isBulk(files)) {
    return post("batches", query, new Blob(files, { type: "application/x-ndjson" }));
  }
  const parts = new FormData();
  for (const file of files) parts.append("files", file);
  for (const { name, value } of form.querySelector(".reading").elements) {
    if (value) parts.append(name, value);
  }
  return post("jobs", query, parts);
}

function isBulk(files) {
  return files.length === 1 && BULK_FILE.test(files[0].name);
}

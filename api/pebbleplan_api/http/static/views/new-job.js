// The form that submits a file or an example, and the preview of the file beside it.

import { post, upload } from "../api.js";
import { attempt, fromTemplate, h, report } from "../dom.js";
import { labelOf } from "../labels.js";
import { service } from "../service.js";
import { EXAMPLES } from "./examples.js";
import { fieldFor, offer, valuesOf } from "./fields.js";
import { keepNotices } from "./notices.js";
import { PLACED, Preview } from "./preview.js";

const BULK_FILE = /\.(jsonl|ndjson)$/i;
const MAP_FILE = /\.(map|pgm|ppm|png|bmp|jpe?g|gif|tiff?)(\.gz)?$/i;

/** The form, and the card of the preview. */
export function newJobForm(signal) {
  const form = buildForm();
  const [picker, problem] = [form.querySelector("[type=file]"), form.querySelector(".error")];
  const invitation = form.querySelector(".drop strong").textContent;
  const preview = new Preview(form, problem, signal);
  let files = [];

  // Either files or an example are chosen, whichever came last.
  function choose(chosen) {
    files = chosen;
    picker.value = ""; // So that a mended file can be picked again.
    if (files.length) for (const radio of form.elements.example) radio.checked = false;
    const names = files.map((file) => file.name).join(", ");
    form.querySelector(".drop strong").textContent = names || invitation;
    form.querySelector(".drop").classList.toggle("filled", Boolean(names));
    preview.forgetClicks();
  }

  function changed(input) {
    const isChoice = input === picker || input.name === "example";
    const isReading = service.reading.some(({ name }) => name === input.name);
    if (isChoice) choose(input === picker ? joined(files, [...picker.files], preview.failed) : []);
    if (input.name === "cell") preview.forgetClicks(); // The ids count cells.
    showRelevantFields(form, files);
    if (!isChoice && !isReading) return;
    report(problem, null);
    preview.load(isBulk(files) ? [] : files, isChoice);
  }

  form.addEventListener("change", ({ target }) => changed(target));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(form.elements.solve, problem, async () => {
      const created = await submit(form, files);
      location.hash = `#/${"counts" in created ? "batches" : "jobs"}/${created.id}`;
    });
  });
  revealErrors(problem, form.querySelector("details"));
  acceptDrops(picker, signal);
  showRelevantFields(form, files);
  return [form, preview.element];
}

function buildForm() {
  const form = fromTemplate("new-job");
  const fill = (selector, children) => form.querySelector(selector).append(...children);
  const isPlaced = ({ name }) => PLACED.includes(name);
  const modes = [...service.modes.values()];
  const usual = modes.find((mode) => mode.has_time && !mode.is_search);
  const choice = (mode) =>
    h(
      "option",
      { value: mode.name, selected: mode === usual && "" },
      `${mode.name}: ${mode.summary}`,
    );
  fill(".examples", Object.keys(EXAMPLES).map(exampleChoice));
  fill("[name=mode]", modes.map(choice));
  fill(".placed", service.reading.filter(isPlaced).map(fieldFor));
  fill(".reading", service.reading.filter((each) => !isPlaced(each)).map(fieldFor));
  fill(".solving", service.solving.filter(({ name }) => name !== "mode").map(fieldFor));
  return form;
}

function exampleChoice(name, index) {
  const radio = h("input", { type: "radio", name: "example", value: name, class: "unseen" });
  radio.defaultChecked = index === 0;
  return h("label", { class: "chip" }, radio, name);
}

function showRelevantFields(form, files) {
  const { mode, time_limit, by_length, allow_spare } = form.elements;
  const { is_search } = service.modes.get(mode.value);
  offer(time_limit, is_search);
  offer(by_length, files.length && !is_search);
  offer(allow_spare, files.length);
  for (const part of form.querySelectorAll(".placed, details")) {
    part.hidden = !files.length || isBulk(files);
  }
}

/** A map or an image that comes apart from its file completes it. Any other pick starts afresh. */
function joined(old, picked, isIncomplete) {
  const areMaps = (files) => files.every((file) => MAP_FILE.test(file.name));
  if (!picked.length) return old;
  const rest = old.filter((file) => areMaps([file]) !== areMaps(picked));
  const isWhole = picked.length > 1 && !areMaps(picked);
  return isIncomplete && !isWhole ? [...rest, ...picked] : picked;
}

/** Bring each error into view, and unfold the options if it names one of them. */
function revealErrors(problem, details) {
  const isNamed = ({ name }) => problem.textContent.includes(`“${labelOf(name)}”`);
  const reveal = () => {
    details.open ||= [...details.querySelectorAll("[name]")].some(isNamed);
    problem.scrollIntoView({ block: "nearest" });
  };
  new MutationObserver(reveal).observe(problem, { childList: true });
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

async function submit(form, files) {
  const options = valuesOf(form, service.solving);
  if (!files.length) return EXAMPLES[form.elements.example.value](options);
  if (isBulk(files)) {
    return post("batches", options, new Blob(files, { type: "application/x-ndjson" }));
  }
  const fields = { ...options, ...valuesOf(form, service.reading) };
  const [job, notices] = await upload("jobs", files, fields);
  keepNotices(job.id, notices);
  return job;
}

function isBulk(files) {
  return files.length === 1 && BULK_FILE.test(files[0].name);
}

// The form that submits files or an example, and the preview beside it.

import { get, getBlob, post, submitOnce, withQuery } from "../api.js";
import { attempt, fromTemplate, h, report } from "../dom.js";
import { counted } from "../format.js";
import { field } from "../labels.js";
import { currentQuery, followQuery } from "../live.js";
import { service } from "../service.js";
import { EXAMPLES, submitExample } from "./examples.js";
import { fieldFor, fill, isSeveral, namedAfter, offer, valuesOf } from "./fields.js";
import { ChosenFiles } from "./files.js";
import { PLACED } from "./pebbles.js";
import { Preview } from "./preview.js";

/**
 * It outlasts its view, so whoever comes back finds it as it was. The address #/?from=JOB fills it
 * with a stored job, and stands for as long as the form holds just that.
 */
export class JobForm {
  element = buildForm();
  #problem = this.element.querySelector(".error");
  #files = new ChosenFiles();
  preview = new Preview(this.element, this.#problem, this.#files);
  #heldJob = null;
  #choosing = Promise.resolve();

  constructor() {
    const form = this.element;
    const picker = form.querySelector("[type=file]");
    const tablePicker = h("input", { type: "file" });
    for (const input of [picker, tablePicker]) {
      input.onchange = () => {
        this.#add([...input.files], input === tablePicker);
        input.value = ""; // So that a mended file can be picked again.
      };
    }
    form.elements.table.onclick = () => tablePicker.click();
    form.elements.spare.onclick = () => {
      form.elements.allow_spare.checked = true;
      form.requestSubmit();
    };
    form.oninput = () => this.#edited();
    form.onchange = ({ target }) => {
      if (target.name === "example") this.#choose(() => this.#files.keep(() => false));
      else if (target !== picker) this.preview.refresh();
    };
    form.onsubmit = (event) => {
      event.preventDefault();
      attempt(form.elements.solve, this.#problem, () => this.#solve());
    };
    revealErrors(this.#problem, form.querySelector("details"));
    this.#showRelevantFields();
  }

  /** Take drops and follow the address, until `signal` fires. */
  open(signal) {
    acceptDrops(this.element.querySelector(".drop"), signal, (files) => this.#add(files));
    followQuery(signal, ({ from, into = "" }) => {
      fill(this.element, service.asking, { into });
      this.#showRelevantFields();
      if (!from || from === this.#heldJob) return;
      this.element.ariaBusy = true; // Whatever was typed meanwhile would be lost.
      this.#choose(() => this.#takeJob(from), from);
      this.#choosing.then(() => (this.element.ariaBusy = false));
    });
  }

  get #modes() {
    const data = new FormData(this.element);
    return [...new Set([data.get("mode"), ...data.getAll("also")])];
  }

  get #isBatch() {
    const { agents, into, example } = this.element.elements;
    const { layout, isBulk, placements } = this.#files;
    const hasMany = layout.length
      ? isBulk || placements || isSeveral(agents.value)
      : EXAMPLES[example.value].repeats;
    return Boolean(hasMany || into?.value) || this.#modes.length > 1;
  }

  #add(files, arePlacements = false) {
    if (!files.length) return;
    this.#edited();
    this.#choose(() => this.#files.add(files, arePlacements));
  }

  /** Change the files, after any change that is under way. `job` is the one that they come from. */
  #choose(change, job = null) {
    const names = () => this.#files.layout.map(({ name }) => name).sort();
    const step = async () => {
      const before = JSON.stringify(names());
      report(this.#problem, null);
      await change();
      this.#heldJob = job;
      this.#showFiles();
      this.preview.restart(JSON.stringify(names()) !== before);
      if (job) await this.preview.spellOut();
    };
    this.#choosing = this.#choosing.then(step).catch((error) => report(this.#problem, error));
  }

  async #takeJob(id) {
    const job = await get(`jobs/${encodeURIComponent(id)}`);
    const instance = await getBlob(`jobs/${job.id}/instance`, { layout: "false", details: "true" });
    const name = (job.name || job.id).replace(/\.json$/, "").replace(/[/\\]/g, "-");
    this.element.reset();
    fill(this.element, service.asking, { ...job, name: "" }); // The file has its name.
    this.#files.keep(() => false);
    await this.#files.add([new File([instance], `${name}.json`)]);
  }

  /** The error goes at once. As a field loses the focus, it would move Solve in mid-click. */
  #edited() {
    report(this.#problem, null);
    this.#heldJob = null;
    const { from, ...rest } = currentQuery();
    if (from) history.replaceState(null, "", withQuery("#/", rest));
    this.#showRelevantFields();
  }

  #showFiles() {
    const form = this.element;
    const remove = (file) => {
      this.#edited();
      this.#choose(() => this.#files.keep((other) => other !== file));
    };
    form.querySelector(".files").replaceChildren(...this.#files.items(remove));
    const examples = [...form.elements.example];
    if (this.#files.layout.length) for (const radio of examples) radio.checked = false;
    else if (!form.elements.example.value) examples[0].checked = true;
    this.#showRelevantFields();
  }

  #showRelevantFields() {
    const form = this.element;
    const { layout, isBulk, placements } = this.#files;
    const modes = this.#modes.map((name) => service.modes.get(name));
    const hasLayout = layout.length > 0 && !isBulk;
    const { mode, also, into, name, time_limit, by_length, allow_spare, table } = form.elements;
    offer(
      time_limit,
      modes.some((each) => each.is_search),
    );
    offer(by_length, layout.length && modes.some((each) => !each.is_search));
    offer(allow_spare, layout.length);
    offer(into, into.value);
    offer(name, !into.value);
    for (const kind of PLACED) offer(form.elements[kind], hasLayout && !placements);
    for (const box of also) offer(box, box.value !== mode.value);
    form.querySelector("details").hidden = !hasLayout;
    table.hidden = !hasLayout || Boolean(placements);
    form.querySelector("h2").textContent = this.#isBatch ? "New batch" : "New job";
  }

  async #solve() {
    await this.#choosing;
    await this.preview.refresh();
    report(this.#problem, null);
    const options = { ...valuesOf(this.element, service.asking), mode: this.#modes.join(",") };
    this.#checkPebbles(options);
    const { id, counts } = await submitOnce((key) => this.#submit(options, key));
    if (!this.element.isConnected) return;
    if (!counts) {
      this.#heldJob = this.#files.layout.length ? id : null; // An example has no file to edit yet.
      history.replaceState(null, "", `#/?from=${id}`);
    }
    location.hash = `#/${counts ? "batches" : "jobs"}/${id}`;
  }

  /** What the service would take, only to fail the job or to solve another one. */
  #checkPebbles({ allow_spare }) {
    const { placements, layout, isBulk } = this.#files;
    if (placements && (!layout.length || isBulk)) {
      throw new Error(`${placements.name} is a table of placements. Drop their layout here too.`);
    }
    const [starts, targets] = this.preview.counts ?? [];
    if (starts === targets || allow_spare) return;
    const counts = `${counted(starts, "start")} and ${counted(targets, "target")}`;
    const cure = `Make them equal, or tick ${field("allow_spare")}.`;
    throw new Error(`The counts differ: ${counts}. ${cure}`, { cause: "spare" });
  }

  async #submit(options, key) {
    const { layout, isBulk } = this.#files;
    const example = this.element.elements.example.value;
    if (!layout.length) return submitExample(example, this.#isBatch, options, key);
    if (isBulk) {
      const body = await this.#files.asJsonLines();
      return post("batches", namedAfter(layout[0].name, options), body, key);
    }
    const reading = valuesOf(this.element, service.reading);
    const body = await this.#files.asForm({ ...options, ...reading });
    return post(this.#isBatch ? "batches" : "jobs", {}, body, key);
  }
}

function buildForm() {
  const form = fromTemplate("new-job");
  const append = (selector, children) => form.querySelector(selector).append(...children);
  const isPlaced = ({ name }) => PLACED.includes(name);
  const hasPlainField = ({ name }) => name !== "mode" && name !== "placements";
  const modes = [...service.modes.values()];
  const usual = modes.find((mode) => mode.has_time && !mode.is_search);
  const choice = ({ name, summary }) =>
    h("option", { value: name, selected: name === usual.name && "" }, `${name}: ${summary}`);
  const chip = (type, name, value, isChecked) => {
    const input = h("input", { type, name, value, class: "unseen", checked: isChecked && "" });
    return h("label", { class: "chip" }, input, value);
  };
  const example = (name, index) => chip("radio", "example", name, index === 0);
  const further = ({ name }) => chip("checkbox", "also", name, false);
  append(".examples", Object.keys(EXAMPLES).map(example));
  append("[name=mode]", modes.map(choice));
  append(".also", modes.map(further));
  append(".placed", service.reading.filter(isPlaced).map(fieldFor));
  append(".reading", service.reading.filter((each) => !isPlaced(each)).map(fieldFor));
  append(".solving", service.asking.filter(hasPlainField).map(fieldFor));
  return form;
}

/** Bring each error into view, and unfold the options if it names one of them. */
function revealErrors(problem, details) {
  const isNamed = ({ name }) => problem.textContent.includes(field(name));
  const reveal = () => {
    details.open ||= [...details.querySelectorAll("[name]")].some(isNamed);
    // Scrolling would take the picture away from under the pointer.
    if (!document.activeElement.matches("canvas")) problem.scrollIntoView({ block: "nearest" });
  };
  new MutationObserver(reveal).observe(problem, { childList: true });
}

/** Files that are dropped anywhere on the page go to `take`. */
function acceptDrops(zone, signal, take) {
  const listen = (type, listener) => addEventListener(type, listener, { signal });
  listen("dragover", () => zone.classList.add("hovered"));
  for (const type of ["dragleave", "drop"]) listen(type, () => zone.classList.remove("hovered"));
  listen("drop", ({ dataTransfer }) => take([...dataTransfer.files]));
}

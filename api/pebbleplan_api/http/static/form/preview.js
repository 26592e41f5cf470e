// The chosen layout, on which clicks place starts and targets. The form's fields hold the result.

import { preview } from "../api.js";
import { fromTemplate, report, update } from "../dom.js";
import { bytes, counted } from "../format.js";
import { Board } from "../player/board.js";
import { Scene } from "../player/scene.js";
import { service } from "../service.js";
import { noticeBoxes } from "../views/widgets.js";
import { isSeveral, valuesOf } from "./fields.js";
import { PLACED, PlacedField } from "./pebbles.js";

const MOST_BYTES = 100e6;
const MOST_SPELLED_OUT = 10_000;
const MOVED = "The cells have changed, so the starts and targets are on the nearest new ones.";
const CROWDED = "There are too few cells for all of them. A smaller --cell brings the rest back.";
const NOT_MOVED = "The cells have changed, and ids count cells. Check --starts and --targets now.";

export class Preview {
  element = fromTemplate("preview");
  #form;
  #problem;
  #files;
  #fields;
  #placing;
  #board = new Board(new AbortController().signal, ({ id }) =>
    this.#edit(this.#placing.toggler(id)),
  );
  #scene = null;
  #cell; // The size of a cell in the latest answer.
  #asked = null; // The options of the latest request.
  #loading = null;
  #fault = null; // Why the service refused those options.

  /** An edit by a click fires "input" on `form`, as typing does. */
  constructor(form, problem, files) {
    [this.#form, this.#problem, this.#files] = [form, problem, files];
    this.#fields = PLACED.map((kind) => new PlacedField(form.elements[kind]));
    this.#part(".drawing").append(this.#board.element);
    for (const field of this.#fields) this.#button(field).onclick = () => this.#place(field);
    this.#part("[name=clear]").onclick = () =>
      this.#edit(() => this.#fields.forEach((field) => field.clear()));
    this.#place(this.#fields[0]);
  }

  /** The numbers of starts and of targets, if the picture shows what would be solved. */
  get counts() {
    const isExact = this.#scene && !this.#fault && this.#isPlacing;
    return isExact ? PLACED.map((kind) => this.#scene[kind].size) : null;
  }

  get #isPlacing() {
    return !this.#form.elements.starts.disabled;
  }

  /** The files have changed. Clicks on another layout than this one are forgotten. */
  restart(isAnotherLayout) {
    if (isAnotherLayout) for (const field of this.#fields) field.reset();
    this.#cell = this.#options().cell;
    this.#asked = null;
    this.#note("Reading…");
    this.element.hidden = !this.#files.layout.length || this.#files.isBulk;
    this.refresh();
  }

  /** Read the files again if the form's options have changed. Resolves once the picture is current. */
  async refresh() {
    const options = this.#options();
    if (JSON.stringify(options) !== JSON.stringify(this.#asked)) {
      this.#loading = this.#load((this.#asked = options));
    }
    for (let awaited; awaited !== this.#loading;) await (awaited = this.#loading);
  }

  /** Put the file's own starts and targets in the fields, where they can be edited as text. */
  async spellOut() {
    await this.refresh();
    if (!this.counts || Math.max(...this.counts) > MOST_SPELLED_OUT) return;
    for (const field of this.#fields) field.write();
    this.#asked = this.#options();
  }

  #options() {
    const options = valuesOf(this.#form, service.reading);
    return isSeveral(options.agents) ? without(options, ["agents"]) : options;
  }

  async #load(options) {
    const { layout, isBulk } = this.#files;
    if (!layout.length || isBulk) return;
    if (layout.reduce((sum, file) => sum + file.size, 0) > MOST_BYTES) {
      return this.#note(`Files above ${bytes(MOST_BYTES)} are solved, but not drawn.`);
    }
    const given = PLACED.filter((kind) => options[kind]);
    const isRegridded = options.cell !== this.#cell && given.length > 0;
    const moving = this.#fields.filter((field) => field.mustMove(options.cell));
    const moved = moving.map(({ kind }) => kind);
    const first = await this.#read(without(options, moved));
    // Without a mistyped id there may be a picture, on which clicks can go on.
    const answer = first.error && given.length ? await this.#read(without(options, given)) : first;
    if (this.#asked !== options) return;

    const warnings = isRegridded ? [moved.length < given.length ? NOT_MOVED : MOVED] : [];
    this.#fault = first.error;
    if (answer.error?.cause === "limit") {
      this.#fault = null;
      this.#note(answer.error.message, isRegridded ? [NOT_MOVED] : []);
    } else if (!answer.error) {
      this.#show(answer, warnings);
    }
    this.element.hidden = Boolean(this.#fault) && !this.#scene;
    if (this.#fault && this.#scene) for (const field of this.#fields) field.showTyped();
    if (moved.length) this.#asked = { ...options, ...only(this.#options(), moved) };
    report(this.#problem, this.#fault);
    this.#draw();
  }

  async #read(options) {
    try {
      return { options, ...(await preview(await this.#files.asForm(options, false))) };
    } catch (error) {
      return { error };
    }
  }

  #show({ instance, notices, options }, warnings) {
    const { positions = {} } = instance;
    if (!Object.keys(positions).length) return this.#note("The layout has no nodes to draw.");
    const before = this.#scene;
    [this.#scene, this.#cell] = [new Scene(instance), options.cell];
    for (const field of this.#fields) {
      field.show(this.#scene, { positions, cell: options.cell }, options[field.kind]);
    }
    const hasLost = (kind) => this.#scene[kind].size < before?.[kind].size;
    if (warnings.includes(MOVED) && PLACED.some(hasLost)) warnings.push(CROWDED);
    update(this.#part(".notices"), noticeBoxes([...warnings, ...notices]));
    this.#part(".empty").hidden = true;
    this.#part(".drawing").hidden = false;
  }

  #note(text, warnings = []) {
    this.#scene = null;
    Object.assign(this.#part(".empty"), { hidden: false, textContent: text });
    this.#part(".drawing").hidden = true;
    update(this.#part(".notices"), noticeBoxes(warnings));
  }

  #place(chosen) {
    this.#placing = chosen;
    for (const field of this.#fields) this.#button(field).ariaPressed = field === chosen;
  }

  /** What was typed just before is read first, since that answer would undo the change. */
  async #edit(change) {
    await this.refresh();
    if (!this.#scene || !this.#isPlacing) return;
    change();
    if (this.#fault) this.refresh();
    else this.#asked = this.#options();
    this.#form.dispatchEvent(new Event("input"));
    report(this.#problem, this.#fault);
    this.#draw();
  }

  #draw() {
    if (!this.#scene) return;
    const { nodes, lanes, starts, targets } = this.#scene;
    const size = [counted(nodes.length, "node"), lanes.length && counted(lanes.length, "lane")];
    const placed = [counted(starts.size, "start"), counted(targets.size, "target")];
    const facts = this.#isPlacing ? [...size, ...placed] : size;
    this.#part(".counts").textContent = facts.filter(Boolean).join(" · ");
    this.element.classList.toggle("still", !this.#isPlacing);
    this.#board.load(this.#scene);
  }

  #button({ kind }) {
    return this.#part(`[name=${kind}]`);
  }

  #part(selector) {
    return this.element.querySelector(selector);
  }
}

function without(options, names) {
  return Object.fromEntries(Object.entries(options).filter(([name]) => !names.includes(name)));
}

function only(options, names) {
  return Object.fromEntries(names.map((name) => [name, options[name]]));
}

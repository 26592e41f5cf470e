// The picked layout, on which clicks place starts and targets. The form's fields hold the result.

import { upload } from "../api.js";
import { fromTemplate, report, update } from "../dom.js";
import { bytes, counted } from "../format.js";
import { Board } from "../player/board.js";
import { Scene } from "../player/scene.js";
import { service } from "../service.js";
import { valuesOf } from "./fields.js";
import { noticeBoxes } from "./notices.js";

export const PLACED = ["starts", "targets"];

const MOST_BYTES = 100e6;

export class Preview {
  element = fromTemplate("preview");
  /** Whether the files could not be read. */
  failed = false;
  #form;
  #problem;
  #board;
  #scene = null;
  #loading = null; // The latest request, while it lasts.
  #placing = "starts";
  #clicked = new Map(); // What clicks last wrote in each field.
  #inFile = new Set(); // The fields which, when empty, stand for the file's own nodes.

  constructor(form, problem, signal) {
    [this.#form, this.#problem] = [form, problem];
    this.#board = new Board(signal, (node) => this.#toggle(node));
    this.#part(".drawing").append(this.#board.element);
    for (const kind of PLACED) this.#part(`[name=${kind}]`).onclick = () => this.#place(kind);
    this.#part("[name=clear]").onclick = () => this.#edit(PLACED, (nodes) => nodes.clear());
  }

  /** Read the files with the form's options. New files take the old picture away at once. */
  async load(files, areNew) {
    this.element.hidden = !files.length;
    [this.#loading, this.failed] = [null, false];
    if (areNew) this.#note("Reading…");
    if (!files.length) return;
    if (files.reduce((sum, file) => sum + file.size, 0) > MOST_BYTES) {
      this.#note(
        `Files above ${bytes(MOST_BYTES)} are not drawn. They can be solved all the same.`,
      );
      return;
    }
    const fields = valuesOf(this.#form, service.reading);
    const request = (this.#loading = upload("preview", files, fields));
    const answer = await request.catch((error) => error);
    if (this.#loading !== request) return;
    this.#loading = null;
    if (answer instanceof Error) this.#refuse(answer);
    else this.#show(...answer, fields);
  }

  /** Empty the fields that hold nothing but clicks, as those were made on another layout. */
  forgetClicks() {
    for (const [kind, text] of this.#clicked) {
      if (this.#form.elements[kind].value === text) this.#form.elements[kind].value = "";
    }
    this.#clicked.clear();
    this.#inFile.clear();
  }

  #show(instance, notices, fields) {
    this.#note("The layout has no nodes to draw.");
    update(this.#part(".notices"), noticeBoxes(notices));
    if (!Object.keys(instance.positions ?? {}).length) return;
    this.#scene = new Scene(instance);
    for (const kind of PLACED) if (!fields[kind] && instance[kind].length) this.#inFile.add(kind);
    this.#part(".empty").hidden = true;
    this.#part(".drawing").hidden = false;
    this.#board.load(this.#scene);
    this.#count();
  }

  /** A mistyped option leaves the last picture, on which clicks can mend it. */
  #refuse(error) {
    if (error.cause === "urn:pebbleplan:limit") return this.#note(error.message);
    this.element.hidden = this.failed = !this.#scene;
    report(this.#problem, error);
  }

  #note(text) {
    this.#scene = null;
    Object.assign(this.#part(".empty"), { hidden: false, textContent: text });
    this.#part(".drawing").hidden = true;
    update(this.#part(".notices"));
  }

  #place(kind) {
    this.#placing = kind;
    for (const each of PLACED) this.#part(`[name=${each}]`).ariaPressed = each === kind;
  }

  #toggle(node) {
    this.#edit([this.#placing], (nodes) => nodes.delete(node) || nodes.add(node));
  }

  #edit(kinds, change) {
    if (this.#loading) return; // Its answer would undo the change.
    for (const kind of kinds) {
      change(this.#scene[kind]);
      const ids = [...this.#scene[kind]].map(({ id }) => quoted(id));
      const text = ids.join(",") || (this.#inFile.has(kind) ? quoted("") : "");
      this.#clicked.set(kind, (this.#form.elements[kind].value = text));
    }
    report(this.#problem, null);
    this.#board.load(this.#scene);
    this.#count();
  }

  #count() {
    const { nodes, lanes, starts, targets } = this.#scene;
    const counts = [counted(starts.size, "start"), counted(targets.size, "target")];
    const size = [counted(nodes.length, "node"), lanes.length && counted(lanes.length, "lane")];
    this.#part(".counts").textContent = [...size, ...counts].filter(Boolean).join(" · ");
  }

  #part(selector) {
    return this.element.querySelector(selector);
  }
}

/** An id as a cell of CSV, which is how the service reads a list. */
function quoted(id) {
  return /^[\w./-]+$/.test(id) ? id : `"${id.replaceAll('"', '""')}"`;
}

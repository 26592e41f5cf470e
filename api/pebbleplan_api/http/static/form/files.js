// The files that the form holds: a layout with what belongs to it, and perhaps a table of placements.

import { h } from "../dom.js";
import { bytes } from "../format.js";

const BULK_NAME = /\.(jsonl|ndjson)$/i;
const HEAD_BYTES = 4096;
const PLACEMENTS = {
  family: "placements",
  head: /^(?![[{])(?=.*(?<!\w)(start|target)(?!\w))(.*[,;\t])?[" ]*placement[" ]*[,;\t\r\n]/i,
};
/** Files of one family go together, with one of each kind. A name or a beginning tells the kind. */
const KINDS = [
  { family: "grid", name: /\.map$/i, head: /^\s*type\s+octile/ },
  { family: "grid", name: /\.scen$/i, head: /^\s*version\s+\d|^ *map_file *=/m },
  { family: "occupancy", name: /\.(pgm|ppm|png|bmp|jpe?g|gif|tiff?)$/i },
  { family: "occupancy", head: /(^|[{,])\s*["']?image["']?\s*:/m },
  ...["link", "node", "config", "geometry"].map((table) => ({
    family: "GMNS",
    name: new RegExp(`(^|[^a-z])${table}s?\\.csv$`, "i"),
  })),
  PLACEMENTS,
];

export class ChosenFiles {
  #entries = [];

  /** All but the table of placements. */
  get layout() {
    return this.#entries.filter(({ kind }) => kind !== PLACEMENTS).map(({ file }) => file);
  }

  get placements() {
    return this.#entries.find(({ kind }) => kind === PLACEMENTS)?.file;
  }

  get isBulk() {
    return this.layout.length === 1 && BULK_NAME.test(this.layout[0].name);
  }

  /** A file of a known name replaces that one alone. Others replace all that they cannot go with. */
  async add(files, arePlacements = false) {
    const added = await Promise.all(files.map((file) => entryOf(file, arePlacements)));
    const namesake = ({ file }, others) => others.find((other) => other.file.name === file.name);
    for (const entry of added) {
      if (namesake(entry, this.#entries)?.kind === PLACEMENTS) entry.kind = PLACEMENTS;
    }
    const unknown = added.filter((entry) => !namesake(entry, this.#entries));
    const stays = (old) =>
      !namesake(old, added) && unknown.every(({ kind }) => goTogether(old.kind, kind));
    this.#entries = [...this.#entries.filter(stays), ...added];
  }

  keep(isWanted) {
    this.#entries = this.#entries.filter(({ file }) => isWanted(file));
  }

  /** A list item for each file, whose button calls `onRemove` with it. */
  items(onRemove) {
    return this.#entries.map(({ file, kind }) => {
      const button = h("button", { type: "button", "aria-label": `Remove ${file.name}` }, "Remove");
      button.onclick = () => onRemove(file);
      const facts = `${kind === PLACEMENTS ? "placements, " : ""}${bytes(file.size)}`;
      const name = h("span", { title: file.name }, file.name);
      return h("li", {}, name, h("small", { class: "muted" }, facts), button);
    });
  }

  /** A form with the files and these fields. */
  async asForm(fields, withPlacements = true) {
    const sent = this.#entries.filter(({ kind }) => withPlacements || kind !== PLACEMENTS);
    await Promise.all(sent.map(checkUnchanged));
    const form = new FormData();
    for (const { file, kind } of sent) {
      form.append(kind === PLACEMENTS ? "placements" : "files", file);
    }
    for (const [name, value] of Object.entries(fields)) form.append(name, value);
    return form;
  }

  async asJsonLines() {
    await Promise.all(this.#entries.map(checkUnchanged));
    return new Blob(this.layout, { type: "application/x-ndjson" });
  }
}

function goTogether(a, b) {
  return a !== b && (a === PLACEMENTS || b === PLACEMENTS || a?.family === b?.family);
}

async function entryOf(file, isPlacements) {
  const unreadable = () => {
    throw new Error(`${file.name} cannot be read. Choose a file that you can open, not a folder.`);
  };
  const head = await file.slice(0, HEAD_BYTES).text().catch(unreadable);
  const name = file.name.replace(/\.gz$/i, "");
  const found = KINDS.find((kind) => kind.name?.test(name) || kind.head?.test(head));
  const kind = isPlacements ? PLACEMENTS : found;
  return { file, kind, checksum: await checksumOf(file).catch(unreadable) };
}

/** Chromium will not send a file that has changed, and Firefox sends it cut to its old size. */
async function checkUnchanged({ file, checksum }) {
  if ((await checksumOf(file).catch(() => null)) !== checksum) {
    throw new Error(`${file.name} has changed or moved since you chose it. Choose it again.`);
  }
}

/** FNV-1a, since crypto.subtle is missing where the page comes over plain HTTP. */
async function checksumOf(file) {
  const reader = file.stream().getReader();
  let sum = 0x811c9dc5;
  for (let block; (block = (await reader.read()).value);) {
    for (let i = 0; i < block.length; i++) sum = Math.imul(sum ^ block[i], 0x01000193);
  }
  return sum;
}

// The buttons that act on a job or on a batch.

import { getBlob, post, remove } from "../api.js";
import { attempt, confirmed, h } from "../dom.js";
import { fieldFor } from "../form/fields.js";
import { refreshNow } from "../live.js";

const SETTLE_MILLISECONDS = 800; // Longer than any double click.

/** Those for the object at `path`. Each starts hidden, and reports in `box` if it fails. */
export class Actions {
  #path;
  #box;

  constructor(path, box) {
    [this.#path, this.#box] = [path, box];
  }

  /** Cancel or Retry. Other buttons then take its place, where a second click must not land. */
  change(label, verb) {
    return this.#button(label, async (button) => {
      const group = button.closest(".actions");
      group.classList.add("settling");
      await post(`${this.#path}/${verb}`).finally(() => {
        refreshNow();
        setTimeout(() => group.classList.remove("settling"), SETTLE_MILLISECONDS);
      });
    });
  }

  /** `describe` gives the question, what would be lost, and the address to go on to. */
  removal(describe) {
    return this.#button("Delete", async (button) => {
      const { question, loss, next } = describe();
      if (!(await confirmed(question, `${loss} This cannot be undone.`, "Delete"))) return;
      await remove(this.#path);
      if (button.isConnected) location.replace(next);
    });
  }

  download(label, part, format, fileName) {
    return this.#button(label, () => this.save(part, { format }, fileName));
  }

  /** Solve again, for longer, what ended without a proof. */
  moreTime() {
    return this.withNumber("Search longer", "time_limit", 60, (time_limit) =>
      post(`${this.#path}/retry`, { unproven: true, time_limit }).then(refreshNow),
    );
  }

  /** A small form, whose `action` gets the number in its one field. */
  withNumber(label, name, value, action) {
    const field = fieldFor({ name, schema: { type: "number" } });
    const input = Object.assign(field.querySelector("input"), { value, required: true });
    const button = h("button", {}, label);
    const form = h("form", { class: "numbered", hidden: "" }, field, button);
    form.onsubmit = (event) => {
      event.preventDefault();
      attempt(button, this.#box, () => action(input.value));
    };
    return form;
  }

  /** A plain link could not carry the token. */
  async save(part, query, fileName) {
    const content = await getBlob(`${this.#path}/${part}`, query);
    // Without a byte-order mark, Excel reads UTF-8 in the system's code page.
    const isMarked = fileName.endsWith(".csv") && !(await isAscii(content));
    const href = URL.createObjectURL(isMarked ? new Blob(["\ufeff", content], content) : content);
    h("a", { href, download: fileName }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  #button(label, action) {
    const button = h("button", { hidden: "" }, label);
    button.onclick = () => attempt(button, this.#box, () => action(button));
    return button;
  }
}

async function isAscii(blob) {
  const reader = blob.stream().getReader();
  for (let block; (block = (await reader.read()).value);) {
    for (let i = 0; i < block.length; i++) if (block[i] > 127) return false;
  }
  return true;
}

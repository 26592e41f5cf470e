// Lists of jobs and of batches, a page at a time, with a search and a filter by state.

import { get, withQuery } from "../api.js";
import { errorBox, h, update } from "../dom.js";
import { currentQuery, followQuery, keepFresh, refreshNow } from "../live.js";
import { TABLES } from "./tables.js";
import { STATES } from "./widgets.js";

const PAGE_SIZE = 50;

export const jobsView = ({ signal }) => listView("Jobs", "jobs", signal);
export const batchesView = ({ signal }) => listView("Batches", "batches", signal);

function listView(title, kind, signal) {
  const [problem, list] = [errorBox(), new List(kind, `#/${kind}`, signal)];
  keepFresh(signal, problem, list.load, list.show);
  return h("div", { class: "stack" }, h("h1", {}, title), problem, list.element);
}

/** The address holds the search, the filter and the page, so that it can be shared. */
export class List {
  #kind;
  #address;
  #scope;
  #filters = h("nav", { class: "filters", "aria-label": "State" });
  #rows = h("div", { class: "stack" });

  /** `scope` holds the parameters that the list always has. */
  constructor(kind, address, signal, scope = {}) {
    [this.#kind, this.#address, this.#scope] = [kind, address, scope];
    const label = `Search ${kind} by name`;
    const search = h("input", { type: "search", placeholder: label, "aria-label": label });
    const top = h("div", { class: "top" }, this.#filters, search);
    this.element = h("section", { class: "card stack" }, top, this.#rows);
    search.oninput = () => {
      history.replaceState(null, "", this.#link({ name: search.value.trim() }));
      this.#narrow();
    };
    followQuery(signal, ({ name = "" }) => {
      search.value = name;
      this.#narrow();
      if (top.getBoundingClientRect().top < 0) this.element.scrollIntoView();
    });
  }

  load = () => {
    const [{ name, state }, cursor] = [currentQuery(), trail().at(-1)];
    return get(this.#kind, { name, state, cursor, ...this.#scope, limit: PAGE_SIZE });
  };

  show = ({ items, next_cursor }) => {
    const link = (label, cursors) =>
      h("a", { href: this.#link({ cursor: cursors.join() }), "data-key": label }, label);
    const links = [
      trail().length > 0 && [link("First page", []), link("Previous page", trail().slice(0, -1))],
      next_cursor && link("Next page", [...trail(), next_cursor]),
    ];
    update(this.#rows, TABLES[this.#kind](items), h("nav", { class: "pager" }, links));
  };

  #narrow() {
    const filter = (state) => {
      const isCurrent = state === currentQuery().state;
      const attributes = { href: this.#link({ state }), "aria-current": isCurrent && "true" };
      return h("a", attributes, state ?? "all");
    };
    update(this.#filters, [undefined, ...STATES].map(filter));
    refreshNow();
  }

  /** The first page of the present search and filter, but for these changes. */
  #link(changes) {
    return withQuery(this.#address, { ...currentQuery(), cursor: null, ...changes });
  }
}

/** The service pages only forward, so the address keeps the cursor of every page on the way. */
function trail() {
  return currentQuery().cursor?.split(",") ?? [];
}

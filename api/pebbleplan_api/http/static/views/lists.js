// All jobs, and all batches, newest first.

import { get } from "../api.js";
import { errorBox, h, update } from "../dom.js";
import { keepFresh } from "../live.js";
import { PAGE_SIZE, batchTable, filteredJobs, pager } from "./tables.js";

export function jobsView({ query, signal }) {
  return listView("Jobs", signal, async () => {
    const page = await get("jobs", { ...query, limit: PAGE_SIZE });
    return filteredJobs("#/jobs", query, page);
  });
}

export function batchesView({ query, signal }) {
  return listView("Batches", signal, async () => {
    const page = await get("batches", { ...query, limit: PAGE_SIZE });
    return [batchTable(page.items), pager("#/batches", query, page)];
  });
}

function listView(title, signal, load) {
  const problem = errorBox();
  const list = h("section", { class: "card stack" });
  keepFresh(signal, problem, async () => update(list, await load()));
  return h("div", { class: "stack" }, h("h1", {}, title), problem, list);
}

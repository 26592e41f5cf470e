// One batch: its progress, its actions and a page of its jobs.

import { get } from "../api.js";
import { errorBox, h, update } from "../dom.js";
import { counted, number } from "../format.js";
import { keepFresh } from "../live.js";
import { isSearch } from "../service.js";
import { Actions } from "./actions.js";
import { List } from "./lists.js";
import { STATES, batchProgress, heading, isActive, tiles, totalOf } from "./widgets.js";

export function batchView({ id, signal }) {
  const path = `batches/${id}`;
  const [problem, refusal, title] = [errorBox(), errorBox(), h("div")];
  const summary = h("div", { class: "stack" });
  const jobs = new List("jobs", `#/${path}`, signal, { batch: id });
  const actions = new Actions(path, refusal);
  const [cancel, retry] = [actions.change("Cancel", "cancel"), actions.change("Retry", "retry")];
  const add = h("a", { class: "button", href: `#/?into=${id}`, hidden: "" }, "Add jobs");
  const stats = actions.download("Download stats", "stats", "csv", `${id}.csv`);
  const plans = [
    actions.download("Download all plans", "plans", "csv", `${id}-plans.csv`),
    actions.download("Plans as Parquet", "plans", "parquet", `${id}-plans.parquet`),
  ];
  const moreTime = actions.moreTime();
  let shown;
  const removal = actions.removal(() => ({
    question: `Delete the batch “${shown.name ?? id}”?`,
    loss: `It goes with its ${counted(totalOf(shown), "job")} and their plans.`,
    next: "#/batches",
  }));

  function show([batch, page]) {
    const { counts } = (shown = batch);
    update(title, heading(batch, "Batch"));
    const tile = (state) => [state, number(counts[state]), `#/${path}?state=${state}`];
    update(summary, batchProgress(batch), tiles(STATES.map(tile)));
    jobs.show(page);
    add.hidden = stats.hidden = removal.hidden = false;
    for (const button of plans) button.hidden = !counts.succeeded;
    const hasMore = counts.succeeded > page.items.length; // Those out of sight may lack a proof.
    const mayGain = (job) => isSearch(job) && (hasMore || job.stats?.optimal === false);
    moreTime.hidden = !page.items.some(mayGain);
    cancel.hidden = !isActive(batch);
    retry.hidden = counts.failed + counts.cancelled === 0;
  }

  keepFresh(signal, problem, async () => [await get(path), await jobs.load()], show);
  const buttons = h("div", { class: "actions" }, add, cancel, retry, removal);
  const results = h("div", { class: "actions results" }, stats, plans, moreTime);
  return h(
    "div",
    { class: "stack" },
    problem,
    h("div", { class: "top" }, title, buttons),
    refusal,
    h("section", { class: "card stack" }, summary, results),
    jobs.element,
  );
}

// One batch: its progress, its actions and a page of its jobs.

import { download, get } from "../api.js";
import { errorBox, h, update } from "../dom.js";
import { moment, number } from "../format.js";
import { keepFresh } from "../live.js";
import { PAGE_SIZE, filteredJobs } from "./tables.js";
import {
  STATES,
  actionButton,
  badge,
  batchProgress,
  cancelAndRetry,
  isActive,
  tiles,
} from "./widgets.js";

export function batchView({ id, query, signal }) {
  const path = `batches/${id}`;
  const [problem, refusal] = [errorBox(), errorBox()];
  const heading = h("div");
  const summary = h("section", { class: "card stack" });
  const jobs = h("section", { class: "card stack" });
  const [cancel, retry] = cancelAndRetry(path, refusal, show);
  const save = actionButton("Download stats", refusal, () =>
    download(`${path}/stats`, {}, `${id}.csv`),
  );

  function show(batch) {
    const { counts } = batch;
    update(
      heading,
      h("h1", {}, h("span", {}, `Batch ${id}`), badge(batch.state)),
      h("p", { class: "muted" }, `submitted ${moment(batch.created_at)}`),
    );
    const tile = (state) => [state, number(counts[state]), `#/${path}?state=${state}`];
    update(summary, batchProgress(batch), tiles(STATES.map(tile)));
    save.hidden = false;
    cancel.hidden = !isActive(batch);
    retry.hidden = counts.failed + counts.cancelled === 0;
  }

  keepFresh(signal, problem, async () => {
    show(await get(path));
    const page = await get("jobs", { ...query, batch: id, limit: PAGE_SIZE });
    update(jobs, filteredJobs(`#/${path}`, query, page));
  });
  const top = h(
    "div",
    { class: "top" },
    heading,
    h("div", { class: "actions" }, save, cancel, retry),
  );
  return h("div", { class: "stack" }, top, problem, refusal, summary, jobs);
}

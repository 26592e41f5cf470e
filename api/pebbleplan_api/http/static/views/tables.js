// Tables of jobs and batches. Each shows one page, so the number stored does not matter.

import { withQuery } from "../api.js";
import { h } from "../dom.js";
import { counted, moment } from "../format.js";
import { inPageWords } from "../labels.js";
import { STATES, badge, batchProgress, isActive, jobProgress } from "./widgets.js";

export const PAGE_SIZE = 50;

export function jobTable(jobs) {
  return table("jobs", ["Job", "State", "Mode", "Result", "Submitted"], jobs, (job) => [
    h("a", { href: `#/jobs/${job.id}`, title: job.name }, job.name || job.id),
    badge(job.state),
    job.mode,
    result(job),
    moment(job.created_at),
  ]);
}

export function batchTable(batches) {
  return table("batches", ["Batch", "State", "Jobs", "Submitted"], batches, (batch) => [
    h("a", { href: `#/batches/${batch.id}` }, h("code", {}, batch.id)),
    badge(batch.state),
    batchProgress(batch),
    moment(batch.created_at),
  ]);
}

/** A page of jobs under links that filter by state, for the view at `path`. */
export function filteredJobs(path, query, page) {
  const filter = (state) => {
    const href = withQuery(path, { state });
    return h("a", { href, "aria-current": state === query.state && "true" }, state ?? "all");
  };
  const filters = h("nav", { class: "filters" }, [undefined, ...STATES].map(filter));
  return [filters, jobTable(page.items), pager(path, query, page)];
}

export function pager(path, query, { next_cursor }) {
  const link = (label, cursor) => h("a", { href: withQuery(path, { ...query, cursor }) }, label);
  const first = query.cursor ? link("First page") : null;
  return h("nav", { class: "pager" }, first, next_cursor && link("Next page", next_cursor));
}

function result(job) {
  if (isActive(job)) return jobProgress(job);
  const error = job.error && inPageWords(job.error);
  if (!job.stats) return h("span", { class: "muted", title: error }, error);
  const { moves, makespan } = job.stats;
  return counted(moves, "move") + (makespan === null ? "" : ` in ${counted(makespan, "step")}`);
}

function table(kind, headings, items, cells) {
  if (!items.length) return h("p", { class: "empty" }, `No ${kind} to show.`);
  const row = (tag, contents) =>
    h(
      "tr",
      {},
      contents.map((content) => h(tag, {}, content)),
    );
  const body = h(
    "tbody",
    {},
    items.map((item) => row("td", cells(item))),
  );
  return h("table", { class: kind }, h("thead", {}, row("th", headings)), body);
}

// Tables of jobs and batches. Each shows one page, so the number stored does not matter.

import { h } from "../dom.js";
import { counted, moment } from "../format.js";
import { inPageWords } from "../labels.js";
import { badge, batchProgress, isActive, jobProgress } from "./widgets.js";

export const TABLES = {
  jobs: (jobs) =>
    table("jobs", ["Job", "State", "Mode", "Result", "Submitted"], jobs, (job) => [
      [link("jobs", job), labelLine(job)],
      badge(job.state),
      job.mode,
      result(job),
      moment(job.created_at),
    ]),
  batches: (batches) =>
    table("batches", ["Batch", "State", "Jobs", "Submitted"], batches, (batch) => [
      link("batches", batch),
      badge(batch.state),
      batchProgress(batch),
      moment(batch.created_at),
    ]),
};

function link(kind, { id, name }) {
  return h("a", { href: `#/${kind}/${id}`, title: name }, name || h("code", {}, id));
}

function labelLine({ labels = {} }) {
  const pairs = Object.entries(labels).map(([key, value]) => `${key}: ${value}`);
  const text = pairs.join(" · ");
  return text ? h("small", { class: "muted", title: text }, text) : null;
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
  const wrapped = (tag, contents) => contents.map((content) => h(tag, {}, content));
  const head = h("thead", {}, h("tr", {}, wrapped("th", headings)));
  const rows = items.map((item) => h("tr", { "data-key": item.id }, wrapped("td", cells(item))));
  return h("table", { class: kind }, head, h("tbody", {}, rows));
}

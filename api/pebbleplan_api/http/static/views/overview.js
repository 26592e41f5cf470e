// The first view: a new job, the queue and its workers, and the latest batches and jobs.

import { get } from "../api.js";
import { errorBox, h, update } from "../dom.js";
import { JobForm } from "../form/form.js";
import { number } from "../format.js";
import { keepFresh } from "../live.js";
import { TABLES } from "./tables.js";
import { STATES, card, tiles } from "./widgets.js";

const MOST_WORKERS_NAMED = 8;

let form = null;

export function overview({ signal }) {
  const problem = errorBox();
  const activity = h("div", { class: "stack" });
  const load = () =>
    Promise.all([get("status"), get("batches", { limit: 3 }), get("jobs", { limit: 8 })]);
  keepFresh(signal, problem, load, ([status, batches, jobs]) =>
    update(
      activity,
      queueCard(status),
      card(h("a", { href: "#/batches" }, "Latest batches"), TABLES.batches(batches.items)),
      card(h("a", { href: "#/jobs" }, "Latest jobs"), TABLES.jobs(jobs.items)),
    ),
  );
  form ??= new JobForm();
  form.open(signal);
  const beside = h("div", { class: "stack" }, form.preview.element, activity);
  const columns = h("div", { class: "columns" }, form.element, beside);
  return h("div", { class: "stack" }, problem, columns);
}

function queueCard({ broker, queue_depth, workers, jobs }) {
  const counts = STATES.map((state) => [state, number(jobs[state]), `#/jobs?state=${state}`]);
  return card(
    "Queue",
    tiles([
      [workers.length === 1 ? "worker" : "workers", number(workers.length)],
      ["tasks waiting", queue_depth === null ? "?" : number(queue_depth)],
      ...counts,
    ]),
    workerList(broker, workers),
  );
}

function workerList(broker, workers) {
  const warning = (...text) => h("p", { class: "warning" }, text);
  if (!broker) return warning("The broker cannot be reached. Jobs are kept until it is back.");
  if (!workers.length) {
    return warning(
      "No worker is running. Start one with ",
      h("code", {}, "pebbleplan worker"),
      ".",
    );
  }
  const names = workers.slice(0, MOST_WORKERS_NAMED);
  if (workers.length > names.length) names.push(`${number(workers.length - names.length)} more`);
  return h(
    "ul",
    { class: "workers" },
    names.map((name) => h("li", {}, name)),
  );
}

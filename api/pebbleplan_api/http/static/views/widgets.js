// Small parts that several views share.

import { post } from "../api.js";
import { attempt, h } from "../dom.js";
import { number, roughly } from "../format.js";
import { objectiveOf } from "../service.js";

export const STATES = ["queued", "running", "succeeded", "failed", "cancelled"];
export const MEASURES = {
  moves: "Moves",
  length: "Length",
  makespan: "Makespan",
  sum_of_costs: "Sum of costs",
};

export function isActive({ state }) {
  return state === "queued" || state === "running";
}

export function badge(state) {
  return h("span", { class: `badge ${state}` }, state);
}

export function card(title, ...content) {
  return h("section", { class: "card stack" }, h("h2", {}, title), content);
}

/** Large figures, from [label, text, link] triples. The link is optional. */
export function tiles(entries) {
  const tile = ([label, text, href]) =>
    h(href ? "a" : "div", { class: "tile", href }, h("strong", {}, text), h("span", {}, label));
  return h("div", { class: "tiles" }, entries.map(tile));
}

/** A bar of coloured segments, from [class, share of the whole] pairs. */
export function bar(segments) {
  const segment = ([kind, share]) =>
    h("span", { class: kind, style: `width: ${100 * share}%`, hidden: !share && "" });
  return h("div", { class: "bar" }, segments.map(segment));
}

export function batchProgress({ counts }) {
  const total = STATES.reduce((sum, state) => sum + counts[state], 0);
  const ended = total - counts.queued - counts.running;
  const states = ["succeeded", "failed", "cancelled"];
  const segments = states.map((state) => [state, counts[state] / total]);
  return progress(segments, `${number(ended)} of ${number(total)} ended`);
}

export function jobProgress(job) {
  const { done, total, lower_bound, upper_bound } = job.progress;
  if (upper_bound && lower_bound !== null && !done) {
    const unit = objectiveOf(job) === "sum_of_costs" ? "as the sum of costs" : "steps";
    const range = `${number(lower_bound)} to ${number(upper_bound)} ${unit}`;
    return progress([["running", lower_bound / upper_bound]], range);
  }
  if (!total) return progress([], job.state === "queued" ? "waiting" : "starting");
  const percent = Math.floor((100 * done) / total);
  return progress([["running", done / total]], `${percent}% of ${roughly(total)} moves`);
}

function progress(segments, text) {
  return h("div", { class: "progress" }, bar(segments), h("span", { class: "muted" }, text));
}

/** A button that starts hidden, and reports in `box` if its action fails. */
export function actionButton(label, box, action) {
  const button = h("button", { hidden: "" }, label);
  button.addEventListener("click", () => attempt(button, box, action));
  return button;
}

/** Cancel and Retry for the job or batch at `path`; `show` gets its new state. */
export function cancelAndRetry(path, box, show) {
  const button = (label, verb) =>
    actionButton(label, box, () => post(`${path}/${verb}`).then(show));
  return [button("Cancel", "cancel"), button("Retry", "retry")];
}

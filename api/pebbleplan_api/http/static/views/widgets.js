// Small parts that several views share.

import { h } from "../dom.js";
import { moment, number, roughly } from "../format.js";
import { inPageWords } from "../labels.js";

export const STATES = ["queued", "running", "succeeded", "failed", "cancelled"];

export function isActive({ state }) {
  return state === "queued" || state === "running";
}

export function badge(state) {
  return h("span", { class: `badge ${state}` }, state);
}

/** The name and the state of a job or a batch, above its id and any `more` facts. */
export function heading({ id, name, state, priority = "normal", created_at }, kind, ...more) {
  const urgency = priority !== "normal" && `${priority} priority`;
  const line = [h("code", {}, id), urgency, `submitted ${moment(created_at)}`, ...more];
  const separated = line.filter(Boolean).map((fact, index) => [index > 0 && " · ", fact]);
  return [
    h("h1", {}, h("span", { title: name }, name || kind), badge(state)),
    h("p", { class: "muted" }, separated),
  ];
}

export function noticeBoxes(notices) {
  return notices.map((text) => h("p", { class: "warning", role: "note" }, inPageWords(text)));
}

/** From [term, value] pairs. */
export function facts(entries) {
  const fact = ([term, value]) => [h("dt", {}, term), h("dd", {}, value)];
  return h("dl", {}, entries.map(fact));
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

export function totalOf({ counts }) {
  return STATES.reduce((sum, state) => sum + counts[state], 0);
}

export function batchProgress(batch) {
  const [{ counts }, total] = [batch, totalOf(batch)];
  const ended = total - counts.queued - counts.running;
  const states = ["succeeded", "failed", "cancelled"];
  const segments = states.map((state) => [state, counts[state] / total]);
  return progress(segments, `${number(ended)} of ${number(total)} ended`);
}

export function jobProgress(job) {
  const { done, total, lower_bound, upper_bound } = job.progress;
  if (upper_bound && lower_bound !== null && !done) {
    const unit = job.objective === "sum_of_costs" ? "steps in sum" : "steps";
    const range = `optimum: ${number(lower_bound)} to ${number(upper_bound)} ${unit}`;
    return progress([["running", lower_bound / upper_bound]], range);
  }
  if (!total) return progress([], job.state === "queued" ? "waiting" : "starting");
  const percent = Math.floor((100 * done) / total);
  return progress([["running", done / total]], `${percent}% of ${roughly(total)} moves`);
}

function progress(segments, text) {
  return h("div", { class: "progress" }, bar(segments), h("span", { class: "muted" }, text));
}

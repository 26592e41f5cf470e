// A solved job's stats, with what it makes least against its lower bound.

import { h } from "../dom.js";
import { bytes, duration, number, precisely } from "../format.js";
import { hasPlan, objectiveOf } from "../service.js";
import { MEASURES, bar, card } from "./widgets.js";

export function statsCards(job) {
  const objective = objectiveOf(job);
  const others = Object.keys(MEASURES).filter((name) => name !== objective);
  const measures = h(
    "section",
    { class: "card stack" },
    objective && againstBound(objective, job.stats),
    others.map(
      (name) =>
        job.stats[name] !== null && group(name, row("own", MEASURES[name], job.stats[name])),
    ),
  );
  return [measures, card("Details", details(job))];
}

function againstBound(name, { [name]: measured, lower_bound, optimal }) {
  const gap = lower_bound ? Math.ceil(1000 * (measured / lower_bound - 1)) / 10 : null;
  const unproven = gap === null ? "not proven optimal" : `within ${number(gap)}% of optimal`;
  const tone = optimal ? "succeeded" : "cancelled";
  const verdict = h("span", { class: `badge ${tone}` }, optimal ? "optimal" : unproven);
  return group(
    name,
    row("own", [MEASURES[name], verdict], measured, 1),
    row("bound", "Lower bound", lower_bound, measured ? lower_bound / measured : 1),
  );
}

function group(name, ...rows) {
  return h("div", { class: "comparison", role: "group", "aria-label": MEASURES[name] }, rows);
}

/** With a `share`, the row has a bar of that length. */
function row(kind, label, value, share) {
  const cells = [h("span", {}, label), h("b", {}, precisely(value))];
  return h("div", { class: `measure ${kind}` }, cells, share !== undefined && bar([[kind, share]]));
}

function details(job) {
  const { stats } = job;
  const checking = hasPlan(job) ? "Checked by replay" : "Proof checked";
  const facts = [
    ["Nodes, n", stats.nodes, number],
    ["Pebbles, k", stats.pebbles, number],
    ["Edges", stats.edges, number],
    ["Mean distance between nodes", stats.mean_distance, number],
    ["Mean over random placements", stats.expected_moves, (moves) => `${number(moves)} moves`],
    ["Pieces", stats.pieces, number],
    ["Moves in the largest", stats.largest_piece, number],
    ["Stored", stats.stored_bytes, bytes],
    ["Solved in", stats.seconds, duration],
    [checking, stats.checked, (checked) => (checked ? "yes" : "no")],
  ];
  const fact = ([label, value, show]) =>
    value !== null && [h("dt", {}, label), h("dd", {}, show(value))];
  return h("dl", {}, facts.map(fact));
}

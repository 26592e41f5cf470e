// A solved job's stats, with what it makes least against its lower bound.

import { h } from "../dom.js";
import { bytes, counted, duration, number, precisely } from "../format.js";
import { hasPlan } from "../service.js";
import { bar, card, facts } from "./widgets.js";

const steps = (count) => counted(count, "step");
const MEASURES = {
  moves: { label: "Moves", show: precisely, meaning: "A move takes one pebble along one edge." },
  length: {
    label: "Length",
    show: (length) => `${precisely(length)} layout units`,
    meaning: "All moves together, in the file's unit: metres on a robot's map, cells on a grid.",
  },
  makespan: {
    label: "Makespan",
    show: steps,
    meaning: "Until the last pebble arrives. In a step, each pebble can make one move.",
  },
  sum_of_costs: {
    label: "Sum of costs",
    show: steps,
    meaning: "Until each pebble has made its last move, added up over the pebbles.",
  },
};

export function statsCards(job) {
  const { objective } = job;
  const isOther = (name) => name !== objective && job.stats[name] !== null;
  const other = (name) => group(name, ownRow(name, job.stats[name]));
  const measures = h(
    "section",
    { class: "card stack" },
    objective && againstBound(objective, job.stats),
    Object.keys(MEASURES).filter(isOther).map(other),
  );
  return [measures, card("Details", details(job))];
}

function againstBound(name, { [name]: measured, lower_bound, optimal }) {
  const gap = lower_bound ? Math.ceil(1000 * (measured / lower_bound - 1)) / 10 : null;
  const unproven = gap === null ? "not proven optimal" : `within ${number(gap)}% of optimal`;
  const tone = optimal ? "succeeded" : "cancelled";
  const verdict = h("span", { class: `badge ${tone}` }, optimal ? "optimal" : unproven);
  const conclusion = optimal
    ? "This one meets it, so it is the best."
    : "The best lies in between.";
  const bound = [h("span", {}, "Lower bound"), h("b", {}, MEASURES[name].show(lower_bound))];
  const why = h("small", {}, `It is proven that no plan can go below this. ${conclusion}`);
  const share = measured ? lower_bound / measured : 1;
  return group(
    name,
    ownRow(name, measured, verdict),
    h("div", { class: "measure bound" }, bound, bar([["bound", share]]), why),
  );
}

function group(name, ...rows) {
  return h("div", { class: "comparison", role: "group", "aria-label": MEASURES[name].label }, rows);
}

/** With a `verdict`, the row has a bar for the bound's to be compared with. */
function ownRow(name, value, verdict) {
  const { label, show, meaning } = MEASURES[name];
  const cells = [h("span", {}, label, verdict), h("b", {}, show(value)), h("small", {}, meaning)];
  return h("div", { class: "measure own" }, cells, verdict && bar([["own", 1]]));
}

function details(job) {
  const { stats } = job;
  const checking = hasPlan(job) ? "Checked by replay" : "Proof checked";
  const entries = [
    ["Nodes, n", stats.nodes, number],
    ["Pebbles, k", stats.pebbles, number],
    ["Edges", stats.edges, number],
    ["Mean distance between nodes", stats.mean_distance, (mean) => counted(mean, "edge")],
    ["Mean over random placements", stats.expected_moves, (mean) => counted(mean, "move")],
    ["Pieces solved apart", stats.pieces, number],
    ["Largest piece", stats.largest_piece, (moves) => counted(moves, "move")],
    ["Stored", stats.stored_bytes, bytes],
    ["Time limit", job.time_limit, duration],
    ["Solved in", stats.seconds, duration],
    [checking, stats.checked, (checked) => (checked ? "yes" : "no")],
  ];
  const known = entries.filter(([, value]) => value !== null);
  return facts(known.map(([label, value, show]) => [label, show(value)]));
}

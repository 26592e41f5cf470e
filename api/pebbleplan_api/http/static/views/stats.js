// A solved job's stats, each against its bounds.

import { h } from "../dom.js";
import { bytes, duration, number } from "../format.js";
import { bar, card } from "./widgets.js";

export function statsCards({ mode, stats }) {
  const seeksSteps = mode === "min-makespan";
  const verdict = stats.optimal ? "optimal" : "not proven optimal";
  const lowerBound = ["Lower bound", stats.lower_bound];
  const comparisons = [
    compare("Moves", stats.moves, !seeksSteps && verdict, [
      !seeksSteps && lowerBound,
      ["Mean over random placements", stats.expected_moves],
      ["Bound on the mean, √(D·k(n−k))", stats.average_bound],
      ["Worst case, k(n−k)", stats.moves_upper_bound],
    ]),
    compare("Makespan", stats.makespan, seeksSteps && verdict, [
      seeksSteps && lowerBound,
      ["Worst case, n−k", stats.makespan_upper_bound],
    ]),
    compare("Sum of costs", stats.sum_of_costs, false, [
      ["Worst case, k(n−k)", stats.sum_of_costs_upper_bound],
    ]),
  ];
  const measures = h("section", { class: "card stack" }, comparisons);
  return [measures, card("Details", details(mode, stats))];
}

/** A measure and its [label, value] bounds as bars on one scale. What is null is left out. */
function compare(name, measured, verdict, bounds) {
  if (measured === null) return null;
  const known = bounds.filter((bound) => bound && bound[1] !== null);
  const longest = Math.max(1, measured, ...known.map(([, value]) => value));
  const row = (kind, label, value) =>
    h(
      "div",
      { class: `measure ${kind}` },
      h("span", {}, label),
      h("b", {}, number(value)),
      bar([[kind, value / longest]]),
    );
  const tone = verdict === "optimal" ? "succeeded" : "cancelled";
  const label = [name, verdict && h("span", { class: `badge ${tone}` }, verdict)];
  const rows = [row("own", label, measured), known.map((bound) => row("bound", ...bound))];
  return h("div", { class: "comparison", role: "group", "aria-label": name }, rows);
}

function details(mode, stats) {
  const checking = mode === "count" ? "Proof checked" : "Checked by replay";
  const facts = [
    ["Nodes, n", stats.nodes, number],
    ["Pebbles, k", stats.pebbles, number],
    ["Edges", stats.edges, number],
    ["Mean distance, D", stats.mean_distance, number],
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

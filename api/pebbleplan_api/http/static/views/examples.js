// The examples on offer. All but the first are recipes, which the workers generate.

import { get, post } from "../api.js";

const PAPER_FIGURE = {
  name: "paper-figure-1",
  root: "A",
  edges: "AB AC AD CE CF DG FH FI GJ GK GL HM HN HO KP KQ LR".split(" ").map((ends) => [...ends]),
  starts: [..."ACDGJKMO"],
  targets: [..."EFHIMNPR"],
};

/** Each takes the solver's options, submits, and returns the job or batch to show. */
export const EXAMPLES = {
  "Paper figure": (options) => post("jobs", options, PAPER_FIGURE),
  Maze: (options) => generate("maze", 449, 70, options),
  Warehouse: (options) => generate("warehouse", 403, 80, options),
  Corridor: (options) => generate("corridor", 64, 20, options),
  "Random tree": (options) => generate("uniform", 120, 35, options),
  "1,000 trees": (options) => sweep("uniform", 1000, 300, { ...options, repeats: 1000 }),
};

function sweep(family, nodes, pebbles, options) {
  return post("sweeps", {}, { family, nodes: [nodes], pebbles: [pebbles], ...options });
}

async function generate(family, nodes, pebbles, options) {
  const batch = await sweep(family, nodes, pebbles, { ...options, repeats: 1 });
  return (await get("jobs", { batch: batch.id })).items[0];
}

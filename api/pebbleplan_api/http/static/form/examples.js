// The examples on offer. All but the first are recipes, which the workers generate.

import { get, post } from "../api.js";
import { namedAfter } from "./fields.js";

const PAPER_FIGURE = {
  name: "paper-figure-1",
  root: "A",
  edges: "AB AC AD CE CF DG FH FI GJ GK GL HM HN HO KP KQ LR".split(" ").map((ends) => [...ends]),
  starts: [..."ACDGJKMO"],
  targets: [..."EFHIMNPR"],
};

export const EXAMPLES = {
  "Paper figure": PAPER_FIGURE,
  Maze: { family: "maze", nodes: 449, pebbles: 70 },
  Warehouse: { family: "warehouse", nodes: 403, pebbles: 80 },
  Corridor: { family: "corridor", nodes: 64, pebbles: 20 },
  "Random tree": { family: "uniform", nodes: 120, pebbles: 35 },
  "1,000 trees": { family: "uniform", nodes: 1000, pebbles: 300, repeats: 1000 },
};

/** Submit one, and give the job or the batch to show. */
export async function submitExample(name, isBatch, options, key) {
  const body = (type) => new Blob([JSON.stringify(EXAMPLES[name])], { type });
  if (EXAMPLES[name] === PAPER_FIGURE) {
    const [path, type] = isBatch ? ["batches", "x-ndjson"] : ["jobs", "json"];
    return post(path, options, body(`application/${type}`), key);
  }
  const batch = await post("sweeps", namedAfter(name, options), body("application/json"), key);
  return isBatch ? batch : (await get("jobs", { batch: batch.id })).items[0];
}

// What the service offers, from its OpenAPI document. The page itself names no mode.

import { describeService } from "./api.js";

export const service = {
  /** The rows of the table of modes, by name. */
  modes: new Map(),
  /** The query parameters that say how to read a file, and what to ask for. */
  reading: [],
  asking: [],
  /** The most nodes and edges to draw. */
  mostDrawn: {},
};

export async function learnService() {
  const description = await describeService();
  const parametersOf = (path) =>
    description.paths[path].post.parameters.filter((parameter) => parameter.in === "query");
  service.modes = new Map(description["x-modes"].map((mode) => [mode.name, mode]));
  service.reading = parametersOf("/v1/preview");
  const isReading = ({ name }) => service.reading.some((other) => other.name === name);
  service.asking = parametersOf("/v1/batches").filter((each) => !isReading(each));
  service.mostDrawn = description["x-most-drawn"];
}

export function isSearch(job) {
  return service.modes.get(job.mode)?.is_search ?? false;
}

export function hasPlan(job) {
  return service.modes.get(job.mode)?.has_plan ?? true;
}

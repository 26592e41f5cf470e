// What the service offers, from its OpenAPI document. The page itself names no mode.

import { describeService } from "./api.js";

export const service = {
  /** The rows of the table of modes, by name. */
  modes: new Map(),
  /** The query parameters that say what to ask of the solver, and how to read a file. */
  solving: [],
  reading: [],
  /** The most nodes and edges to draw. */
  mostDrawn: {},
};

export async function learnService() {
  const description = await describeService();
  const parametersOf = (path) =>
    description.paths[path].post.parameters.filter((parameter) => parameter.in === "query");
  service.modes = new Map(description["x-modes"].map((mode) => [mode.name, mode]));
  service.reading = parametersOf("/v1/preview");
  service.solving = parametersOf("/v1/jobs").filter(
    ({ name }) => !service.reading.some((other) => other.name === name),
  );
  service.mostDrawn = description["x-most-drawn"];
}

/** The stat that a job makes least, and that its lower bound is about. */
export function objectiveOf(job) {
  return job.by_length ? "length" : service.modes.get(job.mode)?.objective;
}

export function hasPlan(job) {
  return service.modes.get(job.mode)?.has_plan ?? true;
}

// A form's field for each parameter in the OpenAPI document.

import { h } from "../dom.js";
import { inPageWords, labelOf } from "../labels.js";

const PLACEHOLDERS = {
  agents: "all, 50 or 10:90:10",
  cell: "one pixel",
  columns: "from,to",
  direction: "as in the file",
  name: "as the file's",
  starts: "A,B,C",
  targets: "X,Y,Z",
  time_limit: "none",
};
const UNITS = { cell: "metres", speed: "layout units a second", time_limit: "seconds" };

export function fieldFor({ name, schema, description = "" }) {
  const { type, enum: choices } = schema.anyOf?.[0] ?? schema;
  const [placeholder, title] = [PLACEHOLDERS[name], inPageWords(description)];
  const text = labelOf(name) + (name in UNITS ? ` (${UNITS[name]})` : "");
  const label = (kind, ...content) => h("label", { class: kind, title }, content);
  if (type === "boolean") {
    return label("inline", h("input", { name, type: "checkbox", value: "true" }), text);
  }
  if (choices) {
    const options = choices.map((choice) => h("option", {}, choice));
    const none = h("option", { value: "" }, placeholder ?? "default");
    return label(null, text, h("select", { name }, none, options));
  }
  const numeric = { type: "number", min: 0, step: type === "integer" ? 1 : "any" };
  const isNumber = (type === "number" || type === "integer") && name !== "agents";
  const kind = isNumber ? numeric : { autocomplete: "off", spellcheck: "false" };
  return label(null, text, h("input", { name, placeholder, ...kind }));
}

/** Whether a value of Agents, such as 10:90:10, stands for several jobs. */
export function isSeveral(agents = "") {
  return /[:,]/.test(agents);
}

/** The options of a new batch whose input the service knows no name for. */
export function namedAfter(name, options) {
  return options.into ? options : { name, ...options };
}

/** A field that is hidden is not sent either. */
export function offer(input, isRelevant) {
  input.disabled = input.closest("label").hidden = !isRelevant;
}

/** The values of those of the parameters that the form sets. */
export function valuesOf(form, parameters) {
  const data = new FormData(form);
  const pairs = parameters.map(({ name }) => [name, data.get(name)]);
  return Object.fromEntries(pairs.filter(([, value]) => value));
}

/** Set those of the parameters' fields that `values` has a member for. */
export function fill(form, parameters, values) {
  for (const { name } of parameters.filter(({ name }) => name in values)) {
    const input = form.elements[name];
    input[input.type === "checkbox" ? "checked" : "value"] = values[name] ?? "";
  }
}

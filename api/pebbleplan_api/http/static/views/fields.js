// A form's field for each parameter in the OpenAPI document.

import { h } from "../dom.js";
import { labelOf } from "../labels.js";

const PLACEHOLDERS = {
  agents: "all",
  cell: "metres",
  columns: "from,to",
  direction: "as in the file",
  starts: "A,B,C",
  targets: "X,Y,Z",
  time_limit: "seconds",
};

export function fieldFor({ name, schema, description }) {
  const { type, enum: choices } = schema.anyOf?.[0] ?? schema;
  const placeholder = PLACEHOLDERS[name];
  const label = (kind, ...content) => h("label", { class: kind, title: description }, content);
  if (type === "boolean") {
    return label("inline", h("input", { name, type: "checkbox", value: "true" }), labelOf(name));
  }
  if (choices) {
    const options = choices.map((choice) => h("option", {}, choice));
    const none = h("option", { value: "" }, placeholder ?? "");
    return label(null, labelOf(name), h("select", { name }, none, options));
  }
  const numeric = { type: "number", min: 0, step: type === "integer" ? 1 : "any" };
  const kind = type === "string" ? { autocomplete: "off", spellcheck: "false" } : numeric;
  return label(null, labelOf(name), h("input", { name, placeholder, ...kind }));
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

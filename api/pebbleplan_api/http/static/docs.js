// Shows the service's OpenAPI document: its routes, and the objects that they take and give.

import { describeService } from "./api.js";
import { h } from "./dom.js";

function page({ info, paths, components, "x-modes": modes }) {
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, route]) => ({ ...route, method, path })),
  );
  const models = Object.entries(components.schemas).sort(([a], [b]) => a.localeCompare(b));
  const contents = [
    routes.map((route) => h("a", { href: `#${route.operationId}` }, signature(route))),
    h("a", { href: "#modes" }, "Modes"),
    h("a", { href: `#${models[0][0]}` }, "Objects"),
  ];
  const token = "If the service has a token, send the header `Authorization: Bearer TOKEN`.";
  const modeRows = modes.map(({ name, summary }) => [code(name), summary]);
  const sections = [
    h("h1", {}, `The HTTP interface of ${info.title} ${info.version}`),
    prose(`${info.summary}. ${token}`),
    routes.map(routeCard),
    card("modes", "Modes", table("Mode", modeRows)),
    models.map(modelCard),
  ];
  const index = h("nav", { class: "card", "aria-label": "Contents" }, contents);
  return h("div", { class: "columns" }, index, h("div", { class: "stack" }, sections));
}

function signature({ method, path }) {
  return [h("span", { class: `method ${method}` }, method.toUpperCase()), " ", code(path)];
}

function routeCard(route) {
  const parameters = (route.parameters ?? []).map((each) =>
    memberRow(each.name, each.schema, each.required, each.in, each.description),
  );
  const bodies = Object.entries(route.requestBody?.content ?? {}).map(([type, { schema }]) => [
    code(type),
    [typeOf(schema), prose(schema.description)],
  ]);
  const answers = Object.entries(route.responses).map(([status, answer]) => {
    const types = Object.entries(answer.content ?? {});
    const headers = Object.entries(answer.headers ?? {});
    const lines = [
      prose(answer.description),
      status < 400 &&
        types.map(([type, { schema }]) => h("p", {}, code(type), ": ", typeOf(schema))),
      headers.map(([name, { description }]) => prose(`Header \`${name}\`: ${description}`)),
    ];
    return [status < 400 ? code(status) : h("a", { href: "#Problem" }, code(status)), lines];
  });
  return card(
    route.operationId,
    signature(route),
    prose(route.description ?? route.summary),
    table("Parameter", parameters),
    table("Body", bodies),
    table("Answer", answers),
  );
}

function modelCard([name, model]) {
  const members = Object.entries(model.properties ?? {}).map(([key, schema]) =>
    memberRow(key, schema, model.required?.includes(key)),
  );
  const examples = (model.examples ?? []).map((each) => h("pre", {}, code(JSON.stringify(each))));
  const shape = members.length ? table("Key", members) : h("p", {}, typeOf(model));
  return card(name, name, prose(model.description), shape, examples);
}

function memberRow(name, schema, isRequired, place, description = schema.description) {
  const hasDefault = (schema.default ?? null) !== null;
  const facts = [place, isRequired && "required", hasDefault && `default ${schema.default}`];
  const notes = facts.filter(Boolean).map((fact) => ` · ${fact}`);
  return [code(name), [h("p", { class: "muted" }, typeOf(schema), notes), prose(description)]];
}

function typeOf(schema = {}) {
  const either = (choices) => choices.map((choice, index) => [index > 0 && " | ", choice]);
  const model = schema.$ref?.split("/").at(-1);
  if (model) return h("a", { href: `#${model}` }, model);
  if (schema.anyOf) return either(schema.anyOf.map(typeOf));
  if (schema.enum) return either(schema.enum.map(code));
  if (schema.type === "array") return ["[", typeOf(schema.items), ", …]"];
  if (schema.properties) return `{${Object.keys(schema.properties).join(", ")}}`;
  if (schema.additionalProperties?.type)
    return ["{key: ", typeOf(schema.additionalProperties), "}"];
  return schema.format ?? either([schema.type ?? "any"].flat());
}

/** Text in which backticks mark code. */
function prose(text) {
  const part = (piece, index) => (index % 2 ? code(piece) : piece);
  return text ? h("p", {}, text.split("`").map(part)) : null;
}

function code(text) {
  return h("code", {}, String(text));
}

function card(id, title, ...content) {
  return h("section", { id, class: "card stack" }, h("h2", {}, title), content);
}

function table(heading, rows) {
  const row = ([name, meaning]) =>
    h("tr", {}, h("th", { scope: "row" }, name), h("td", {}, meaning));
  return (
    rows.length > 0 && h("table", {}, h("caption", {}, heading), h("tbody", {}, rows.map(row)))
  );
}

const failure = (error) => h("p", { class: "error", role: "alert" }, error.message);
document.querySelector("main").replaceChildren(await describeService().then(page, failure));
document.getElementById(location.hash.slice(1))?.scrollIntoView();

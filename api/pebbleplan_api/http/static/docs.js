// Shows the service's OpenAPI document: its endpoints with examples, and their objects.

import { describeService } from "./api.js";
import { h } from "./dom.js";
import { storedToken } from "./token.js";

function page({ info, paths, components, "x-modes": modes }) {
  const endpoints = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, endpoint]) => ({ ...endpoint, method, path })),
  );
  const models = Object.entries(components.schemas).sort(([a], [b]) => a.localeCompare(b));
  const contents = [
    endpoints.map((endpoint) => h("a", { href: `#${endpoint.operationId}` }, signature(endpoint))),
    h("a", { href: "#modes" }, "Modes"),
    h("a", { href: `#${models[0][0]}` }, "Objects"),
  ];
  const token = "If the service has a token, send the header `Authorization: Bearer TOKEN`.";
  const usage = "The examples are for a shell, in which `$JOB` and `$BATCH` hold an answer's `id`.";
  const modeRows = modes.map(({ name, summary }) => [code(name), summary]);
  const sections = [
    h("h1", {}, `The HTTP interface of ${info.title} ${info.version}`),
    prose(`${info.summary}. ${token} ${usage}`),
    endpoints.map(endpointCard),
    card("modes", "Modes", table("Mode", modeRows)),
    models.map(modelCard),
  ];
  const index = h("nav", { class: "card", "aria-label": "Contents" }, contents);
  return h("div", { class: "columns" }, index, h("div", { class: "stack" }, sections));
}

function signature({ method, path }) {
  return [h("span", { class: `method ${method}` }, method.toUpperCase()), " ", code(path)];
}

function endpointCard(endpoint) {
  const parameters = (endpoint.parameters ?? []).map((each) =>
    memberRow(each.name, each.schema, each.required, each.in, each.description),
  );
  const bodies = Object.entries(endpoint.requestBody?.content ?? {}).map(([type, { schema }]) => [
    code(type),
    shape(schema),
  ]);
  const answers = Object.entries(endpoint.responses).map(([status, answer]) => {
    const types = Object.entries(answer.content ?? {});
    const headers = Object.entries(answer.headers ?? {});
    const lines = [
      prose(answer.description),
      status < 400 && types.map(([type, { schema }]) => shape(schema, code(type), ": ")),
      headers.map(([name, { description }]) => prose(`Header \`${name}\`: ${description}`)),
    ];
    return [status < 400 ? code(status) : h("a", { href: "#Problem" }, code(status)), lines];
  });
  return card(
    endpoint.operationId,
    signature(endpoint),
    prose(endpoint.description ?? endpoint.summary),
    table("Parameter", parameters),
    table("Body", bodies),
    table("Answer", answers),
    examples(endpoint),
  );
}

/** A type, after `lead`, with the keys of an object that has no card of its own. */
function shape(schema, ...lead) {
  const keys = table("Key", memberRows(schema.items ?? schema));
  return [h("p", {}, lead, typeOf(schema)), prose(schema.description), keys];
}

/** Commands that run as they stand against this service, and what it answers. */
function examples({ "x-codeSamples": samples = [], security, responses }) {
  const base = new URL(".", location).href.slice(0, -1);
  const needsToken = security?.every((choice) => "token" in choice);
  const curl = needsToken ? 'curl -H "Authorization: Bearer $PEBBLEPLAN_TOKEN" ' : "curl ";
  const command = (source) => source.replaceAll("$URL", base).replaceAll("curl ", curl);
  const [status, { content = {} }] = Object.entries(responses).find(([status]) => status < 400);
  const answers = Object.entries(content).filter(([, media]) => "example" in media);
  return [
    samples.map(({ label, source }) => figure("request", `Example: ${label}`, command(source))),
    answers.map(([type, { example }]) => figure("answer", `Answer ${status}, ${type}`, example)),
  ];
}

function figure(kind, caption, content) {
  const text = typeof content === "string" ? content : indented(content);
  return h("figure", { class: kind }, h("figcaption", {}, caption), h("pre", {}, code(text)));
}

/** JSON with a line for each member, but for those short enough to be read on one. */
function indented(value, margin = "") {
  const line = JSON.stringify(value, null, 1).replace(/(,?)\n */g, (_, comma) => comma && ", ");
  if (line.length <= 72 || typeof value !== "object") return line;
  const [isList, inner] = [Array.isArray(value), `${margin}  `];
  const member = ([key, each]) => inner + (isList ? "" : `"${key}": `) + indented(each, inner);
  const members = Object.entries(value).map(member).join(",\n");
  return `${line[0]}\n${members}\n${margin}${line.at(-1)}`;
}

function modelCard([name, model]) {
  const keys = table("Key", memberRows(model)) || h("p", {}, typeOf(model));
  const figures = (model.examples ?? []).map((each) => figure(null, "Example", each));
  return card(name, name, prose(model.description), keys, figures);
}

function memberRows({ properties = {}, required = [] }) {
  const row = ([key, schema]) => memberRow(key, schema, required.includes(key));
  return Object.entries(properties).map(row);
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
  if (schema.additionalProperties?.type || schema.additionalProperties?.anyOf) {
    const keys = schema.propertyNames?.enum ? typeOf(schema.propertyNames) : "key";
    return ["{", keys, ": ", typeOf(schema.additionalProperties), "}"];
  }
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

/** A link cannot carry the token, so it leads to the copy that this page has got. */
function linkTo(description) {
  const copy = new Blob([JSON.stringify(description, null, 2)], { type: "application/json" });
  if (storedToken()) document.querySelector("header nav a").href = URL.createObjectURL(copy);
  return description;
}

const failure = (error) => h("p", { class: "error", role: "alert" }, error.message);
const content = await describeService().then(linkTo).then(page, failure);
document.querySelector("main").replaceChildren(content);
document.getElementById(location.hash.slice(1))?.scrollIntoView();

// The public HTTP API. Paths are relative, so the page also works behind a proxy's prefix.

import { inPageWords } from "./labels.js";
import { askForToken, storedToken } from "./token.js";

/** The OpenAPI document, which also lists the modes and the options. */
export async function describeService() {
  return (await send("openapi.json")).json();
}

export async function get(path, query = {}) {
  return (await send(address(path, query))).json();
}

/** Like `get`, for JSON with node ids. */
export async function getWithIds(path, query = {}) {
  return parseWithIds(await (await send(address(path, query))).text());
}

/** `body` is a Blob that knows its type, or a value to send as JSON. */
export async function post(path, query = {}, body = undefined) {
  const isJson = body !== undefined && !(body instanceof Blob);
  const content = isJson ? new Blob([JSON.stringify(body)], { type: "application/json" }) : body;
  return (await send(address(path, query), { method: "POST", body: content })).json();
}

/** Post files with some fields. Gives the answer, and the notices of the files' reader. */
export async function upload(path, files, fields) {
  const body = new FormData();
  for (const file of files) body.append("files", file);
  for (const [name, value] of Object.entries(fields)) body.append(name, value);
  const response = await send(address(path), { method: "POST", body });
  const notices = JSON.parse(response.headers.get("Pebbleplan-Notices") ?? "[]").map(inPageWords);
  return [parseWithIds(await response.text()), notices];
}

/** A plain link could not carry the token. */
export async function download(path, query, fileName) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await send(address(path, query))).blob());
  link.download = fileName;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Parameters without a value are left out. */
export function withQuery(path, query) {
  const given = Object.entries(query).filter(([, value]) => value);
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

function address(path, query = {}) {
  return withQuery(`v1/${path}`, query);
}

/** Integers too long for a number come as their digits. */
function parseWithIds(text) {
  const keepDigits = (_, value, context) =>
    Number.isInteger(value) && !Number.isSafeInteger(value) ? (context?.source ?? value) : value;
  return JSON.parse(text, /[^.\d]\d{16}/.test(text) ? keepDigits : undefined);
}

async function send(url, options = {}) {
  const token = storedToken();
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(url, { ...options, headers }).catch(() => {
    throw new Error("The service does not answer. Is it still running?");
  });
  if (response.ok) return response;
  if (response.status === 401) {
    if (token === storedToken()) await askForToken();
    return send(url, options);
  }
  const problem = await response.json().catch(() => ({}));
  const detail = problem.detail ?? `The service answered with status ${response.status}.`;
  throw new Error(inPageWords(detail), { cause: problem.type });
}

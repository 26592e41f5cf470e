// The public HTTP API. Paths are relative, so the page also works behind a proxy's prefix.

import { askForToken, storedToken } from "./token.js";

export async function get(path, query = {}) {
  return (await send(withQuery(path, query))).json();
}

/** Like `get`, for JSON with node ids. Integers too long for a number come as their digits. */
export async function getWithIds(path, query = {}) {
  const text = await (await send(withQuery(path, query))).text();
  const keepDigits = (_, value, context) =>
    Number.isInteger(value) && !Number.isSafeInteger(value) ? (context?.source ?? value) : value;
  return JSON.parse(text, /\d{16}/.test(text) ? keepDigits : undefined);
}

/** `body` is a FormData, a Blob that knows its type, or a value to send as JSON. */
export async function post(path, query = {}, body = undefined) {
  const isJson = body !== undefined && !(body instanceof FormData || body instanceof Blob);
  const content = isJson ? new Blob([JSON.stringify(body)], { type: "application/json" }) : body;
  return (await send(withQuery(path, query), { method: "POST", body: content })).json();
}

/** A plain link could not carry the token. */
export async function download(path, query, fileName) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await send(withQuery(path, query))).blob());
  link.download = fileName;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Parameters without a value are left out. */
export function withQuery(path, query) {
  const given = Object.entries(query).filter(([, value]) => value);
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

async function send(url, options = {}) {
  const token = storedToken();
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(`v1/${url}`, { ...options, headers }).catch(() => {
    throw new Error("The service does not answer. Is it still running?");
  });
  if (response.ok) return response;
  if (response.status === 401) {
    if (token === storedToken()) await askForToken();
    return send(url, options);
  }
  const problem = await response.json().catch(() => ({}));
  throw new Error(problem.detail ?? `The service answered with status ${response.status}.`);
}

// The public HTTP API. Paths are relative, so the page also works behind a proxy's prefix.

import { inPageWords } from "./labels.js";
import { askForToken, storedToken } from "./token.js";

const PATIENCE_MILLISECONDS = 20_000;
const UNANSWERED = "pebbleplan-unanswered-key";

/** The OpenAPI document, which also lists the modes and the options. */
export async function describeService() {
  return JSON.parse(await textOf(send("openapi.json")));
}

/** For small answers. One that never comes must not keep a view from asking again. */
export async function get(path, query = {}) {
  return JSON.parse(await textOf(send(address(path, query), { patience: PATIENCE_MILLISECONDS })));
}

/** For JSON with node ids, which may be long in coming. */
export async function getWithIds(path, query = {}) {
  return parseWithIds(await textOf(send(address(path, query))));
}

export async function getBlob(path, query = {}) {
  return (await send(address(path, query))).blob().catch(brokenOff);
}

/** `body` is a FormData, or a Blob that knows its type. */
export async function post(path, query = {}, body = undefined, key = undefined) {
  const headers = key && { "Idempotency-Key": key };
  return JSON.parse(await textOf(send(address(path, query), { method: "POST", body, headers })));
}

export async function remove(path) {
  await send(address(path), { method: "DELETE" });
}

/** The instance that the files in `body` make, and the notices of their reader. */
export async function preview(body) {
  const response = await send(address("preview"), { method: "POST", body });
  const notices = JSON.parse(response.headers.get("Pebbleplan-Notices") ?? "[]");
  return { instance: parseWithIds(await textOf(response)), notices };
}

/**
 * Call `submit` with an idempotency key. The tab keeps the key until a submission is answered, so
 * what is sent again after a lost answer is stored once, even across a reload.
 */
export async function submitOnce(submit) {
  const earlier = sessionStorage.getItem(UNANSWERED);
  // crypto.randomUUID is missing where the page comes over plain HTTP.
  const key = earlier ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
  sessionStorage.setItem(UNANSWERED, key);
  try {
    const created = await submit(key);
    sessionStorage.removeItem(UNANSWERED);
    return created;
  } catch (error) {
    if (!earlier || error.cause !== "conflict") throw error;
    sessionStorage.removeItem(UNANSWERED); // It has made something else.
    return submitOnce(submit);
  }
}

/** Parameters without a value are left out. */
export function withQuery(path, query) {
  const given = Object.entries(query).filter(([, value]) => value);
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

function address(path, query = {}) {
  return withQuery(`v1/${path}`, query);
}

async function textOf(response) {
  return (await response).text().catch(brokenOff);
}

function brokenOff() {
  throw new Error("The service's answer broke off. Try again.");
}

/** Integers too long for a number come as their digits. */
function parseWithIds(text) {
  const keepDigits = (_, value, context) =>
    Number.isInteger(value) && !Number.isSafeInteger(value) ? (context?.source ?? value) : value;
  return JSON.parse(text, /[^.\d]\d{16}/.test(text) ? keepDigits : undefined);
}

/** An error's `cause` is the kind of the problem, such as "not-found". */
async function send(url, options = {}) {
  const token = storedToken();
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const signal = options.patience && AbortSignal.timeout(options.patience);
  const response = await fetch(url, { ...options, headers, signal }).catch(() => {
    throw new Error("The service does not answer. Is it still running?");
  });
  if (response.ok) return response;
  if (response.status === 401) {
    if (token === storedToken()) await askForToken();
    return send(url, options);
  }
  const problem = await response.json().catch(() => ({}));
  const detail = problem.detail ?? `The service answered with status ${response.status}.`;
  throw new Error(inPageWords(detail), { cause: problem.type?.split(":").at(-1) });
}

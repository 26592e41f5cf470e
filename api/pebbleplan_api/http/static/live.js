// Keeps a view up to date with the service and with the address.

import { report } from "./dom.js";

const PAUSE_MILLISECONDS = 1000;
const changes = new EventTarget();

/**
 * `show` what `load` gives, now and after every pause, until `signal` fires. Loads never overlap, a
 * hidden tab makes none, and an error shows in `box` until a load succeeds.
 */
export async function keepFresh(signal, box, load, show) {
  let isOutdated = false;
  let endPause = () => {};
  const hurry = () => {
    isOutdated = true;
    endPause();
  };
  changes.addEventListener("change", hurry, { signal });
  while (!signal.aborted) {
    isOutdated = false;
    try {
      const answer = await load();
      if (!isOutdated && !signal.aborted) show(answer);
      report(box, null);
    } catch (error) {
      report(box, error);
    }
    if (isOutdated) continue;
    await new Promise((resolve) => {
      endPause = resolve;
      setTimeout(() => requestAnimationFrame(resolve), PAUSE_MILLISECONDS);
    });
  }
}

/** Load again at once. An answer that is under way is older than the change, and is dropped. */
export function refreshNow() {
  changes.dispatchEvent(new Event("change"));
}

/** What follows the ? in an address such as #/jobs?state=failed. */
export function currentQuery() {
  return Object.fromEntries(new URLSearchParams(location.hash.match(/\?.*/)?.[0]));
}

/** Call `listener` with the query, now and whenever a link or the history changes it. */
export function followQuery(signal, listener) {
  addEventListener("hashchange", () => listener(currentQuery()), { signal });
  listener(currentQuery());
}

// Keeps a view up to date.

import { report } from "./dom.js";

const PAUSE_MILLISECONDS = 1000;

/**
 * Call `refresh` now and after every pause, until `signal` fires. Calls never overlap, a hidden
 * tab makes none, and an error shows in `box` until a call succeeds.
 */
export async function keepFresh(signal, box, refresh) {
  while (!signal.aborted) {
    try {
      await refresh();
      report(box, null);
    } catch (error) {
      report(box, error);
    }
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MILLISECONDS));
    await new Promise(requestAnimationFrame);
  }
}

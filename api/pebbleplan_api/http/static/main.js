// Shows the view that the address names, such as #/jobs/ID or #/batches/ID?state=failed.

import { errorBox, h } from "./dom.js";
import { keepFresh } from "./live.js";
import { learnService } from "./service.js";
import { batchView } from "./views/batch.js";
import { jobView } from "./views/job.js";
import { batchesView, jobsView } from "./views/lists.js";
import { overview } from "./views/overview.js";

const ROUTES = [
  [/^\/?$/, overview],
  [/^\/jobs$/, jobsView],
  [/^\/batches$/, batchesView],
  [/^\/jobs\/([\w-]+)$/, jobView],
  [/^\/batches\/([\w-]+)$/, batchView],
];

let visit = new AbortController();

/** A view gets its id, its query, and a signal that fires when the user leaves it. */
function show() {
  visit.abort();
  visit = new AbortController();
  const [path, search] = location.hash.slice(1).split("?");
  const [pattern, view] = ROUTES.find(([pattern]) => pattern.test(path)) ?? [/^/, nowhere];
  const query = Object.fromEntries(new URLSearchParams(search));
  const content = view({ id: path.match(pattern)[1], query, signal: visit.signal });
  document.querySelector("main").replaceChildren(content);
}

function nowhere() {
  return h("p", { class: "error", role: "alert" }, "There is no such page.");
}

// A browser would leave the page to show a file that is dropped where no view takes it.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());

// Every view needs the table of modes, so ask until the service has given it.
const [learning, problem] = [new AbortController(), errorBox()];
document.querySelector("main").replaceChildren(problem);
keepFresh(learning.signal, problem, async () => {
  await learnService();
  learning.abort();
  addEventListener("hashchange", show);
  show();
});

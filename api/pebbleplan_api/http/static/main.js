// Shows the view that the address names, such as #/jobs/ID or #/batches/ID?state=failed.

import { errorBox, h } from "./dom.js";
import { keepFresh } from "./live.js";
import { learnService } from "./service.js";
import { batchView } from "./views/batch.js";
import { jobView } from "./views/job.js";
import { batchesView, jobsView } from "./views/lists.js";
import { overview } from "./views/overview.js";

const VIEWS = [
  [/^\/?$/, overview],
  [/^\/jobs$/, jobsView],
  [/^\/batches$/, batchesView],
  [/^\/jobs\/([\w-]+)$/, jobView],
  [/^\/batches\/([\w-]+)$/, batchView],
];

let visit = new AbortController();
let shownPath = null;

/** A view gets its id, and a signal that fires when the user leaves. It follows its own query. */
function show() {
  const [path] = location.hash.slice(1).split("?");
  if (path === shownPath) return;
  visit.abort();
  [visit, shownPath] = [new AbortController(), path];
  const [pattern, view] = VIEWS.find(([pattern]) => pattern.test(path)) ?? [/^/, nowhere];
  const content = view({ id: path.match(pattern)[1], signal: visit.signal });
  document.querySelector("main").replaceChildren(content);
  scrollTo(0, 0);
}

function nowhere() {
  return h("p", { class: "error", role: "alert" }, "There is no such page.");
}

// A browser would leave the page to show a file that is dropped where no view takes it.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());

// Every view needs the table of modes, so ask until the service has given it.
const problem = errorBox();
document.querySelector("main").replaceChildren(problem);
keepFresh(visit.signal, problem, learnService, () => {
  addEventListener("hashchange", show);
  show();
});

// One job: its progress or its error, its actions, its stats and its plan in motion.

import { get } from "../api.js";
import { errorBox, h, update } from "../dom.js";
import { inPageWords } from "../labels.js";
import { keepFresh } from "../live.js";
import { loadPlayer } from "../player/player.js";
import { hasPlan, isSearch } from "../service.js";
import { Actions } from "./actions.js";
import { statsCards } from "./stats.js";
import { card, facts, heading, isActive, jobProgress, noticeBoxes } from "./widgets.js";

export function jobView({ id, signal }) {
  const path = `jobs/${id}`;
  const [problem, refusal, title] = [errorBox(), errorBox(), h("div")];
  const outcome = h("div", { class: "stack" });
  const stage = h("section", { class: "card" }, h("p", { class: "empty" }, "Loading…"));
  const actions = new Actions(path, refusal);
  const [cancel, retry] = [actions.change("Cancel", "cancel"), actions.change("Retry", "retry")];
  const edit = h("a", { class: "button", href: `#/?from=${id}`, hidden: "" }, "Edit");
  const plans = [
    actions.download("Download CSV", "plan", "csv", `${id}.csv`),
    actions.download("Download paths", "plan", "paths", `${id}.json`),
  ];
  const schedule = actions.withNumber("Download schedule", "speed", 1, (speed) =>
    actions.save("plan", { format: "schedule", speed }, `${id}-schedule.csv`),
  );
  const moreTime = actions.moreTime();
  const forms = h("section", { class: "card stack forms" }, moreTime, schedule);
  const result = h("div", { class: "stack", hidden: "" }, stage, forms);
  let [shown, playing] = [null, null];
  const removal = actions.removal(() => ({
    question: `Delete the job “${shown.name ?? id}”?`,
    loss: "It goes with its instance and any plan.",
    next: shown.batch ? `#/batches/${shown.batch}` : "#/jobs",
  }));

  /** A job that searches longer gets another plan. */
  async function play(job) {
    playing?.abort();
    const turn = (playing = new AbortController());
    signal.addEventListener("abort", () => turn.abort());
    const player = await loadPlayer(job, turn.signal).catch(noPlayer);
    if (turn === playing) stage.replaceChildren(player);
  }

  function show(job) {
    if (job.stats && JSON.stringify(job.stats) !== JSON.stringify(shown?.stats)) play(job);
    shown = job;
    const batch = job.batch && h("a", { href: `#/batches/${job.batch}` }, "its batch");
    update(title, heading(job, "Job", job.mode, batch));
    update(outcome, noticeBoxes(job.notices ?? []), describe(job), labelsCard(job));
    edit.hidden = removal.hidden = false;
    cancel.hidden = !isActive(job);
    retry.hidden = job.state !== "failed" && job.state !== "cancelled";
    for (const button of plans) button.hidden = !job.stats || !hasPlan(job);
    schedule.hidden = !job.stats || !hasPlan(job) || job.stats.length === null;
    moreTime.hidden = job.stats?.optimal !== false || !isSearch(job);
    result.hidden = !job.stats;
  }

  keepFresh(signal, problem, () => get(path), show);
  const buttons = h("div", { class: "actions" }, plans, edit, cancel, retry, removal);
  const body = h("div", { class: "columns job" }, result, outcome);
  const top = h("div", { class: "top" }, title, buttons);
  return h("div", { class: "stack" }, problem, top, refusal, body);
}

function noPlayer(error) {
  return h("p", { class: "error", role: "alert" }, `The plan cannot be played. ${error.message}`);
}

function describe(job) {
  if (isActive(job)) return card("Progress", jobProgress(job));
  if (job.stats) return statsCards(job);
  if (!job.error) {
    return h("p", { class: "card empty" }, "The job was cancelled. Retry queues it again.");
  }
  const hint = h("p", { class: "muted" }, "Edit takes the job back to the form, with its fields.");
  return card("Why it failed", h("p", { class: "error" }, inPageWords(job.error)), hint);
}

function labelsCard({ labels = {} }) {
  const entries = Object.entries(labels);
  return entries.length > 0 && card("Labels", facts(entries));
}

// One job: its progress or its error, its actions, its stats and its plan in motion.

import { download, get } from "../api.js";
import { attempt, errorBox, h, update } from "../dom.js";
import { moment } from "../format.js";
import { inPageWords, labelOf } from "../labels.js";
import { keepFresh } from "../live.js";
import { loadPlayer } from "../player/player.js";
import { hasPlan } from "../service.js";
import { keptNotices, noticeBoxes } from "./notices.js";
import { statsCards } from "./stats.js";
import { actionButton, badge, cancelAndRetry, card, isActive, jobProgress } from "./widgets.js";

export function jobView({ id, signal }) {
  const path = `jobs/${id}`;
  const [problem, refusal] = [errorBox(), errorBox()];
  const heading = h("div");
  const outcome = h("div", { class: "stack" });
  const stage = h("section", { class: "card", hidden: "" }, h("p", { class: "empty" }, "Loading…"));
  const [cancel, retry] = cancelAndRetry(path, refusal, show);
  const saver = (label, format, suffix) =>
    actionButton(label, refusal, () => download(`${path}/plan`, { format }, id + suffix));
  const savers = [saver("Download CSV", "csv", ".csv"), saver("Download paths", "paths", ".json")];
  const schedule = scheduleForm(path, `${id}-schedule.csv`, refusal);

  function show(job) {
    update(heading, title(job));
    update(outcome, describe(job));
    cancel.hidden = !isActive(job);
    retry.hidden = job.state !== "failed" && job.state !== "cancelled";
    for (const button of savers) button.hidden = !job.stats || !hasPlan(job);
    schedule.hidden = !job.stats || !hasPlan(job) || job.stats.length === null;
    stage.hidden = !job.stats;
  }

  // Success is final, so after it only the player has anything to ask for.
  const finished = new AbortController();
  keepFresh(AbortSignal.any([signal, finished.signal]), problem, async () => {
    const job = await get(path);
    show(job);
    if (job.state !== "succeeded") return;
    finished.abort();
    stage.replaceChildren(await loadPlayer(job, signal).catch(noPlayer));
  });
  const actions = h("div", { class: "actions" }, schedule, savers, cancel, retry);
  const top = h("div", { class: "top" }, heading, actions);
  const body = h("div", { class: "columns job" }, stage, outcome);
  return h("div", { class: "stack" }, top, problem, refusal, noticeBoxes(keptNotices(id)), body);
}

function scheduleForm(path, fileName, box) {
  const speed = h("input", { type: "number", min: 0, step: "any", value: 1, required: "" });
  const title = "The robots' speed, in the layout's unit of length a second";
  const label = h("label", { class: "inline", title }, labelOf("speed"), speed);
  const button = h("button", {}, "Download schedule");
  const form = h("form", { class: "actions schedule", hidden: "" }, label, button);
  form.onsubmit = (event) => {
    event.preventDefault();
    const query = { format: "schedule", speed: speed.value };
    attempt(button, box, () => download(`${path}/plan`, query, fileName));
  };
  return form;
}

function noPlayer(error) {
  return h("p", { class: "error", role: "alert" }, `The plan cannot be played. ${error.message}`);
}

function title(job) {
  const batch = job.batch && [" in ", h("a", { href: `#/batches/${job.batch}` }, "a batch")];
  const facts = [h("code", {}, job.id), ` · ${job.mode} · submitted ${moment(job.created_at)}`];
  return [
    h("h1", {}, h("span", { title: job.name }, job.name || "Job"), badge(job.state)),
    h("p", { class: "muted" }, facts, batch),
  ];
}

function describe(job) {
  if (job.stats) return statsCards(job);
  if (isActive(job)) return card("Progress", jobProgress(job));
  if (job.error) return card("Why it failed", h("p", { class: "error" }, inPageWords(job.error)));
  return h("p", { class: "card empty" }, "The job was cancelled. Retry puts it back in the queue.");
}

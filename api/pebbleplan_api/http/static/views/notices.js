// What a file says that is not honoured. The service tells it once, so this tab keeps it.

import { h } from "../dom.js";

export function keepNotices(job, notices) {
  if (notices.length) sessionStorage.setItem(`notices-${job}`, JSON.stringify(notices));
}

export function keptNotices(job) {
  return JSON.parse(sessionStorage.getItem(`notices-${job}`) ?? "[]");
}

export function noticeBoxes(notices) {
  return notices.map((text) => h("p", { class: "warning", role: "note" }, text));
}

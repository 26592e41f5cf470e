// Numbers, sizes and times, as people read them.

const LANGUAGE = "en";
const DECIMAL = new Intl.NumberFormat(LANGUAGE, { maximumFractionDigits: 1 });
const PRECISE = new Intl.NumberFormat(LANGUAGE, { maximumSignificantDigits: 6 });
const COMPACT = new Intl.NumberFormat(LANGUAGE, { notation: "compact" });
const BYTE_UNITS = ["bytes", "kB", "MB", "GB", "TB"];

export function number(value) {
  return DECIMAL.format(value >= 1000 ? Math.round(value) : value);
}

/** A count in full, and a length, whose unit may be of any size, to six digits or more. */
export function precisely(value) {
  return value >= 1e5 ? number(value) : PRECISE.format(value);
}

/** Such as 4.2M. */
export function roughly(value) {
  return COMPACT.format(value);
}

export function counted(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function bytes(count) {
  const power = Math.floor(Math.log10(Math.max(count, 1)) / 3);
  return `${number(count / 1000 ** power)} ${BYTE_UNITS[power]}`;
}

export function duration(seconds) {
  return seconds < 1 ? `${number(seconds * 1000)} ms` : `${number(seconds)} s`;
}

/** The time of day, with the date unless it is today. */
export function moment(text) {
  const time = new Date(text);
  const isToday = time.toDateString() === new Date().toDateString();
  const parts = isToday ? { timeStyle: "medium" } : { dateStyle: "medium", timeStyle: "short" };
  return time.toLocaleString(undefined, { ...parts, hourCycle: "h23" });
}

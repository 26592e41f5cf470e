// What the page calls each option. The service's messages name them as flags or parameters.

const LABELS = {
  allow_spare: "Allow spare pebbles or targets",
  by_length: "By length, not by moves",
  columns: "End columns",
  speed: "Robot speed",
};

/** Also for an option that is newer than this page: time_limit is "Time limit". */
export function labelOf(name) {
  return LABELS[name] ?? name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/** A message with the page's fields in place of flags. An id is in quotes, and so stays. */
export function inPageWords(message) {
  const field = (name) => `“${labelOf(name.replaceAll("-", "_"))}”`;
  const isParameterFault = message.includes("/openapi.json lists what");
  return message
    .replace(/ \(\w+ in Python and over HTTP\)/g, "")
    .replace(/ with --map\b/g, " by dropping it here too")
    .replace(" or as @FILE", ", or click their nodes in the picture")
    .replace(/\badd --([a-z-]+) /g, (_, name) => `set ${field(name)} to `)
    .replace(/(?<=^|[\s(])--([a-z]+(?:-[a-z]+)*)/g, (_, name) => field(name))
    .replace(/(?<=^|\. )(?:query |body )?([a-z_]+):/g, (whole, name) =>
      isParameterFault ? `${field(name)}:` : whole,
    )
    .replace(/ \/openapi\.json lists what.*/, "");
}

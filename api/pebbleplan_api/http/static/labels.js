// What the page calls each option. The service's messages name them as flags or parameters.

const LABELS = {
  allow_spare: "Allow spare pebbles or targets",
  by_length: "By length, not by moves",
  columns: "End columns",
  into: "Add to batch",
  speed: "Robot speed",
};

const QUOTED = /((?<!\w)(?:'[^'\n]*'|"[^"\n]*"|`[^`\n]*`)(?!\w))/;
const LISTING = / `pebbleplan \w+` lists .*/;
const PARAMETER_FAULT = / \/openapi\.json lists what.*/;

/** In order. The first few are for what the page does in another way than with a field. */
const REWORDINGS = [
  [/ \(\w+ in Python and over HTTP\)/g, ""],
  [/ with --map\b/g, " by dropping it here too"],
  [/,? or (?:as )?@FILE(?: with one id a line)?/g, ", or click their nodes in the picture"],
  [/\badd --([a-z-]+) (?=[\w,-]+(?:[.)]| if))/g, (_, name) => `set ${field(name)} to `],
  [/(?<=^|\s)--([a-z-]+) (?=\d|(?:one|two)-way)/g, (_, name) => `${field(name)} set to `],
  [/(?<=^|[\s(])--([a-z]+(?:-[a-z]+)*)/g, (_, name) => field(name)],
];

/** Also for an option that is newer than this page: time_limit is "Time limit". */
export function labelOf(name) {
  return LABELS[name] ?? name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
}

/** How a message names an option's field. */
export function field(name) {
  return `“${labelOf(name.replaceAll("-", "_"))}”`;
}

/** A message with the page's fields in place of flags. A quoted id or command stays as it is. */
export function inPageWords(message) {
  if (PARAMETER_FAULT.test(message)) {
    const parameter = /(?<=^|\. )(?:query |body )?([a-z_]+)[^:.]*:/g;
    return message.replace(PARAMETER_FAULT, "").replace(parameter, (_, name) => `${field(name)}:`);
  }
  const reword = (text) => REWORDINGS.reduce((each, rule) => each.replace(...rule), text);
  const pieces = message.replace(LISTING, " It may have been deleted.").split(QUOTED);
  return pieces.map((piece, index) => (index % 2 ? piece : reword(piece))).join("");
}

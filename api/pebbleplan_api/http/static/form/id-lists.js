// Lists of node ids, as the fields Starts and Targets hold them.

/** As cells of CSV, which is how the service reads a list. */
export function listOf(ids) {
  return ids.map(quoted).join(",");
}

/** The nodes that a typed list names for certain, though the service has refused it. */
export function nodesIn(text, byId) {
  return bestSplit(text, byId)
    .pieces.map((piece) => byId.get(unquoted(piece)))
    .filter(Boolean);
}

/** That list with one id added or taken out, and the rest as it was typed. */
export function toggled(text, id, byId) {
  const { pieces, separator } = bestSplit(text, byId);
  const others = pieces.filter((piece) => unquoted(piece) !== id);
  const added = separator !== "," && /^[\w,]+$/.test(id) ? id : quoted(id);
  return (others.length < pieces.length ? others : [...pieces, added]).join(separator);
}

/** The separator that finds the most nodes. Commas cannot separate bare cells, as in 3,4 5,6. */
function bestSplit(text, byId) {
  const hasBareCells = !text.includes('"') && /^\d+,\d+$/.test(byId.keys().next().value);
  const splits = [...(hasBareCells ? " ;" : ",; ")].map((separator) => {
    const piece = new RegExp(`(?:"[^"]*"|[^${separator}])+`, "g");
    const pieces = (text.match(piece) ?? []).filter((each) => each.trim());
    return { separator, pieces, known: pieces.filter((each) => byId.has(unquoted(each))).length };
  });
  return splits.reduce((best, split) => (split.known > best.known ? split : best));
}

function quoted(id) {
  return /^[\w./-]+$/.test(id) ? id : `"${id.replaceAll('"', '""')}"`;
}

function unquoted(piece) {
  return piece.trim().replace(/^"(.*)"$/s, (_, inner) => inner.replaceAll('""', '"'));
}

// Building and updating elements. Strings only ever become text nodes, never markup.

/** An element. Children may be nested lists; null and false are left out, also as attributes. */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (isPresent(value)) setAttribute(element, name, value);
  }
  element.append(...children.flat(Infinity).filter(isPresent));
  return element;
}

export function fromTemplate(id) {
  return document.getElementById(id).content.firstElementChild.cloneNode(true);
}

export function errorBox() {
  return h("p", { class: "error", role: "alert", hidden: "" });
}

/** Show an error's message in `box`, or hide the box when there is no error. */
export function report(box, error) {
  const message = error?.message ?? "";
  if (box.textContent !== message) box.textContent = message;
  box.hidden = !error;
}

/** Run `action` with its button disabled, and report how it went. */
export async function attempt(button, box, action) {
  button.disabled = true;
  report(box, null);
  try {
    await action();
  } catch (error) {
    report(box, error);
  } finally {
    button.disabled = false;
  }
}

/**
 * Give `parent` these children, changing only what differs, so that a refresh keeps the focus, the
 * selection and a click in progress. Listeners are not carried over: use links in such content.
 */
export function update(parent, ...children) {
  patchChildren(parent, h("div", {}, children));
}

function patchChildren(old, fresh) {
  const wanted = [...fresh.childNodes];
  while (old.childNodes.length > wanted.length) old.lastChild.remove();
  wanted.forEach((node, index) => {
    const present = old.childNodes[index];
    if (!present) old.append(node);
    else if (!present.isEqualNode(node)) patch(present, node);
  });
}

function patch(old, fresh) {
  // A link that leads elsewhere is replaced, so that no click lands on a row that was not meant.
  if (old.nodeName !== fresh.nodeName || !fresh.attributes || old.href !== fresh.href) {
    old.replaceWith(fresh);
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) setAttribute(old, name, value);
  patchChildren(old, fresh);
}

function setAttribute(element, name, value) {
  // The content security policy forbids the style attribute, but not the property.
  if (name === "style") element.style.cssText = value;
  else element.setAttribute(name, value);
}

function isPresent(value) {
  return value !== null && value !== undefined && value !== false;
}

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
  box.dataset.cause = error?.cause ?? "";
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

/** Resolves to whether the user agrees to do what `verb` says. */
export function confirmed(question, consequence, verb) {
  const choices = [
    h("button", { autofocus: "" }, "Keep it"),
    h("button", { class: "danger", value: "yes" }, verb),
  ];
  const content = [h("h2", {}, question), h("p", {}, consequence)];
  const answers = h("form", { method: "dialog", class: "actions" }, choices);
  const dialog = h("dialog", {}, h("div", { class: "stack" }, content, answers));
  document.querySelector("main").append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    };
  });
}

/**
 * Give `parent` these children, changing only what differs, so that a refresh keeps the focus, the
 * selection, the scroll and a click in progress. An element with a `data-key` stays itself while
 * others come and go around it. Listeners are not carried over: use links in such content.
 */
export function update(parent, ...children) {
  const hadFocus = parent.contains(document.activeElement);
  patchChildren(parent, h("div", {}, children));
  if (!hadFocus || parent.contains(document.activeElement)) return;
  parent.tabIndex = -1; // What had the focus is gone, so the next Tab goes on from here.
  parent.focus({ preventScroll: true });
}

function patchChildren(old, fresh) {
  const keyOf = (node) => node?.dataset?.key;
  const wanted = [...fresh.childNodes];
  const keys = new Set(wanted.map(keyOf));
  for (const node of [...old.childNodes]) if (!keys.has(keyOf(node))) node.remove();
  wanted.forEach((node, index) => {
    const present = old.childNodes[index] ?? null;
    if (!present || keyOf(present) !== keyOf(node)) old.insertBefore(node, present);
    else if (!present.isEqualNode(node)) patch(present, node);
  });
  while (old.childNodes.length > wanted.length) old.lastChild.remove();
}

function patch(old, fresh) {
  if (old.nodeName !== fresh.nodeName || !fresh.attributes) {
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

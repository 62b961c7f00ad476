// Changes a page into a fresh copy of itself, touching only what differs. A link or a button is never turned into
// another one: it stays what it is, with its focus, or it goes.

export const CONTROLS = "a[href], button, input, select, textarea, summary";

/** What using a control or a form does, as a text that is the same in every copy of the page. */
export function purpose(element) {
  const attributes = ["href", "action", "type", "name"].map((name) => element.getAttribute(name));
  const value = element.matches("button, [type=checkbox], [type=radio]") ? element.getAttribute("value") : null;
  const label = element.matches("button") ? element.textContent : null;
  const form = element.form ? purpose(element.form) : null;
  return JSON.stringify([element.nodeName, element.id, attributes, value, label, { ...element.dataset }, form]);
}

/** Nodes with the same identity are the same thing. One without it is matched by its place. */
function identity(node) {
  if (node.nodeType !== Node.ELEMENT_NODE) return "";
  return node.matches(`${CONTROLS}, form`) ? purpose(node) : node.id;
}

export function copyAttributes(old, fresh) {
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

/** This uses `fresh` up, since its new nodes move into `old`. */
export function morph(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeType !== Node.ELEMENT_NODE) {
    old.nodeValue = fresh.nodeValue;
    return;
  }
  copyAttributes(old, fresh);
  const wanted = new Set([...fresh.children].map(identity));
  const byIdentity = new Map();
  for (const child of [...old.children]) {
    const key = identity(child);
    if (key && wanted.has(key)) byIdentity.set(key, [...(byIdentity.get(key) ?? []), child]);
    else if (key) child.remove();
  }
  let next = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    const key = identity(child);
    let match = null;
    if (key) match = byIdentity.get(key)?.shift();
    else if (next && !identity(next) && next.nodeName === child.nodeName) match = next;
    while (match && next && next !== match && !identity(next)) next = remove(next);
    if (match && match === next) next = next.nextSibling;
    else old.insertBefore(match ?? child, next);
    if (match) morph(match, child);
  }
  while (next) next = remove(next);
}

function remove(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

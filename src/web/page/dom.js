// Builds elements, and brings the page into line with them. Text only ever becomes text nodes.

/**
 * @typedef {Record<string, string | number | boolean>} Attributes False ones are left out.
 * @typedef {Node | string | false | null | undefined} Child
 */

const SVG_TAGS = new Set(["svg", "g", "path", "circle", "rect", "text", "title"]);

/** @param {string} id @returns {HTMLElement} */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id @returns {HTMLInputElement} */
export const inputById = (id) => /** @type {HTMLInputElement} */ (byId(id));

/**
 * @param {string} tag @param {Attributes} [attributes] @param {...(Child | Child[])} children
 * @returns {Element}
 */
export function make(tag, attributes = {}, ...children) {
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false) element.setAttribute(name, String(value));
  }
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

/** @param {Node} node @returns {string} */
const keyOf = (node) =>
  `${node.nodeName} ${(node instanceof Element && node.getAttribute("data-key")) || ""}`;

/** @param {Node} old @param {Node} fresh */
function patchNode(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (!(old instanceof Element && fresh instanceof Element)) {
    old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const name of fresh.getAttributeNames()) {
    const value = fresh.getAttribute(name) || "";
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  patchChildren(old, fresh);
}

/** @param {Element} parent @param {Element} fresh */
function patchChildren(parent, fresh) {
  /** @type {Map<string, ChildNode[]>} */
  const spare = new Map();
  for (const child of [...parent.childNodes].reverse()) {
    const alike = spare.get(keyOf(child));
    if (alike) alike.push(child);
    else spare.set(keyOf(child), [child]);
  }
  const wanted = [...fresh.childNodes].map((child) => {
    const old = (spare.get(keyOf(child)) || []).pop();
    if (old) patchNode(old, child);
    return old || child;
  });
  for (const alike of spare.values()) alike.forEach((child) => child.remove());
  let next = parent.firstChild;
  for (const child of wanted) {
    if (child === next) next = child.nextSibling;
    else parent.insertBefore(child, next);
  }
}

/**
 * Gives an element these children. It keeps each node that has a match, by tag and `data-key`, so
 * that focus, selected text and scrolling survive.
 * @param {string} id @param {...(Child | Child[])} children
 */
export function show(id, ...children) {
  const focused = document.activeElement;
  patchChildren(byId(id), make("div", {}, ...children));
  // Moving an element within its list takes the focus from it.
  if (focused !== document.activeElement && focused instanceof HTMLElement) {
    focused.focus({ preventScroll: true });
  }
}

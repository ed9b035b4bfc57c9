// What the user has chosen to see. It lives in the URL's fragment, and "" is no choice.

/** @typedef {{zone: string, colour: string, node: string, content: string, q: string}} View */

/** @param {string} [hash] @returns {View} */
export function readView(hash = location.hash) {
  const fragment = new URLSearchParams(hash.slice(1));
  const [zone, colour, node, content, q] =
    ["zone", "colour", "node", "content", "q"].map((key) => fragment.get(key) || "");
  return { zone, colour, node, content, q };
}

/** @param {View} view @param {Partial<View>} changes @returns {string} */
export function linkTo(view, changes) {
  const chosen = Object.entries({ ...view, ...changes }).filter(([, value]) => value);
  return `#${new URLSearchParams(chosen)}`;
}

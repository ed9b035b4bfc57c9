// What the user has chosen to see. It lives in the URL's fragment, and "" is no choice.

/**
 * @typedef {{zone: string, colour: string, node: string, content: string, q: string,
 *   span: string}} View
 */

/** The seconds that savings cover, up to the last report. No choice is all the time. */
export const SPANS =
  new Map([["hour", 3600], ["day", 86400], ["week", 604800], ["month", 2592000]]);

/** @param {string} [hash] @returns {View} */
export function readView(hash = location.hash) {
  const fragment = new URLSearchParams(hash.slice(1));
  const [zone, colour, node, content, q, span] =
    ["zone", "colour", "node", "content", "q", "span"].map((key) => fragment.get(key) || "");
  return { zone, colour, node, content, q, span };
}

/** Whether it names nothing that belongs to a zone. @param {View} view @returns {boolean} */
export const isHome = ({ zone, colour, node, content, q }) =>
  !(zone || colour || node || content || q);

/** @param {View} view @returns {string} */
export const linkHome = ({ span }) => linkTo(readView(""), { span });

/** @param {View} view @param {Partial<View>} changes @returns {string} */
export function linkTo(view, changes) {
  const chosen = Object.entries({ ...view, ...changes }).filter(([, value]) => value);
  return `#${new URLSearchParams(chosen)}`;
}

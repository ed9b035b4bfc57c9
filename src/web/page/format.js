// Numbers as people read them.

const THREE_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const BYTE_UNITS = ["B", "kB", "MB", "GB", "TB", "PB", "EB"];

/** @param {number} value @returns {string} */
export function number(value) {
  if (value >= 1e12 || (value > 0 && value < 1e-4)) return value.toExponential(2);
  return (value >= 100 ? WHOLE : THREE_DIGITS).format(value);
}

/** @param {number} value @param {string} noun @returns {string} */
export const count = (value, noun) => `${WHOLE.format(value)} ${noun}${value === 1 ? "" : "s"}`;

/** @param {number} value @returns {string} */
export function bytes(value) {
  let unit = 0;
  while (value / 1000 ** unit >= 999.5 && unit < BYTE_UNITS.length - 1) unit++;
  return `${number(value / 1000 ** unit)}\u00a0${BYTE_UNITS[unit]}`;
}

/** @param {number} share @returns {string} */
export const percent = (share) => `${number(Math.round(share * 1e4) / 100)}%`;

/** @param {number} seconds @returns {string} */
export function duration(seconds) {
  if (seconds < 1) return `${Math.round(seconds * 1000)}\u00a0ms`;
  /** @type {[number, string][]} */
  const units = [[86400, "days"], [3600, "h"], [60, "min"]];
  const [size, name] = units.find(([least]) => seconds >= 2 * least) || [1, "s"];
  return `${Math.round(seconds / size)}\u00a0${name}`;
}

/** @param {number} seconds since 1970 @returns {string} */
export function time(seconds) {
  const date = new Date(seconds * 1000);
  const isToday = date.toDateString() === new Date().toDateString();
  return isToday ? date.toLocaleTimeString() : date.toLocaleString();
}

/** The daemon's messages are in lower case. @param {string} text @returns {string} */
export const sentence = (text) => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;

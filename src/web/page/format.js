// Numbers as people read them.

const THREE_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const BYTE_UNITS = ["B", "kB", "MB", "GB", "TB", "PB", "EB"];

/** @param {number} value @returns {string} */
export function number(value) {
  if (value < 0) return `−${number(-value)}`;
  if (value >= 1e12 || (value > 0 && value < 1e-4)) return value.toExponential(2);
  return (value >= 100 ? WHOLE : THREE_DIGITS).format(Math.abs(value)); // never "-0"
}

/** @param {number} value @param {string} noun @returns {string} */
export const count = (value, noun) => `${WHOLE.format(value)} ${noun}${value === 1 ? "" : "s"}`;

/** @param {number} value @returns {[number, string]} the size and name of a unit that suits it */
export function byteUnit(value) {
  let unit = 0;
  while (Math.abs(value) / 1000 ** unit >= 999.5 && unit < BYTE_UNITS.length - 1) unit++;
  return [1000 ** unit, BYTE_UNITS[unit]];
}

/** @param {number} value @returns {string} */
export function bytes(value) {
  const [size, unit] = byteUnit(value);
  return `${number(value / size)}\u00a0${unit}`;
}

/** @param {number} value bytes an hour @returns {string} */
export const rate = (value) => `${bytes(value)}/h`;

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

/** @param {number} start @param {number} end seconds since 1970 @returns {string} */
export function period(start, end) {
  const timeStyle = end - start < 120 ? "medium" : "short";
  return new Intl.DateTimeFormat([], { dateStyle: "medium", timeStyle })
    .formatRange(1000 * start, 1000 * end);
}

/** The daemon's messages are in lower case. @param {string} text @returns {string} */
export const sentence = (text) => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;

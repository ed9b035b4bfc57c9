// Round values and times for the ticks of a chart.
import { byteUnit, number } from "./format.js";

/** @typedef {{value: number, label: string}} Tick */

const MINUTE = 60;
const HOUR = 3600;
const DAY = 86400;
const TIME_STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((step) => [step, step * MINUTE]),
  ...[1, 2, 3, 6, 12].map((step) => step * HOUR),
  ...[1, 2, 7, 14, 30, 60, 90, 180, 365].map((step) => step * DAY),
].sort((left, right) => left - right);

/**
 * From at most `low` to at least `high`, and through 0.
 * @param {number} low @param {number} high bytes an hour @returns {Tick[]}
 */
export function findRateTicks(low, high) {
  const rough = Math.max((high - low) / 4, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) || 10);
  const first = Math.floor(low / step);
  const last = Math.max(Math.ceil(high / step), first + 1);
  const [size, unit] = byteUnit(step * Math.max(-first, last));
  return Array.from({ length: last - first + 1 }, (_, index) => {
    const value = (first + index) * step;
    return { value, label: `${number(value / size)}\u00a0${unit}/h` };
  });
}

/** @param {Date} date @param {number} step seconds @returns {string} */
function labelTime(date, step) {
  const isMidnight = !date.getHours() && !date.getMinutes() && !date.getSeconds();
  if (step >= 90 * DAY) return date.toLocaleDateString([], { month: "short", year: "numeric" });
  if (step >= DAY || isMidnight) {
    return date.toLocaleDateString([], { day: "numeric", month: "short" });
  }
  return date.toLocaleTimeString([], { timeStyle: step < MINUTE ? "medium" : "short" });
}

/**
 * Round on the reader's own clock.
 * @param {number} start @param {number} end seconds since 1970 @param {number} most
 * @returns {Tick[]}
 */
export function findTimeTicks(start, end, most) {
  const rough = (end - start) / most;
  const step = TIME_STEPS.find((round) => round >= rough) || Math.ceil(rough / DAY) * DAY;
  const behindUtc = (/** @type {number} */ time) =>
    MINUTE * new Date(1000 * time).getTimezoneOffset();
  const ticks = [];
  for (let local = step * Math.ceil((start - behindUtc(start)) / step); ; local += step) {
    const value = local + behindUtc(local + behindUtc(start));
    if (value > end) return ticks;
    if (value >= start) ticks.push({ value, label: labelTime(new Date(1000 * value), step) });
  }
}

// Where each node goes on the map, in pixels before zooming.

/**
 * @typedef {import("./types.js").Row} Row
 * @typedef {{row: Row, x: number, y: number}} Spot
 * @typedef {object} Layout
 * @property {Spot[]} spots
 * @property {number} radius
 * @property {number} metres in a pixel, or 0 if that has no meaning
 * @property {number} divide the height at which a grid starts below the positions, or 0
 */

const MARGIN = 40;
const METRES_PER_DEGREE = 111195;
const GOLDEN_ANGLE = 2.39996;

/** @param {number} value @param {number} least @param {number} most @returns {number} */
export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** @param {Row[]} rows @param {number} width @param {number} top @param {number} height */
function arrangeGrid(rows, width, top, height) {
  let cell = 110;
  const countColumns = () => clamp(Math.floor((width - MARGIN) / cell), 1, rows.length);
  while (Math.ceil(rows.length / countColumns()) * cell > height && cell > 1) cell *= 0.97;
  const columns = countColumns();
  const left = (width - columns * cell) / 2;
  const first = top + (height - Math.ceil(rows.length / columns) * cell) / 2;
  const spots = rows.map((row, index) => ({
    row,
    x: left + ((index % columns) + 0.5) * cell,
    y: first + (Math.floor(index / columns) + 0.5) * cell,
  }));
  return { spots, radius: Math.min(0.38 * cell, 16), metres: 0, divide: 0 };
}

/** @param {number[]} values @returns {{middle: number, span: number}} */
function measure(values) {
  const least = values.reduce((low, value) => Math.min(low, value));
  const most = values.reduce((high, value) => Math.max(high, value));
  return { middle: (least + most) / 2, span: most - least };
}

/** Winds the nodes that share a site around it. @param {Spot[]} spots @param {number} radius */
function separate(spots, radius) {
  const seen = new Map();
  for (const spot of spots) {
    const site = String(spot.row.position);
    const earlier = seen.get(site) || 0;
    seen.set(site, earlier + 1);
    spot.x += 2 * radius * Math.sqrt(earlier) * Math.cos(earlier * GOLDEN_ANGLE);
    spot.y += 2 * radius * Math.sqrt(earlier) * Math.sin(earlier * GOLDEN_ANGLE);
  }
}

/** Equirectangular, north up. @param {Row[]} rows @param {number} width @param {number} height */
function arrangePositions(rows, width, height) {
  const positions = rows.map((row) => row.position || [0, 0]);
  const north = measure(positions.map(([latitude]) => latitude));
  const shrink = Math.cos((north.middle * Math.PI) / 180);
  // From the first node, so that a zone may straddle the 180th meridian.
  const eastings = positions.map(([, longitude]) =>
    (((longitude - positions[0][1] + 540) % 360) - 180) * shrink);
  const east = measure(eastings);
  const degrees = Math.max(east.span / (width - 2 * MARGIN), north.span / (height - 2 * MARGIN));
  const extent = degrees ? Math.hypot(east.span, north.span) / degrees : width;
  const radius = clamp((0.13 * extent) / Math.sqrt(rows.length), 2.5, 10);
  const spots = rows.map((row, index) => ({
    row,
    x: width / 2 + (eastings[index] - east.middle) / (degrees || 1),
    y: height / 2 - (positions[index][0] - north.middle) / (degrees || 1),
  }));
  separate(spots, radius);
  return { spots, radius, metres: degrees * METRES_PER_DEGREE, divide: 0 };
}

/** @param {Row[]} rows @param {number} width @param {number} height @returns {Layout} */
export function arrange(rows, width, height) {
  const placed = rows.filter((row) => row.position);
  const others = rows.filter((row) => !row.position);
  if (!placed.length) return arrangeGrid(others, width, MARGIN, height - 2 * MARGIN);
  if (!others.length) return arrangePositions(placed, width, height);
  const divide = height * clamp(placed.length / rows.length, 0.5, 0.75);
  const upper = arrangePositions(placed, width, divide);
  const lower = arrangeGrid(others, width, divide + 20, height - divide - MARGIN);
  const radius = Math.min(upper.radius, lower.radius);
  return { spots: upper.spots.concat(lower.spots), radius, metres: upper.metres, divide };
}

/**
 * The spot nearest to a point, or with a direction the nearest that way.
 * @param {Spot[]} spots @param {{x: number, y: number}} from @param {number[]} [direction]
 * @returns {?Spot}
 */
export function findNearest(spots, from, direction) {
  let best = null;
  let least = Infinity;
  for (const spot of spots) {
    const [x, y] = [spot.x - from.x, spot.y - from.y];
    let distance = Math.hypot(x, y);
    if (direction) {
      if (x * direction[0] + y * direction[1] <= 1e-6) continue;
      distance += 2 * Math.abs(x * direction[1] - y * direction[0]);
    }
    if (distance < least) [best, least] = [spot, distance];
  }
  return best;
}

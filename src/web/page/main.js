// Joins the parts: events change the view or the data, and draw() shows both.
import { ApiError, setToken } from "./api.js";
import { drawAlerts } from "./alerts.js";
import { drawCapacity } from "./capacity.js";
import { drawChanges } from "./changes.js";
import { drawDaemons } from "./cluster.js";
import { drawContents, findHolders } from "./contents.js";
import { Data } from "./data.js";
import { byId, inputById } from "./dom.js";
import { follow, isRefusal } from "./live.js";
import { NodeMap } from "./map.js";
import { drawMapTools } from "./map-tools.js";
import { drawNetwork } from "./network.js";
import { drawNode } from "./node.js";
import { drawSavings } from "./savings.js";
import { SavingsChart } from "./savings-chart.js";
import { chooseScale } from "./scales.js";
import { drawShell } from "./shell.js";
import { drawTrends } from "./trends.js";
import { linkTo, readView } from "./view.js";
import { drawZones } from "./zones.js";

const TYPING_PAUSE_MS = 120;

let data = new Data();
/** @type {?Error} */
let failure = null;
let following = new AbortController();
let typing = 0;

const currentView = () => ({ ...readView(), zone: data.zone });
const map = new NodeMap((node) => location.assign(linkTo(currentView(), { node })));
const chart = new SavingsChart();

function draw() {
  const view = currentView();
  drawShell(data, failure);
  drawChanges(data);
  if (!data.status || !data.status.nodes) return;
  drawAlerts(data.status, view);
  drawZones(data, view);
  drawDaemons(data.status);
  drawNetwork(data, view);
  drawSavings(data, view, chart);
  if (data.isNetwork) return;
  drawTrends(data);
  const rows = data.rows.value || [];
  const scale = chooseScale(view.colour, rows);
  const holders = findHolders(data.content.value);
  const lit = drawMapTools(rows, scale, view, [...holders.keys()]);
  map.show({ zone: view.zone, rows, scale, selected: view.node, lit });
  drawCapacity(data, view);
  drawNode(data, view);
  drawContents(data, view, holders);
}

/** @param {unknown} error */
function fail(error) {
  failure = error instanceof Error ? error : new Error(String(error));
  if (isRefusal(error)) {
    following.abort();
    data = new Data();
  }
  draw();
}

/** @param {number} commit */
async function refresh(commit) {
  const loading = data;
  await loading.beginRound(commit);
  await loading.load(readView);
  if (loading !== data) return;
  failure = null;
  draw();
}

/** Starts afresh, as after a change of token. */
function connect() {
  following.abort();
  following = new AbortController();
  data = new Data();
  follow(refresh, fail, following.signal);
}

async function showView() {
  if (!data.status) return;
  const loading = data.load(readView);
  draw();
  await loading.then(draw, fail);
}

/** @param {HashChangeEvent} event */
async function onNavigate(event) {
  const { zone, node, content, q } = readView();
  const before = readView(new URL(event.oldURL).hash);
  inputById("search").value = q;
  if (before.node && !node && byId("node").contains(document.activeElement)) byId("map").focus();
  const leavesTable = zone && byId("zone-table").contains(document.activeElement);
  await showView();
  if (leavesTable) {
    byId("heading").focus();
    scrollTo(0, 0);
  }
  if (node && node !== before.node) byId("node").scrollIntoView({ block: "nearest" });
  else if (content && content !== before.content) {
    byId("content").scrollIntoView({ block: "nearest" });
  }
}

/** Typing adds nothing to the browser's history. */
function onSearch() {
  clearTimeout(typing);
  typing = setTimeout(() => {
    history.replaceState(null, "", linkTo(currentView(), { q: inputById("search").value }));
    showView();
  }, TYPING_PAUSE_MS);
}

/** @param {Event} event */
function onSignIn(event) {
  event.preventDefault();
  const token = inputById("token").value.trim();
  inputById("token").value = "";
  if (!/^[ -~]+$/.test(token)) {
    setToken("");
    fail(new ApiError(403, "a token has only ASCII letters, digits and punctuation"));
    return;
  }
  setToken(token);
  connect();
}

addEventListener("hashchange", onNavigate);
byId("search").addEventListener("input", onSearch);
byId("zone-filter").addEventListener("input", draw);
byId("node-filter").addEventListener("input", draw);
byId("sign-in").addEventListener("submit", onSignIn);
byId("sign-out").addEventListener("click", () => {
  setToken("");
  location.reload(); // so that nothing it showed stays in the page
});
inputById("search").value = readView().q;
draw();
connect();

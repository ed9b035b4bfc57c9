// The frame of the page, and what fills it when there is no network to show.
import { ApiError, hasToken } from "./api.js";
import { describeDatabase } from "./cluster.js";
import { byId, make, show } from "./dom.js";
import { count, sentence } from "./format.js";
import { isRefusal } from "./live.js";
import { note } from "./parts.js";

/** @typedef {import("./types.js").Status} Status */

/** @param {?Status} status @param {?Error} failure @returns {[string, string]} tone and text */
function describeConnection(status, failure) {
  if (isRefusal(failure)) return ["idle", "Locked"];
  if (failure) return ["bad", "Reconnecting"];
  if (status && status.cluster && !status.cluster.connected) return ["bad", "No database"];
  return status ? ["good", "Live"] : ["idle", "Connecting"];
}

/** @param {?Error} failure */
function drawSignIn(failure) {
  const form = byId("sign-in");
  const wasHidden = form.hidden;
  form.hidden = !isRefusal(failure);
  if (wasHidden && !form.hidden) byId("token").focus();
  const isFirstAsking = failure instanceof ApiError && failure.status === 401 && !hasToken();
  show("refusal", failure && !form.hidden && !isFirstAsking && sentence(failure.message));
  byId("sign-out").hidden = !hasToken() || !form.hidden;
}

/** @param {Status} status */
function drawWelcome(status) {
  const server = new URL(".", location.href).href;
  const token = hasToken() ? ' \\\n  -H "Authorization: Bearer $GGAP_TOKEN"' : "";
  show("welcome",
    make("h1", {}, "No nodes yet"),
    make("p", {}, "The daemon is running, and has ",
      status.contents ? `${count(status.contents, "content")} to place. ` : "nothing to place. ",
      "Add a node and a content, and they appear here at once:"),
    make("pre", { tabindex: 0 }, `curl ${server}v1/updates${token} -d '{
  "nodes": [{"id": "sbs-1", "capacity": "64GB", "demand": {"film": 12}}],
  "contents": [{"id": "film", "items": [{"id": "all", "size": "4GB"}]}]}'`),
    note(make("code", {}, "ggap import"), " reads spreadsheets and DASH or HLS manifests, and ",
      make("code", {}, "ggap-agent"), " registers its node by itself."));
}

/** @param {import("./data.js").Data} data @param {?Error} failure */
export function drawShell({ status, zone }, failure) {
  const [tone, text] = describeConnection(status, failure);
  document.title = zone ? `${zone} · ggapd` : "ggapd";
  show("connection", make("span", { class: `badge ${tone}` }, text));
  show("totals", status && [
    count(status.zones.length, "zone"), count(status.nodes, "node"),
    count(status.contents, "content"), `revision ${status.revision}`,
  ].join(" · "));
  show("outage", failure && !isRefusal(failure) && make("p", {},
    make("b", {}, `Cannot read from the daemon: ${failure.message}. `),
    status && "What you see may be out of date. ", "This page keeps trying."),
  !failure && describeDatabase(status));
  drawSignIn(failure);
  byId("network").hidden = !status || !status.nodes;
  byId("welcome").hidden = !status || status.nodes > 0;
  if (status && !status.nodes) drawWelcome(status);
}

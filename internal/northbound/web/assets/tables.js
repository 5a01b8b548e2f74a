// The status, the flows and the events.
import { badge, html, note, percent, ratio, show, table } from "./dom.js";

export function showStatus(s) {
  document.title = `${s.network} · recorp`;
  const fact = (name, value) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
  const judged = (ok, text) => badge(ok ? "good" : "bad", text);
  const warnings = [s.radio_error, ...(s.warnings ?? []).map((w) => w.text)].filter(Boolean);
  show("status",
    html("h1", {}, html("small", {}, "recorp"), s.network),
    html("dl", {},
      fact("Radio", judged(s.radio === "ready", s.radio)),
      fact("Mesh", badge(s.phase === "running" ? "good" : "unknown", s.phase)),
      fact("Nodes joined", judged(s.nodes_joined === s.nodes, `${s.nodes_joined}/${s.nodes}`)),
      fact("Flows guaranteed", judged(s.flows_guaranteed === s.flows, `${s.flows_guaranteed}/${s.flows}`)),
      fact("Links violated", judged(!s.links_violated, `${s.links_violated}`)),
      fact("Delivered", ratio(s.delivered, s.released)),
      fact("Slots on time", ratio(s.slots_served, s.slots_served + s.slots_missed)),
      fact("Blacklisted channels", s.channels_blacklisted?.join(", ") || "none")),
    warnings.map((text) => html("p", { class: "warning" }, `Warning: ${text}`)));
}

export function showFlows(flows) {
  const rows = (flows ?? []).toSorted((a, b) => a.guaranteed - b.guaranteed).map((f) => [
    f.name,
    (f.path?.length ? f.path : [f.from, f.to]).join(" → "),
    [ratio(f.delivered, f.released), html("small", {}, ` ${f.delivered}/${f.released}`)],
    f.state === "running" ? percent(f.reliability_bound) : "–",
    f.guaranteed ? badge("good", "holds") : [badge("bad", f.state === "running" ? "does not hold" : f.state), f.reason && note(f.reason)],
  ]);
  show("flows", rows.length ? table(["Flow", "Route", "Delivered", "Bound", "Guarantee"], rows) : note("No flows are declared."));
}

export function showEvents(events) {
  const about = (e) => [
    e.node, e.flow, e.a && `${e.a} – ${e.b}`, e.channel && `channel ${e.channel}`, e.policy_version && `policy ${e.policy_version}`,
  ].filter(Boolean).join(", ");
  const rows = (events ?? []).toSorted((a, b) => b.seq - a.seq).map((e) => [
    html("time", { datetime: e.time, title: e.time }, new Date(e.time).toLocaleTimeString([], { hourCycle: "h23" })),
    e.type.replaceAll("_", " "), about(e), e.detail,
  ]);
  show("events", rows.length ? table(["Time", "Event", "About", "Detail"], rows) : note("Nothing has happened yet."));
}

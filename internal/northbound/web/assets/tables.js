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

const guaranteeLevels = { guarantee_withdrawn: "near", guarantee_restored: "good" };

// fold gathers the guarantees that go or come back in a row, in one slot and for one reason.
function fold(events) {
  const groups = [];
  for (const e of events) {
    const last = groups.at(-1)?.[0];
    if (guaranteeLevels[e.type] && last?.type === e.type && last.asn === e.asn && last.detail === e.detail) groups.at(-1).push(e);
    else groups.push([e]);
  }
  return groups;
}

export function showEvents(events) {
  const about = (e) => [
    e.node, e.flow, e.a && `${e.a} – ${e.b}`, e.channel && `channel ${e.channel}`, e.policy_version && `policy ${e.policy_version}`,
  ].filter(Boolean).join(", ");
  const kind = (type) => (guaranteeLevels[type] ? badge(guaranteeLevels[type], type.replaceAll("_", " ")) : type.replaceAll("_", " "));
  const flows = (group) => html("span", { title: group.map((e) => e.flow).join("\n") }, `${group.length} flows`);
  const rows = fold((events ?? []).toSorted((a, b) => b.seq - a.seq)).map((group) => {
    const [e] = group;
    return [
      html("time", { datetime: e.time, title: e.time }, new Date(e.time).toLocaleTimeString([], { hourCycle: "h23" })),
      kind(e.type), group.length > 1 ? flows(group) : about(e), e.detail,
    ];
  });
  show("events", rows.length ? table(["Time", "Event", "About", "Detail"], rows) : note("Nothing has happened yet."));
}

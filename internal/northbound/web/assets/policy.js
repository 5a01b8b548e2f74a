// The policy as a grid of slots by channel offsets. The grid spans the longest
// layer, and shorter layers repeat along it. That may be millions of slots, so
// only as many are drawn as fit the panel.
import { show, svg } from "./dom.js";

const left = 58, top = 16, cellWidth = 22, cellHeight = 16;

// Steps of the golden angle keep the hues of any few coordinators apart.
const tint = (i) => `hsl(${(210 + 137.5 * i) % 360} 65% 50% / 0.35)`;

const slider = document.getElementById("policy-from");
let policy = { version: 0 };
let grid;

slider.addEventListener("input", draw);
addEventListener("resize", draw);

export function showPolicy(next) {
  policy = next;
  grid = policy.version && index(policy);
  draw();
}

// withBackups gives a layer's entries with those of its backups. One with the slot and
// coordinator of an entry continues that entry's list.
function withBackups({ entries, backup_entries: backups }) {
  const marked = (backups ?? []).map((e) => ({ ...e, service: e.service.map((s) => ({ ...s, backup: true })) }));
  const turns = Map.groupBy([...(entries ?? []), ...marked], (e) => `${e.slot} ${e.coordinator}`);
  return [...turns.values()].map((turn) => ({ ...turn[0], service: turn.flatMap((e) => e.service) }));
}

// index goes through a policy once, so that drawing costs only what is in view.
function index({ slots, entries, backup_entries, layers, reserved, flows }) {
  const bySlot = (items) => Map.groupBy(items ?? [], (item) => item.slot);
  const all = [{ slots, entries, backup_entries }, ...(layers ?? [])].map((layer) => ({ slots: layer.slots, entries: withBackups(layer) }));
  const every = all.flatMap((layer) => layer.entries);
  return {
    layers: all.map((layer) => ({ slots: layer.slots, entries: bySlot(layer.entries) })),
    slots: all.at(-1).slots,
    reserved: bySlot(reserved),
    rows: 1 + every.reduce((most, e) => Math.max(most, e.offset), 0),
    tints: new Map([...new Set(every.map((e) => e.coordinator))].map((name, i) => [name, tint(i)])),
    flows: new Map((flows ?? []).map((f) => [f.name, f])),
  };
}

function cell(column, row, fill, label, title) {
  return svg("g", { class: "cell", transform: `translate(${left + column * cellWidth} ${top + row * cellHeight})` },
    svg("title", {}, title),
    svg("rect", { fill, width: cellWidth - 1, height: cellHeight - 1 }),
    svg("text", { x: cellWidth / 2, y: 12, "text-anchor": "middle" }, label));
}

function draw() {
  const pager = document.getElementById("policy-pager");
  if (!policy.version) {
    pager.hidden = true;
    show("policy-summary", "No policy is active yet.");
    show("policy");
    return;
  }
  const { layers, slots, reserved, rows, tints, flows } = grid;
  const fit = Math.floor((document.getElementById("policy").clientWidth - left) / cellWidth);
  const columns = Math.max(1, Math.min(slots, fit));
  slider.max = slots - columns;
  pager.hidden = columns >= slots;
  const first = slider.valueAsNumber;
  const inView = Array.from({ length: columns }, (_, c) => first + c);
  const cycles = layers.length > 1 ? `Its layers repeat every ${new Intl.ListFormat("en-GB").format(layers.map((l) => `${l.slots}`))} slots. ` : "";
  const hop = (s) => {
    const { path, bundles } = s.backup ? flows.get(s.flow).backup : flows.get(s.flow);
    return `${s.flow}${s.backup ? " (backup)" : ""}: ${path.slice(s.hop, s.hop + 2).join(" → ")}${bundles?.[s.hop] ? ", in a bundle" : ""}`;
  };
  const initials = (name) => ([...name].length > 3 ? [...name][0] + [...name].slice(-2).join("") : name);
  const width = left + columns * cellWidth;
  const height = top + (rows + 1) * cellHeight;

  show("policy-summary", `Version ${policy.version}: slots ${first}–${first + columns - 1} of ${slots}. ${cycles}` +
    `Offsets hop over channels ${policy.channels.join(", ")}. A cell names its coordinator; point at it for the service list.`);
  show("policy", svg("svg", { width, height },
    Array.from({ length: rows + 1 }, (_, r) => [
      svg("rect", { class: "lane", x: left, y: top + r * cellHeight, width: width - left, height: cellHeight - 1 }),
      svg("text", { class: "tick", x: 0, y: top + r * cellHeight + 12 }, r < rows ? `offset ${r}` : "reserved")]),
    Array.from({ length: columns }, (_, c) => (first + c) % 5 === 0 &&
      svg("text", { class: "tick", x: left + (c + 0.5) * cellWidth, y: 11, "text-anchor": "middle" }, `${first + c}`)),
    inView.map((slot, c) => [
      layers.flatMap((layer) => layer.entries.get(slot % layer.slots) ?? []).map((e) =>
        cell(c, e.offset, tints.get(e.coordinator), initials(e.coordinator),
          [`Slot ${slot}, offset ${e.offset}: ${e.coordinator}`, ...e.service.map(hop)].join("\n"))),
      reserved.get(slot % policy.slots)?.map((r) => cell(c, rows, "#8886", r.kind[0].toUpperCase(), `Slot ${slot}: ${r.kind}`))])));
}

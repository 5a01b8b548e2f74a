// The mesh as a tree that grows to the right, with every link in use.
import { html, percent, shorten, show, svg } from "./dom.js";
import { health, healthWords } from "./links.js";

const row = 17, boxHeight = 15, letterWidth = 7, nameLength = 18, fullWidth = 640, leastGap = 50;

// layOut gives each leaf a row, and centres a parent on its children. Nodes that
// have no way to the gateway follow, a line of them at a time.
function layOut(nodes) {
  const sorted = nodes.toSorted((a, b) => a.name.localeCompare(b.name, undefined, { numeric: true }));
  const children = Map.groupBy(sorted, (n) => n.parent);
  const places = new Map();
  let rows = 0, columns = 1;
  const place = (node, column) => {
    const at = { node, column };
    places.set(node.name, at);
    columns = Math.max(columns, column + 1);
    const below = (children.get(node.name) ?? []).filter((n) => !places.has(n.name)).map((n) => place(n, column + 1));
    at.row = below.length ? (below[0] + below.at(-1)) / 2 : rows++;
    return at.row;
  };
  sorted.filter((n) => n.state === "gateway").forEach((n) => place(n, 0));
  const out = sorted.filter((n) => !places.has(n.name));
  if (out.length) columns = Math.max(columns, 4);
  out.forEach((node, i) => places.set(node.name, { node, column: i % columns, row: rows + 1 + 1.5 * Math.floor(i / columns) }));
  return { places: [...places.values()], columns };
}

function wire(a, b, boxWidth) {
  if (a.x > b.x) [a, b] = [b, a];
  const from = a.x + boxWidth;
  if (a.x === b.x) return `M${from} ${a.y}C${from + 35} ${a.y} ${from + 35} ${b.y} ${from} ${b.y}`;
  const middle = (from + b.x) / 2;
  return `M${from} ${a.y}C${middle} ${a.y} ${middle} ${b.y} ${b.x} ${b.y}`;
}

const legend = () => html("p", { class: "legend" }, Object.entries(healthWords).reverse().map(([level, word]) =>
  html("span", {}, svg("svg", { width: 30, height: 10 }, svg("path", { class: `wire ${level}`, d: "M0 5h30" })), word)));

export function showTopology(nodes, links) {
  const { places, columns } = layOut(nodes ?? []);
  const boxWidth = 14 + letterWidth * Math.max(3, ...places.map((p) => Math.min(nameLength, p.node.name.length)));
  const pitch = Math.max(boxWidth + leastGap, (fullWidth - boxWidth - 30) / Math.max(1, columns - 1));
  const lastRow = Math.max(1, ...places.map((p) => p.row));
  const rowHeight = Math.max(row, Math.min(50, 440 / lastRow));
  const at = new Map(places.map((p) => [p.node.name, { x: 2 + p.column * pitch, y: 10 + p.row * rowHeight }]));
  const width = (columns - 1) * pitch + boxWidth + 32;
  const height = lastRow * rowHeight + 20;
  const wires = (links ?? []).filter((l) => at.has(l.a) && at.has(l.b)).map((l) =>
    svg("path", { class: `wire ${health(l)}`, d: wire(at.get(l.a), at.get(l.b), boxWidth) },
      svg("title", {}, `${l.a} – ${l.b}: ${healthWords[health(l)]}, ${percent(l.pdr, 0)} of ${l.attempts} tries`)));
  const boxes = places.map(({ node }) =>
    svg("g", { class: `node ${node.state}`, transform: `translate(${at.get(node.name).x} ${at.get(node.name).y})` },
      svg("title", {}, [node.name, node.state, node.detail].filter(Boolean).join(": ")),
      svg("rect", { y: -boxHeight / 2, width: boxWidth, height: boxHeight, rx: 4 }),
      svg("text", { x: boxWidth / 2, y: 4, "text-anchor": "middle" }, shorten(node.name, nameLength))));
  show("topology", legend(), svg("svg", { class: "mesh", viewBox: `0 0 ${width} ${height}`, height }, wires, boxes));
}

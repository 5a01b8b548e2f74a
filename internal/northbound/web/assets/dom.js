// Builds elements and formats numbers. A string becomes a text node, never markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children.flat(Infinity)) if (child) element.append(child);
  return element;
}

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// show leaves a panel alone if it has not changed or the user has selected text in it.
export function show(id, ...children) {
  const panel = document.getElementById(id);
  const next = fill(panel.cloneNode(false), {}, children);
  const selection = getSelection();
  if (next.isEqualNode(panel) || (!selection.isCollapsed && panel.contains(selection.anchorNode))) return;
  panel.replaceChildren(...next.childNodes);
}

export const note = (text) => html("p", { class: "note" }, text);

export const table = (headings, rows) => html("table", {},
  html("thead", {}, html("tr", {}, headings.map((text) => html("th", { scope: "col" }, text)))),
  html("tbody", {}, rows.map((cells) => html("tr", {}, cells.map((cell) => html("td", {}, cell))))));

const marks = { good: "✓", near: "!", bad: "✕", unknown: "?" };

export const badge = (level, text) => html("span", { class: `badge ${level}` }, `${marks[level]} ${text}`);

// percent rounds down, so that only all is 100%.
export const percent = (share, digits = 2) => `${Math.floor(share * 100 * 10 ** digits + 1e-6) / 10 ** digits}%`;

export const ratio = (part, whole) => (whole ? percent(part / whole) : "–");

export function shorten(name, length) {
  const letters = [...name];
  if (letters.length <= length) return name;
  const half = Math.floor((length - 1) / 2);
  return `${letters.slice(0, half).join("")}…${letters.slice(-half).join("")}`;
}

// Each link's health, and its loss runs against the tail that its floor allows.
import { badge, html, note, percent, show, svg } from "./dom.js";

export const healthWords = { bad: "violated", near: "weak", unknown: "unknown", good: "ok" };

export function health(link) {
  if (link.state === "violated") return "bad";
  if (link.weak) return "near";
  return link.state === "ok" ? "good" : "unknown";
}

// The chart has a bar for runs of 1 to 10 losses or more, and goes down to 1 in 10,000.
const bars = 10;
const decades = 4;
const left = 32, top = 6, step = 15, height = 48;

const y = (share) => top + height * Math.min(1, -Math.log10(Math.min(1, share)) / decades);

// A run can begin at the start of the window and after each success. The floor
// p allows (1-p)^k of those chances to bring k or more losses.
function tail(link) {
  const chances = Math.min(link.attempts, link.attempts - link.losses + 1);
  return Array.from({ length: bars }, (_, i) => {
    const runs = (link.bursts ?? []).slice(i).reduce((sum, n) => sum + n, 0);
    return { k: i + 1, x: left + step * (i + 0.5), runs, seen: runs && runs / chances, allowed: (1 - link.declared_min_quality) ** (i + 1) };
  });
}

function chart(link) {
  const points = tail(link);
  const label = `Longest run of losses: ${link.longest_burst}`;
  return svg("svg", { viewBox: `0 0 ${left + step * bars} ${top + height + 13}`, role: "img", "aria-label": label },
    [[1, "100%"], [0.01, "1%"], [0.0001, ".01%"]].map(([share, text]) => [
      svg("path", { class: "rule", d: `M${left} ${y(share)}h${step * bars}` }),
      svg("text", { class: "tick", x: left - 3, y: y(share) + 3, "text-anchor": "end" }, text)]),
    points.map((p) => [
      p.runs && svg("rect", { class: p.seen > p.allowed ? "run over" : "run", x: p.x - 5, y: y(p.seen), width: 10, height: top + height - y(p.seen) },
        svg("title", {}, `Runs of ${p.k} or more: ${p.runs}, or ${percent(p.seen)}. The floor allows ${percent(p.allowed)}.`)),
      svg("text", { class: "tick", x: p.x, y: top + height + 11, "text-anchor": "middle" }, `${p.k}`)]),
    svg("polyline", { class: "allowed", points: points.map((p) => `${p.x},${y(p.allowed)}`).join(" ") }));
}

function card(link) {
  const level = health(link);
  const lowered = link.min_quality < link.declared_min_quality ? `, lowered to ${percent(link.min_quality, 0)}` : "";
  return html("figure", {},
    html("figcaption", {}, html("b", {}, `${link.a} – ${link.b}`), badge(level, healthWords[level])),
    chart(link),
    html("small", {}, `${link.attempts ? `${percent(link.pdr, 0)} ok of ${link.attempts}` : "No tries"} · floor ${percent(link.declared_min_quality, 0)}${lowered}`));
}

// A card has some forty elements and is drawn every second, so a large mesh shows only its worst links.
const mostCards = 120;

export function showLinks(links) {
  const rank = (link) => ({ bad: 2, near: 1 })[health(link)] ?? 0;
  const sorted = (links ?? []).toSorted((a, b) => rank(b) - rank(a) || b.longest_burst - a.longest_burst);
  const hidden = sorted.length - mostCards;
  show("links", sorted.length ? sorted.slice(0, mostCards).map(card) : note("No link has been used yet."),
    hidden > 0 && note(`The worst ${mostCards} of ${sorted.length} links are shown. “recorp ctl links” lists all.`));
}

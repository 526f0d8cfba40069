import { call, Lane } from "./api.js";
import { byId, html, showView } from "./dom.js";
import { draw, idOf } from "./drawing.js";

/** @typedef {import("./api.js").Node} Node */
/** @typedef {Node & {attributes: string[][], links: {edge: Node, to: Node, backward: boolean}[], hidden: number}} Card */

const lane = new Lane(byId("browse-error"));
/** @type {Node[][]} */
let states = [[]];
let now = 0;

const walks = () => ({ language: "gram", text: byId("tour-text").value });

/**
 * Asks for a set of open nodes, and makes it a new state unless it is one of the history.
 * @param {object} request
 * @param {number} [place] in the history
 */
function go(request, place) {
  return lane.run(async (signal) => {
    const reply = await (await call("navigate", { ...request, tour: byId("tour").checked ? walks() : null }, signal)).json();
    if (place === undefined) states = [...states.slice(0, now + 1), reply.open];
    now = place ?? now + 1;
    const [count, cards] = [reply.open.length + reply.left, reply.cards.length];
    byId("open-count").textContent = `${count.toLocaleString("en")} open${cards < count ? `, the first ${cards} shown` : ""}${reply.left > 0 ? `; the last ${reply.left} will not be kept` : ""}`;
    byId("cards").replaceChildren(...reply.cards.map(cardOf));
    byId("back").disabled = now === 0;
    byId("forward").disabled = now === states.length - 1;
  });
}

/** @param {Node[]} open */
export function openNodes(open) {
  showView("browse");
  return go({ open });
}

/** @param {Card} card */
function cardOf(card) {
  /** @param {Node[]} opened */
  const replace = async (opened) => {
    await go({ open: [...opened, ...states[now].filter((n) => ![card, ...opened].some((other) => idOf(other) === idOf(n)))] });
    byId("cards").querySelector("button")?.focus();
  };
  const links = card.links.map(({ edge, to, backward }) => html("button", { click: () => replace([to]) },
    html("span", { class: "quiet" }, `${backward ? "←" : "→"} ${edge.type}${edge.label === edge.type ? "" : ` ${edge.label}`} `), to.label ?? to.key));
  return html("article", { class: "panel" },
    html("div", { class: "bar" }, html("h3", {}, card.label ?? card.key), html("span", { class: "quiet" }, card.type),
      html("button", { "aria-label": `Close ${card.label}`, click: () => replace([]) }, "×")),
    html("dl", {}, ...card.attributes.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)])),
    html("div", { class: "links quiet" }, ...links, card.hidden > 0 ? `and ${card.hidden} more` : links.length > 0 ? "" : "No links"));
}

/** @param {import("./api.js").Schema} schema */
export function setUpBrowse({ types }) {
  /** @param {string} name */
  const nodeOf = (name) => ({ type: name, key: "", label: name });
  const nodes = types.filter((t) => !t.from);
  const arrows = [...types.filter((t) => t.from), ...nodes.flatMap((t) => (t.parents ?? []).map((to) => ({ name: "isa", from: t.name, to, derived: false })))];
  const edges = arrows.map((t, i) => ({ type: t.name, key: String(i), label: t.name, from: nodeOf(t.from ?? ""), to: nodeOf(t.to ?? ""), derived: t.derived }));
  byId("map").append(nodes.length > 0 ? draw(nodes.map((t) => nodeOf(t.name)), edges, ({ type }) => go({ open: states[now], type })).picture : "This folder has no graph.yaml; `gramlog init` guesses one.");
  if (edges.length > 0) byId("tour-text").value = `select * from ${edges[0].from.type} ${edges[0].type} ${edges[0].to.type}`;
  byId("step").onclick = () => go({ open: states[now], step: walks() });
  byId("tour").onchange = () => go({ open: states[now] }, now);
  byId("back").onclick = () => go({ open: states[now - 1] }, now - 1);
  byId("forward").onclick = () => go({ open: states[now + 1] }, now + 1);
  byId("close-all").onclick = () => go({ open: [] });
  go({ open: [] }, 0);
}

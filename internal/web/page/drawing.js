import { svg } from "./dom.js";

/** @typedef {import("./api.js").Node} Node */
/** @typedef {import("./api.js").Edge} Edge */
/** @typedef {{x: number, y: number}} Point */

const colours = ["#3b7dd8", "#e8833a", "#2fa37a", "#c750a0", "#8a6fd1", "#c9a227", "#d9534f", "#4aa8c0"];
const edgeLength = 105;

/** @param {Node} element */
export const idOf = (element) => JSON.stringify([element.type, element.key]);

/**
 * Places nodes so that their distances approach those in the graph, by stress majorisation.
 * It starts from a spiral, so a graph always gets the same picture.
 * @param {number} n
 * @param {number[][]} pairs
 * @returns {Point[]}
 */
function layOut(n, pairs) {
  const points = Array.from({ length: n }, (_, i) => ({ x: Math.sqrt(i) * Math.cos(i * 2.4), y: Math.sqrt(i) * Math.sin(i * 2.4) }));
  const far = points.map((_, i) => points.map((_, j) => (i === j ? 0 : Infinity)));
  for (const [a, b] of pairs) if (a !== b) far[a][b] = far[b][a] = 1;
  for (let k = 0; k < n; k++) for (const from of far) for (let j = 0; j < n; j++) from[j] = Math.min(from[j], from[k] + far[k][j]);
  const apart = 1 + Math.sqrt(n) / 2.5;
  for (let round = 0; round < 200; round++) {
    points.forEach((p, i) => {
      let x = 0, y = 0, total = 0;
      points.forEach((q, j) => {
        if (i === j) return;
        const wanted = far[i][j] === Infinity ? apart : far[i][j];
        const weight = (far[i][j] === Infinity ? 0.2 : 1) / wanted ** 2;
        const stretch = wanted / (Math.hypot(p.x - q.x, p.y - q.y) || 1);
        x += weight * (q.x + (p.x - q.x) * stretch);
        y += weight * (q.y + (p.y - q.y) * stretch);
        total += weight;
      });
      if (total > 0) Object.assign(p, { x: x / total, y: y / total });
    });
  }
  // Panels are wider than high, so the picture's long axis is turned to lie flat.
  /** @param {(p: Point) => number} f */
  const mean = (f) => points.reduce((sum, p) => sum + f(p), 0) / n;
  const [cx, cy] = [mean((p) => p.x), mean((p) => p.y)];
  const angle = Math.atan2(2 * mean((p) => (p.x - cx) * (p.y - cy)), mean((p) => (p.x - cx) ** 2 - (p.y - cy) ** 2)) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return points.map((p) => ({ x: (p.x * cos + p.y * sin) * edgeLength, y: (p.y * cos - p.x * sin) * edgeLength * 1.2 }));
}

/**
 * Returns an edge's curve and the place of its label. Parallel edges bend by their rank.
 * @param {Point} a
 * @param {Point} b
 * @param {number} rank
 */
function curve(a, b, rank) {
  if (a === b) {
    const r = 44 + 18 * rank;
    return { d: `M${a.x - 7} ${a.y - 7}C${a.x - r} ${a.y - r} ${a.x + r} ${a.y - r} ${a.x + 8} ${a.y - 8}`, x: a.x, y: a.y - r * 0.85 };
  }
  const length = Math.hypot(b.x - a.x, b.y - a.y) || 1;
  const [dx, dy, bend] = [(b.x - a.x) / length, (b.y - a.y) / length, 12 + 22 * rank];
  const [x, y] = [(a.x + b.x) / 2, (a.y + b.y) / 2];
  return { d: `M${a.x} ${a.y}Q${x - dy * bend} ${y + dx * bend} ${b.x - dx * 11} ${b.y - dy * 11}`, x: x - dy * bend * 0.6, y: y + dx * bend * 0.6 + 3 };
}

/**
 * Draws a graph. `light` then picks out some of its elements.
 * @param {Node[]} allNodes which may repeat, as may the edges
 * @param {Edge[]} allEdges
 * @param {(node: Node) => void} choose
 */
export function draw(allNodes, allEdges, choose) {
  const nodes = [...new Map(allNodes.map((n) => [idOf(n), n])).values()];
  const edges = [...new Map(allEdges.map((e) => [idOf(e), e])).values()];
  const places = new Map(nodes.map((n, i) => [idOf(n), i]));
  const pairs = edges.map((e) => [e.from, e.to].map((end) => places.get(idOf(end)) ?? 0));
  const points = layOut(nodes.length, pairs);
  const types = [...new Set(nodes.map((n) => n.type))];
  const marker = `arrow-${Math.random().toString(36).slice(2)}`;
  /** @type {Map<string, Element>} */
  const shapes = new Map();
  /** @type {Map<string, number>} */
  const ranks = new Map();
  edges.forEach((e, i) => {
    const rank = ranks.get(String(pairs[i])) ?? 0;
    ranks.set(String(pairs[i]), rank + 1);
    const { d, x, y } = curve(points[pairs[i][0]], points[pairs[i][1]], rank);
    shapes.set(idOf(e), svg("g", { class: e.derived ? "edge derived" : "edge" },
      svg("path", { d, "marker-end": `url(#${marker})` }), svg("text", { x, y }, (e.label ?? "").slice(0, 20))));
  });
  nodes.forEach((n, i) => {
    const [{ x, y }, label, click] = [points[i], n.label ?? n.key, () => choose(n)];
    shapes.set(idOf(n), svg("g", { class: "node", tabindex: 0, role: "button", "aria-label": label, click, keydown: (event) => event.key === "Enter" && click() },
      svg("title", {}, `${n.type}: ${label}`), svg("circle", { cx: x, cy: y, r: 9, fill: colours[types.indexOf(n.type) % colours.length] }),
      svg("text", { x, y: y + 24 }, label.length > 26 ? `${label.slice(0, 25)}…` : label)));
  });
  const [xs, ys] = [points.map((p) => p.x), points.map((p) => p.y)];
  const [width, height] = [Math.max(520, Math.max(...xs) - Math.min(...xs) + 160), Math.max(220, Math.max(...ys) - Math.min(...ys) + 110)];
  const box = [(Math.max(...xs) + Math.min(...xs) - width) / 2, (Math.max(...ys) + Math.min(...ys) - height) / 2, width, height];
  const head = svg("marker", { id: marker, viewBox: "0 0 8 8", refX: 7, refY: 4, markerWidth: 8, markerHeight: 8, markerUnits: "userSpaceOnUse", orient: "auto" }, svg("path", { d: "M0 0 8 4 0 8z" }));
  const picture = svg("svg", { class: "graph", viewBox: box.join(" ") }, head, ...shapes.values());
  /** @param {Node[]} elements */
  const light = (elements) => {
    const lit = new Set(elements.map(idOf));
    picture.classList.add("choosing");
    shapes.forEach((shape, id) => shape.classList.toggle("lit", lit.has(id)));
  };
  return { picture, light };
}

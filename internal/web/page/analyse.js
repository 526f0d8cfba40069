import { call, Lane } from "./api.js";
import { byId, html, tableOf } from "./dom.js";
import { edit } from "./query.js";

/** @typedef {{text: string, type: "number" | "text" | "other"}} Path */
/** @typedef {{key: string, id: string, paths: Path[][]}} Proposal */
/** @typedef {{node: string, role: string, path: number, relation: string, value: string}} Choice */

const lane = new Lane(byId("analyse-error"));
const operations = { number: ["sum", "avg", "median", "min", "max", "count", "count_distinct"], text: ["count_distinct", "count", "min", "max"], other: ["count", "count_distinct"] };

/** @type {Choice[]} */
let choices = [];
/** @type {Proposal[]} */
let proposals = [];
let key = 0;

const declarations = () => (byId("declarations").value ? `import ${JSON.stringify(byId("declarations").value)};\n` : "");

/**
 * @param {string} label
 * @param {string[]} options
 * @param {number} chosen
 * @param {(index: number) => void} change
 */
function menu(label, options, chosen, change) {
  const select = html("select", { "aria-label": label, change: () => change(select.selectedIndex) }, ...options.map((text) => html("option", {}, text)));
  select.selectedIndex = chosen;
  return select;
}

/** @param {string} node */
function toggle(node) {
  const others = choices.filter((c) => c.node !== node);
  choices = others.length < choices.length ? others : [...others, { node, role: "", path: 0, relation: "=", value: "" }];
  return propose(node);
}

/** @param {string} [focused] the node whose button keeps the focus */
export async function propose(focused) {
  const error = await lane.run(async (signal) => {
    const reply = await (await call("context", { declarations: declarations(), nodes: choices.map((c) => c.node) }, signal)).json();
    /** @type {string[]} */
    const nodes = reply.nodes ?? [];
    const buttons = nodes.map((node) => html("button", { "aria-pressed": String(choices.some((c) => c.node === node)), "data-node": node, click: () => toggle(node) }, node));
    byId("nodes").replaceChildren(...buttons);
    buttons[nodes.indexOf(focused ?? "")]?.focus();
    [proposals, key] = [reply.proposals, 0];
  });
  if (!error) showChoices();
}

function showChoices() {
  const proposal = proposals[key];
  if (!proposal) {
    byId("proposals").replaceChildren(html("p", { class: "quiet" }, choices.length > 0 ? "No key determines all of these." : "Each chosen node can group, be measured, or restrict."));
    return ask();
  }
  const roles = ["group by", "measure", "only restrict"];
  const relations = ["=", "!=", "<", "<=", ">", ">="];
  byId("proposals").replaceChildren(
    menu("Key", proposals.map((p) => `one row for each ${p.key}`), key, (i) => { key = i; showChoices(); }),
    ...choices.map((c, i) => {
      const paths = proposal.paths[i];
      c.path = Math.min(c.path, paths.length - 1);
      c.role ||= i > 0 && paths[0].type === "number" && !choices.some((other) => other.role === "measure") ? "measure" : "group by";
      const value = html("input", { "aria-label": `Value of ${c.node}`, placeholder: "any value", value: c.value, change: () => { c.value = value.value; ask(); } });
      const measure = (/** @type {number} */ r) => {
        for (const other of choices) if (roles[r] === "measure" && other.role === "measure") other.role = "group by";
        c.role = roles[r];
        showChoices();
      };
      return html("div", { class: "choice" }, html("strong", {}, c.node), menu(`Role of ${c.node}`, roles, roles.indexOf(c.role), measure),
        menu(`Path to ${c.node}`, paths.map((p) => p.text), c.path, (p) => { c.path = p; ask(); }),
        menu(`Test of ${c.node}`, relations, relations.indexOf(c.relation), (r) => { c.relation = relations[r]; ask(); }), value);
    }));
  return ask();
}

/** @param {Proposal} proposal */
function queryOf(proposal) {
  const parts = choices.map((c, i) => ({ ...c, ...proposal.paths[i][c.path] }));
  const measure = parts.find((p) => p.role === "measure") ?? { text: `id(${proposal.id})`, type: /** @type {const} */ ("other") };
  const fitting = operations[measure.type];
  if (byId("operation").textContent !== fitting.join("")) byId("operation").replaceChildren(...fitting.map((name) => html("option", {}, name)));
  const groups = parts.filter((p) => p.role === "group by").map((p) => p.text);
  const tests = parts.filter((p) => p.value !== "").map((p) => `${p.text} ${p.relation} ${p.type === "number" && Number.isFinite(Number(p.value)) ? Number(p.value) : JSON.stringify(p.value)}`);
  if (byId("defined").checked) tests.push(...parts.map((p) => `defined(${p.text})`));
  const measured = tests.length > 0 ? `(${measure.text}) / {${tests.join(" and ")}}` : measure.text;
  return `${declarations()}(${groups.join(" & ") || `tau(${proposal.id})`}, ${measured}, ${byId("operation").value});`;
}

function ask() {
  const program = { language: "context", text: proposals[key] ? queryOf(proposals[key]) : "" };
  byId("context-text").textContent = program.text;
  byId("edit").disabled = byId("operation").disabled = program.text === "";
  byId("chart").replaceChildren();
  return lane.run(async (signal) => {
    const chart = byId("chart-kind").value;
    if (program.text === "") return;
    if (chart === "table") {
      const [answer] = (await (await call("query", { ...program, limit: 200 }, signal)).json()).answers.slice(-1);
      byId("chart").replaceChildren(html("div", { class: "scroll" }, tableOf(answer)), `${answer.rows.length} of ${answer.count} rows`);
      return;
    }
    // The server has escaped the texts, and the page's policy would let no script in it run.
    const text = await (await call("download", { ...program, format: "svg", chart }, signal)).text();
    byId("chart").replaceChildren(new DOMParser().parseFromString(text, "image/svg+xml").documentElement);
  });
}

/** @param {import("./api.js").Schema} schema */
export function setUpAnalyse({ types, examples }) {
  // A file that only declares edges is a context.
  const contexts = examples.filter((e) => e.language === "context" && e.text.replace(/#.*/g, "").split(";").every((statement) => /^\s*(edge\s|$)/.test(statement)));
  byId("declarations").append(...contexts.map((e) => html("option", {}, e.name)));
  byId("declarations").hidden = contexts.length === 0;
  if (types.length === 0 && contexts.length > 0) byId("declarations").value = contexts[0].name;
  byId("declarations").onchange = () => { choices = []; propose(); };
  byId("operation").onchange = byId("defined").onchange = byId("chart-kind").onchange = ask;
  byId("edit").onclick = () => edit({ language: "context", text: byId("context-text").textContent ?? "" });
}

import { call, Failure, Lane } from "./api.js";
import { openNodes } from "./browse.js";
import { byId, html, showView, tableOf } from "./dom.js";
import { draw, idOf } from "./drawing.js";

/** @typedef {import("./api.js").Program} Program */

const pageSize = 25;
const mostNodes = 120;
const lane = new Lane(byId("query-error"));
const editor = byId("editor");

/** @type {Program} */
let shown = { language: "gram", text: "" };
let offset = 0;
/** @type {import("./api.js").Answer[]} */
let answers = [];

/** @param {Program} program */
export function edit(program) {
  byId("language").value = program.language;
  editor.value = program.text;
  showView("query");
  return start();
}

function start() {
  shown = { language: byId("language").value, text: editor.value };
  history.replaceState(null, "", `#${new URLSearchParams(shown)}`);
  byId("result").hidden = true;
  byId("answers").replaceChildren();
  return load(0);
}

/** @param {number} from */
async function load(from) {
  byId("cancel").disabled = false;
  /** @type {AbortSignal | undefined} */
  let own;
  const error = await lane.run(async (signal) => {
    own = signal;
    const reply = await (await call("query", { ...shown, offset: from, limit: pageSize }, signal)).json();
    const chosen = byId("answers").value || "0";
    [answers, offset] = [reply.answers, from];
    byId("answers").replaceChildren(...answers.map((_, i) => html("option", { value: i }, `Answer ${i + 1}`)));
    Object.assign(byId("answers"), { value: chosen, hidden: answers.length < 2 });
    byId("class").textContent = reply.class.split("\n")[0].replace("class: ", "");
    byId("rules").textContent = [reply.class, ...reply.notes, reply.rules].join("\n\n");
    showAnswer();
  });
  if (own === lane.controller.signal) byId("cancel").disabled = true;
  if (error instanceof Failure && error.details.file === "query") point(error.details.line ?? 1, error.details.column ?? 1);
}

/**
 * Selects the word at which an error is.
 * @param {number} line
 * @param {number} column in characters
 */
function point(line, column) {
  const lines = editor.value.split("\n");
  const at = [...lines.slice(0, line - 1), [...(lines[line - 1] ?? "")].slice(0, column - 1).join("")].join("\n").length;
  editor.focus();
  editor.setSelectionRange(at, at + (editor.value.slice(at).match(/^[\p{L}\d_]+/u)?.[0].length ?? 1));
}

function showAnswer() {
  const answer = answers[Number(byId("answers").value)] ?? { columns: [], rows: [], count: "0", more: false };
  const total = answer.count === "" ? "too many to count" : BigInt(answer.count).toLocaleString("en");
  byId("count").textContent = answer.rows.length > 0 ? `Rows ${offset + 1}–${offset + answer.rows.length} of ${total}` : "No rows";
  byId("previous").disabled = offset === 0;
  byId("next").disabled = !answer.more;

  const seen = new Set();
  const rows = answer.rows.filter((row) => row.nodes.every((n) => seen.add(idOf(n)).size <= mostNodes));
  const nodes = rows.flatMap((row) => row.nodes);
  const drawing = nodes.length > 0 ? draw(nodes, rows.flatMap((row) => row.edges), (node) => openNodes([node])) : undefined;
  const cut = rows.length < answer.rows.length ? `The drawing has ${rows.length} of these rows. ` : "";
  byId("drawing").hidden = !drawing;
  byId("drawing").replaceChildren(drawing?.picture ?? "", html("p", { class: "quiet" }, `${cut}Choose a row to light it up, or a node to browse from it.`));
  byId("table").replaceChildren(tableOf(answer, (row) => drawing?.light([...row.nodes, ...row.edges])));
  byId("result").hidden = false;
}

/** @param {string} format */
function download(format) {
  return lane.run(async (signal) => {
    const href = URL.createObjectURL(await (await call("download", { ...shown, format }, signal)).blob());
    html("a", { href, download: `answer.${format}` }).click();
    URL.revokeObjectURL(href);
  });
}

/** @param {import("./api.js").Schema} schema */
export function setUpQuery({ examples }) {
  byId("examples").append(...examples.map((example, i) => html("option", { value: i }, example.name)));
  byId("examples").onchange = () => byId("examples").value && edit(examples[Number(byId("examples").value)]);
  byId("run").onclick = start;
  byId("cancel").onclick = () => lane.cancel();
  byId("previous").onclick = () => load(offset - pageSize);
  byId("next").onclick = () => load(offset + pageSize);
  byId("answers").onchange = () => load(0);
  editor.onkeydown = (event) => {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) start();
    if (event.key === "Escape") lane.cancel();
  };
  for (const button of document.querySelectorAll("[data-format]")) {
    button.addEventListener("click", () => download(button.getAttribute("data-format") ?? ""));
  }
  const restore = () => {
    const link = new URLSearchParams(location.hash.slice(1));
    if (link.has("text")) edit({ language: link.get("language") ?? "gram", text: link.get("text") ?? "" });
  };
  const first = examples.find((example) => example.language === "gram") ?? examples[0];
  if (first) [byId("language").value, editor.value] = [first.language, first.text];
  addEventListener("hashchange", restore);
  restore();
}

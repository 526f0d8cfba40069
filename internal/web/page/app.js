import { propose, setUpAnalyse } from "./analyse.js";
import { call, Lane } from "./api.js";
import { setUpBrowse } from "./browse.js";
import { byId, showView } from "./dom.js";
import { setUpQuery } from "./query.js";

new Lane(byId("query-error")).run(async () => {
  const schema = await (await call("schema")).json();
  setUpBrowse(schema);
  setUpAnalyse(schema);
  setUpQuery(schema);
  for (const tab of document.querySelectorAll("nav button")) {
    tab.addEventListener("click", () => showView(tab.getAttribute("data-view") ?? ""));
  }
  // The context needs the types of all columns, so it waits until it is wanted.
  byId("tab-analyse").addEventListener("click", () => propose(), { once: true });
  document.body.dataset.ready = "";
});

// Texts reach the page only as text nodes and attribute values, never as markup.

/** @typedef {Record<string, string | number | ((event: any) => void)>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes a function listens to the event of that name
 * @param {(Element | string)[]} children
 */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, String(value));
  }
  element.append(...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Attributes} attributes
 * @param {...(Element | string)} children
 */
export const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {...(Element | string)} children
 */
export const svg = (tag, attributes, ...children) => filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/**
 * Finds an element of the page, typed as a form control since many are.
 * @param {string} id
 */
export const byId = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @param {string} name */
export function showView(name) {
  for (const tab of document.querySelectorAll("nav button")) {
    const own = tab.getAttribute("data-view");
    tab.setAttribute("aria-pressed", String(own === name));
    byId(`view-${own}`).hidden = own !== name;
  }
}

/**
 * @param {import("./api.js").Answer} answer
 * @param {(row: import("./api.js").Row) => void} [choose]
 */
export function tableOf(answer, choose) {
  /** @param {KeyboardEvent} event */
  const keydown = (event) => {
    const row = /** @type {Element} */ (event.target);
    const next = { ArrowDown: row.nextElementSibling, ArrowUp: row.previousElementSibling }[event.key];
    if (next instanceof HTMLElement) {
      event.preventDefault();
      next.focus();
    }
  };
  const rows = answer.rows.map((row, i) => {
    const focus = () => {
      rows.forEach((other, j) => other.classList.toggle("chosen", i === j));
      choose?.(row);
    };
    return html("tr", { tabindex: i === 0 ? 0 : -1, focus, click: focus, keydown }, ...row.cells.map((cell) => html("td", {}, cell)));
  });
  return html("table", {}, html("thead", {}, html("tr", {}, ...answer.columns.map((name) => html("th", {}, name)))), html("tbody", {}, ...rows));
}

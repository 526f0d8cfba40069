/** @typedef {{type: string, key: string, label?: string}} Node */
/** @typedef {Node & {from: Node, to: Node, derived?: boolean}} Edge */
/** @typedef {{cells: string[], nodes: Node[], edges: Edge[]}} Row */
/** @typedef {{columns: string[], rows: Row[], count: string, more: boolean}} Answer */
/** @typedef {{language: string, text: string}} Program */
/** @typedef {{name: string, from?: string, to?: string, parents?: string[], attributes?: string[], derived: boolean}} Type */
/** @typedef {{types: Type[], examples: (Program & {name: string})[]}} Schema */

/** A refusal by the server. */
export class Failure extends Error {
  /** @param {{text: string, file?: string, line?: number, column?: number}} details */
  constructor(details) {
    super(details.text);
    this.details = details;
  }
}

/**
 * @param {string} route
 * @param {object} [body]
 * @param {AbortSignal} [signal]
 * @returns {Promise<Response>}
 */
export async function call(route, body, signal) {
  const response = await fetch(`api/v1/${route}`, body ? { method: "POST", body: JSON.stringify(body), signal } : { signal });
  if (response.ok) return response;
  const text = await response.text();
  throw new Failure(text.startsWith("{") ? JSON.parse(text).error : { text });
}

/** A lane runs one task at a time: a new one cancels the last. Errors go into a box. */
export class Lane {
  /** @param {HTMLElement} box */
  constructor(box) {
    this.box = box;
    this.controller = new AbortController();
  }

  cancel() {
    this.controller.abort();
  }

  /**
   * @param {(signal: AbortSignal) => Promise<void>} task
   * @returns {Promise<unknown>} the error, if there was one
   */
  async run(task) {
    this.cancel();
    const { signal } = (this.controller = new AbortController());
    this.box.hidden = true;
    try {
      return await task(signal);
    } catch (error) {
      this.box.hidden = signal.aborted;
      this.box.textContent = error instanceof Error ? error.message : String(error);
      return error;
    }
  }
}

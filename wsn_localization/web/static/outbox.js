// Marks that the server has not yet confirmed. They wait in the browser's storage, so neither a
// phone that sleeps, a reload, nor a server that is killed loses one. Sending twice does no harm.

import { ask, Refusal } from "./server.js";

const RETRY_MS = 1000;

export class Outbox {
  #isSending = false;

  // `onChange({marks, refusal})` is called whenever a request has joined or been answered.
  constructor(walk, onChange) {
    this.key = `wsn-loc ${walk}`;
    this.onChange = onChange;
    this.requests = JSON.parse(this.#storage((storage) => storage.getItem(this.key)) ?? "[]");
    setInterval(() => this.#send(), RETRY_MS);
  }

  add(action, mark) {
    this.requests.push({ action, mark });
    this.#keep();
    this.#send();
  }

  // The marks as they will be once the server has taken every request.
  applied(marks) {
    for (const { action, mark } of this.requests) {
      marks = marks.filter(({ t }) => t !== mark.t);
      if (action === "mark") marks.push({ ...mark, isWaiting: true });
    }
    return marks;
  }

  async #send() {
    if (this.#isSending) return;
    this.#isSending = true;
    while (this.requests.length) {
      const { action, mark } = this.requests[0];
      try {
        const { marks } = await ask(action, mark);
        this.requests.shift();
        this.#keep({ marks });
      } catch (error) {
        // Only a request that is wrong in itself is given up.
        if (error.status === 400) this.requests.shift();
        if (error instanceof Refusal) this.#keep({ refusal: error.message });
        if (error.status !== 400) break;
      }
    }
    this.#isSending = false;
  }

  #keep(news = {}) {
    this.#storage((storage) => storage.setItem(this.key, JSON.stringify(this.requests)));
    this.onChange(news);
  }

  #storage(use) {
    try {
      return use(localStorage);
    } catch {
      return null; // the browser forbids storage, so requests wait in memory alone
    }
  }
}

// What is being drawn: the content of each file, its history for undo, and saving.

import { ask } from "./server.js";

const UNDO_STEPS = 200;
const PATIENCE_MS = 60000;

export class Drawing {
  // `content` has `rooms`, `anchors`, and for each picture `scaleN`: the metres that a pixel covers.
  constructor(files) {
    this.#open(files);
  }

  get canUndo() {
    return this.history.length > 0;
  }

  get unsaved() {
    return Object.keys(this.files).filter((key) => JSON.stringify(this.content[key]) !== this.saved[key]);
  }

  // Makes what has changed in `content` since the last call one step of undo.
  commit() {
    const now = JSON.stringify(this.content);
    if (now === this.committed) return;
    this.history = [...this.history.slice(1 - UNDO_STEPS), this.committed];
    this.committed = now;
  }

  undo() {
    this.commit();
    this.committed = this.history.pop() ?? this.committed;
    this.content = JSON.parse(this.committed);
  }

  // Gives the names of the files that were written and, if the rooms were, which of them overlap.
  async save() {
    const request = {};
    for (const key of this.unsaved.filter((key) => this.content[key] !== null)) {
      const { opened, seen } = this.files[key];
      request[key] = { opened, seen, content: structuredClone(this.content[key]) };
    }
    const { seen, failure, overlaps } = await ask("save", request, PATIENCE_MS);
    for (const key of Object.keys(seen)) {
      this.files[key].seen = seen[key];
      this.saved[key] = JSON.stringify(request[key].content);
    }
    if (failure) throw new Error(failure);
    return { files: Object.keys(seen).map((key) => this.files[key].file), overlaps };
  }

  // After a conflict. A file that has not changed keeps all its edits, and one that has keeps the
  // rooms or anchors that were added to it here.
  async reload() {
    const { files } = await ask("site", undefined, PATIENCE_MS);
    const before = { files: this.files, content: this.content, saved: this.saved };
    this.#open(files);
    for (const [key, file] of Object.entries(files)) {
      const mine = before.content[key];
      const { opened, seen } = before.files[key];
      if (file.seen === seen && file.stillOpen.includes(opened)) {
        file.opened = opened;
        this.saved[key] = before.saved[key];
        this.content[key] = mine;
      } else if (Array.isArray(mine)) {
        const names = new Set([...file.content, ...JSON.parse(before.saved[key])].map((item) => item.name));
        this.content[key].push(...mine.filter((item) => item.id === null && !names.has(item.name)));
      }
    }
    this.commit();
  }

  #open(files) {
    const each = (of) => Object.fromEntries(Object.entries(files).map(([key, file]) => [key, of(file.content)]));
    this.files = files;
    this.content = each(structuredClone);
    this.saved = each(JSON.stringify);
    this.committed = JSON.stringify(this.content);
    this.history = [];
  }
}

// Talks to the server, and finds it again when it or the network has been away.

import { byId, setText } from "./dom.js";

const RETRY_MS = 1000;
const PATIENCE_MS = 8000;

export class Refusal extends Error {
  constructor(status, text) {
    super(text);
    this.status = status;
  }
}

// A GET, or with a body a POST. It throws a Refusal if the server answers with one.
export async function ask(name, body, patience = PATIENCE_MS) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`/api/${name}`, { ...(body && post), signal: AbortSignal.timeout(patience) });
  if (!response.ok) throw new Refusal(response.status, await response.text());
  return response.json();
}

export async function upload(name, body, patience) {
  const headers = { "Content-Type": "application/octet-stream" };
  const response = await fetch(`/upload/${name}`, { method: "POST", headers, body, signal: AbortSignal.timeout(patience) });
  if (!response.ok) throw new Refusal(response.status, await response.text());
}

export const causeOf = (error) => (error instanceof TypeError ? "the server does not answer" : error.message);

// `takes(frame)` sees each frame first, and may keep it from the page's use.
export const listeners = { takes: () => true };

export function showConnection(text, isOffline) {
  setText(byId("connection"), text);
  document.body.classList.toggle("offline", isOffline);
}

const pause = () => new Promise((resume) => setTimeout(resume, RETRY_MS));

export async function describedSite() {
  for (;;) {
    try {
      return await ask("site", undefined, 10 * PATIENCE_MS);
    } catch (error) {
      showConnection(error instanceof Refusal ? error.message : "Reconnecting…", true);
      await pause();
    }
  }
}

// Calls `onFrame(frame, delay)` for ever. `delay` is the seconds since the frame was asked for.
export async function follow(site, onFrame) {
  for (;;) {
    await readFrames(onFrame);
    showConnection("Reconnecting…", true);
    await pause();
    // The server may have come back with another site, or for another use. A set-up's frames say so.
    const now = await describedSite();
    if (!(now.setup && site.setup) && JSON.stringify(now) !== JSON.stringify(site)) return location.reload();
  }
}

// Asks for a frame only when the last has been drawn: a slow or hidden page gets fewer of them.
function readFrames(onFrame) {
  return new Promise((ended) => {
    const socket = new WebSocket(`ws://${location.host}/api/live`);
    const end = () => {
      clearTimeout(watchdog);
      socket.onopen = socket.onmessage = socket.onclose = null;
      socket.close();
      ended();
    };
    let watchdog = setTimeout(end, PATIENCE_MS);
    let asked;
    const askForNext = () => {
      if (socket.readyState !== WebSocket.OPEN) return;
      clearTimeout(watchdog);
      watchdog = setTimeout(end, PATIENCE_MS);
      asked = Date.now();
      socket.send("next");
    };
    socket.onopen = askForNext;
    socket.onclose = end;
    socket.onmessage = ({ data }) => {
      clearTimeout(watchdog);
      requestAnimationFrame(askForNext);
      showConnection(document.body.classList.contains("guided") ? "Connected" : "Live", false);
      const frame = JSON.parse(data);
      if (listeners.takes(frame)) onFrame(frame, (Date.now() - asked) / 1000);
    };
  });
}

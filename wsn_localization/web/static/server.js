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
    // The server may have come back with another site, or for another use.
    if (JSON.stringify(await describedSite()) !== JSON.stringify(site)) return location.reload();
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
      showConnection("Live", false);
      onFrame(JSON.parse(data), (Date.now() - asked) / 1000);
    };
  });
}

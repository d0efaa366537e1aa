// Small helpers for the panel. Names reach the page only through textContent, so they stay text.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function say(text, isBad = false) {
  setText(byId("message"), text);
  byId("message").classList.toggle("bad", isBad);
}

// Shows rows of {name, note, colour, warned, pressed, onClick}. It reuses the elements, since a
// button that is replaced under a finger loses its click.
export function showRows(list, rows) {
  while (list.children.length > rows.length) list.lastChild.remove();
  rows.forEach((row, index) => {
    const parts = () => ["dot", "name", "note"].map((className) => element("span", { className }));
    const line =
      list.children[index] ?? list.appendChild(element(row.onClick ? "button" : "div", {}, ...parts()));
    const [dot, name, note] = line.children;
    dot.hidden = !row.colour;
    dot.style.background = row.colour ?? "";
    setText(name, row.name);
    setText(note, row.note ?? "");
    line.classList.toggle("warned", Boolean(row.warned));
    if (row.onClick) {
      line.setAttribute("aria-pressed", Boolean(row.pressed));
      line.onclick = row.onClick;
    }
  });
}

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const copyOf = (template) => byId(template).content.cloneNode(true);

export function showNotices(list, notices) {
  if (list.textContent !== notices.join("")) list.replaceChildren(...notices.map((text) => element("li", {}, text)));
}

const TOLD_FOR_MS = 6000;
let untelling;

// A short note over the page, for what has no place of its own.
export function tell(text) {
  setText(byId("told"), text);
  clearTimeout(untelling);
  untelling = setTimeout(() => setText(byId("told"), ""), TOLD_FOR_MS);
}

// An empty reason enables the button. It still takes a press, which tells the reason, since a phone
// shows no tooltip.
export function disable(button, reason) {
  button.setAttribute("aria-disabled", Boolean(reason));
  button.title = reason || "";
}

document.addEventListener("click", (event) => {
  const button = event.target.closest?.('[aria-disabled="true"]');
  if (!button) return;
  event.stopPropagation();
  event.preventDefault();
  tell(button.title);
}, { capture: true });

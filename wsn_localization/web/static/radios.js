// Radios: the tags and the anchors that are heard, and which tags to carry and to follow.

import { byId, element, setText, showRows } from "./dom.js";
import { follow } from "./server.js";

const SILENT_AFTER = 30; // seconds
const WAITING = {
  broker: "Nothing is heard yet. Are the receivers on this broker, and is a tag near one?",
  topics: "Nothing is heard yet on the topics rssi and ranges. Start a radio's node.",
  simulation: "Nothing is heard yet.",
};

const titleOf = (tag) => tag || "robot";
const ago = (age) => (age < 2 ? "now" : age < 120 ? `${age} s ago` : `${Math.round(age / 60)} min ago`);

export function startRadios(view, site, guide) {
  const { namesTags, source } = site.setup;
  let shownCards = null;

  // The first tag that is picked is the one to carry.
  function pick(tag) {
    const { carried } = guide.choices;
    if (!namesTags || !tag) return guide.choose({ carried: tag });
    const followed = new Map(Object.entries(guide.choices.followed));
    if (!followed.delete(tag)) followed.set(tag, tag);
    const stays = carried === "" || followed.has(carried);
    guide.choose({ followed: Object.fromEntries(followed), carried: stays ? carried : ([...followed.keys()][0] ?? null) });
  }

  function cardOf(tag, name) {
    const input = element("input", { value: name, maxLength: 256, autocapitalize: "off" });
    input.onchange = () => {
      const saved = guide.choose({ followed: { ...guide.choices.followed, [tag]: input.value.trim() || tag } });
      guide.keep = async () => {
        guide.keep = async () => {};
        if (!(await saved)) throw new Error(`The name of ${tag} was not saved.`);
      };
    };
    const carry = element("button", { onclick: () => guide.choose({ carried: tag }) }, "I carry it");
    carry.dataset.tag = tag;
    return element("div", { className: "card" }, element("label", {}, `Name of ${tag}`, input), carry);
  }

  function take(frame) {
    const { carried, followed, profile } = guide.choices;
    const row = ({ level, age }, at = "") => ({ note: `${level}${at} · ${ago(age)}`, warned: age > SILENT_AFTER });
    showRows(byId("tags"), frame.tags.map((tag) => ({
      ...row(tag, ` at ${tag.other}`),
      name: titleOf(tag.name),
      pressed: tag.name === carried || (namesTags && Object.hasOwn(followed, tag.name)),
      onClick: () => pick(tag.name),
    })));
    showRows(byId("receivers"), frame.anchors.map((anchor) => ({ ...row(anchor), name: anchor.name })));
    setText(byId("waiting"), frame.tags.length ? "" : WAITING[source]);
    // Made anew only when the tags change, so that a name can be typed in peace.
    const cards = namesTags ? Object.entries(followed) : [];
    if (shownCards !== (shownCards = JSON.stringify(cards.map(([tag]) => tag)))) {
      byId("picked").replaceChildren(...cards.map((card) => cardOf(...card)));
    }
    for (const button of byId("picked").querySelectorAll("button")) button.ariaPressed = button.dataset.tag === carried;
    byId("profile").hidden = carried !== "";
    for (const button of byId("profile").children) button.ariaPressed = button.dataset.profile === profile;
  }

  setText(byId("hint"), namesTags
    ? "Tap each tag that is yours. To tell which is which, hold one against a receiver and watch its level rise."
    : "Tap the one that you will carry or drive.");
  for (const button of byId("profile").children) button.onclick = () => guide.choose({ profile: button.dataset.profile });
  follow(site, take);
}

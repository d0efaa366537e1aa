// Asks the server which of the three uses this is, and starts it.

import { byId } from "./dom.js";
import { startDraw } from "./draw.js";
import { PlanView } from "./plan.js";
import { describedSite, showConnection } from "./server.js";
import { startSurvey } from "./survey.js";
import { startWatch } from "./watch.js";

const USES = { watch: ["Watch", startWatch], draw: ["Draw", startDraw], survey: ["Survey", startSurvey] };

const site = await describedSite();
const [title, start] = USES[site.use];
showConnection("", false);
byId("title").textContent = title;
document.title = `${title} · wsn-loc`;
byId("panel").append(byId(site.use).content.cloneNode(true));

export const view = new PlanView(site.plans);
start(view, site);
view.fit();

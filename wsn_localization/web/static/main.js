// Asks the server which use this is, and starts it.

import { byId, copyOf } from "./dom.js";
import { startDraw } from "./draw.js";
import { startFit } from "./fit.js";
import { PlanView } from "./plan.js";
import { startRadios } from "./radios.js";
import { describedSite, showConnection } from "./server.js";
import { guide, startSetup } from "./setup.js";
import { startSurvey } from "./survey.js";
import { startWatch } from "./watch.js";

const USES = {
  watch: ["Watch", startWatch],
  draw: ["Draw", startDraw],
  survey: ["Survey", startSurvey],
  radios: ["Radios", startRadios],
  fit: ["Fit", startFit],
};

const site = await describedSite();
const [title, start] = USES[site.use];
showConnection("", false);
byId("title").textContent = title;
document.title = `${title} · wsn-loc`;
byId("panel").append(copyOf(site.use));
if (site.setup) startSetup(site);

export const view = new PlanView(site.plans);
start(view, site, site.setup && guide);
view.fit();

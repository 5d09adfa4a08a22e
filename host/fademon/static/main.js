// Starts the dashboard, and shows the page that the address names.
import { addressOf, currentPage, parameters } from "./address.js";
import { startDemoBar } from "./demo-bar.js";
import { h, update } from "./dom.js";
import { showFrame, startFrame } from "./frame.js";
import { alarmsPage } from "./pages/alarms.js";
import { healthPage } from "./pages/health.js";
import { historyPage } from "./pages/history.js";
import { linkPage } from "./pages/link.js";
import { overviewPage } from "./pages/overview.js";
import { runsPage } from "./pages/runs.js";
import { linkNamed, startStatus, status, watchStatus } from "./status.js";
import { emptyState, noLinks } from "./widgets.js";

// `make(signal, linkName)` gives a page's elements. The signal fires when the user leaves it.
const PAGES = new Map([
  ["overview", { title: "Overview", make: overviewPage }],
  ["link", { title: "Link", make: linkPage, needsLink: true }],
  ["history", { title: "History", make: historyPage, needsLink: true }],
  ["runs", { title: "Runs", make: runsPage }],
  ["alarms", { title: "Alarms", make: alarmsPage }],
  ["health", { title: "Health", make: healthPage, needsLink: true }],
]);

const main = document.querySelector("main");
const pageName = () => (PAGES.has(currentPage()) ? currentPage() : "overview");
let visit = new AbortController();
let isAwaitingLink = false;
let hasDemoBar = false;

function chosenLink() {
  const asked = parameters().get("link");
  if (asked !== null) return linkNamed(asked);
  return status.links.find((link) => link.state === "live") ?? status.links[0];
}

function openPage() {
  visit.abort();
  visit = new AbortController();
  const page = PAGES.get(pageName());
  const link = chosenLink();
  isAwaitingLink = page.needsLink && !link;
  const content = isAwaitingLink ? missingLink() : page.make(visit.signal, link?.name);
  main.replaceChildren(h("div.stack", content));
  showNavigation();
  showFrame(page.title);
}

function missingLink() {
  if (status.links.length === 0) return noLinks();
  const overview = h("a", { href: "#overview" }, "overview");
  return emptyState("There is no link of that name", h("p", "Choose one from the ", overview, "."));
}

function showNavigation() {
  const entry = ([name, { title }]) =>
    h("a", { href: addressOf(name), "aria-current": name === pageName() && "page" }, title);
  update(document.querySelector("nav"), [...PAGES].map(entry));
}

function onStatus() {
  if (isAwaitingLink && chosenLink()) openPage();
  if (status.is_demo && !hasDemoBar) startDemoBar(document.getElementById("demo"));
  hasDemoBar ||= status.is_demo;
  showFrame(PAGES.get(pageName()).title);
}

startFrame();
await startStatus();
openPage();
watchStatus(onStatus);
addEventListener("addresschange", showNavigation);
addEventListener("hashchange", () => {
  openPage();
  scrollTo(0, 0);
});

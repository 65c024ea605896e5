// Asks the bridge every second, and says so plainly when what is on the page is no longer live.

import { badge, byId, draw, h } from "./dom.js";
import { extras } from "./extras.js";
import { path } from "./path.js";
import { drawPoints } from "./points.js";
import { stability } from "./stability.js";
import { judge, sentCount } from "./verdict.js";
import { duration, since, sum, timeOfDay, toSecond } from "./words.js";

const EVERY_MS = 1000;
const LOST_AFTER_MS = 4000;
/** Points that take longer to come are fetched apart, so that they cannot hold up the verdict. */
const QUICK_MS = 700;
/** A site with more points has them fetched less often too, to spare the bridge and the browser. */
const MOST_LIVE_POINTS = 10_000;
const SNAPSHOT_EVERY_MS = 15_000;

let status = null;
let withPoints = null;
let drawnSnapshot;
let isLarge = false;
let isSlow = true;
let trouble = null;
let heard = moment();

// The steady clock may stop while the computer sleeps, and the wall clock may be set back.
function moment() {
  return { steady: performance.now(), wall: Date.now() };
}
const elapsed = (then) => Math.max(performance.now() - then.steady, Date.now() - then.wall);
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function ask(points, timeoutMs) {
  const options = { cache: "no-store", signal: AbortSignal.timeout(timeoutMs) };
  const response = await fetch(points ? "api/status" : "api/status?points=false", options).catch(() => null);
  if (!response) throw new Error("It does not answer.");
  if (!response.ok) {
    // The bridge explains itself in plain text. A proxy's page of HTML would be noise.
    const isPlain = response.headers.get("content-type")?.startsWith("text/plain");
    const words = isPlain ? (await response.text().catch(() => "")).trim().slice(0, 200) : "";
    throw new Error(`HTTP ${response.status}${words && `: ${words}`}.`);
  }
  return response.json().catch(() => Promise.reject(new Error("Its answer cannot be read.")));
}

function drawHeader({ level, answer, because }, ...clock) {
  byId("verdict").className = level;
  draw(byId("answer"), answer);
  draw(byId("because"), because);
  draw(byId("clock"), clock);
  document.title = `${answer} ${because} · opmeter`;
}

function drawIfLost() {
  if (elapsed(heard) < LOST_AFTER_MS) return false;
  document.body.classList.add("lost");
  const because = `This page has lost the bridge. ${trouble ?? "It does not answer."}`;
  drawHeader({ level: "unknown", answer: "Unknown.", because },
    status && `Not live: all below is from ${toSecond(status.time)} UTC, ${duration(elapsed(heard))} ago`);
  return true;
}

const isSnapshot = () => isLarge || Date.parse(status.time) - Date.parse(withPoints?.time) > LOST_AFTER_MS;

function drawTable() {
  drawPoints(withPoints, isSnapshot());
  drawnSnapshot = isSnapshot() ? withPoints : undefined;
}

const clockWords = (clock) => clock ? `, by a clock that is ${clock.synchronised ? "" : "not "}synchronised` : "";

function drawAll() {
  const started = performance.now();
  const verdict = judge(status);
  draw(byId("findings"), verdict.findings.map(({ level, text }) => h("li", { key: text }, badge(level, text))));
  draw(byId("path"), path(status));
  draw(byId("stability"), stability(status));
  draw(byId("extras"), extras(status, withPoints));
  // A snapshot that is on the page already would cost a pass over all of its points.
  if (!isSnapshot() || withPoints !== drawnSnapshot) drawTable();
  draw(byId("about"),
    `opmeter ${status.version}, running for ${since(status.started, status.time)}. Times are UTC${clockWords(status.host_clock)}.`);
  document.querySelector("main").hidden = false;
  if (!drawIfLost()) {
    document.body.classList.remove("lost");
    drawHeader(verdict, `Live at ${timeOfDay(status.time)} UTC`);
  }
  performance.clearMeasures("draw");
  performance.measure("draw", { start: started });
}

async function refresh() {
  // An answer may be as old as its question.
  const asked = moment();
  const wantsPoints = !isLarge && !isSlow;
  const answer = await ask(wantsPoints, LOST_AFTER_MS / (wantsPoints ? 2 : 1)).finally(() => {
    if (wantsPoints) isSlow = elapsed(asked) > QUICK_MS;
  });
  if (answer.time === status?.time) throw new Error("Its answers are old: check for a cache on the way.");
  isLarge = sum(answer.lists, (list) => Math.max(sentCount(list), sum(list.totals, (total) => total.members))) > MOST_LIVE_POINTS;
  const before = heard;
  [status, heard, trouble] = [answer, asked, null];
  if (wantsPoints) withPoints = answer;
  try {
    drawAll();
  } catch (error) {
    heard = before;
    console.error(error);
    throw new Error("Its answer cannot be drawn: reload the page.");
  }
}

async function followStatus() {
  for (;;) {
    const started = performance.now();
    await refresh().catch((error) => (trouble = error.message));
    await pause(Math.max(EVERY_MS / 4, EVERY_MS - (performance.now() - started)));
  }
}

async function followSnapshots() {
  for (;;) {
    if (!status || !(isLarge || isSlow) || document.hidden) {
      await pause(EVERY_MS / 10);
      continue;
    }
    const asked = moment();
    const snapshot = await ask(true, SNAPSHOT_EVERY_MS).catch(() => null);
    const took = elapsed(asked);
    if (snapshot) {
      [withPoints, isSlow] = [snapshot, took > QUICK_MS];
      drawTable();
    }
    await pause(isLarge && snapshot ? SNAPSHOT_EVERY_MS : Math.max(EVERY_MS / 4, EVERY_MS - took));
  }
}

// The table's headings stop below the verdict, whose height varies.
new ResizeObserver(() => {
  document.documentElement.style.setProperty("--verdict", `${byId("verdict").offsetHeight}px`);
}).observe(byId("verdict"));
for (const id of ["filter", "problems"]) byId(id).addEventListener("input", drawTable);
document.addEventListener("redraw", () => {
  drawnSnapshot = undefined;
  drawAll();
});
document.addEventListener("visibilitychange", drawIfLost);
setInterval(drawIfLost, EVERY_MS / 4);
followStatus();
followSnapshots();

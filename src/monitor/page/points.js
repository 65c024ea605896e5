// The table of points.

import { badge, byId, draw, h, limited } from "./dom.js";
import { count, duration, listName, measured, timeOfDay, whole } from "./words.js";

const MOST_ROWS = 700;
const QUALITIES = { good: ["good", "Good"], suspect: ["warn", "Suspect"], invalid: ["bad", "Invalid"] };
const COLUMNS = ["Address", "Name", "Value", "Units", "Quality", "Age", "Source", "Raw"];

function value(point) {
  // What goes out with Invalid is no measurement.
  if (point.quality === "invalid") return "–";
  if (point.kind === "analogue") return measured(point.value);
  return point.kind === "step" ? point.value : point.value ? "Closed" : "Open";
}

function row({ point, file, note }, namesList) {
  const raw = point.raw && (point.raw.value === null ? "NaN" : Number(point.raw.value.toPrecision(10)));
  return h("tr", { key: `${file} ${point.address} ${point.name}` },
    h("td.address", point.address ?? "not sent"),
    h("td.name", h("span", point.name), namesList && h("span.quiet", ` ${file}`), note && h("p.reason", note)),
    h("td.value", value(point)),
    h("td.units", point.units),
    h("td.quality", badge(...QUALITIES[point.quality])),
    h("td.age", point.age_ms === null ? "never" : duration(point.age_ms)),
    h("td.source", point.source),
    h("td.raw", { title: point.raw?.type }, raw));
}

function entries(lists) {
  return lists.flatMap(({ file, points, totals }) => {
    const holding = new Map(totals.filter((total) => total.holding.length).map((total) =>
      [total.name, `${whole(total.holding.length)} of its ${count(total.members, "sub-unit")} failed`]));
    const name = listName(file, lists);
    return points.map((point) => ({ point, file: name, note: point.explanation ?? holding.get(point.name) }));
  });
}

const isProblem = ({ point, note }) => point.quality !== "good" || Boolean(note);

/** Lower comes first: the exact name, address or source, then the phrase in a name, then all the words anywhere. */
function rank({ point, file, note }, words) {
  const [name, phrase] = [point.name.toLowerCase(), words.join(" ")];
  if ([name, String(point.address), point.source.toLowerCase()].includes(phrase)) return 0;
  if (name.includes(phrase)) return 1;
  const text = `${name} ${point.source} ${point.quality} ${note ?? ""}`.toLowerCase();
  return words.every((word) => text.includes(word) || word === String(point.address) || word === file.toLowerCase()) ? 2 : null;
}

function ranked(entries, words) {
  const groups = [[], [], []];
  for (const entry of entries) groups[rank(entry, words)]?.push(entry);
  return groups.flat();
}

const isTotal = ({ point }) => point.source === "total";

/** `status` is the last one that had points. On a large site it is older than the rest of the page. */
export function drawPoints(status, isSnapshot) {
  if (!status) return draw(byId("count"), "Loading…");
  const words = byId("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
  const listed = entries(status.lists);
  const all = [...listed.filter(isTotal), ...listed.filter((entry) => !isTotal(entry))];
  const wanted = byId("problems").checked ? all.filter(isProblem) : all;
  const found = words.length ? ranked(wanted, words) : wanted;
  const [shown, more] = limited("points", found, MOST_ROWS, (entry) => !words.length && (isTotal(entry) || isProblem(entry)));
  draw(byId("count"),
    found.length < all.length && `${whole(found.length)} of `, count(all.length, "point"),
    more && !words.length && ", totals and problems first",
    isSnapshot && h("strong", ` · not live: as at ${timeOfDay(status.time)}`));
  draw(byId("table"),
    h("table",
      h("thead", h("tr", COLUMNS.map((title) => h(`th.${title.toLowerCase()}`, title)))),
      h("tbody", shown.map((entry) => row(entry, status.lists.length > 1)))),
    !found.length && h("p.quiet.empty", "No point matches."),
    more);
}

// Sections that appear only when they have something to say.

import { badge, h, limited } from "./dom.js";
import { measured, since, toSecond } from "./words.js";

const OVERRIDE_STATES = { in_use: ["warn", "In use"], standby: ["unknown", "Standby"], unusable: ["bad", "Unusable"] };

function section(title, items, toLine, isProblem) {
  const [shown, more] = limited(title, items, 8, isProblem);
  return items.length > 0 && h("section", { key: title }, h("h2", title), h("ul.lines", shown.map(toLine)), more);
}

const line = (name, ...details) => h("li", { key: name }, h("strong", name), h("span", details));

const withUnits = (value, units) => [measured(value), units].filter(Boolean).join(" ");

function standIn(total, { using, value, time }, now) {
  if (total.holding.length === total.members) return `Every sub-unit has failed, so ${total.name} is Invalid`;
  if (using === "nothing") return `Nothing stands in for it, so ${total.name} is Invalid`;
  const origin = using === "override" ? "its override" : `its last good value${time ? `, ${since(time, now)} old` : ""}`;
  return `Counts in ${total.name} as ${withUnits(value, total.units)}, ${origin}`;
}

const override = ({ name, state, value, expires, reason }, units) => line(name, badge(...OVERRIDE_STATES[state]),
  ` ${withUnits(value, units)} until ${expires ? toSecond(expires) : "cleared"}`, reason && `: ${reason}`);

/** As a CSV's Source would have it. */
function source({ name, structured_addresses }, address) {
  const [node, item] = [address % 256, address >> 8];
  return `${name}:${structured_addresses && node >= 1 && node <= 254 ? `${node}/${item}` : address}`;
}

export function extras({ lists, overrides, outstations, reload, time }, withPoints) {
  const unitsOf = ({ name }) =>
    withPoints?.lists.map((list) => list.points.find((point) => point.name === name)?.units).find(Boolean);
  const held = lists.flatMap((list) => list.totals)
    .flatMap((total) => total.holding.map((member) => ({ total, member })));
  const unmapped = outstations.flatMap((station) => station.unmapped.map((point) => ({ station, ...point })));
  return [
    reload && section(`Errors of the reload at ${toSecond(reload.time)}`, reload.errors, (error) => h("li.error", error)),
    section("Held sub-units", held, ({ total, member }) => line(member.name, standIn(total, member, time)),
      ({ member }) => member.using === "nothing"),
    section("Overrides", overrides, (each) => override(each, unitsOf(each)), ({ state }) => state !== "standby"),
    section("Unmapped addresses", unmapped,
      ({ station, address, raw }) => line(source(station, address), `${raw.type} ${raw.value ?? "NaN"}, which no point reads`)),
  ];
}

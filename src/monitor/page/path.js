// From the outstations, through the point lists, to the uplinks.

import { badge, h, limited } from "./dom.js";
import { sentCount } from "./verdict.js";
import { count, listName, sentence, since, whole } from "./words.js";

const STATES = {
  up: ["good", "Up"],
  starting: ["unknown", "Starting"],
  congested: ["warn", "Congested"],
  failed: ["bad", "Failed"],
  down: ["bad", "Down"],
};
const PROTOCOLS = { mqtt: "MQTT", iec104: "IEC 104" };
const PROOFS = {
  poll: "proved by polls",
  snapshot: "proved by interrogation",
  tag: "proved by time tags",
  silence: "proved by silence",
  link: "trusted while its link answers",
  none: "no proof",
};

function card(name, state, facts, warnings = []) {
  return h("li.card", { key: name },
    h("div.heading", h("h3", name), h("span.state", state)),
    h("p.quiet", facts.filter(Boolean).map((fact) => h("span.fact", fact))),
    warnings.filter(Boolean).map((warning) => h("p.problem", warning)));
}

// `since` does not move when an uplink becomes congested or is rejected.
const linkState = (link, now) => link.rejecting ? badge("bad", "Rejected")
  : [badge(...STATES[link.state]), link.state !== "congested" && h("span.quiet", ` ${since(link.since, now)}`)];

function stationWarnings(station) {
  const offset = station.clock_offset_ms;
  return [
    station.problem,
    station.unproved && sentence(station.unproved),
    station.on_backup && "On its backup channel.",
    station.standby?.answers === false && `No answer on ${station.standby.port}.`,
    station.clock === "wrong" &&
      `Its clock is ${offset === null ? "wrong" : `${Math.abs(offset) / 1000} s ${offset > 0 ? "ahead of" : "behind"} this host's`}.`,
  ];
}

function outstation(station, now) {
  const facts = [
    station.port,
    station.state === "up" && PROOFS[station.proof],
    station.interrogations && count(station.interrogations, "interrogation"),
    station.timeouts && count(station.timeouts, "timeout"),
    station.bad_frames && count(station.bad_frames, "bad frame"),
  ];
  return card(station.name, linkState(station, now), facts, stationWarnings(station));
}

function pointList(list, lists) {
  const { good, suspect, invalid } = list.qualities;
  const state = [["good", good, "Good"], ["warn", suspect, "Suspect"], ["bad", invalid, "Invalid"]]
    .map(([level, number, word]) => number > 0 && badge(level, `${whole(number)} ${word}`));
  const totals = list.totals.length;
  return card(listName(list.file, lists), state, [count(sentCount(list), "point"), totals && count(totals, "total")]);
}

function uplink(link, { time, lists }) {
  const facts = [
    PROTOCOLS[link.protocol],
    link.peer ?? link.endpoint,
    lists.length > 1 && listName(link.list, lists),
    `${whole(link.values_sent)} sent`,
    link.values_replaced && `${whole(link.values_replaced)} replaced`,
    link.messages_rejected && `${count(link.messages_rejected, "message")} rejected`,
  ];
  return card(link.name, linkState(link, time), facts, [link.problem]);
}

function stage(title, items, toCard, isProblem) {
  const [shown, more] = limited(title, items, 6, isProblem);
  const tally = more && h("span.quiet", ` ${whole(items.length)}, with problems at ${whole(items.filter(isProblem).length)}`);
  return h("section.stage", h("h2", title, tally), h("ul", shown.map(toCard)), more);
}

export const path = (status) => [
  stage("Outstations", status.outstations, (station) => outstation(station, status.time),
    (station) => station.state !== "up" || stationWarnings(station).some(Boolean)),
  stage("Point lists", status.lists, (list) => pointList(list, status.lists),
    (list) => list.qualities.good < sentCount(list)),
  stage("Uplinks to NESO", status.uplinks, (link) => uplink(link, status), (link) => link.state !== "up" || link.problem),
];

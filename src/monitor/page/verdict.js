// The answer to "is NESO getting good data?", and everything else that needs attention.

import { count, named, sentence, sum, whole } from "./words.js";

export const sentCount = ({ qualities }) => qualities.good + qualities.suspect + qualities.invalid;

const isDelivering = (uplink) => uplink.state !== "down" && !uplink.rejecting;

/** A clause about the items that match, if any do. */
function about(noun, items, matches, one, many = one) {
  const found = items.filter(matches);
  return found.length > 0 && `${named(noun, found)} ${found.length === 1 ? one : many}`;
}

/** What makes the data that NESO gets now less than whole and fresh, worst first. */
function faults(status, lists) {
  const flagged = (quality) => {
    const number = sum(lists, (list) => list.qualities[quality.toLowerCase()]);
    return number && `${whole(number)} of ${count(sum(lists, sentCount), "point")} ${number === 1 ? "is" : "are"} ${quality}`;
  };
  return [
    about("uplink", status.uplinks, (uplink) => uplink.state === "down", "is down", "are down"),
    about("uplink", status.uplinks, (uplink) => uplink.rejecting,
      "is having its messages rejected", "are having their messages rejected"),
    about("uplink", status.uplinks, (uplink) => uplink.state === "congested", "is congested", "are congested"),
    flagged("Invalid"),
    flagged("Suspect"),
    // NESO sees such a total as Good, but part of it is not being measured.
    about("total", lists.flatMap((list) => list.totals), (total) => total.holding.length,
      "has a failed sub-unit", "have failed sub-units"),
  ].filter(Boolean);
}

/** Causes, and trouble that has not reached the data. */
function findings({ outstations, uplinks, overrides, store, reload, host_clock }) {
  const stations = (...rest) => about("outstation", outstations, ...rest);
  const isUp = (station) => station.state === "up";
  return [
    ["bad", stations((station) => station.state === "failed", "has failed", "have failed")],
    ["bad", about("uplink", uplinks, (uplink) => uplink.stability.verdict === "fail",
      "fails the 48-hour test", "fail the 48-hour test")],
    ["bad", host_clock?.synchronised === false &&
      "this host's clock is not synchronised, and NESO discards values whose times are over 60 s from its own"],
    ["bad", store.problem && `nothing is being saved: ${store.problem}`],
    ["bad", reload && !reload.succeeded && "the last reload failed, so the site from before it runs on"],
    ["warn", stations((station) => station.state === "starting", "has not answered yet", "have not answered yet")],
    ["warn", stations((station) => isUp(station) && station.proof === "none",
      "answers, but nothing proves its values current", "answer, but nothing proves their values current")],
    ["warn", stations((station) => isUp(station) && station.problem, "has a problem", "have problems")],
    ["warn", stations((station) => isUp(station) && station.on_backup, "is on its backup", "are on their backups")],
    ["warn", stations((station) => isUp(station) && station.standby?.answers === false,
      "has no working standby channel", "have no working standby channel")],
    ["warn", stations((station) => station.clock === "wrong",
      "has a clock that differs from this host's", "have clocks that differ from this host's")],
    ["warn", about("uplink", uplinks, (uplink) => isDelivering(uplink) && uplink.problem,
      "has a problem", "have problems")],
    ["warn", about("sub-unit", overrides, (override) => override.state === "unusable",
      "has an unusable override", "have unusable overrides")],
    ["warn", store.set_aside && `a corrupt store was moved to ${store.set_aside}`],
  ].filter(([, text]) => text).map(([level, text]) => ({ level, text: sentence(text) }));
}

export function judge(status) {
  const connected = status.uplinks.filter(isDelivering);
  const lists = status.lists.filter((list) => connected.some((uplink) => uplink.list === list.file));
  const good = sum(lists, (list) => list.qualities.good);
  const [wrong, found] = [faults(status, lists), findings(status)];
  const verdict = (level, answer, ...clauses) =>
    ({ level, answer, because: clauses.map(sentence).join(" "), findings: found });

  if (!status.uplinks.length) return verdict("bad", "No.", "the site has no uplink");
  if (!connected.length) return verdict("bad", "No.", ...wrong);
  if (!good) return verdict("bad", "No.", "no point is Good");
  if (wrong.length) return verdict("warn", "Partly.", ...wrong);
  const points = good === 1 ? "its one point is" : `all ${whole(good)} points are`;
  const flowing = `${points} Good on ${named("uplink", connected)}`;
  if (!found.length) return verdict("good", "Yes.", flowing);
  return verdict("warn", "Yes.", `${flowing}, but ${count(found.length, "thing")} below need${found.length === 1 ? "s" : ""} attention`);
}

// Each uplink's 48 hours, and how much of the three allowances it has used. The bridge gives the verdict.

import { badge, h, limited } from "./dom.js";
import { count, toMinute, toSecond, whole } from "./words.js";

const VERDICTS = { running: ["unknown", "Running"], pass: ["good", "Pass"], fail: ["bad", "Fail"] };
const NEARLY_SPENT = 0.75;

const percent = (share) => `${(100 * Math.min(Math.max(share, 0), 1)).toFixed(3)}%`;
// Rounded up, so that 60.01 s cannot read as the 60 s that passes.
const seconds = (number) => `${whole(Math.ceil(Math.round(number * 1000) / 100) / 10)} s`;
const secondsLeft = (number) => `${whole(Math.floor(Math.round(number * 1000) / 100) / 10)} s`;

function allowances(report) {
  return [
    ["S1", "Longest disconnect", report.longest_s / 60, seconds(report.longest_s), "at most 60 s", secondsLeft(60 - report.longest_s)],
    ["S2", "Time disconnected", report.total_s / 300, seconds(report.total_s), "under 300 s", secondsLeft(300 - report.total_s)],
    ["S3", "Disconnects", report.disconnects / 23, whole(report.disconnects), "at most 23", whole(23 - report.disconnects)],
  ].map(([rule, title, share, used, limit, left]) => {
    const [level, word] = report.broken.includes(rule) ? ["bad", "Broken"]
      : share >= NEARLY_SPENT ? ["warn", "Nearly spent"] : ["good"];
    return h("div.allowance",
      h("p", h("span.quiet", title), h("strong", used), word && badge(level, word),
        h("span.quiet.limit", { title: limit }, level === "bad" ? limit : `${left} left`)),
      h(`div.gauge.${level}`, h("span", { style: { width: percent(share) } })));
  });
}

function timeline(report, now) {
  const [start, end] = [report.start, report.end].map(Date.parse);
  const span = (kind, from, to, title) => {
    const [left, right] = [Math.max(from, start), Math.min(to, end)].map((time) => (time - start) / (end - start));
    return h(`span.${kind}`, { title, style: { left: percent(left), width: percent(right - left) } });
  };
  const gaps = report.gaps.map((gap) => span("gap", Date.parse(gap.start), Date.parse(gap.start) + gap.length_ms,
    `${toSecond(gap.start)}, ${seconds(gap.length_ms / 1000)}: ${gap.cause}`));
  const isCut = report.gaps.length < report.disconnects;
  const listedFrom = isCut ? Date.parse(report.gaps[0]?.start ?? now) : start;
  return [
    h("div.timeline",
      isCut && span("unlisted", start, listedFrom, "Earlier disconnects are not drawn"),
      span("connected", listedFrom, Date.parse(now), "Connected"),
      gaps),
    h("div.axis.quiet", [0, 1, 2, 3, 4].map((quarter) => h("span", toMinute(start + (quarter * (end - start)) / 4)))),
  ];
}

function disconnects({ gaps, disconnects }) {
  const title = gaps.length < disconnects
    ? `The last ${gaps.length} of ${whole(disconnects)} disconnects` : count(disconnects, "disconnect");
  const line = (gap) => h("li", { key: gap.start },
    `${toSecond(gap.start)}, ${seconds(gap.length_ms / 1000)}${gap.end ? "" : " so far"}: ${gap.cause}`);
  return gaps.length > 0 && h("details", h("summary", title), h("ul", gaps.map(line).reverse()));
}

function outlook(report) {
  if (!report.start) return "The test starts at the first connection with the present server or client.";
  return report.earliest_pass && `Earliest pass ${toSecond(report.earliest_pass)}`;
}

export function stability({ uplinks, time }) {
  const [shown, more] = limited("stability", uplinks, 6, (uplink) => uplink.stability.verdict === "fail");
  const test = ({ name, stability: report }) => h("div.test", { key: name },
    h("div.heading", h("h3", name), report.start ? badge(...VERDICTS[report.verdict]) : badge("unknown", "Not started"),
      h("span.quiet.outlook", outlook(report))),
    report.start && [timeline(report, time), h("div.allowances", allowances(report)), disconnects(report)]);
  return [shown.map(test), more];
}

// Numbers and times as people read them. Times are UTC by the bridge's clock, never the browser's.

const WHOLE = new Intl.NumberFormat("en-GB");
const MEASURED = new Intl.NumberFormat("en-GB", { minimumFractionDigits: 3, maximumFractionDigits: 3, useGrouping: false });
const DAY = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });

export const whole = (number) => WHOLE.format(number);
export const measured = (number) => MEASURED.format(number);
export const count = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
export const sum = (items, part) => items.reduce((total, item) => total + part(item), 0);

export const timeOfDay = (time) => new Date(time).toISOString().slice(11, 19);
export const toSecond = (time) => `${DAY.format(new Date(time))} ${timeOfDay(time)}`;
export const toMinute = (time) => toSecond(time).slice(0, -3);

export function duration(ms) {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const [minutes, hours, days] = [60, 3600, 86400].map((unit) => Math.floor(seconds / unit));
  if (days) return `${days} d ${hours % 24} h`;
  if (hours) return `${hours} h ${minutes % 60} min`;
  return minutes ? `${minutes} min ${seconds % 60} s` : `${seconds} s`;
}

export const since = (time, now) => duration(Date.parse(now) - Date.parse(time));

/** "outstation north", "outstations north and south", or past three, "12 outstations". */
export function named(noun, items) {
  const names = items.map((item) => item.name);
  if (names.length > 3) return count(names.length, noun);
  return names.length === 1 ? `${noun} ${names[0]}` : `${noun}s ${names.slice(0, -1).join(", ")} and ${names.at(-1)}`;
}

/** A list's path without its folders, unless another list would then have the same name. */
export function listName(file, lists) {
  const last = (path) => path.slice(path.lastIndexOf("/") + 1);
  return lists.some((list) => list.file !== file && last(list.file) === last(file)) ? file : last(file);
}

export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}${text.endsWith(".") ? "" : "."}`;

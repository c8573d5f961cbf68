"use strict";
// From ticks to the marks and words of a time axis. A "wall" time is a local date, kept as if it were UTC.
function timeScale(data) {
  const MINUTE = 60000, HOUR = 60 * MINUTE, DAY = 24 * HOUR;
  const local = data.zone && new Intl.DateTimeFormat("sv", { timeZone: data.zone, dateStyle: "short", timeStyle: "medium" });
  const offset = (utc) => (local ? Date.parse(local.format(utc).replace(" ", "T") + "Z") - Math.floor(utc / 1000) * 1000 : 0);
  const wallOf = (time) => data.origin + time * data.tick + offset(data.origin + time * data.tick);
  const timeOf = (wall) => (wall - offset(wall - offset(wall)) - data.origin) / data.tick;
  const hour = (wall) => new Date(wall).toISOString().slice(11, 16);
  const day = (wall) => new Date(wall).toUTCString().slice(0, 11).replace(",", "").replace(" 0", " ");
  const number = (value) => `${+value.toPrecision(10)} ${data.unit}`.trim();

  function numberMarks(from, to, most) {
    const least = Math.max(1, (to - from) / most) / data.ticks, power = 10 ** Math.floor(Math.log10(least));
    const step = [1, 2, 5, 10].find((factor) => factor * power >= least) * power, marks = [];
    for (let k = Math.ceil(from / data.ticks / step); k * step * data.ticks <= to; k++) {
      marks.push({ time: k * step * data.ticks, text: number(k * step), major: false });
    }
    return marks;
  }

  function dateMarks(from, to, most) {
    const least = ((to - from) * data.tick) / most, marks = [];
    const steps = [MINUTE, 5 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY];
    const step = steps.find((length) => length >= least) || Math.ceil(least / (7 * DAY)) * 7 * DAY;
    const monday = 4 * DAY, last = wallOf(to);
    for (let wall = Math.ceil((wallOf(from) - monday) / step) * step + monday; wall <= last; wall += step) {
      const major = wall % DAY === 0, date = step > 28 * DAY ? new Date(wall).toISOString().slice(0, 10) : day(wall);
      marks.push({ time: timeOf(wall), text: major ? date : hour(wall), major });
    }
    return marks;
  }

  // `typed` is a time as a form takes it.
  return data.origin === null
    ? { marks: numberMarks, text: (time) => number(Math.round(time) / data.ticks), typed: (time) => String(+(time / data.ticks).toPrecision(12)) }
    : { marks: dateMarks, text: (time) => `${day(wallOf(time))} ${hour(wallOf(time))}`, typed: (time) => new Date(wallOf(time)).toISOString().slice(0, 16) };
}

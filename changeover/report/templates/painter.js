// Paints the Gantt chart on a canvas, so that its cost does not grow with the page.
// A scene has the `data`, its `steps`, the span `from` `to`, its geometry, and what is hovered, selected and found.
const COLOURS = {
  INK: "#1d2733", MUTED: "#66727f", SETUP: "#4a5561", LATE: "#d7261e", CLOSED: "#e3e6ea", STOP: "#7d8894", ACCENT: "#2f6fb0", PAST: "#c9ced4",
  CHANGES: { moved: "#f4b15c", shifted: "#b9d4ee", new: "#7cc48a", unchanged: "#e4dfd3" },
};

function ganttPainter(scene) {
  const { INK, MUTED, SETUP, LATE, CLOSED, STOP, ACCENT, PAST, CHANGES } = COLOURS, FONT = getComputedStyle(document.body).fontFamily, AXIS = 26;
  const { x } = scene, hatching = Object.assign(element("canvas"), { width: 7, height: 7 }), hatcher = hatching.getContext("2d");
  hatcher.fillStyle = STOP;
  for (let k = 0; k < 7; k++) hatcher.fillRect(k, 6 - k, 1.5, 1.5);
  const tall = () => scene.data.machines.length * scene.height;
  const isFound = (step) => !scene.matches || (step.batch || [step]).some((member) => scene.matches.has(member));

  function colourOf(step) {
    const { by, data } = scene;
    if (by === "late") return step.late ? "#f0968f" : "#9fcfa8";
    if (by === "change") return CHANGES[step.change || "unchanged"];
    return by === "job" ? data.colours[step.job % data.colours.length] : data.groups[step.group][1];
  }

  function prepared(target, height) {
    const ratio = Math.min(devicePixelRatio, 16000 / height), pen = target.getContext("2d");
    const size = { width: Math.round(scene.width * ratio), height: Math.round(height * ratio) };
    if (target.width !== size.width || target.height !== size.height) Object.assign(target, size);
    target.style.height = `${height}px`;
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.clearRect(0, 0, scene.width + 1, height + 1);
    pen.textBaseline = "middle";
    pen.font = `12px ${FONT}`;
    return pen;
  }

  // A box over a span of time, and over a part of a row's height. Whole pixels are sharp, and far quicker to paint.
  function box(pen, colour, row, start, end, top, bottom, least = 0) {
    if (end < scene.from || start > scene.to) return;
    const a = Math.round(Math.max(scene.left, x(start))), b = Math.round(Math.min(scene.width, x(end))), y = Math.round((row + top) * scene.height);
    if (colour) pen.fillStyle = colour;
    pen.fillRect(a, y, Math.max(least, b - a - (least && b - a > 4 ? 1 : 0)), Math.max(1, Math.round((row + bottom) * scene.height) - y));
  }

  // A height within a step's row. On an unlimited machine, each step has a lane of that.
  const inLane = (step, part) => (step.lanes ? (step.lane + part) / step.lanes : part);
  const bar = (pen, step, start, end, top, bottom, least) => box(pen, null, step.row, start, end, inLane(step, top), inLane(step, bottom), least);
  const frame = (pen, colour, thickness, step) => outline(pen, colour, thickness, step.row, step.start, step.end, inLane(step, 0.15), inLane(step, 0.85));

  function outline(pen, colour, thickness, row, start, end, top = 0.15, bottom = 0.85) {
    if (end < scene.from || start > scene.to) return;
    const a = Math.max(scene.left, x(start));
    pen.strokeStyle = colour;
    pen.lineWidth = thickness;
    pen.strokeRect(a, (row + top) * scene.height, Math.max(2, Math.min(scene.width + 9, x(end)) - a), (bottom - top) * scene.height);
  }

  function drawAxis(pen) {
    const axis = prepared($("axis"), AXIS);
    for (const mark of scene.scale.marks(scene.from, scene.to, (scene.width - scene.left) / 78)) {
      const at = Math.round(x(mark.time));
      pen.fillStyle = mark.major ? "#d3d8de" : "#edeff2";
      pen.fillRect(at, 0, 1, tall());
      axis.fillStyle = "#c3c9d0";
      axis.fillRect(at, AXIS - 18, 1, 18);
      axis.fillStyle = mark.major ? INK : MUTED;
      if (at + axis.measureText(mark.text).width + 5 < scene.width) axis.fillText(mark.text, at + 5, AXIS - 11);
    }
  }

  // One colour after the other, since changing it costs more than a box does.
  function drawBars(pen, steps) {
    const { now } = scene.data, byColour = new Map();
    for (const step of steps.filter((step) => !step.batch || step === step.batch[0])) {
      const colour = colourOf(step.batch?.find((member) => member.late) || step);
      (byColour.get(colour) || byColour.set(colour, []).get(colour)).push(step);
    }
    const layer = (colour, own, draw) => ((pen.fillStyle = colour), own.forEach(draw));
    layer(SETUP, steps, (step) => step.setupEnd > step.setupStart && box(pen, null, step.row, step.setupStart, step.setupEnd, 0.34, 0.66));
    for (const [colour, own] of byColour) layer(colour, own, (step) => bar(pen, step, step.start, step.end, 0.15, 0.85, 1));
    const alpha = pen.globalAlpha, holding = steps.filter((step) => step.until);
    pen.globalAlpha = 0.4 * alpha;
    for (const step of holding) layer(colourOf(step), [step], () => bar(pen, step, step.end, step.until, 0.15, 0.85));
    pen.globalAlpha = alpha;
    layer(MUTED, holding, (step) => bar(pen, step, step.end, step.until, 0.48, 0.52));
    layer(PAST, steps, (step) => now !== null && step.start < now && bar(pen, step, step.start, Math.min(step.end, now), 0.15, 0.85, 1));
    layer(CLOSED, steps, (step) => step.breaks?.forEach((span) => bar(pen, step, ...span, 0.15, 0.85)));
    layer(INK, steps, (step) => step.pinned && bar(pen, step, step.start, step.end, 0.09, 0.23, 1));
    layer(LATE, steps, (step) => step.late && bar(pen, step, step.start, step.end, 0.78, 0.88, 1));
  }

  function drawMachines(pen) {
    const stripes = pen.createPattern(hatching, "repeat");
    scene.data.machines.forEach((machine, row) => {
      box(pen, SETUP, row, ...machine.final, 0.34, 0.66);
      pen.globalAlpha = 0.86;
      for (const span of machine.closed) box(pen, CLOSED, row, ...span, 0, 1);
      for (const span of machine.stops) box(pen, stripes, row, ...span, 0.06, 0.94);
      pen.globalAlpha = 1;
    });
  }

  // A moved operation's old place is outlined, and tied to the new one. A shifted one has a thin bar under its row.
  function drawOldPlace(pen, step) {
    const { row, start, end } = step.was, { height } = scene;
    if (row === null) return;
    if (step.change !== "moved" && step !== scene.hovered) return box(pen, MUTED, row, start, end, 0.91, 0.96, 1);
    pen.save();
    pen.beginPath();
    pen.rect(scene.left, 0, scene.width - scene.left, tall());
    pen.clip();
    pen.strokeStyle = INK;
    pen.lineWidth = 1.2;
    pen.setLineDash([3, 2]);
    pen.strokeRect(x(start), (row + 0.08) * height, Math.max(2, x(end) - x(start)), 0.84 * height);
    pen.setLineDash([]);
    pen.lineWidth = 0.7;
    pen.beginPath();
    pen.moveTo(x((start + end) / 2), (row + 0.5) * height);
    pen.lineTo(x((step.start + step.end) / 2), (step.row + 0.5) * height);
    pen.stroke();
    pen.restore();
  }

  // A name that fits neither way loses its middle, since orders mostly differ at an end.
  function shortened(pen, { label, labelWidth, lanes }, room) {
    const upright = lanes ? 0 : 0.55 * scene.height, width = Math.max(room - 1, upright);
    if (labelWidth <= upright) return label;
    const letters = [...label];
    for (let kept = Math.floor((letters.length * width) / labelWidth); kept > 2; kept--) {
      const text = `${letters.slice(0, kept >> 1).join("")}\u2026${letters.slice((kept >> 1) - kept).join("")}`;
      if (pen.measureText(text).width <= width) return text;
    }
    return label;
  }

  // The name goes into the longest visible stretch of the bar that no stop covers. In a tall row it may stand upright.
  function drawLabel(pen, step) {
    let start = Math.max(scene.from, step.start), best = [0, 0];
    const end = Math.min(scene.to, step.end);
    if (x(end) - x(start) < 11 || (step.batch && step !== step.batch[0]) || scene.height < 11 * step.lanes) return;
    for (const [begin, until] of [...(step.breaks || scene.data.machines[step.row].closed).filter(([a, b]) => a < end && b > start), [end, end]]) {
      if (begin - start > best[1] - best[0]) best = [start, begin];
      start = until;
    }
    step.label ??= (step.batch || [step]).map((member) => member.jobs.join(", ") || member.name).join(", ");
    step.labelWidth ??= pen.measureText(step.label).width;
    const room = x(best[1]) - x(best[0]) - 4, text = step.labelWidth < room ? step.label : step.batch ? `${step.batch.length}\u00d7` : shortened(pen, step, room);
    const needed = text === step.label ? step.labelWidth : pen.measureText(text).width;
    const middle = Math.round((x(best[0]) + x(best[1])) / 2), y = Math.round((step.row + inLane(step, 0.49)) * scene.height);
    if (needed >= room && (room < 7 || step.lanes || needed > 0.55 * scene.height)) return;
    pen.fillStyle = isFound(step) ? INK : "#8a94a0";
    if (needed < room) return pen.fillText(text, middle - Math.round(needed / 2), y);
    pen.save();
    pen.translate(middle, y);
    pen.rotate(-Math.PI / 2);
    pen.fillText(text, -needed / 2, 0);
    pen.restore();
  }

  function drawLine(pen, time, colour, text) {
    if (time === null || time < scene.from || time > scene.to) return;
    const at = Math.round(x(time)), size = pen.measureText(text).width + 8, start = Math.min(at, scene.width - size);
    pen.fillStyle = colour;
    pen.fillRect(at, 0, 1.5, tall());
    pen.fillRect(start, 0, size, 14);
    pen.fillStyle = "white";
    pen.fillText(text, start + 4, 7.5);
  }

  function draw() {
    const { data, steps, matches, hovered, selected, height } = scene, pen = prepared($("gantt"), tall());
    scene.longestName ??= [...data.machines, ...data.resources].reduce((most, row) => Math.max(most, pen.measureText(row.name).width), 0);
    scene.left = Math.min(scene.width / 4, Math.round(14 + scene.longestName));
    drawAxis(pen);
    data.machines.forEach((machine, row) => {
      pen.fillStyle = INK;
      pen.fillText(machine.name, 0, (row + 0.5) * height, scene.left - 10);
      pen.fillStyle = "#edeff2";
      pen.fillRect(0, row * height, scene.width, 1);
    });
    const visible = steps.filter((step) => (step.until ?? step.end) >= scene.from && Math.min(step.start, step.setupStart) <= scene.to);
    pen.globalAlpha = 0.25;
    if (matches) drawBars(pen, visible.filter((step) => !isFound(step)));
    pen.globalAlpha = 1;
    drawBars(pen, matches ? visible.filter(isFound) : visible);
    drawMachines(pen);
    for (const { step, start, end, colour } of scene.marks) box(pen, colour, step.row, start, end, 0.01, 0.11, 1);
    pen.font = `11px ${FONT}`;
    for (const step of visible) {
      if (height >= 14) drawLabel(pen, step);
      if (step.broken) frame(pen, LATE, 2.5, step);
      else if (step === hovered || step.isKin || (matches?.size < 200 && matches.has(step))) frame(pen, INK, 1.5, step);
    }
    if (selected) for (const [colour, thickness] of [["white", 6], [ACCENT, 3]]) frame(pen, colour, thickness, selected);
    if (selected?.pinned) (pen.fillStyle = INK), bar(pen, selected, selected.start, selected.end, 0.09, 0.3, 1);
    const showsOld = (step) => step === hovered || (scene.showsOld && (!matches || matches.has(step)));
    for (const step of steps) if (step.was && showsOld(step)) drawOldPlace(pen, step);
    if (scene.loads) scene.loads.draw(prepared(scene.loads.canvas, scene.loads.height), scene);
    drawLine(pen, data.now, ACCENT, "now");
    const shown = hovered || selected;
    if (shown) drawLine(pen, shown.due, shown.late ? LATE : "#2c7a3f", "due");
    drawOverlay();
  }

  // What follows the pointer has a canvas of its own, so that the bars need not be painted again.
  function drawOverlay() {
    $("overlay").hidden = !scene.overlay;
    scene.overlay?.(prepared($("overlay"), tall()), { box, outline });
  }

  function drawLegend() {
    const { by, data, steps } = scene, some = (test) => data.machines.some(test);
    const keys = by === "late" ? [["on time", "#9fcfa8"]] : by === "family" && data.groups.length <= 30 ? [...data.groups] : [];
    if (by === "change") keys.push(...Object.entries(CHANGES));
    if (steps.some((step) => data.now !== null && step.start < data.now)) keys.push(["past", PAST]);
    if (data.pinned.length) keys.push(["pinned", `linear-gradient(${INK} 35%, ${CLOSED} 35%)`]);
    if (steps.some((step) => step.setupEnd > step.setupStart)) keys.push(["setup", SETUP]);
    if (data.holds.length) keys.push(["held for the next step", `linear-gradient(${CLOSED} 42%, ${MUTED} 42% 58%, ${CLOSED} 58%)`]);
    if (some((machine) => machine.closed.length)) keys.push(["closed", CLOSED]);
    if (some((machine) => machine.stops.length)) keys.push(["downtime", `url(${hatching.toDataURL()})`]);
    if (steps.some((step) => step.late)) keys.push(["late", LATE]);
    $("legend").replaceChildren(...keys.map(([name, colour]) => element("span", swatch(colour), name)));
  }

  return { draw, drawOverlay, drawLegend };
}

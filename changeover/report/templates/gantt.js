// The Gantt chart, on a canvas so that its cost does not grow with the page. Users' text is only ever set as text.
(() => {
  const $ = (id) => document.getElementById(id);
  const data = JSON.parse($("data").textContent), scale = timeScale(data), canvas = $("gantt"), tip = $("tip");
  const INK = "#1d2733", MUTED = "#66727f", SETUP = "#4a5561", LATE = "#d7261e", CLOSED = "#e3e6ea", STOP = "#7d8894";
  const NOW = "#2f6fb0", PAST = "#c9ced4", CHANGES = { moved: "#f4b15c", shifted: "#b9d4ee", new: "#7cc48a", unchanged: "#e4dfd3" };
  const FONT = getComputedStyle(document.body).fontFamily, AXIS = 26;
  const steps = data.steps.map(([row, name, jobs, group, job, setupStart, setupEnd, start, end, due, broken, texts]) => ({
    row, name, jobs, group, job, setupStart, setupEnd, start, end, due, broken, texts, late: due !== null && end > due,
  }));
  const named = new Map(steps.map((step) => [step.name, step]));
  for (const [name, change, row, start, end, text] of data.changes) Object.assign(named.get(name), { change, was: { row, start, end, text } });
  for (const name of data.added) named.get(name).change = "new";
  for (const name of data.pinned) named.get(name).pinned = true;
  for (const batch of data.batches.map((names) => names.map((name) => named.get(name)))) for (const step of batch) step.batch = batch;
  const loads = data.resources.length ? loadChart(data.resources, $("loads")) : null;
  const count = data.machines.length, height = Math.max(Math.min(18, 15000 / count), Math.min(46, Math.floor(620 / count)));
  const first = steps.reduce((least, step) => Math.min(least, step.start), 0), last = data.end * 1.01;
  let from = first, to = last, left = 0, width = 0, hovered = null, matches = null, cursor = -1, waiting = false;
  const x = (time) => left + ((time - from) / (to - from)) * (width - left);
  const timeAt = (pixel) => from + ((pixel - left) / (width - left)) * (to - from);

  const hatching = Object.assign(element("canvas"), { width: 7, height: 7 }), hatcher = hatching.getContext("2d");
  hatcher.fillStyle = STOP;
  for (let k = 0; k < 7; k++) hatcher.fillRect(k, 6 - k, 1.5, 1.5);

  function colourOf(step) {
    const by = $("colour").value;
    if (by === "late") return step.late ? "#f0968f" : "#9fcfa8";
    if (by === "change") return CHANGES[step.change || "unchanged"];
    return by === "job" ? data.colours[step.job % data.colours.length] : data.groups[step.group][1];
  }

  function prepared(target, tall) {
    const ratio = Math.min(devicePixelRatio, 16000 / tall), pen = target.getContext("2d");
    target.style.height = `${tall}px`;
    target.width = width * ratio;
    target.height = tall * ratio;
    pen.scale(ratio, ratio);
    pen.textBaseline = "middle";
    pen.font = `12px ${FONT}`;
    return pen;
  }

  // A box over a span of time, and over a part of a row's height.
  function box(pen, colour, row, start, end, top, bottom, least = 0) {
    if (end < from || start > to) return;
    const a = Math.max(left, x(start)), b = Math.min(width, x(end));
    pen.fillStyle = colour;
    pen.fillRect(a, (row + top) * height, Math.max(least, b - a - (least && b - a > 4 ? 1 : 0)), (bottom - top) * height);
  }

  function drawAxis(pen) {
    const axis = prepared($("axis"), AXIS);
    for (const mark of scale.marks(from, to, (width - left) / 78)) {
      const at = Math.round(x(mark.time));
      pen.fillStyle = mark.major ? "#d3d8de" : "#edeff2";
      pen.fillRect(at, 0, 1, count * height);
      axis.fillStyle = "#c3c9d0";
      axis.fillRect(at, AXIS - 18, 1, 18);
      axis.fillStyle = mark.major ? INK : MUTED;
      if (at + axis.measureText(mark.text).width + 5 < width) axis.fillText(mark.text, at + 5, AXIS - 11);
    }
    $("range").textContent = `${scale.text(from)} to ${scale.text(to)}`;
  }

  function drawSteps(pen, visible) {
    const isFound = (step) => !matches || (step.batch || [step]).some((member) => matches.has(member));
    for (const step of visible) {
      pen.globalAlpha = isFound(step) ? 1 : 0.2;
      if (step.setupEnd > step.setupStart) box(pen, SETUP, step.row, step.setupStart, step.setupEnd, 0.34, 0.66);
      if (!step.batch || step === step.batch[0]) box(pen, colourOf(step.batch?.find((member) => member.late) || step), step.row, step.start, step.end, 0.15, 0.85, 1);
      if (data.now !== null && step.start < data.now) box(pen, PAST, step.row, step.start, Math.min(step.end, data.now), 0.15, 0.85, 1);
      if (step.pinned) box(pen, INK, step.row, step.start, step.end, 0.11, 0.21, 1);
      if (step.late) box(pen, LATE, step.row, step.start, step.end, 0.77, 0.89, 1);
    }
    const stripes = pen.createPattern(hatching, "repeat");
    data.machines.forEach((machine, row) => {
      pen.globalAlpha = 1;
      if (machine.final) box(pen, SETUP, row, ...machine.final, 0.34, 0.66);
      pen.globalAlpha = 0.86;
      for (const span of machine.closed) box(pen, CLOSED, row, ...span, 0, 1);
      for (const span of machine.stops) box(pen, stripes, row, ...span, 0.06, 0.94);
    });
    pen.globalAlpha = 1;
  }

  // A moved operation's old place is outlined, and tied to the new one. A shifted one has a thin bar under its row.
  function drawOldPlace(pen, step) {
    const { row, start, end } = step.was;
    if (row === null) return;
    if (step.change !== "moved" && step !== hovered) return box(pen, MUTED, row, start, end, 0.91, 0.96, 1);
    pen.save();
    pen.beginPath();
    pen.rect(left, 0, width - left, count * height);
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

  // The name goes into the longest visible stretch of the bar that no stop covers.
  function drawLabel(pen, step) {
    let start = Math.max(from, step.start), best = [0, 0];
    const end = Math.min(to, step.end);
    if (x(end) - x(start) < 14 || (step.batch && step !== step.batch[0])) return;
    for (const [begin, until] of [...data.machines[step.row].closed.filter(([a, b]) => a < end && b > start), [end, end]]) {
      if (begin - start > best[1] - best[0]) best = [start, begin];
      start = until;
    }
    const names = (step.batch || [step]).map((member) => member.jobs.join(", ") || member.name), room = x(best[1]) - x(best[0]) - 4;
    const text = !step.batch || pen.measureText(names.join(", ")).width < room ? names.join(", ") : `${names.length}\u00d7`;
    const needed = pen.measureText(text).width;
    pen.fillStyle = matches && !matches.has(step) ? "#aab2bc" : INK;
    if (needed < room) pen.fillText(text, (x(best[0]) + x(best[1]) - needed) / 2, (step.row + 0.49) * height);
  }

  function drawLine(pen, time, colour, text) {
    if (time === null || time < from || time > to) return;
    const at = Math.round(x(time)), size = pen.measureText(text).width + 8, start = Math.min(at, width - size);
    pen.fillStyle = colour;
    pen.fillRect(at, 0, 1.5, count * height);
    pen.fillRect(start, 0, size, 14);
    pen.fillStyle = "white";
    pen.fillText(text, start + 4, 7.5);
  }

  function draw() {
    waiting = false;
    width = $("chart").clientWidth;
    const pen = prepared(canvas, count * height);
    left = Math.min(width / 4, 14 + [...data.machines, ...data.resources].reduce((most, machine) => Math.max(most, pen.measureText(machine.name).width), 0));
    drawAxis(pen);
    data.machines.forEach((machine, row) => {
      pen.fillStyle = INK;
      pen.fillText(machine.name, 0, (row + 0.5) * height, left - 10);
      pen.fillStyle = "#edeff2";
      pen.fillRect(0, row * height, width, 1);
    });
    const visible = steps.filter((step) => step.end >= from && Math.min(step.start, step.setupStart) <= to);
    drawSteps(pen, visible);
    pen.font = `11px ${FONT}`;
    for (const step of visible) {
      if (height >= 14) drawLabel(pen, step);
      if (step.end >= from && (step.broken || step === hovered || (matches && matches.size < 200 && matches.has(step)))) {
        const a = Math.max(left, x(step.start));
        pen.strokeStyle = step.broken ? LATE : INK;
        pen.lineWidth = step.broken ? 2.5 : 1.5;
        pen.strokeRect(a, (step.row + 0.15) * height, Math.max(2, x(step.end) - a), 0.7 * height);
      }
    }
    const showsOld = (step) => step === hovered || ($("old")?.checked && (!matches || matches.has(step)));
    for (const step of steps) if (step.was && showsOld(step)) drawOldPlace(pen, step);
    if (loads) loads.draw(prepared(loads.canvas, loads.height), { x, from, to, left, width });
    drawLine(pen, data.now, NOW, "now");
    if (hovered) drawLine(pen, hovered.due, hovered.late ? LATE : "#2c7a3f", "due");
  }

  function redraw() {
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  function show(start, length) {
    length = Math.min(last - first, Math.max(length, 4));
    from = Math.max(first, Math.min(start, last - length));
    to = from + length;
    redraw();
  }

  function zoom(factor, around = (from + to) / 2) {
    if (factor > 1 || to - from > 4) show(around - (around - from) * factor, (to - from) * factor);
  }

  function stepAt(event) {
    const row = Math.floor(event.offsetY / height), time = timeAt(event.offsetX), slack = (2 * (to - from)) / width;
    const line = event.offsetX < left ? [] : steps.filter((step) => step.row === row);
    return line.find((step) => step.start <= time && time <= step.end)
      || line.find((step) => step.setupStart <= time && time < step.setupEnd)
      || line.find((step) => step.start - slack <= time && time <= step.end + slack) || null;
  }

  function hover(step, event) {
    if (step !== hovered) redraw();
    hovered = step;
    tip.hidden = !step;
    if (!step) return;
    const names = ["Job", "Machine", "Family", "Setup", "Start", "End", "Due", "Late by", "State", "Was", "With"], jobs = step.jobs.join(", ");
    const values = [jobs === step.name ? null : jobs, data.machines[step.row].name, ...step.texts];
    values.push([step.change, step.pinned && "pinned"].filter(Boolean).join(", "), step.was?.text);
    values.push(step.batch?.filter((member) => member !== step).map((member) => member.name).join(", "));
    showTip(tip, step.name, names.map((name, k) => [name, values[k]]).filter(([, value]) => value), event);
  }

  // A job's whole name finds that job alone. Anything else finds whatever contains it.
  function search(move) {
    const text = $("search").value.trim().toLowerCase(), names = (step) => [step.name, ...step.jobs].map((name) => name.toLowerCase());
    let found = steps.filter((step) => names(step).includes(text));
    if (!found.length) found = steps.filter((step) => [...names(step), (step.texts[0] || "").toLowerCase()].some((name) => name.includes(text)));
    matches = text ? new Set(found.sort((a, b) => a.start - b.start)) : null;
    cursor = -1;
    $("found").textContent = !text ? "" : `${found.length || "No"} operation${found.length === 1 ? "" : "s"} found`;
    if (text && found.length && move) {
      const start = found[0].start, length = found.reduce((most, step) => Math.max(most, step.end), start) - start;
      if (start < from || start + length > to || length < (to - from) / 50) show(start - length, 3 * length);
    }
    redraw();
  }

  function drawLegend() {
    const by = $("colour").value, some = (test) => data.machines.some(test);
    const keys = by === "late" ? [["on time", "#9fcfa8"]] : by === "family" && data.groups.length <= 30 ? [...data.groups] : [];
    if (by === "change") keys.push(...Object.entries(CHANGES));
    if (steps.some((step) => data.now !== null && step.start < data.now)) keys.push(["past", PAST]);
    if (data.pinned.length) keys.push(["pinned", `linear-gradient(${INK} 35%, ${CLOSED} 35%)`]);
    if (steps.some((step) => step.setupEnd > step.setupStart)) keys.push(["setup", SETUP]);
    if (some((machine) => machine.closed.length)) keys.push(["closed", CLOSED]);
    if (some((machine) => machine.stops.length)) keys.push(["downtime", `url(${hatching.toDataURL()})`]);
    if (steps.some((step) => step.late)) keys.push(["late", LATE]);
    $("legend").replaceChildren(...keys.map(([name, colour]) => {
      const mark = element("i");
      mark.style.background = colour;
      return element("span", mark, name);
    }));
  }

  let grip = null;
  canvas.onpointerdown = (event) => {
    grip = { x: event.clientX, from, moved: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (grip && (grip.moved ||= Math.abs(event.clientX - grip.x) > 3)) {
      show(grip.from - ((event.clientX - grip.x) / (width - left)) * (to - from), to - from);
    }
    hover(grip && grip.moved ? null : stepAt(event), event);
  };
  canvas.onpointerup = (event) => {
    if (grip && !grip.moved) {
      const step = stepAt(event);
      $("search").value = step ? step.jobs[0] || step.name : "";
      search(false);
    }
    grip = null;
  };
  canvas.onpointercancel = () => (grip = null);
  canvas.onpointerleave = () => hover(null);
  if (loads) {
    loads.canvas.onpointerleave = () => hover(null);
    loads.canvas.onpointermove = (event) => {
      const found = event.offsetX >= left && loads.describe(event.offsetY, timeAt(event.offsetX));
      found ? showTip(tip, ...found, event) : hover(null);
    };
  }
  canvas.ondblclick = (event) => zoom(0.4, timeAt(event.offsetX));
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey && Math.abs(event.deltaY) >= Math.abs(event.deltaX)) return;
    event.preventDefault();
    if (event.ctrlKey || event.metaKey) zoom(Math.exp(Math.max(-0.4, Math.min(0.4, event.deltaY / 100))), timeAt(event.offsetX));
    else show(from + (event.deltaX / width) * (to - from), to - from);
  }, { passive: false });
  canvas.onkeydown = (event) => {
    const shift = { ArrowLeft: -0.2, ArrowRight: 0.2 }[event.key], factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
    if (shift) show(from + shift * (to - from), to - from);
    if (factor) zoom(factor);
  };
  $("zoom-in").onclick = () => zoom(0.5);
  $("zoom-out").onclick = () => zoom(2);
  $("fit").onclick = () => show(first, last - first);
  $("colour").onchange = () => (drawLegend(), redraw());
  if ($("old")) $("old").onchange = redraw;
  $("search").oninput = () => search(true);
  $("search").onkeydown = (event) => {
    if (event.key !== "Enter" || !matches || !matches.size) return;
    cursor = (cursor + 1) % matches.size;
    hovered = [...matches][cursor];
    show(hovered.start - 4 * (hovered.end - hovered.start), 9 * (hovered.end - hovered.start));
  };
  for (const button of document.querySelectorAll("#late button")) {
    button.onclick = () => {
      $("search").value = button.textContent;
      search(true);
      $("search").scrollIntoView();
    };
  }
  new ResizeObserver(redraw).observe($("chart"));
  drawLegend();
  draw();
})();

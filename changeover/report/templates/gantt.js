// The Gantt chart of the report and of the board: what it shows, and how it is moved, zoomed and searched.
// `page` has `texts(step)` for tooltips, perhaps as a promise, and may have `room()` for the rows' height in all,
// `click(step)`, `found(step)`, `key(event)`, and `grab(step, event)`, which returns a drag with `move`, `drop` and `cancel`.
function ganttChart(page) {
  const canvas = $("gantt"), tip = $("tip"), SHORTEST = 4, WOBBLE = 6;
  const x = (time) => scene.left + ((time - scene.from) / (scene.to - scene.from)) * (scene.width - scene.left);
  const timeAt = (pixel) => scene.from + ((pixel - scene.left) / (scene.width - scene.left)) * (scene.to - scene.from);
  const scene = { x, from: 0, to: 1, left: 0, width: 0, hovered: null, selected: null, matches: null, marks: [], steps: [] };
  const painter = ganttPainter(scene), span = () => scene.to - scene.from;
  let first = 0, last = 1, cursor = -1, waiting = false, grip = null;

  // The span that is shown stays, unless that was everything, or the clock is another.
  function load(data) {
    const old = scene.data, showsAll = !old || span() >= (last - first) * 0.999 || old.origin !== data.origin || old.ticks !== data.ticks;
    const broken = new Set(data.broken);
    const steps = data.steps.map(([row, name, jobs, group, job, setupStart, setupEnd, start, end, due], number) => ({
      number, row, name, jobs, group, job, setupStart, setupEnd, start, end, due, late: due !== null && end > due,
      broken: broken.size > 0 && [name, ...jobs].some((subject) => broken.has(subject)),
    }));
    const named = new Map(steps.map((step) => [step.name, step])), lines = data.machines.map(() => []);
    for (const step of steps) lines[step.row].push(step);
    for (const name of data.pinned) named.get(name).pinned = true;
    for (const [name, until] of data.holds) named.get(name).until = until;
    for (const [name, lane, lanes] of data.lanes) Object.assign(named.get(name), { lane, lanes });
    for (const [name, breaks] of data.breaks) named.get(name).breaks = breaks;
    for (const batch of data.batches.map((names) => names.map((name) => named.get(name)))) for (const step of batch) step.batch = batch;
    const loads = data.resources.length ? loadChart(data.resources, $("loads")) : null;
    Object.assign(scene, { data, steps, named, lines, loads, scale: timeScale(data), hovered: null, marks: [], longestName: null });
    $("loads").hidden = !loads;
    tip.hidden = true;
    [first, last] = [steps.reduce((least, step) => Math.min(least, step.start), 0), Math.max(data.end, data.now ?? 0) * 1.01];
    showsAll ? show(first, last - first) : show(scene.from, span());
    select(named.get(scene.selected?.name) || null);
    search(false);
    restyle();
  }

  // The next data is of other orders.
  function forget() {
    Object.assign(scene, { data: null, selected: null });
    $("search").value = "";
  }

  function compare({ changes, added }) {
    for (const step of scene.steps) step.change = step.was = undefined;
    for (const [name, change, row, start, end, text] of changes) Object.assign(scene.named.get(name) || {}, { change, was: { row, start, end, text } });
    for (const name of added) Object.assign(scene.named.get(name) || {}, { change: "new" });
    redraw();
  }

  function select(step) {
    scene.selected = step;
    for (const other of scene.steps) other.isKin = step !== null && other.jobs.some((job) => step.jobs.includes(job));
    redraw();
  }

  function draw() {
    waiting = false;
    if (!scene.data || !(scene.width = $("chart").clientWidth)) return;
    const count = scene.data.machines.length, room = page.room ? page.room() - (scene.loads?.height ?? 0) : 620;
    scene.height = Math.max(Math.min(18, 15000 / count), Math.min(page.room ? 88 : 46, Math.floor(room / count)));
    painter.draw();
    $("range").textContent = `${scene.scale.text(scene.from)} to ${scene.scale.text(scene.to)}`;
    $("overview").style.marginLeft = `${scene.left}px`;
    $("overview").classList.toggle("whole", span() >= (last - first) * 0.999);
    Object.assign($("overview").firstElementChild.style, { left: `${(100 * (scene.from - first)) / (last - first)}%`, width: `${(100 * span()) / (last - first)}%` });
  }

  function redraw() {
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  function restyle() {
    Object.assign(scene, { by: $("colour").value, showsOld: $("old")?.checked });
    painter.drawLegend();
    redraw();
  }

  function show(start, length) {
    length = Math.min(last - first, Math.max(length, SHORTEST));
    scene.from = Math.max(first, Math.min(start, last - length));
    scene.to = scene.from + length;
    redraw();
  }

  const pan = (pixels) => show(scene.from + (pixels / (scene.width - scene.left)) * span(), span());

  function zoom(factor, around) {
    const { selected, from, to } = scene;
    around ??= selected && selected.start >= from && selected.start <= to ? selected.start : (from + to) / 2;
    if (factor > 1 || span() > SHORTEST) show(around - (around - from) * factor, span() * factor);
  }

  // Brings a step into sight. From `near`, it is also wide enough to be read.
  function reveal(step, near) {
    const length = step.end - step.start, wanted = near ? Math.min(span(), 30 * Math.max(1, length)) : span();
    if (step.start < scene.from || step.end > scene.to || wanted < span()) show(step.start - Math.max(0, wanted - length) / 2, wanted);
    const frame = $("chart"), top = step.row * scene.height;
    frame.scrollTop = Math.max(Math.min(frame.scrollTop, top), top + scene.height + $("axis").offsetHeight - frame.clientHeight);
  }

  function placeOf(event) {
    const corner = canvas.getBoundingClientRect(), pixel = event.clientX - corner.left;
    const depth = (event.clientY - corner.top) / scene.height;
    return { row: Math.floor(depth), depth, time: timeAt(pixel), pixel };
  }

  function stepAt(event) {
    const { row, depth, time, pixel } = placeOf(event), slack = (2 * span()) / scene.width;
    const isInLane = (step) => !step.lanes || step.lane === Math.floor((depth - row) * step.lanes);
    const line = ((pixel >= scene.left && scene.lines[row]) || []).filter(isInLane);
    const step = line.find((step) => step.start <= time && time <= (step.until ?? step.end))
      || line.find((step) => step.setupStart <= time && time < step.setupEnd)
      || line.find((step) => step.start - slack <= time && time <= step.end + slack) || null;
    return step?.batch?.includes(scene.selected) ? scene.selected : step;
  }

  // Each is a name and a value.
  function facts(step, texts) {
    const names = ["Job", "Machine", "Family", "Setup", "Start", "End", "Due", "Late by", "Mode", "Needs", "Setup by", "Empty at", "State", "Was", "With"];
    const jobs = step.jobs.join(", ");
    const values = [jobs === step.name ? null : jobs, scene.data.machines[step.row].name, ...texts];
    values.push([step.change, step.pinned && "pinned"].filter(Boolean).join(", "), step.was?.text);
    values.push(step.batch?.filter((member) => member !== step).map((member) => member.name).join(", "));
    return names.map((name, k) => [name, values[k]]).filter(([, value]) => value);
  }

  async function hover(step, event) {
    if (step !== scene.hovered) redraw();
    scene.hovered = step;
    canvas.classList.toggle("on-bar", !!step);
    if (!step) return void (tip.hidden = true);
    const texts = await page.texts(step);
    if (texts && scene.hovered === step) showTip(tip, step.name, facts(step, texts), event);
  }

  // A job's whole name finds that job alone. Anything else finds whatever contains it.
  function search(move) {
    const text = $("search").value.trim().toLowerCase(), names = (step) => [step.name, ...step.jobs].map((name) => name.toLowerCase());
    let found = text ? scene.steps.filter((step) => names(step).includes(text)) : [];
    const loosely = (step) => [...names(step), scene.data.groups[step.group][0].toLowerCase()].some((name) => name.includes(text));
    if (text && !found.length) found = scene.steps.filter(loosely);
    scene.matches = text ? new Set(found.sort((a, b) => a.start - b.start)) : null;
    cursor = -1;
    $("found").textContent = !text ? "" : `${found.length || "No"} operation${found.length === 1 ? "" : "s"} found`;
    if (found.length && move) {
      const start = found[0].start, length = found.reduce((most, step) => Math.max(most, step.end), start) - start;
      if (start < scene.from || start + length > scene.to || length < span() / 50) show(start - length, 3 * length);
    }
    redraw();
  }

  function find(text, move = true) {
    $("search").value = text;
    search(move);
  }

  function release() {
    const { drag } = grip || {};
    grip = null;
    drag?.cancel();
  }

  canvas.onpointerdown = $("axis").onpointerdown = (event) => {
    if (event.button > 1) return;
    const step = event.target === canvas && !event.button ? stepAt(event) : null;
    grip = { x: event.clientX, y: event.clientY, from: scene.from, step, event, moved: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (grip && !grip.moved && Math.hypot(event.clientX - grip.x, event.clientY - grip.y) > WOBBLE) {
      Object.assign(grip, { moved: true, drag: grip.step && page.grab?.(grip.step, grip.event) });
    }
    if (grip?.drag) grip.drag.move(event);
    else if (grip?.moved) show(grip.from - ((event.clientX - grip.x) / (scene.width - scene.left)) * span(), span());
    if (!grip?.drag || scene.hovered) hover(grip?.moved ? null : stepAt(event), event);
  };
  canvas.onpointerup = (event) => {
    const ended = grip;
    grip = null;
    if (ended?.drag) ended.drag.drop(event);
    else if (ended && !ended.moved && ended.event.target === canvas) page.click(ended.step);
  };
  canvas.onpointercancel = release;
  addEventListener("keydown", (event) => event.key === "Escape" && grip && (release(), event.stopPropagation()), true);
  canvas.onpointerleave = $("loads").onpointerleave = () => hover(null);
  $("loads").onpointermove = (event) => {
    const found = event.offsetX >= scene.left && scene.loads.describe(event.offsetY, timeAt(event.offsetX));
    found ? showTip(tip, ...found, event) : hover(null);
  };
  $("overview").onpointerdown = $("overview").onpointermove = (event) => {
    if (!event.buttons || (event.type === "pointermove" && !$("overview").hasPointerCapture(event.pointerId))) return;
    const track = $("overview").getBoundingClientRect();
    $("overview").setPointerCapture(event.pointerId);
    show(first + ((event.clientX - track.left) / track.width) * (last - first) - span() / 2, span());
  };
  canvas.ondblclick = (event) => zoom(0.4, timeAt(event.offsetX));
  canvas.addEventListener("wheel", (event) => {
    const zooms = event.ctrlKey || event.metaKey, sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    if (!zooms && !event.shiftKey && Math.abs(event.deltaY) >= Math.abs(event.deltaX)) return;
    event.preventDefault();
    zooms ? zoom(Math.exp(Math.max(-0.4, Math.min(0.4, event.deltaY / 100))), timeAt(event.offsetX)) : pan(sideways);
  }, { passive: false });
  canvas.onkeydown = (event) => {
    if (page.key?.(event)) return event.preventDefault();
    const shift = { ArrowLeft: -0.2, ArrowRight: 0.2, PageUp: -0.8, PageDown: 0.8 }[event.key], factor = { "+": 0.5, "=": 0.5, "-": 2, 0: 1e15 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(shift || factor)) return;
    event.preventDefault();
    shift ? show(scene.from + shift * span(), span()) : zoom(factor);
  };
  $("zoom-in").onclick = () => zoom(0.5);
  $("zoom-out").onclick = () => zoom(2);
  $("fit").onclick = () => show(first, last - first);
  for (const choice of [$("colour"), $("old")].filter(Boolean)) choice.onchange = restyle;
  $("search").oninput = () => search(true);
  $("search").onkeydown = (event) => {
    if (event.key !== "Enter" || !scene.matches?.size) return;
    cursor = (cursor + 1) % scene.matches.size;
    const step = [...scene.matches][cursor];
    if (page.found) return page.found(step);
    scene.hovered = step;
    show(step.start - 4 * (step.end - step.start), 9 * (step.end - step.start));
  };
  new ResizeObserver(redraw).observe($("chart"));
  return { scene, load, forget, compare, select, reveal, find, facts, placeOf, pan, show, draw, redraw, restyle, drawOverlay: painter.drawOverlay };
}

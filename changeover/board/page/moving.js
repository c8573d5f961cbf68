// Moving an operation, by pointer and by keys. The page says only where it is wanted; the server says where it lands.
const SNAP = 10, EDGE = 30, REST = 120, GRIDS = [1, 5, 15, 30, 60, 120, 360, 720, 1440];
const machineName = (row) => chart.scene.data.machines[row].name;
const movesAlone = () => $("move").elements.alone.checked;
const timesOf = (details) => (movesAlone() ? details.alone : details.together);

const showSelection = () => chart.scene.selected && chart.reveal(chart.scene.selected);
const move = (fields, saw) => edit("move", () => ({ alone: movesAlone(), ...fields }), saw).then(showSelection, complain);
const bringForward = (order) => edit("forward", { order }).then(showSelection, complain);

// The end of a bar nearby, or else a round time that is about as fine as the pointer is.
function snapped(time, line, step) {
  const { from, to, width, left, data } = chart.scene, pixel = (to - from) / (width - left);
  const ends = line.filter((other) => other !== step && Math.abs(other.end - time) < SNAP * pixel).map((other) => other.end);
  if (ends.length) return ends.reduce((best, end) => (Math.abs(end - time) < Math.abs(best - time) ? end : best));
  const grids = data.origin === null ? [10 ** Math.floor(Math.log10((4 * pixel) / data.ticks)) * data.ticks] : GRIDS.map((minutes) => (minutes * 60000) / data.tick);
  const grid = grids.findLast((length) => length <= 6 * pixel && Number.isInteger(length)) ?? 1;
  return Math.max(0, data.now ?? 0, Math.round(time / grid) * grid);
}

function drag(step, grabbed) {
  const { scene } = chart, saw = seenNow(), offset = chart.placeOf(grabbed).time - step.start, count = scene.data.machines.length;
  if (board.state.run || (scene.data.now !== null && step.start < scene.data.now)) return null;
  let times = null, place = null, pointer = grabbed, resting = null, outlook = null;
  const canTake = (row) => row >= 0 && row < count && (!times || !!times[row]);
  board.isDragging = true;
  choose(step);
  detailsOf(step).then((details) => ((times = details && timesOf(details)), board.isDragging && follow(pointer)));

  // Beside the chart there is no row, so letting go there changes nothing.
  function follow(event) {
    const frame = $("chart").getBoundingClientRect(), { row: over, time } = chart.placeOf((pointer = event));
    const row = event.clientX < frame.left || event.clientX > frame.right || event.clientY > frame.bottom || over >= count ? -1 : over;
    const start = snapped(time - offset, scene.lines[row] || [], step);
    if (row !== place?.row || start !== place.start) {
      [place, outlook] = [{ row, start }, null];
      clearTimeout(resting);
      if (canTake(row)) resting = setTimeout(foresee, REST, place);
    }
    $("gantt").classList.toggle("refused", !canTake(row) || !!outlook?.refusal);
    if (row < 0) $("tip").hidden = true;
    else if (!canTake(row)) showTip($("tip"), `${machineName(row)} cannot run ${step.name}`, [], event);
    else if (outlook?.refusal) showTip($("tip"), sentence(outlook.refusal), [], event);
    else showTip($("tip"), `${step.name} to ${machineName(row)}`, told(row), event);
    chart.drawOverlay();
  }

  function told(row) {
    const takes = times?.[row] ? [["Takes", times[row][1]]] : [];
    if (!outlook) return [["From", scene.scale.text(place.start)], ...takes];
    const goals = outlook.cards.filter((card) => card.goal).map((card) => [card.change?.[0] ?? "±0", card.name]);
    const broken = outlook.brokenCount ? [[String(outlook.brokenCount), "Broken rules"]] : [];
    return [["Lands", scene.scale.text(outlook.start)], ...outlook.why.map((text, k) => [k ? "" : "Why", text]), ...takes, ...goals, ...broken];
  }

  const wanted = () => ({ operation: step.name, machine: machineName(place.row), start: place.start, alone: movesAlone() });

  // Where the bar rests, the ghost and the tip tell what letting go would do.
  async function foresee(asked) {
    await lastTurn;
    if (asked !== place || !board.isDragging) return;
    const sent = request("foresee", { method: "POST", ...asJson({ ...wanted(), version: saw + ownEdits }) });
    const found = await sent.then((answer) => answer.json(), (error) => ({ refusal: error.message }));
    if (asked !== place || !board.isDragging) return;
    outlook = found;
    follow(pointer);
  }

  scene.overlay = (pen, { box, outline }) => {
    pen.font = `italic ${pen.font}`;
    for (let row = 0; row < count; row++) {
      if (canTake(row)) continue;
      pen.fillStyle = "#f4f6f8e6";
      pen.fillRect(0, row * scene.height + 1, scene.width, scene.height - 1);
      pen.fillStyle = COLOURS.MUTED;
      pen.fillText(`${machineName(row)} cannot run it`, 0, (row + 0.5) * scene.height);
    }
    if (!place || !canTake(place.row)) return;
    const end = place.start + (times?.[place.row][0] ?? step.end - step.start);
    const landing = outlook?.cards ? outlook : null, colour = outlook?.refusal ? COLOURS.LATE : COLOURS.ACCENT;
    box(pen, `${colour}${landing ? "30" : "99"}`, place.row, place.start, end, 0.15, 0.85, 2);
    if (!landing) return outline(pen, COLOURS.INK, 2, place.row, place.start, end);
    box(pen, COLOURS.INK, place.row, Math.min(place.start, landing.start), Math.max(place.start, landing.start), 0.49, 0.51);
    box(pen, `${colour}cc`, place.row, landing.start, landing.end, 0.15, 0.85, 2);
    outline(pen, COLOURS.INK, 2, place.row, landing.start, landing.end);
  };

  // Near an edge, the chart moves on.
  const scrolling = setInterval(() => {
    const frame = $("chart").getBoundingClientRect(), beyond = (value, low, high) => (value < low + EDGE ? -14 : value > high - EDGE ? 14 : 0);
    const across = beyond(pointer.clientX, frame.left + scene.left - EDGE, frame.right), down = beyond(pointer.clientY, frame.top, frame.bottom + EDGE / 2);
    if ((!across && !down) || pointer.clientX > frame.right) return;
    chart.pan(across);
    $("chart").scrollTop += down;
    follow(pointer);
  }, 30);

  function letGo() {
    clearInterval(scrolling);
    clearTimeout(resting);
    [scene.overlay, board.isDragging, $("tip").hidden] = [null, false, true];
    $("gantt").classList.remove("refused");
  }

  const cancel = () => (letGo(), chart.drawOverlay());

  // The bar stays where it was let go until the answer is drawn.
  function drop() {
    letGo();
    if (place.row >= 0) move(wanted(), saw).then(chart.drawOverlay);
    else chart.drawOverlay(), say(`${step.name} was let go beside the chart, and stays where it is`);
  }

  return { move: follow, drop, cancel };
}

// The step beside the selected one on its machine, or the nearest in time on the next machine that has any.
function neighbour(across, down) {
  const { selected, lines, steps, from } = chart.scene;
  if (!selected) return steps.find((step) => step.start >= Math.max(from, chart.scene.data.now ?? 0)) || steps[0];
  if (across) return lines[selected.row][lines[selected.row].indexOf(selected) + across];
  let row = selected.row + down;
  while (lines[row]?.length === 0) row += down;
  const distance = (step) => Math.abs(step.start + step.end - selected.start - selected.end);
  return lines[row]?.reduce((best, step) => (distance(step) < distance(best) ? step : best));
}

async function moveToNextMachine(down) {
  await lastTurn;
  const step = chart.scene.selected, details = step && (await detailsOf(step));
  if (!details) return;
  let row = step.row + down;
  while (timesOf(details)[row] === null) row += down;
  if (timesOf(details)[row]) move({ operation: step.name, machine: machineName(row), start: Math.max(0, step.start) });
  else say(`no machine ${down < 0 ? "above" : "below"} ${machineName(step.row)} can run ${step.name}`, [], true);
}

function togglePin() {
  const { name } = chart.scene.selected;
  edit("pin", () => ({ operation: name, pinned: !chart.scene.named.get(name)?.pinned })).catch(complain);
}

// Whether the key was one of the board's.
function chartKey(event) {
  const { selected } = chart.scene, across = { ArrowLeft: -1, ArrowRight: 1 }[event.key], down = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (event.ctrlKey || event.metaKey || event.altKey) return false;
  if ((across || down) && event.shiftKey && selected) across ? move({ operation: selected.name, by: across }) : moveToNextMachine(down);
  else if (across || down) {
    const step = neighbour(across, down);
    if (step) choose(step), chart.reveal(step), say(`${step.name} on ${machineName(step.row)}, from ${chart.scene.scale.text(step.start)}`);
  } else {
    const keys = { p: togglePin, f: () => bringForward(selected.jobs[0]), w: () => askWhy(selected.jobs[0]), enter: () => (openTab("operation"), $("move").elements.machine.focus()), escape: () => choose(null) };
    if (!selected || !keys[event.key.toLowerCase()]) return false;
    keys[event.key.toLowerCase()]();
  }
  return true;
}

// Moving an operation, by pointer and by keys. The page says only where it is wanted; the server says where it lands.
const SNAP = 10, EDGE = 30, REST = 120, GRIDS = [1, 5, 15, 30, 60, 120, 360, 720, 1440];
const machineName = (row) => chart.scene.data.machines[row].name;
const movesAlone = () => $("move").elements.alone.checked;
const timesOf = (details) => (movesAlone() ? details.alone : details.together);

function move(fields, version) {
  const shown = () => chart.scene.selected && chart.reveal(chart.scene.selected);
  return edit("move", () => ({ alone: movesAlone(), ...fields }), version).then(shown, complain);
}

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
  const { scene } = chart, { version } = board.state, offset = chart.placeOf(grabbed).time - step.start, count = scene.data.machines.length;
  if (board.state.run || (scene.data.now !== null && step.start < scene.data.now)) return null;
  let times = null, place = null, pointer = grabbed, resting = null, outlook = [];
  const canTake = (row) => row >= 0 && row < count && (!times || !!times[row]);
  board.isDragging = true;
  choose(step);
  detailsOf(step).then((details) => ((times = details && timesOf(details)), board.isDragging && follow(pointer)));

  function follow(event) {
    const { row, time } = chart.placeOf((pointer = event)), start = snapped(time - offset, scene.lines[row] || [], step);
    if (row !== place?.row || start !== place.start) {
      [place, outlook] = [{ row, start }, []];
      clearTimeout(resting);
      if (canTake(row)) resting = setTimeout(foresee, REST, place);
    }
    $("gantt").classList.toggle("refused", !canTake(row));
    const lines = [["From", scene.scale.text(place.start)], ...(times?.[row] ? [["Takes", times[row][1]]] : []), ...outlook];
    if (row < 0 || row >= count) $("tip").hidden = true;
    else showTip($("tip"), canTake(row) ? `${step.name} to ${machineName(row)}` : `${machineName(row)} cannot run ${step.name}`, canTake(row) ? lines : [], event);
    chart.drawOverlay();
  }

  const wanted = () => ({ operation: step.name, machine: machineName(place.row), start: place.start, alone: movesAlone() });

  // Where the bar rests, the tip tells what letting go would do to the goals.
  async function foresee(asked) {
    const found = await request("foresee", { method: "POST", ...asJson({ ...wanted(), version }) }).then((answer) => answer.json(), () => null);
    if (!found || asked !== place || !board.isDragging) return;
    outlook = found.cards.filter((card) => card.goal).map((card) => [card.change?.[0] ?? "±0", card.name]);
    if (found.brokenCount) outlook.push([String(found.brokenCount), "Broken rules"]);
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
    box(pen, `${COLOURS.ACCENT}99`, place.row, place.start, end, 0.15, 0.85, 2);
    outline(pen, COLOURS.INK, 2, place.row, place.start, end);
  };

  // Near an edge, the chart moves on.
  const scrolling = setInterval(() => {
    const frame = $("chart").getBoundingClientRect(), beyond = (value, low, high) => (value < low + EDGE ? -14 : value > high - EDGE ? 14 : 0);
    const across = beyond(pointer.clientX, frame.left + scene.left - EDGE, frame.right), down = beyond(pointer.clientY, frame.top, frame.bottom + EDGE / 2);
    if (!across && !down) return;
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
    if (place.row >= 0 && place.row < count) move(wanted(), version).then(chart.drawOverlay);
    else chart.drawOverlay();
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
    const keys = { p: togglePin, w: () => askWhy(selected.jobs[0]), enter: () => (openTab("operation"), $("move").elements.machine.focus()), escape: () => choose(null) };
    if (!selected || !keys[event.key.toLowerCase()]) return false;
    keys[event.key.toLowerCase()]();
  }
  return true;
}

// The dialogs: what-ifs, and saving.
function fillLists(form, problem) {
  for (const list of form.querySelectorAll("[data-list]")) {
    const names = problem[list.dataset.list], boxes = names.map((value) => Object.assign(element("input"), { type: "checkbox", name: list.dataset.list, value }));
    const all = Object.assign(element("input"), { type: "checkbox", onchange: () => boxes.forEach((box) => (box.checked = all.checked)) });
    list.replaceChildren(list.firstElementChild, ...(names.length > 1 ? [element("label", all, element("i", " all"))] : []), ...boxes.map((box) => element("label", box, ` ${box.value}`)));
    list.hidden = !names.length;
  }
}

function setTimeFields(problem) {
  for (const field of document.querySelectorAll("[data-time]")) {
    Object.assign(field, { type: problem.start ? "datetime-local" : "text", placeholder: problem.unit ? `${problem.unit}s from the start` : "A number" });
  }
  for (const field of document.querySelectorAll("[data-length]")) field.placeholder = problem.unit ? `In ${problem.unit}s, or as in 90 min` : "A number";
}

// What the planner is looking at is the likeliest answer.
function suggestions(name, details) {
  const { problem } = board.problem, { scale, data, selected } = board.state.plan ? chart.scene : {}, job = selected?.jobs[0] ?? askedJob ?? "";
  const typed = (time) => (scale ? scale.typed(time) : problem.start ?? ""), now = data?.now ?? 0, start = Math.max(selected?.start ?? 0, now);
  const closed = data?.machines[selected?.row ?? 0].closed.find(([begin]) => begin >= start), due = selected?.due ?? null;
  const anHourOn = start + (data?.tick ? Math.ceil(3600000 / data.tick) : data?.ticks ?? 0);
  const tomorrowEvening = problem.start && `${new Date(Date.parse(`${typed(now).slice(0, 10)}T12:00Z`) + 86400000).toISOString().slice(0, 10)}T18:00`;
  let number = 1;
  while (problem.jobs.includes(`Rush ${number}`)) number++;
  return {
    rush: { name: `Rush ${number}`, like: job, due: tomorrowEvening ?? "" },
    stop: { start: typed(start), end: typed(selected?.end > start ? selected.end : anHourOn) },
    shift: { start: typed(closed?.[0] ?? start), end: typed(closed?.[1] ?? anHourOn) },
    due: { order: job, due: due !== null ? typed(due) : tomorrowEvening ?? "" },
    cancel: { order: job },
    duration: details && { operation: selected.name, machine: machineName(selected.row), duration: details.duration ?? "" },
    progress: selected && { operation: selected.name, now: typed(data.now ?? selected.end), status: selected.end > (data.now ?? Infinity) ? "started" : "finished" },
    now: { now: typed(data?.now ?? start) },
  }[name];
}

async function openForm(name) {
  const dialog = $(`form-${name}`), form = dialog.firstElementChild, { problem } = board.problem, { selected } = chart.scene;
  const details = name === "duration" ? await detailsOf(selected) : null, { elements } = form;
  let saw = seenNow();
  form.reset();
  fillLists(form, problem);
  $("orders").replaceChildren(...problem.jobs.slice(0, 5000).map((job) => new Option(job)));
  elements.namedItem("family")?.replaceChildren(...(problem.families.length ? problem.families : [""]).map((family) => new Option(family)));
  for (const [field, value] of Object.entries(suggestions(name, details) ?? {})) elements.namedItem(field).value = value;
  for (const box of form.querySelectorAll("fieldset input")) box.checked = name !== "stop" || (!!selected && box.name && box.value === machineName(selected.row));
  form.oninput = () => {
    for (const part of form.querySelectorAll("[data-like], [data-own]")) part.hidden = !!elements.like.value.trim() !== "like" in part.dataset;
    for (const part of form.querySelectorAll("[data-status]")) part.hidden = !part.dataset.status.split(" ").includes(elements.status.value);
  };
  form.oninput();
  form.querySelector(".error").textContent = "";
  form.onsubmit = oneAtATime(async () => {
    const filled = new FormData(form), lists = { machines: filled.getAll("machines"), crews: filled.getAll("crews"), pausable: filled.has("pausable") };
    try {
      await edit(name, { ...Object.fromEntries(filled), ...lists, mode: details?.mode }, saw);
      dialog.close();
      if (board.state.isTrial && name !== "progress") openTab("compare");
    } catch (error) {
      saw = seenNow();
      form.querySelector(".error").textContent = sentence(error.message);
    }
  });
  dialog.showModal();
}

function openSaving() {
  const { changesMade, plan } = board.state;
  const changed = [element("p", "The plan is for these changes, so keep both together:"), element("ul", ...changesMade.map((text) => element("li", text)))];
  $("changes-made").replaceChildren(...(changesMade.length ? changed : [hint("They are as they were read.")]));
  for (const choice of $("save-plan").children) choice.disabled = !plan;
  $("save-answers").hidden = !board.problem.answers.canSave;
  $("saving").querySelector(".error").textContent = "";
  $("saving").showModal();
}

async function save(file) {
  const failure = $("saving").querySelector(".error");
  failure.textContent = "";
  document.body.classList.add("waiting");
  try {
    const response = await request(`save/${file}?version=${board.state.version}`), header = response.headers.get("Content-Disposition");
    const name = decodeURIComponent(header.match(/filename\*=UTF-8''(.*)/)?.[1] ?? ""), plain = header.match(/filename="?([^";]*)/)[1];
    const link = Object.assign(element("a"), { href: URL.createObjectURL(await response.blob()), download: name || plain });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    say(`saved ${link.download} among the browser's downloads`);
  } catch (error) {
    if ($("saving").open) failure.textContent = sentence(error.message);
    else complain(error);
  }
  document.body.classList.remove("waiting");
}

for (const opener of document.querySelectorAll("[data-form]")) opener.onclick = () => openForm(opener.dataset.form);
for (const closer of document.querySelectorAll("[data-close]")) closer.onclick = () => closer.closest("dialog").close();
for (const choice of document.querySelectorAll("[data-save]")) choice.onclick = oneAtATime(() => save(choice.dataset.save));
for (const menu of document.querySelectorAll(".menu")) {
  menu.addEventListener("click", () => menu.hidePopover(), true);
  menu.onbeforetoggle = () => {
    const { left, bottom } = document.querySelector(`[popovertarget=${menu.id}]`).getBoundingClientRect();
    Object.assign(menu.style, { left: `${left}px`, top: `${bottom + 4}px` });
  };
}

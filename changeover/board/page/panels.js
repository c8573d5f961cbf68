// The measures above the chart, and the tabs beside it.
const tabs = [...$("tabs").children];
let askedJob = null;

const button = (text, action) => Object.assign(element("button", text), { onclick: action, type: "button" });
const figure = (...content) => classed("figure", element("td", ...content));
const hint = (text) => classed("hint", element("p", text));
const difference = (change) => (change ? classed(change[1] ? "worse" : "better", element("span", change[0])) : "");
const tabOf = (name) => tabs.find((tab) => tab.dataset.tab === name);

// Headers after the first stand above figures.
function table(headers, rows) {
  const head = element("tr", ...headers.map((text, k) => classed(k ? "figure" : "", element("th", text))));
  return element("table", element("thead", head), element("tbody", ...rows.map((cells) => element("tr", ...cells))));
}

function openTab(name) {
  for (const tab of tabs) {
    const isOpen = tab.dataset.tab === name;
    tab.setAttribute("aria-selected", isOpen);
    $(`tab-${tab.dataset.tab}`).hidden = !isOpen;
  }
  if (name === "late" && board.state?.plan) showLate();
  if (name === "compare" && board.state?.plan) showComparison();
}

function showCards({ cards }) {
  $("cards").replaceChildren(...cards.map((card) => {
    const goal = card.goal ? ` · goal ${card.goal}` : "";
    const made = classed(card.goal ? "card goal" : "card", element("div", element("span", card.name + goal), element("div", element("b", card.value), difference(card.change))));
    return Object.assign(made, { title: card.bound ? `It cannot be less than ${card.bound}` : "" });
  }));
}

// A long list is built only while it can be seen.
async function showLate() {
  const { plan } = board.state;
  [$("late").hidden, $("asked").hidden] = [askedJob !== null, askedJob === null];
  const found = await (plan.late ??= ask("late").catch(() => (plan.late = null)));
  if (!found || plan !== board.state.plan) return;
  const { rows: late, count: lateCount, declined } = found;
  tabOf("late").textContent = `Late (${lateCount.toLocaleString("en")})`;
  if ($("tab-late").hidden || askedJob !== null) return;
  const rows = late.map(([job, due, , by]) => [element("td", button(job, () => askWhy(job))), figure(shortDate(due)), figure(by)]);
  $("late").replaceChildren(
    ...(rows.length ? [hint("Click an order to see why it is late."), table(["Order", "Due", "Late by"], rows)] : [element("p", "No order is late.")]),
    ...(lateCount > rows.length ? [hint(`The first ${rows.length}. The saved workbook lists them all.`)] : []),
    ...(declined.length ? [element("h2", "Declined"), element("p", declined.join(", "))] : []),
  );
}

async function askWhy(job, isAgain = false) {
  try {
    const why = await ask("why", { name: job }), hadFocus = $("late").contains(document.activeElement);
    if (isAgain && askedJob !== job) return;
    askedJob = job;
    showWhy($("why"), why, chart);
    if (isAgain) return;
    chart.find(job);
    openTab("late");
    if (hadFocus) $("all-late").focus();
  } catch (error) {
    isAgain ? closeWhy() : complain(error);
  }
}

function closeWhy() {
  if (askedJob !== null && $("search").value === askedJob) chart.find("");
  [askedJob, chart.scene.marks] = [null, []];
  showLate();
}

function showRules({ broken, brokenCount }) {
  Object.assign(tabOf("rules"), { textContent: brokenCount ? `Broken (${brokenCount.toLocaleString("en")})` : "Rules", className: brokenCount ? "worse" : "" });
  const point = (subject) => (chart.find(subject), chart.select(chart.scene.named.get(subject) || null), showSelected());
  const lines = broken.map(([subject, text]) => element("tr", element("td", button(subject, () => point(subject)), text.slice(subject.length))));
  $("tab-rules").replaceChildren(
    element("h2", brokenCount ? "Broken rules" : "The plan keeps every rule"), element("table", ...lines),
    ...(brokenCount ? [hint("Undo, move the work, or replan.")] : []),
  );
}

const shortDate = (text) => text.replace(/\d{4}-/, "");
const theRest = (rows, count) => (count > rows.length ? [hint(`The first ${rows.length} of ${count.toLocaleString("en")}. The saved workbook lists them all.`)] : []);

// Outside a trial it is worked out only while some of it can be seen, so that moves need not wait for it.
async function showComparison() {
  const { stamp, isTrial, earlier, run } = board.state, plans = Object.entries(earlier), chosen = $("against").value;
  tabOf("compare").hidden = $("old").parentElement.hidden = $("colour").lastElementChild.hidden = !plans.length;
  if (!plans.length) {
    if (!$("tab-compare").hidden) openTab("late");
    if ($("colour").value === "change") ($("colour").value = "family"), chart.restyle();
    return;
  }
  $("against").replaceChildren(...plans.map(([name, words]) => new Option(`Against ${words}`, name, false, name === chosen)));
  $("against").parentElement.hidden = plans.length < 2;
  if ((run || !isTrial) && $("tab-compare").hidden && !$("old").checked && $("colour").value !== "change") return;
  const found = await ask("comparison", { against: $("against").value }).catch(() => null);
  if (!found || stamp !== board.state.stamp) return;
  chart.compare(found.chart);
  const point = (name) => () => chart.scene.named.has(name) && (chart.select(chart.scene.named.get(name)), showSelected(), showSelection());
  const measures = found.measures.map(([name, before, now, change]) => [element("td", name), figure(before ?? ""), figure(now, element("div", difference(change)))]);
  const promises = found.promises.map(([job, before, now, slip, verdict]) => [
    element("td", button(job, () => askWhy(job)), element("small", verdict)), figure(shortDate(now), element("small", before ? `was ${shortDate(before)}` : "")), figure(difference(slip)),
  ]);
  const moves = found.moves.map(([name, isMoved, [wasOn, was], [machine, now], slip]) => [
    element("td", button(name, point(name)), element("small", !isMoved ? "only shifted" : wasOn === machine ? `on ${machine}` : `${wasOn} → ${machine}`)),
    figure(shortDate(now), element("small", `was ${shortDate(was)}`)), figure(difference(slip)),
  ]);
  $("compared").replaceChildren(
    ...found.sentences.map((text) => element("p", sentence(text))), table(["", "Before", "Now"], measures),
    ...(promises.length ? [element("h2", "Promised dates"), table(["Order", "Complete", "Later by"], promises), ...theRest(promises, found.counts[0])] : []),
    ...(moves.length ? [element("h2", "Moved steps"), table(["Step", "Start", "Later by"], moves), ...theRest(moves, found.counts[1])] : []),
  );
}

function choose(step) {
  if (step?.name !== chart.scene.selected?.name) $("move").elements.alone.checked = false;
  chart.select(step);
  if (step) openTab("operation");
  showSelected();
}

async function showSelected() {
  const step = chart.scene.selected, details = step && (await detailsOf(step)), { machine, at } = $("move").elements;
  if (step !== chart.scene.selected) return;
  [$("unselected").hidden, $("selected").hidden] = [!!details, !details];
  if (!details) return;
  $("selected-name").textContent = step.name;
  $("facts").replaceChildren(...chart.facts(step, details.texts).flatMap(([name, value]) => [element("dt", name), element("dd", value)]));
  Object.assign($("pin"), { textContent: step.pinned ? "Unpin" : "Pin", hidden: details.hasBegun });
  Object.assign($("ask"), { textContent: step.late ? "Why late?" : "Why then?" });
  $("of-order").hidden = !step.jobs.length;
  [$("move").hidden, $("alone").hidden] = [details.hasBegun, !step.batch];
  machine.replaceChildren(...timesOf(details).flatMap((time, row) => (time ? [new Option(`${machineName(row)} (${time[1]})`, machineName(row), false, row === step.row)] : [])));
  at.value = chart.scene.scale.typed(step.start);
}

for (const tab of tabs) tab.onclick = () => openTab(tab.dataset.tab);
$("all-late").onclick = () => (closeWhy(), tabOf("late").focus());
$("pin").onclick = () => togglePin();
$("ask").onclick = () => askWhy(chart.scene.selected.jobs[0]);
for (const [id, by] of [["earlier", -1], ["later", 1]]) $(id).onclick = () => move({ operation: chart.scene.selected.name, by });
$("forward").onclick = oneAtATime(() => bringForward(chart.scene.selected.jobs[0]));
$("forward-asked").onclick = oneAtATime(() => bringForward(askedJob));
for (const id of ["against", "old", "colour"]) $(id).addEventListener("change", showComparison);
$("tab-operation").addEventListener("keydown", (event) => event.key === "Escape" && $("gantt").focus());
$("move").elements.alone.onchange = showSelected;
$("move").onsubmit = (event) => {
  event.preventDefault();
  const { machine, at } = $("move").elements;
  move({ operation: chart.scene.selected.name, machine: machine.value, at: at.value });
  $("gantt").focus();
};

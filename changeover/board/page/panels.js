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
  const rows = late.map(([job, due, , by]) => [element("td", button(job, () => askWhy(job))), figure(due.replace(/\d{4}-/, "")), figure(by)]);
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

async function showComparison() {
  const { stamp, isTrial } = board.state;
  tabOf("compare").hidden = $("old").parentElement.hidden = $("colour").lastElementChild.hidden = !isTrial;
  if (!isTrial) {
    if (!$("tab-compare").hidden) openTab("late");
    if ($("colour").value === "change") ($("colour").value = "family"), chart.restyle();
    return;
  }
  const found = await ask("comparison").catch(() => null);
  if (!found || stamp !== board.state.stamp) return;
  chart.compare(found.chart);
  const measures = found.measures.map(([name, before, now, change]) => [element("td", name), figure(before ?? ""), figure(now, element("div", difference(change)))]);
  const promises = found.promises.map(([job, slip, verdict]) => [element("td", button(job, () => askWhy(job))), figure(difference(slip)), figure(verdict)]);
  $("tab-compare").replaceChildren(
    ...found.sentences.map((text) => element("p", sentence(text))), table(["", "Before", "Now"], measures),
    ...(promises.length ? [element("h2", "Promised dates"), table(["Order", "Later by", ""], promises)] : []),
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
  Object.assign($("ask"), { textContent: step.late ? "Why late?" : "Why then?", hidden: !step.jobs.length });
  [$("move").hidden, $("alone").hidden] = [details.hasBegun, !step.batch];
  machine.replaceChildren(...timesOf(details).flatMap((time, row) => (time ? [new Option(`${machineName(row)} (${time[1]})`, machineName(row), false, row === step.row)] : [])));
  at.value = chart.scene.scale.typed(step.start);
}

for (const tab of tabs) tab.onclick = () => openTab(tab.dataset.tab);
$("all-late").onclick = () => (closeWhy(), tabOf("late").focus());
$("pin").onclick = () => togglePin();
$("ask").onclick = () => askWhy(chart.scene.selected.jobs[0]);
for (const [id, by] of [["earlier", -1], ["later", 1]]) $(id).onclick = () => move({ operation: chart.scene.selected.name, by });
$("move").elements.alone.onchange = showSelected;
$("move").onsubmit = (event) => {
  event.preventDefault();
  const { machine, at } = $("move").elements;
  move({ operation: chart.scene.selected.name, machine: machine.value, at: at.value });
};

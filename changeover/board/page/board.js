// The board as a whole: what is shown of the server's state, and the commands.
const chart = ganttChart({
  texts: async (step) => (await detailsOf(step))?.texts,
  room: () => $("chart").clientHeight - $("axis").offsetHeight,
  click: (step) => (step || closeWhy(), choose(step)),
  found: (step) => (choose(step), chart.reveal(step, true), $("gantt").focus()),
  key: chartKey,
  grab: drag,
});
let showsReading = false, shownProblem = null, wasTrial = false, wasRunning = false, openings = null;

function showMain() {
  const { plan, canTakeOver, isWaiting } = board.state, next = plan ? "plan" : canTakeOver ? "morning" : null;
  const shown = !board.problem.source ? "empty" : showsReading || !next ? "reading" : next;
  for (const id of ["empty", "reading", "morning", "plan"]) $(id).hidden = id !== shown;
  Object.assign($("to-plan"), { hidden: !next, textContent: plan ? "Back to the plan" : "Go on", className: plan ? "" : "main" });
  $("go-back-now").hidden = !isWaiting;
  // Once work has begun, the next step is a replan.
  const hasBegun = (plan?.chart.now ?? null) !== null;
  $("solve").classList.toggle("main", !isWaiting && !hasBegun);
  $("replan").classList.toggle("main", hasBegun);
}

function showProblem() {
  const { problem } = (shownProblem = board.problem);
  document.title = problem ? `${problem.name} · Changeover` : "Changeover";
  $("name").textContent = problem?.name ?? "Changeover";
  $("size").textContent = $("size").title = problem?.size ?? "";
  if (problem) setTimeFields(problem);
  showReading();
  showQuestions();
  showMorning();
}

function showPlan(plan) {
  $("badge").hidden = !plan;
  if (!plan) return void ([wasTrial, askedJob] = [false, null]);
  Object.assign($("badge"), { textContent: plan.status[0], className: `badge ${plan.status[1]}` });
  const wasBroken = tabOf("rules").className;
  const isOther = openings !== board.state.openings, { now, end } = plan.chart;
  if (isOther) (askedJob = null), chart.forget();
  chart.load(plan.chart);
  if (isOther && now > (end - now) / 4 && now < end) chart.show(now - (end - now) / 8, (end - now) * 1.15);
  openings = board.state.openings;
  showCards(plan);
  showRules(plan);
  if (board.state.isTrial && !wasTrial) closeWhy(), (tabOf("compare").hidden = false), openTab("compare");
  if (plan.brokenCount && !wasBroken) openTab("rules");
  wasTrial = board.state.isTrial;
  // The chart and the measures come first.
  requestAnimationFrame(() => setTimeout(() => plan === board.state.plan && showDetails()));
}

function showDetails() {
  showSelected();
  showComparison();
  if (askedJob !== null) askWhy(askedJob, true);
  showLate();
}

function showCommands() {
  const { run, plan, undo, isTrial } = board.state, has = { source: board.problem.source, problem: board.problem.problem, plan };
  has.standing = has.problem && !board.state.isWaiting;
  const focused = document.activeElement;
  for (const command of document.querySelectorAll("[data-needs]")) command.disabled = !has[command.dataset.needs] || (!!run && !("anytime" in command.dataset));
  ["undo", "redo"].forEach((id, k) => Object.assign($(id), { disabled: !undo[k] || !!run, title: undo[k] ?? "" }));
  [$("solve").hidden, $("stop").hidden, $("progress").hidden, $("trial").hidden] = [!!run, !run, !run, !isTrial];
  $("tried").textContent = $("tried").title = board.state.tried.map(sentence).join(" ") || "A new plan.";
  if (run && !wasRunning && [$("solve"), $("replan")].includes(focused)) $("stop").focus();
  if (!run && focused === $("stop")) $("solve").focus();
  const hasJustBegun = !wasRunning;
  wasRunning = !!run;
  if (!run) return;
  const [done, steps] = run.elapsed === null ? (run.compiled ?? []) : [run.elapsed, run.seconds || 1];
  if (steps) $("progress").value = done / steps;
  else $("progress").removeAttribute("value");
  const starting = run.compiled ? [`compiling: ${done} of ${steps} steps done …`, ["that happens only once on a computer, and stop keeps those steps"]] : ["starting the solver …"];
  const doing = run.isStopping ? ["stopping …"] : run.elapsed === null ? starting : ["solving …", ["stop keeps the best plan so far"]];
  const isComplaining = !hasJustBegun && !run.isStopping && $("message").querySelector(".error");
  if (!isComplaining && !$("message").textContent.toLowerCase().startsWith(doing[0])) say(...doing);
}

board.onState = (isNew, isForeign) => {
  if (isNew) {
    const { news, plan, run } = board.state;
    if (run || answered?.version !== board.state.version) closeAnswer();
    if (board.problem !== shownProblem) showProblem();
    if (run || (!plan && !board.state.canTakeOver)) showsReading = false;
    showMain();
    showPlan(plan);
    const isUnplanned = board.state.isTrial && board.state.tried.includes(news.text);
    const unsolved = board.state.canTakeOver ? "see what has changed, and confirm the time" : "see that it was understood, and then solve";
    const next = isUnplanned ? ["the plan is only repaired so far; Replan makes the best of it"] : !plan && board.problem.problem ? [unsolved] : [];
    if (!run) say(isForeign ? `in another tab: ${news.text}` : news.text, [...news.notes, ...next], news.failed);
  }
  showCommands();
};

const solving = (name) => () => edit(name, { seconds: $("seconds").value, "move cost": board.state.isTrial ? $("move-cost").value : "" }).then(pollSoon, complain);
const commands = {
  solve: solving("solve"),
  replan: solving("replan"),
  stop: () => halt().catch(complain),
  save: openSaving,
  help: () => $("keys").showModal(),
  "show-reading": () => ((showsReading = true), showMain()),
  "to-plan": () => ((showsReading = false), showMain()),
};
for (const name of ["undo", "redo", "keep", "discard", "go-back", "afresh", "remove-layout"]) commands[name] = () => edit(name).catch(complain);
Object.assign(commands, { "go-back-now": commands["go-back"], "show-reading-now": commands["show-reading"] });
for (const [id, command] of Object.entries(commands)) $(id).onclick = ["undo", "redo"].includes(id) ? command : oneAtATime(command);

addEventListener("keydown", (event) => {
  if (!board.state || document.querySelector("dialog[open]")) return;
  const key = event.key.toLowerCase(), isTyping = event.target.matches("input:not([type=checkbox])") && !event.target.closest("#move");
  const withControl = { z: event.shiftKey ? "redo" : "undo", y: "redo", s: "save" }, name = event.ctrlKey || event.metaKey ? withControl[key] : { "/": "search", "?": "help" }[key];
  if (!name || (isTyping && name !== "save")) return;
  event.preventDefault();
  if (name === "search") $("search").select();
  else if (name !== "save" || !$("save").disabled) commands[name]();
});
addEventListener("focus", () => board.state && poll());

keepToken();
openTab("late");
poll();

// The next morning, in one step: what the new orders bring, the what-ifs that carry over, the time, and the replan.
const KINDS_OF_NEWS = { new: "New", changed: "Changed", gone: "Gone", reported: "Reported" };

function newsOf(kind, { rows, count }) {
  const lines = rows.map(([name, text]) => element("tr", element("th", name), element("td", text)));
  const more = count > rows.length ? [hint(`The first ${rows.length}.`)] : [];
  const list = count ? classed("scroll", element("div", element("table", ...lines))) : hint("Nothing.");
  return Object.assign(element("section", element("h2", `${KINDS_OF_NEWS[kind]}: ${count.toLocaleString("en")}`), list, ...more), { id: `orders-${kind}` });
}

function offerOf({ label, state, reason }, value) {
  const box = Object.assign(element("input"), { type: "checkbox", name: "what-ifs", value, checked: state === "holds", disabled: state === "lapsed" });
  return classed("tick", element("label", box, ` ${sentence(label)} `, element("small", sentence(reason))));
}

function showMorning() {
  const { morning, source } = board.problem, form = $("confirm");
  if (!morning) return;
  $("morning-title").textContent = `What ${source.name} brings`;
  $("orders-news").replaceChildren(...Object.entries(morning.changes).map(([kind, found]) => newsOf(kind, found)));
  $("offers").replaceChildren(...(morning.whatIfs.length ? [element("h2", "What-ifs to carry over"), ...morning.whatIfs.map(offerOf)] : []));
  form.elements.now.value = morning.now.replace(/^(\d{4}-\d\d-\d\d) (\d\d:\d\d(:\d\d)?).*/, "$1T$2");
  form.elements.now.required = morning.hasPlan && morning.changes.reported.count > 0;
  $("present-was").textContent = morning.was ? `It was ${morning.was}.` : form.elements.now.required ? "" : "Empty if nothing has begun.";
  $("take-over").textContent = `Take over and ${morning.hasPlan ? "replan" : "solve"}`;
  form.querySelector(".error").textContent = "";
}

$("confirm").onsubmit = oneAtATime(async (event) => {
  const filled = new FormData($("confirm")), replan = event.submitter !== $("only-take-over");
  try {
    await edit("take-over", { now: filled.get("now"), "what-ifs": filled.getAll("what-ifs").map(Number), replan, seconds: $("seconds").value });
    pollSoon();
  } catch (error) {
    $("confirm").querySelector(".error").textContent = sentence(error.message);
  }
});

// The three questions. The server escapes all text in an answer, which holds for one version of the plan.
const WAITING = { promise: "Dating the new orders …", bottlenecks: "Trying changes, which takes up to 20 seconds …", risk: "Playing the plan …" };
let answered = null;

function markRanges(ranges) {
  chart.scene.marks = ranges.map(([, name, start, end]) => ({ step: chart.scene.named.get(name), start, end, colour: "#7a5fc7" })).filter((mark) => mark.step);
  chart.redraw();
}

function closeAnswer() {
  if (!answered) return;
  if (answered.ranges) markRanges([]);
  [answered, $("answer").hidden] = [null, true];
}

async function askAbout(question) {
  const asked = (answered = { version: board.state.version });
  [$("answer").hidden, $("variation-form").hidden, $("keep-promise").hidden] = [false, question !== "risk", true];
  $("answer-body").replaceChildren(element("p", WAITING[question]));
  markRanges([]);
  try {
    const fields = { version: asked.version, variation: $("variation-form").elements.variation.value };
    const { html, ranges } = await (await request(`answer/${question}`, { method: "POST", ...asJson(fields) })).json();
    if (answered !== asked) return;
    $("answer-body").innerHTML = html;
    $("keep-promise").hidden = question !== "promise";
    markRanges((asked.ranges = ranges));
  } catch (error) {
    if (answered === asked) $("answer-body").replaceChildren(classed("error", element("p", sentence(error.message))));
  }
}

for (const command of document.querySelectorAll("[data-question]")) command.onclick = oneAtATime(() => askAbout(command.dataset.question));
$("variation-form").onsubmit = oneAtATime(() => askAbout("risk"));
$("close-answer").onclick = closeAnswer;
$("keep-promise").onclick = oneAtATime(() => edit("promise").catch(complain));
$("answer-body").onclick = ({ target }) => {
  if (!target.matches("td button")) return;
  chart.find(target.textContent);
  markRanges(answered.ranges.filter(([job]) => job === target.textContent));
};

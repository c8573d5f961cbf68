// What the files leave open, one question at a time, and the answers so far.
let isAnswering = false;

const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

// Each answer changes what the page's buttons stand for, so a second press waits for the page to show that.
async function decide(name, fields, refused = complain) {
  if (isAnswering) return;
  isAnswering = true;
  try {
    await edit(name, fields);
    $(board.problem.answers.question ? "question-text" : board.state.canTakeOver ? "take-over" : "solve").focus();
  } catch (error) {
    (error.status === 400 ? refused : complain)(error);
  } finally {
    isAnswering = false;
  }
}

// The second half of a double click would land on the next question.
const onSingleClick = (action) => (event) => event.detail > 1 || action();

function answerButton({ meaning, flag }, answer) {
  const made = button(element("span", capitalised(meaning)), onSingleClick(() => decide("answer", { answer })));
  return Object.assign(made, { title: flag });
}

function answerForm({ meaning, example }, answer) {
  const field = Object.assign(element("input"), { value: example, required: true }), failure = classed("error", element("p"));
  const confirm = Object.assign(element("button", "Answer"), { onclick: (event) => event.detail < 2 });
  const form = element("form", element("label", capitalised(meaning), field), confirm, failure);
  failure.setAttribute("role", "alert");
  form.onsubmit = (event) => {
    event.preventDefault();
    decide("answer", { answer, value: field.value }, (error) => {
      failure.textContent = sentence(error.message);
      field.focus();
    });
  };
  return form;
}

function showQuestion({ question, left, unread }) {
  $("question").hidden = !question;
  if (!question) return;
  $("questions-left").textContent = `${left.toLocaleString("en")} question${left === 1 ? "" : "s"} left`;
  $("question-place").textContent = question.place && ` · ${question.place}`;
  $("question-text").textContent = capitalised(question.text);
  $("samples").hidden = !question.samples.length;
  $("samples").replaceChildren("From the file:", ...question.samples.map((cell) => element("code", cell)));
  $("choices").replaceChildren(...question.answers.map((answer, number) => (answer.example === null ? answerButton : answerForm)(answer, number)));
  $("choices").scrollTop = 0;
  $("unread").hidden = !unread.length;
  $("ignore-unread").textContent = `Ignore all that is not read (${unread.length.toLocaleString("en")})`;
  $("unread").lastElementChild.textContent = unread.join(", ");
}

function givenAnswer({ question, meaning, flag }, answer) {
  const takeBack = button("Take back", onSingleClick(() => decide("take-back", { answer })));
  takeBack.setAttribute("aria-label", `Take back ${flag}`);
  const said = question ? [`${sentence(question)} `, element("b", sentence(meaning)), element("small", flag)] : [flag];
  return element("p", element("span", ...said), takeBack);
}

function showAnswers({ given, layout, canSave, left }) {
  $("answers").hidden = !canSave && !given.length && !layout;
  $("layout").hidden = !layout;
  $("layout").firstElementChild.replaceChildren("Read with the layout ", element("b", layout ?? ""));
  $("given").replaceChildren(...given.map(givenAnswer).reverse());
  $("keeping").hidden = !canSave;
  $("save-layout").className = given.length && !left ? "main" : "";
}

function showQuestions() {
  const { answers, waitingLayout } = board.problem;
  $("waiting-layout").hidden = !waitingLayout;
  $("waiting-layout").replaceChildren("They will be read with the layout ", element("b", waitingLayout ?? ""), ".");
  if (!answers) return;
  showQuestion(answers);
  showAnswers(answers);
}

$("ignore-unread").onclick = onSingleClick(() => decide("ignore-unread"));
$("save-layout").onclick = () => save("layout.toml");

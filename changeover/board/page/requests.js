// Talking to the server, which knows every rule. `board.state` is its last answer.
const board = { state: null, problem: null, isDragging: false, onState: null };
const POLL_RUNNING = 250, POLL_IDLE = 1500;
const UNREACHABLE = "The board's server does not answer. No edit is lost: run `changeover serve` as before, and open the address that it prints.";
const NO_TOKEN = "This tab lacks the board's token. Open the whole address that `changeover serve` printed.";

// The token moves from the address to the browser's storage, which belongs to this port alone and serves reloads and other tabs.
// Where the browser allows no storage, it stays in the address.
const tokenInAddress = () => new URLSearchParams(location.search).get("token");
function keepToken() {
  try {
    if (tokenInAddress()) localStorage.setItem("token", tokenInAddress());
    history.replaceState(null, "", "/");
  } catch {}
}

function token() {
  try {
    return tokenInAddress() ?? localStorage.getItem("token") ?? "";
  } catch {
    return "";
  }
}

async function request(path, options = {}) {
  const headers = { ...options.headers, "X-Changeover-Token": token() };
  const response = await fetch(`api/${path}`, { ...options, headers }).catch(() => null);
  if (response?.ok) return response;
  const isLost = !response || [401, 403].includes(response.status);
  const text = isLost ? (response ? NO_TOKEN : UNREACHABLE) : (await response.json().catch(() => ({ error: `the server refused it: ${response.statusText}` }))).error;
  throw Object.assign(new Error(text), { status: response?.status, isLost });
}

const asJson = (fields) => ({ headers: { "Content-Type": "application/json" }, body: JSON.stringify(fields) });
const ask = async (question, query = {}) => (await request(`${question}?${new URLSearchParams(query)}`)).json();

// Edits and polls take turns, so that a late answer never replaces a newer one.
let lastTurn = Promise.resolve();
function inTurn(work) {
  const turn = lastTurn.then(work);
  lastTurn = turn.catch(() => {});
  return turn;
}

async function take(state, isOwn) {
  if ("version" in state && state.problems !== board.state?.problems) board.problem = await ask("problem");
  const old = board.state;
  if (isOwn && "version" in state) ownEdits += state.version - old.version;
  board.state = { ...old, ...state };
  board.onState("version" in state, !isOwn && old !== null && !old.run && state.version > old.version);
}

const refresh = async () => take(await ask("state", { seen: board.state?.stamp ?? "" }), false);

// An edit is for the plan that the planner saw, or that this page's own edits have led to since.
// So what the planner `saw` is the count of all other changes.
let ownEdits = 0;
const seenNow = () => board.state.version - ownEdits;

function send(path, options, saw = seenNow()) {
  document.body.classList.add("waiting");
  return inTurn(async () => {
    try {
      await take(await (await request(path, { method: "POST", ...options(saw + ownEdits) })).json(), true);
    } catch (error) {
      if (error.status === 409) await refresh();
      throw error;
    } finally {
      document.body.classList.remove("waiting");
    }
  });
}

// `fields` may be a function, which is called when the edit's turn has come.
function edit(name, fields = {}, saw) {
  return send(`edit/${name}`, (version) => asJson({ ...(typeof fields === "function" ? fields() : fields), version }), saw);
}

// A handler that takes a double click, or any press while it is still at work, for one action.
function oneAtATime(action) {
  let isBusy = false;
  return async (event) => {
    event?.preventDefault();
    if (isBusy || event?.detail > 1) return;
    isBusy = true;
    try {
      await action(event);
    } finally {
      isBusy = false;
    }
  };
}

function upload(files, kind, folder) {
  return send("open", (version) => {
    const body = new FormData();
    body.append("version", version);
    body.append("kind", kind);
    body.append("folder", folder);
    for (const file of files) body.append("files", file, file.name);
    return { body };
  });
}

const halt = () => inTurn(async () => take(await (await request(`halt?seen=${board.state.stamp}`, { method: "POST" })).json(), true));

function sentence(text) {
  return text && `${text[0].toUpperCase()}${text.slice(1)}${/[.!?…]$/.test(text) ? "" : "."}`;
}

function say(text, notes = [], failed = false) {
  $("message").replaceChildren(classed(failed ? "error" : "", element("b", sentence(text))), element("span", ` ${notes.map(sentence).join(" ")}`));
}

const complain = (error) => say(error.message, [], true);

let pollTimer = null, wasLost = false;
async function poll() {
  try {
    if (!board.isDragging) await inTurn(refresh);
    if (wasLost) say("the server answers again");
    wasLost = false;
  } catch (error) {
    wasLost = error.isLost;
    complain(error);
  }
  pollSoon();
}

function pollSoon() {
  clearTimeout(pollTimer);
  pollTimer = setTimeout(poll, board.state?.run ? POLL_RUNNING : POLL_IDLE);
}

// What the server says of a step, asked once.
const detailsOf = (step) => (step.details ??= ask("operation", { name: step.name }).catch(() => (step.details = null)));

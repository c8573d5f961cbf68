// How the files were understood, with their errors. A column or a setting that is changed here has them read again.
const IGNORE = "ignore", OPTIONS = ["machines", "objective"], TABLE_FILE = /^[^.~].*\.(csv|tsv|txt|xls[xmb]?|ods|toml)$/i;
const optionsOf = (source) => Object.entries(source.options).filter(([name]) => OPTIONS.includes(name)).map((pair) => pair.map(String));

function readAgain(changes) {
  const { settings, columns } = board.problem.source, focused = document.activeElement.id;
  edit("read", { settings, columns, ...changes }).then(() => $(focused)?.focus(), (error) => {
    showReading();
    complain(error);
  });
}

// A header has one meaning, and most of our columns have one header.
function mapColumn(table, header, name) {
  const own = `${table}.${name}`, isOf = (given) => !given.includes(".") || given.startsWith(`${table}.`);
  const repeats = name === IGNORE || board.problem.repeatable.includes(name);
  const others = board.problem.source.columns.filter(([given, named]) => !isOf(given) || (named !== header && (repeats || ![own, name].includes(given))));
  readAgain({ columns: [...others, [own, header]] });
}

function columnChoice(account, column, id) {
  const meanings = board.problem.meanings[account.name];
  if (!meanings || !column.header) return column.meaning ?? "(ignored)";
  const names = [...new Set([...Object.keys(meanings), ...(column.meaning ? [column.meaning] : [])])];
  const select = element("select", new Option("(ignored)", IGNORE), ...names.map((name) => Object.assign(new Option(name), { title: meanings[name] ?? "" })));
  select.setAttribute("aria-label", `What ${column.header} is taken for`);
  return onceChosen(Object.assign(select, { id, value: column.meaning ?? IGNORE }), () => mapColumn(account.name, column.header, select.value));
}

// A closed list changes with each key. What the keys pass over counts only with Enter, or once the list is left.
function onceChosen(select, action) {
  let chosen = select.value, isKeyed = false;
  const choose = () => select.value !== chosen && ((chosen = select.value), action());
  select.onkeydown = select.onkeypress = (event) => {
    if (event.key === "Enter") return void (select.value === chosen || (event.preventDefault(), choose()));
    if (event.key === "Escape") select.value = chosen;
    isKeyed = true;
    setTimeout(() => (isKeyed = false));
  };
  return Object.assign(select, { onchange: () => void (isKeyed || choose()), onblur: () => void choose() });
}

function tableAccount(account, number) {
  const rows = account.columns.map((column) => {
    const cells = [column.letter, column.header, columnChoice(account, column, `column-${number}-${column.letter}`), column.unit ?? "", (column.example ?? "").slice(0, 60)];
    return classed(column.meaning ? "" : "ignored", element("tr", ...cells.map((cell) => element("td", cell))));
  });
  const head = element("tr", ...["Column", "Header", "Taken for", "Unit", "First cell"].map((text) => element("th", text)));
  const size = `${account.rows.toLocaleString("en")} row${account.rows === 1 ? "" : "s"} under the header in row ${account.header_row}`;
  return element("section", element("h2", sentence(`${account.place || "the file"}: the table ${account.name}`).slice(0, -1)), hint(board.problem.answers.left ? `${size}. What a column is taken for is provisional while a question is open.` : size), element("table", head, ...rows));
}

function showReading() {
  const { source, problem, settings } = board.problem;
  if (!source) return;
  const list = (lines) => element("ul", ...lines.map((line) => element("li", line.replace("--machines N", "the setting machines").replace("--machines", "the setting machines")))), { errors } = source;
  const given = { settings: source.settings, columns: source.columns, options: optionsOf(source) };
  $("reading-title").textContent = problem ? `How ${source.name} was read` : `${source.name} cannot be planned yet`;
  $("errors").hidden = !errors.length;
  $("errors").replaceChildren(element("h2", "To be mended"), list(errors), hint("Mend the file and drop it again. For --column, choose under Taken for; for --setting, see Settings."));
  $("outline").hidden = !problem;
  $("outline").replaceChildren(element("h2", "What it holds"), list(problem ? [problem.size, ...problem.facts] : []));
  $("notes").hidden = !source.notes.length;
  $("notes").replaceChildren(element("h2", "Ignored or assumed"), list(source.notes));
  $("tables").replaceChildren(...source.tables.map(tableAccount), ...(problem && !source.tables.length ? [element("section", "This format has no columns to choose.")] : []));
  $("setting").parentElement.hidden = !!problem && !source.tables.length;
  $("chosen").replaceChildren(...Object.entries(given).flatMap(([kind, pairs]) => pairs.map((pair) => (
    element("p", pair.join(" = "), button("Remove", () => readAgain({ [kind]: pairs.filter((other) => other !== pair) })))
  ))));
  const { name } = $("setting").elements;
  if (!name.length) name.append(...Object.keys(settings).map((key) => new Option(key)));
  (name.onchange = () => ($("setting").lastElementChild.textContent = settings[name.value]))();
}

$("setting").onsubmit = (event) => {
  event.preventDefault();
  const { name, value } = $("setting").elements, repeats = ["column", "table"].includes(name.value);
  const { source } = board.problem, [kind, pairs] = name.value === "machines" ? ["options", optionsOf(source)] : ["settings", source.settings];
  readAgain({ [kind]: [...pairs.filter(([given]) => repeats || given !== name.value), [name.value, value.value]] });
  value.value = "";
};

function openFiles(files, kind, folder = "") {
  if (board.state.run) return say("the files were not opened, since the solver is running; stop it, and drop them again", [], true);
  if (!files.length) return void (folder && say(`${folder} holds no workbook or CSV file`, [], true));
  say(`reading ${folder || files.map((file) => file.name).join(", ")} …`);
  upload(files, kind, folder).then(() => ($("reading").scrollTop = 0), complain);
}

for (const [id, kind] of [["choose", "either"], ["open-orders", "orders"], ["open-plan", "plan"]]) {
  $(id).onclick = () => {
    $("files").dataset.kind = kind;
    Object.assign($("files"), { value: "", multiple: kind !== "plan" }).click();
  };
}
$("files").onchange = () => openFiles([...$("files").files], $("files").dataset.kind ?? "either");

// A folder gives its name, and the files that can be tables. The browser lists them a hundred at a time.
async function droppedFiles(transfer) {
  const files = [...transfer.files], folder = files.length === 1 && transfer.items[0].webkitGetAsEntry?.();
  if (!folder?.isDirectory) return [files, ""];
  const reader = folder.createReader(), entries = [];
  for (let some; (some = await new Promise((done, fail) => reader.readEntries(done, fail))).length; ) entries.push(...some);
  const tables = entries.filter((entry) => entry.isFile && TABLE_FILE.test(entry.name));
  return [await Promise.all(tables.map((entry) => new Promise((done, fail) => entry.file(done, fail)))), folder.name];
}

addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.remove("dropping");
  droppedFiles(event.dataTransfer).then(([files, folder]) => openFiles(files, "either", folder), complain);
});

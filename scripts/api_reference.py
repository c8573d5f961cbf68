"""Write the API's reference in docs/api from the docstrings of the public names: python scripts/api_reference.py.

Signatures are taken from the source text and not from the objects, so that they name types as the code does, without
the modules behind the public API.
"""

import ast
import inspect
import re
import textwrap
from pathlib import Path

import changeover as co

FOLDER = Path(__file__).parents[1] / "docs" / "api"
PAGES = {
    "solving": ("Solving and checking", "solve replan check bound InputError UnsupportedError __version__"),
    "files": ("Reading, writing and generating", "read read_plan read_result write generate QuestionError"),
    "model": ("The model builder", "Model"),
    "problem": ("Problems", "Problem Job Operation Machine Progress"),
    "clock": ("The clock", "Clock"),
    "results": ("Results", "Result Entry TracePoint Changes Verdict Violation"),
    "answers": ("Questions about a plan", "promise bottlenecks risk Bottlenecks Risk"),
    "extending": ("Rules and methods of your own", "cp_model CpModel mip_model mip_schedule Evaluator"),
    "studies": ("Studies", "run_study analyse Analysis"),
}
"""By its file's name: the title of each page, and the public names on it."""
PROMISED_METHODS = {
    "Clock": ("units", "to_ticks", "weight", "moment", "value"),
    **dict.fromkeys(("Job", "Operation", "Machine", "Progress", "Entry"), ()),
}
"""These classes also have methods that only serve the package. The reference shows just the ones named here."""
RETURNED_ONLY = ("CpModel", "Analysis")
"""Users get these from a function, so their constructors are not shown."""
NOTICE = "<!-- Written by scripts/api_reference.py. Edit the docstrings, and run that script. -->"
SECTION = re.compile(r"^(Args|Attributes|Returns|Raises):\n((?:    .*\n?)+)", re.MULTILINE)
LINE_LENGTH = 88
"""A longer signature gets a line for each parameter, so that it needs no scrolling."""


def section(match: re.Match[str]) -> str:
    """A section of a Google-style docstring, as a list."""
    title = "Arguments" if match[1] == "Args" else match[1]
    entries = [" ".join(entry.split()) for entry in re.split(r"\n(?=\S)", textwrap.dedent(match[2]).strip())]
    items = [re.sub(r"^([\w*]+(?:, [\w*]+)*): ", r"`\1`: ", entry) for entry in entries]
    return f"**{title}**\n\n" + "".join(f"- {item}\n" for item in items)


def prose(node: ast.FunctionDef | ast.ClassDef) -> str:
    """A definition's docstring as Markdown."""
    return SECTION.sub(section, ast.get_docstring(node) or "").strip()


def parameter(argument: ast.arg, default: ast.expr | None = None, stars: str = "") -> str:
    """One parameter of a signature."""
    annotation = f": {ast.unparse(argument.annotation)}" if argument.annotation else ""
    return f"{stars}{argument.arg}{annotation}" + (f" = {ast.unparse(default)}" if default else "")


def signature(name: str, node: ast.FunctionDef) -> str:
    """How a function, a constructor or a property is used, as a block of code."""
    returns = ast.unparse(node.returns).strip("'") if node.returns and node.name != "__init__" else ""
    if any(ast.unparse(decorator).endswith("property") for decorator in node.decorator_list):
        return f"```text\n{name}: {returns}\n```"
    given = node.args
    positional = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults
    parts = [parameter(*pair) for pair in zip(positional, defaults, strict=True) if pair[0].arg not in ("self", "cls")]
    if given.vararg or given.kwonlyargs:
        parts.append(parameter(given.vararg, stars="*") if given.vararg else "*")
    parts += [parameter(*pair) for pair in zip(given.kwonlyargs, given.kw_defaults, strict=True)]
    if given.kwarg:
        parts.append(parameter(given.kwarg, stars="**"))
    arrow = f" -> {returns}" if returns else ""
    line = f"{name}({', '.join(parts)}){arrow}"
    if len(line) > LINE_LENGTH:
        line = f"{name}(\n" + "".join(f"    {part},\n" for part in parts) + f"){arrow}"
    return f"```text\n{line}\n```"


def fields(node: ast.ClassDef) -> list[str]:
    """The public fields of a class, each with its type and any plain default."""
    lines = []
    for item in node.body:
        if isinstance(item, ast.AnnAssign) and not (name := ast.unparse(item.target)).startswith("_"):
            default = f" = {ast.unparse(item.value)}" if item.value and not isinstance(item.value, ast.Call) else ""
            lines.append(f"    {name}: {ast.unparse(item.annotation)}{default}")
    return lines


def describe_class(name: str, node: ast.ClassDef) -> list[str]:
    """The blocks of text for a class and its public methods."""
    methods = {item.name: item for item in node.body if isinstance(item, ast.FunctionDef)}
    if name in RETURNED_ONLY:
        blocks = [prose(node)]
    elif "__init__" in methods:
        blocks = [signature(name, methods["__init__"]), prose(node), prose(methods["__init__"])]
    else:
        bases = f"({', '.join(map(ast.unparse, node.bases))})" if node.bases else ""
        blocks = ["\n".join(["```text", f"class {name}{bases}", *fields(node), "```"]), prose(node)]
    for method in (methods[own] for own in PROMISED_METHODS.get(name, methods)):
        if not method.name.startswith("_") and prose(method):
            blocks += [f"### `{name}.{method.name}`", signature(method.name, method), prose(method)]
    return blocks


def describe(name: str) -> list[str]:
    """The blocks of text for one public name."""
    if name == "__version__":
        return [f"## `{name}`", "The release of Changeover, as a string."]
    node = ast.parse(inspect.getsource(getattr(co, name))).body[0]
    if isinstance(node, ast.ClassDef):
        return [f"## `{name}`", *describe_class(name, node)]
    assert isinstance(node, ast.FunctionDef), f"{name} is neither a class nor a function"
    return [f"## `{name}`", signature(name, node), prose(node)]


def pages() -> dict[str, str]:
    """The text of each page, by its file's name."""
    listed = {name for _, names in PAGES.values() for name in names.split()}
    if differing := sorted(listed ^ set(co.__all__)):
        raise ValueError(f"PAGES in scripts/api_reference.py and changeover.__all__ differ in {', '.join(differing)}")
    written, rows = {}, ["| Page | Names |", "|---|---|"]
    for stem, (title, names) in PAGES.items():
        written[f"{stem}.md"] = [f"# {title}", *(block for name in names.split() for block in describe(name))]
        links = ", ".join(f"[`{name}`]({stem}.md#{name.lower()})" for name in names.split())
        rows.append(f"| [{title}]({stem}.md) | {links} |")
    introduction = (
        "After `import changeover as co`, each name below is `co.NAME`, and `help(co.NAME)` shows the same text.\n"
        "These names, which `changeover.__all__` lists, are the public API. The modules behind them may change.\n"
        "[Your first program](../first-program.md) shows the main ones at work."
    )
    written["index.md"] = ["# The Python API", introduction, "\n".join(rows)]
    return {name: "\n\n".join(filter(None, [*blocks, NOTICE])) + "\n" for name, blocks in written.items()}


def main() -> None:
    """Replace the pages."""
    current = pages()
    FOLDER.mkdir(exist_ok=True)
    for page in FOLDER.glob("*.md"):
        page.unlink()
    for name, text in current.items():
        (FOLDER / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()

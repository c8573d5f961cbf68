"""A layout: the answers and settings with which one kind of export is read, kept in a small TOML file."""

import json
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from changeover.core import values
from changeover.core.errors import InputError, at, shown, unknown
from changeover.formats import files
from changeover.formats.questions import LAYOUT_NAME, Answer, Question

FORMAT, VERSION = "changeover-layout", 1
_HEAD = f'# How Changeover reads one kind of export.\nformat = "{FORMAT}"\nversion = {VERSION}\n'
_KEYS = ("format", "version", "machines", "setting", "column", "table")
_TABLE, _COLUMN = ("table", "tables"), ("column", "columns")
"""The settings that may be given several times."""
Pair = tuple[str, str]


@dataclass(frozen=True)
class Layout:
    """`settings` and `columns` are names and values, as --setting and --column take them. `path` is its file."""

    settings: tuple[Pair, ...] = ()
    columns: tuple[Pair, ...] = ()
    machines: int | None = None
    path: Path | None = None

    def answered(self, answers: Iterable[Answer]) -> "Layout":
        """This layout with more answers, which take the place of what it says of the same setting or header."""
        layout = self
        for answer in answers:
            pair = answer.name, answer.value
            if answer.flag == "column" or answer.name in _COLUMN:
                name, _, header = (answer.name, "", answer.value) if answer.flag == "column" else pair[1].partition("=")
                kept = [own for own in layout.columns if not header or own[1] != header or own not in self.columns]
                layout = replace(layout, columns=(*kept, (name, header)))
            elif answer.flag == "setting":
                kept = [own for own in layout.settings if own != pair and not _is_replaced(own, pair)]
                layout = replace(layout, settings=(*kept, pair))
        return layout

    def as_settings(self) -> dict[str, Any]:
        """All of it but the count of machines, as `read` takes settings."""
        given = settings_from(self.settings)
        return given | {"columns": [{name: header} for name, header in self.columns]} if self.columns else given


def _is_replaced(old: Pair, new: Pair) -> bool:
    """A setting has one value, and a sheet one meaning."""
    if new[0] not in _TABLE:
        return old[0] == new[0]
    return old[0] in _TABLE and old[1].partition("=")[2] == new[1].partition("=")[2] not in ("", "none")


def settings_from(pairs: Iterable[Sequence[str]]) -> dict[str, Any]:
    """Settings by name, from names and values. Those of columns and tables may be given several times."""
    given: dict[str, Any] = {}
    for name, value in pairs:
        given[name] = [*given.get(name, ()), *[value] * bool(value)] if name in (*_TABLE, *_COLUMN) else value
    return given


def beside(path: Path) -> Path | None:
    """The layout that is used for a file or a folder by itself: the one in that folder, or else the one next to it."""
    folders = (path, path.resolve().parent) if path.is_dir() else (path.parent,)
    return next((folder / LAYOUT_NAME for folder in folders if (folder / LAYOUT_NAME).is_file()), None)


def chosen(given: files.PathLike | None, source: Path | None) -> Layout:
    """The layout whose file is given, or the one beside the source, or else an empty one."""
    path = beside(source) if given is None and source else given
    return Layout() if path is None else load(path)


def load(path: files.PathLike) -> Layout:
    """Read a layout's file."""
    with at(path):
        return replace(parse(files.read_text(Path(path))), path=Path(path))


def parse(text: str) -> Layout:
    """Read a layout's text."""
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"it is no valid TOML: {error}; each question takes one answer, in quotes") from None
    if document.get("format", FORMAT) != FORMAT:
        raise InputError(f"its format is {shown(document['format'])}, so it is no layout")
    if str(document.get("version", VERSION)) != str(VERSION):
        raise InputError(f"its version is {shown(document['version'])}, and this release reads {VERSION}; upgrade")
    for key in (key for key in document if key not in _KEYS):
        raise unknown("key", key, _KEYS)
    tables = [("table", f"{name}={title}") for title, name in _pairs(document, "table")]
    machines = document.get("machines")
    return Layout(
        (*_pairs(document, "setting"), *tables),
        tuple((name, header) for header, name in _pairs(document, "column")),
        None if machines is None else values.whole(machines, "machines", low=1),
    )


def _pairs(document: Mapping[str, Any], section: str, prefix: str = "") -> Iterator[Pair]:
    """The keys and values of a section. The dots in a key, as in `status.Held`, need no quotes around them."""
    entries = document.get(section, {})
    if not isinstance(entries, Mapping):
        raise InputError(f'{section} is {shown(entries)}; write a line for each, as in {section}."NAME" = "VALUE"')
    for key, given in entries.items():
        if isinstance(given, Mapping):
            yield from _pairs(entries, key, f"{prefix}{key}.")
        else:
            yield from ((prefix + key, str(value)) for value in (given if isinstance(given, list) else [given]))


def save(layout: Layout, path: Path, questions: Iterable[Question] = ()) -> None:
    """Write a layout's file. One that exists only grows, so that nothing which was typed into it is lost."""
    with at(path):
        if path.suffix.lower() != ".toml":
            raise InputError("a layout is a TOML file; end its name in .toml")
        files.check_writable(path)
        files.write_text(path, [dump(layout, questions, files.read_text(path) if path.exists() else _HEAD)])


def dump(layout: Layout, questions: Iterable[Question] = (), before: str = _HEAD) -> str:
    """The text `before`, and then what the layout adds to that. Each answer to an open question is a comment."""
    before = "\n".join(f"# Before: {line}" if _is_outdated(line, layout) else line for line in before.splitlines())
    known = parse(before)
    written = _entries(known)
    entries = written | _entries(layout)
    lines = [f"machines = {layout.machines}"] if layout.machines and not known.machines else []
    lines += [f"{key} = {_toml(own)}" for key, own in entries.items() if key not in written]
    for question in (question for question in questions if _one_line(str(question)) not in before):
        lines += ["", "# Open: take the # from one of the answers.", f"# {_one_line(str(question))}"]
        for answer in question.answers:
            key, value = _entry(answer.flag, answer.name, answer.value)
            lines.append(f"# {key} = {_toml([value])}  # {_one_line(answer.meaning)}")
    text = "\n".join([before.rstrip("\r\n"), *lines, ""])
    if _entries(parse(text)) != entries:
        raise InputError(
            "it has [sections] or long lists, so no line can be added; save to another file, and copy them"
        )
    return text


def _is_outdated(line: str, layout: Layout) -> bool:
    """Whether a line of a layout's text gives something another value than this layout does."""
    with suppress(InputError):
        said, entries = parse(line), _entries(layout)
        is_other_count = bool(said.machines and layout.machines and said.machines != layout.machines)
        return is_other_count or any(entries.get(key, own) != own for key, own in _entries(said).items())
    return False


def _entries(layout: Layout) -> dict[str, list[str]]:
    entries: dict[str, list[str]] = {}
    for flag, pairs in (("setting", layout.settings), ("column", layout.columns)):
        for key, value in (_entry(flag, *pair) for pair in pairs):
            entries.setdefault(key, []).append(value)
    return entries


def _entry(flag: str, name: str, value: str) -> Pair:
    """A flag as a key and a value. Headers and titles are the keys, since each has one meaning."""
    if flag == "setting" and name in _TABLE:
        flag, (name, _, value) = "table", value.partition("=")
    if flag == "setting":
        return f"setting.{name if name.isascii() and name.isidentifier() else _toml([name])}", value
    return f"{flag}.{_toml([value])}", name


def _toml(texts: list[str]) -> str:
    """One text, or a list of several. TOML takes JSON's strings, but for one control character."""
    return json.dumps(texts if texts[1:] else texts[0], ensure_ascii=False).replace("\x7f", "\\u007f")


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)

"""Cells that name several machines."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from changeover.core.errors import InputError, shown, unknown
from changeover.formats.findings import Findings, some
from changeover.formats.questions import AmbiguousError, setting
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.tables.settings import Settings
from changeover.formats.sheets.vocabulary import key, words

_BRACKETED = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)|\{([^{}]*)\}", re.DOTALL)
_SEPARATOR = re.compile(r"[,;|\n](?![^(\[]*[)\]])")
"""Outside of the brackets in a name."""
_QUOTED = re.compile(r"'([^']+)'|\"([^\"]+)\"")
_NUMBERED = re.compile(r"(\D*)\d+[a-zA-Z]?")
_SLASH, _SPACE = re.compile(r"\s*[/\\]\s*"), re.compile(r"\s+")
_ARROW = re.compile(r"\w\s*(?:-*>|\u2192)\s*\w")
_ONLY_COMMAS = setting("machine_separator", "none", "it is one, and only commas and semicolons separate machines")


def _between(*meanings: str) -> re.Pattern[str]:
    return re.compile(
        rf"\s+(?:{'|'.join(word for each in meanings for word in words('cells', each))})\s+", re.IGNORECASE
    )


_OR, _SHORT_OR = _between("or"), _between("or_short")
_AND = re.compile(rf"\s*[+&]\s*|{_between('and').pattern}", re.IGNORECASE)


def plain_split(cell: object) -> tuple[list[str], bool]:
    """The parts between commas, semicolons, bars and line ends; and whether brackets stood around them."""
    if not isinstance(cell, str):
        return [values.name(cell)], False
    brackets = _BRACKETED.fullmatch(cell)
    text = cell[1:-1] if brackets else cell
    if not _QUOTED.sub("", text).strip(" ,;") and (found := _QUOTED.findall(text)):
        return [values.name((single or double).strip()) for single, double in found], False
    return [values.name(part.strip()) for part in _SEPARATOR.split(text) if part.strip()], bool(brackets)


class MachineLists:
    """`known` maps the names in the table of machines to the machines that each means. It is empty without a table.

    Slashes and spaces also stand inside names. They separate where the parts are machines, or are numbered alike.
    """

    def __init__(
        self, known: Mapping[str, tuple[str, ...]], cells: Iterable[object], settings: Settings, findings: Findings
    ) -> None:
        self.known, self._findings, self._meant_by = known, findings, settings.words["machine"]
        self._separator = settings.get("machine_separator", lambda cell: str(cell).strip().lower() or "space")
        self.unsure: set[str] = set()
        """The names that may be lists, and have been asked about."""
        self._noted: set[str] = set()
        self._spellings = {values.spelling(name): name for name in known}
        self._read: dict[str, tuple[str, ...] | None] = {}
        names = {name for cell in cells if values.name_or_none(cell) for name in _first_look(cell)}
        self._alone: Collection[str] = known or names
        self._in_lists = Counter(part for name in names if _SLASH.search(name) for part in set(_SLASH.split(name)))

    def split(self, cell: object) -> tuple[str, ...] | None:
        """The machines that a cell names; None for all. A list keeps its first reading once its machines are known."""
        if type(cell) is not str:
            return self._split(cell)
        if cell not in self._read:
            self._read[cell] = self._split(cell)
        return self._read[cell]

    def _split(self, cell: object) -> tuple[str, ...] | None:
        if (whole := values.name(cell)) in self.known:
            return self._meant(whole)
        listed, bracketed = plain_split(cell)
        if bracketed and not listed:
            raise InputError("the list is empty; name a machine, or empty the cell for all")
        if not listed or (len(listed) == 1 and (listed[0] == "*" or key(listed[0]) in words("cells", "all"))):
            return None
        parts = (part for name in listed for part in self._parts(name, bracketed and len(listed) == 1))
        names = [self._spelt(own) for part in parts for own in self._said(part)]
        for name in names if self.known else ():
            if name not in self.known:
                raise unknown("machine", name, self.known)
        return tuple(dict.fromkeys(machine for name in names for machine in self._meant(name)))

    def _said(self, name: str) -> list[str]:
        """What the user has said that a name means."""
        return [name] if self._meant_by.get(name, name) == name else plain_split(self._meant_by[name])[0]

    def _spelt(self, name: str) -> str:
        """Names that differ only by case and spaces are one, as it was first written."""
        return name if name in self.known else self._spellings.setdefault(values.spelling(name), name)

    def _note_once(self, kind: str, text: str) -> None:
        if kind not in self._noted:
            self._noted.add(kind)
            self._findings.note("", text)

    def ask(self, name: str, doubt: str, listed: str | None = None) -> None:
        """Ask whether a name is that of one machine, or stands for those that are `listed`."""
        answers = [setting(f"machine.{name}", listed, "any of these can do it", is_example=True)] if listed else []
        own = setting(f"machine.{name}", name, "it is one machine")
        self._findings.ask("", f"{name!r} {doubt}", *answers, own)

    def _meant(self, name: str) -> tuple[str, ...]:
        machines = self.known.get(name, (name,))
        if machines != (name,):
            self._note_once("alias", f"other names for machines were looked up, such as {name!r} for {some(machines)}")
        return machines

    def _parts(self, name: str, bracketed: bool) -> list[str]:
        if name in self.known or name in self._meant_by or self._separator == "none":
            return [name]
        if self._separator:
            return [
                part.strip()
                for part in name.split(None if self._separator == "space" else self._separator)
                if part.strip()
            ]
        if _ARROW.search(name) and not self.known:
            self.ask(name, "looks like a route; give each of its steps a row, or")
        elif "-" in name and _are_numbered_alike(name.split("-"), bare=False) and not self.known:
            self.ask(name, "looks like a range of machines", name.replace("-", ", "))
        for pattern in (_OR, _SLASH, _SHORT_OR, _AND, _SPACE):
            parts = [part for part in pattern.split(name) if part]
            if len(parts) > 1 and self._separates(name, pattern, parts, bracketed):
                if not self.known and not bracketed:
                    self._note_once("list", f"{name!r} was read as a list of machines; {_ONLY_COMMAS} keeps it whole")
                return parts
        return [name]

    def _separates(self, name: str, pattern: re.Pattern[str], parts: list[str], bracketed: bool) -> bool:
        known = [part in self._alone for part in parts]
        shared = any(known) or any(self._in_lists[part] > 1 for part in parts)
        alike = _are_numbered_alike(parts, bare=bracketed or shared or " " in name)
        mark = "space" if pattern is _SPACE else pattern.findall(name)[0].strip()
        if pattern is _AND and (all(known) or alike):
            raise AmbiguousError(
                f"{shown(name)} could mean any of these, or all at once, which no plan can keep",
                setting("machine_separator", mark, "any of them can"),
            )
        if self.known:
            return all(known) or (alike and any(known))
        if pattern is _OR or alike or (all(known) and (bracketed or pattern is not _SPACE)):
            return True
        if pattern is _SLASH and (shared or " / " in name):
            return not any(part.isdigit() for part in parts) or self._ask_if_list(name, mark)
        is_suspect = all(known) or pattern is _SLASH or (bracketed and not parts[-1].isdigit())
        return is_suspect and self._ask_if_list(name, mark)

    def _ask_if_list(self, name: str, mark: str) -> bool:
        self.unsure.add(name)
        separates = setting("machine_separator", mark, "it is a list, as are its like")
        self._findings.ask("", f"{name!r} could be one machine, or several", separates, _ONLY_COMMAS)
        return False


def _first_look(cell: object) -> list[str]:
    try:
        return plain_split(cell)[0]
    except InputError:
        return []


def _are_numbered_alike(parts: list[str], bare: bool) -> bool:
    """M1 and M2 are. 1 and 2 are only if `bare` numbers count."""
    matches = [_NUMBERED.fullmatch(part) for part in parts]
    stems = {match[1] if match else None for match in matches}
    return len(stems) == 1 and None not in stems and (bare or stems != {""})

"""Columns that say what work needs of crews, operators and tools."""

import re
from collections import Counter
from collections.abc import Collection

from changeover.core.errors import InputError, shown, unknown
from changeover.core.limits import MAX_AMOUNT
from changeover.core.problems.resources import Resource
from changeover.core.values import whole
from changeover.formats.findings import Findings, quoted
from changeover.formats.questions import AmbiguousError, setting
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.tables.settings import Settings
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.vocabulary import key, split, words

Needs = dict[str, int]
"""Amounts by the names of resources."""
_AMOUNT_FIRST = re.compile(r"(?P<amount>\d{1,9})(?:\s*[\u00d7*]\s*|\s*x\s+|\s+)(?P<name>\S.*)")
_AMOUNT_LAST = re.compile(r"(?P<name>.*?\S)(?:\s*[:=\u00d7*]\s*|\s+x\s*)(?P<amount>\d{1,9})")
_SEPARATORS = re.compile(r"[,;|\n]|\s[+&]\s")
_MEANINGS = {"needs": "needs operator headcount", "setup_needs": "setup_needs"}


class NeedReader:
    """`known` are the resources of the table. Without one, each name that is met is a single resource."""

    def __init__(self, known: Collection[str], findings: Findings, settings: Settings) -> None:
        self._known, self._findings, self._meant = known, findings, settings.words["resource"]
        self._headcount = settings.get("headcount", lambda cell: whole(_amount(values.name(cell)), "it", low=1))
        self._pools: set[str] = set()
        """The unlisted ones of which there are as many as the setting headcount says."""
        self._spellings = {values.skeleton(name): name for name in known}
        self.unlisted: dict[str, str] = {}
        """The names that were met, by their skeletons."""

    def columns(self, table: Table, name: str, meanings: str | None = None) -> list[Needs] | None:
        """For each row, what all of a table's columns of this kind say; None if it has none."""
        if table.is_chosen(name):
            positions = [found.position for found in table.candidates.get(name, ())]
        else:
            named = [c for c in table.spare() if name == "needs" and self._resource_of(table, c)]
            positions = list(dict.fromkeys([*table.named(meanings or _MEANINGS[name]), *named]))
        read = [column for c in sorted(positions) if (column := self._column(table, name, c))]
        return [dict(sum(map(Counter, row), Counter[str]())) for row in zip(*read, strict=True)] if read else None

    def _resource_of(self, table: Table, c: int) -> str | None:
        """The one whose amounts a column holds, by its header."""
        return self._spellings.get(values.skeleton(table.title(c)))

    def _column(self, table: Table, name: str, c: int) -> list[Needs] | None:
        """A column under a header that is not ours stays unread unless all of it can be read."""
        title, cells = table.title(c), table.cells(c)
        is_ours = table.is_chosen(name) or bool(self._resource_of(table, c)) or key(title) == key(name)
        column, before = list[Needs](), dict(self.unlisted)
        for row, cell in zip(table.rows, cells, strict=True):
            try:
                column.append({} if is_blank(cell) else self._cell(table, c, cell, is_ours))
            except InputError as error:
                place = f"{table.place(row)}, {title!r}"
                if not is_ours and not (self._headcount and str(cell).isdecimal()):
                    self.unlisted = before
                    if isinstance(error, AmbiguousError):
                        table.explained[c] = None
                        table.ask(error.text, *error.answers, table.answer("ignore", c), about=c)
                    return None
                table.faulty.add(row)
                self._findings.error(place, error)
                column.append({})
        table.explained[c] = name
        if not is_ours and any(column):
            what = "its changeovers need" if name == "setup_needs" or table.name == "setups" else "its work needs"
            text = f"{title!r} was taken for what {what} throughout; {table.answer('ignore', c)} ignores it"
            self._findings.note(table.grid.place, text)
            if any(len(needs) > 1 for needs in column):
                answers = table.answer(name, c, "all are needed at once"), table.answer("ignore", c)
                table.ask(
                    f"a cell under {title!r} lists several; if any one will do, make them one resource",
                    *answers,
                    about=c,
                )
        return column

    def _cell(self, table: Table, c: int, cell: object, is_ours: bool) -> Needs:
        text, resource = values.name(cell).strip(), self._resource_of(table, c)
        counts = bool(table.named("headcount", [c]))
        if resource or (text.isdecimal() and counts and len(self._known) == 1):
            return _positive(resource or next(iter(self._known)), _amount(text))
        if text.isdecimal() and text not in self._known:
            return self._number(table, c, text, counts)
        if _is_truth(text) and values.skeleton(text) not in self._spellings and (len(text) > 1 or text == "x"):
            raise InputError(f"{shown(text)} names no resource; write its name, or head the column with that")
        return self.listed(str(cell) if isinstance(cell, str) else text, is_ours)

    def _number(self, table: Table, c: int, text: str, counts: bool) -> Needs:
        """A bare number says how many people, or else which tool or person."""
        title = table.title(c)
        is_numbered = not words("parts", "identifiers").keys().isdisjoint(split(title)) or "#" in title
        if not int(text):
            return {}
        if key(title) == "needs":
            raise InputError(
                f"{text} names no resource; write it as in '2 fitters', and list them in a table resources"
            )
        if not counts and (is_numbered or table.is_chosen("needs")):
            return {self._resource(f"{title} {text}", strict=False): 1}
        if self._headcount is None:
            answers = [setting("headcount", max(2, int(text)), "they count people, of whom there are so many", True)]
            answers += [table.answer("needs", c, "each number names one tool or person")] * (not counts)
            raise AmbiguousError(f"what are the numbers under {title!r}?", *answers)
        if int(text) > self._headcount:
            raise InputError(f"it needs {text}, and the setting headcount says that there are {self._headcount}")
        self._pools.add(pool := self._resource(title, strict=False))
        return {pool: _amount(text)}

    def listed(self, cell: object, strict: bool = True) -> Needs:
        """A list such as `2 fitters, Mould 7`. If `strict`, a table of resources must have them all."""
        text, needs = str(cell).strip(), Counter[str]()
        for part in [text] if values.skeleton(text) in self._spellings else map(str.strip, _SEPARATORS.split(text)):
            if part and key(part) not in words("cells", "nobody"):
                is_known = values.skeleton(part) in self._spellings
                found = None if is_known else _AMOUNT_LAST.fullmatch(part) or _AMOUNT_FIRST.fullmatch(part)
                name, amount = (found["name"], _amount(found["amount"])) if found else (part, 1)
                if amount > 1 and values.skeleton(name) not in self._spellings and not (strict and self._known):
                    raise InputError(f"it needs {amount} of {name!r}; say how many there are in a table resources")
                needs.update(_positive(self._resource(name, strict), amount))
        return dict(needs)

    def _resource(self, name: str, strict: bool = True) -> str:
        name = self._meant.get(values.name(name), values.name(name))
        if name in self._known or values.skeleton(name) in self._spellings:
            return name if name in self._known else self._spellings[values.skeleton(name)]
        if "/" in name or not words("cells", "or").keys().isdisjoint(split(name)) or key(name) in words("cells", "all"):
            raise InputError(f"{name!r} leaves a choice; make those who can stand in for each other one resource")
        if self._known and strict:
            raise unknown("resource", name, self._known)
        return self.unlisted.setdefault(values.skeleton(name), name)

    def close(self) -> None:
        """Say what was assumed."""
        if single := [name for name in self.unlisted.values() if name not in self._pools]:
            text = f"there is taken to be one each of {quoted(single)}, at all times"
            self._findings.note("", f"{text}; a table resources gives other numbers, and shifts")

    def resources(self) -> list[Resource]:
        """Those that no table lists."""
        return [Resource(name, self._headcount or 1 if name in self._pools else 1) for name in self.unlisted.values()]


def _is_truth(text: str) -> bool:
    return text.isalpha() and (key(text) in words("cells", "yes") or key(text) in words("cells", "no"))


def _amount(text: str) -> int:
    if _is_truth(text):
        return int(values.truth(text))
    if not re.fullmatch(r"[0-9]{1,9}([.,]0)?", text):
        raise InputError(f"{shown(text)} is no whole number; count in parts that make it one, such as half operators")
    return whole(int(re.split("[.,]", text)[0]), "the amount", high=MAX_AMOUNT)


def _positive(name: str, amount: int) -> Needs:
    return {name: amount} if amount else {}


def as_uses(by_machine: dict[str, Needs]) -> dict[str, int | dict[str, int]]:
    """What work needs on each of its machines, with one number wherever they agree."""
    uses: dict[str, int | dict[str, int]] = {}
    for name in dict.fromkeys(name for needs in by_machine.values() for name in needs):
        amounts = {machine: needs[name] for machine, needs in by_machine.items() if name in needs}
        alike = len(amounts) == len(by_machine) and len(set(amounts.values())) == 1
        uses[name] = next(iter(amounts.values())) if alike else amounts
    return uses

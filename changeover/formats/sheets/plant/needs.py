"""Columns that say what work needs of crews, people and tools."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import reduce
from operator import or_

from changeover.core.errors import InputError, shown, unknown
from changeover.core.limits import MAX_AMOUNT
from changeover.core.problems.parts.needs import OneOf
from changeover.core.problems.parts.resources import Resource
from changeover.core.values import whole
from changeover.formats.findings import Findings, quoted
from changeover.formats.questions import AmbiguousError, Answer, setting
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.plant.skills import Skills
from changeover.formats.sheets.tables.settings import Settings
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.vocabulary import key, split, words

Need = str | tuple[str, ...]
"""A resource, or several of which any one will do."""
Needs = dict[Need, int]
"""Amounts."""
MAX_CHOSEN = 12
"""The most people of one skill that a step can need."""
_AMOUNT_FIRST = re.compile(r"(?P<amount>\d{1,9})(?:\s*[\u00d7*]\s*|\s*x\s+|\s+)(?P<name>\S.*)")
_AMOUNT_LAST = re.compile(r"(?P<name>.*?\S)(?:\s*[:=\u00d7*]\s*|\s+x\s*)(?P<amount>\d{1,9})")
_SEPARATORS = re.compile(r"[,;|\n]|\s[+&]\s")
_OR = re.compile(rf"\s+(?:{'|'.join(words('cells', 'or'))})\s+", re.IGNORECASE)
_MEANINGS = {"needs": "needs one_of operator headcount", "setup_needs": "setup_needs"}


class NeedReader:
    """`known` are the resources of the table. Without one, each name that is met is a single resource."""

    def __init__(
        self, known: Collection[str], findings: Findings, settings: Settings, skills: Skills | None = None
    ) -> None:
        self._known, self._findings, self._meant, self._skills = known, findings, settings.words["resource"], skills
        self._headcount = settings.get("headcount", lambda cell: whole(_amount(values.name(cell)), "it", low=1))
        self._pools: set[str] = set()
        """The unlisted ones of which there are as many as the setting headcount says."""
        self._spellings = {values.skeleton(name): name for name in known}
        self.unlisted: dict[str, str] = {}
        """The names that were met, by their skeletons."""
        for name in skills.people if skills else ():
            own = self._resource(name, strict=False)
            self._spellings[values.skeleton(own)] = own

    def columns(self, table: Table, name: str, meanings: str | None = None) -> list[Needs] | None:
        """For each row, what all of a table's columns of this kind say; None if it has none."""
        own = ("needs", "one_of") if name == "needs" else (name,)
        positions = [found.position for one in own if table.is_chosen(one) for found in table.candidates.get(one, ())]
        if not table.is_chosen(name):
            positions += table.named(
                (meanings or _MEANINGS[name]) + " skills" * (name == "needs" and bool(self._skills))
            )
            positions += [c for c in table.spare() if name == "needs" and self._resource_of(table, c)]
        read = [column for c in sorted(set(positions)) if (column := self._column(table, name, c))]
        return [dict(sum(map(Counter, row), Counter[Need]())) for row in zip(*read, strict=True)] if read else None

    def of_machines(self, plant: Plant) -> dict[str, Needs]:
        """What each step on a machine holds: by the machine's own row, and by the skill of running it."""
        column = self.columns(plant.table, "needs")
        needs: dict[str, Needs] = plant.column(lambda _: column) if column else {}
        for machine, skill in self._skills.of_machines().items() if self._skills else ():
            try:
                needs[machine] = together(needs.get(machine, {}), {self._skilled(skill) or (): 1})
            except InputError as error:
                self._findings.error("", f"{error}, or take it out of the skills if the machine runs by itself")
        return needs

    def _resource_of(self, table: Table, c: int) -> str | None:
        """The one whose amounts a column holds, by its header."""
        return self._spellings.get(values.skeleton(table.title(c)))

    def _column(self, table: Table, name: str, c: int) -> list[Needs] | None:
        """A column under a header that is not ours stays unread unless all of it can be read."""
        title, cells = table.title(c), table.cells(c)
        is_choice = _is_chosen(table, "one_of", c) or (
            bool(table.named("one_of", [c])) and not _is_chosen(table, name, c)
        )
        is_ours = is_choice or table.is_chosen(name) or key(title) == key(name)
        is_ours = is_ours or bool(self._resource_of(table, c) or table.named("skills", [c]))
        if not (is_choice or _is_chosen(table, name, c)) and any(map(_is_list_with_or, set(cells))):
            table.ask(f"a cell under {title!r} has both commas and an 'or'", *_all_or_one(table, name, c), about=c)
        column, before = list[Needs](), dict(self.unlisted)
        for row, cell in zip(table.rows, cells, strict=True):
            try:
                column.append({} if is_blank(cell) else self._cell(table, c, cell, is_ours, is_choice))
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
        table.explained[c] = "one_of" if is_choice else name
        if not is_ours and any(column):
            what = "its changeovers need" if name == "setup_needs" or table.name == "setups" else "its work needs"
            text = f"{title!r} was taken for what {what} throughout; {table.answer('ignore', c)} ignores it"
            self._findings.note(table.grid.place, text)
            if any(len(needs) > 1 for needs in column) and not any(map(_is_list_with_or, set(cells))):
                answers = *_all_or_one(table, name, c), table.answer("ignore", c)
                table.ask(f"a cell under {title!r} lists several", *answers, about=c)
        return column

    def _cell(self, table: Table, c: int, cell: object, is_ours: bool, is_choice: bool) -> Needs:
        text, resource = values.name(cell).strip(), self._resource_of(table, c)
        if is_choice:
            names = [name for part in self._parts(str(cell)) for name in self._alternatives(part)]
            return {self._any_of(names, strict=True): 1} if names else {}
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
            answers = [setting("headcount", max(2, int(text)), "they count people, of whom there are this many", True)]
            answers += [table.answer("needs", c, "each number names one tool or person")] * (not counts)
            raise AmbiguousError(f"what are the numbers under {title!r}?", *answers)
        if int(text) > self._headcount:
            raise InputError(f"it needs {text}, and the setting headcount says that there are {self._headcount}")
        self._pools.add(pool := self._resource(title, strict=False))
        return {pool: _amount(text)}

    def listed(self, cell: object, strict: bool = True) -> Needs:
        """A list such as `2 fitters, Mould 7; Op1 or Op2`. If `strict`, a table of resources must have them all."""
        needs = Counter[Need]()
        for part in self._parts(str(cell)):
            if (names := self._alternatives(part))[1:]:
                needs[self._any_of(names, strict)] += 1
                continue
            found = None if self._is_known(part) else _AMOUNT_LAST.fullmatch(part) or _AMOUNT_FIRST.fullmatch(part)
            name, amount = (found["name"], _amount(found["amount"])) if found else (part, 1)
            if amount > 1 and not self._is_known(name) and not (strict and self._known):
                raise InputError(f"it needs {amount} of {name!r}; say how many there are in a table resources")
            if isinstance(need := self._any_of([name], strict), tuple) and amount > MAX_CHOSEN:
                raise InputError(f"it needs {amount} with one skill; make those who are alike one resource")
            needs.update(_positive(need, amount))
        return dict(needs)

    def _parts(self, text: str) -> list[str]:
        parts = [text.strip()] if values.skeleton(text) in self._spellings else map(str.strip, _SEPARATORS.split(text))
        return [part for part in parts if part and key(part) not in words("cells", "nobody")]

    def _alternatives(self, part: str) -> list[str]:
        """A slash leaves a choice only between names that are known."""
        if self._is_known(part):
            return [part]
        by_slashes = [name.strip() for name in part.split("/")]
        return by_slashes if all(map(self._is_known, by_slashes)) else _OR.split(part.strip("() "))

    def _is_known(self, name: str) -> bool:
        return values.skeleton(name) in self._spellings or self._skilled(name) is not None

    def _skilled(self, skill: str) -> Need | None:
        """Any one of those who have a skill; None if there is no such skill."""
        if not self._skills or (people := self._skills.holders(skill)) is None:
            return None
        if not people:
            raise InputError(f"nobody has the skill {skill!r}; give it to somebody")
        return _one_or_several(self._resource(name, strict=False) for name in people)

    def _any_of(self, names: Sequence[str], strict: bool) -> Need:
        found: list[str] = []
        for name in names:
            if (
                names[1:]
                and not self._is_known(name)
                and (_AMOUNT_LAST.fullmatch(name) or _AMOUNT_FIRST.fullmatch(name))
            ):
                raise InputError(f"a choice is of one each, unlike {name!r}; give the step a row for each way")
            need = (values.skeleton(name) not in self._spellings and self._skilled(name)) or self._resource(
                name, strict
            )
            found += [need] if isinstance(need, str) else need
        return _one_or_several(found)

    def _resource(self, name: str, strict: bool = True) -> str:
        name = self._meant.get(values.name(name), values.name(name))
        if name in self._known or values.skeleton(name) in self._spellings:
            return name if name in self._known else self._spellings[values.skeleton(name)]
        if "/" in name or key(name) in words("cells", "all"):
            raise InputError(
                f"{name!r} may leave a choice; name each, as in Op1 or Op2, or list it among the resources"
            )
        if strict and (self._known or self._skills):
            known = [*self._known, *self._spellings.values(), *(self._skills.names() if self._skills else ())]
            raise unknown("resource or skill" if self._skills else "resource", name, dict.fromkeys(known))
        return self.unlisted.setdefault(values.skeleton(name), name)

    def close(self) -> None:
        """Add notes on what was assumed about the needs."""
        if self._skills is not None:
            self._skills.close()
        if single := [name for name in self.unlisted.values() if name not in self._pools]:
            text = f"there is taken to be one each of {quoted(single)}, at all times"
            self._findings.note("", f"{text}; a table resources gives other numbers, and shifts")

    def resources(self) -> list[Resource]:
        """The resources that are needed, and that no table lists."""
        return [Resource(name, self._headcount or 1 if name in self._pools else 1) for name in self.unlisted.values()]


def _is_truth(text: str) -> bool:
    return text.isalpha() and (key(text) in words("cells", "yes") or key(text) in words("cells", "no"))


def _amount(text: str) -> int:
    if _is_truth(text):
        return int(values.truth(text))
    if not re.fullmatch(r"[0-9]{1,9}([.,]0)?", text):
        raise InputError(f"{shown(text)} is no whole number; count in parts that make it one, such as half operators")
    return whole(int(re.split("[.,]", text)[0]), "the amount", high=MAX_AMOUNT)


def _positive(need: Need, amount: int) -> Needs:
    return {need: amount} if amount else {}


def _one_or_several(names: Iterable[str]) -> Need:
    distinct = tuple(dict.fromkeys(names))
    return distinct if distinct[1:] else distinct[0]


def _is_chosen(table: Table, name: str, c: int) -> bool:
    return table.is_chosen(name) and any(found.position == c for found in table.candidates.get(name, ()))


def _is_list_with_or(cell: object) -> bool:
    """`Op1, Op2 or Op3` may be any of three, and `Mould 7, Op2 or Op3` is not."""
    lists = (part.split(",") for part in re.split(r"[;|\n+&]", cell)) if isinstance(cell, str) else ()
    return any(own[1:] and _OR.search(own[-1]) and not _OR.search(own[-2]) for own in lists)


def _all_or_one(table: Table, name: str, c: int) -> list[Answer]:
    answers = [table.answer(name, c, "all that commas separate is needed at once")]
    return answers + [table.answer("one_of", c, "any one of them will do")] * ("one_of" in table.schema.columns)


def together(*parts: Needs) -> Needs:
    """What several rows need, where what they repeat is meant once."""
    return dict(reduce(or_, map(Counter, parts)))


def as_one_of(needs: Needs) -> OneOf:
    """The choices among some needs."""
    return tuple(need for need, amount in needs.items() if isinstance(need, tuple) for _ in range(amount))


def as_uses(by_machine: dict[str, Needs]) -> dict[str, int | dict[str, int]]:
    """What work needs on each of its machines, with one number wherever they agree."""
    uses: dict[str, int | dict[str, int]] = {}
    for name in dict.fromkeys(name for needs in by_machine.values() for name in needs if isinstance(name, str)):
        amounts = {machine: needs[name] for machine, needs in by_machine.items() if name in needs}
        alike = len(amounts) == len(by_machine) and len(set(amounts.values())) == 1
        uses[name] = next(iter(amounts.values())) if alike else amounts
    return uses

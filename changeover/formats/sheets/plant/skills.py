"""Who can do what: a matrix of people and skills either way round, or a list of skills beside each person.

A skill is a word that other tables name among their needs, or else a machine, all of whose work then needs it.
"""

from collections.abc import Collection, Iterator, Mapping
from functools import partial

from changeover.formats.findings import quoted
from changeover.formats.questions import setting
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.cells import kinds, values
from changeover.formats.sheets.tables.recognition import table_answer
from changeover.formats.sheets.tables.schemas import MACHINE
from changeover.formats.sheets.tables.settings import IGNORE
from changeover.formats.sheets.tables.table import Table, is_blank
from changeover.formats.sheets.tables.totals import rough

_TICKS = ("\u2713", "\u2714", "\u2611", "\u25cf", "\u2022", "+")
Pair = tuple[str | None, str | None]


class Skills:
    """The skills that the tables of skills and of resources state.

    `machines` gives the machines that each name means.
    """

    def __init__(self, book: Book, machines: Mapping[str, tuple[str, ...]], people: Collection[str]) -> None:
        self._book, self._machines = book, machines
        self._stated: dict[str, tuple[str, dict[str, None]]] = {}
        """By its skeleton: each skill's name, and those who have it."""
        self._ticked: dict[str, tuple[Table, int]] = {}
        """By its skeleton: each skill that is a column of the resources. It is read only if something needs it."""
        self._used: set[str] = set()
        self.people: dict[str, None] = {}
        """The people whom the tables of skills name."""
        known = set(map(values.skeleton, people))
        for table in book.all("skills"):
            for person, skill in self._pairs(table, known):
                self._add(person, skill)
                self.people |= {person: None} if person else {}
        for table in (table for table in book.all("resources") if "resource" in table):
            names = table.names(table.taken["resource"].position)
            for person, skill in _listed(names, table.read("skills", values.name) if table.find("skills") else ()):
                self._add(person, skill)
            self._ticked |= {values.skeleton(table.title(c)): (table, c) for c in table.spare() if _is_ticked(table, c)}

    def __bool__(self) -> bool:
        return bool(self._stated or self._ticked)

    def _add(self, person: str | None, skill: str | None) -> None:
        if skill:
            self._stated.setdefault(values.skeleton(skill), (skill, {}))[1].update({person: None} if person else {})

    def _pairs(self, table: Table, known: set[str]) -> Iterator[Pair]:
        """People and their skills. A skill that nobody has comes without a person."""
        for name in (name for name in ("resource", "skills") if name in table and not table.is_chosen(name)):
            if _is_ticked(table, table.taken[name].position) and table.meaning(name) != "id":
                table.release(name)
        if "resource" in table and ("skills" in table or table.find("skills", MACHINE)):
            yield from _listed(table.read("resource", values.name), table.read("skills", values.name, required=False))
            return
        sides = [found.position for found in table.taken.values()] or table.named(MACHINE) or [0]
        columns = [c for c in table.spare() if c != sides[0] and _is_ticked(table, c)]
        names = table.names(sides[0])
        are_skills = "skills" in table or ("resource" not in table and bool(table.named(MACHINE, sides[:1])))
        if not are_skills and table.meaning("resource") != "operator":
            across = {values.skeleton(table.title(c)) for c in columns}
            are_skills = not across.isdisjoint(known) or not self._machines.keys().isdisjoint(names)
        table.explained[sides[0]] = "skills" if are_skills else "resource"
        for c in columns:
            for side, is_able in zip(names, self._ticks(table, c), strict=True):
                person, skill = (table.title(c), side) if are_skills else (side, table.title(c))
                yield person if is_able else None, skill

    def _ticks(self, table: Table, c: int) -> list[bool]:
        """A level counts from the setting least_level on."""
        least, cells = (
            self._book.settings.get("least_level", partial(values.number, self._book.notation)),
            table.cells(c),
        )
        table.explained[c] = "who can do it"
        if least is None and any((rough(cell) or 0) > 1 for cell in cells):
            answer = setting("least_level", 1, "from this level on", is_example=True)
            table.ask("its cells are levels; from which can somebody do the work alone?", answer)
        levels = (None if isinstance(cell, bool) else rough(cell) for cell in cells)
        return [
            not is_blank(cell) and (cell in _TICKS or values.truth(cell)) if level is None else level >= (least or 1)
            for cell, level in zip(cells, levels, strict=True)
        ]

    def holders(self, skill: str) -> list[str] | None:
        """The people who have a skill; None if it is no skill."""
        word = values.skeleton(skill)
        if word in self._ticked:
            table, c = self._ticked.pop(word)
            for person, is_able in zip(
                table.names(table.taken["resource"].position), self._ticks(table, c), strict=True
            ):
                self._add(person if is_able else None, table.title(c))
        self._used.add(word)
        return list(self._stated[word][1]) if word in self._stated else None

    def names(self) -> list[str]:
        """The names of the skills."""
        return [name for name, _ in self._stated.values()] + [table.title(c) for table, c in self._ticked.values()]

    def of_machines(self) -> dict[str, str]:
        """By machine, the skill that is named after it, or else after its group."""
        skills = {values.skeleton(name): name for name in self.names()}
        named = sorted((own for own in self._machines if values.skeleton(own) in skills), key=self._size, reverse=True)
        return {machine: skills[values.skeleton(name)] for name in named for machine in self._machines[name]}

    def _size(self, name: str) -> int:
        return len(self._machines[name])

    def close(self) -> None:
        """Say which skills nothing needs. If that is all of them, the tables were not understood."""
        idle = [name for word, (name, _) in self._stated.items() if word not in self._used]
        if len(idle) < len(self._stated) and idle:
            self._book.findings.note("", f"no work needs the skills {quoted(idle)}")
        for table in self._book.all("skills") if len(idle) == len(self._stated) else ():
            text = (
                f"no machine and no need is called like its skills ({quoted(idle) or 'it has none'}); name them so, or"
            )
            table.ask(text, table_answer(IGNORE, table.grid.name))


def _listed(people: Collection[str | None], cells: Collection[str | None]) -> Iterator[Pair]:
    for person, cell in zip(people, cells, strict=False):
        yield from ((person, skill) for skill in values.listed(cell or ""))


def _is_ticked(table: Table, c: int) -> bool:
    cells = [cell for cell in table.cells(c) if not is_blank(cell) and cell not in _TICKS]
    return all(kinds.kind_of([cell]) in (kinds.TRUTH, kinds.NUMBER) for cell in set(cells))

"""How a step can be done: the times and the needs that its rows state, as one way or as several modes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from changeover.core.values import NOTHING
from changeover.formats.questions import setting
from changeover.formats.sheets.book.book import Book
from changeover.formats.sheets.book.joined import Joined
from changeover.formats.sheets.cells import values
from changeover.formats.sheets.plant.machines import Plant
from changeover.formats.sheets.plant.needs import NeedReader, Needs, as_one_of, as_uses, together

_TELL_APART = "give it another name, step, machine or need"
Duration = int | dict[str, int]


class Way(NamedTuple):
    """A mode, or a step that has none, with the `rows` that state it."""

    rows: list[int]
    duration: Duration
    uses: Any = NOTHING
    one_of: Any = ()


class WayReader:
    """`columns` have each row's machines and duration, and later its cost."""

    def __init__(
        self, book: Book, joined: Joined, plant: Plant, needs: NeedReader, columns: Mapping[str, list[Any]]
    ) -> None:
        self._book, self._joined, self._plant, self._columns = book, joined, plant, columns
        self._needs = [joined.spread(t, own) for t in joined.tables if (own := needs.columns(t, "needs"))]
        """For each table that has such columns, by row."""
        self._machine_needs = needs.of_machines(plant)
        self._modes: Sequence[str | None] = [None] * len(joined)

    def find_modes(self, steps: Sequence[list[int]]) -> None:
        """A column of modes counts if it tells the rows of some step apart."""
        table = self._joined.steps
        if table.find("mode"):
            modes = self._joined.read("mode", values.name)
            if table.is_chosen("mode") or any(len({modes[k] for k in rows}) > 1 for rows in steps):
                self._modes = modes
            else:
                table.release("mode")

    def read(self, job: str, rows: list[int]) -> tuple[list[Way], bool]:
        """A step's ways, and whether they are modes."""
        rows, steps = self._distinct(rows), self._joined.steps
        labels: list[object] = [self._modes[k] for k in rows]
        needs = {k: self._row_needs(k) for k in rows} if self._needs else dict.fromkeys(rows, Needs())
        if self._needs and rows[1:] and not any(labels) and self._overlap(rows):
            if self._book.settings["repeated_needs"] == "all":
                alike = {k: [own for own in rows if self._work(own) == self._work(k)] for k in rows}
                needs = {k: together(*(needs[own] for own in alike[k])) for k in rows if alike[k][0] == k}
                rows, labels = list(needs), [None] * len(needs)
            else:
                labels = [repr(needs[k]) for k in rows]
                answer = setting("repeated_needs", "all", "")
                steps.findings.note(
                    steps.grid.place, f"rows of a step with other needs are a choice; {answer} needs all"
                )
        groups = [[k for k, own in zip(rows, labels, strict=True) if own == label] for label in dict.fromkeys(labels)]
        ways = [way for own in groups for way in self._ways(own, self._durations(job, own), needs)]
        if ways[1:] and self._modes[rows[0]] is None and (choice := self._as_choice(ways)):
            return [choice], False
        return ways, len(ways) > 1 or self._modes[rows[0]] is not None

    def alike(self, way: Way, rows: list[int]) -> list[int]:
        """The rows of a step that are in the same stated mode as a way, or like it in none."""
        return [k for k in rows if self._modes[k] == self._modes[way.rows[0]]]

    def _distinct(self, rows: list[int]) -> list[int]:
        """Rows that agree in all that is read are one, as in an export with a row for each component."""
        distinct = {(self._work(k), repr(self._row_needs(k))): k for k in rows} if rows[1:] else {}
        if 0 < len(distinct) < len(rows):
            steps = self._joined.steps
            steps.findings.note(steps.grid.place, "rows that agree in all that is read are one operation")
        return list(distinct.values()) or rows

    def _work(self, k: int) -> str:
        return repr([self._modes[k], *(self._columns[name][k] for name in ("machines", "duration", "cost"))])

    def _row_needs(self, k: int) -> Needs:
        return {name: amount for column in self._needs[::-1] for name, amount in (column[k] or {}).items()}

    def _overlap(self, rows: list[int]) -> bool:
        counts = Counter(name for k in rows for name in self._columns["machines"][k] or self._plant.names)
        return max(counts.values()) > 1

    def _durations(self, job: str, rows: list[int]) -> Duration:
        durations: dict[str, int] = {}
        ticks, joined = self._book.ticks, self._joined
        for k in rows:
            listed, length = self._columns["machines"][k], self._columns["duration"][k]
            if type(length) is dict:
                own = {machine: ticks(time) for machine, time in length.items()}
            else:
                duration = 0 if length is None else ticks(length)  # The row's other errors are still wanted.
                if listed is None and len(rows) == 1:
                    return duration
                own = dict.fromkeys(listed or self._plant.names, duration)
            if durations and durations.keys() & own.keys() and not joined.is_faulty(k):
                joined.steps.error(
                    joined.row(k), "job", f"{job!r} stands in row {joined.row(rows[0])} too; {_TELL_APART}"
                )
            durations |= own
        return durations

    def _ways(self, rows: list[int], duration: Duration, needs: Mapping[int, Needs]) -> list[Way]:
        """Each row says what the step needs on that row's machines. Those that offer other choices are other ways."""
        if not self._needs and not self._machine_needs:
            return [Way(rows, duration)]
        times = dict.fromkeys(self._plant.names, duration) if isinstance(duration, int) else duration
        by_machine, groups = dict.fromkeys(times, needs[rows[0]]), dict[Any, dict[str, Needs]]()
        for k in rows:
            by_machine |= {name: needs[k] for name in self._columns["machines"][k] or times if name in times}
        for name, own in by_machine.items():
            own = _with_those_of_machine(own, self._machine_needs.get(name, {}))
            groups.setdefault(as_one_of(own), {})[name] = own
        return [
            Way(rows, duration if len(groups) == 1 else {name: times[name] for name in own}, as_uses(own), one_of)
            for one_of, own in groups.items()
        ]

    def _as_choice(self, ways: list[Way]) -> Way | None:
        """The one way that modes amount to if they differ in nothing but one person or tool."""
        first, costs = ways[0], {repr([self._columns["cost"][k] for k in way.rows]) for way in ways}
        if len(costs) > 1 or any((way.duration, way.one_of) != (first.duration, first.one_of) for way in ways):
            return None
        common = {name: amount for name, amount in first.uses.items() if all(w.uses.get(name) == amount for w in ways)}
        others = [[pair for pair in way.uses.items() if pair[0] not in common] for way in ways]
        if any([amount for _, amount in own] != [1] for own in others):
            return None
        return first._replace(uses=common, one_of=(*first.one_of, tuple(dict.fromkeys(own[0][0] for own in others))))


def _with_those_of_machine(own: Needs, of_machine: Needs) -> Needs:
    """A step that names some of those who can run its machine needs no further one."""
    named = [{need} if isinstance(need, str) else set(need) for need in own]
    lacking = {
        need: amount
        for need, amount in of_machine.items()
        if amount > 1 or isinstance(need, str) or not any(names.issubset(need) for names in named)
    }
    return lacking | own

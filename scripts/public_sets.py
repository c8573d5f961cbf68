"""The public sets as the scripts beside this one see them: each instance, its published value, and if tuning saw it."""

import csv
import re
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import changeover as co
from changeover.bench.published import Known, Values

Seen = Callable[[int, str], bool]
"""Whether tuning saw an instance, by its row in the set's table (from 0) and its name."""


def named(names: str, every: int = 0) -> Seen:
    """These instances; and with `every`, the first row and those at that distance."""
    return lambda row, name: name in names.split() or (every > 0 and row % every == 0)


def whole(row: int, name: str) -> bool:
    """Tuning saw the whole set, or a part that is not on record. `fresh_instances` has its held-out instances."""
    return True


SETS: dict[str, Seen] = {
    "vallada-small": whole,
    "vallada-50": lambda row, name: not name.startswith("I_50_25_"),
    "vallada-large": whole,
    "rabadi": lambda row, name: not name.startswith("120"),
    "cicirello": whole,
    "orlib-wt": whole,
    "job-shop": whole,
    "flexible-job-shop": whole,
    "large-job-shop": named("dct-long-100-10000-1 tai_100_100_2"),
    "hybrid-flow-shop": named("31 151 271 391 511 631 751 871 991 1111 1231 1351"),
    "weighted-job-shop": named(
        "la01-f13 la06-f13 la11-f15 la16-f15 la19-f13 la21-f13 la23-f15 la26-f15 la29-f13 la31-f13 la36-f13 la36-f15"
    ),
    "weighted-job-shop-large": named("sjs_200_20_1-t50 sjs_200_20_1-t90 sjs_100_50_1-t50 sjs_100_50_1-t90"),
    "plants": named(
        "busy_flow_100x3x3 busy_random_250x4x3 busy_flow_500x4x4 busy_flow_2000x5x8 planted_flow_500x4x4 "
        "planted_flow_2000x5x8"
    ),
    "job-shop-operators": named("", every=2),
    "flow-shop-no-wait": named("", every=2),
    "upmr": named("", every=2),
    "jit-job-shop": named("tight-tard_15x10_1 loose-equal_15x10_1 loose-tard_20x5_1", every=2),
    "common-due-date": named("", every=2),
    "order-acceptance": named("", every=2),
    "flexible-job-shop-workers": named("", every=2),
    "job-shop-blocking": named("", every=2),
    "project-stock": named("", every=2),
    "project-modes": named("", every=2),
    "flow-shop": named("ta41 ta51 ta81 ta101"),
    "flow-shop-setups": named(""),
    "open-shop": whole,
    "project": named("J120_111 J120_361 J120_511"),
    "fab": named(""),
}
"""The instances on which the searches were tuned."""


@dataclass(frozen=True)
class Instance:
    """A problem of a set, with its row of the set's table."""

    problem: co.Problem
    known: Known
    row: dict[str, str]
    is_held_out: bool

    @property
    def best(self) -> int:
        """The best published value."""
        return self.known.upper[0]

    def gap(self, value: float) -> float | None:
        """Above the best published cost, or below the best published profit, in percent. There is none to a 0."""
        base = abs(self.best - (self.known.revenue or 0))
        return 100 * (value - self.best) / base if base else None


def read(folder: Path, name: str) -> co.Problem:
    """An instance by its name in the table, which for some sets says how to read its file."""
    if found := re.fullmatch(r"(wt\d+)(?:-(\d+)m)?-(\d+)", name):
        return co.read(folder / f"{found[1]}.txt", machines=int(found[2] or 1), instance=found[3])
    if found := re.fullmatch(r"(sch\d+)-(.+)", name):
        return co.read(folder / f"{found[1]}.txt", instance=found[2])
    if found := re.fullmatch(r"(.+)-(\d+)opers", name):
        return co.read(folder / f"{found[1]}.txt", operators=int(found[2]))
    is_named = folder.name in ("flow-shop-no-wait", "job-shop-blocking", "open-shop")
    return co.read(next(folder.glob(f"{name}.*")), format=folder.name if is_named else None)


def instances(folder: Path, part: str = "", every: int = 1) -> Iterator[Instance]:
    """The instances whose name matches the regular expression `part`, in the order of the set's table.

    With `every`, a sample of them: the last of each run of that length.
    """
    values, seen = Values([]), SETS[folder.name]
    rows = enumerate(csv.DictReader(next(folder.glob("*.csv")).read_text().splitlines()))
    for number, row in [pair for pair in rows if re.search(part, pair[1]["instance"])][every - 1 :: every]:
        problem = read(folder, row["instance"])
        yield Instance(problem, values.of(problem, folder), row, not seen(number, row["instance"]))


def solve_until(problem: co.Problem, enough: tuple[int, ...], method: str = "auto", seed: int = 0) -> co.Result:
    """A run that is stopped from outside once its first levels are good `enough`."""
    stop = threading.Event()

    def watch(point: co.TracePoint) -> None:
        if point.objective[: len(enough)] <= enough:
            stop.set()

    return co.solve(problem, method, seed=seed, stop=stop, progress=watch)

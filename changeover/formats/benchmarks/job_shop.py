"""Job shops in the standard layout, alone or in OR-Library's collection `jobshop1.txt`."""

import re
from collections.abc import Sequence

from changeover.core.errors import InputError, unknown
from changeover.core.limits import check_size
from changeover.core.problems.building.shops import Route, shop, without_buffers
from changeover.core.problems.problem import Problem, assuming
from changeover.formats.benchmarks.routes import MachineNumbers, flow_shop_notes
from changeover.formats.benchmarks.tokens import Tokens

_END = [-1, -1]
"""What some files end each route with."""
_COMMENTS = r"(?:\s*#[^\n]*\n)*"
_SIZES = re.compile(r"^[ \t]*\d+[ \t]+\d+[ \t\r]*$", re.MULTILINE)
_INSTANCE = re.compile(r"^[ \t]*instance[ \t]+(\S+)\s+\+{5,}", re.MULTILINE)


def recognise(text: str) -> bool:
    """A first line of two numbers, perhaps behind comment lines."""
    return bool(re.match(_COMMENTS + r"\s*\d+[ \t]+\d+[ \t\r]*\n", text[:100_000]))


def rival(text: str) -> str | None:
    """The other format that the text could be in, or None.

    If each job's row has as many numbers as there are machines, they could be the times of a flow shop.
    """
    (jobs, machines), *rows = (line.split() for line in text.splitlines() if line.strip()[:1] not in ("", "#"))
    is_matrix = len(rows) == int(jobs) and all(len(row) == int(machines) and "-1" not in row for row in rows)
    return "flow-shop-by-job" if is_matrix else None


def parse(text: str, name: str) -> Problem:
    """`n m`, then for each job its pairs `machine time`, with machines from 0, or from 1.

    With a line for each job, a route has as many steps as its line. Otherwise every route has m.
    """
    comments = re.match(_COMMENTS, text)
    offset = comments.end() if comments else 0
    tokens, rows = Tokens(text, offset), [line for line in text[offset:].split("\n") if line.strip()]
    problem = _read(tokens, name, [len(row.split()) for row in rows[1:]], text.rstrip(" \t").endswith("\n"))
    tokens.finish()
    return problem


def parse_blocking(text: str, name: str) -> Problem:
    """Read a job shop's file as a shop without buffers between its machines. Nothing in a file shows that."""
    return without_buffers(parse(text, name))


def _read(tokens: Tokens, name: str, lengths: Sequence[int] = (), whole: bool = True) -> Problem:
    """`lengths` are those of the lines that follow the sizes, and `whole` is whether the last of them is ended."""
    jobs, machines = tokens.numbers(2, "the numbers of jobs and machines", low=1).tolist()
    by_lines = len(lengths) == jobs
    check_size(sum(lengths) // 2 - jobs if by_lines else jobs * machines, machines)
    routes: list[Route] = []
    marked, numbering = False, MachineNumbers(machines, usual=0)
    for j, length in enumerate(lengths if by_lines else [2 * machines] * jobs):
        row = tokens.numbers(length, f"the route of job J{j}", low=-1).tolist()
        ended = by_lines and row[-2:] == _END
        marked = ended if j == 0 else marked
        if ended != marked:
            raise tokens.error("only some routes end in -1 -1; the file is truncated, or else end all or none so")
        routes.append(_route(tokens, row[:-2] if ended else row, numbering, j))
    routes = numbering.from_zero(routes)
    notes = [*numbering.notes(), *flow_shop_notes(routes)]
    unusual = [j for j, route in enumerate(routes) if len(route) != machines]
    if len(unusual) == 1 and not marked:
        (j,), steps = unusual, len(routes[unusual[0]])
        if j == jobs - 1 and steps < machines and not whole:
            raise tokens.error(
                f"the file ends early, in the route of job J{j}; it is truncated, so get a complete copy"
            )
        notes.append(f"job J{j} alone has {steps} steps instead of {machines}, and was read so; check its line")
    return assuming(shop(name, machines, routes), *notes)


def _route(tokens: Tokens, row: list[int], numbering: MachineNumbers, j: int) -> Route:
    if not row or len(row) % 2:
        raise tokens.error(f"job J{j} has {len(row)} numbers, so its line may be truncated; give pairs `machine time`")
    for index, number in enumerate(row):
        if index % 2 == 0 and not numbering.admits(number):
            raise tokens.error(f"there is no machine {number}; number them {numbering.range()}", index)
        if number < 0:
            raise tokens.error(f"{number} stands in the route of job J{j}; give a time of 0 or more", index)
    return [{machine: time} for machine, time in zip(row[::2], row[1::2], strict=True)]


def recognise_collection(text: str) -> bool:
    """Each instance has a heading with its name, above a rule of plus signs."""
    return bool(_INSTANCE.search(text))


def parse_collection(text: str, name: str, instance: int | str | None = None) -> Problem:
    """The instance of that name: a heading, a line that describes it, and the standard layout."""
    starts = {found[1]: found.end() for found in _INSTANCE.finditer(text)}
    if instance is None:
        example = next(iter(starts), "ft10")
        raise InputError(f"the file holds {len(starts)} instances; pick one by its name, as in --instance {example}")
    if str(instance) not in starts:
        raise unknown("instance", instance, starts)
    stop = min((start for start in starts.values() if start > starts[str(instance)]), default=len(text))
    sizes = _SIZES.search(text, starts[str(instance)], stop)
    if not sizes:
        raise InputError(
            f"instance {instance} has no line with its sizes; the file is truncated, so get a complete copy"
        )
    return _read(Tokens(text, sizes.start()), str(instance))
